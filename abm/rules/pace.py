"""How fast a fish swims, and when that next changes."""

import math

import numpy as np

from abm.rules.chance import Key, Purpose, normal, uniform
from abm.rules.curves import carried, quantile
from abm.rules.jit import inlined
from abm.rules.ledger import day_of
from abm.rules.linking import linked
from abm.rules.season import Fish
from abm.rules.world import NONE, Leg, World

SLOWEST = 1e-9


@linked
def local_speed(world: World, key: Key, score: float, area: int) -> float:
    """Return a fish's speed in one area, over its usual speed.

    Its score there is √ρ z + √(1 − ρ) e, with z its own and e fixed for the fish and the area, so
    that its scores in any two areas have correlation ρ, the carryover.
    """
    carryover, curve = world.settings.speed_carryover, world.settings.speed_curve
    if carryover == 1.0:
        return 1.0
    here = carried(score, normal(key, Purpose.AREA_SPEED, world.areas[area].label), carryover)
    return max(quantile(world, curve, here), SLOWEST) / max(quantile(world, curve, score), SLOWEST)


@inlined
def free_pace(area_speed: float, speed: float, least: float, resident: bool) -> float:
    return area_speed if resident else max(area_speed * speed, least)


@inlined
def steady_pace(world: World, leg: Leg, area_speed: float, speed: float) -> float:
    """Return the km a day of a fish with this speed multiplier.

    With block movement, that is the pace which crosses the area in whole days, at least one.
    """
    km_per_day = free_pace(area_speed, speed, leg.least_speed, leg.resident)
    if world.settings.whole_days and km_per_day > 0.0:
        return leg.area_km / max(1.0, np.floor(leg.area_km / km_per_day + 0.5))
    return km_per_day


@linked
def _stride(world: World, fish: Fish) -> float:
    """Return 0, 1 or 2: what smoothing makes of the fish's pace, from one noon to the next.

    A fish that rests falls back to the next day's block, and one that doubles joins the last.
    """
    luck = uniform(fish.key, Purpose.STRIDE, int(fish.time + 0.5))
    slipping = (1.0 - world.settings.smoothing) / 2
    return 0.0 if luck < slipping else 2.0 if luck < 2 * slipping else 1.0


@inlined
def set_pace(world: World, fish: Fish) -> None:
    """Set the fish's pace from now on, and its timer to when its state next changes of itself."""
    fish.timer = min(fish.dies_at, world.settings.ends)
    speed, still_until = fish.speed * fish.local_speed, max(fish.holds_until, fish.waits_until)
    if fish.time < fish.slow_until:
        speed *= fish.slowed_to
        fish.timer = min(fish.timer, fish.slow_until)
    leg: Leg = world.legs[fish.leg]
    area_speed = fish.area_speed * fish.haste if leg.resident else fish.area_speed
    fish.pace = steady_pace(world, leg, area_speed, speed)
    if fish.drop_pace:
        fish.pace = -fish.drop_pace
    elif fish.time < still_until:
        fish.pace = 0.0
        fish.timer = min(fish.timer, still_until)
    elif world.settings.smoothing < 1.0:
        fish.pace *= _stride(world, fish)
        fish.timer = min(fish.timer, math.floor(fish.time + 0.5) + 0.5)
    fish.timer = max(fish.timer, fish.time)
    fish.due = fish.time


@inlined
def take_pace_of_area(world: World, fish: Fish) -> None:
    """Set the pace of a fish that has just come into its area, by whatever means."""
    leg: Leg = world.legs[fish.leg]
    by_day = leg.speed_row != NONE
    fish.area_speed = (
        world.speeds[leg.speed_row, day_of(world, fish)] if by_day else leg.speed_km_per_day
    )
    if world.settings.speed_carryover < 1.0:
        fish.local_speed = local_speed(world, fish.key, fish.speed_score, leg.area)
    set_pace(world, fish)
