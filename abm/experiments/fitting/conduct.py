"""Carry a fit out from end to end: the posterior, its checks, and any rival model."""

import io
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from abm.engines.behaviour import Behaviour
from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.checkpoint import Checkpoint, checkpoint_for, identity_of
from abm.experiments.fitting.evidence import Evidence, Rival
from abm.experiments.fitting.file import Fit, Outcome, write_fit
from abm.experiments.fitting.priors import Range, priors_for
from abm.experiments.fitting.rounds import LEAST_SIMULATIONS, Posterior, candidates, posterior_of
from abm.experiments.fitting.simulating import Batch, Problem, Row, run_all, run_batch
from abm.experiments.running.workers import Workers
from abm.experiments.threads import interruptibly
from abm.results.files import new_hdf5
from abm.results.whole import replacing
from abm.scenario import Scenario

PREDICTIONS = 300  # data sets simulated from the posterior, to set the real one beside
_TRIALS = 500  # simulated data sets that are fitted, to check the intervals
_FIRST_PREDICTION = 90_000_000  # a replicate that no candidate reaches
_LEAST_DRAWS = 20


def problem_of(
    scenario: Scenario,
    evidence: Sequence[Evidence],
    free: Mapping[str, Range],
    seed: int,
    behaviour: type[Behaviour] | None = None,
) -> Problem:
    recording: dict[str, Any] = {"seasons": 1} if scenario.seasons > 1 else {}
    for each in evidence:
        recording |= each.recording
    simulated = scenario.changed(recording)
    problem = Problem(
        simulated.to_toml(), priors_for(simulated, free), tuple(evidence), seed, behaviour
    )
    for prior in problem.priors:
        if (least := problem.least.get(prior.key, prior.low)) > prior.high:
            raise InputError(
                f"free {prior.key}: the data show at least {least:,.0f}, which is above its "
                "range. Raise the high end."
            )
    return problem


@dataclass
class _Run:
    pool: Workers
    checkpoint: Checkpoint
    progress: Callable[[int, int], object] | None
    planned: int
    done: int = 0

    def _count(self, more: int) -> None:
        self.done += more
        if self.progress:
            self.progress(self.done, self.planned)

    def _simulate(self, problem: Problem, numbers: list[int], values: Floats) -> list[Row]:
        held = self.checkpoint.rows.setdefault(identity := identity_of(problem), {})
        lacking = [at for at, number in enumerate(numbers) if number not in held]
        self._count(len(numbers) - len(lacking))

        def keep(rows: dict[int, Row]) -> None:
            self.checkpoint.add(identity, rows)
            self._count(len(rows))

        run_all(self.pool, Batch(problem, [numbers[at] for at in lacking], values[lacking]), keep)
        return [held[number] for number in numbers]

    def _forget_if_changed(self, problem: Problem) -> None:
        """Run a little finished work again, which shows changes of code that no version does."""
        held = self.checkpoint.rows.get(identity_of(problem), {})
        if numbers := sorted(n for n, row in held.items() if row is not None)[:5]:
            batch = Batch(problem, numbers, candidates(problem, numbers[-1] + 1)[numbers])
            again = interruptibly(partial(run_batch, batch))
            if not all(np.array_equal(again[n], held[n], equal_nan=True) for n in numbers):  # type: ignore[arg-type]
                held.clear()

    def posterior(self, problem: Problem, simulations: int) -> Posterior:
        self._forget_if_changed(problem)
        found = posterior_of(problem, problem.real, simulations, partial(self._simulate, problem))
        allowed = found.draws[[problem.allows(values) for values in found.draws]]
        if len(allowed) < _LEAST_DRAWS:
            raise InputError(
                "free: the settings that come nearest to these data are impossible, as with fewer "
                "fish than were caught. Widen the ranges, or free more keys."
            )
        shuffled = np.random.default_rng([problem.seed, 1]).permutation(allowed)
        return found._replace(draws=shuffled)

    def predictions(self, problem: Problem, draws: Floats) -> Floats:
        numbers, rows = [_FIRST_PREDICTION + n for n in range(PREDICTIONS)], dict[int, Row]()

        def keep(found: dict[int, Row]) -> None:
            rows.update(found)
            self._count(len(found))

        values = draws[np.arange(PREDICTIONS) % len(draws)]
        run_all(self.pool, Batch(problem, numbers, values, with_curves=True), keep)
        return np.array([rows[number] for number in numbers])


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    problem: Problem
    simulations: int
    rival: tuple[Rival, Problem] | None
    about: Mapping[str, Any]
    notes: Sequence[str]

    @property
    def rival_simulations(self) -> int:
        return max(LEAST_SIMULATIONS, self.simulations // 2) if self.rival else 0


def rival_of(
    scenario: Scenario, problem: Problem, free: Mapping[str, Range]
) -> tuple[Rival, Problem] | None:
    rival = next(filter(None, (each.rival(scenario, free) for each in problem.evidence)), None)
    if rival is None:
        return None
    other = scenario.changed(rival.changes)
    return rival, problem_of(other, problem.evidence, rival.free, problem.seed, problem.behaviour)


def carry_out(
    task: Task, pool: Workers, output: Path | None, progress: Callable[[int, int], object] | None
) -> Fit:
    problem, memory = task.problem, io.BytesIO()
    with checkpoint_for(output, problem) as checkpoint:
        planned = task.simulations + task.rival_simulations + PREDICTIONS
        run = _Run(pool, checkpoint, progress, planned)
        found = run.posterior(problem, task.simulations)
        predictions = run.predictions(problem, found.draws)
        ranks = found.inference.ranks(_TRIALS)
        outcome = Outcome(problem, found.draws, found.prior, ranks, predictions, task.notes)
        if task.rival:
            rival, other = task.rival
            draws = run.posterior(other, task.rival_simulations).draws
            by_key = {prior.key: x for prior, x in zip(other.priors, draws.T, strict=True)}
            outcome = replace(outcome, rival=(rival, by_key))
        with (
            replacing(output) if output else nullcontext(memory) as target,
            new_hdf5(target) as (file, _),
        ):
            write_fit(file, task.scenario, outcome, task.about)
    return Fit(output or memory.getvalue())
