"""Write down what happens to a fish."""

from abm.rules.jit import rule
from abm.rules.season import Event, Fate, Fish, Happening, Season
from abm.rules.world import NONE, World


@rule
def day_of(world: World, fish: Fish) -> int:
    """Return the calendar day of the fish's last stop. The season's end is in its last day."""
    return min(int(fish.time), world.settings.days - 1)


@rule
def log(world: World, season: Season, fish: Fish, kind: Happening, fleet: int) -> int:
    """Note an event where the fish last stopped. Return its row, or NONE if it is not kept."""
    cursor = season.cursor
    if not cursor.keeps_events:
        return NONE
    row = cursor.events
    cursor.events += 1
    if row >= len(season.events):
        return NONE
    event: Event = season.events[row]
    event.time, event.km, event.area = fish.time, fish.km, world.legs[fish.leg].area
    event.fish, event.kind, event.condition = fish.number, kind.value, fish.condition
    event.fleet, event.line = fleet, NONE
    return row


@rule
def enter_area(world: World, season: Season, fish: Fish) -> None:
    area = world.legs[fish.leg].area
    season.daily_entries[season.cursor.daily_row, day_of(world, fish), area, fish.stock] += 1
    log(world, season, fish, Happening.ENTERED, NONE)


@rule
def finish(world: World, season: Season, fish: Fish, fate: Fate) -> None:
    """Give the fish its one fate. A death is charged to the fleet in `doomed_by`."""
    cursor, day = season.cursor, day_of(world, fish)
    fish.fate = fate.value
    season.fates[cursor.row, fish.stock, fate.value] += 1
    if fate == Fate.ESCAPED:
        season.daily_escapement[cursor.daily_row, day, fish.stock] += 1
    elif fish.doomed_by != NONE:
        season.fleets[cursor.row, fish.doomed_by].deaths += 1
        season.daily_deaths[cursor.daily_row, day, fish.doomed_by, fish.stock] += 1
    log(world, season, fish, Happening.ENDED, fish.doomed_by)
