"""Tally the fish to which nothing happens, without following them.

Most fish meet no gear. On a route with no other risks, a bound on the hazard shows that at once.
This is a shortcut and not a rule: it gives what `swim` would, to the last bit, or it declines.
Fish are taken a shoal at a time, in short loops that the processor can run side by side.
"""

from dataclasses import dataclass

import numpy as np

from abm.rules.bundle import Bundle
from abm.rules.chance import Purpose, child, normals, uniform
from abm.rules.curves import quantiles
from abm.rules.jit import inlined, rule
from abm.rules.linking import linked
from abm.rules.outcomes import Fate
from abm.rules.pace import SLOWEST, free_pace
from abm.rules.records import Array
from abm.rules.season import Season, StationTally
from abm.rules.stations import chance_of, efficiency_at, in_units, is_working, luck_at
from abm.rules.traits import Traits, traits_from
from abm.rules.world import NONE, Landmark, Leg, Route, Station, Stock, World

SHOAL_SIZE = 256


@dataclass(frozen=True, eq=False)
class Shoal(Bundle):
    """Scratch arrays, with a place for each fish."""

    keys: Array
    bits: Array
    scores: Array  # (trait, place)
    routes: Array
    speeds: Array
    catchabilities: Array
    times: Array  # (leg, place)
    spans: Array  # the days that a leg takes
    margins: Array
    indices: Array
    quiet: Array  # the places of the fish that have passed each test so far
    working: Array  # (leg, place): whether the station at its end works as the fish passes
    units: Array  # (leg, place): its chance there
    missed: Array
    done: Array
    left: Array


def new_shoal(world: World) -> Shoal:
    legs = (world.routes["stop_leg"] - world.routes["first_leg"]).max()
    return Shoal(
        keys=np.empty(SHOAL_SIZE, np.uint64),
        bits=np.empty(SHOAL_SIZE, np.uint64),
        scores=np.empty((3, SHOAL_SIZE)),
        routes=np.empty(SHOAL_SIZE, np.uint32),
        speeds=np.empty(SHOAL_SIZE),
        catchabilities=np.empty(SHOAL_SIZE),
        times=np.empty((legs + 1, SHOAL_SIZE)),
        spans=np.empty(SHOAL_SIZE),
        margins=np.empty(SHOAL_SIZE),
        indices=np.empty(SHOAL_SIZE, np.uint32),
        quiet=np.empty(SHOAL_SIZE, np.uint32),
        working=np.empty((legs, SHOAL_SIZE), bool),
        units=np.empty((legs, SHOAL_SIZE), np.int64),
        missed=np.empty(SHOAL_SIZE, bool),
        done=np.empty(SHOAL_SIZE, bool),
        left=np.empty(SHOAL_SIZE, np.uint32),
    )


@linked
def _finish_drawing(
    world: World, season: Season, shoal: Shoal, stock: int, start: int, stop: int
) -> None:
    for place in range(start, stop):
        scores = (shoal.scores[0, place], shoal.scores[1, place], shoal.scores[2, place])
        traits = traits_from(world, season, stock, place, shoal.keys[place], scores)
        shoal.routes[place], shoal.speeds[place] = traits.route, traits.speed
        shoal.catchabilities[place], shoal.times[0, place] = traits.catchability, traits.arrival


@rule
def _draw_shoal(
    world: World, season: Season, shoal: Shoal, stock: int, first: int, size: int
) -> None:
    """Do what `draw_traits` does, a step at a time for the whole shoal."""
    keys, scores, settings, of_run = (
        shoal.keys[:size],
        shoal.scores,
        world.settings,
        season.runs[stock].key,
    )
    for place in range(size):
        keys[place], scores[1, place], scores[2, place] = child(of_run, first + place), 0.0, 0.0
    normals(keys, Purpose.ARRIVAL, shoal.bits, scores[0])
    if world.curves[settings.speed_curve].varies:
        normals(keys, Purpose.SPEED, shoal.bits, scores[1])
    if world.curves[settings.catchability_curve].varies:
        normals(keys, Purpose.CATCHABILITY, shoal.bits, scores[2])
    run: Stock = world.stocks[stock]
    arrivals, speeds, routes, days = shoal.times[0], shoal.speeds, shoal.routes, settings.days
    if run.plain:
        quantiles(world, settings.speed_curve, scores[1], shoal.indices, speeds[:size])
        quantiles(
            world,
            settings.catchability_curve,
            scores[2],
            shoal.indices,
            shoal.catchabilities[:size],
        )
        peak, sd_days, shift, route = (
            run.peak,
            run.sd_days,
            season.cursor.shift_days,
            run.first_route,
        )
        outside = 0
        for place in range(size):
            arrival = arrivals[place] = peak + sd_days * scores[0, place] + shift
            speeds[place], routes[place] = max(speeds[place], SLOWEST), route
            outside += (arrival < 0.0) | (arrival >= days)
        for place in range(size if outside else 0):
            if not 0.0 <= arrivals[place] < days:
                _finish_drawing(world, season, shoal, stock, place, place + 1)
    else:
        _finish_drawing(world, season, shoal, stock, 0, size)


@inlined
def traits_at(shoal: Shoal, place: int, first: int) -> Traits:
    scores = (shoal.scores[0, place], shoal.scores[1, place], shoal.scores[2, place])
    key, route, arrival = shoal.keys[place], shoal.routes[place], shoal.times[0, place]
    speed, catchability = shoal.speeds[place], shoal.catchabilities[place]
    return Traits(key, first + place, route, arrival, speed, catchability, scores)


@rule
def _time_legs(world: World, shoal: Shoal, route: Route, size: int) -> None:
    """Work out when each fish would start each leg of the route, and finish the last."""
    times, speeds, spans, last = shoal.times, shoal.speeds, shoal.spans, (-1.0, 0.0, 0.0, False)
    for number in range(route.stop_leg - route.first_leg):
        leg: Leg = world.legs[route.first_leg + number]
        km, speed, least = leg.end_km - leg.start_km, leg.speed_km_per_day, leg.least_speed
        before, after, resident = times[number], times[number + 1], leg.resident
        if (km, speed, least, resident) != last:  # an area's cells are alike, and division is slow
            last = (km, speed, least, resident)
            for place in range(size):
                spans[place] = km / free_pace(speed, speeds[place], least, resident)
        for place in range(size):
            after[place] = before[place] + spans[place]


@inlined
def _borne_by(most_hazard: Array, last: float, time: float) -> float:
    day = np.uint32(min(time, last))
    before = most_hazard[day]
    return before + (most_hazard[day + np.uint32(1)] - before) * (time - day)


@rule
def _pick_quiet(world: World, shoal: Shoal, index: int, size: int) -> int:
    """List the fish on this route that are sure to finish it and meet no gear; count them."""
    route: Route = world.routes[index]
    times, count = shoal.times, 0
    starts, stops = (
        times[route.first_fished - route.first_leg],
        times[route.stop_fished - route.first_leg],
    )
    ends = times[route.stop_leg - route.first_leg]
    margins, most, last = (
        shoal.margins,
        world.most_hazard[route.hazard_row],
        world.settings.days - 0.5,
    )
    keys, catchabilities, routes, quiet = (
        shoal.keys,
        shoal.catchabilities,
        shoal.routes,
        shoal.quiet,
    )
    for place in range(size):
        luck = uniform(keys[place], Purpose.THRESHOLD, 0)
        margins[place] = luck + luck * luck / 2 - 1e-9  # below its threshold, −ln(1 − luck)
    winter = world.settings.ends
    for place in range(size):
        hazard = _borne_by(most, last, stops[place]) - _borne_by(most, last, starts[place])
        clear = margins[place] > catchabilities[place] * hazard
        quiet[count] = place
        count += clear & (ends[place] < winter) & (routes[place] == index)
    return count


@rule
def _pass_station(
    world: World, season: Season, shoal: Shoal, index: int, leg: int, size: int
) -> None:
    """Note each fish's chance at the station that ends a leg, and whether it is still missed."""
    station: Station = world.stations[index]
    trend, midway, label = station.trend_per_day, station.midway, station.label
    times, working, units = shoal.times[leg + 1], shoal.working[leg], shoal.units[leg]
    todays, missed, last = shoal.spans, shoal.missed, float(world.settings.days)
    for place in range(size):
        time = min(times[place], last)  # only a fish that is not listed can be later
        working[place] = is_working(world, index, time)
        todays[place] = efficiency_at(world, season, index, time)
    keys, catchabilities = shoal.keys, shoal.catchabilities
    for place in range(size):
        chance = chance_of(todays[place], trend, times[place] - midway, catchabilities[place])
        missed[place] &= (luck_at(label, keys[place]) >= chance) | (not working[place])
        units[place] = in_units(chance)


@linked
def _pass_stations(
    world: World, season: Season, shoal: Shoal, route: Route, size: int, listed: int
) -> int:
    """Tally the listed fish that every station misses, and strike the others off."""
    missed, quiet, count = shoal.missed, shoal.quiet, 0
    for place in range(size):
        missed[place] = False
    for row in range(listed):
        missed[quiet[row]] = True
    for number in range(route.last_station + 1):
        leg: Leg = world.legs[route.first_leg + number]
        if leg.ends_at == Landmark.STATION.value:
            _pass_station(world, season, shoal, leg.landmark, number, size)
    for place in range(size):
        quiet[count] = place
        count += missed[place]
    for number in range(route.last_station + 1):
        leg = world.legs[route.first_leg + number]
        if leg.ends_at == Landmark.STATION.value:
            working, units, exposed, chance = shoal.working[number], shoal.units[number], 0, 0
            for place in range(size):
                counts = missed[place] & working[place]
                exposed, chance = exposed + counts, chance + units[place] * counts
            tally: StationTally = season.stations[season.cursor.row, leg.landmark]
            tally.passed += count
            tally.exposed += exposed
            tally.chance += chance * (world.stations[leg.landmark].capacity == np.inf)
    return count


@inlined
def _count_days(counts: Array, times: Array, quiet: Array, listed: int) -> None:
    for row in range(listed):
        counts[np.uint32(times[quiet[row]])] += 1


@rule
def _tally(
    world: World, season: Season, shoal: Shoal, stock: int, route: Route, listed: int
) -> None:
    quiet, legs = shoal.quiet, route.stop_leg - route.first_leg
    for number in range(legs):
        leg: Leg = world.legs[route.first_leg + number]
        if leg.begins_area:
            entries = season.daily_entries[season.cursor.daily_row, :, leg.area, stock]
            _count_days(entries, shoal.times[number], quiet, listed)
    escapement = season.daily_escapement[season.cursor.daily_row, :, stock]
    _count_days(escapement, shoal.times[legs], quiet, listed)
    done = shoal.done
    for row in range(listed):
        done[quiet[row]] = True
    season.fates[season.cursor.row, stock, Fate.ESCAPED.value] += listed


@linked
def sift(world: World, season: Season, shoal: Shoal, stock: int, first: int, size: int) -> int:
    """Draw a shoal and tally its quiet fish. List the rest in `shoal.left`, and count them."""
    for place in range(size):
        shoal.done[place] = False
    run = world.stocks[stock]
    _draw_shoal(world, season, shoal, stock, first, size)
    if run.quiet and not (season.cursor.keeps_events or world.behaviour.on_entering):
        for index in range(run.first_route, run.stop_route):
            route: Route = world.routes[index]
            _time_legs(world, shoal, route, size)
            listed = _pick_quiet(world, shoal, index, size)
            if route.last_station != NONE:
                listed = _pass_stations(world, season, shoal, route, size, listed)
            _tally(world, season, shoal, stock, route, listed)
    left = 0
    for place in range(size):
        shoal.left[left] = place
        left += not shoal.done[place]
    return left
