"""Catch a fish, and follow what the capture does to it."""

import math

from abm.rules.behaviour import prompt
from abm.rules.chance import Key, Purpose, exponential, happens, uniform
from abm.rules.curves import draw
from abm.rules.hazard import closes_at, hazard_of
from abm.rules.jit import inlined, rule
from abm.rules.ledger import day_of, finish, log
from abm.rules.linking import linked
from abm.rules.outcomes import Fate, Happening
from abm.rules.pace import set_pace
from abm.rules.reprieve import grant_reprieve, is_reprieved
from abm.rules.sampling import sample
from abm.rules.season import Fish, FleetTally, Season
from abm.rules.setbacks import carry, risk_fallback
from abm.rules.tags import offer_tags, report_tags
from abm.rules.traits import catchability_in, selectivity
from abm.rules.world import NONE, Fleet, Keeps, Spell, World


@linked
def _risk_if_worse(world: World, mortality: float, worse: float) -> float:
    weighted = mortality * math.exp(max(world.effects.death_sensitivity * worse, -700.0))
    return weighted / (weighted + (1.0 - mortality))


@inlined
def death_risk(world: World, fleet: Fleet, condition: float) -> float:
    """Return the chance of dying of a capture, whose log odds rise as condition falls."""
    if world.effects.death_sensitivity == 0.0:
        return fleet.mortality
    return _risk_if_worse(world, fleet.mortality, fleet.typical_condition - condition)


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
    if (
        happens(effects.straying * harm, fish.key, Purpose.STRAYING, count)
        and fish.doomed_by == NONE
    ):
        finish(world, season, fish, Fate.STRAYED)
        return
    fish.holds_until = fish.time + effects.holding_days * harm
    if effects.slowing > 0.0:
        fish.slow_until = fish.holds_until + effects.recovery_days
        fish.slowed_to = 1.0 - effects.slowing * harm
    set_pace(world, fish)


@inlined
def _is_observed(fleet: Fleet, key: Key, capture: int) -> bool:
    return happens(fleet.observer_share, key, Purpose.OBSERVER, capture)


@inlined
def affects_others(world: World, fish: Fish, index: int) -> bool:
    """Return whether a meeting with this fleet could count towards its cap or its tag quota."""
    fleet: Fleet = world.fleets[index]
    return fleet.cap != NONE or (fleet.tags and _is_observed(fleet, fish.key, fish.captures + 1))


@linked
def _count_towards_cap(world: World, season: Season, cap: int, time: float) -> None:
    tally = season.caps[season.cursor.row, cap]
    tally.seen += 1
    if tally.seen == world.caps[cap].limit:
        tally.closed_at = time + world.caps[cap].delay_days


@linked
def land(world: World, season: Season, fish: Fish, index: int, leg: int) -> None:
    """Take a caught fish aboard: count it, injure it, read its tags, and keep it or let it go.

    `leg` is the one in which it was caught, or that ends at the station.
    """
    fleet: Fleet = world.fleets[index]
    tally: FleetTally = season.fleets[season.cursor.row, index]
    fish.captures += 1
    key, count = fish.key, fish.captures
    season.catches[season.cursor.row, index, fish.stock].catch += 1
    season.catches[season.cursor.row, index, fish.stock].coded_catch += fish.coded
    season.daily_catch[season.cursor.daily_row, day_of(world, fish), index, fish.stock] += 1
    fish.condition *= 1.0 - draw(world, fleet.injury_curve, key, Purpose.INJURY, count)
    log(world, season, fish, Happening.CAUGHT, index)

    observed = _is_observed(fleet, key, count)
    tally.observed_catch += observed
    if observed and fleet.cap != NONE:
        _count_towards_cap(world, season, fleet.cap, fish.time)
    if fish.tag != NONE:
        report_tags(world, season, fish, index, observed)

    if fleet.keeps == Keeps.ALIVE.value:
        finish(world, season, fish, Fate.REMOVED)
        return
    selected = fleet.keeps == Keeps.CLIPPED.value and world.stocks[fish.stock].clipped
    kept = selected or fleet.keeps == Keeps.ALL.value
    frailty, risk = uniform(key, Purpose.DEATH, count), death_risk(world, fleet, fish.condition)
    if kept or frailty < risk * (1.0 - fleet.delayed_share):
        fish.doomed_by = index
        if kept and fleet.first_stratum != NONE:
            sample(world, season, fish, fleet.first_stratum)
        finish(world, season, fish, Fate.LANDED if kept else Fate.DIED_AT_CAPTURE)
        return

    tally.hailed_releases += happens(fleet.hail_reporting, key, Purpose.HAIL, count) | observed
    dying = frailty < risk
    tagged = observed and fleet.tags and offer_tags(world, season, fish, index)
    if tagged and season.tags[fish.tag].acoustic:
        fish.condition *= 1.0 - world.acoustic.handling_injury
        mishandled = uniform(key, Purpose.HANDLING, count) < world.acoustic.handling_mortality
        dying = mishandled or frailty < death_risk(world, fleet, fish.condition)
    _release(world, season, fish, index, dying)
    if tagged and fish.fate == NONE and world.plans[index].release_area != NONE:
        carry(world, season, fish, world.plans[index])
        leg = fish.leg
    if fleet.fallback != NONE and fish.fate == NONE:
        risk_fallback(world, season, fish, fleet.fallback, leg)
    if world.behaviour.after_release and fish.fate == NONE:
        prompt(world, season, fish, world.behaviour.after_release, index, leg)


@inlined
def fleet_met(world: World, fish: Fish) -> int:
    """Return the fleet whose gear the fish has met, chosen in proportion to hazard."""
    spell: Spell = world.spells[fish.spell]
    share = spell.first_share
    if share + 1 == spell.stop_share:
        return world.shares[share].fleet
    choice = uniform(fish.key, Purpose.FLEET, fish.encounters) * hazard_of(spell, fish.pace)
    while share + 1 < spell.stop_share and hazard_of(world.shares[share], fish.pace) <= choice:
        share += 1
    return world.shares[share].fleet


@inlined
def slip_past(fish: Fish) -> None:
    """End a meeting with gear, and draw the hazard that the fish can bear before the next."""
    fish.encounters += 1
    fish.threshold = exponential(fish.key, Purpose.THRESHOLD, fish.encounters)


@linked
def meet_gear(world: World, season: Season, fish: Fish, index: int) -> bool:
    """Settle a meeting with a fleet's gear, and return whether the fish was caught.

    Meetings come at the fish's greatest catchability over all gears. Keeping each in proportion
    to its catchability in this gear gives every fleet its exact hazard (thinning). A fleet that
    has reached its cap, or has just let this fish go, keeps none.
    """
    fleet: Fleet = world.fleets[index]
    leg = fish.leg
    kept = catchability_in(world, fish, fleet.gear_label) / fish.most_catchable
    kept *= selectivity(world, fish, index)
    is_open = fish.time < closes_at(world, season, index)
    is_open &= not is_reprieved(world, season, fish, index)
    caught = is_open and happens(kept, fish.key, Purpose.AVOIDANCE, fish.encounters)
    if caught and world.behaviour.at_gear:
        caught = prompt(world, season, fish, world.behaviour.at_gear, index, leg)
    if caught and happens(fleet.drop_off_share, fish.key, Purpose.DROP_OFF, fish.encounters):
        fish.doomed_by = index
        finish(world, season, fish, Fate.DROPPED_OFF)
        return False
    if caught:
        land(world, season, fish, index, leg)
    if fish.fate == NONE:
        if caught:
            grant_reprieve(world, season, fish, index, world.legs[leg].area)
        slip_past(fish)
    return caught
