"""Name what the rules left in a season's tallies, by its path in a results file."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from abm.engines.behaviour import FAULTS
from abm.engines.listening import Heard
from abm.errors import InputError
from abm.rules.outcomes import Fate, Happening, Record
from abm.rules.records import Array
from abm.rules.season import CHANCE_UNIT, Season
from abm.rules.world import NONE
from abm.scenario import Scenario

Arrays: TypeAlias = dict[str, Array]

LABELS = {
    "kind": [kind.name.lower() for kind in Happening],
    "record": [kind.name.lower() for kind in Record],
    "sex": ["male", "female"],
}

FATES_IN_TOTAL = {
    "fishing_deaths": [
        Fate.DIED_AT_CAPTURE,
        Fate.DIED_AFTER_RELEASE,
        Fate.LANDED,
        Fate.DROPPED_OFF,
        Fate.TERMINAL_HARVEST,
    ],
    "natural_deaths": [Fate.DIED_NATURALLY, Fate.DIED_OVERWINTER],
    "strays": [Fate.STRAYED, Fate.FELL_BACK],
    "removed": [Fate.REMOVED],
    "en_route": [Fate.EN_ROUTE],
    "escapement": [Fate.ESCAPED, Fate.OVERWINTERED],
}

# For estimators, and never stored: each season's table of encounters, as columns by name.
HISTORIES = "observations/encounters"

_DAILY = ("catch", "deaths", "tagged", "counted", "entries", "escapement")
_OF_TAGS = (
    "reported_with_one_tag reported_with_two_tags tagged acoustic_tagged recovered "
    "acoustic_recovered acoustic_passed heard_below heard_above heard_both"
)
_FISH_FIELDS = ("stock", "arrival", "speed", "catchability", "condition", "captures", "fate", "km")
_TAG_FIELDS = (
    "fish",
    "fleet",
    "time",
    "first_shed",
    "second_shed",
    "acoustic",
    "silent_from",
    "falls_off",
)


def _fields(prefix: str, tally: Array, names: str | None = None) -> Arrays:
    chosen = names.split() if names else tally.dtype.names or ()
    return {
        prefix + name: tally[name] * CHANCE_UNIT if name.endswith("chance") else tally[name]
        for name in chosen
    }


def in_total(fates: Array, name: str) -> Array:
    """Sum the fates, along the last axis, that make up one of the totals."""
    return fates[..., [fate for fate in FATES_IN_TOTAL[name] if fate < fates.shape[-1]]].sum(
        axis=-1
    )


def _encounters(scenario: Scenario, season: Season, visits: Array) -> Arrays:
    """Return each tag's history. Nothing in it tells which fish a tag or a mark was on."""
    rows = np.concatenate([season.encounters[: season.cursor["encounters"]], visits])
    rows = rows[np.lexsort((rows["fish"], rows["time"]))]
    columns = _fields("", rows, "tag place time kind area")
    if scenario.survey:  # each marked fish has a mark of its own
        columns["tag"] = np.unique(rows["fish"], return_inverse=True)[1]
    kept = {
        "batch": any(plan.tag == "batch" for _, plan in scenario.taggers),
        "length_mm": scenario.fish.length or scenario.survey,
        "sex": scenario.fish.female_share is not None,
    }
    return columns | {name: rows[name] for name in kept if kept[name]}


def _life_histories(scenario: Scenario, season: Season, detections: Array) -> dict[str, Arrays]:
    """Return the fish, tags, events and detections of the one season in hand."""
    cursor = season.cursor
    fish, tags = season.fish[: cursor["fish"]], season.tags[: cursor["tags"]]
    events = season.events[: cursor["events"]]
    events = events[np.lexsort((events["fish"], events["time"]))]  # stable within a fish
    return {
        "fish": {
            "fish": fish["number"],
            **{name: fish[name] for name in _FISH_FIELDS},
            "ended": fish["time"],
            "tagged": fish["tag"] != NONE,
            **({"pass_chance": fish["site_chance"]} if scenario.survey else {}),
            **({"coded": fish["coded"]} if scenario.strata else {}),
            **({"length_mm": fish["length_mm"]} if scenario.fish.length else {}),
            **({} if scenario.fish.female_share is None else {"sex": fish["female"]}),
        },
        "tags": {name: tags[name] for name in _TAG_FIELDS},
        "events": _fields("", events),
        "detections": {
            "fish": tags["fish"][detections["tag"]],
            **_fields("", detections, "time unit false"),
        },
    }


def _with_season(scenario: Scenario, serial: int, tables: dict[str, Arrays]) -> Arrays:
    arrays: Arrays = {}
    replicate, year = divmod(serial, scenario.seasons)
    for group, columns in tables.items():
        rows = len(next(iter(columns.values())))
        columns |= {"replicate": np.full(rows, replicate), "season": np.full(rows, year)}
        arrays |= {f"{group}/{name}": np.array(column) for name, column in columns.items()}
    return arrays


def _wire_tags(scenario: Scenario, season: Season) -> Arrays:
    """Add the fish that are not simulated to each stratum, and to its sample in proportion."""
    others = np.array([stratum.sampling.other_fish for stratum in scenario.strata])
    shares = np.array([stratum.sampling.shares[stratum.period] for stratum in scenario.strata])
    return {
        "observations/stratum_total": (season.strata["fish"] + others) * season.strata["error"],
        "observations/stratum_sampled": season.strata["sampled"]
        + np.rint(others * shares).astype(int),
        **_fields("observations/wire_", season.recoveries, "recovered volunteered"),
        "truth/coded_in_stratum": season.recoveries["coded"],
        **_fields("truth/", season.catches, "coded_catch coded_deaths"),
        **_fields("truth/", season.areas, "coded_entries coded_natural_deaths"),
    }


def _by_topic(scenario: Scenario, season: Season) -> Arrays:
    """Return the tallies of just the things that the scenario has."""
    arrays = {
        "truth/fates": season.fates,
        "truth/catch_by_stock": season.catches["catch"],
        "truth/deaths_by_stock": season.catches["deaths"],
        "truth/releases": season.fleets["releases"],
        "truth/fisheries_met": season.fisheries_met,
        "truth/closed_at": season.caps["closed_at"],
        **_fields("truth/pass_", season.passes, "present chance"),
        **_fields("observations/pass_", season.passes, "catch"),
        **_fields("observations/", season.fleets, "observed_catch hailed_releases"),
    }
    if scenario.taggers:
        arrays |= _fields("observations/", season.fleets, _OF_TAGS)
    if any(plan.second_mark for _, plan in scenario.taggers):
        arrays |= _fields("observations/", season.fleets, "reported_with_mark_only")
    if season.daily_counted.size:
        arrays |= _fields("observations/", season.fleets, "counted")
    if scenario.stations:
        arrays |= _fields("truth/station_", season.stations)
    if scenario.test_fishery:
        arrays |= _fields("truth/net_", season.stations[:, -1])
    if scenario.overwintering:
        arrays |= _fields("truth/", season.areas, "overwintered died_overwinter")
    if scenario.survey and scenario.survey.method == "marking":
        arrays |= _fields("observations/pass_", season.passes, "recaptured released frequency")
    if scenario.survey and scenario.survey.known_sites:
        known = scenario.survey._known_among(len(scenario.stocks))
        arrays["observations/known_fish"] = np.where(
            known, season.passes["present"][..., 0], np.nan
        )
    if scenario.strata:
        arrays |= _wire_tags(scenario, season)
    if season.lines.shape[1]:
        arrays |= _fields("truth/line_", season.lines, "crossed crossed_and_heard travel_days")
        arrays |= _fields(
            "observations/line_", season.lines, "heard timed timed_days timed_squares"
        )
        arrays["observations/next_heard"] = season.next_heard
    if scenario.mark_recapture:
        for name in ("period_tagged", "period_catch", "period_recovered"):
            arrays[f"observations/{name}"] = getattr(season, name)
    return arrays


def read_tallies(
    scenario: Scenario,
    season: Season,
    first_serial: int,
    heard: Heard | None,
    *,
    histories: bool = False,
) -> Arrays:
    """Return the tallies by path, with a row for each season. `join` makes them replicates."""
    if fault := season.cursor["fault"]:
        raise InputError(f"behaviour: {FAULTS[fault]}. Mend it, and run it again.")
    arrays = _by_topic(scenario, season)
    for name in _DAILY:
        daily = getattr(season, f"daily_{name}")
        arrays[f"mean_daily/{name}"] = daily.sum(axis=0, keepdims=True)
        if season.cursor["keeps_days"]:
            arrays[f"daily/{name}"] = daily
    if histories or season.cursor["keeps_events"]:
        encounters = _encounters(scenario, season, heard.visits if heard else season.encounters[:0])
    if histories:
        arrays[HISTORIES] = np.array([encounters] * len(season.fates), object)
    if heard and season.cursor["keeps_events"]:
        tables = _life_histories(scenario, season, heard.detections) | {"encounters": encounters}
        arrays |= _with_season(scenario, first_serial, tables)
    return arrays


def by_week(scenario: Scenario, daily: Array) -> Array:
    """Sum days, along the first axis, into the scenario's weeks."""
    firsts = [max(0, scenario.day_number(end) - 6) for end in scenario.week_ends]
    return np.add.reduceat(daily, firsts, axis=0)


def join(scenario: Scenario, parts: Sequence[Arrays]) -> Arrays:
    """Join the tallies of consecutive seasons into whole replicates, and add their totals.

    Those under `mean_daily` and `mean_weekly` are still sums: only the writer sees all replicates.
    """
    arrays = {}
    for path in parts[0]:
        rows = np.concatenate([part[path] for part in parts])
        group = path.partition("/")[0]
        if group == "mean_daily":
            rows = rows.sum(axis=0)
        elif group in ("truth", "observations", "daily"):
            rows = rows.reshape(len(rows) // scenario.seasons, scenario.seasons, *rows.shape[1:])
        arrays[path] = rows
    for name in ("catch", "deaths"):
        arrays[f"truth/{name}"] = arrays[f"truth/{name}_by_stock"].sum(axis=-1)
    arrays["mean_weekly/catch"] = by_week(scenario, arrays["mean_daily/catch"])
    fates = arrays["truth/fates"].sum(axis=(1, 2))
    totals = {
        "run_size": fates.sum(axis=1),
        "catch": arrays["truth/catch"].sum(axis=(1, 2)),
        "releases": arrays["truth/releases"].sum(axis=(1, 2)),
        **{name: in_total(fates, name) for name in FATES_IN_TOTAL},
    }
    if net := scenario.test_fishery:
        arrays["observations/index"] = arrays["truth/catch"][..., -1] / net.hours_per_day
        if "daily/catch" in arrays:
            arrays["daily/index"] = arrays["daily/catch"][..., -1, :].sum(-1) / net.hours_per_day
    return {f"totals/{name}": total for name, total in totals.items()} | arrays
