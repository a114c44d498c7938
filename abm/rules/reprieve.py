"""A fleet catches a fish once at most in each day of an opening. Other fleets are not affected."""

import numpy as np

from abm.rules.jit import inlined
from abm.rules.season import Fish, Reprieve, Season
from abm.rules.world import OpeningDay, World


@inlined
def is_reprieved(world: World, season: Season, fish: Fish, fleet: int) -> bool:
    found = False
    for index in range(fish.reprieves):
        each: Reprieve = season.reprieves[fish.slot, index]
        found |= each.fleet == fleet and fish.time < each.until
    return found and fish.caught_area == world.legs[fish.leg].area


@inlined
def grant_reprieve(world: World, season: Season, fish: Fish, fleet: int, area: int) -> None:
    """Where the fleet fishes alone, the fish need not meet any gear at all until its day ends."""
    if fish.caught_area != area:
        fish.caught_area, fish.safe_until, fish.reprieves = area, 0.0, 0
    index = world.opening_day_at_midnight[world.opening_calendar[area, fleet], np.uint32(fish.time)]
    while world.opening_days[index].end <= fish.time:
        index = np.uint32(index + 1)
    day: OpeningDay = world.opening_days[index]
    if day.alone:
        fish.safe_until = day.end
        return
    place = 0
    while place < fish.reprieves and season.reprieves[fish.slot, place].fleet != fleet:
        place += 1
    if place < season.reprieves.shape[1]:
        fish.reprieves = max(fish.reprieves, place + 1)
        each: Reprieve = season.reprieves[fish.slot, place]
        each.fleet, each.until = fleet, day.end
