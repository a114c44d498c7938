"""Read a study, and run it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from abm.engines.behaviour import Behaviour
from abm.errors import InputError
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.drawing import Draws
from abm.experiments.hooks import Estimator, Hooks
from abm.experiments.running.run import Progress, carry_out
from abm.experiments.running.workload import workload_of
from abm.experiments.stress.recipe import stress_worlds
from abm.experiments.study import loading
from abm.experiments.study.keys import Questions, Study
from abm.experiments.study.worlds import AS_WRITTEN
from abm.programmes import PROGRAMMES
from abm.scenario import shipped
from abm.scenario.loading import find, parse_toml
from abm.scenario.messages import explain
from abm.scenario.overrides import anchored, editable
from abm.tables.text import read_text, tell
from abm.verbs.fitted import Fitted, centred

if TYPE_CHECKING:
    from abm.engines.model import SteelheadModel


def _resolved(
    written: loading.StudyFile, folder: Path, fitted: Fitted
) -> tuple[Study, Draws | None]:
    scenario = loading.base_scenario(written.scenario, written.set or {}, folder)
    scenario, draws = centred(scenario, fitted, loading.overrides_in(written.set or {}))
    keys = {key: value for key, value in written if key in Questions.model_fields}
    aim = written.goal.estimator if written.goal else None
    worlds = [*written.worlds, *stress_worlds(scenario, PROGRAMMES, written.stress_worlds, aim)]
    if worlds and not (written.worlds or {"all", AS_WRITTEN} & set(written.stress_worlds)):
        tell(
            "each of `stress_worlds` makes every other assumption hold, so none is the scenario as "
            f'you wrote it. To keep that too, add "{AS_WRITTEN}" to the list.'
        )
    keys |= {"worlds": worlds, "stress_worlds": (), "scenario": scenario}
    return Study.model_validate(keys), draws


def resolved(written: loading.StudyFile, folder: Path) -> Study:
    return _resolved(written, folder, None)[0]


def fitted_study(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    fitted: Fitted,
    *,
    replicates: int | None = None,
    seed: int | None = None,
) -> tuple[Study, Draws | None]:
    """Read a study, with its scenario at the middle values of any fit."""
    folder = Path()
    if isinstance(study, Study):
        source, data = study.name, editable(study)
    elif isinstance(study, Mapping):
        source, data = "study", dict(study)
    else:
        source = os.fspath(study)
        path = find(source, shipped() | loading.shipped_studies(), "study")
        folder, data = path.parent, parse_toml(read_text(path), source)
        if "scenario" not in data and "start" in data:
            raise InputError(
                f"{source}: this is a scenario, not a study. Use `steelhead stress` on it, or "
                f"write a study with scenario = '{source}'."
            )
    data |= {} if seed is None else {"seed": seed}
    data |= {} if replicates is None else {"replicates": replicates, "until": None}
    data = anchored(data, folder)
    try:
        return _resolved(loading.StudyFile.model_validate(data), folder, fitted)
    except ValidationError as error:
        raise loading.from_source(source, explain(error, loading.StudyFile, data)) from None
    except InputError as error:
        raise loading.from_source(source, error) from None


def load_study(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    *,
    replicates: int | None = None,
    seed: int | None = None,
) -> Study:
    """Read a study from a path, a shipped name or a mapping of its keys.

    Giving `replicates` fixes their number, in place of any `until`. A design search starts from
    that number, and adds more where the answer is in doubt.
    """
    return fitted_study(study, None, replicates=replicates, seed=seed)[0]


def run_study(
    study: Study | Mapping[str, Any] | str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    estimators: Mapping[str, Estimator] | None = None,
    model: "type[SteelheadModel] | None" = None,
    behaviour: type[Behaviour] | None = None,
    fitted: Fitted = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StudyResults:
    """Run every condition of a study on the same random numbers, and score its estimators.

    Args:
        study: A `Study`, a mapping of its keys, a TOML file or a shipped name.
        estimators: Estimators of your own, by name.
        model: A subclass of `SteelheadModel` to run in place of the compiled engine.
        behaviour: A subclass of `Behaviour`. Factors can vary its parameters.
        fitted: A fit or its file, from which each replicate draws its parameters. A world or a
            factor that sets one of its keys wins, as does the study's `set`.
        output: An HDF5 file. If it holds this study, that is resumed or extended; if another,
            it is refused unless `overwrite`. If absent, the results are held in memory.
        scheduler: The address of a Dask scheduler, in place of this computer's `threads`.
        progress: Called with the replicates finished and those planned, over all conditions.
    """
    loaded, draws = fitted_study(study, fitted, replicates=replicates, seed=seed)
    return carry_out(
        workload_of(loaded, Hooks(tuple(PROGRAMMES), estimators or {}, model, behaviour, draws)),
        output=output,
        overwrite=overwrite,
        threads=threads,
        scheduler=scheduler,
        progress=progress,
    )
