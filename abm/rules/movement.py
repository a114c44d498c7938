"""Swim a fish from one stop to the next."""

import math
from enum import IntEnum

from abm.rules.hazard import note_exposure, run_gauntlet
from abm.rules.jit import rule
from abm.rules.ledger import track
from abm.rules.pace import set_pace
from abm.rules.passage import end_journey, enter_area
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, Landmark, Leg, World


class Stop(IntEnum):
    """Why `swim` returned, and so which rule the driver must apply next."""

    WAITING = 0  # nothing more happens before `until`
    GEAR = 1  # `meet_gear`
    TEST_NET = 2  # `pass_test_net`
    LINE = 3  # `cross_line`
    PASS = 4  # `face_pass`
    ENDED = 5


@rule
def _leaving_time(world: World, fish: Fish, leg: Leg) -> float:
    if fish.km >= leg.end_km:
        return fish.time
    leaves = fish.time + (leg.end_km - fish.km) / fish.pace
    if world.settings.whole_days and leaves < world.settings.days + 1:
        # Blocks cross borders at noon or midnight exactly: rounding must not change the day.
        half_day = math.floor(2 * leaves + 0.5) / 2
        return half_day if abs(leaves - half_day) < 1e-9 else leaves
    return leaves


@rule
def swim(world: World, season: Season, fish: Fish, until: float) -> Stop:
    """Move the fish to its next stop, if that comes before `until`.

    A fish is only ever moved to a stop, never to `until`. So its path is the same to the last bit
    whether a driver asks once or every day. A receiver line is reported without moving the fish,
    so that adding one changes nothing else.
    """
    while fish.fate == NONE:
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
            return Stop.LINE if fish.due < until else Stop.WAITING
        fish.due = time
        if time >= until:
            return Stop.WAITING

        if leg.fished and world.settings.counts_exposure:
            note_exposure(world, season, fish, leg.cell, time)
        fish.time, fish.km = time, km
        fish.threshold -= borne
        if fish.crossing != NONE:
            track(world, season, fish)
        if spell != NONE:
            fish.spell = spell
            return Stop.GEAR
        landmark = leg.ends_at if completes_leg else NONE
        out_of_time = not completes_leg and time >= min(fish.dies_at, world.settings.ends)
        if out_of_time or landmark == Landmark.END.value:
            end_journey(world, season, fish, completes_leg)
        elif not completes_leg:
            set_pace(world, fish)
        else:
            fish.leg += 1
            if landmark == Landmark.NEXT_AREA.value:
                enter_area(world, season, fish)
            elif landmark == Landmark.TEST_NET.value:
                return Stop.TEST_NET
            elif landmark == Landmark.PASS.value:
                return Stop.PASS
    return Stop.ENDED


@rule
def catch_up(world: World, season: Season, fish: Fish, time: float) -> None:
    """Make a stop at `time`, so that a change to the fish takes effect from then on.

    The driver must already have dealt with every stop before `time`.
    """
    if fish.time < time:
        fish.timer = time
        swim(world, season, fish, math.nextafter(time, math.inf))
