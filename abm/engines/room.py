"""Make room for seasons."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from abm.rules import season as records
from abm.rules.outcomes import fates_in
from abm.rules.records import Array, dtype_of
from abm.rules.season import Season
from abm.scenario import Scenario
from abm.scenario.limits import most_fish

Detail = Literal["totals", "daily", "events"]

LOGS = ("events", "fixes", "encounters", "tags")  # the arrays of a season that can fill up


def tally_shapes(scenario: Scenario) -> dict[str, tuple[type | None, tuple[int, ...]]]:
    """Return the record (None for a plain count) and the shape of each tally, for one season."""
    stocks, fleets, areas = len(scenario.stocks), len(scenario.catchers), len(scenario.areas)
    strata, lines, days = len(scenario.strata), len(scenario.survival_lines()), scenario.days
    counted = len(scenario.exposing_fleets)
    released, recovered = map(len, scenario.recapture_periods)
    counts = any(station.counts_only for station in scenario.all_stations)
    return {
        "fates": (None, (stocks, len(fates_in(scenario._falls_back)))),
        "fleets": (records.FleetTally, (fleets,)),
        "catches": (records.CatchTally, (fleets, stocks)),
        "areas": (records.AreaTally, (areas if strata or scenario.overwintering else 0, stocks)),
        "stations": (records.StationTally, (len(scenario.all_stations),)),
        "caps": (records.CapTally, (len(scenario.caps),)),
        "fisheries_met": (None, (stocks, counted + 1 if scenario.exposure else 0)),
        "passes": (records.PassTally, (stocks, scenario.survey.passes if scenario.survey else 0)),
        "strata": (records.StratumTally, (strata,)),
        "recoveries": (records.RecoveryTally, (strata, stocks)),
        "lines": (records.LineTally, (lines,)),
        "next_heard": (None, (lines + 1, lines + 1)),
        "period_tagged": (None, (released,)),
        "period_catch": (None, (recovered,)),
        "period_recovered": (None, (released, recovered)),
        "daily_catch": (None, (days, fleets, stocks)),
        "daily_deaths": (None, (days, fleets, stocks)),
        "daily_tagged": (None, (days, fleets)),
        "daily_counted": (None, (days, fleets * counts)),
        "daily_entries": (None, (days, areas, stocks)),
        "daily_escapement": (None, (days, stocks)),
    }


def bytes_per_season(scenario: Scenario, detail: Detail) -> int:
    """Return the size of one season's own tallies."""
    return sum(
        int(np.prod(shape)) * (dtype_of(record).itemsize if record else 8)
        for name, (record, shape) in tally_shapes(scenario).items()
        if detail != "totals" or not name.startswith("daily")
    )


def _most_sharing(scenario: Scenario) -> int:
    """Return a bound on the fleets that let fish go in one area, or 0 if no two share one."""
    fleets = scenario.fleets
    reaching = sum(fleet.next_block_rule for fleet in fleets)
    if not reaching and len({fleet.area for fleet in fleets}) == len(fleets):
        return 0
    releasing = Counter(fleet.area for fleet in fleets if fleet._releases_alive)
    return max(releasing.values()) + reaching if releasing else 0


def new_season(scenario: Scenario, *, rows: int, detail: Detail, states: int = 0) -> Season:
    """Return room for one season, with tallies for `rows` of them.

    The room for fish is left untouched, so a driver that reuses its slots takes little memory.
    """
    cursor = np.zeros(1, dtype_of(records.Cursor))
    cursor["keeps_days"], cursor["keeps_events"] = detail != "totals", detail == "events"
    cursor["keeps_encounters"] = detail == "events"
    fish, exposing = most_fish(scenario), len(scenario.exposing_fleets)
    tags = min(scenario.tag_quota, fish)
    tallies: dict[str, Array] = {}
    for name, (record, shape) in tally_shapes(scenario).items():
        summed = detail == "totals" and name.startswith("daily")
        tallies[name] = np.zeros(
            (1 if summed else rows, *shape), dtype_of(record) if record else np.int64
        )
    return Season(
        cursor=cursor[0],
        moment=np.zeros(1, dtype_of(records.Moment))[0],
        states=np.empty((fish + 1, states)),
        runs=np.empty(len(scenario.stocks), dtype_of(records.Run)),
        fish=np.empty(fish + 1, dtype_of(records.Fish)),
        reprieves=np.empty((fish + 1, _most_sharing(scenario)), dtype_of(records.Reprieve)),
        first_met=np.empty((fish, exposing), np.float32),
        closings=np.empty(exposing, np.float32),
        tags=np.empty(tags, dtype_of(records.Tag)),
        passages=np.empty((tags, len(scenario.receivers)), dtype_of(records.Passage)),
        events=np.empty(0, dtype_of(records.Event)),
        fixes=np.empty(0, dtype_of(records.Fix)),
        encounters=np.empty(0, dtype_of(records.Encounter)),
        crews=np.empty(len(scenario.catchers), dtype_of(records.Crew)),
        efficiency=np.empty((len(scenario.all_stations), scenario.days)),
        **tallies,
    )


def make_room(season: Season, rows: Mapping[str, int]) -> Season:
    """Return the season with at least these rows in each of its `LOGS`, and all that they hold."""
    grown: dict[str, Any] = {}
    for name, count in {**rows, "passages": rows.get("tags", 0)}.items():
        if len(held := getattr(season, name)) < count:
            grown[name] = np.empty((count, *held.shape[1:]), held.dtype)
            grown[name][: len(held)] = held
    return replace(season, **grown) if grown else season
