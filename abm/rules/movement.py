"""Swim a fish from one stop to the next."""

import math
from enum import IntEnum

import numpy as np

from abm.rules.endings import end_journey
from abm.rules.hazard import hazard_between, note_exposure, run_gauntlet
from abm.rules.jit import inlined, rule
from abm.rules.ledger import track
from abm.rules.linking import linked
from abm.rules.outcomes import Fate
from abm.rules.pace import free_pace, set_pace
from abm.rules.passage import enter_area
from abm.rules.season import Fish, Season
from abm.rules.setbacks import risk_fallback, turn_back, wait_or_give_up
from abm.rules.world import NONE, Landmark, Leg, World


class Stop(IntEnum):
    """Why `swim` returned, and so which rule the driver must apply next."""

    WAITING = 0  # nothing more happens before `until`
    GEAR = 1  # `meet_gear`
    STATION = 2  # `pass_station`
    LINE = 3  # `cross_line`
    PASS = 4  # `face_pass`
    ENDED = 5
    BARRIER = 6  # none: it only lets the driver make room for more events


@inlined
def _leaving_time(world: World, fish: Fish, leg: Leg) -> float:
    if fish.km >= leg.end_km:
        return fish.time
    leaves = fish.time + (leg.end_km - fish.km) / fish.pace
    if world.settings.whole_days and leaves < world.settings.days + 1:
        # Blocks cross borders at noon or midnight exactly: rounding must not change the day.
        half_day = math.floor(2 * leaves + 0.5) / 2
        return half_day if abs(leaves - half_day) < 1e-9 else leaves
    return leaves


@inlined
def _glide(world: World, season: Season, fish: Fish, until: float) -> None:
    """Take an untroubled fish over the legs on which nothing happens to it.

    This is only for speed. It does the same arithmetic as `swim`, which takes over where it stops.
    """
    index, time, km, pace, threshold = fish.leg, fish.time, fish.km, fish.pace, fish.threshold
    troubled = fish.crossing != NONE or time < max(fish.holds_until, fish.slow_until)
    troubled |= fish.setbacks > 0 or time < fish.waits_until
    troubled |= fish.haste != 1.0 or world.behaviour.on_entering != 0
    if troubled or season.cursor.keeps_events or not world.legs[index].glides:
        return
    limit, catchability = min(fish.timer, until), fish.most_catchable * fish.catchability_factor
    entries = season.daily_entries[season.cursor.daily_row]
    leg: Leg = world.legs[index]
    while leg.glides:
        leaves = time + (leg.end_km - km) / pace
        if not leaves < limit:
            break
        if leg.fished:
            borne = catchability * hazard_between(world, leg.cell, pace, time, leaves)
            if borne > threshold or leg.area == fish.caught_area:
                break
            threshold -= borne
            if world.settings.counts_exposure:
                note_exposure(world, season, fish, leg.cell, time, leaves)
        index, time, km = index + 1, leaves, leg.end_km
        leg = world.legs[index]
        entries[np.uint32(time), leg.area, fish.stock] += leg.begins_area
        fish.area_speed = leg.speed_km_per_day
        pace = free_pace(leg.speed_km_per_day, fish.speed, leg.least_speed, leg.resident)
    fish.leg, fish.time, fish.km, fish.pace, fish.threshold = index, time, km, pace, threshold


@linked
def _drop(world: World, season: Season, fish: Fish, until: float) -> int:
    """Take a fish that is dropping back to its next stop. Return a `Stop`, or NONE to go on."""
    lands = fish.leg == fish.lands_in
    goal = fish.lands_at_km if lands else world.legs[fish.leg].start_km
    arrives = fish.time + (goal - fish.km) / fish.pace
    time = min(arrives, fish.timer)
    km = goal if time == arrives else max(fish.km + fish.pace * (time - fish.time), goal)
    if fish.crossing > world.routes[fish.route].first_crossing:
        behind = world.crossings[fish.crossing - 1].km
        if behind > km:
            fish.due = min(fish.time + (behind - fish.km) / fish.pace, time)
            return Stop.LINE.value if fish.due < until else Stop.WAITING.value
    fish.due = time
    if time >= until:
        return Stop.WAITING.value
    fish.time, fish.km = time, km
    if fish.crossing != NONE:
        track(world, season, fish)
    if time == arrives and lands:
        wait_or_give_up(world, season, fish, Fate.FELL_BACK)
    elif time == arrives:
        fish.leg -= 1
    elif time >= min(fish.dies_at, world.settings.ends):
        end_journey(world, season, fish, Fate.EN_ROUTE)
    else:
        set_pace(world, fish)
    return NONE


@linked
def swim(world: World, season: Season, fish: Fish, until: float) -> int:
    """Move the fish to its next stop, if that comes before `until`, and return a `Stop` value.

    A fish is only ever moved to a stop, never to `until`. So its path is the same to the last bit
    whether a driver asks once or every day. A receiver line is reported without moving the fish,
    so that adding one changes nothing else.
    """
    while fish.fate == NONE:
        if fish.drop_pace:
            stop = _drop(world, season, fish, until)
            if stop != NONE:
                return stop
            continue
        _glide(world, season, fish, until)
        leg: Leg = world.legs[fish.leg]
        leaves = _leaving_time(world, fish, leg)
        time, borne, spell = min(leaves, fish.timer), 0.0, NONE
        if leg.fished:
            borne, time, spell = run_gauntlet(world, fish, leg, time)
        completes_leg = spell == NONE and leaves <= fish.timer
        km = leg.end_km
        if not completes_leg:
            km = min(fish.km + fish.pace * (time - fish.time), km)

        if fish.crossing != NONE and world.crossings[fish.crossing].km <= km:
            ahead = world.crossings[fish.crossing].km - fish.km
            fish.due = min(fish.time + ahead / fish.pace, time)
            return Stop.LINE.value if fish.due < until else Stop.WAITING.value
        fish.due = time
        if time >= until:
            return Stop.WAITING.value

        if leg.fished and world.settings.counts_exposure:
            note_exposure(world, season, fish, leg.cell, fish.time, time)
        fish.time, fish.km = time, km
        fish.threshold -= borne
        if fish.crossing != NONE:
            track(world, season, fish)
        if spell != NONE:
            fish.spell = spell
            return Stop.GEAR.value
        landmark = leg.ends_at if completes_leg else NONE
        out_of_time = not completes_leg and time >= min(fish.dies_at, world.settings.ends)
        if out_of_time or landmark == Landmark.END.value:
            end_journey(world, season, fish, Fate.ESCAPED if completes_leg else Fate.EN_ROUTE)
        elif not completes_leg:
            set_pace(world, fish)
        else:
            fish.leg += 1
            if landmark == Landmark.NEXT_AREA.value:
                enter_area(world, season, fish)
            elif landmark == Landmark.STATION.value:
                return Stop.STATION.value
            elif landmark == Landmark.PASS.value:
                return Stop.PASS.value
            elif landmark == Landmark.BARRIER.value:
                risk_fallback(world, season, fish, leg.landmark, fish.leg - 1)
                return Stop.BARRIER.value
            elif landmark == Landmark.TURN.value:
                turn_back(world, season, fish, leg.landmark)
    return Stop.ENDED.value


@rule
def catch_up(world: World, season: Season, fish: Fish, time: float) -> None:
    """Make a stop at `time`, so that a change to the fish takes effect from then on.

    The driver must already have dealt with every stop before `time`.
    """
    if fish.time < time:
        fish.timer = time
        swim(world, season, fish, math.nextafter(time, math.inf))
