"""Turn a fish back: it drops back down its route, turns from an overshoot, or is carried."""

import math

from abm.rules.chance import Purpose, afresh, happens
from abm.rules.curves import draw
from abm.rules.endings import end_journey
from abm.rules.jit import rule
from abm.rules.ledger import log, track
from abm.rules.linking import linked
from abm.rules.outcomes import Fate, Happening
from abm.rules.pace import set_pace, take_pace_of_area
from abm.rules.season import Fish, Season
from abm.rules.tags import aim_at_next_line
from abm.rules.world import NONE, Leg, Plan, Setback, World


@rule
def _set_back(fish: Fish) -> None:
    """Give the fish fresh luck with all that it will pass again."""
    fish.setbacks += 1
    fish.furthest = max(fish.furthest, fish.leg)


@rule
def _wait(world: World, fish: Fish, setback: Setback, times: int) -> float:
    """Return the days that a fish waits before it comes on again, or infinity if it never does."""
    key = afresh(fish.key, times)
    if not happens(setback.returns, key, Purpose.RETURNING, setback.label):
        return math.inf
    return setback.days * draw(world, setback.curve, key, Purpose.WAITING, setback.label)


@linked
def drop_back(world: World, season: Season, fish: Fish, km: float, pace: float, leg: int) -> None:
    """Start the fish dropping back this far, and at least into this leg."""
    lowest = world.legs[leg].lowest_leg
    fish.lands_at_km = max(fish.km - km, world.legs[lowest].start_km)
    while leg > lowest and world.legs[leg].start_km > fish.lands_at_km:
        leg -= 1
    _set_back(fish)
    fish.drop_pace, fish.lands_in = pace, leg
    log(world, season, fish, Happening.DROPPED_BACK, NONE)
    set_pace(world, fish)


@linked
def risk_fallback(world: World, season: Season, fish: Fish, index: int, leg: int) -> None:
    setback: Setback = world.setbacks[index]
    key = afresh(afresh(fish.key, fish.setbacks), fish.captures << 16)
    if happens(setback.share, key, Purpose.FALLBACK, setback.label):
        drop_back(world, season, fish, setback.km, setback.speed_km_per_day, leg)
        fish.then_waits = _wait(world, fish, setback, fish.setbacks)


@linked
def wait_or_give_up(world: World, season: Season, fish: Fish, fate: Fate) -> None:
    """Settle a fish at the bottom of its drop, or at the far end of its overshoot."""
    fish.drop_pace = 0.0
    if fish.then_waits < math.inf:
        fish.waits_until = fish.time + fish.then_waits
        take_pace_of_area(world, fish)
    else:  # if only a behaviour can cause it, the scenario has no count of fallbacks
        end_journey(
            world, season, fish, fate if fate.value < season.fates.shape[2] else Fate.STRAYED
        )


@linked
def turn_back(world: World, season: Season, fish: Fish, index: int) -> None:
    log(world, season, fish, Happening.TURNED_BACK, NONE)
    fish.then_waits = _wait(world, fish, world.setbacks[index], fish.setbacks)
    wait_or_give_up(world, season, fish, Fate.STRAYED)


@linked
def carry(world: World, season: Season, fish: Fish, plan: Plan) -> None:
    """Take a newly tagged fish to its site of release. Nothing sees it on the way."""
    _set_back(fish)
    route = world.routes[fish.route]
    for index in range(route.first_leg, route.stop_leg):
        leg: Leg = world.legs[index]
        if leg.area == plan.release_area and leg.origin_km + plan.release_km <= leg.end_km:
            fish.leg, fish.km = index, leg.origin_km + plan.release_km
            break
    days = draw(world, plan.release_curve, fish.key, Purpose.CARRYING, fish.captures)
    fish.waits_until = fish.time + plan.release_days * days
    if fish.crossing != NONE:
        aim_at_next_line(world, fish)
        track(world, season, fish)
    log(world, season, fish, Happening.CARRIED, NONE)
    take_pace_of_area(world, fish)
