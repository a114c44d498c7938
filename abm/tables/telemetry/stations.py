"""Read where and when the receivers were deployed."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError, suggest
from abm.tables.telemetry.fields import ZONES, Reading, Sheet, Spellings
from abm.tables.telemetry.names import each
from abm.tables.telemetry.records import Stations
from abm.tables.text import some

LINES_FILE = "lines.csv"  # holds the order of the lines beside a GLATOS receivers file

_PLACES: Spellings = {
    "line": ("line", "glatos_array", "otn_array", "Array"),
    "order": ("order", "line_order"),
    "km": ("km",),
    "across_m": ("across_m",),
}
_SPELLS: Spellings = {
    "receiver": ("receiver", "receiver_sn", "ins_serial_no", "ins_serial_number"),
    "deployed": (
        *("deployed_utc", "deploy_date_time", "deployed", "Start"),
        *("deployed_time", "deploy_time", "deployment_time", "start_time"),
    ),
    "deployed_date": ("deployed_date", "deploy_date", "deployment_date", "start_date"),
    "deployed_local": ("glatos_deploy_date_time",),
    "recovered": (
        *("recovered_utc", "recover_date_time", "recovered", "Stop"),
        *("recovered_time", "recover_time", "recovery_time", "stop_time", "end_time"),
    ),
    "recovered_date": ("recovered_date", "recover_date", "recovery_date", "stop_date", "end_date"),
    "recovered_local": ("glatos_recover_date_time",),
    **ZONES,
}
_STATION: Spellings = {"station": ("Station.name",)}
_SPATIAL: Spellings = {**_STATION, **_PLACES, "type": ("Type",)}
_WORKBOOK_KEYS: Spellings = {name: (name,) for name in ("station_no", "consecutive_deploy_no")}
_OTN_LIST: Spellings = {"project": ("collectioncode",), "instrument": ("instrumenttype",)}
_WHOLE: Spellings = {**_PLACES, **_SPELLS, **_WORKBOOK_KEYS, **_STATION, **_OTN_LIST}
KEYS = (*_PLACES, *_SPELLS, *_SPATIAL)

_REMARK = re.compile(r"^\D*:\s*|^\D+$")  # such as "failed: 2010-03-28", or "lost"
_HARMLESS = ("download_date_time", "last_download")


def look_up(sheet: Sheet, key: str, known: Mapping[str, int], source: Path) -> list[int]:
    for at, name in enumerate(names := sheet.names(key, required=True)):
        if name not in known:
            raise sheet.error(at, key, f"'{name}' is not in {source}. {suggest(name, known)}")
    return [known[name] for name in names]


def read_spatial(path: Path, reading: Reading) -> tuple[Sheet, dict[str, int], dict[str, int]]:
    """Return actel's spatial table, and the indices of its receiver stations and release sites."""
    sheet = reading.sheet(path, _SPATIAL, ["station", "line"])
    stations: dict[str, int] = {}
    sites: dict[str, int] = {}
    rows = zip(sheet.names("station", required=True), sheet.names("type"), strict=True)
    for at, (name, kind) in enumerate(rows):
        if (sites if kind.casefold() == "release" else stations).setdefault(name, at) != at:
            raise sheet.error(at, "station", f"'{name}' is in an earlier row too. Keep one.")
    return sheet, stations, sites


def _order(sheet: Sheet, rows: Sequence[int], *, as_listed: bool) -> tuple[Any, tuple[str, ...]]:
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


def _times(sheet: Sheet, key: str) -> Any:
    is_utc = sheet.called(key, "deploy_date_time", "recover_date_time")
    return sheet.times_or_local(key, zone="UTC" if is_utc else None)


def _from_recovery_sheet(deployments: Sheet, reading: Reading, recovered: Any) -> None:
    """Fill in `recovered` from the sheet in which a GLATOS workbook keeps it."""
    try:
        path, layouts = deployments.grid.path, [("line", "receiver")]
        sheet = Sheet(reading.grid(path, _WHOLE, layouts, sheet="Recovery"), _WHOLE, reading)
    except InputError as error:
        if "there is no sheet" in str(error) or "empty" in str(error):
            return
        raise
    shared = [
        x for x in ("line", "receiver", *_WORKBOOK_KEYS) if x in {*sheet.name} & {*deployments.name}
    ]
    rows: dict[tuple[str, ...], list[int]] = {}
    for at, key in enumerate(zip(*map(deployments.names, shared), strict=True)):
        rows.setdefault(key, []).append(at)
    strays = []
    keys = zip(*map(sheet.names, shared), strict=True)
    for row, key, time in zip(sheet.columns.rows, keys, _times(sheet, "recovered"), strict=True):
        if len(found := rows.get(key, [])) == 1 and np.isnat(recovered[found[0]]):
            recovered[found[0]] = time
        else:
            strays.append(row)
    if strays:
        deployments.note(f"rows of 'Recovery' that match no one deployment: {some(strays)}.")


def _spells(sheet: Sheet, reading: Reading) -> tuple[Any, Any]:
    """Return when each deployment began and ended. One with no end lasts until the next."""
    deployed, recovered = _times(sheet, "deployed"), _times(sheet, "recovered")
    if (
        not sheet.grid.delimiter
        and sheet.called("line", "glatos_array")
        and np.isnat(recovered).all()
    ):
        _from_recovery_sheet(sheet, reading, recovered)
    if (backwards := recovered < deployed).any():
        row = sheet.columns.rows[backwards.argmax()]
        problem = "the receiver is recovered before it is deployed. Correct the times."
        raise InputError(f"{sheet.grid.path}, row {row}: {problem}")
    dated = any(key.startswith("deployed") for key in sheet.name)
    if dated and (open_start := np.isnat(deployed)).any():
        listed = some(sheet.columns.rows[open_start])
        sheet.note(f"receivers with no time of deployment count from the start (rows {listed}).")
    starts = pd.Series(deployed).dropna().sort_values()
    following = starts.groupby(sheet.names("receiver")[starts.index]).shift(-1)
    following = following.reindex(range(sheet.size)).to_numpy()
    if (moved := np.isnat(recovered) & (following > deployed)).any():
        listed = some(sheet.columns.rows[moved])
        sheet.note(f"deployments with no end last until the receiver's next (rows {listed}).")
    return deployed, np.where(moved, following, recovered)


def _otn_list(sheet: Sheet) -> Stations:
    """Read OTN's public list, which has stations and whole days, with remarks, but no receivers."""
    kinds = each(str.casefold, sheet.names("instrument"))
    sheet.set_aside(~np.isin(kinds, ["", "rcvr", "trncvr"]), "the instrument is no receiver")
    cells = sheet.columns.cells
    for name in filter(None, map(sheet.name.get, ("deployed_date", "recovered_date"))):
        cells[name] = each(lambda text: _REMARK.sub("", text), cells[name])
    deployed, recovered = (sheet.times(key, zone="UTC") for key in ("deployed", "recovered"))
    return Stations(
        sheet.names("station", required=True),
        sheet.names("line" if "line" in sheet.name else "project", required=True),
        sheet.numbers("order"),
        deployed=deployed,
        recovered=recovered + np.timedelta64(86_399, "s"),
        notes=tuple(sheet.notes),
        by_station=True,
    )


def _with_lines_file(stations: Stations, sheet: Sheet, reading: Reading) -> Stations:
    """Place the receivers of an exported GLATOS file, from the file that was written beside it."""
    path = sheet.grid.path.with_name(LINES_FILE)
    spellings = {**_PLACES, "receiver": ("ins_serial_no",)}
    with suppress(InputError):
        beside = reading.sheet(path, spellings, ["receiver", "line", "order"])
        if all(list(beside.names(x)) == list(sheet.names(x)) for x in ("receiver", "line")):
            order, km, across = map(beside.numbers, ("order", "km", "across_m"))
            note = f"{sheet.grid.path}: the order of its lines is taken from {path}."
            return replace(stations, order=order, km=km, across_m=across, order_notes=(note,))
    return stations


def stations_in(path: Path, deployments: Path | None, reading: Reading) -> Stations:
    """Read a plain table, a GLATOS or OTN one, or actel's spatial table with its `deployments`."""
    if deployments is None:
        places = spells = reading.sheet(
            path,
            _WHOLE,
            ["receiver", "line"],
            ["station", "project", "deployed_date"],
            usual_sheet="Deployment",
            advice="With actel's spatial table, set --deployments.",
        )
        if "receiver" not in places.name:
            return _otn_list(places)
        if places.called("receiver", "ins_serial_no"):
            places.set_aside(places.names("receiver") == "", "the mooring has no receiver")
        rows = listed = list(range(places.size))
    else:
        places, known, _ = read_spatial(path, reading)
        spells = reading.sheet(deployments, {**_SPELLS, **_STATION}, ["receiver", "station"])
        rows, listed = look_up(spells, "station", known, path), list(known.values())
        if idle := sorted(set(known) - set(spells.names("station"))):
            places.note(f"no receiver was deployed at {some(idle)}.")
    deployed, recovered = _spells(spells, reading)
    order, order_notes = _order(places, listed, as_listed=deployments is not None)
    sheets = dict.fromkeys([places, spells])
    for sheet in sheets:
        sheet.note_unused(_HARMLESS)
    stations = Stations(
        spells.names("receiver", required=True),
        places.names("line", required=True)[rows],
        order[rows],
        places.numbers("km")[rows],
        places.numbers("across_m")[rows],
        deployed,
        recovered,
        tuple(note for sheet in sheets for note in sheet.notes),
        order_notes,
    )
    unplaced = places.called("line", "glatos_array") and np.isnan(order).all()
    return _with_lines_file(stations, places, reading) if unplaced else stations
