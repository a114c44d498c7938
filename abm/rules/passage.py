"""What happens to a fish as it enters an area, comes to the end of its route, or meets winter."""

from abm.rules.chance import Purpose, uniform
from abm.rules.jit import rule
from abm.rules.ledger import day_of, finish, log
from abm.rules.pace import set_pace
from abm.rules.sampling import sample
from abm.rules.season import Fate, Fish, Happening, Season
from abm.rules.world import NONE, Leg, World


@rule
def enter_area(world: World, season: Season, fish: Fish) -> None:
    """Count the fish in, and let it face the area's natural mortality, and at first the clip's."""
    leg: Leg = world.legs[fish.leg]
    season.daily_entries[season.cursor.daily_row, day_of(world, fish), leg.area, fish.stock] += 1
    log(world, season, fish, Happening.ENTERED, NONE)
    risk = world.areas[leg.area].natural_mortality
    if leg.start_km == 0.0:
        risk += (1.0 - risk) * world.stocks[fish.stock].clip_mortality
    dies = (
        risk > 0.0 and fish.doomed_by == NONE and uniform(fish.key, Purpose.NATURE, leg.area) < risk
    )
    if fish.coded:
        tally = season.areas[season.cursor.row, leg.area, fish.stock]
        tally.coded_entries += 1
        tally.coded_natural_deaths += dies
    if dies:
        finish(world, season, fish, Fate.DIED_NATURALLY)
        return
    by_day = leg.speed_row != NONE
    fish.area_speed = (
        world.speeds[leg.speed_row, day_of(world, fish)] if by_day else leg.speed_km_per_day
    )
    set_pace(world, fish)


@rule
def end_journey(world: World, season: Season, fish: Fish, arrived: bool) -> None:
    """End the season of a fish that has arrived or run out of time.

    One that is dying of a capture dies now at the latest, so it never counts as escapement.
    """
    area, fate = world.legs[fish.leg].area, Fate.ESCAPED
    if fish.doomed_by != NONE:
        fate = Fate.DIED_AFTER_RELEASE
    elif not arrived and not world.settings.winters:
        fate = Fate.EN_ROUTE
    elif not arrived:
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
