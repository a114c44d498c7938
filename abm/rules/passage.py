"""What happens to a fish as it enters an area, comes to the end of its route, or meets winter."""

from abm.rules.chance import Purpose, afresh, happens, uniform
from abm.rules.curves import draw
from abm.rules.jit import rule
from abm.rules.ledger import day_of, finish, log
from abm.rules.outcomes import Fate, Happening
from abm.rules.pace import take_pace_of_area
from abm.rules.sampling import sample
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, Area, Leg, World


@rule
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


@rule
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


@rule
def end_journey(world: World, season: Season, fish: Fish, fate: Fate) -> None:
    """End the season of a fish that has escaped, given up, or run out of time (`EN_ROUTE`).

    One that is dying of a capture dies now at the latest, so it never counts as escapement.
    """
    area = world.legs[fish.leg].area
    if fish.doomed_by != NONE:
        fate = Fate.DIED_AFTER_RELEASE
    elif fate == Fate.EN_ROUTE and world.settings.winters:
        dies = uniform(fish.key, Purpose.WINTER, 0) < world.areas[area].overwinter_mortality
        tally = season.areas[season.cursor.row, area, fish.stock]
        tally.overwintered += 1
        tally.died_overwinter += dies
        fate = Fate.DIED_OVERWINTER if dies else Fate.OVERWINTERED
    harvest = world.stocks[fish.stock].terminal_harvest
    if harvest > 0.0 and (fate == Fate.ESCAPED or fate == Fate.OVERWINTERED):
        fate = Fate.TERMINAL_HARVEST if uniform(fish.key, Purpose.TERMINAL, 0) < harvest else fate
    if fate == Fate.ESCAPED and world.areas[area].first_stratum != NONE:
        sample(world, season, fish, world.areas[area].first_stratum)
    finish(world, season, fish, fate)
