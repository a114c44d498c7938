"""Read a few columns of a long table as arrays. The rules for each cell are those of `Table`."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError
from abm.tables.cells import DateOrder, clean, is_missing
from abm.tables.grid import Grid, column_index, split
from abm.tables.reader import Table

Texts = NDArray[np.object_]
Rows = NDArray[np.intp]

_FAST_FROM_CHARACTERS = 200_000
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(\.\d+)?(Z?)")
_ZONE = re.compile(r"(.*\d:\d\d(?:\.\d+)?) ?(?:Z|UTC|GMT|([+-])([01]\d)(?::?([0-5]\d))?)", re.I)


def _by_csv(grid: Grid, indices: list[int], record: str | None) -> tuple[Rows, list[Texts]]:
    rows, kept = [], []
    for row, cells in grid.body():
        if any(map(clean, cells)) and (record is None or cells[0].strip() == record):
            grid.refuse_if_long(row, cells)
            rows.append(row)
            kept.append([cells[index] if index < len(cells) else "" for index in indices])
    columns = np.array(kept, dtype=object).reshape(len(rows), len(indices)).T
    return np.array(rows, dtype=np.intp), list(columns)


def _by_pandas(
    grid: Grid, indices: list[int], record: str | None
) -> tuple[Rows, list[Texts]] | None:
    """Return what `_by_csv` would, but faster, or None unless each line is one row."""
    lines, delimiter, width = grid.lines_below_header(), grid.delimiter, len(grid.header)
    names = delimiter.join(map(str, range(width)))
    try:
        frame = pd.read_csv(
            io.BytesIO("\n".join([names, *lines, ""]).encode()),
            sep=delimiter,
            usecols=sorted({*indices, *([0] if record else [])}),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:
        return None
    if len(frame) != len(lines):
        return None

    # pandas passes over surplus cells, and shows a blank row as empty cells: look at those lines.
    rows = np.arange(len(lines)) + grid.header_row + 1
    kept = np.ones(len(lines), dtype=bool)
    if record:
        kept[:] = [cell.strip() == record for cell in frame["0"].tolist()]
    filled = np.array([cell[:1].isalnum() for cell in frame[str(indices[0])].tolist()], dtype=bool)
    long = np.fromiter(map(methodcaller("count", delimiter), lines), dtype=np.intp) >= width
    doubtful = np.flatnonzero(kept & (long | ~filled)).tolist()
    for at, cells in zip(doubtful, split((lines[at] for at in doubtful), delimiter), strict=True):
        grid.refuse_if_long(rows[at], cells)
        kept[at] = any(map(clean, cells))
    return rows[kept], [frame[str(index)].to_numpy()[kept] for index in indices]


@dataclass(frozen=True)
class Columns:
    """Some columns of a grid, uncleaned, and the file's number for each of their rows."""

    grid: Grid
    rows: Rows
    cells: dict[str, Texts]

    def error(self, at: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.grid.path}, row {self.rows[at]}, column '{column}': {problem}")

    def select(self, kept: NDArray[np.bool_]) -> "Columns":
        cells = {name: texts[kept] for name, texts in self.cells.items()}
        return Columns(self.grid, self.rows[kept], cells)

    def _distinct(self, column: str) -> tuple[Rows, dict[int, str]]:
        """Return a code for each cell, and the distinct texts, keyed by their first rows."""
        codes, texts = pd.factorize(self.cells[column])
        first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        return codes, dict(zip(self.rows[first].tolist(), map(clean, texts), strict=True))

    def _table(self, column: str, texts: dict[int, str]) -> Table:
        rows = {row: [text] for row, text in texts.items()}
        return Table(self.grid.path, [column], rows, self.grid.delimiter)

    def names(self, column: str, *, required: bool = True) -> Texts:
        """Return a column of names. One that is missing, if it may be, is empty."""
        codes, texts = self._distinct(column)
        names = np.array(["" if is_missing(text) else text for text in texts.values()], object)
        if required and (missing := (names == "")[codes]).any():
            raise self.error(int(missing.argmax()), column, "it has no value. Fill it in.")
        return names[codes]

    def numbers(self, column: str) -> NDArray[np.float64]:
        """Return a column's numbers, with NaN where one is missing."""
        codes, texts = self._distinct(column)
        return np.array(list(self._table(column, texts).numbers(column).values()), float)[codes]

    def clock_times(
        self, column: str, order: DateOrder | None = None
    ) -> tuple[NDArray[np.datetime64], NDArray[np.bool_]]:
        """Return a column's times (NaT if missing), and which stated a zone and so are in UTC."""
        cells = self.cells[column]
        times: NDArray[Any] = np.full(len(cells), "NaT", dtype="datetime64[us]")
        zoned = np.zeros(len(cells), dtype=bool)
        if len(cells) and (like := _ISO.fullmatch(cells[0])) and (like[2] or not like[3]):
            form = f"%Y-%m-%d{like[1]}%H:%M{':%S' * bool(like[2])}{'.%f' * bool(like[3])}{like[4]}"
            parsed = pd.to_datetime(cells, format=form, errors="coerce", cache=False)
            times[:] = parsed.tz_localize(None).to_numpy()
            zoned[:] = bool(like[4])
        other = ~((times >= np.datetime64("1800")) & (times < np.datetime64("2201")))
        times[other], zoned[other] = self.select(other)._spelt_times(column, order)
        return times, zoned

    def _spelt_times(
        self, column: str, order: DateOrder | None
    ) -> tuple[NDArray[np.datetime64], NDArray[np.bool_]]:
        codes, texts = self._distinct(column)
        clocks, minutes_east = {}, {}
        for row, text in texts.items():
            if zone := _ZONE.fullmatch(text):
                minutes = 60 * int(zone[3] or 0) + int(zone[4] or 0)
                clocks[row], minutes_east[row] = zone[1], -minutes if zone[2] == "-" else minutes
            elif not is_missing(text):
                clocks[row] = text
        moments = self._table(column, clocks).moments(column, order)
        times = pd.DatetimeIndex([moments.get(row) for row in texts]).to_numpy("datetime64[us]")
        offsets = np.array([minutes_east.get(row, 0) for row in texts], dtype="timedelta64[m]")
        zoned = np.array([row in minutes_east for row in texts], dtype=bool)
        return (times - offsets)[codes], zoned[codes]


def read_columns(grid: Grid, columns: Sequence[str], *, record: str | None = None) -> Columns:
    """Read `columns` from every row that is not blank, or from those that begin with `record`."""
    indices = [column_index(grid.path, grid.header, column) for column in columns]
    is_long = bool(grid.delimiter) and len(grid.content) >= _FAST_FROM_CHARACTERS
    found = _by_pandas(grid, indices, record) if is_long else None
    rows, cells = found or _by_csv(grid, indices, record)
    return Columns(grid, rows, dict(zip(columns, cells, strict=True)))
