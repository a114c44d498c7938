"""Give a station its one chance at a passing fish."""

import math

import numpy as np

from abm.rules.behaviour import prompt
from abm.rules.capture import land
from abm.rules.chance import Key, Purpose, afresh, uniform
from abm.rules.jit import inlined
from abm.rules.ledger import day_of, log
from abm.rules.linking import linked
from abm.rules.outcomes import Happening
from abm.rules.season import CHANCE_UNIT, Fish, Season, StationTally, Tag
from abm.rules.tags import crew_today, tags_on
from abm.rules.traits import catchability_in, selectivity
from abm.rules.world import NONE, Station, World


@inlined
def in_units(chance: float) -> int:
    return int(chance / CHANCE_UNIT + 0.5)


@inlined
def is_working(world: World, index: int, time: float) -> bool:
    span = world.work_at_midnight[index, np.uint32(time)]
    while world.work[span].end <= time:
        span = np.uint32(span + 1)
    return world.work[span].start <= time


@inlined
def efficiency_at(world: World, season: Season, index: int, time: float) -> float:
    return season.efficiency[index, np.uint32(min(time, world.settings.days - 0.5))]


@inlined
def chance_of(efficiency: float, trend: float, days_on: float, catchability: float) -> float:
    """Return a station's chance of catching a fish if it is working, before any saturation."""
    return min(1.0, max(efficiency * (1 + trend * days_on), 0.0) * catchability)


@inlined
def luck_at(label: int, key: Key) -> float:
    """Return a draw that is below a station's chance if it catches the fish."""
    return uniform(key, Purpose.STATION, label)


@inlined
def station_reached(world: World, fish: Fish) -> int:
    return world.legs[fish.leg - 1].landmark


@inlined
def _odds(world: World, season: Season, fish: Fish, index: int) -> tuple[float, float]:
    """Return the fish's chance at a working station before any saturation, and its luck."""
    station: Station = world.stations[index]
    own = catchability_in(world, fish, world.fleets[station.fleet].gear_label)
    own = own * fish.catchability_factor * (station.after_capture if fish.captures else 1.0)
    own *= selectivity(world, fish, station.fleet)
    today = efficiency_at(world, season, index, fish.time)
    chance = chance_of(today, station.trend_per_day, fish.time - station.midway, own)
    return chance, luck_at(station.label, afresh(fish.key, fish.setbacks))


@inlined
def takes_turns(world: World, index: int) -> bool:
    """Return whether what a station does to one fish depends on those that it caught before."""
    station: Station = world.stations[index]
    return world.fleets[station.fleet].tags or station.capacity < math.inf


@linked
def must_wait(world: World, season: Season, fish: Fish) -> bool:
    """Return whether the fish's passage of the station that it has reached could affect others."""
    index = station_reached(world, fish)
    if not takes_turns(world, index):
        return False
    chance, luck = _odds(world, season, fish, index)
    return luck < chance and is_working(world, index, fish.time)


@linked
def pass_station(world: World, season: Season, fish: Fish) -> bool:
    """Give the station that the fish has reached its chance, and return whether it was caught."""
    index, cursor, day = station_reached(world, fish), season.cursor, day_of(world, fish)
    station: Station = world.stations[index]
    if index == world.settings.test_net:
        log(world, season, fish, Happening.PASSED_TEST_NET, NONE)
    else:
        log(world, season, fish, Happening.PASSED_STATION, station.fleet)
    chance, luck = _odds(world, season, fish, index)
    working = is_working(world, index, fish.time)
    caught, is_new = (luck < chance) & working, fish.leg > fish.furthest
    leg = fish.leg - 1
    if caught and world.behaviour.at_gear and not station.counts_only:
        caught = prompt(world, season, fish, world.behaviour.at_gear, station.fleet, leg)
    if station.capacity < math.inf:
        # Only the fish that it might catch come in the order of time, so they stand for the rest.
        room = 0.0
        if caught:
            crew = crew_today(world, season, station.fleet, day)
            room = max(0.0, 1.0 - crew.caught_today / station.capacity)
            caught = luck < chance * room
            crew.caught_today += caught
        chance = room

    tally: StationTally = season.stations[cursor.row, index]
    units = in_units(chance) * working
    tally.passed += is_new
    tally.exposed += working
    tally.chance += units
    if fish.tag != NONE:
        tag: Tag = season.tags[fish.tag]
        tally.tagged_exposed += working
        tally.tagged_chance += units
        tally.floy_shed += (1 + tag.double - tags_on(tag, fish.time)) * working
    if caught and station.counts_only:
        season.fleets[cursor.row, station.fleet].counted += 1
        season.daily_counted[cursor.daily_row, day, station.fleet] += 1
        log(world, season, fish, Happening.COUNTED, station.fleet)
        return False
    if caught:
        if station.fleet == world.settings.recapturer:
            season.period_catch[cursor.row, world.periods[1, day]] += 1
        land(world, season, fish, station.fleet, leg)
    return caught
