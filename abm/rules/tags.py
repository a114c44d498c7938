"""Apply, shed and report tags."""

import math

from abm.rules.chance import Purpose, uniform
from abm.rules.curves import draw
from abm.rules.jit import rule
from abm.rules.ledger import day_of, log, track
from abm.rules.season import Fish, FleetTally, Happening, Season, Tag
from abm.rules.world import NONE, Fleet, World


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
    """Return whether a crew would see a tag. A lost transmitter leaves a scar; floy tags don't."""
    if fish.tag == NONE:
        return False
    return season.tags[fish.tag].acoustic or floy_tags_on(season.tags[fish.tag], time) > 0


@rule
def _fit_transmitter(world: World, season: Season, fish: Fish, tag: Tag) -> None:
    acoustic = world.acoustic
    life = acoustic.battery_days * draw(world, acoustic.battery_curve, fish.key, Purpose.BATTERY, 0)
    fails = _lost_at(fish, Purpose.TRANSMITTER, acoustic.failure, acoustic.failure_per_day)
    tag.silent_from = min(fails, fish.time + life)
    tag.falls_off = _lost_at(fish, Purpose.FALLING_OFF, 0.0, acoustic.shedding_per_day)
    for line in range(len(world.lines)):
        season.passages[fish.tag, line].crossed = season.passages[fish.tag, line].heard = math.inf
    fish.crossing = world.routes[fish.route].first_crossing
    while world.crossings[fish.crossing].km <= fish.km:
        fish.crossing += 1
    track(world, season, fish)
    log(world, season, fish, Happening.ACOUSTIC_TAGGED, tag.fleet)


@rule
def offer_tags(world: World, season: Season, fish: Fish, index: int) -> bool:
    """Tag the fish if the fleet's plan allows, and return whether it got a transmitter.

    Transmitters go on at even intervals: a share of 0.05 puts one on every 20th fish.
    """
    cursor, floy, day = season.cursor, world.floy, day_of(world, fish)
    fleet: Fleet = world.fleets[index]
    tally: FleetTally = season.fleets[cursor.row, index]
    if tally.tagged >= world.tag_allowance[index, day] or looks_tagged(season, fish, fish.time):
        return False
    sickly = fish.condition < world.effects.healthy_above
    if fleet.healthy_only and sickly:
        return False

    fish.tag = cursor.tags
    cursor.tags += 1
    tally.tagged += 1
    season.daily_tagged[cursor.daily_row, day, index] += 1
    season.period_tagged[cursor.row, world.periods[0, day]] += 1
    tag: Tag = season.tags[fish.tag]
    tag.key, tag.fish, tag.route = fish.key, fish.number, fish.route
    tag.fleet, tag.time = index, fish.time
    tag.first_shed = _lost_at(fish, Purpose.FIRST_FLOY, floy.shedding, floy.shedding_per_day)
    tag.second_shed = _lost_at(fish, Purpose.SECOND_FLOY, floy.shedding, floy.shedding_per_day)
    tag.silent_from = tag.falls_off = math.inf
    tag.seen_in_net = tag.stays = False
    due = tally.acoustic_tagged + 0.5 <= tally.tagged * fleet.acoustic_share + 1e-9
    tag.acoustic = due and not (fleet.acoustic_healthy_only and sickly)
    log(world, season, fish, Happening.TAGGED, index)
    if tag.acoustic:
        tally.acoustic_tagged += 1
        _fit_transmitter(world, season, fish, tag)
    return tag.acoustic


@rule
def report_tags(world: World, season: Season, fish: Fish, index: int, observed: bool) -> None:
    """Record a recaptured fish's tags, if it has any left and someone reports them."""
    in_net = index == world.net.fleet
    reporting = world.net.reporting if in_net else 1.0 if observed else world.floy.reporting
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
        tag.seen_in_net = tag.acoustic and fish.time < tag.falls_off
        tagger.acoustic_recovered += tag.seen_in_net
        released = world.periods[0, min(int(tag.time), world.settings.days - 1)]
        recovered = world.periods[1, day_of(world, fish)]
        season.period_recovered[season.cursor.row, released, recovered] += floy > 0
    log(world, season, fish, Happening.TAG_REPORTED, index)
