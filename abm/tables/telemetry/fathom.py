"""Read Innovasea's Fathom exports: with records interleaved, split by kind, or as a flat table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.tables.cells import clean
from abm.tables.grid import Grid
from abm.tables.telemetry.fields import Reading, Sheet
from abm.tables.telemetry.names import each, joined

DEVICE_TIME = "Device Time (UTC)"
FIRST_CELLS = ("VEMCO DATA LOG", "RECORD TYPE", "DET_DESC", "DET_SENS_DESC")

_SPELLINGS = {
    "time": (DEVICE_TIME,),
    "receiver": ("Serial Number", "Receiver"),
    "transmitter": ("Full ID",),
    "model": ("Model",),
    "correction": ("Time Correction (s)",),
    "local": ("Time",),
    "line": ("Station Name",),
}
_CUT_TIME = re.compile(r"\d\d:\d\d[.,]\d")
_EXPORT_AGAIN = "Export it again from Fathom, and do not save it from a spreadsheet."


def _damage(row: int, text: str) -> str:
    return f"a spreadsheet has cut its times down to minutes and seconds ('{text}' in row {row})"


def _records(grid: Grid, kind: str | None, reading: Reading, notes: list[str]) -> pd.DataFrame:
    """Return one kind of record, at the device's time plus Fathom's correction for drift."""
    for key in set(list(_SPELLINGS)[:3]) - set(reading.meanings(_SPELLINGS, grid.header)):
        raise InputError(f"{grid.path}: there is no column '{_SPELLINGS[key][0]}'. {_EXPORT_AGAIN}")
    sheet = Sheet(grid, _SPELLINGS, reading, record=kind)
    for name in filter(None, map(sheet.name.get, ("time", "local"))):
        for row, text in zip(sheet.columns.rows, sheet.columns.cells[name], strict=True):
            if _CUT_TIME.fullmatch(text):
                raise InputError(f"{grid.path}: {_damage(row, text)}. {_EXPORT_AGAIN}")
    seconds = np.nan_to_num(sheet.numbers("correction"))
    if (wild := np.abs(seconds) > 1e9).any():
        raise sheet.error(int(wild.argmax()), "correction", f"it is damaged. {_EXPORT_AGAIN}")
    times = sheet.times("time", required=True) + np.round(seconds * 1e6).astype("timedelta64[us]")
    models = each(lambda model: model.partition("-")[0], sheet.names("model"))  # as VUE has it
    notes += sheet.notes
    names = {
        "transmitter": sheet.names("transmitter", required=True),
        "receiver": joined(models, sheet.names("receiver", required=True)),
        "line": sheet.names("line"),
    }
    return pd.DataFrame(
        {"time": times, **{x: pd.Series(y, dtype=object) for x, y in names.items()}}
    )


def _described(grid: Grid, kind: str) -> Grid | None:
    """Return the grid under one kind's header, making sure that no such record is missed."""
    described, text = grid.with_header(f"{kind}_DESC"), str(grid.content)
    start = rf'^"?{kind}(_DESC)?"?{re.escape(grid.delimiter)}'
    if not described and re.search(start, text, re.M):
        raise InputError(f"{grid.path}: its {kind} rows have no header above them. {_EXPORT_AGAIN}")
    headers = re.findall(rf'\n"?{kind}_DESC.*', text)
    if len({header.rstrip(grid.delimiter) for header in headers}) > 1:
        fix = "Give each export as a file of its own."
        raise InputError(f"{grid.path}: it has two different headers for its {kind} rows. {fix}")
    return described


def fathom_detections(grid: Grid, reading: Reading, notes: list[str]) -> pd.DataFrame | None:
    """Read the DET records, and those with a sensor's reading that do not repeat one of them."""
    if grid.header[0] not in FIRST_CELLS:
        return _records(grid, None, reading, notes)
    grid = replace(grid, header_row=0)
    kinds = {kind: _described(grid, kind) for kind in ("DET", "DET_SENS")}
    frames = [_records(found, kind, reading, notes) for kind, found in kinds.items() if found]
    if not any(map(len, frames)):
        problem = f"{grid.path}: this Fathom file has no detections (DET rows)"
        for row, cells in grid.body():
            for cell in filter(_CUT_TIME.fullmatch, map(clean, cells[1:3])):
                raise InputError(f"{problem}, and {_damage(row, cell)}. {_EXPORT_AGAIN}")
        notes.append(f"{problem}.")
        return None
    rows = pd.concat(frames, ignore_index=True)
    if len(rows) > len(frames[0]):
        repeats = rows.duplicated(["time", "transmitter", "receiver"])
        rows = rows[(rows.index < len(frames[0])) | ~repeats]
    return rows
