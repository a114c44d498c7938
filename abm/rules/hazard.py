"""The gear that a fish swims through.

A fish bears hazard until it has used up an Exp(1) threshold, and there it meets gear. The hazard
comes from cumulative tables, so a stretch costs the same however many days it takes.
"""

import math

from abm.rules.jit import rule
from abm.rules.season import Fish, Season
from abm.rules.world import NONE, Leg, Spell, World


@rule
def _spell_at(world: World, cell: int, time: float) -> int:
    index = world.spell_at_midnight[cell, int(time)]
    while world.spells[index].end <= time:
        index += 1
    return index


@rule
def _at_start(spell: Spell, pace: float) -> float:
    return spell.accumulated + pace * spell.accumulated_per_km


@rule
def hazard_of(spell: Spell, pace: float) -> float:
    return spell.hazard + pace * spell.hazard_per_km


@rule
def _accumulated(spell: Spell, pace: float, time: float) -> float:
    return _at_start(spell, pace) + hazard_of(spell, pace) * (time - spell.start)


@rule
def run_gauntlet(world: World, fish: Fish, leg: Leg, end: float) -> tuple[float, float, int]:
    """Return the hazard borne up to `end`, and the time and spell of any meeting with gear."""
    begin = max(fish.time, fish.safe_until) if leg.area == fish.caught_area else fish.time
    if begin >= end:
        return 0.0, end, NONE
    pace, index, last = (
        fish.pace,
        _spell_at(world, leg.cell, begin),
        _spell_at(world, leg.cell, end),
    )
    before = _accumulated(world.spells[index], pace, begin)
    catchability = fish.most_catchable * fish.catchability_factor
    borne = catchability * (_accumulated(world.spells[last], pace, end) - before)
    if borne <= fish.threshold:
        return borne, end, NONE
    target = before + fish.threshold / catchability
    while index < last and _at_start(world.spells[index + 1], pace) <= target:
        index += 1
    spell: Spell = world.spells[index]
    hazard = hazard_of(spell, pace)
    if hazard == 0.0:  # only rounding brought it here
        return fish.threshold, end, NONE
    meeting = spell.start + (target - _at_start(spell, pace)) / hazard
    return fish.threshold, min(max(meeting, begin), end), index


@rule
def note_exposure(world: World, season: Season, fish: Fish, cell: int, end: float) -> None:
    """Note when the fish first meets each fleet that is open in its cell before `end`."""
    index = _spell_at(world, cell, fish.time)
    while max(world.spells[index].start, fish.time) < end:
        spell: Spell = world.spells[index]
        for share in range(spell.first_share, spell.stop_share):
            fleet = world.shares[share].fleet
            met = min(season.first_met[fish.number, fleet], max(spell.start, fish.time))
            season.first_met[fish.number, fleet] = met
        if spell.end >= end:
            break
        index += 1


@rule
def closes_at(world: World, season: Season, fleet: int) -> float:
    cap = world.fleets[fleet].cap
    return math.inf if cap == NONE else season.caps[season.cursor.row, cap].closed_at


@rule
def count_exposure(world: World, season: Season) -> None:
    """Count the fleets that each fish met before they closed, which only the season's end shows."""
    number = 0
    for stock in range(len(world.stocks)):
        for _ in range(season.runs[stock].size):
            met = 0
            for fleet in range(season.first_met.shape[1]):
                when = season.first_met[number, fleet]
                if when < math.inf and world.fleets[fleet].counts_as_exposure:
                    met += when < closes_at(world, season, fleet)
            season.fisheries_met[season.cursor.row, stock, met] += 1
            number += 1
