"""Apply, shed, report and hear tags."""

import math

from abm.rules.chance import Purpose, uniform
from abm.rules.jit import rule
from abm.rules.ledger import day_of, log
from abm.rules.season import Fish, FleetTally, Happening, Season, Tag
from abm.rules.world import NONE, Fleet, Line, World


@rule
def _lost_at(fish: Fish, purpose: Purpose, at_once: float, per_day: float) -> float:
    """Return when a new tag is lost. It lasts t days with chance (1 − at_once)(1 − per_day)^t."""
    luck = uniform(fish.key, purpose, fish.captures)
    if luck < at_once:
        return fish.time
    if per_day == 0.0:
        return math.inf
    return fish.time + math.log((1.0 - luck) / (1.0 - at_once)) / math.log1p(-per_day)


@rule
def floy_tags_on(tag: Tag, time: float) -> int:
    return int(time < tag.first_shed) + int(time < tag.second_shed)


@rule
def looks_tagged(season: Season, fish: Fish, time: float) -> bool:
    """Return whether a crew would see a tag. A fish that has shed its tags passes for untagged."""
    if fish.tag == NONE:
        return False
    return season.tags[fish.tag].acoustic or floy_tags_on(season.tags[fish.tag], time) > 0


@rule
def offer_tags(world: World, season: Season, fish: Fish, index: int) -> bool:
    """Tag the fish if the fleet's plan allows, and return whether it got a transmitter.

    Transmitters go on at even intervals: a share of 0.05 puts one on every 20th fish.
    """
    cursor, tagging, day = season.cursor, world.tagging, day_of(world, fish)
    fleet: Fleet = world.fleets[index]
    tally: FleetTally = season.fleets[cursor.row, index]
    if tally.tagged >= world.tag_allowance[index, day] or looks_tagged(season, fish, fish.time):
        return False
    if fleet.healthy_only and fish.condition < world.effects.healthy_above:
        return False

    fish.tag = cursor.tags
    cursor.tags += 1
    tally.tagged += 1
    season.daily_tagged[cursor.daily_row, day, index] += 1
    tag: Tag = season.tags[fish.tag]
    tag.fish, tag.fleet, tag.time = fish.number, index, fish.time
    tag.first_shed = _lost_at(fish, Purpose.FIRST_FLOY, tagging.shedding, tagging.shedding_per_day)
    tag.second_shed = _lost_at(
        fish, Purpose.SECOND_FLOY, tagging.shedding, tagging.shedding_per_day
    )
    tag.silent_from = tag.heard_below = tag.heard_above = math.inf
    tag.seen_in_net = False
    tag.acoustic = tally.acoustic_tagged + 0.5 <= tally.tagged * fleet.acoustic_share + 1e-9
    log(world, season, fish, Happening.TAGGED, index)
    if tag.acoustic:
        tally.acoustic_tagged += 1
        tag.silent_from = _lost_at(
            fish, Purpose.TRANSMITTER, tagging.failure, tagging.failure_per_day
        )
        fish.crossing = world.routes[fish.route].first_crossing
        while world.crossings[fish.crossing].km <= fish.km:
            fish.crossing += 1
        log(world, season, fish, Happening.ACOUSTIC_TAGGED, index)
    return tag.acoustic


@rule
def report_tags(world: World, season: Season, fish: Fish, index: int, observed: bool) -> None:
    """Record a recaptured fish's tags, if it has any left and someone reports them."""
    in_net = index == world.net.fleet
    reporting = world.net.reporting if in_net else 1.0 if observed else world.tagging.reporting
    reported = uniform(fish.key, Purpose.TAG_REPORT, fish.captures) < reporting
    if not (reported and looks_tagged(season, fish, fish.time)):
        return
    tag: Tag = season.tags[fish.tag]
    floy = floy_tags_on(tag, fish.time)
    finder: FleetTally = season.fleets[season.cursor.row, index]
    finder.reported_with_one_tag += floy == 1
    finder.reported_with_two_tags += floy == 2
    if in_net:
        tagger: FleetTally = season.fleets[season.cursor.row, tag.fleet]
        tagger.recovered += floy > 0
        tagger.acoustic_recovered += tag.acoustic
        tag.seen_in_net = True
    log(world, season, fish, Happening.TAG_REPORTED, index)


@rule
def cross_line(world: World, season: Season, fish: Fish) -> bool:
    """Take the fish's transmitter past its next receiver line, and return whether it was heard."""
    crossing, time = world.crossings[fish.crossing], fish.due
    fish.crossing += 1
    line: Line = world.lines[crossing.line]
    tag: Tag = season.tags[fish.tag]
    if (
        time >= tag.silent_from
        or uniform(fish.key, Purpose.DETECTION, line.label) >= line.detection
    ):
        return False
    if crossing.line == world.net.line_below:
        tag.heard_below = time
    elif crossing.line == world.net.line_above:
        tag.heard_above = time
    row = log(world, season, fish, Happening.HEARD, NONE)
    if row != NONE:
        event = season.events[row]
        event.time, event.km, event.line = time, crossing.km, crossing.line
    return True


@rule
def read_receivers(world: World, season: Season) -> None:
    """Count the transmitters known to have reached the test net while it fished."""
    for index in range(season.cursor.tags):
        tag: Tag = season.tags[index]
        heard = world.net.opens <= min(tag.heard_below, tag.heard_above) < world.net.closes
        if tag.acoustic and (heard or tag.seen_in_net):
            tally: FleetTally = season.fleets[season.cursor.row, tag.fleet]
            below, above = tag.heard_below < math.inf, tag.heard_above < math.inf
            tally.acoustic_passed += 1
            tally.heard_below += below
            tally.heard_above += above
            tally.heard_both += below and above
