"""Run replicates of a scenario, score them, and write them as they finish."""

import io
import math
import numbers
import os
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Protocol, get_args

from abm.engines.tallies import LABELS, Arrays, Detail
from abm.errors import InputError, suggest
from abm.results import Results
from abm.results.files import refuse_to_replace_other_file, replacing
from abm.results.layout import VARIABLES
from abm.results.writer import Writer
from abm.scenario import Scenario
from abm.studies.scoring import STATUSES, score

if TYPE_CHECKING:
    from abm.engines.model import SteelheadModel

EngineName = Literal["compiled", "mesa"]

MOST_REPLICATES = 100_000_000
_FISH_PER_BATCH = 5_000_000  # a fraction of a second, so that progress shows and Ctrl-C is heard
_VALUES_PER_BATCH = 2_000_000


class Engine(Protocol):
    def run(self, replicates: range) -> Arrays: ...


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name}: {value!r} will not do. Use a whole number, {least} to {most:,}.")
    return int(value)


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name}: there is no '{value}'. {suggest(value, choices)}")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _batch_size(scenario: Scenario, detail: Detail) -> int:
    if detail == "events":
        return max(1, 50_000 // (scenario.seasons * (scenario.run_size + 1000)))
    values = len(scenario.stocks) * (2 * len(scenario.catchers) + len(scenario.areas) + 1)
    values = values * (scenario.days if detail == "daily" else 1) + 20 * len(scenario.catchers)
    seasons = min(_FISH_PER_BATCH // (scenario.run_size + 1), _VALUES_PER_BATCH // values)
    return max(1, seasons // scenario.seasons)


def _batches(engine: Engine, replicates: range, size: int, threads: int) -> Generator[Arrays]:
    """Yield batches in order. Few run ahead of the writer, so memory does not grow."""
    size = math.ceil(len(replicates) / (threads * math.ceil(len(replicates) / (threads * size))))
    batches = (replicates[first : first + size] for first in range(0, len(replicates), size))
    if threads == 1:
        yield from map(engine.run, batches)
        return
    pool = ThreadPoolExecutor(threads)
    running: deque[Future[Arrays]] = deque()
    try:
        for batch in batches:
            running.append(pool.submit(engine.run, batch))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def simulate(
    scenario: Scenario,
    *,
    replicates: int = 1,
    seed: int = 1,
    engine: EngineName = "compiled",
    threads: int | None = None,
    detail: Detail = "totals",
    output: str | os.PathLike[str] | None = None,
    first_replicate: int = 0,
    model: "type[SteelheadModel] | None" = None,
    progress: Callable[[int], object] | None = None,
) -> Results:
    """Simulate a scenario fish by fish, and score the estimators that suit it.

    Results depend on the scenario, the seed and each replicate's number, and on nothing else: any
    one can be rerun alone with `first_replicate`.

    Args:
        threads: For the compiled engine. All cores if absent.
        detail: "totals", "daily" for each day's counts too, or "events" for every fish as well.
        output: An HDF5 file, replaced only once the run is whole. If absent, memory is used.
        model: A subclass of `SteelheadModel` to run, which implies the Mesa engine.
        progress: Called with the number of replicates just finished.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"simulate needs a Scenario. Pass abm.load({scenario!r:.60}).")
    count = whole_number("replicates", replicates, 1, MOST_REPLICATES)
    first = whole_number("first_replicate", first_replicate, 0, MOST_REPLICATES)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    threads = available_cores() if threads is None else whole_number("threads", threads, 1, 1024)
    _one_of("engine", engine, get_args(EngineName))
    _one_of("detail", detail, get_args(Detail))
    engine = "mesa" if model else engine
    attributes: dict[str, object] = {"seed": seed, "engine": engine, "detail": detail}
    if output is not None:
        refuse_to_replace_other_file(Path(output))

    memory, numbered = io.BytesIO(), range(first, first + count)
    with replacing(Path(output)) if output is not None else nullcontext(memory) as target:
        driver: Engine
        if engine == "mesa":
            from abm.engines.model import MesaEngine, SteelheadModel

            model = model or SteelheadModel
            attributes["model"] = f"{model.__module__}.{model.__qualname__}"
            driver = MesaEngine(scenario, seed=seed, detail=detail, model=model)
            size = threads = 1
        else:
            from abm.engines.compiled import CompiledEngine

            driver = CompiledEngine(scenario, seed=seed, detail=detail)
            size = _batch_size(scenario, detail)
        labels = {**LABELS, "outcome": STATUSES}
        with (
            Writer(target, scenario, numbered, labels=labels, attributes=attributes) as writer,
            closing(_batches(driver, numbered, size, threads)) as batches,
        ):
            for arrays in batches:
                scores, variables = score(scenario, arrays)
                writer.append(arrays | scores, VARIABLES | variables)
                if progress:
                    progress(len(arrays["totals/run_size"]))
    return Results(memory.getvalue() if output is None else output)
