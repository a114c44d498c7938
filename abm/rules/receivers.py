"""Take tagged fish past lines, and read what the lines heard."""

import math

from abm.rules.chance import Purpose, afresh, uniform
from abm.rules.jit import rule
from abm.rules.ledger import log, record
from abm.rules.linking import linked
from abm.rules.outcomes import Happening, Record
from abm.rules.season import Fish, FleetTally, LineTally, Passage, Season, Tag
from abm.rules.stations import is_working
from abm.rules.world import NONE, Line, TagKind, World


@rule
def is_deaf(world: World, first_gap: int, stop_gap: int, time: float) -> bool:
    deaf = False
    for index in range(first_gap, stop_gap):
        deaf |= world.gaps[index].start <= time < world.gaps[index].end
    return deaf


@linked
def cross_line(world: World, season: Season, fish: Fish) -> bool:
    """Take the fish past its next line, and return whether a line with a fixed chance heard it."""
    dropping = fish.drop_pace > 0.0
    crossing, time = world.crossings[fish.crossing - dropping], fish.due
    fish.crossing += -1 if dropping else 1
    line: Line = world.lines[crossing.line]
    tag: Tag = season.tags[fish.tag]
    if not (tag.kind == TagKind.PIT.value if line.reads_pit else tag.acoustic):
        return False
    passage: Passage = season.passages[fish.tag, crossing.line]
    key = afresh(fish.key, passage.times)
    passage.times, passage.crossed = passage.times + 1, min(passage.crossed, time)
    if time >= (tag.first_shed if line.reads_pit else min(tag.silent_from, tag.falls_off)):
        return False
    missed = uniform(key, Purpose.DETECTION, line.label) >= line.detection
    if missed or is_deaf(world, line.first_gap, line.stop_gap, time):
        return False
    passage.heard = min(passage.heard, time)
    record(world, season, fish, Record.DETECTION, line.place, True)
    row = log(world, season, fish, Happening.HEARD, NONE)
    if row != NONE:
        event = season.events[row]
        event.time, event.km, event.line = time, crossing.km, crossing.line
    return True


@rule
def _heard_at(season: Season, tag: int, line: int) -> float:
    return math.inf if line == NONE else season.passages[tag, line].heard


@linked
def _read_beside_net(world: World, season: Season, index: int) -> None:
    """Count a transmitter that is known to have reached the test net while it fished."""
    tag: Tag = season.tags[index]
    below = _heard_at(season, index, world.settings.line_below)
    above = _heard_at(season, index, world.settings.line_above)
    first, net = min(below, above), world.settings.test_net
    heard = net != NONE and first < world.settings.days and is_working(world, net, first)
    if tag.seen_in_net or heard:
        tally: FleetTally = season.fleets[season.cursor.row, tag.fleet]
        tally.acoustic_passed += 1
        tally.heard_below += below < math.inf
        tally.heard_above += above < math.inf
        tally.heard_both += max(below, above) < math.inf


@linked
def _read_history(world: World, season: Season, index: int) -> None:
    """Add a transmitter's history at the lines that estimate survival to their tallies."""
    tag: Tag = season.tags[index]
    row, last_seen, crossed, heard = season.cursor.row, 0, tag.time, tag.time
    crossing = world.routes[tag.route].first_crossing
    while world.crossings[crossing].line != NONE:
        line = world.crossings[crossing].line
        order = world.lines[line].order
        crossing += 1
        if order == NONE:
            continue
        passage: Passage = season.passages[index, line]
        tally: LineTally = season.lines[row, order]
        if passage.crossed < math.inf:
            tally.crossed += 1
            tally.crossed_and_heard += passage.heard < math.inf
            tally.travel_days += passage.crossed - crossed
        if passage.heard < math.inf:
            tally.heard += 1
            season.next_heard[row, last_seen, order] += 1
            if last_seen == order:
                tally.timed += 1
                tally.timed_days += passage.heard - heard
                tally.timed_squares += (passage.heard - heard) ** 2
            last_seen = order + 1
        crossed, heard = passage.crossed, passage.heard
    season.next_heard[row, last_seen, season.lines.shape[1]] += 1


@rule
def read_receivers(world: World, season: Season) -> None:
    for index in range(season.cursor.tags):
        if season.tags[index].acoustic:
            _read_beside_net(world, season, index)
            _read_history(world, season, index)
