"""Read from a stress test how an estimator did in each world, and what changed between two."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from abm.errors import InputError
from abm.experiments.archive.layout import ESTIMATES
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.study.worlds import HOLDING, Stress
from abm.measures.cases import Cases, Ratio, paired_difference, ratios
from abm.measures.statistics import NOTHING, Measure, ratio_of

LEAST_CHANGE = 0.005  # anything less is written as 0%


class Subject(NamedTuple):
    estimator: str
    question: str
    title: str


class Outcome(NamedTuple):
    """How an estimator did in one world. What is added is paired with a baseline."""

    relative_bias: Measure = NOTHING
    coverage: Measure = NOTHING
    within: Measure = NOTHING
    failure_rate: Measure = Measure(1.0, 0.0)
    error: Measure = NOTHING  # the mean absolute error, over the mean truth
    added_bias: Measure = NOTHING
    added_coverage: Measure = NOTHING
    added_within: Measure = NOTHING
    added_failures: Measure = Measure(1.0, 0.0)
    added_error: Measure = NOTHING
    added_size_of_bias: Measure = NOTHING  # whatever its sign
    unchanged: bool = False  # in every replicate, the estimate, its interval and its truth


class Noise(NamedTuple):
    """How many Monte Carlo SEs a claim must clear. Few replicates need more, by Student's t."""

    replicates: int

    def margin(self, measure: Measure, sigmas: float = 2.0) -> float:
        margin = float(stdtrit(self.replicates - 1, ndtr(sigmas))) * measure.se
        return margin if math.isfinite(margin) else math.inf

    def above(self, measure: Measure, limit: float) -> bool:
        return measure.value - self.margin(measure) > limit

    def below(self, measure: Measure, limit: float) -> bool:
        return measure.value + self.margin(measure) < limit

    def sign(self, measure: Measure) -> int:
        """Return 1 or −1 if it is clearly not 0. A report tests many true zeros, so use 3 SEs."""
        clear = abs(measure.value) > max(self.margin(measure, 3.0), LEAST_CHANGE)
        return int(math.copysign(1, measure.value)) if clear else 0


def stress_of(results: StudyResults) -> Stress:
    if (stress := results.study.stress) is None:
        raise InputError(f"{results.name}: this is not a stress test. Run `steelhead stress`.")
    return stress


def subjects(results: StudyResults) -> list[Subject]:
    """Return what is ranked, then each other estimator, then the first one's other questions."""
    stress, first, further = stress_of(results), [], []
    listed = [stress.estimator, *(results.study.estimators or ()), *results.estimators]
    for name in dict.fromkeys(listed):
        if name in stress.slow_estimators and name != stress.estimator:
            continue
        if not (block := results.block(ESTIMATES + name, results.number_of(HOLDING))):
            continue
        questions = block.answerable or list(block.questions)
        ranked = name == stress.estimator
        if ranked and stress.question is not None:
            questions = list(dict.fromkeys([stress.question, *questions]))
        found = [Subject(name, q, f"{block.title} ({q})" if q else block.title) for q in questions]
        first.append(found[0])
        further += found[1:] if ranked else []
    return first + further


def _same(one: object, other: object) -> bool:
    first, second = np.asarray(one), np.asarray(other)
    return first.shape == second.shape and np.allclose(first, second, 1e-9, 0, equal_nan=True)


def _ratios(cases: Cases) -> dict[str, Ratio]:
    did = ratios(cases)
    error, truth, made = did["relative_bias"]
    sign = -1.0 if ratio_of(error, truth, made).value < 0 else 1.0
    return did | {
        "error": Ratio(np.abs(error), np.abs(truth), made),
        "size_of_bias": Ratio(sign * np.asarray(error), truth, made),
    }


class Scores:
    """One estimator's answers to one question, in every world of a stress test."""

    def __init__(self, results: StudyResults, subject: Subject | None = None) -> None:
        self.results, self.subject = results, subject or subjects(results)[0]
        self.stress, self.noise = stress_of(results), Noise(results.replicates)
        self._numbers = {each.world: number for number, each in enumerate(results.conditions)}
        self._outcomes: dict[tuple[str, str, str | None], Outcome] = {}
        self._cases = lru_cache(maxsize=4)(self._read)  # all of them could fill the memory

    def _read(self, world: str, estimator: str | None) -> Cases | None:
        path, question = ESTIMATES + (estimator or self.subject.estimator), self.subject.question
        block = self.results.block(path, self._numbers[world])
        return block.cases(question) if block and question in block.questions else None

    def shares_its_truth_with(self, estimator: str, world: str) -> bool:
        own, other = self._cases(world, None), self._cases(world, estimator)
        return bool(own and other and _same(own.truth, other.truth))

    def _compare(self, now: Cases, before: Cases) -> Outcome:
        did, base = _ratios(now), _ratios(before)

        def added(name: str) -> Measure:
            return paired_difference(did[name], base[name])

        def added_share(name: str) -> Measure:
            """What never happened in n replicates may yet have a chance of 3 / n."""
            value, se = added(name)
            return Measure(value, float(np.maximum(se, 1.5 / self.noise.replicates)))

        return Outcome(
            relative_bias=ratio_of(*did["relative_bias"]),
            coverage=ratio_of(*did["coverage"]),
            within=ratio_of(*did["within"]),
            failure_rate=ratio_of(*did["failure_rate"]),
            error=ratio_of(*did["error"]),
            added_bias=added("relative_bias"),
            added_coverage=added_share("coverage"),
            added_within=added_share("within"),
            added_failures=added_share("failure_rate"),
            added_error=added("error"),
            added_size_of_bias=added("size_of_bias"),
            unchanged=all(map(_same, now, before)),
        )

    def outcome(self, world: str, baseline: str = HOLDING, estimator: str | None = None) -> Outcome:
        """Return how it did in a world, or how another estimator did there in its place."""
        if (key := (world, baseline, estimator)) not in self._outcomes:
            now, before = self._cases(world, estimator), self._cases(baseline, None)
            self._outcomes[key] = self._compare(now, before or now) if now else Outcome()
        return self._outcomes[key]
