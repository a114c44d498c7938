"""Fit a scenario to field data."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from abm.engines.behaviour import Behaviour
from abm.errors import InputError
from abm.experiments.fitting.conduct import Task, carry_out, problem_of, rival_of
from abm.experiments.fitting.evidence import Sheets, notes_told, read_evidence
from abm.experiments.fitting.file import Fit
from abm.experiments.fitting.priors import Range
from abm.experiments.fitting.rounds import LEAST_SIMULATIONS
from abm.experiments.hooks import signature_of
from abm.experiments.recording import checked_seed, thread_count, whole_number
from abm.experiments.running import workers
from abm.programmes import PROGRAMMES
from abm.results.files import refuse_to_replace_other_file
from abm.results.hdf5 import FIT
from abm.results.locks import reserving
from abm.scenario import Scenario
from abm.tables.cases import Source
from abm.tables.text import tell

File = str | os.PathLike[str]

_MOST_SIMULATIONS = 200_000
_READING = ("sheet", "encoding", "decimal", "totals", "columns", "date_order", "blank", "time_zone")


def _sheets(data: File | Iterable[File], free: Iterable[str], reading: Mapping[str, Any]) -> Sheets:
    files: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError("data: give the path of a field sheet, or a list of them.")
    paths = list(map(Path, files))
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("data: a file is given twice. Give each once.")
    for name in (name for name in reading if name not in _READING):
        raise InputError(f"reading: there is no '{name}'. Choose from: {', '.join(_READING)}.")
    options = {name: x for name, x in reading.items() if x is not None and name != "time_zone"}
    sources = [Source(path, **options) for path in paths]
    return Sheets(sources, tuple(free), reading.get("time_zone"))


def _end(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def fit_task(
    scenario: Scenario,
    data: File | Iterable[File],
    free: Mapping[str, Range] | None = None,
    *,
    simulations: int = 6000,
    seed: int = 1,
    reading: Mapping[str, Any] | None = None,
    behaviour: type[Behaviour] | None = None,
) -> Task:
    """Read the data and check all that can be checked, before anything is simulated."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"fit needs a Scenario. Pass abm.load({scenario!r:.60}).")
    if not isinstance(free or {}, Mapping) or not all(isinstance(key, str) for key in free or ()):
        raise InputError('free: give ranges by key, like {"fish.catchability.cv": (0, 1.5)}.')
    seed, free = checked_seed(seed), dict(free or {})
    simulations = whole_number("simulations", simulations, LEAST_SIMULATIONS, _MOST_SIMULATIONS)
    sheets = _sheets(data, free, reading or {})
    with notes_told() as notes:
        evidence = read_evidence(scenario, sheets, PROGRAMMES)
        known = {key: x for each in evidence for key, x in each.known.items() if key not in free}
        scenario = scenario.changed(known)
        if not free:
            free = {key: x for each in evidence[::-1] for key, x in each.usual(scenario).items()}
            if not free:
                raise InputError("free: there are no usual keys for these data. Name some.")
            ranges = (f"{key}={':'.join(map(_end, ends))}" for key, ends in free.items())
            tell(f"no key was freed, so the usual ones are: {', '.join(ranges)}.")
    problem = problem_of(scenario, evidence, free, seed, behaviour)
    names = ", ".join(source.path.name for source in sheets.sources)
    about = {"seed": seed, "simulations": simulations, "data": names}
    about |= {"own behaviour": signature_of(behaviour)} if behaviour else {}
    return Task(scenario, problem, simulations, rival_of(scenario, problem, free), about, notes)


def fit(
    scenario: Scenario,
    data: File | Iterable[File],
    *,
    free: Mapping[str, Range] | None = None,
    simulations: int = 6000,
    seed: int = 1,
    reading: Mapping[str, Any] | None = None,
    behaviour: type[Behaviour] | None = None,
    output: File | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Fit:
    """Learn what field data say about some keys of a scenario, by simulating data like them.

    The draws depend on the scenario, the data, the ranges, `simulations` and the seed, and not on
    the workers.

    Args:
        data: The path of a sheet that `steelhead estimate` reads, or a list of them.
        free: By dotted key, the range of an even prior: `(low, high)`, or `(low, high, "log")`
            for one that is even in the logarithm. If absent, the usual keys for these data.
        simulations: The seasons to simulate. More give more draws, and a closer approximation.
        reading: What settles how the files are read: `sheet`, `encoding`, `decimal`, `totals`,
            `columns`, `date_order`, `blank` or `time_zone`.
        behaviour: A subclass of `Behaviour`. Its parameters are freed as `behaviour.NAME`.
        output: An HDF5 file, replaced only once the fit is whole. A fit that is stopped resumes
            when it is asked for again. If absent, memory is used.
        scheduler: The address of a Dask scheduler, in place of this computer's `threads`.
        progress: Called with the simulations finished and those planned.
    """
    if scheduler is not None and threads is not None:
        raise InputError("--threads: on a cluster, `dask worker --nthreads` sets this. Remove it.")
    task = fit_task(
        scenario,
        data,
        free,
        simulations=simulations,
        seed=seed,
        reading=reading,
        behaviour=behaviour,
    )
    path = None if output is None else Path(output)
    if path:
        refuse_to_replace_other_file(path, kind=FIT.name)
    with (
        reserving(path) if path else nullcontext(),
        workers.cluster(scheduler) if scheduler else workers.local(thread_count(threads)) as pool,
    ):
        return carry_out(task, pool, path, progress)
