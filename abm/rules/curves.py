"""Draw from the world's tabulated distributions."""

import math

import numpy as np

from abm.rules.chance import Key, Purpose, normal
from abm.rules.jit import inlined, rule
from abm.rules.records import Array
from abm.rules.world import SCORE_LIMIT, STEPS_PER_SCORE, Curve, World

_LAST_POSITION = 2 * SCORE_LIMIT * STEPS_PER_SCORE - 1e-6


@inlined
def _along(steps: Array, first_step: int, distance: float) -> float:
    position = min(max(distance * STEPS_PER_SCORE, 0.0), _LAST_POSITION)
    whole = np.uint32(position)
    step = steps[np.uint32(first_step + whole)]
    return step.value + step.rise * (position - whole)


@inlined
def quantile(world: World, index: int, score: float) -> float:
    """Return the value of one of the world's curves at a normal score."""
    curve: Curve = world.curves[index]
    if not curve.varies:
        return curve.constant
    return _along(world.steps, curve.first_step, score - curve.first_score)


@rule
def quantiles(world: World, index: int, scores: Array, values: Array) -> None:
    curve: Curve = world.curves[index]
    steps, first_step, first_score = world.steps, curve.first_step, curve.first_score
    varies, constant = curve.varies, curve.constant
    for place in range(len(values)):
        values[place] = (
            _along(steps, first_step, scores[place] - first_score) if varies else constant
        )


@inlined
def draw(world: World, index: int, key: Key, purpose: Purpose, count: int) -> float:
    """Draw from one of the world's curves."""
    score = normal(key, purpose, count) if world.curves[index].varies else 0.0
    return quantile(world, index, score)


@inlined
def carried(lasting: float, passing: float, carryover: float) -> float:
    """Blend two normal scores so that blends which share `lasting` have this correlation."""
    return math.sqrt(carryover) * lasting + math.sqrt(1.0 - carryover) * passing
