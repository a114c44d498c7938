"""Swim a fish from one stop to the next.

A fish bears hazard until it has used up an Exp(1) threshold, and there it meets gear. The hazard
comes from cumulative tables, so a stretch costs the same however many days it takes.
"""

import math
from enum import IntEnum

from abm.rules.jit import rule
from abm.rules.ledger import enter_area, finish
from abm.rules.season import Fate, Fish, Season
from abm.rules.world import NONE, Leg, Spell, World


class Stop(IntEnum):
    """Why `swim` returned, and so which rule the driver must apply next."""

    WAITING = 0  # nothing more happens before `until`
    GEAR = 1  # `meet_gear`
    TEST_NET = 2  # `pass_test_net`
    LINE = 3  # `cross_line`
    ENDED = 4


@rule
def steady_pace(world: World, leg: Leg, speed: float) -> float:
    """Return the km a day of a fish with this speed multiplier.

    With block movement, that is the pace which crosses the area in whole days, at least one.
    """
    km_per_day = leg.speed_km_per_day * speed
    if world.settings.whole_days:
        return leg.area_km / max(1, math.floor(leg.area_km / km_per_day + 0.5))
    return km_per_day


@rule
def pace_of(world: World, fish: Fish) -> float:
    """Return the km a day at which the fish is swimming now."""
    if fish.time < fish.holds_until:
        return 0.0
    speed = fish.speed * fish.slowed_to if fish.time < fish.slow_until else fish.speed
    return steady_pace(world, world.legs[fish.leg], speed) if speed > 0.0 else 0.0


@rule
def set_timer(world: World, fish: Fish) -> None:
    """Set the fish's timer to the next moment at which its state changes of itself."""
    fish.timer = min(fish.dies_at, float(world.settings.days))
    if fish.time < fish.holds_until:
        fish.timer = min(fish.timer, fish.holds_until)
    elif fish.time < fish.slow_until:
        fish.timer = min(fish.timer, fish.slow_until)
    fish.due = fish.time


@rule
def _spell_at(world: World, cell: int, time: float) -> int:
    index = world.spell_at_midnight[cell, int(time)]
    while world.spells[index].end <= time:
        index += 1
    return index


@rule
def _accumulated(spell: Spell, time: float) -> float:
    return spell.accumulated + spell.hazard * (time - spell.start)


@rule
def _run_gauntlet(world: World, fish: Fish, leg: Leg, end: float) -> tuple[float, float, int]:
    """Return the hazard borne up to `end`, and the time and spell of any meeting with gear."""
    begin = max(fish.time, fish.safe_until) if leg.area == fish.caught_area else fish.time
    if begin >= end:
        return 0.0, end, NONE
    index = _spell_at(world, leg.cell, begin)
    before = _accumulated(world.spells[index], begin)
    after = _accumulated(world.spells[_spell_at(world, leg.cell, end)], end)
    catchability = fish.most_catchable * fish.catchability_factor
    borne = catchability * (after - before)
    if borne <= fish.threshold:
        return borne, end, NONE
    target = min(before + fish.threshold / catchability, math.nextafter(after, 0.0))
    while world.spells[index + 1].accumulated <= target:
        index += 1
    spell: Spell = world.spells[index]
    meeting = spell.start + (target - spell.accumulated) / spell.hazard
    return fish.threshold, min(max(meeting, begin), end), index


@rule
def _stop_short(world: World, season: Season, fish: Fish, fate: Fate) -> None:
    """End the fish's season. One that is dying of a capture dies now at the latest."""
    finish(world, season, fish, fate if fish.doomed_by == NONE else Fate.DIED_AFTER_RELEASE)


@rule
def swim(world: World, season: Season, fish: Fish, until: float) -> Stop:
    """Move the fish to its next stop, if that comes before `until`.

    A fish is only ever moved to a stop, never to `until`. So its path is the same to the last bit
    whether a driver asks once or every day. A receiver line is reported without moving the fish,
    so that adding one changes nothing else.
    """
    while fish.fate == NONE:
        leg: Leg = world.legs[fish.leg]
        pace = pace_of(world, fish)
        leaves = fish.time + (leg.end_km - fish.km) / pace if pace > 0.0 else math.inf
        time, borne, spell = min(leaves, fish.timer), 0.0, NONE
        if leg.fished:
            borne, time, spell = _run_gauntlet(world, fish, leg, time)
        completes_leg = spell == NONE and leaves <= fish.timer
        km = leg.end_km if completes_leg else min(fish.km + pace * (time - fish.time), leg.end_km)

        if fish.crossing != NONE and world.crossings[fish.crossing].km <= km:
            ahead = world.crossings[fish.crossing].km - fish.km
            fish.due = min(fish.time + ahead / pace, time)
            return Stop.LINE if fish.due < until else Stop.WAITING
        fish.due = time
        if time >= until:
            return Stop.WAITING

        fish.time, fish.km = time, km
        fish.threshold -= borne
        if spell != NONE:
            fish.spell = spell
            return Stop.GEAR
        if not completes_leg:
            if time >= min(fish.dies_at, world.settings.days):
                _stop_short(world, season, fish, Fate.EN_ROUTE)
            set_timer(world, fish)
        elif leg.ends_route:
            _stop_short(world, season, fish, Fate.ESCAPED)
        else:
            fish.leg += 1
            if leg.ends_area:
                enter_area(world, season, fish)
            elif leg.ends_at_net:
                return Stop.TEST_NET
    return Stop.ENDED


@rule
def catch_up(world: World, season: Season, fish: Fish, time: float) -> None:
    """Make a stop at `time`, so that a change to the fish takes effect from then on.

    The driver must already have dealt with every stop before `time`.
    """
    if fish.time < time:
        fish.timer = time
        swim(world, season, fish, math.nextafter(time, math.inf))
