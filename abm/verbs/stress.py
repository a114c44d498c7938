"""Turn a scenario into the study that stresses it."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from abm.engines.behaviour import Behaviour
from abm.errors import InputError
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.hooks import Estimator
from abm.experiments.running.run import Progress
from abm.experiments.stress.budget import usual_replicates
from abm.experiments.stress.recipe import recipe_for
from abm.experiments.stress.suiting import suited
from abm.experiments.study.keys import Study
from abm.experiments.study.loading import from_source
from abm.programmes import PROGRAMMES
from abm.scenario import Scenario
from abm.scenario.overrides import editable
from abm.verbs.fitted import Fitted, centred
from abm.verbs.study import load_study, run_study

if TYPE_CHECKING:
    from abm.engines.model import SteelheadModel
    from abm.experiments.fitting.file import Fit


def stress_study(
    scenario: Scenario,
    *,
    estimator: str | None = None,
    replicates: int | None = None,
    seed: int = 1,
    **keys: Any,
) -> Study:
    """Return the study of a scenario's assumptions. `keys` are those of its `stress` section."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"stress needs a Scenario. Pass abm.load({scenario!r:.60}).")
    try:
        recipe = recipe_for(scenario, PROGRAMMES, estimator)
        usual = suited(recipe, scenario, PROGRAMMES, estimator)
    except InputError as error:
        raise from_source(scenario.name, error) from None
    estimators = list(dict.fromkeys([*recipe.estimators, *usual.other_estimators]))
    if replicates is None:
        ranked = usual.model_copy(update={"estimator": estimator or usual.estimator})
        replicates = usual_replicates(scenario, ranked, estimators, PROGRAMMES)
    given = {k: v for k, v in (keys | {"estimator": estimator}).items() if v is not None}
    return load_study(
        {
            "name": f"Stress test of {scenario.name}",
            "description": scenario.description,
            "scenario": scenario,
            "estimators": estimators,
            "stress": editable(usual) | given,
        },
        replicates=replicates,
        seed=seed,
    )


def stress(
    scenario: "Scenario | Fit",
    *,
    estimator: str | None = None,
    question: str | None = None,
    bias_tolerance: float | None = None,
    coverage_tolerance: float | None = None,
    replicates: int | None = None,
    seed: int = 1,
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
    """Break each of an estimator's assumptions, alone and in the scenario as written.

    Remedies, such as another estimator or more transmitters, are tried in the same worlds.

    Args:
        scenario: A scenario, or a fit, which stands for its own scenario and for `fitted`.
        estimator: The one to rank assumptions by, built in or among `estimators`.
        question: For an estimator that answers several, such as a reach or a stock.
        bias_tolerance: The most relative bias that a broken assumption may add. 0.1 if absent.
        coverage_tolerance: The most coverage that it may take away. 0.05 if absent.
        replicates: If absent, from 100 to 2,000, by the time that they take.

    The other options are those of `run_study`.
    """
    scenario, draws = centred(scenario, fitted)
    study = stress_study(
        scenario,
        estimator=estimator,
        replicates=replicates,
        seed=seed,
        question=question,
        bias_tolerance=bias_tolerance,
        coverage_tolerance=coverage_tolerance,
    )
    return run_study(
        study,
        estimators=estimators,
        model=model,
        behaviour=behaviour,
        fitted=draws,
        output=output,
        overwrite=overwrite,
        threads=threads,
        scheduler=scheduler,
        progress=progress,
    )
