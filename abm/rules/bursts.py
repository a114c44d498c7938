"""Send out each burst of a transmitter that is near a line, and see which receivers it reaches.

A transmitter is a renewal process: a burst, then a uniform random delay. Listening changes nothing
for the fish, so it is done once the season's tracks are known.
"""

import math
from dataclasses import dataclass
from typing import Any

from abm.rules.bundle import Bundle
from abm.rules.chance import Key, Purpose, child, normal, uniform
from abm.rules.curves import carried, draw, quantile
from abm.rules.jit import rule
from abm.rules.receivers import is_deaf
from abm.rules.records import Array
from abm.rules.season import Fix, Season, Tag
from abm.rules.world import NONE, World


class Site:
    line: int
    width_m: float
    reach_m: float  # of the range curve
    widest: float  # the most that noise and the day multiply the range by
    offset_m: float  # of the receiver furthest along the river from the line
    bursts: int  # counts on past the end of the array


class Unit:
    across_m: float
    along_m: float
    first_gap: int
    stop_gap: int


class Noise:
    start: float
    end: float
    range_factor: float


class Burst:
    """A burst that reached a receiver, where it may yet collide with another."""

    time: float
    tag: int
    unit: int


@dataclass(frozen=True, eq=False)
class Listening(Bundle):
    """One line in one season."""

    site: Any  # a Site
    units: Array
    curve: Array  # the chance of hearing a burst, at even steps from 0 to `reach_m`
    daily_range: Array
    noise: Array
    fixes: Array  # by tag, then by time
    bursts: Array


@rule
def _interval(world: World, key: Key, count: int) -> float:
    shortest, longest = world.acoustic.shortest_days, world.acoustic.longest_days
    return shortest + (longest - shortest) * uniform(key, Purpose.BURST, count)


@rule
def _first_wait(world: World, key: Key) -> float:
    """Return the wait for a burst from a moment taken at random, which long intervals hold more."""
    count = 0
    while True:
        interval = _interval(world, child(key, 0), count)
        if uniform(key, Purpose.BURST_PHASE, 2 * count) * world.acoustic.longest_days < interval:
            return interval * uniform(key, Purpose.BURST_PHASE, 2 * count + 1)
        count += 1


@rule
def _sound(
    world: World,
    line: Listening,
    key: Key,
    tag: int,
    time: float,
    place: tuple[float, float, float],
) -> None:
    """Try one burst on each receiver. `place` is metres along and across, and tag strength."""
    along, across, strength = place
    reach = line.site.reach_m * strength * line.daily_range[min(int(time), world.settings.days - 1)]
    for index in range(len(line.noise)):
        if line.noise[index].start <= time < line.noise[index].end:
            reach *= line.noise[index].range_factor
    for index in range(len(line.units)):
        unit: Unit = line.units[index]
        squared = (along - unit.along_m) ** 2 + (across - unit.across_m) ** 2
        if squared >= reach * reach:
            continue
        position = min(math.sqrt(squared) / reach, 1 - 1e-12) * (len(line.curve) - 1)
        step = int(position)
        chance = line.curve[step] + (line.curve[step + 1] - line.curve[step]) * (position - step)
        if uniform(key, Purpose.DETECTION, index) >= chance:
            continue
        if not is_deaf(world, unit.first_gap, unit.stop_gap, time):
            if line.site.bursts < len(line.bursts):
                burst: Burst = line.bursts[line.site.bursts]
                burst.time, burst.tag, burst.unit = time, tag, index
            line.site.bursts += 1


@rule
def _follow_tag(world: World, season: Season, line: Listening, first: int, stop: int) -> None:
    """Sound one transmitter along its track, which is the fixes from `first` to `stop`."""
    site, acoustic, number = line.site, world.acoustic, line.fixes[first].tag
    tag: Tag = season.tags[number]
    crossing = world.routes[tag.route].first_crossing
    while world.crossings[crossing].line != site.line:
        if world.crossings[crossing].line == NONE:
            return
        crossing += 1
    line_km, key = world.crossings[crossing].km, child(tag.key, world.lines[site.line].label)
    lasting, passing = normal(tag.key, Purpose.POSITION, 0), normal(key, Purpose.POSITION, 0)
    score = carried(lasting, passing, acoustic.position_carryover)
    across = site.width_m * quantile(world, acoustic.position_curve, score)
    strength = draw(world, acoustic.strength_curve, tag.key, Purpose.STRENGTH, 0)
    near_km = (site.reach_m * site.widest * strength + site.offset_m) / 1000
    silent = min(tag.silent_from, float(world.settings.days))

    time, count = math.nan, 0
    for index in range(first, stop):
        fix: Fix = line.fixes[index]
        last = index + 1 == stop
        if last and not (tag.stays or tag.falls_off <= fix.time):
            return
        end = silent if last else line.fixes[index + 1].time
        if end <= fix.time:
            continue
        pace = 0.0 if last else (line.fixes[index + 1].km - fix.km) / (end - fix.time)
        moves_until = max(fix.time, min(end, tag.falls_off))
        end = silent if tag.falls_off < end else min(end, silent)
        if fix.km + pace * (moves_until - fix.time) >= line_km - near_km:
            if math.isnan(time):
                short_km = line_km - near_km - fix.km
                time = fix.time + (short_km / pace if short_km > 0 else 0) + _first_wait(world, key)
            while time < end:
                km = fix.km + pace * (min(time, moves_until) - fix.time)
                if km > line_km + near_km:
                    return
                count += 1
                place = (1000 * (km - line_km), across, strength)
                _sound(world, line, child(key, count), number, time, place)
                time += _interval(world, key, count)
        if end >= silent:
            return


@rule
def sound_line(world: World, season: Season, line: Listening) -> None:
    """Fill in every burst that reaches one of the line's receivers."""
    first = 0
    for stop in range(1, len(line.fixes) + 1):
        if stop == len(line.fixes) or line.fixes[stop].tag != line.fixes[first].tag:
            _follow_tag(world, season, line, first, stop)
            first = stop
