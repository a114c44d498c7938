"""Run replicates of a scenario, and score its estimators."""

import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

from abm.engines.behaviour import Behaviour
from abm.engines.room import Detail
from abm.errors import InputError, suggest
from abm.experiments.drawing import MOST_IN_A_BATCH
from abm.experiments.hooks import Drawn, Estimator, Hooks
from abm.experiments.limits import MOST_CORE_HOURS
from abm.experiments.recording import Job, batch_size, checked_seed, numbered, record, thread_count
from abm.experiments.running.size import refuse_if_too_large
from abm.experiments.running.timing import seconds_to_score
from abm.programmes import PROGRAMMES
from abm.results import Results
from abm.scenario import Scenario
from abm.verbs.fitted import Fitted, centred

if TYPE_CHECKING:
    from abm.engines.model import SteelheadModel
    from abm.experiments.fitting.file import Fit

EngineName = Literal["compiled", "mesa", "block"]


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name}: there is no '{value}'. {suggest(value, choices)}")


def simulate(
    scenario: "Scenario | Fit",
    *,
    replicates: int = 1,
    seed: int = 1,
    engine: EngineName = "compiled",
    threads: int | None = None,
    detail: Detail = "totals",
    output: str | os.PathLike[str] | None = None,
    first_replicate: int = 0,
    model: "type[SteelheadModel] | None" = None,
    behaviour: type[Behaviour] | None = None,
    estimators: Mapping[str, Estimator] | None = None,
    fitted: Fitted = None,
    progress: Callable[[int], object] | None = None,
    most_core_hours: float = MOST_CORE_HOURS,
) -> Results:
    """Simulate a scenario fish by fish, and score the estimators that suit it.

    Results depend on the scenario, the seed and each replicate's number, and on nothing else: any
    one can be rerun alone with `first_replicate`.

    Args:
        engine: "mesa" gives the same results as "compiled". "block" gives one row of expectations.
        threads: For the compiled engine. All cores if absent.
        detail: "totals", "daily" for each day's counts too, or "events" for every fish as well.
        output: An HDF5 file, replaced only once the run is whole. If absent, memory is used.
        model: A subclass of `SteelheadModel` to run, which implies the Mesa engine.
        behaviour: A subclass of `Behaviour`, which either engine of individual fish can run.
        estimators: Estimators of your own, by name, to score beside the built-in ones.
        fitted: A fit or its file, from which each replicate draws its parameters. A fit may also
            stand in place of the scenario.
        progress: Called with the number of replicates just finished.
        most_core_hours: A run that is expected to take longer is refused.
    """
    scenario, draws = centred(scenario, fitted)
    if not isinstance(scenario, Scenario):
        raise InputError(f"simulate needs a Scenario. Pass abm.load({scenario!r:.60}).")
    span = numbered(first_replicate, replicates)
    seed, threads = checked_seed(seed), thread_count(threads)
    _one_of("engine", engine, get_args(EngineName))
    _one_of("detail", detail, get_args(Detail))
    about: dict[str, Any] = {"seed": seed, "engine": "mesa" if model else engine, "detail": detail}
    if about["engine"] == "block":
        from abm.engines.block import BlockEngine

        if detail == "events":
            raise InputError("detail: the block model has no fish or events. Use another engine.")
        if behaviour or estimators:
            raise InputError("engine: blocks have no behaviour or observations. Use another.")
        if draws:
            raise InputError("engine: the block model has no replicates to draw for. Use another.")
        blocks = partial(BlockEngine, scenario)
        return record(
            Job(scenario, blocks, range(1), about | {"detail": "daily"}), output, progress
        )

    batch = batch_size(scenario, detail)
    if seconds := seconds_to_score(scenario, PROGRAMMES):  # so that progress shows each second
        batch = min(batch, math.ceil(1 / seconds))
    if about["engine"] == "mesa":
        from abm.engines.model import SteelheadModel

        model, batch, threads = model or SteelheadModel, 1, 1
        about["model"] = model.__qualname__
    hooks = Hooks(tuple(PROGRAMMES), estimators or {}, model, behaviour, draws)
    about |= {key: value for key, value in hooks.signatures.items() if key != "own model"}
    driver: Callable[[], Any] = partial(hooks.engine, scenario, seed=seed, detail=detail)
    if draws:
        about["fitted"], batch = draws.in_words(), min(batch, MOST_IN_A_BATCH)
        scenario = scenario.changed(
            {"description": f"{scenario.description} {about['fitted']}".strip()}
        )
        driver = partial(Drawn, scenario, hooks, draws, seed=seed, detail=detail)
    job = Job(scenario, driver, span, about, batch, threads, PROGRAMMES, hooks.estimators)
    refuse_if_too_large(job, in_memory=output is None, most_core_hours=most_core_hours)
    return record(job, output, progress)
