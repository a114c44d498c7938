"""Turn a fish back: it drops back down its route, turns from an overshoot, or is carried."""

from abm.rules.chance import Purpose, afresh, happens
from abm.rules.curves import draw
from abm.rules.jit import rule
from abm.rules.ledger import log, track
from abm.rules.outcomes import Fate, Happening
from abm.rules.pace import set_pace, take_pace_of_area
from abm.rules.passage import end_journey
from abm.rules.season import Fish, Season
from abm.rules.tags import aim_at_next_line
from abm.rules.world import NONE, Leg, Plan, Setback, World


@rule
def _set_back(fish: Fish) -> None:
    """Give the fish fresh luck with all that it will pass again."""
    fish.setbacks += 1
    fish.furthest = max(fish.furthest, fish.leg)


@rule
def risk_fallback(world: World, season: Season, fish: Fish, index: int, leg: int) -> None:
    """Perhaps start the fish dropping back, at least as far as into this leg."""
    setback: Setback = world.setbacks[index]
    key = afresh(afresh(fish.key, fish.setbacks), fish.captures << 16)
    if not happens(setback.share, key, Purpose.FALLBACK, setback.label):
        return
    lowest = world.legs[leg].lowest_leg
    km = max(fish.km - setback.km, world.legs[lowest].start_km)
    while leg > lowest and world.legs[leg].start_km > km:
        leg -= 1
    _set_back(fish)
    fish.dropping, fish.lands_in, fish.lands_at_km = index, leg, km
    log(world, season, fish, Happening.DROPPED_BACK, NONE)
    set_pace(world, fish)


@rule
def wait_or_give_up(world: World, season: Season, fish: Fish, index: int, fate: Fate) -> None:
    """Settle a fish at the bottom of its drop, or at the far end of its overshoot."""
    setback: Setback = world.setbacks[index]
    key, fish.dropping = afresh(fish.key, fish.setbacks), NONE
    if happens(setback.returns, key, Purpose.RETURNING, setback.label):
        days = setback.days * draw(world, setback.curve, key, Purpose.WAITING, setback.label)
        fish.waits_until = fish.time + days
        take_pace_of_area(world, fish)
    else:
        end_journey(world, season, fish, fate)


@rule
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
