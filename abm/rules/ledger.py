"""Write down what happens to a fish."""

import numpy as np

from abm.rules.jit import inlined, rule
from abm.rules.linking import linked
from abm.rules.outcomes import Fate, Happening, Record
from abm.rules.season import Encounter, Event, Fish, Fix, Season
from abm.rules.world import NONE, TagKind, World


@inlined
def day_of(world: World, fish: Fish) -> int:
    """Return the calendar day of the fish's last stop. The season's end is in its last day."""
    return int(np.uint32(min(fish.time, world.settings.days - 0.5)))


@inlined
def release_period(world: World, time: float) -> int:
    return world.periods[0, min(int(time), world.settings.days - 1)]


@linked
def _write(world: World, season: Season, fish: Fish, kind: Happening, fleet: int) -> int:
    cursor = season.cursor
    row = cursor.events
    cursor.events += 1
    if row >= len(season.events):
        return NONE
    event: Event = season.events[row]
    event.time, event.km, event.area = fish.time, fish.km, world.legs[fish.leg].area
    event.fish, event.kind, event.condition = fish.number, kind.value, fish.condition
    event.fleet, event.line = fleet, NONE
    return row


@inlined
def log(world: World, season: Season, fish: Fish, kind: Happening, fleet: int) -> int:
    """Note an event where the fish last stopped. Return its row, or NONE if it is not kept."""
    return _write(world, season, fish, kind, fleet) if season.cursor.keeps_events else NONE


@linked
def track(world: World, season: Season, fish: Fish) -> None:
    """Note where a fish with a transmitter is, if any line needs to know burst by burst."""
    if world.settings.keeps_tracks and season.tags[fish.tag].acoustic:
        if season.cursor.fixes < len(season.fixes):
            fix: Fix = season.fixes[season.cursor.fixes]
            fix.tag, fix.time, fix.km = fish.tag, fish.time, fish.km
        season.cursor.fixes += 1


@linked
def _write_down(
    world: World, season: Season, fish: Fish, kind: Record, place: int, readable: bool
) -> None:
    row = season.cursor.encounters
    season.cursor.encounters += 1
    if row >= len(season.encounters):
        return
    entry: Encounter = season.encounters[row]
    in_hand, settings = kind != Record.DETECTION, world.settings
    entry.time, entry.area = fish.time if in_hand else fish.due, world.legs[fish.leg].area
    entry.fish, entry.kind, entry.place = fish.number, kind.value, place
    entry.tag, entry.batch = fish.tag if readable else NONE, NONE
    if entry.tag != NONE and season.tags[fish.tag].kind == TagKind.BATCH.value:
        entry.tag, entry.batch = NONE, release_period(world, season.tags[fish.tag].time)
    entry.length_mm = np.rint(fish.length_mm) if in_hand and settings.measured else np.nan
    entry.sex = int(fish.female) if in_hand and settings.sexed else NONE


@inlined
def record(
    world: World, season: Season, fish: Fish, kind: Record, place: int, readable: bool
) -> None:
    """Add to a tag's history, if histories are kept. `readable` is false if only a mark is left."""
    if season.cursor.keeps_encounters:
        _write_down(world, season, fish, kind, place, readable)


@rule
def finish(world: World, season: Season, fish: Fish, fate: Fate) -> None:
    """Give the fish its one fate. A death is charged to the fleet in `doomed_by`, if any."""
    cursor, day = season.cursor, day_of(world, fish)
    fish.fate = fate.value
    season.fates[cursor.row, fish.stock, fate.value] += 1
    if fate == Fate.ESCAPED:
        season.daily_escapement[cursor.daily_row, day, fish.stock] += 1
    elif fish.doomed_by != NONE:
        tally = season.catches[cursor.row, fish.doomed_by, fish.stock]
        tally.deaths += 1
        tally.coded_deaths += fish.coded
        season.daily_deaths[cursor.daily_row, day, fish.doomed_by, fish.stock] += 1
    if fish.tag != NONE:
        died = fate == Fate.DIED_AFTER_RELEASE or fate == Fate.DIED_NATURALLY
        sank = fate == Fate.DROPPED_OFF or fate == Fate.DIED_OVERWINTER
        season.tags[fish.tag].stays = died or sank or fate == Fate.OVERWINTERED
    log(world, season, fish, Happening.ENDED, fish.doomed_by)
