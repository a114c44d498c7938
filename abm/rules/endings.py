"""End the season of a fish that has not died in gear."""

from abm.rules.chance import Purpose, uniform
from abm.rules.ledger import finish
from abm.rules.linking import linked
from abm.rules.outcomes import Fate
from abm.rules.sampling import sample
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, World


@linked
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
