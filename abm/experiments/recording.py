"""Run an engine's replicates in batches, and write each batch as it finishes."""

import io
import math
import numbers
import os
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from abm.engines.receivers import simulates_bursts
from abm.engines.room import Detail, bytes_per_season
from abm.engines.tallies import HISTORIES, LABELS, Arrays
from abm.errors import InputError
from abm.experiments.hooks import Drawn, Estimator, Failure, FailureLog, own_scores
from abm.experiments.programme import Programme
from abm.experiments.scoring import STATUSES, score
from abm.experiments.sweeping import joined
from abm.experiments.threads import Threads, result_of
from abm.results import Results
from abm.results.files import new_hdf5, refuse_to_replace_other_file
from abm.results.layout import VARIABLES, Variable
from abm.results.whole import replacing
from abm.results.writer import Writer
from abm.scenario import Scenario

MOST_REPLICATES = 100_000_000
_FISH_PER_BATCH = 12_000_000  # about a second, so that progress shows
_BYTES_PER_BATCH = 16_000_000


class Engine(Protocol):
    def run(self, replicates: range) -> Arrays: ...


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name}: {value!r} will not do. Use a whole number, {least} to {most:,}.")
    return int(value)


def numbered(first: object, count: object, *, least: int = 1) -> range:
    """Return the numbers of the replicates that were asked for."""
    start = whole_number("first_replicate", first, 0, MOST_REPLICATES)
    return range(start, start + whole_number("replicates", count, least, MOST_REPLICATES))


def checked_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)


def thread_count(threads: int | None) -> int:
    """Return the threads asked for, or else one for each core that this process may use."""
    if threads is not None:
        return whole_number("threads", threads, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def batch_size(scenario: Scenario, detail: Detail) -> int:
    """Return how many replicates the compiled engine should run at a time."""
    if detail == "events":
        return max(1, 50_000 // (scenario.seasons * (scenario.run_size + 1000)))
    fish = scenario.run_size + 1 + 200_000 * simulates_bursts(scenario)
    seasons = min(_FISH_PER_BATCH // fish, _BYTES_PER_BATCH // bytes_per_season(scenario, detail))
    return max(1, seasons // scenario.seasons)


@dataclass(frozen=True)
class Job:
    """What to run, and what the file should say about it besides the usual."""

    scenario: Scenario
    engine: Callable[[], Engine | Drawn]  # made only once the file is known to be writable
    replicates: range
    attributes: Mapping[str, Any]
    batch: int = 1
    threads: int = 1
    programmes: Sequence[Programme] = ()  # whose estimators are scored
    estimators: Mapping[str, Estimator] = field(default_factory=dict)  # the user's own
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    variables: Mapping[str, Variable] = field(default_factory=dict)
    fixed: Arrays = field(default_factory=dict)  # the same for all replicates


def _scored(
    job: Job, scenario: Scenario, arrays: Arrays
) -> tuple[Arrays, dict[str, Variable], list[Failure]]:
    scores, variables = score(scenario, arrays, job.programmes)
    arrays = arrays | scores
    own, described, failures = own_scores(scenario, arrays, VARIABLES | variables, job.estimators)
    arrays.pop(HISTORIES, None)
    return arrays | own, variables | described, failures


def _drawn(
    job: Job, engine: Drawn, replicates: range, log: FailureLog
) -> tuple[Arrays, dict[str, Variable]]:
    """Score each replicate in its own scenario, and keep what it drew."""
    sets = engine.values(replicates)
    done = list(map(engine.replicate, sets, replicates))
    parts, described, failures = zip(
        *engine.sweeper.apply(partial(_scored, job), done), strict=True
    )
    for first, own in enumerate(failures):
        log.show(own, replicates[first:])
    arrays, variables = joined(parts), dict(described[0])
    for key, first in sets[0].items():
        dated, values = isinstance(first, date), [each[key] for each in sets]
        units = f"days since {job.scenario.start}" if dated else "as in the scenario"
        path = f"parameters/{key}"
        arrays[path] = np.array(list(map(job.scenario.day_number, values)) if dated else values)
        variables[path] = Variable(("replicate",), "The value drawn from the fit", units)
    return arrays, variables


def _batches(job: Job) -> Generator[tuple[Arrays, dict[str, Variable]]]:
    """Yield scored batches in order. Few run ahead of the writer, so memory does not grow."""
    count, threads, log = len(job.replicates), job.threads, FailureLog()

    def run(engine: Engine | Drawn, replicates: range) -> tuple[Arrays, dict[str, Variable]]:
        if isinstance(engine, Drawn):
            return _drawn(job, engine, replicates, log)
        arrays, variables, failures = _scored(job, job.scenario, engine.run(replicates))
        log.show(failures, replicates)
        return arrays, variables

    size = math.ceil(count / (threads * math.ceil(count / (threads * job.batch))))
    batches = (job.replicates[first : first + size] for first in range(0, count, size))
    if job.attributes.get("engine") == "mesa":  # Python hears Ctrl-C, and a debugger can follow it
        yield from map(partial(run, job.engine()), batches)
        return
    running: deque[Future[tuple[Arrays, dict[str, Variable]]]] = deque()
    with Threads(threads) as pool:
        engine = result_of(pool.submit(job.engine))
        for batch in batches:
            running.append(pool.submit(run, engine, batch))
            if threads == 1 or len(running) > 2 * threads:
                yield result_of(running.popleft())
        while running:
            yield result_of(running.popleft())


def record(
    job: Job, output: str | os.PathLike[str] | None, progress: Callable[[int], object] | None
) -> Results:
    """Run a job into a file, which is replaced only once the run is whole, or into memory."""
    if output is not None:
        refuse_to_replace_other_file(Path(output))
    memory, labels = io.BytesIO(), {**LABELS, "outcome": STATUSES, **job.labels}
    with (
        replacing(Path(output)) if output is not None else nullcontext(memory) as target,
        new_hdf5(target) as (file, check_disk),
        closing(_batches(job)) as batches,
    ):
        writer = Writer(
            file, job.scenario, job.replicates, labels=labels, attributes=job.attributes
        )
        for path, values in job.fixed.items():
            writer.extend(path, job.variables[path], values)
        for arrays, variables in batches:
            writer.append(arrays, {**VARIABLES, **job.variables, **variables})
            check_disk()
            if progress:
                progress(len(arrays["totals/run_size"]))
        writer.finish()
    return Results(memory.getvalue() if output is None else output)


def trial(
    scenario: Scenario, replicates: range, *, seed: int, detail: Detail = "totals"
) -> Results:
    """Run replicates into memory and score nothing, as a report does to try something out."""
    from abm.engines.compiled import CompiledEngine

    engine = partial(CompiledEngine, scenario, seed=seed, detail=detail)
    about = {"seed": seed, "engine": "compiled", "detail": detail}
    job = Job(scenario, engine, replicates, about, batch_size(scenario, detail), thread_count(None))
    return record(job, None, None)


def rerun(results: Results, replicate: int) -> Results:
    """Run one replicate again for its events, with whatever it drew from a fit."""
    scenario, drawn = results.scenario, {}
    for path, variable in results.variables.items():
        if path.startswith("parameters/"):
            value = results[path][results.labels("replicate") == replicate].item()
            dated = (variable.units or "").startswith("days since")
            drawn[path.partition("/")[2]] = scenario.start + timedelta(value) if dated else value
    span, seed = range(replicate, replicate + 1), int(results.provenance["seed"])
    return trial(scenario.changed(drawn), span, seed=seed, detail="events")
