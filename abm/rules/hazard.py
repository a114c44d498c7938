"""The gear that a fish swims through.

A fish bears hazard until it has used up an Exp(1) threshold, and there it meets gear. The hazard
comes from cumulative tables, so a stretch costs the same however many days it takes.
"""

import math

import numpy as np

from abm.rules.jit import inlined
from abm.rules.linking import linked
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, Leg, Spell, World


@inlined
def _spell_at(world: World, cell: int, time: float) -> int:
    index = world.spell_at_midnight[cell, np.uint32(time)]
    while world.spells[index].end <= time:
        index = np.uint32(index + 1)
    return index


@inlined
def _at_start(spell: Spell, pace: float) -> float:
    return spell.accumulated + pace * spell.accumulated_per_km


@inlined
def hazard_of(spell: Spell, pace: float) -> float:
    return spell.hazard + pace * spell.hazard_per_km


@inlined
def _accumulated(spell: Spell, pace: float, time: float) -> float:
    return _at_start(spell, pace) + hazard_of(spell, pace) * (time - spell.start)


@inlined
def hazard_between(world: World, cell: int, pace: float, begin: float, end: float) -> float:
    """Return the hazard that an average fish bears in a cell."""
    before = _accumulated(world.spells[_spell_at(world, cell, begin)], pace, begin)
    return _accumulated(world.spells[_spell_at(world, cell, end)], pace, end) - before


@inlined
def run_gauntlet(world: World, fish: Fish, leg: Leg, end: float) -> tuple[float, float, int]:
    """Return the hazard borne up to `end`, and the time and spell of any meeting with gear."""
    begin = max(fish.time, fish.safe_until) if leg.area == fish.caught_area else fish.time
    if begin >= end:
        return 0.0, end, NONE
    catchability, pace = fish.most_catchable * fish.catchability_factor, fish.pace
    borne = catchability * hazard_between(world, leg.cell, pace, begin, end)
    if borne <= fish.threshold:
        return borne, end, NONE
    index, last = _spell_at(world, leg.cell, begin), _spell_at(world, leg.cell, end)
    target = _accumulated(world.spells[index], pace, begin) + fish.threshold / catchability
    while index < last and _at_start(world.spells[index + 1], pace) <= target:
        index += 1
    spell: Spell = world.spells[index]
    hazard = hazard_of(spell, pace)
    if hazard == 0.0:  # only rounding brought it here
        return fish.threshold, end, NONE
    meeting = spell.start + (target - _at_start(spell, pace)) / hazard
    return fish.threshold, min(max(meeting, begin), end), index


@linked
def note_exposure(
    world: World, season: Season, fish: Fish, cell: int, begin: float, end: float
) -> None:
    """Note when the fish first meets each fleet that is open in its cell between these times."""
    index = _spell_at(world, cell, begin)
    while max(world.spells[index].start, begin) < end:
        spell: Spell = world.spells[index]
        for share in range(spell.first_share, spell.stop_share):
            column = world.fleets[world.shares[share].fleet].exposure_column
            if column != NONE:
                met = min(season.first_met[fish.number, column], max(spell.start, begin))
                season.first_met[fish.number, column] = met
        if spell.end >= end:
            break
        index += 1


@inlined
def closes_at(world: World, season: Season, fleet: int) -> float:
    cap = world.fleets[fleet].cap
    return math.inf if cap == NONE else season.caps[season.cursor.row, cap].closed_at


@linked
def count_exposure(world: World, season: Season) -> None:
    """Count the fleets that each fish met before they closed, which only the season's end shows."""
    for fleet in range(len(world.fleets)):
        if world.fleets[fleet].exposure_column != NONE:
            season.closings[world.fleets[fleet].exposure_column] = closes_at(world, season, fleet)
    number = 0
    for stock in range(len(world.stocks)):
        for _ in range(season.runs[stock].size):
            met = 0
            for column in range(len(season.closings)):
                met += season.first_met[number, column] < season.closings[column]
            season.fisheries_met[season.cursor.row, stock, met] += 1
            number += 1
