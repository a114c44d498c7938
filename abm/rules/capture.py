"""Catch a fish, and follow what the capture does to it."""

import math

from abm.rules.chance import Purpose, exponential, normal, uniform
from abm.rules.jit import rule
from abm.rules.ledger import day_of, finish, log
from abm.rules.movement import set_timer
from abm.rules.season import CHANCE_UNIT, Fate, Fish, FleetTally, Happening, NetTally, Season
from abm.rules.tags import floy_tags_on, offer_tags, report_tags
from abm.rules.traits import catchability_in, quantile
from abm.rules.world import NONE, Fleet, World


@rule
def death_risk(world: World, fleet: Fleet, condition: float) -> float:
    """Return the chance of dying of a capture, whose log odds rise as condition falls."""
    worse = fleet.typical_condition - condition
    weighted = fleet.mortality * math.exp(max(world.effects.death_sensitivity * worse, -700.0))
    return weighted / (weighted + (1.0 - fleet.mortality))


@rule
def _release(world: World, season: Season, fish: Fish, index: int, dying: bool) -> None:
    """Put the fish back, to die later, stray, or hold and swim on slowly."""
    effects, count = world.effects, fish.captures
    harm = max(0.0, 1.0 - fish.condition)
    season.fleets[season.cursor.row, index].releases += 1
    log(world, season, fish, Happening.RELEASED, index)
    if dying and fish.doomed_by == NONE:
        delay = effects.death_delay_days * exponential(fish.key, Purpose.DEATH_DELAY, count)
        fish.doomed_by, fish.dies_at = index, fish.time + delay
    strays = uniform(fish.key, Purpose.STRAYING, count) < effects.straying * harm
    if strays and fish.doomed_by == NONE:
        finish(world, season, fish, Fate.STRAYED)
        return
    fish.holds_until = fish.time + effects.holding_days * harm
    if effects.slowing > 0.0:
        fish.slow_until = fish.holds_until + effects.recovery_days
        fish.slowed_to = 1.0 - effects.slowing * harm
    set_timer(world, fish)


@rule
def _land(world: World, season: Season, fish: Fish, index: int) -> None:
    """Take a caught fish aboard: count it, injure it, read or apply tags, and let it go."""
    fleet: Fleet = world.fleets[index]
    tally: FleetTally = season.fleets[season.cursor.row, index]
    fish.captures += 1
    key, count = fish.key, fish.captures
    tally.catch += 1
    season.daily_catch[season.cursor.daily_row, day_of(world, fish), index, fish.stock] += 1
    fish.condition *= 1.0 - quantile(world, fleet.injury_curve, normal(key, Purpose.INJURY, count))
    log(world, season, fish, Happening.CAUGHT, index)

    observed = uniform(key, Purpose.OBSERVER, count) < fleet.observer_share
    tally.observed_catch += observed
    if fish.tag != NONE:
        report_tags(world, season, fish, index, observed)

    frailty, risk = uniform(key, Purpose.DEATH, count), death_risk(world, fleet, fish.condition)
    if frailty < risk * (1.0 - fleet.delayed_share):
        fish.doomed_by = index
        finish(world, season, fish, Fate.DIED_AT_CAPTURE)
        return

    tally.hailed_releases += observed or uniform(key, Purpose.HAIL, count) < fleet.hail_reporting
    dying = frailty < risk
    if observed and offer_tags(world, season, fish, index):
        fish.condition *= 1.0 - world.tagging.handling_injury
        mishandled = uniform(key, Purpose.HANDLING, count) < world.tagging.handling_mortality
        dying = mishandled or frailty < death_risk(world, fleet, fish.condition)
    _release(world, season, fish, index, dying)


@rule
def fleet_met(world: World, fish: Fish) -> int:
    """Return the fleet whose gear the fish has met, chosen in proportion to hazard."""
    choice = uniform(fish.key, Purpose.FLEET, fish.encounters)
    share = world.spells[fish.spell].first_share
    while world.shares[share].cumulative_share <= choice:
        share += 1
    return world.shares[share].fleet


@rule
def slip_past(fish: Fish) -> None:
    """End a meeting with gear, and draw the hazard that the fish can bear before the next."""
    fish.encounters += 1
    fish.threshold = exponential(fish.key, Purpose.THRESHOLD, fish.encounters)


@rule
def meet_gear(world: World, season: Season, fish: Fish, index: int) -> bool:
    """Settle a meeting with a fleet's gear, and return whether the fish was caught.

    Meetings come at the fish's greatest catchability over all gears. Keeping each in proportion
    to its catchability in this gear gives every fleet its exact hazard (thinning).
    """
    catchability = catchability_in(world, fish, world.fleets[index].gear_label)
    luck = uniform(fish.key, Purpose.AVOIDANCE, fish.encounters)
    slip_past(fish)
    if luck * fish.most_catchable >= catchability:
        return False
    fish.caught_area, fish.safe_until = world.legs[fish.leg].area, math.floor(fish.time) + 1.0
    _land(world, season, fish, index)
    return True


@rule
def pass_test_net(world: World, season: Season, fish: Fish) -> bool:
    """Give the test net its one chance at the fish, and return whether it was caught."""
    net = world.net
    tally: NetTally = season.net[season.cursor.row]
    tally.passed += 1
    log(world, season, fish, Happening.PASSED_TEST_NET, NONE)
    if not net.opens <= fish.time < net.closes:
        return False
    catchability = catchability_in(world, fish, world.fleets[net.fleet].gear_label)
    chance = min(1.0, season.cursor.catch_share * catchability * fish.catchability_factor)
    units = int(chance / CHANCE_UNIT + 0.5)
    tally.exposed += 1
    tally.chance += units
    if fish.tag != NONE:
        tally.tagged_exposed += 1
        tally.tagged_chance += units
        tally.floy_shed += 2 - floy_tags_on(season.tags[fish.tag], fish.time)
    if uniform(fish.key, Purpose.TEST_NET, 0) >= chance:
        return False
    _land(world, season, fish, net.fleet)
    return True
