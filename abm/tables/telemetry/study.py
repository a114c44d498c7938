"""Read the tables that describe a study: the fish released, and the receivers deployed."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError, suggest
from abm.tables.cells import DateOrder
from abm.tables.columns import Columns, Texts, read_columns
from abm.tables.grid import find_grid
from abm.tables.telemetry.clocks import ZONE_COLUMN, Clock
from abm.tables.telemetry.detections import read_detections
from abm.tables.telemetry.records import Releases, Stations, Telemetry

# What each column may be called: in a plain table first, then by GLATOS and actel.
_SPELLINGS = {
    "transmitter": ("transmitter", "transmitter_id", "Signal", "tagname", "tag"),
    "code_space": ("transmitter_codespace", "Code.space"),
    "released": (
        *("released_utc", "release_time_utc", "time_utc", "utc_release_date_time"),
        *("released", "release_time", "Release.date", "time"),
    ),
    "group": ("group", "release_group"),
    "site": ("Release.site",),
    "receiver": ("receiver", "receiver_sn", "ins_serial_no"),
    "line": ("line", "glatos_array", "Array"),
    "order": ("order", "line_order"),
    "deployed": ("deployed_utc", "deployed", "deploy_date_time", "Start"),
    "recovered": ("recovered_utc", "recovered", "recover_date_time", "Stop"),
    "station": ("Station.name",),
}
_GLATOS_TIMES = ("deploy_date_time", "recover_date_time")


class _Sheet:
    """The columns of a table, by what they mean."""

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str]) -> None:
        spellings = {key: _SPELLINGS.get(key, (key,)) for key in (*required, *optional)}
        self.grid = find_grid(path, list(product(*(spellings[key] for key in required))))
        found = {key: next(filter(self.grid.has, names), "") for key, names in spellings.items()}
        self.name = {key: name for key, name in found.items() if name}
        self.columns: Columns = read_columns(self.grid, list(self.name.values()))
        self.size, self._required = len(self.columns.rows), required
        if not self.size:
            raise InputError(f"{path}: there are no rows below its header. Add the data.")

    def error(self, at: int, key: str, problem: str) -> InputError:
        return self.columns.error(at, self.name[key], problem)

    def names(self, key: str) -> Texts:
        if key not in self.name:
            return np.full(self.size, "", dtype=object)
        return self.columns.names(self.name[key], required=key in self._required)

    def numbers(self, key: str) -> Any:
        absent = np.full(self.size, np.nan)
        return self.columns.numbers(self.name[key]) if key in self.name else absent

    def times(self, key: str, clock: Clock) -> Any:
        if key not in self.name:
            return np.full(self.size, "NaT", dtype="datetime64[s]")
        zone = "UTC" if self.name[key] in _GLATOS_TIMES else None
        return clock.utc(self.columns, self.name[key], zone=zone, required=key in self._required)

    def look_up(self, key: str, known: Mapping[str, int], source: Path) -> list[int]:
        for at, name in enumerate(names := self.names(key)):
            if name not in known:
                raise self.error(at, key, f"'{name}' is not in {source}. {suggest(name, known)}")
        return [known[name] for name in names]


def _spatial(path: Path) -> tuple[_Sheet, dict[str, int], dict[str, int]]:
    """Return actel's spatial table, and the indices of its receiver stations and release sites."""
    sheet = _Sheet(path, ["station", "line"], ["Type", "order", "km", "across_m"])
    stations: dict[str, int] = {}
    sites: dict[str, int] = {}
    for at, (name, kind) in enumerate(
        zip(sheet.names("station"), sheet.names("Type"), strict=True)
    ):
        if (sites if kind.casefold() == "release" else stations).setdefault(name, at) != at:
            raise sheet.error(at, "station", f"'{name}' is in an earlier row too. Keep one.")
    return sheet, stations, sites


def _transmitters(sheet: _Sheet) -> list[str]:
    """Return each fish's codes in full, joined with a bar."""
    fish, rows = [], dict[str, int]()
    cells = zip(sheet.names("transmitter"), sheet.names("code_space"), strict=True)
    for at, (signals, code_spaces) in enumerate(cells):
        numbers, spaces = signals.split("|"), code_spaces.split("|")
        if len(spaces) not in (1, len(numbers)):
            raise sheet.error(at, "code_space", "give one code space, or one for each signal.")
        pairs = zip(spaces * len(numbers), numbers, strict=False)
        codes = ["-".join(filter(None, map(str.strip, pair))) for pair in pairs]
        for code in codes:
            if (first := rows.setdefault(code.casefold(), at)) != at:
                fix = "Keep one row for each fish, and analyse a tag's second use apart."
                problem = f"'{code}' is also in row {sheet.columns.rows[first]}. {fix}"
                raise sheet.error(at, "transmitter", problem)
        fish.append("|".join(codes))
    return fish


def read_releases(
    path: Path,
    *,
    spatial: Path | None = None,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
) -> Releases:
    """Read a plain table of releases, or actel's biometrics, whose sites `spatial` places."""
    optional = ["code_space", "group", "first_line", "site", ZONE_COLUMN]
    sheet = _Sheet(path, ["transmitter", "released"], optional)
    if sheet.grid.has("detection_timestamp_utc"):
        raise InputError(
            f"{path}: these are detections, which leave out the fish that were never heard and "
            "would overstate survival. Give a table with a row for every fish released."
        )
    if sheet.grid.has("Release.date") and any(map(sheet.grid.has, ("release_time", "time"))):
        raise InputError(f"{path}: the date and time of release are apart. Put them in one column.")
    first_lines = sheet.names("first_line")
    if spatial is not None and "site" in sheet.name:
        places, _, sites = _spatial(spatial)
        first_lines = places.names("line")[sheet.look_up("site", sites, spatial)]
    groups = sheet.names("group")
    groups[groups == ""] = "ungrouped" if any(groups) else "all"
    times = sheet.times("released", Clock(time_zone, date_order))
    return Releases(_transmitters(sheet), times, groups, first_lines)


def _order(sheet: _Sheet, rows: Sequence[int], *, as_listed: bool) -> tuple[Any, tuple[str, ...]]:
    """Return the order of each row's line, and a note if the table only implies it."""
    lines, km = sheet.names("line"), sheet.numbers("km")
    order, basis = sheet.numbers("order"), ""
    if np.isnan(order[rows]).all():
        if as_listed:
            order[rows], basis = pd.factorize(lines[rows])[0] + 1, "as they are listed"
        elif not np.isnan(km).any():
            order, basis = pd.Series(km).groupby(lines).transform("mean").to_numpy(), "of rising km"
    given: dict[str, float] = {}
    for at in rows:
        if not np.isnan(order[at]) and given.setdefault(lines[at], order[at]) != order[at]:
            problem = f"line '{lines[at]}' is {given[lines[at]]:g} in an earlier row. Use one."
            raise sheet.error(at, "order", problem)
    note = f"{sheet.grid.path}: with no column 'order', fish are taken to pass the lines in the "
    notes = (f"{note}order {basis}. Set --lines to change that.",) if basis else ()
    return np.array([given.get(line, np.nan) for line in lines]), notes


def read_stations(
    path: Path,
    *,
    deployments: Path | None = None,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
) -> Stations:
    """Read a plain table of stations, GLATOS receivers, or actel's spatial with `deployments`."""
    dates = ["deployed", "recovered", ZONE_COLUMN]
    if deployments is None:
        try:
            places = spells = _Sheet(
                path, ["receiver", "line"], ["order", "km", "across_m", *dates]
            )
        except InputError as error:
            if "there is no column" not in str(error):
                raise
            raise InputError(f"{error} With actel's spatial table, set --deployments.") from None
        rows = listed = list(range(places.size))
    else:
        places, stations, _ = _spatial(path)
        spells = _Sheet(deployments, ["receiver", "station"], dates)
        rows, listed = spells.look_up("station", stations, path), list(stations.values())
    clock = Clock(time_zone, date_order)
    deployed, recovered = spells.times("deployed", clock), spells.times("recovered", clock)
    if (backwards := recovered < deployed).any():
        problem = "the receiver is recovered before it is deployed. Correct the times."
        raise spells.error(int(backwards.argmax()), "recovered", problem)
    order, notes = _order(places, listed, as_listed=deployments is not None)
    return Stations(
        spells.names("receiver"),
        places.names("line")[rows],
        order[rows],
        places.numbers("km")[rows],
        places.numbers("across_m")[rows],
        deployed,
        recovered,
        notes,
    )


def read_telemetry(
    detections: Path | Sequence[Path],
    *,
    releases: Path,
    stations: Path,
    deployments: Path | None = None,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> Telemetry:
    """Read a whole study. For actel, give biometrics as `releases` and spatial as `stations`.

    `time_zone` is that of the times which state none, and `sheet` that of the detections.
    """
    options: dict[str, Any] = {"time_zone": time_zone, "date_order": date_order}
    receivers = read_stations(stations, deployments=deployments, **options)
    fish = read_releases(releases, spatial=stations if deployments else None, **options)
    return Telemetry(read_detections(detections, sheet=sheet, **options), fish, receivers)
