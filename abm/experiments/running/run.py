"""Run a study from end to end."""

import gc
import glob
import heapq
import io
import math
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from abm.errors import InputError
from abm.experiments import search
from abm.experiments.archive.checkpoint import Checkpoint, checkpoint_for
from abm.experiments.archive.layout import ESTIMATES, FRESH, MAIN, Store, fresh_seed
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.archive.writer import Heading, write_study
from abm.experiments.hooks import FailureLog
from abm.experiments.recording import thread_count
from abm.experiments.running import workers
from abm.experiments.running.batch import Batch
from abm.experiments.running.resuming import is_filled, origin_of, take_up
from abm.experiments.running.workload import Workload
from abm.experiments.study.keys import Goal, Questions
from abm.measures.cases import measures
from abm.results.files import refuse_to_replace_other_file
from abm.results.hdf5 import STUDY, format_of
from abm.results.whole import replacing

Progress = Callable[[int, int], object]

_BATCHES_PER_SWEEP = 40


def largest_se(store: Store, study: Questions, path: str, conditions: int, count: int) -> float:
    """Return the worst SE of the measure that `until` watches. NaN if no condition has one."""
    settings = {"null": study.null_of(path.removeprefix(ESTIMATES))}
    settings |= {"within": study.goal.within} if study.goal else {}
    errors = [
        measures(block.cases(question), **settings)[study.until.measure].se
        for block in (store.block(path, number, range(count)) for number in range(conditions))
        if block and study.until
        for question in block.answerable
    ]
    if all(map(math.isnan, errors)):
        return math.nan
    return max(math.inf if math.isnan(error) else error for error in errors)


@dataclass
class _Run:
    workload: Workload
    checkpoint: Checkpoint
    pool: workers.Workers
    progress: Progress | None
    left_out: Collection[str] = ()  # paths that are newer than the work that is being resumed
    log: FailureLog = field(default_factory=FailureLog)
    done: int = 0
    planned: int = 0
    trials: dict[int, search.Trial] = field(default_factory=dict)  # by condition

    def _batches(self, numbers: list[int], gaps: Sequence[range], seed: int) -> Iterator[Batch]:
        workload = self.workload
        scenarios = {number: workload.conditions[number].toml for number in numbers}
        size, wanted = min(map(workload.batch_size, numbers)), workload.wanted_in(numbers[0])
        for gap in gaps:
            for first in range(0, len(gap), size):
                span = gap[first : first + size]
                yield Batch(scenarios, span, seed, wanted, workload.drawn[numbers[0]])

    def _count(self, done: int, planned: int) -> None:
        self.done, self.planned = self.done + done, self.planned + planned
        if self.progress:
            self.progress(self.done, self.planned)

    def fill(self, stage: str, numbers: Sequence[int], count: int) -> None:
        """Run whichever of the first `count` replicates these conditions lack, all in step."""
        seed = self.workload.study.seed if stage == MAIN else fresh_seed(self.workload.study.seed)
        groups: dict[tuple[str, tuple[range, ...]], list[int]] = {}
        for number in numbers:
            gaps = self.checkpoint.gaps(stage, number, count)
            groups.setdefault((self.workload.families[number], gaps), []).append(number)
        self._count(0, sum(len(each) * sum(map(len, gaps)) for (_, gaps), each in groups.items()))
        queues = [self._batches(each, gaps, seed) for (_, gaps), each in groups.items()]
        finished = self.pool.run(heapq.merge(*queues, key=lambda batch: batch.replicates.start))
        for number, (batch, found) in enumerate(finished, 1):
            kept = {
                condition: {path: b for path, b in blocks.items() if path not in self.left_out}
                for condition, (blocks, _) in found.items()
            }
            for condition, (_, failures) in found.items():
                self.log.show(failures, batch.replicates, self.workload.conditions[condition].label)
            self.checkpoint.add(stage, batch.replicates, kept)
            self._count(len(found) * len(batch.replicates), 0)
            if number % _BATCHES_PER_SWEEP == 0:
                gc.collect()  # a few cycles can hold large arrays, and Python counts only objects

    def in_step(self) -> int:
        """Run every condition. Where it stops depends on the results, never on the timing."""
        study, numbers = self.workload.study, range(len(self.workload.conditions))
        count = study.replicates
        self.fill(MAIN, numbers, count)
        while (until := study.until) and count < until.most_replicates:
            worst = largest_se(self.checkpoint, study, self.workload.headline, len(numbers), count)
            if not worst > until.se:
                break
            growth = min(max((worst / until.se) ** 2, 1.1), 4)
            count = min(math.ceil(count * growth), until.most_replicates)
            self.fill(MAIN, numbers, count)
        return count

    def judged(self, goal: Goal, counts: list[int]) -> list[search.Design]:
        conditions = self.workload.conditions
        for number, count in enumerate(counts):
            if number not in self.trials or self.trials[number].replicates != count:
                world = conditions[number].world
                self.trials[number] = search.trial_of(self.checkpoint, goal, number, world, count)
        return search.designs_of(goal, conditions, self.trials.values())

    def race(self, goal: Goal, counts: list[int]) -> None:
        """Add to the `counts` of conditions until the cheapest design is known, or cannot be."""
        most, families = self.workload.size.most, self.workload.families
        while True:
            numbers, count = search.next_round(self.judged(goal, counts), most, families)
            if not numbers:
                return
            self.fill(MAIN, numbers, count)
            for number in numbers:
                counts[number] = count

    def confirm(self, goal: Goal, counts: list[int]) -> list[int]:
        """Run the best design on a fresh seed, since a search favours the lucky."""
        best = search.outcome_of(self.judged(goal, counts)).best
        numbers = {*self.checkpoint.layouts(FRESH).get("totals/run_size", ())}
        numbers |= {*best.conditions} if best else set()
        self.fill(FRESH, sorted(numbers), goal.confirm_replicates)
        return [goal.confirm_replicates * (number in numbers) for number in range(len(counts))]

    def stages(self) -> dict[str, list[int]]:
        """Run the study, and return each stage's replicates by condition. None is discarded."""
        goal, numbers = self.workload.study.goal, range(len(self.workload.conditions))
        count = self.in_step()
        if not goal:
            self.fill(MAIN, numbers, count := max(count, self.checkpoint.held()))
            return {MAIN: [count for _ in numbers]}
        self.race(goal, counts := [count for _ in numbers])
        while (held := [self.checkpoint.held(MAIN, number) for number in numbers]) != counts:
            for count in sorted({*held}):  # an earlier run with other limits took these further
                self.fill(MAIN, [number for number in numbers if held[number] == count], count)
            self.race(goal, counts := held)
        fresh = self.confirm(goal, counts)
        return {MAIN: counts} | ({FRESH: fresh} if any(fresh) else {})


def _check_output(path: Path, *, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device. Give the name of a file.")
    refuse_to_replace_other_file(path, kind=None)
    if is_filled(path) and not (overwrite or format_of(path) == STUDY):
        raise InputError(
            f"{path}: it exists, and is not a readable study. Choose another --output, or replace "
            "it with --overwrite."
        )


def _heading(work: Workload) -> Heading:
    return Heading(work.study, work.conditions, work.wanted.hooks, work.headline, origin_of(work))


def _begin(path: Path, checkpoint: Checkpoint, workload: Workload, *, overwrite: bool) -> set[str]:
    """Ready the checkpoint and a file that names it. Return what the earlier work does not hold."""
    left_out = set[str]()
    if overwrite:
        checkpoint.clear()
        checkpoint.begin(origin_of(workload))
    else:
        left_out = take_up(path, checkpoint, workload)
    for scrap in path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
        scrap.unlink()  # left by a run that was killed as it wrote
    if not is_filled(path):
        with replacing(path) as scratch:
            write_study(scratch, _heading(workload), checkpoint, {})
    return left_out


def carry_out(
    workload: Workload,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StudyResults:
    path = None if output is None else Path(output)
    if scheduler is not None and threads is not None:
        raise InputError("--threads: on a cluster, `dask worker --nthreads` sets this. Remove it.")
    threads = 1 if workload.wanted.hooks.model else thread_count(threads)  # Mesa holds the GIL
    if path:
        _check_output(path, overwrite=overwrite)
    with (
        workers.local(threads) if scheduler is None else workers.cluster(scheduler) as pool,
        checkpoint_for(path) as checkpoint,
    ):
        created = path is not None and not is_filled(path)
        left_out = _begin(path, checkpoint, workload, overwrite=overwrite) if path else set()
        try:
            stages = _Run(workload, checkpoint, pool, progress, left_out).stages()
        except Exception:
            if path and not checkpoint.held():  # leave nothing to refuse the mended study
                checkpoint.clear()
                if created:
                    path.unlink()
            raise
        if path is None:
            write_study(memory := io.BytesIO(), _heading(workload), checkpoint, stages)
            return StudyResults(memory.getvalue())
        with replacing(path) as scratch:
            write_study(scratch, _heading(workload), checkpoint, stages)
    return StudyResults(path)
