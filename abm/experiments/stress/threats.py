"""Judge each broken assumption, and find where it passes the tolerance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from abm.experiments.stress.outcomes import Noise, Outcome, Scores
from abm.experiments.study.worlds import AS_WRITTEN, Assumption, Pair, Stress
from abm.measures.statistics import Measure

FEW_REPLICATES = 20  # in fewer, a real breach may well change no estimate
_NOTABLE = 0.25  # assumed: of the bias tolerance, or of twice the bias that it adds alone


class Verdict(StrEnum):
    """From the least grave."""

    DOES_NOT_APPLY = "does not apply"
    NO_HARM = "no harm"
    TOO_CLOSE = "too close to call"
    HARM = "harm"

    @property
    def gravity(self) -> int:
        return list(Verdict).index(self)


class Breach(NamedTuple):
    """The level at which a tolerance is first passed, interpolated between the levels run."""

    level: float  # NaN if no level is shown to do harm
    se: float
    cause: str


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


def causes(outcome: Outcome, stress: Stress, noise: Noise) -> list[str]:
    """Return the kinds of harm that are beyond tolerance by more than Monte Carlo noise."""
    return [cause for cause, harm in harms(outcome, stress).items() if noise.above(harm, 1)]


def judged(outcome: Outcome, stress: Stress, noise: Noise) -> Verdict:
    if causes(outcome, stress, noise):
        return Verdict.HARM
    found = harms(outcome, stress)
    cleared = "bias" in found and all(noise.below(harm, 1) for harm in found.values())
    return Verdict.NO_HARM if cleared else Verdict.TOO_CLOSE


def excess(one: Measure, other: Measure) -> Measure:
    """Return how much larger one is in size. Taking them as independent errs towards a tie."""
    return Measure(abs(one.value) - abs(other.value), math.hypot(one.se, other.se))


def _exponent(distances: Sequence[float], sizes: Sequence[float]) -> float:
    """Return the power of the level that harm follows between two levels, from 1 to 3."""
    if len(sizes) < 2 or min(*sizes, *distances) <= 0 or distances[0] == distances[1]:
        return 1.0
    power = math.log(sizes[1] / sizes[0]) / math.log(distances[1] / distances[0])
    return min(max(power, 1.0), 3.0)


def breach(
    assumption: Assumption, by_level: Sequence[Outcome], stress: Stress, noise: Noise
) -> Breach:
    """Harm often grows as a square, which a straight line would find too soon. So fit a power."""
    distances = [0.0, *(abs(level - assumption.holds_at) for level in assumption.levels)]
    steps, crossings = [{}, *(harms(outcome, stress) for outcome in by_level)], []
    for cause in dict.fromkeys(c for outcome in by_level for c in causes(outcome, stress, noise)):
        sizes = [step.get(cause, Measure(0.0, 0.0)) for step in steps]
        over = next(n for n, size in enumerate(sizes) if size.value > 1)
        fitted = slice(max(over - 1, 1), max(over - 1, 1) + 2)
        power = _exponent(distances[fitted], [size.value for size in sizes[fitted]])
        (start, end), (low, high) = sizes[over - 1 : over + 1], distances[over - 1 : over + 1]
        share, span = (1 - start.value) / (end.value - start.value), high**power - low**power
        distance = (low**power + share * span) ** (1 / power)
        se = ((1 - share) * start.se + share * end.se) / (end.value - start.value)
        slope = power * distance ** (power - 1)
        crossings.append((distance, abs(se * span) / slope if slope else math.nan, cause))
    distance, se, cause = min(crossings, default=(math.nan, math.nan, ""))
    away = math.copysign(distance, assumption.levels[0] - assumption.holds_at)
    return Breach(assumption.holds_at + away, se, cause)


@dataclass
class Threat:
    """What one broken assumption did to one estimate."""

    assumption: Assumption
    scores: Scores

    @property
    def name(self) -> str:
        return self.assumption.name

    @property
    def level(self) -> float:
        return self.assumption.levels[self.assumption.plausible]

    @property
    def alone(self) -> Outcome:
        return self.scores.outcome(*self.assumption.alone)

    @property
    def as_written(self) -> Outcome | None:
        pair = self.assumption.as_written
        return self.scores.outcome(*pair) if pair else None

    @property
    def already(self) -> Outcome | None:
        """What it does at the level at which the scenario itself has it, if that is broken."""
        pair = self.assumption.as_written
        if pair is None or pair.baseline == AS_WRITTEN:
            return None
        return self.scores.outcome(AS_WRITTEN, pair.baseline)

    @property
    def by_level(self) -> list[Outcome]:
        worlds = map(self.assumption.world, range(len(self.assumption.levels)))
        return [self.scores.outcome(world, self.assumption.alone.baseline) for world in worlds]

    def judge(self, outcome: Outcome) -> Verdict:
        return judged(outcome, self.scores.stress, self.scores.noise)

    @cached_property
    def worse_as_written(self) -> bool:
        """Whether its verdict, or else its size, is taken from the scenario as written."""
        if (written := self.as_written) is None:
            return False
        if graver := self.judge(written).gravity - self.judge(self.alone).gravity:
            return graver > 0
        return self.needs_another_cause and self.judge(self.alone) != Verdict.HARM

    @property
    def needs_another_cause(self) -> bool:
        """Whether it adds notably more bias in the scenario as written than it does alone.

        An estimate that is already too high gains more from the same factor, which does not count.
        """
        if (written := self.as_written) is None:
            return False
        level = max(1 + written.relative_bias.value - written.added_bias.value, 1)
        added = Measure(written.added_bias.value / level, written.added_bias.se / level)
        more = excess(added, self.alone.added_bias)
        scale = max(self.scores.stress.bias_tolerance, 2 * abs(self.alone.added_bias.value))
        notable = more.value >= _NOTABLE * scale
        return notable and bool(self.scores.noise.sign(more))

    @property
    def offsets_another(self) -> bool:
        """Whether its bias, in the scenario as written, runs against one that is there already."""
        if (pair := self.assumption.as_written) is None:
            return False
        sign, outcome = self.scores.noise.sign, self.scores.outcome
        return sign(outcome(*pair).added_bias) * sign(outcome(pair.baseline).relative_bias) < 0

    @property
    def pair(self) -> Pair:
        """The worlds that its verdict rests on."""
        written = self.assumption.as_written
        return written if written and self.worse_as_written else self.assumption.alone

    @property
    def outcome(self) -> Outcome:
        return self.scores.outcome(*self.pair)

    @property
    def causes(self) -> list[str]:
        return causes(self.outcome, self.scores.stress, self.scores.noise)

    @cached_property
    def verdict(self) -> Verdict:
        if (
            self.scores.noise.replicates >= FEW_REPLICATES
            and self.alone.unchanged
            and all(each.unchanged for each in (self.as_written, *self.by_level) if each)
        ):
            return Verdict.DOES_NOT_APPLY
        return self.judge(self.outcome)

    @property
    def harmful_levels(self) -> list[float]:
        """Those at which it does harm when it is broken alone."""
        pairs = zip(self.assumption.levels, self.by_level, strict=True)
        return [level for level, did in pairs if self.judge(did) == Verdict.HARM]

    @cached_property
    def breach(self) -> Breach:
        return breach(self.assumption, self.by_level, self.scores.stress, self.scores.noise)

    @property
    def size(self) -> tuple[bool, Measure]:
        """Whether it is ranked by its bias, which comes first, and its multiple of tolerance."""
        found = harms(self.outcome, self.scores.stress)
        if self.causes and "bias" in found and "bias" not in self.causes:
            return False, max(found[cause] for cause in self.causes)
        return True, found.get("bias", Measure(math.inf, 0.0))


def ranking(scores: Scores) -> list[Threat]:
    """Return the assumptions from the gravest verdict down, and then by their size."""
    threats = [Threat(each, scores) for each in scores.stress.assumptions]
    return sorted(threats, key=lambda each: (each.verdict.gravity, each.size), reverse=True)
