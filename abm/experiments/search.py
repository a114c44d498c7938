"""Find the cheapest design that meets a goal in every world."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from abm.experiments.archive.layout import ESTIMATES, MAIN, Store
from abm.experiments.outputs import QUOTA_FILLED
from abm.experiments.study.conditions import Condition
from abm.experiments.study.keys import Goal
from abm.measures.cases import ratios
from abm.measures.statistics import Measure, ratio_of

LEAST_SUPPLY = 0.95  # assumed: a fleet must use this much of its tag quota, on average
MOST_CONFIRMATIONS = 4


class Design(NamedTuple):
    """One combination of the factors, and how it did."""

    conditions: list[int]
    cost: float
    chances: dict[str, Measure]  # of being near enough to the truth, by world
    supply: float  # the least share of its quota that a fleet uses, in any world
    short_fleet: str

    @property
    def worst_world(self) -> str:
        return min(self.chances, key=lambda world: self.chances[world].value)

    @property
    def chance(self) -> Measure:
        return self.chances[self.worst_world]

    @property
    def supplied(self) -> bool:
        return self.supply >= LEAST_SUPPLY

    def meets(self, goal: Goal) -> bool:
        return self.supplied and self.chance.value >= goal.chance


def _chance(store: Store, goal: Goal, condition: int, stage: str) -> Measure:
    """A condition that cannot make the estimate at all never meets the goal."""
    block = store.block(ESTIMATES + goal.estimator, condition, stage=stage)
    found = [
        ratio_of(*ratios(block.cases(question), within=goal.within)["within"])
        for question in (block.answerable if block else ())
        if block and goal.question in (None, question)
    ]
    return min(found, default=Measure(0.0, 0.0))


def assess(
    store: Store, goal: Goal, conditions: Sequence[Condition], numbers: list[int], stage: str = MAIN
) -> Design:
    supplies = [(math.inf, "")]
    for number in numbers:
        if block := store.block(QUOTA_FILLED, number, stage=stage):
            filled = block.values.mean(axis=(0, 2, 3)).tolist()
            supplies += [x for x in zip(filled, block.questions, strict=True) if np.isfinite(x[0])]
    chances = {conditions[n].world: _chance(store, goal, n, stage) for n in numbers}
    return Design(numbers, max(sum(conditions[n].costs) for n in numbers), chances, *min(supplies))


def designs(store: Store, goal: Goal, conditions: Sequence[Condition]) -> list[Design]:
    """Return every design, from the cheapest."""
    groups = groupby(range(len(conditions)), key=lambda number: conditions[number].design)
    found = [assess(store, goal, conditions, list(numbers)) for _, numbers in groups]
    return sorted(found, key=lambda design: (design.cost, -design.chance.value))


def frontier(by_cost: Sequence[Design]) -> list[Design]:
    """Return the designs that can be supplied, and that do better than every cheaper one."""
    found: list[Design] = []
    for design in by_cost:
        if design.supplied and (not found or design.chance.value > found[-1].chance.value):
            found.append(design)
    return found


def shortlist(by_cost: Sequence[Design], goal: Goal) -> list[Design]:
    """Return the designs to try in turn on a fresh seed, since a search favours the lucky.

    If none meets the goal, the best is tried, to put an honest figure on it.
    """
    meeting = [design for design in by_cost if design.meets(goal)]
    return meeting[:MOST_CONFIRMATIONS] or frontier(by_cost)[-1:]
