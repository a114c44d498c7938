"""Judge each remedy by the bias and the error that it removes."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from abm.experiments.stress.outcomes import Outcome, Scores
from abm.experiments.study.worlds import HOLDING, Remedy

_SIZEABLE = 0.1  # assumed: the least change in bias or error that counts, as a share of the error


class Effect(StrEnum):
    HELPS = "helps"
    MIXED = "helps and harms"
    OFFSETS = "only offsets one bias with another"
    UNCLEAR = "no sizeable gain shown"
    WORSE = "does harm"


class Tried(NamedTuple):
    """A remedy in one world. What `after` adds is from `before`, in the same replicates."""

    remedy: Remedy
    before: Outcome
    after: Outcome
    signs: dict[str, int]  # for each measure that clearly and sizeably changes: −1 if it falls
    by_its_own_bias: bool = False  # it moves the estimate about as far when nothing is broken

    @property
    def effect(self) -> Effect:
        signs = set(self.signs.values())
        if -1 in signs and self.by_its_own_bias:
            return Effect.OFFSETS
        if -1 in signs:
            return Effect.MIXED if 1 in signs else Effect.HELPS
        return Effect.WORSE if signs else Effect.UNCLEAR


def _signs(before: Outcome, after: Outcome, scores: Scores) -> dict[str, int]:
    """Failures count, since an estimator that gives up on the hard cases would else look good."""
    error = before.error.value
    changes = {
        "relative_bias": (after.added_size_of_bias, _SIZEABLE * error),
        "error": (after.added_error, _SIZEABLE * error),
        "failure_rate": (after.added_failures, scores.stress.coverage_tolerance),
    }
    return {
        name: sign
        for name, (change, least) in changes.items()
        if (sign := scores.noise.sign(change)) and abs(change.value) >= least
    }


def _by_its_own_bias(before: Outcome, after: Outcome, scores: Scores, estimator: str) -> bool:
    """An estimator that is always too high would else seem to cure whatever makes others low."""
    sound, sign = scores.outcome(HOLDING, HOLDING, estimator), scores.noise.sign
    way = sign(sound.added_bias)
    if way * sign(before.relative_bias) >= 0 or sign(sound.relative_bias) != way:
        return False
    beyond_its_own = way * (after.added_bias.value - sound.added_bias.value)
    return beyond_its_own < _SIZEABLE * before.error.value


def tried(scores: Scores, remedies: Iterable[Remedy], world: str) -> list[Tried]:
    """Return what remedies did in a world, the best first, less any that estimate other things."""
    found = []
    for remedy in remedies:
        other = None if remedy.estimator == scores.subject.estimator else remedy.estimator
        if scores.shares_its_truth_with(other, world) if other else remedy.changes:
            before = scores.outcome(world, world)
            after = scores.outcome(remedy.world(world), world, other)
            offsets = bool(other and _by_its_own_bias(before, after, scores, other))
            found.append(Tried(remedy, before, after, _signs(before, after, scores), offsets))
    return sorted(found, key=lambda each: (list(Effect).index(each.effect), each.after.error))
