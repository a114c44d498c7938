"""Turn fleets' pressures into tables of hazard by cell, and their quotas into tags by day."""

from typing import NamedTuple

import numpy as np

from abm.rules import world as records
from abm.rules.records import Array, dtype_of, table
from abm.scenario import Scenario
from abm.scenario.effort import (
    Pressure,
    cuts_km,
    fishes_alone,
    in_whole_days,
    pressures,
    reference_speed,
)
from abm.scenario.expected import expected_catch

# Assumed: a spread quota is all free by this share of the expected catch, so that it can be filled.
_ALL_OUT_BY = 0.95
NO_QUOTA = 10**11


class Cells(NamedTuple):
    """One area, cut into the stretches that have one hazard."""

    first: int
    edges_km: Array
    fished: list[bool]
    most_hazard: Array  # by day, anywhere in the area; infinite if it depends on a fish's pace


class Hazards(NamedTuple):
    spells: Array
    spell_at_midnight: Array
    shares: Array
    cells: dict[str, Cells]
    opening_days: dict[str, Array]


def _by_fleet(scenario: Scenario, here: list[Pressure], edges: Array) -> tuple[Array, Array]:
    """Return the times at which any hazard may change, and the hazards as (cell, time, fleet)."""
    prorated = scenario.movement == "block"
    changes = np.arange(scenario.days) if prorated else [t for each in here for t in each.times]
    starts = np.unique([0.0, scenario.days, *changes])
    hazards = np.zeros((len(edges) - 1, len(starts), len(here)))
    for column, each in enumerate(here):
        middles = (edges[:-1] + edges[1:]) / 2
        grid = each.by_day(scenario.days, edges) if prorated else each.at(starts[:-1], middles)
        hazards[:, :-1, column] = grid.T
    return starts, hazards


def _spells(starts: Array, by_time: Array, by_km: Array, fleets: Array) -> tuple[Array, Array]:
    """Return one cell's spells and their shares. Hazards are (time, fleet)."""
    changed = np.any(np.diff(by_time + by_km, axis=0, prepend=-1) != 0, axis=1)
    changed[0] = True
    starts, by_time, by_km = starts[changed], by_time[changed], by_km[changed]
    rows, columns = np.nonzero(by_time + by_km)
    spells = np.zeros(len(starts), dtype_of(records.Spell))
    shares = np.zeros(len(rows), dtype_of(records.Share))
    spells["start"], spells["end"] = starts, [*starts[1:], np.inf]
    spells["first_share"] = np.searchsorted(rows, np.arange(len(starts)))
    spells["stop_share"] = np.searchsorted(rows, np.arange(len(starts)), side="right")
    shares["fleet"] = fleets[columns]
    for suffix, parts in (("", by_time), ("_per_km", by_km)):
        running = np.cumsum(parts, axis=1)
        shares[f"hazard{suffix}"] = running[rows, columns]
        spells[f"hazard{suffix}"] = total = running[:, -1] if len(fleets) else np.zeros(len(starts))
        spells[f"accumulated{suffix}"][1:] = np.cumsum(total[:-1] * np.diff(starts))
    return spells, shares


def _most_by_day(starts: Array, hazards: Array) -> Array:
    days = np.arange(starts[-1])
    times = np.union1d(starts[:-1], days)
    greatest = hazards.sum(axis=2).max(axis=0)[np.searchsorted(starts, times, side="right") - 1]
    return np.maximum.reduceat(greatest, np.searchsorted(times, days))


def _opening_days(scenario: Scenario, by_area: dict[str, list[Pressure]]) -> dict[str, Array]:
    """Return the world's tables of the days for which a release protects a fish."""
    never, midnights = {"end": np.inf, "alone": False}, np.arange(scenario.days + 1)
    rows, today = [never], [np.zeros_like(midnights)]
    calendar = np.zeros((len(scenario.areas), len(scenario.fleets)), np.uint32)
    for area, here in enumerate(by_area.values()):
        here = [in_whole_days(scenario, p) for p in here] if scenario.movement == "block" else here
        for each in (each for each in here if len(each.days)):
            starts, ends, _ = each.days.T
            calendar[area, each.fleet] = len(today)
            today.append(len(rows) + np.searchsorted(ends, midnights, side="right"))
            alone = fishes_alone(each, here, starts, ends)
            rows += [{"end": end, "alone": a} for end, a in zip(ends, alone, strict=True)] + [never]
    return {
        "opening_days": table(records.OpeningDay, rows),
        "opening_day_at_midnight": np.array(today, np.uint32),
        "opening_calendar": calendar,
    }


def hazard_tables(scenario: Scenario) -> Hazards:
    """Cut each cell's season into spells. With block movement, openings are prorated by day."""
    all_spells, all_shares, at_midnight, cells = [], [], list[Array](), {}
    spell_count = share_count = 0
    by_area = pressures(scenario)
    for name, here in by_area.items():
        edges = cuts_km(scenario, name, here, prorated=scenario.movement == "block")
        fleets = [scenario.fleets[each.fleet] for each in here]
        per_km = np.array(
            [f.works_by_distance and 1 / reference_speed(scenario, f) for f in fleets]
        )
        indices = np.array([each.fleet for each in here], np.int64)
        starts, hazards = _by_fleet(scenario, here, edges)
        differs = np.append(True, (hazards[1:] != hazards[:-1]).any(axis=(1, 2)))
        hazards, edges = hazards[differs], edges[np.append(differs, True)]
        most = np.full(scenario.days, np.inf) if per_km.any() else _most_by_day(starts, hazards)
        cells[name] = Cells(len(at_midnight), edges, [bool(each.any()) for each in hazards], most)
        for in_cell in hazards:
            spells, shares = _spells(starts, in_cell * (per_km == 0), in_cell * per_km, indices)
            spells["first_share"] += share_count
            spells["stop_share"] += share_count
            today = np.searchsorted(spells["start"], np.arange(scenario.days + 1), side="right")
            at_midnight.append(spell_count + today - 1)
            all_spells.append(spells)
            all_shares.append(shares)
            spell_count, share_count = spell_count + len(spells), share_count + len(shares)
    return Hazards(
        np.concatenate(all_spells, dtype=dtype_of(records.Spell)),
        np.array(at_midnight, np.uint32),
        np.concatenate(all_shares, dtype=dtype_of(records.Share)),
        cells,
        _opening_days(scenario, by_area),
    )


def tag_allowance(scenario: Scenario) -> Array:
    """Return the most tags that each fleet may have applied by the end of each day."""
    allowance = np.zeros((len(scenario.catchers), scenario.days), np.int64)
    if not scenario.tag_quota:
        return allowance
    spread = [plan.quota and plan.schedule == "spread" for _, plan in scenario.taggers]
    done = expected_catch(scenario).cumsum(axis=1) if any(spread) else allowance.copy()
    for (crew, plan), spreads in zip(scenario.taggers, spread, strict=True):
        index, share = scenario.catchers.index(crew), 1
        if spreads and done[index, -1] > 0:
            share = np.minimum(done[index] / done[index, -1] / _ALL_OUT_BY, 1)
        quota = NO_QUOTA if plan.quota is None else plan.quota
        allowance[index] = np.ceil(quota * share * (1 - 1e-12))
    return allowance
