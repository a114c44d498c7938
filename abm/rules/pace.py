"""How fast a fish swims, and when that next changes."""

import math

import numpy as np

from abm.rules.chance import Purpose, uniform
from abm.rules.jit import inlined, rule
from abm.rules.season import Fish
from abm.rules.world import Leg, World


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


@rule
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
    speed = fish.speed
    if fish.time < fish.slow_until:
        speed *= fish.slowed_to
        fish.timer = min(fish.timer, fish.slow_until)
    fish.pace = steady_pace(world, world.legs[fish.leg], fish.area_speed, speed)
    if fish.time < fish.holds_until:
        fish.pace = 0.0
        fish.timer = min(fish.timer, fish.holds_until)
    elif world.settings.smoothing < 1.0:
        fish.pace *= _stride(world, fish)
        fish.timer = min(fish.timer, math.floor(fish.time + 0.5) + 0.5)
    fish.timer = max(fish.timer, fish.time)
    fish.due = fish.time
