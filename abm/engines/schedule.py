"""Turn fleets' openings into tables of hazard by cell, and of tags allowed by day."""

import math
from typing import NamedTuple

import numpy as np

from abm.rules import world as records
from abm.rules.records import Array, table
from abm.scenario import Scenario


class Hazards(NamedTuple):
    spells: Array
    spell_at_midnight: Array
    shares: Array
    fished: list[bool]  # by cell


def hazard_tables(scenario: Scenario) -> Hazards:
    """Cut each cell's season into spells. Cells are numbered through the areas in file order."""
    stints = [fleet.stints(scenario.start, scenario.days) for fleet in scenario.fleets]
    spells: list[dict[str, float]] = []
    shares: list[dict[str, float]] = []
    at_midnight, fished = [], []
    for area in scenario.areas:
        # In order of name, so that reordering the file changes no capture.
        here = [i for i, fleet in enumerate(scenario.fleets) if fleet.area == area.name]
        here.sort(key=lambda index: scenario.fleets[index].name)
        changes = [time for index in here for stint in stints[index] for time in stint[:2]]
        starts = np.unique([0.0, scenario.days, *changes])
        by_fleet = np.zeros((len(starts), len(here)))
        for column, index in enumerate(here):
            for stint in stints[index]:
                first, stop = np.searchsorted(starts, stint[:2])
                by_fleet[first:stop, column] = stint.hazard
        today = np.searchsorted(starts, np.arange(scenario.days + 1), side="right") - 1
        for cell in range(area.cells):
            weights = [(scenario.fleets[i].cell_weights or [1.0] * area.cells)[cell] for i in here]
            at_midnight.append(len(spells) + today)
            accumulated = 0.0
            for start, end, parts in zip(
                starts, [*starts[1:], math.inf], by_fleet * weights, strict=True
            ):
                running = np.cumsum(parts)
                hazard = running[-1] if here else 0.0
                spells.append(
                    {
                        "start": start,
                        "end": end,
                        "hazard": hazard,
                        "accumulated": accumulated,
                        "first_share": len(shares),
                    }
                )
                shares += [
                    {"cumulative_share": running[column] / hazard, "fleet": here[column]}
                    for column in np.flatnonzero(parts)
                ]
                if hazard:
                    accumulated += hazard * (end - start)
            fished.append(accumulated > 0)
    return Hazards(
        table(records.Spell, spells),
        np.array(at_midnight, np.int64),
        table(records.Share, shares),
        fished,
    )


def tag_allowance(scenario: Scenario) -> Array:
    """Return the most tags that each fleet may have applied by the end of each day."""
    allowance = np.zeros((len(scenario.catchers), scenario.days), np.int64)
    midnights = np.arange(1, scenario.days + 1)
    for index, fleet in enumerate(scenario.fleets):
        if fleet.tagging is None:
            continue
        done = np.zeros(scenario.days)
        for start, end, hazard in fleet.stints(scenario.start, scenario.days):
            done += hazard * (np.clip(midnights, start, end) - start)
        if fleet.tagging.schedule == "spread" and done[-1] > 0:
            allowance[index] = np.ceil(fleet.tagging.quota * (done / done[-1]) * (1 - 1e-12))
        else:
            allowance[index] = fleet.tagging.quota
    return allowance
