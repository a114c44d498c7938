"""Begin a season."""

from abm.rules.chance import Key, Purpose, child, normal
from abm.rules.jit import rule
from abm.rules.season import Season
from abm.rules.traits import quantile
from abm.rules.world import World


@rule
def begin_season(world: World, season: Season, seed: Key, serial: int, row: int) -> None:
    """Draw the year's conditions. `serial` counts seasons through all the replicates, from 0."""
    cursor, seasons = season.cursor, world.settings.seasons
    cursor.key = child(child(child(seed, 0), serial // seasons), serial % seasons)
    cursor.row = row
    cursor.daily_row = row if cursor.keeps_days else 0
    cursor.tags = cursor.events = 0
    year = quantile(world, world.net.year_curve, normal(cursor.key, Purpose.YEAR, 0))
    cursor.catch_share = world.net.catch_share * year
