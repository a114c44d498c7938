"""Take a season's blocks through one area, half a day at a time.

A block that needs T days moves through 2T half-sections, and meets an elemental exposure in each.
Smoothing acts at noon: of each block, a part rests for a day and a like part covers two days' swim,
which puts them in the blocks behind and ahead.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

Function = TypeVar("Function", bound=Callable[..., Any])

_TOUCHING = 1e-9  # km


def _compiled(function: Function) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles afresh
        compiled.enable_caching()
    return cast(Function, compiled)


class Water(NamedTuple):
    """One area as one stock finds it. Hazards are (day, stretch), for each day or each km."""

    edges_km: Floats
    by_time: Floats
    by_km: Floats
    lethal_by_time: Floats
    lethal_by_km: Floats
    net_edge: int  # the edge at which the test net stands, or −1
    net_opens: float
    net_closes: float
    net_share: float  # at time 0, rising by `net_trend` a day
    net_trend: float
    net_mortality: float


class Tally(NamedTuple):
    """`fish_days` times a fleet's hazard by time, plus `fish_km` times by km, is what it meets."""

    fish_days: Floats
    fish_km: Floats
    net_catch: Floats


@_compiled
def _pass_net(water: Water, tally: Tally, time: float, fish: float) -> float:
    """Return the share that survives the test net."""
    if not water.net_opens <= time < water.net_closes:
        return 1.0
    chance = min(1.0, water.net_share + water.net_trend * time)
    tally.net_catch[int(time)] += fish * chance
    return 1.0 - chance * water.net_mortality


@_compiled
def _half_day(
    water: Water, tally: Tally, step: int, start_km: float, end_km: float, fish: tuple[float, float]
) -> tuple[float, float]:
    """Fish a block as it moves. `fish` is those not yet caught here today, and those released."""
    free, safe = fish
    day, pace, edges = step // 2, 2 * (end_km - start_km), water.edges_km
    stretch = int(np.searchsorted(edges[1:-1], start_km + _TOUCHING, side="right"))
    while True:
        low, high = max(edges[stretch], start_km), min(edges[stretch + 1], end_km)
        hazard = water.by_time[day, stretch] + pace * water.by_km[day, stretch]
        if hazard > 0:
            met = free * -math.expm1(-hazard * ((high - low) / pace if pace else 0.5))
            lethal = water.lethal_by_time[day, stretch] + pace * water.lethal_by_km[day, stretch]
            tally.fish_days[day, stretch] += met / hazard
            tally.fish_km[day, stretch] += met / hazard * pace
            free, safe = free - met, safe + met * (1 - lethal / hazard)
        stretch += 1
        if pace == 0 or edges[stretch] > end_km + _TOUCHING:
            return free, safe
        arrived = edges[stretch] > end_km - _TOUCHING
        if stretch == water.net_edge:
            time = step / 2 + (0.5 if arrived else (edges[stretch] - start_km) / pace)
            surviving = _pass_net(water, tally, time, free + safe)
            free, safe = free * surviving, safe * surviving
        if arrived:
            return free, safe


@_compiled
def cross(
    water: Water,
    tally: Tally,
    entering: Floats,
    transit: NDArray[np.int64],
    smoothing: float,
    steps: int,
) -> tuple[Floats, float]:
    """Return the fish that leave at each half day, and those still there after `steps` of them.

    `entering` is by half day, from midnight, and `transit` is the whole days for each entry day.
    """
    entering, leaving = entering.copy(), np.zeros_like(entering)
    if water.net_edge == 0:
        for step in range(len(entering)):
            entering[step] *= _pass_net(water, tally, step / 2, entering[step])
    remaining, length = entering[steps:].sum(), water.edges_km[-1]
    strides = ((1 - smoothing) / 2, smoothing, (1 - smoothing) / 2)
    for days in np.unique(transit):
        halves = 2 * days
        free, safe = np.zeros((2, 3, halves + 2))  # by stride, and by half-sections behind it
        furthest = -1
        for step in range(steps):
            joining = entering[step] if transit[step // 2] == days else 0.0
            furthest = max(furthest, 0) if joining else furthest
            if furthest < 0:
                continue
            # Only fish at double stride cross a border at midnight.
            free[2, 0] += joining
            for place in range(furthest + 1):
                if step % 2:
                    for group in (free, safe):
                        block = group[0, place] + group[1, place] + group[2, place]
                        for stride in range(3):
                            group[stride, place] = block * strides[stride]
                else:
                    for stride in range(3):
                        free[stride, place] += safe[stride, place]
                        safe[stride, place] = 0.0
            for stride in range(3):
                for place in range(furthest, -1, -1):
                    fish = (free[stride, place], safe[stride, place])
                    if fish[0] + fish[1] > 0:
                        free[stride, place] = safe[stride, place] = 0.0
                        onward = place + stride
                        span = (length * place / halves, length * onward / halves)
                        fish = _half_day(water, tally, step, span[0], span[1], fish)
                        if onward >= halves:
                            leaving[step + 1] += fish[0] + fish[1]
                        else:
                            free[stride, onward], safe[stride, onward] = fish
            furthest = min(furthest + 2, halves - 1)
        remaining += free.sum() + safe.sum()
    return leaving, remaining
