"""Read from a stress test what each broken assumption did, and where it broke the tolerance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from abm.errors import InputError
from abm.experiments.archive.layout import ESTIMATES
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.study.worlds import HOLDING, Assumption, Stress
from abm.measures.cases import paired_difference, ratios
from abm.measures.statistics import NOTHING, Measure, ratio_of


class Subject(NamedTuple):
    estimator: str
    question: str
    title: str


class Outcome(NamedTuple):
    """How an estimator did in one world. Changes are from the world where all assumptions hold."""

    relative_bias: Measure = NOTHING
    coverage: Measure = NOTHING
    within: Measure = NOTHING
    failure_rate: Measure = Measure(1.0, 0.0)
    added_bias: Measure = NOTHING
    added_coverage: Measure = NOTHING
    added_failures: Measure = Measure(1.0, 0.0)


class Breach(NamedTuple):
    """The level at which a tolerance is first passed, interpolated between the levels run."""

    level: float  # NaN if never
    se: float
    cause: str


def stress_of(results: StudyResults) -> Stress:
    if (stress := results.study.stress) is None:
        raise InputError(f"{results.name}: this is not a stress test. Run `steelhead stress`.")
    return stress


def subjects(results: StudyResults) -> list[Subject]:
    """Return what is ranked, then each other estimator, then the first one's other questions."""
    stress, first, further = stress_of(results), [], []
    for name in dict.fromkeys([stress.estimator, *results.estimators]):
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


def outcomes(results: StudyResults, subject: Subject) -> dict[str, Outcome]:
    """Return the outcome in each world, by its name. The first world is the baseline."""
    found, baseline = {}, None
    with results.opened():
        for number, condition in enumerate(results.conditions):
            block = results.block(ESTIMATES + subject.estimator, number)
            if not (block and subject.question in block.questions):
                found[condition.world] = Outcome()
                continue
            did = ratios(block.cases(subject.question))
            baseline = baseline or did
            paired = ("relative_bias", "coverage", "failure_rate")
            found[condition.world] = Outcome(
                *(ratio_of(*did[name]) for name in Outcome._fields[:4]),
                *(paired_difference(did[name], baseline[name]) for name in paired),
            )
    return found


def harms(outcome: Outcome, stress: Stress) -> dict[str, Measure]:
    """Return each kind of harm as a multiple of its tolerance. Failures share that of coverage."""
    bias, coverage, failures = outcome.added_bias, outcome.added_coverage, outcome.added_failures
    sized = {
        "bias": (abs(bias.value), bias.se, stress.bias_tolerance),
        "coverage": (-coverage.value, coverage.se, stress.coverage_tolerance),
        "failures": (failures.value, failures.se, stress.coverage_tolerance),
    }
    return {
        cause: Measure(value / tolerance, se / tolerance)
        for cause, (value, se, tolerance) in sized.items()
        if math.isfinite(value)
    }


def breaks(outcome: Outcome, stress: Stress, *, margin: float = 0) -> bool:
    """Return whether any harm is beyond tolerance, once `margin` SEs are added to it."""
    return any(
        harm.value + (margin and margin * harm.se) > 1 for harm in harms(outcome, stress).values()
    )


def _exponent(distances: Sequence[float], sizes: Sequence[float]) -> float:
    """Return the power of the level that harm follows between two levels, from 1 to 3."""
    if len(sizes) < 2 or min(*sizes, *distances) <= 0 or distances[0] == distances[1]:
        return 1.0
    power = math.log(sizes[1] / sizes[0]) / math.log(distances[1] / distances[0])
    return min(max(power, 1.0), 3.0)


def breach(assumption: Assumption, by_level: Sequence[Outcome], stress: Stress) -> Breach:
    """Harm often grows as a square, which a straight line would find too soon. So fit a power."""
    distances = [0.0, *(abs(level - assumption.holds_at) for level in assumption.levels)]
    steps, crossings = [{}, *(harms(outcome, stress) for outcome in by_level)], []
    for cause in dict.fromkeys(cause for step in steps for cause in step):
        sizes = [step.get(cause, Measure(0.0, 0.0)) for step in steps]
        if not (over := next((n for n, size in enumerate(sizes) if size.value > 1), 0)):
            continue
        fitted = slice(max(over - 1, 1), max(over - 1, 1) + 2)
        power = _exponent(distances[fitted], [size.value for size in sizes[fitted]])
        (start, end), (low, high) = sizes[over - 1 : over + 1], distances[over - 1 : over + 1]
        share, span = (1 - start.value) / (end.value - start.value), high**power - low**power
        distance = (low**power + share * span) ** (1 / power)
        se = ((1 - share) * start.se + share * end.se) / (end.value - start.value)
        crossings.append((distance, abs(se * span) / (power * distance ** (power - 1)), cause))
    distance, se, cause = min(crossings, default=(math.nan, math.nan, ""))
    away = math.copysign(distance, assumption.levels[0] - assumption.holds_at)
    return Breach(assumption.holds_at + away, se, cause)


class Ranked(NamedTuple):
    assumption: Assumption
    by_level: list[Outcome]
    breach: Breach

    @property
    def level(self) -> float:
        return self.assumption.levels[self.assumption.plausible]

    @property
    def outcome(self) -> Outcome:
        """At the plausible level."""
        return self.by_level[self.assumption.plausible]


def ranking(found: dict[str, Outcome], stress: Stress) -> list[Ranked]:
    """Return the assumptions that break a tolerance when plausibly broken, then the rest.

    Within each group, the one that adds the most bias is first.
    """
    ranked = []
    for each in stress.assumptions:
        by_level = [found[each.world(index)] for index in range(len(each.levels))]
        ranked.append(Ranked(each, by_level, breach(each, by_level, stress)))

    def harm(each: Ranked) -> tuple[bool, float]:
        bias = harms(each.outcome, stress).get("bias", Measure(math.inf, 0))
        return breaks(each.outcome, stress), bias.value

    return sorted(ranked, key=harm, reverse=True)
