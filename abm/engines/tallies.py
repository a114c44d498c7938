"""Make room for seasons, and name what the rules left in it."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from abm.rules import season as records
from abm.rules.records import Array, dtype_of
from abm.rules.season import CHANCE_UNIT, Fate, Happening, Season
from abm.rules.world import NONE
from abm.scenario import Scenario

Detail = Literal["totals", "daily", "events"]
Arrays: TypeAlias = dict[str, Array]  # by their paths in a results file

LABELS = {
    "fate": [fate.name.lower() for fate in Fate],
    "kind": [kind.name.lower() for kind in Happening],
}

_TRUE_COUNTS = ("catch", "deaths", "releases")
_DAILY = ("catch", "deaths", "tagged", "entries", "escapement")
_FISH_FIELDS = ("stock", "arrival", "speed", "catchability", "condition", "captures", "fate")
_TAG_FIELDS = ("fish", "fleet", "time", "first_shed", "second_shed", "acoustic", "silent_from")


def new_season(scenario: Scenario, *, rows: int, detail: Detail, events: int = 0) -> Season:
    """Return room for one season, with tallies for `rows` of them."""
    cursor = np.zeros(1, dtype_of(records.Cursor))
    cursor["keeps_days"], cursor["keeps_events"] = detail != "totals", detail == "events"
    stocks, fleets = len(scenario.stocks), len(scenario.catchers)
    days = (1 if detail == "totals" else rows, scenario.days)
    return Season(
        cursor=cursor[0],
        fish=np.empty(scenario.run_size + 1, dtype_of(records.Fish)),
        tags=np.empty(scenario.tag_quota, dtype_of(records.Tag)),
        events=np.empty(events, dtype_of(records.Event)),
        fates=np.zeros((rows, stocks, len(Fate)), np.int64),
        fleets=np.zeros((rows, fleets), dtype_of(records.FleetTally)),
        net=np.zeros(rows, dtype_of(records.NetTally)),
        daily_catch=np.zeros((*days, fleets, stocks), np.int64),
        daily_deaths=np.zeros((*days, fleets, stocks), np.int64),
        daily_tagged=np.zeros((*days, fleets), np.int64),
        daily_entries=np.zeros((*days, len(scenario.areas), stocks), np.int64),
        daily_escapement=np.zeros((*days, stocks), np.int64),
    )


def _life_histories(scenario: Scenario, season: Season, serial: int) -> Arrays:
    """Return the fish, tags and events of the one season in hand."""
    cursor = season.cursor
    fish = season.fish[: scenario.run_size]
    tags = season.tags[: cursor["tags"]]
    events = season.events[: cursor["events"]]
    events = events[np.lexsort((events["fish"], events["time"]))]  # stable within a fish
    tables = {
        "fish": {
            "fish": fish["number"],
            **{name: fish[name] for name in _FISH_FIELDS},
            "ended": fish["time"],
            "km": fish["km"],
            "tagged": fish["tag"] != NONE,
        },
        "tags": {name: tags[name] for name in _TAG_FIELDS},
        "events": {name: events[name] for name in events.dtype.names or ()},
    }
    arrays: Arrays = {}
    replicate, year = divmod(serial, scenario.seasons)
    for group, columns in tables.items():
        rows = len(columns["fish"])
        columns |= {"replicate": np.full(rows, replicate), "season": np.full(rows, year)}
        arrays |= {f"{group}/{name}": np.array(column) for name, column in columns.items()}
    return arrays


def read_tallies(scenario: Scenario, season: Season, first_serial: int) -> Arrays:
    """Return the tallies by path, with a row for each season. `join` makes them replicates."""
    arrays = {"truth/fates": season.fates}
    for name in season.fleets.dtype.names or ():
        group = "truth" if name in _TRUE_COUNTS else "observations"
        arrays[f"{group}/{name}"] = season.fleets[name]
    if scenario.test_fishery:
        for name in season.net.dtype.names or ():
            unit = CHANCE_UNIT if name.endswith("chance") else 1
            arrays[f"truth/net_{name}"] = season.net[name] * unit
    for name in _DAILY:
        daily = getattr(season, f"daily_{name}")
        arrays[f"mean_daily/{name}"] = daily.sum(axis=0, keepdims=True)
        if season.cursor["keeps_days"]:
            arrays[f"daily/{name}"] = daily
    if season.cursor["keeps_events"]:
        arrays |= _life_histories(scenario, season, first_serial)
    return arrays


def join(scenario: Scenario, parts: Sequence[Arrays]) -> Arrays:
    """Join the tallies of consecutive seasons into whole replicates.

    The arrays under `mean_daily` are still sums: only the writer sees every replicate.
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
    fates = arrays["truth/fates"].sum(axis=(1, 2))
    totals = {
        "run_size": fates.sum(axis=1),
        "catch": arrays["truth/catch"].sum(axis=(1, 2)),
        "releases": arrays["truth/releases"].sum(axis=(1, 2)),
        "fishing_deaths": fates[:, Fate.DIED_AT_CAPTURE] + fates[:, Fate.DIED_AFTER_RELEASE],
        "strays": fates[:, Fate.STRAYED],
        "en_route": fates[:, Fate.EN_ROUTE],
        "escapement": fates[:, Fate.ESCAPED],
    }
    if net := scenario.test_fishery:
        catch = arrays["observations/observed_catch"][..., -1]
        arrays["observations/index"] = catch / net.hours_per_day
        if "daily/catch" in arrays:
            arrays["daily/index"] = arrays["daily/catch"][..., -1, :].sum(-1) / net.hours_per_day
    return {f"totals/{name}": total for name, total in totals.items()} | arrays
