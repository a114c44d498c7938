"""Draw from the world's tabulated distributions."""

import math

import numpy as np

from abm.rules.chance import Key, Purpose, normal
from abm.rules.jit import inlined, rule
from abm.rules.records import Array
from abm.rules.world import SCORE_LIMIT, STEPS_PER_SCORE, Curve, Step, World

_LAST_POSITION = 2 * SCORE_LIMIT * STEPS_PER_SCORE - 1e-6


@inlined
def _locate(first_step: int, distance: float) -> tuple[np.uint32, np.float64]:
    """Return the step that lies this far along a curve, and the share of it that is passed."""
    position = min(max(distance * STEPS_PER_SCORE, 0.0), _LAST_POSITION)
    whole = np.uint32(position)
    return np.uint32(first_step + whole), position - whole


@inlined
def _height(step: Step, share: float) -> float:
    return step.value + step.rise * share


@inlined
def quantile(world: World, index: int, score: float) -> float:
    """Return the value of one of the world's curves at a normal score."""
    curve: Curve = world.curves[index]
    if not curve.varies:
        return curve.constant
    step, share = _locate(curve.first_step, score - curve.first_score)
    return _height(world.steps[step], share)


@rule
def quantiles(world: World, index: int, scores: Array, found: Array, values: Array) -> None:
    """Do `quantile` for many scores. The first pass vectorises; `found` is scratch."""
    curve: Curve = world.curves[index]
    steps, first_step, first_score = world.steps, curve.first_step, curve.first_score
    if not curve.varies:
        for place in range(len(values)):
            values[place] = curve.constant
        return
    for place in range(len(values)):
        found[place], values[place] = _locate(first_step, scores[place] - first_score)
    for place in range(len(values)):
        values[place] = _height(steps[found[place]], values[place])


@inlined
def draw(world: World, index: int, key: Key, purpose: Purpose, count: int) -> float:
    """Draw from one of the world's curves."""
    score = normal(key, purpose, count) if world.curves[index].varies else 0.0
    return quantile(world, index, score)


@inlined
def carried(lasting: float, passing: float, carryover: float) -> float:
    """Blend two normal scores so that blends which share `lasting` have this correlation."""
    return math.sqrt(carryover) * lasting + math.sqrt(1.0 - carryover) * passing
