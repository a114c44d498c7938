"""Work out how large a run is before it starts, and refuse one that is too large."""

import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from abm.engines.room import Detail, bytes_per_season
from abm.errors import InputError
from abm.experiments.limits import MOST_BYTES, MOST_CASES, bytes_in_words, size_in_words
from abm.experiments.recording import Job
from abm.experiments.running.timing import areas_entered, seconds_per_replicate
from abm.experiments.scoring import score
from abm.scenario import Scenario

# Derived: rounded from runs of the shipped scenarios with events.
_BYTES_PER_FISH, _BYTES_PER_EVENT, _SECONDS_PER_BYTE = 86, 80, 2e-8
_COPIES = 3  # of a batch's rows in memory: as logged, as sorted and as joined
_SMALL = 1e8  # bytes of tallies, below which their estimates cannot matter


class RunSize(NamedTuple):
    replicates: int
    core_hours: float
    bytes: float
    memory: float
    cases: int

    def __str__(self) -> str:
        count = f"{self.replicates:,} replicate{'s' * (self.replicates > 1)}"
        return f"{count}: {size_in_words(self.core_hours, self.bytes)}"


def memory_limit() -> float:
    """Return the bytes that the computer, its container and `ulimit` allow, where they say."""
    limits = [float("inf")]
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def _rows(scenario: Scenario) -> float:
    """Return the bytes of a replicate's fish and events: one for each area, and one for a fate."""
    events = 1 + max(areas_entered(scenario, route) for route in scenario.all_routes)
    events += scenario.survey.passes if scenario.survey else 0
    return scenario.seasons * scenario.run_size * (_BYTES_PER_FISH + _BYTES_PER_EVENT * events)


def _estimates(job: Job) -> tuple[int, int]:
    """Return the bytes of a replicate's estimates, and the most that one estimator makes."""
    from abm.experiments.running.batch import empty_replicate

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        scores, _ = score(job.scenario, empty_replicate(job.scenario), job.programmes)
    parts = scores.values()
    return sum(part.nbytes for part in parts), max((part.size for part in parts), default=1)


def size_of(job: Job, *, in_memory: bool) -> RunSize:
    scenario, count = job.scenario, len(job.replicates)
    detail: Detail = job.attributes["detail"]
    rows = _rows(scenario) if detail == "events" else 0
    each = rows + scenario.seasons * bytes_per_season(scenario, detail)
    estimates, cases = _estimates(job) if count * (each - rows) > _SMALL else (0, 1)
    each += estimates
    seconds = seconds_per_replicate(
        scenario, job.programmes, mesa=job.attributes["engine"] == "mesa"
    )
    hours = count * (seconds + _SECONDS_PER_BYTE * each) / 3600
    working = _COPIES * each * min(count, job.batch * job.threads)
    kept = count * each / 4 * in_memory  # assumed: compression leaves about a quarter
    return RunSize(count, hours, count * each, working + kept, count * cases)


def refuse_if_too_large(job: Job, *, in_memory: bool, most_core_hours: float) -> None:
    if not most_core_hours > 0:
        raise InputError(f"most_core_hours: {most_core_hours!r} will not do. Use a number above 0.")
    size = size_of(job, in_memory=in_memory)
    less = ["lower `replicates`" if size.replicates > 1 else "lower `run_size` or `seasons`"]
    less += ["keep less `detail`"] * (job.attributes["detail"] != "totals")
    if size.core_hours > most_core_hours:
        limit = f"The limit is {most_core_hours:g} core-hours"
        less = [less[0], "raise `most_core_hours` (--most-core-hours) if you mean it"]
    elif size.bytes > MOST_BYTES:
        limit = f"The limit is {bytes_in_words(MOST_BYTES)}"
    elif size.cases > MOST_CASES:
        limit, less = f"A run can hold {MOST_CASES:,} results of one kind", less[:1]
    elif size.memory > (memory := memory_limit()):
        needed, there = bytes_in_words(size.memory), bytes_in_words(memory)
        limit = f"It needs about {needed} of memory, and there is {there}"
        less[0] = "lower `run_size`, `seasons` or `threads`"
        less += ["give an `output` file"] * in_memory
    else:
        return
    raise InputError(f"the run is too large. It has {size}. {limit}: {', or '.join(less)}.")
