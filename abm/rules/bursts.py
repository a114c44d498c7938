"""Send out each burst of a transmitter that is near a line, and see which receivers it reaches.

A transmitter is a renewal process: a burst, then a uniform random delay. Listening changes nothing
for the fish, so it is done once the season's tracks are known.
"""

import math
from dataclasses import dataclass
from typing import Any

from abm.rules.bundle import Bundle
from abm.rules.chance import Key, Purpose, afresh, child, normal, uniform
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
def _follow_track(
    world: World,
    season: Season,
    line: Listening,
    key: Key,
    fixes: Array,
    kms: tuple[float, float, float],
) -> None:
    """Sound one transmitter whenever its track is near the line. `kms` is from, at and to."""
    acoustic, number, (low, line_km, high) = world.acoustic, fixes[0].tag, kms
    tag: Tag = season.tags[number]
    lasting, passing = normal(tag.key, Purpose.POSITION, 0), normal(key, Purpose.POSITION, 0)
    score = carried(lasting, passing, acoustic.position_carryover)
    across = line.site.width_m * quantile(world, acoustic.position_curve, score)
    strength = draw(world, acoustic.strength_curve, tag.key, Purpose.STRENGTH, 0)
    silent = min(tag.silent_from, float(world.settings.days))

    time, count, visits = math.nan, 0, 0
    for index in range(len(fixes)):
        fix: Fix = fixes[index]
        last = index + 1 == len(fixes)
        if last and not (tag.stays or tag.falls_off <= fix.time):
            return
        end = silent if last else fixes[index + 1].time
        if end <= fix.time:
            continue
        pace = 0.0 if last else (fixes[index + 1].km - fix.km) / (end - fix.time)
        moves_until = max(fix.time, min(end, tag.falls_off))
        end = silent if tag.falls_off < end else min(end, silent)
        reached = fix.km + pace * (moves_until - fix.time)
        if max(fix.km, reached) < low or min(fix.km, reached) > high:
            time = math.nan
        elif math.isnan(time):
            short_km = min(max(fix.km, low), high) - fix.km
            time = fix.time + (short_km / pace if short_km else 0.0)
            time += _first_wait(world, afresh(key, visits << 40))
            visits += 1
        while time < end:
            km = fix.km + pace * (min(time, moves_until) - fix.time)
            if km > high if pace > 0 else km < low:
                time = math.nan
            else:
                count += 1
                place = (1000 * (km - line_km), across, strength)
                _sound(world, line, child(key, count), number, time, place)
                time += _interval(world, key, count)
        if end >= silent:
            return


@rule
def _follow_tag(world: World, season: Season, line: Listening, fixes: Array) -> None:
    """Sound one transmitter where its route meets the line: twice, if it overshoots past it."""
    site, tag = line.site, season.tags[fixes[0].tag]
    strength = draw(world, world.acoustic.strength_curve, tag.key, Purpose.STRENGTH, 0)
    near_km = (site.reach_m * site.widest * strength + site.offset_m) / 1000
    crossing, out, back = world.routes[tag.route].first_crossing, math.inf, math.inf
    while world.crossings[crossing].line != NONE:
        if world.crossings[crossing].line == site.line:
            km = world.crossings[crossing].km
            out, back = (km, back) if out == math.inf else (out, km)
        crossing += 1
    key, turn = child(tag.key, world.lines[site.line].label), (out + back) / 2
    if out < math.inf:
        kms = (out - near_km, out, min(out + near_km, turn))
        _follow_track(world, season, line, key, fixes, kms)
    if back < math.inf:
        kms = (max(back - near_km, math.nextafter(turn, math.inf)), back, back + near_km)
        _follow_track(world, season, line, child(key, 1 << 50), fixes, kms)


@rule
def sound_line(world: World, season: Season, line: Listening) -> None:
    """Fill in every burst that reaches one of the line's receivers."""
    first = 0
    for stop in range(1, len(line.fixes) + 1):
        if stop == len(line.fixes) or line.fixes[stop].tag != line.fixes[first].tag:
            _follow_tag(world, season, line, line.fixes[first:stop])
            first = stop
