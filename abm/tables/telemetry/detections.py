"""Read files of detections. Each format is known by the names of its columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.tables.cells import DateOrder, fold
from abm.tables.columns import Texts
from abm.tables.grid import Grid
from abm.tables.telemetry import fathom, ptagis
from abm.tables.telemetry.clocks import Clock
from abm.tables.telemetry.fields import ZONES, Reading, Sheet, Spellings
from abm.tables.telemetry.names import each, full_codes
from abm.tables.telemetry.records import Detections
from abm.tables.text import some

SPELLINGS: Spellings = {
    "time": (
        *("Date and Time (UTC)", "Date and Time", "detection_timestamp_utc", "dateCollectedUTC"),
        *("datecollected", fathom.DEVICE_TIME, *ptagis.SPELLINGS["time"], "time_utc"),
        *("timestamp_utc", "date_time_utc", "Timestamp", "date_time", "time"),
    ),
    "time_date": ("date_utc", "date"),
    "receiver": (
        *("receiver", "receiver_sn", "receiver_id", "Serial Number"),
        *ptagis.SPELLINGS["receiver"],
    ),
    "transmitter": (
        "transmitter",
        "transmitter_id",
        "tagName",
        "Signal",
        "Full ID",
        "Tag Code",
        "tag",
    ),
    "code_space": ("transmitter_codespace", "CodeSpace"),
    **ZONES,
}
_PLACES: Spellings = {"line": ("line", "glatos_array", "Array", "station", "Station Name")}
_OF_RELEASES: Spellings = {"fish": ("catalogNumber",), "site": ("station",), "group": ()}
KEYS = (*SPELLINGS, *_PLACES, *ptagis.SPELLINGS)

_LAYOUTS = (("time", "receiver", "transmitter"), ("time_date", "receiver", "transmitter"))
_HARMLESS = (
    *("utc_release_date_time", "glatos_caught_date", "dateLastModified", "timeofday"),
    *("datereleasedtagger", "datereleasedpublic", "uncorrectedDateCollectedUTC"),
)
_ADVICE = (
    "Detections must be a VUE, Fathom, GLATOS, OTN, actel or PTAGIS file, or a table with the "
    "columns time_utc, receiver and transmitter."
)


class Log(NamedTuple):
    """Files of detections, and what else they tell."""

    detections: Detections
    lines: Texts  # where each detection was made, if asked for; empty if the file does not say
    releases: pd.DataFrame | None  # transmitter, time, fish, site, group
    pit: bool


class _File(NamedTuple):
    heard: dict[str, np.ndarray]  # time, transmitter, receiver and line
    releases: pd.DataFrame | None = None
    pit: bool = False


def _arrays(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: column.to_numpy() for name, column in frame.items()}


def _from_ptagis(grid: Grid, reading: Reading, notes: list[str]) -> _File:
    events = ptagis.events_in(grid, reading, notes).rename(columns={"fish": "transmitter"})
    alive, marks = events["event"].isin(ptagis.ALIVE), events["event"] == "mark"
    for kind, count in events["event"][~alive & ~marks].value_counts(sort=False).items():
        notes.append(f"{grid.path}: {kind} rows, which show no live fish at a site: {count:,}.")
    heard = events[alive].assign(receiver=events["site"][alive], line=events["site"][alive])
    return _File(_arrays(heard), events[marks].assign(fish=""), pit=True)


def _from_table(grid: Grid, reading: Reading, notes: list[str], *, places: bool) -> _File:
    spellings = {**SPELLINGS, **(_PLACES if places else {})}
    is_otn = grid.has("tagName")
    sheet = Sheet(grid, {**spellings, **(_OF_RELEASES if is_otn else {})}, reading)
    is_actel = sheet.called("time", "Timestamp") and sheet.called("transmitter", "Signal")
    zone = "UTC" if is_actel or sheet.called("time", "datecollected") else None
    heard = {
        "time": sheet.times("time", zone=zone, required=True),
        "transmitter": sheet.names("transmitter", required=True),
        "receiver": sheet.names("receiver", required=True),
        "line": sheet.names("line"),
    }
    if "time" not in sheet.name and sheet.size:
        dates = sheet.names("time_date")
        if not any(":" in text or "." in text for text in set(dates)):
            fix = "Name the column that has it with --column time=NAME."
            raise sheet.error(0, "time_date", f"it has no time of day. {fix}")
    if "code_space" in sheet.name:
        heard["transmitter"] = full_codes(sheet.names("code_space"), heard["transmitter"])
    sheet.note_unused(_HARMLESS)
    notes += sheet.notes
    if not is_otn or not (release := each(str.casefold, heard["receiver"]) == "release").any():
        return _File(heard)
    notes.append(f"{grid.path}: rows that are releases, not detections: {release.sum():,}.")
    released = {key: sheet.names(key)[release] for key in _OF_RELEASES}
    released |= {key: heard[key][release] for key in ("transmitter", "time")}
    return _File({key: values[~release] for key, values in heard.items()}, pd.DataFrame(released))


def _read_one(
    path: Path, sheet: str | None, reading: Reading, notes: list[str], *, places: bool
) -> _File | None:
    grid = reading.grid(
        path, SPELLINGS, _LAYOUTS, first_cells=fathom.FIRST_CELLS, sheet=sheet, advice=_ADVICE
    )
    at = reading.meanings(SPELLINGS, grid.header).get("time")
    clock = "" if at is None else fold(grid.header[at])
    if grid.header[0] in fathom.FIRST_CELLS or clock == fold(fathom.DEVICE_TIME):
        rows = fathom.fathom_detections(grid, reading, notes)
        return None if rows is None else _File(_arrays(rows))
    if clock in map(fold, ptagis.SPELLINGS["time"]) or grid.has("Tag Code", "Event Type Name"):
        return _from_ptagis(grid, reading, notes)
    found = _from_table(grid, reading, notes, places=places)
    times = found.heard["time"]
    if len(times) >= 20 and (times == times.astype("datetime64[m]")).all():
        notes.append(
            f"{path}: no time has seconds, as when a spreadsheet has saved the file. Detections "
            "in the same minute will count as one. Use the original if you have it."
        )
    return found


def read_log(
    paths: Path | Sequence[Path], reading: Reading, *, sheet: str | None, places: bool
) -> Log:
    """Read one or more files, of any mix of formats."""
    if not (paths := [paths] if isinstance(paths, Path) else paths):
        raise InputError("there are no files of detections. Name one or more.")
    notes: list[str] = []
    read = {path: _read_one(path, sheet, reading, notes, places=places) for path in paths}
    files = [file for file in read.values() if file]
    if not files:
        return Log(Detections([], [], [], tuple(notes)), np.array([], object), None, False)
    if 0 < len(pit := [path for path, file in read.items() if file and file.pit]) < len(files):
        notes.append(
            f"{some(pit)}: PIT tags are mixed with transmitters, so a single read counts only with "
            "--filter-seconds 0."
        )
    time, transmitter, receiver, lines = (
        np.concatenate([file.heard[name] for file in files])
        for name in ("time", "transmitter", "receiver", "line")
    )
    listed = [file.releases for file in files if file.releases is not None and len(file.releases)]
    releases = pd.concat(listed).drop_duplicates(["transmitter", "time"]) if listed else None
    detections = Detections(time, transmitter, receiver, tuple(notes))
    return Log(detections, lines, releases, len(pit) == len(files))


def read_detections(
    paths: Path | Sequence[Path],
    *,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> Detections:
    """Read one or more files, of any mix of formats. `time_zone` is only for local times."""
    reading = Reading(Clock(time_zone, date_order))
    return read_log(paths, reading, sheet=sheet, places=False).detections
