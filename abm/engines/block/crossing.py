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
    """One area as one stock finds it. Hazards are (day, stretch, fleet), by day or by km."""

    edges_km: Floats
    by_time: Floats
    by_km: Floats
    lethal: Floats  # the share of its meetings in which each fleet kills
    station_edges: NDArray[
        np.int64
    ]  # the edge at which each stands, in the order that they are met
    station_shares: Floats  # (station, day), at the day's start
    station_trends: Floats  # (station, day): the rise in that share through the day
    station_mortality: Floats


class Tally(NamedTuple):
    meetings: Floats  # (day, fleet)
    station_catch: Floats  # (day, station)


@_compiled
def _pass_stations(water: Water, tally: Tally, edge: int, time: float, fish: float) -> float:
    """Return the fish that survive any stations at this edge."""
    day = int(time)
    for station in range(len(water.station_edges) if day < water.station_shares.shape[1] else 0):
        if water.station_edges[station] == edge:
            share = water.station_shares[station, day]
            chance = min(1.0, max(0.0, share + water.station_trends[station, day] * (time - day)))
            tally.station_catch[day, station] += fish * chance
            fish *= 1.0 - chance * water.station_mortality[station]
    return fish


@_compiled
def _fish_stretch(hazards: Floats, lethal: Floats, free: Floats, fish: float, met: Floats) -> float:
    """Add each fleet's meetings to `met`, and return the fish that live.

    `free` is the share of them that each fleet has not yet caught today. Fleets act apart, so after
    the part t of the stretch the share alive is the product of each one's 1 − a + a exp(−hazard t),
    with a = lethal × free. Multiplying that out leaves exponentials, which integrate exactly.
    """
    for fleet in range(len(hazards)):
        if hazards[fleet] == 0:
            continue
        weights, rates = [fish * free[fleet] * hazards[fleet]], [hazards[fleet]]
        for other in range(len(hazards)):
            deadly = lethal[other] * free[other]
            if other != fleet and hazards[other] > 0 and deadly > 0:
                for term in range(len(weights)):
                    if deadly < 1:
                        weights.append(weights[term] * (1 - deadly))
                        rates.append(rates[term])
                    weights[term] *= deadly
                    rates[term] += hazards[other]
        for term in range(len(weights)):
            met[fleet] -= weights[term] * math.expm1(-rates[term]) / rates[term]
    for fleet in range(len(hazards)):
        deadly, missed = lethal[fleet] * free[fleet], math.exp(-hazards[fleet])
        living = 1 - deadly + deadly * missed
        fish *= living
        if deadly < 1:
            free[fleet] *= missed / living
    return fish


@_compiled
def _half_day(
    water: Water, tally: Tally, step: int, span_km: tuple[float, float], fish: float, free: Floats
) -> float:
    """Fish a block as it moves, and return what is left of it."""
    start_km, end_km = span_km
    day, pace, edges = step // 2, 2 * (end_km - start_km), water.edges_km
    stretch = int(np.searchsorted(edges[1:-1], start_km + _TOUCHING, side="right"))
    while True:
        low, high = max(edges[stretch], start_km), min(edges[stretch + 1], end_km)
        by_time, by_km = water.by_time[day, stretch], water.by_km[day, stretch]
        if by_time.any() or by_km.any():
            hazards = (by_time + pace * by_km) * ((high - low) / pace if pace else 0.5)
            fish = _fish_stretch(hazards, water.lethal, free, fish, tally.meetings[day])
        stretch += 1
        if pace == 0 or edges[stretch] > end_km + _TOUCHING:
            return fish
        arrived = edges[stretch] > end_km - _TOUCHING
        time = step / 2 + (0.5 if arrived else (edges[stretch] - start_km) / pace)
        fish = _pass_stations(water, tally, stretch, time, fish)
        if arrived:
            return fish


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
    for step in range(len(entering)):
        entering[step] = _pass_stations(water, tally, 0, step / 2, entering[step])
    remaining, length = entering[steps:].sum(), water.edges_km[-1]
    strides = ((1 - smoothing) / 2, smoothing, (1 - smoothing) / 2)
    fresh = np.ones(len(water.lethal))
    morning, afternoon = fresh.copy(), fresh.copy()
    for days in np.unique(transit):
        halves = 2 * days
        blocks = np.zeros((3, halves))  # at midnight, by stride and by half-sections behind it
        for day in range(steps // 2):
            joins = entering[2 * day : 2 * day + 2] * (transit[day] == days)
            if not (joins.any() or blocks.any()):
                continue
            today, blocks = blocks, np.zeros_like(blocks)
            today[2, 0] += joins[0]  # only fish at double stride cross a border at midnight
            for first in range(4):  # the morning's stride; the last is for those that enter at noon
                for place in range(halves if first < 3 else 1):
                    fish, noon = (
                        (today[first, place], place + first) if first < 3 else (joins[1], 0)
                    )
                    if fish == 0:
                        continue
                    morning[:] = fresh
                    if first < 3:
                        span = (length * place / halves, length * noon / halves)
                        fish = _half_day(water, tally, 2 * day, span, fish, morning)
                    if noon >= halves:
                        leaving[2 * day + 1] += fish
                        continue
                    for second in range(3):
                        if strides[second] > 0:
                            afternoon[:] = morning
                            span = (length * noon / halves, length * (noon + second) / halves)
                            part = fish * strides[second]
                            part = _half_day(water, tally, 2 * day + 1, span, part, afternoon)
                            if noon + second >= halves:
                                leaving[2 * day + 2] += part
                            else:
                                blocks[second, noon + second] += part
        remaining += blocks.sum()
    return leaving, remaining
