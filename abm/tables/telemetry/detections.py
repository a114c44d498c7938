"""Read files of detections. Each format is known by the names of its columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.tables.cells import DateOrder, clean
from abm.tables.columns import read_columns
from abm.tables.grid import Grid, find_grid
from abm.tables.telemetry.clocks import ZONE_COLUMN, Clock
from abm.tables.telemetry.names import joined
from abm.tables.telemetry.records import Detections


class _Layout(NamedTuple):
    time: str
    receiver: str
    transmitter: str
    code_space: str | None = None
    zone: str | None = None  # where the format fixes it and the column's name does not say

    @property
    def columns(self) -> list[str]:
        return [name for name in self[:4] if name]


_LAYOUTS = (
    _Layout("Date and Time (UTC)", "Receiver", "Transmitter"),  # VUE
    _Layout("Date and Time", "Receiver", "Transmitter"),  # VUE, in local time
    _Layout("detection_timestamp_utc", "receiver_sn", "transmitter_id", "transmitter_codespace"),
    _Layout("dateCollectedUTC", "receiver", "tagName"),  # OTN
    _Layout("datecollected", "receiver", "tagname", zone="UTC"),  # OTN before 2025
    _Layout("Timestamp", "Receiver", "Signal", "CodeSpace", zone="UTC"),  # actel
    _Layout("time_utc", "receiver", "transmitter"),
    _Layout("time", "receiver", "transmitter"),
)
_ADVICE = (
    "Detections must be a VUE, Fathom, GLATOS, OTN or actel file, or a table with the columns "
    "time_utc, receiver and transmitter."
)
_DEVICE_TIME, _CORRECTION = "Device Time (UTC)", "Time Correction (s)"
_FATHOM = (_DEVICE_TIME, "Model", "Serial Number", "Full ID")
_CUT_TIME = re.compile(r"\d\d:\d\d[.,]\d")
_EXPORT_AGAIN = "Export it again from Fathom, and do not save it from a spreadsheet."


def _from_layout(grid: Grid, layout: _Layout, clock: Clock) -> Detections:
    columns = read_columns(grid, [*layout.columns, *filter(grid.has, [ZONE_COLUMN])])
    receivers, notes = columns.names(layout.receiver), []
    if layout.transmitter.casefold() == "tagname":
        release = np.array([name.casefold() == "release" for name in receivers], dtype=bool)
        columns, receivers = columns.select(~release), receivers[~release]
        if release.any():
            notes.append(f"{grid.path}: rows that are releases, not detections: {release.sum():,}.")
    transmitters = columns.names(layout.transmitter)
    if layout.code_space:
        transmitters = joined(columns.names(layout.code_space, required=False), transmitters)
    times = clock.utc(columns, layout.time, zone=layout.zone)
    return Detections(times, transmitters, receivers, tuple(notes))


def _damage(row: int, text: str) -> str:
    return f"a spreadsheet has cut its times down to minutes and seconds ('{text}' in row {row})"


def _no_detections(grid: Grid) -> Detections:
    problem = f"{grid.path}: this Fathom file has no detections (DET rows)"
    for row, cells in grid.body():
        for cell in filter(_CUT_TIME.fullmatch, map(clean, cells[1:3])):
            raise InputError(f"{problem}, and {_damage(row, cell)}. {_EXPORT_AGAIN}")
    return Detections([], [], [], (f"{problem}.",))


def _fathom_records(grid: Grid, kind: str, clock: Clock) -> pd.DataFrame:
    """Return one kind of record, at the device's time plus Fathom's correction for drift."""
    optional = filter(grid.has, ["Time", _CORRECTION])
    columns = read_columns(grid, [*_FATHOM, *optional], record=kind)
    for name in sorted({"Time", _DEVICE_TIME} & set(columns.cells)):
        for row, text in zip(columns.rows, columns.cells[name], strict=True):
            if _CUT_TIME.fullmatch(text):
                raise InputError(f"{grid.path}: {_damage(row, text)}. {_EXPORT_AGAIN}")
    times = clock.utc(columns, _DEVICE_TIME)
    if _CORRECTION in columns.cells:
        seconds = np.nan_to_num(columns.numbers(_CORRECTION))
        if (wild := np.abs(seconds) > 1e9).any():
            raise columns.error(int(wild.argmax()), _CORRECTION, f"it is damaged. {_EXPORT_AGAIN}")
        times = times + np.round(seconds * 1e6).astype("timedelta64[us]")
    codes, models = pd.factorize(columns.names("Model", required=False))
    models = np.array([model.partition("-")[0] for model in models], dtype=object)  # as VUE has it
    receivers = joined(models[codes], columns.names("Serial Number"))
    return pd.DataFrame({"time": times, "tag": columns.names("Full ID"), "receiver": receivers})


def _from_fathom(grid: Grid, clock: Clock) -> Detections:
    """Read the DET records, and those with a sensor's reading that do not repeat one of them."""
    frames = []
    for kind in ("DET", "DET_SENS"):
        if described := grid.with_header(f"{kind}_DESC"):
            frames.append(_fathom_records(described, kind, clock))
    if not any(map(len, frames)):
        return _no_detections(grid)
    rows = pd.concat(frames, ignore_index=True)
    if len(rows) > len(frames[0]):
        rows = rows[(rows.index < len(frames[0])) | ~rows.duplicated()]
    return Detections(*(rows[name].to_numpy() for name in ("time", "tag", "receiver")))


def _read_one(path: Path, sheet: str | None, clock: Clock) -> Detections:
    layouts = [*(layout.columns for layout in _LAYOUTS), ["RECORD TYPE", "FIELD"]]
    grid = find_grid(path, layouts, sheet=sheet, advice=_ADVICE)
    layout = next((layout for layout in _LAYOUTS if grid.has(*layout.columns)), None)
    found = _from_layout(grid, layout, clock) if layout else _from_fathom(grid, clock)
    if len(found.time) >= 20 and (found.time == found.time.astype("datetime64[m]")).all():
        note = (
            f"{path}: no time has seconds, as when a spreadsheet has saved the file. Detections "
            "in the same minute will count as one. Use the original if you have it."
        )
        return replace(found, notes=(*found.notes, note))
    return found


def read_detections(
    paths: Path | Sequence[Path],
    *,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
) -> Detections:
    """Read one or more files, of any mix of formats. `time_zone` is only for local times."""
    clock = Clock(time_zone, date_order)
    files = [
        _read_one(path, sheet, clock) for path in ([paths] if isinstance(paths, Path) else paths)
    ]
    if not files:
        raise InputError("there are no files of detections. Name one or more.")
    return Detections(
        np.concatenate([file.time for file in files]),
        np.concatenate([file.transmitter for file in files]),
        np.concatenate([file.receiver for file in files]),
        tuple(note for file in files for note in file.notes),
    )
