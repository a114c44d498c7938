"""Apply, shed and report tags."""

import math

from abm.rules.chance import Purpose, happens, uniform
from abm.rules.curves import draw
from abm.rules.jit import inlined, rule
from abm.rules.ledger import day_of, log, record, release_period, track
from abm.rules.linking import linked
from abm.rules.outcomes import Happening, Record
from abm.rules.season import Crew, Fish, FleetTally, Passage, Season, Tag
from abm.rules.world import NONE, Fleet, Plan, TagKind, World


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
def tags_on(tag: Tag, time: float) -> int:
    """Return how many of its floy tags, PIT tags or batch marks are left."""
    return int(time < tag.first_shed) + int(time < tag.second_shed)


@rule
def looks_tagged(season: Season, fish: Fish, time: float) -> bool:
    """Return whether a crew would see a tag or a mark. A lost transmitter leaves a scar."""
    if fish.tag == NONE:
        return False
    tag: Tag = season.tags[fish.tag]
    return tag.acoustic or tag.second_mark or tags_on(tag, time) > 0


@rule
def aim_at_next_line(world: World, fish: Fish) -> None:
    fish.crossing = world.routes[fish.route].first_crossing
    while world.crossings[fish.crossing].km <= fish.km:
        fish.crossing += 1


@inlined
def crew_today(world: World, season: Season, index: int, day: int) -> Crew:
    """Return where a crew stands. Its captures must come to it in the order of time."""
    crew: Crew = season.crews[index]
    if day != crew.day:
        offset = world.settings.first_weekday
        crew.tagged_this_week *= (day + offset) // 7 == (crew.day + offset) // 7
        crew.day, crew.tagged_today, crew.caught_today = day, 0, 0
    return crew


@linked
def _fit_transmitter(world: World, season: Season, fish: Fish, tag: Tag) -> None:
    acoustic = world.acoustic
    life = acoustic.battery_days * draw(world, acoustic.battery_curve, fish.key, Purpose.BATTERY, 0)
    fails = _lost_at(fish, Purpose.TRANSMITTER, acoustic.failure, acoustic.failure_per_day)
    tag.silent_from = min(fails, fish.time + life)
    tag.falls_off = _lost_at(fish, Purpose.FALLING_OFF, 0.0, acoustic.shedding_per_day)
    track(world, season, fish)
    log(world, season, fish, Happening.ACOUSTIC_TAGGED, tag.fleet)


@rule
def _is_chosen(world: World, season: Season, fish: Fish, index: int) -> bool:
    """Return whether the crew's plan picks this fish, and if so count it against the quotas."""
    plan: Plan = world.plans[index]
    day = day_of(world, fish)
    crew = crew_today(world, season, index, day)
    full = season.fleets[season.cursor.row, index].tagged >= world.tag_allowance[index, day]
    full |= crew.tagged_today >= plan.daily_quota or crew.tagged_this_week >= plan.weekly_quota
    unfit = plan.healthy_only and fish.condition < world.effects.healthy_above
    if full or unfit or looks_tagged(season, fish, fish.time):
        return False
    crew.offered += 1
    if crew.offered % plan.every:
        return False
    crew.tagged_today += 1
    crew.tagged_this_week += 1
    return True


@rule
def _attach(world: World, fish: Fish, tag: Tag, plan: Plan) -> None:
    tag.kind, tag.double, tag.second_mark = plan.kind, plan.double, plan.second_mark
    at_once = per_day = 0.0
    if plan.kind == TagKind.FLOY.value:
        at_once, per_day = world.floy.shedding, world.floy.shedding_per_day
    elif plan.kind == TagKind.PIT.value:
        at_once, per_day = world.pit.shedding, world.pit.shedding_per_day
    tag.first_shed, tag.second_shed = _lost_at(fish, Purpose.FIRST_FLOY, at_once, per_day), tag.time
    if plan.double:
        tag.second_shed = _lost_at(fish, Purpose.SECOND_FLOY, at_once, per_day)
    tag.silent_from = tag.falls_off = math.inf
    tag.seen_in_net = tag.stays = False


@linked
def offer_tags(world: World, season: Season, fish: Fish, index: int) -> bool:
    """Tag the fish if the crew's plan allows, and return whether it did.

    Transmitters go on at even intervals: a share of 0.05 puts one on every 20th fish.
    """
    cursor, day = season.cursor, day_of(world, fish)
    if not _is_chosen(world, season, fish, index):
        return False
    if cursor.tags == len(season.tags):
        cursor.short_of_tags = True
        return False
    plan: Plan = world.plans[index]
    tally: FleetTally = season.fleets[cursor.row, index]
    fish.tag, fish.crossing = cursor.tags, NONE
    cursor.tags += 1
    tally.tagged += 1
    season.daily_tagged[cursor.daily_row, day, index] += 1
    season.period_tagged[cursor.row, world.periods[0, day]] += plan.in_study
    tag: Tag = season.tags[fish.tag]
    tag.key, tag.fish, tag.route = fish.key, fish.number, fish.route
    tag.fleet, tag.time = index, fish.time
    _attach(world, fish, tag, plan)
    due = tally.acoustic_tagged + 0.5 <= tally.tagged * plan.acoustic_share + 1e-9
    sickly = fish.condition < world.effects.healthy_above
    tag.acoustic = due and not (plan.acoustic_healthy_only and sickly)
    log(world, season, fish, Happening.TAGGED, index)
    record(world, season, fish, Record.RELEASE, world.fleets[index].place, True)
    if tag.acoustic or plan.kind == TagKind.PIT.value:
        aim_at_next_line(world, fish)
        for line in range(len(world.lines)):
            passage: Passage = season.passages[fish.tag, line]
            passage.times, passage.crossed, passage.heard = 0, math.inf, math.inf
    if tag.acoustic:
        tally.acoustic_tagged += 1
        _fit_transmitter(world, season, fish, tag)
    return True


@linked
def report_tags(world: World, season: Season, fish: Fish, index: int, observed: bool) -> None:
    """Record a recaptured fish's tags, if it has any left and someone reports them."""
    fleet: Fleet = world.fleets[index]
    reporting = fleet.reporting if observed else world.floy.reporting
    if uniform(fish.key, Purpose.TAG_REPORT, fish.captures) >= reporting:
        return
    tag: Tag = season.tags[fish.tag]
    left = tags_on(tag, fish.time)
    if tag.kind == TagKind.PIT.value:  # only a crew or an observer has a scanner
        left *= observed and happens(world.pit.reading, fish.key, Purpose.SCANNING, fish.captures)
    if not (left or tag.acoustic or tag.second_mark):
        return
    row, settings = season.cursor.row, world.settings
    finder: FleetTally = season.fleets[row, index]
    finder.reported_with_one_tag += tag.double and left == 1
    finder.reported_with_two_tags += left == 2
    finder.reported_with_mark_only += tag.second_mark and not left
    has_transmitter = tag.acoustic and fish.time < tag.falls_off
    if settings.test_net != NONE and index == world.stations[settings.test_net].fleet:
        tagger: FleetTally = season.fleets[row, tag.fleet]
        tagger.recovered += left > 0
        tagger.acoustic_recovered += has_transmitter and not tag.seen_in_net
        tag.seen_in_net |= has_transmitter
    if index == settings.recapturer and world.plans[tag.fleet].in_study:
        released, recovered = release_period(world, tag.time), world.periods[1, day_of(world, fish)]
        season.period_recovered[row, released, recovered] += left > 0
    log(world, season, fish, Happening.TAG_REPORTED, index)
    record(world, season, fish, Record.RECAPTURE, fleet.place, left > 0 or has_transmitter)
