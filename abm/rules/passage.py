"""What happens to a fish as it enters an area."""

from abm.rules.behaviour import prompt
from abm.rules.chance import Purpose, afresh, happens, uniform
from abm.rules.curves import draw
from abm.rules.ledger import day_of, finish, log
from abm.rules.linking import linked
from abm.rules.outcomes import Fate, Happening
from abm.rules.pace import take_pace_of_area
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, Area, Leg, World


@linked
def _hold(world: World, season: Season, fish: Fish) -> None:
    area: Area = world.areas[world.legs[fish.leg].area]
    key = afresh(fish.key, fish.setbacks)
    if happens(
        world.holding[area.holding_row, day_of(world, fish)], key, Purpose.HOLDING, area.label
    ):
        days = area.holding_days * draw(
            world, area.holding_curve, key, Purpose.HOLDING_TIME, area.label
        )
        fish.waits_until = fish.time + days
        log(world, season, fish, Happening.HELD, NONE)


@linked
def enter_area(world: World, season: Season, fish: Fish) -> None:
    """Count the fish in, and let it face the area's natural mortality, and at first the clip's.

    One that has been here before is not counted again, and its luck is what it was.
    """
    leg: Leg = world.legs[fish.leg]
    is_new, day = fish.leg > fish.furthest and not leg.returning, day_of(world, fish)
    season.daily_entries[season.cursor.daily_row, day, leg.area, fish.stock] += is_new
    log(world, season, fish, Happening.ENTERED, NONE)
    risk = world.areas[leg.area].natural_mortality
    if leg.start_km == 0.0:
        risk += (1.0 - risk) * world.stocks[fish.stock].clip_mortality
    dies = (
        risk > 0.0 and fish.doomed_by == NONE and uniform(fish.key, Purpose.NATURE, leg.area) < risk
    )
    if fish.coded and is_new:
        tally = season.areas[season.cursor.row, leg.area, fish.stock]
        tally.coded_entries += 1
        tally.coded_natural_deaths += dies
    if dies:
        finish(world, season, fish, Fate.DIED_NATURALLY)
        return
    if world.areas[leg.area].holding_row != NONE and not leg.returning:
        _hold(world, season, fish)
    take_pace_of_area(world, fish)
    if world.behaviour.on_entering:
        prompt(world, season, fish, world.behaviour.on_entering, NONE, fish.leg)
