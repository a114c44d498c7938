"""Find the cheapest design that meets a goal in every world, by racing the designs.

Each round doubles the replicates of the designs that the answer still hangs on. What runs next
depends only on the replicates that the race has asked for, so a resumed race takes the same path.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from abm.experiments.archive.layout import ESTIMATES, MAIN, Store
from abm.experiments.outputs import QUOTA_FILLED
from abm.experiments.study.conditions import Condition
from abm.experiments.study.keys import Goal
from abm.measures.cases import ratios
from abm.measures.statistics import Measure, mean_of

LEAST_SUPPLY = 0.95  # assumed: in some world, each fleet must use this much of its tag quota
CONFIDENCE = 0.99  # assumed: stricter than 95%, since a design is judged again after each round

_TAIL = (1 - CONFIDENCE) / 2
_LESS_FOR_ONE_WORLD = 4  # the race in a single world is a side question, and stops this much sooner


class Standing(Enum):
    MEETS = "meets the goal"
    IN_DOUBT = "in doubt"
    FALLS_SHORT = "falls short"


class Share(NamedTuple):
    """A share, with its Monte Carlo SE and its confidence limits."""

    value: float
    se: float
    lower: float
    upper: float

    @property
    def measure(self) -> Measure:
        return Measure(self.value, self.se)

    def against(self, target: float) -> Standing:
        if self.upper < target:
            return Standing.FALLS_SHORT
        return Standing.MEETS if self.lower >= target else Standing.IN_DOUBT


def _limits(share: float, count: float) -> tuple[float, float]:
    """Return Clopper and Pearson's limits for a share of so many independent cases."""
    near, far = count * share, count * (1 - share)
    return (
        float(betaincinv(near, far + 1, _TAIL)) if near else 0.0,
        float(betaincinv(near + 1, far, 1 - _TAIL)) if far else 1.0,
    )


def share_of(hits: np.ndarray) -> Share:
    """Return the share of true cases in (replicate, case).

    The cases of a replicate can share luck, so they count for as many as their spread shows.
    """
    value, se = mean_of(hits)
    count = np.clip(value * (1 - value) / se**2, len(hits), hits.size) if se > 0 else len(hits)
    return Share(value, se, *_limits(value, count))


def _least(shares: Iterable[Share]) -> Share:
    """Return the least of several shares, with the limits of whichever is truly least."""
    found = list(shares)
    return min(found)._replace(lower=min(s.lower for s in found), upper=min(s.upper for s in found))


class Trial(NamedTuple):
    """One design in one world."""

    condition: int
    world: str
    replicates: int
    chance: Share  # of being near enough to the truth
    supply: Share  # of its tag quota that `short_fleet` uses, which is the least of any fleet
    short_fleet: str


def trial_of(
    store: Store, goal: Goal, number: int, world: str, count: int, stage: str = MAIN
) -> Trial:
    """Judge a condition's first replicates. If it has no such estimate, it is never near enough."""
    chances, supplies = [], {}
    if block := store.block(ESTIMATES + goal.estimator, number, range(count), stage=stage):
        for question in (q for q in block.answerable if goal.question in (None, q)):
            near = ratios(block.cases(question), within=goal.within)["within"].top
            chances.append(share_of(np.asarray(near)))
    if block := store.block(QUOTA_FILLED, number, range(count), stage=stage):
        for fleet in block.questions:
            used, se = mean_of(block.cases(fleet).estimate)
            if math.isfinite(used):
                reach = se * float(stdtrit(count - 1, 1 - _TAIL))
                supplies[fleet] = Share(used, se, used - reach, used + reach)
    chance = _least(chances or [Share(0, 0, 0, 0)])
    supply = _least(supplies.values() or [Share(1, 0, 1, 1)])
    fleet = min(supplies, key=supplies.__getitem__, default="")
    return Trial(number, world, count, chance, supply, fleet)


@dataclass(frozen=True)
class Design:
    """One combination of the factors, and how it did in each world."""

    cost: float
    trials: tuple[Trial, ...]
    best_supplied: Trial
    target: float  # the goal's chance

    @property
    def conditions(self) -> list[int]:
        return [trial.condition for trial in self.trials]

    @property
    def worst(self) -> Trial:
        """The world that rules it out, or else that in which it did worst."""
        return min(self.trials, key=lambda t: (t.chance.upper >= self.target, t.chance.value))

    @property
    def supply(self) -> Standing:
        return self.best_supplied.supply.against(LEAST_SUPPLY)

    @property
    def standing(self) -> Standing:
        found = {self.supply, *(trial.chance.against(self.target) for trial in self.trials)}
        return next(each for each in reversed(Standing) if each in found)

    def in_world(self, index: int) -> "Design":
        """Return it as it would be judged if the goal had to be met in this world alone."""
        return replace(self, trials=(self.trials[index],))


def designs_of(
    goal: Goal, conditions: Sequence[Condition], trials: Iterable[Trial]
) -> list[Design]:
    """Return the designs from the cheapest. Those of one cost stay in the study's order."""
    found = []
    for _, group in groupby(trials, key=lambda trial: conditions[trial.condition].design):
        own = tuple(group)
        cost = max(sum(conditions[trial.condition].costs) for trial in own)
        found.append(Design(cost, own, max(own, key=lambda t: t.supply.value), goal.chance))
    return sorted(found, key=lambda design: design.cost)


class Outcome(NamedTuple):
    chosen: Design | None  # the cheapest that clearly meets the goal
    in_doubt: list[Design]  # those before it that are not ruled out
    best: Design | None  # the one worth a fresh seed: `chosen`, or else the nearest to the goal


def frontier(by_cost: Sequence[Design]) -> list[Design]:
    """Return the designs that can be supplied, and that did better than every cheaper one."""
    found: list[Design] = []
    for design in (each for each in by_cost if each.supply is not Standing.FALLS_SHORT):
        if not found or design.worst.chance.value > found[-1].worst.chance.value:
            found.append(design)
    return found


def outcome_of(by_cost: Sequence[Design]) -> Outcome:
    in_doubt: list[Design] = []
    for design in by_cost:
        if (standing := design.standing) is Standing.MEETS:
            return Outcome(design, in_doubt, design)
        in_doubt += [design] if standing is Standing.IN_DOUBT else []
    return Outcome(None, in_doubt, next(reversed(frontier(in_doubt or by_cost)), None))


def _unsettled(by_cost: Sequence[Design], most: int, families: Sequence[str]) -> set[Trial]:
    """Return the trials that could change the answer.

    Dearer designs wait behind the first that looks likely to meet the goal. Its own longer
    programmes share its seasons, so they come along, as far as one that looks sure to.
    """
    found, leader = set[Trial](), None
    for design in outcome_of(by_cost).in_doubt:
        family = families[design.conditions[0]]
        doubts = [t for t in design.trials if t.chance.against(design.target) is Standing.IN_DOUBT]
        doubts += [design.best_supplied] if design.supply is Standing.IN_DOUBT else []
        if leader in (None, family) and (doubts := [t for t in doubts if t.replicates < most]):
            worst = min(doubts, key=lambda trial: trial.chance.value)
            if worst.chance.value < design.target:
                found.add(worst)  # one world is enough to rule it out
                continue
            found, leader = found | set(doubts), family
            if _limits(worst.chance.value, most)[0] >= design.target:
                break
    return found


def next_round(
    by_cost: Sequence[Design], most: int, families: Sequence[str]
) -> tuple[list[int], int]:
    """Return the conditions to run next, if any, and up to how many replicates.

    Conditions of one family differ only in their seasons. Those furthest behind go first, which
    keeps them in step so that they can share those.
    """
    waiting, worlds = _unsettled(by_cost, most, families), len(by_cost[0].trials)
    for index in range(worlds if worlds > 1 else 0):
        alone = [design.in_world(index) for design in by_cost]
        waiting |= _unsettled(alone, most // _LESS_FOR_ONE_WORLD, families)
    fewest = min((trial.replicates for trial in waiting), default=0)
    return sorted(t.condition for t in waiting if t.replicates == fewest), min(2 * fewest, most)
