"""Read a table from a CSV, TSV or Excel file, and its columns as text, numbers or dates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

from abm.errors import InputError, suggest
from abm.tables.cells import (
    DateOrder,
    DecimalMark,
    Stamp,
    clean,
    date_readings,
    fold,
    is_missing,
    number_readings,
    parse_number,
)
from abm.tables.grid import Grid, column_index, find_grid
from abm.tables.headers import two_headers
from abm.tables.text import some, tell
from abm.tables.totals import adds_up, totals_rows

__all__ = ["Table", "Totals", "fold", "read_table", "table_of"]

Totals = Literal["skip", "keep"]

_UNIT = re.compile(r"[(\[]?(-|#|%|n|fish|count|[mck]?m[2²]?|k?g|s|sec|min|h|hrs?|°C)?[)\]]?")


def _folded(cells: list[str]) -> list[str]:
    return "|".join(map(fold, cells)).rstrip("|").split("|")


def _marks_shown(texts: Iterable[str]) -> list[DecimalMark]:
    """Return the decimal marks of the numbers that can be read only one way, in order."""
    readings = (number_readings(text) for text in texts if "." in text or "," in text)
    return list(dict.fromkeys(mark for found in readings if len(found) == 1 for mark in found))


@dataclass(frozen=True)
class Table:
    """Cells as text. Rows are keyed by their numbers in the file, from 1."""

    path: Path
    header: list[str]
    rows: dict[int, list[str]]
    delimiter: str = ","  # a workbook has none
    decimal: DecimalMark | None = None
    _written: list[str] = field(default_factory=list, repr=False)  # before columns were renamed
    _merged: frozenset[tuple[int, int]] = field(default=frozenset(), repr=False)
    _used: set[int] = field(default_factory=set, repr=False, compare=False)

    @cached_property
    def _as_written(self) -> dict[str, str]:
        return dict(zip(map(fold, self.header), self._written, strict=False))

    def _index(self, column: str) -> int:
        renamed = not self.has(column) and fold(column) in map(fold, self._written)
        return column_index(self.path, self._written if renamed else self.header, column)

    def has(self, column: str) -> bool:
        return fold(column) in map(fold, self.header)

    def error(self, row: int, column: str, problem: object) -> InputError:
        name = self._as_written.get(fold(column), column)
        name = column if fold(name) == fold(column) else name
        return InputError(f"{self.path}, row {row}, column '{name}': {problem}")

    def texts(self, column: str) -> dict[int, str]:
        return take(self, self._index(column))

    @cached_property
    def _usual_mark(self) -> DecimalMark | None:
        """The decimal mark that the whole table shows, if that suits its delimiter."""
        shown = _marks_shown(cell for cells in self.rows.values() for cell in cells)
        if len(shown) != 1 or not self.delimiter or (shown, self.delimiter) == (["comma"], ","):
            return None
        return shown[0]

    def _mark_of(self, column: str, texts: dict[int, str], *, whole: bool) -> DecimalMark:
        """Return a column's decimal mark. 1,234 and 1.234 could be thousands, so settle nothing."""
        texts = {row: text for row, text in texts.items() if "." in text or "," in text}
        shown = next(iter(_marks_shown(texts.values())), None)
        for text in texts.values() if whole and not shown else ():
            readings = number_readings(text)
            marks = [mark for mark, number in readings.items() if number.is_integer()]
            if "," in text and self.delimiter in ("", ","):
                shown = "point"
            elif len(marks) == 1 and self.delimiter != ",":
                shown = marks[0]
        for row, text in texts.items():
            if len(set(number_readings(text).values())) < 2:
                continue
            if "." in text and self.delimiter == "," and shown != "comma":
                shown = "point"  # where commas part the cells, points do not part thousands
            if shown := shown or self._usual_mark:
                continue
            digits = text.replace(",", "").replace(".", "")
            raise self.error(
                row,
                column,
                f"'{text}' could be {digits} or a thousandth of that. Write it as {digits} for "
                f'the first or {text}0 for the second, or set `decimal` to "point" or "comma".',
            )
        return shown or "point"

    def numbers(self, column: str, *, whole: bool = False) -> dict[int, float | None]:
        """Return a column's numbers, with None where one is missing.

        If they should be `whole`, as fish are, 1,204 can be read only one way. The number in a
        merged cell belongs to its first row, so that it is never counted twice.
        """
        texts, index = self.texts(column), self._index(column)
        texts |= {row: "" for row, at in self._merged if at == index and row in texts}
        # A workbook's own numbers come with points, whatever mark its author types in text.
        typed = {row: text for row, text in texts.items() if self.delimiter or "," in text}
        mark = self.decimal or self._mark_of(column, typed, whole=whole)
        numbers = {}
        for row, text in texts.items():
            comma = mark == "comma" and row in typed
            try:
                numbers[row] = None if is_missing(text) else parse_number(text, decimal_comma=comma)
            except ValueError as problem:
                raise self.error(row, column, problem) from None
        return numbers

    def _refuse_half_converted(
        self, column: str, readings: dict[int, dict[DateOrder | None, Stamp]]
    ) -> None:
        """A spreadsheet set to the other order turns 08/07 round, and leaves 14/07 as text."""
        dates = {row: found[None] for row, found in readings.items() if None in found}
        typed = [row for row, found in readings.items() if None not in found]
        turned = [row for row, stamp in dates.items() if stamp.day != stamp.month]
        could_turn = all(stamp.day <= 12 for stamp in dates.values())
        if typed and turned and could_turn and all(len(readings[row]) == 1 for row in typed):
            raise self.error(
                turned[0],
                column,
                f"the spreadsheet made a date of this but left row {typed[0]} as text, so it may "
                "have swapped day and month. Type all the dates again, like 2006-06-03.",
            )

    def stamps(self, column: str, order: DateOrder | None = None) -> dict[int, Stamp]:
        """Return a column's dates as written. One like 13/06 settles the order for them all."""
        texts, readings = self.texts(column), {}
        for row, text in texts.items():
            try:
                readings[row] = date_readings(text)
            except ValueError as problem:
                raise self.error(row, column, problem) from None
        if not self.delimiter:
            self._refuse_half_converted(column, readings)
        order = order or next((o for r in readings.values() for o in r if len(r) == 1 and o), None)
        stamps = {}
        for row, reading in readings.items():
            if order is None and len(set(reading.values())) > 1:
                fix = 'Set the date order (`date_order`) to "day-first" or "month-first".'
                raise self.error(row, column, f"'{texts[row]}' could be either of two days. {fix}")
            if order is not None and not {None, order} & set(reading):
                fix = "Write all the dates one way."
                raise self.error(row, column, f"'{texts[row]}' is not a {order} date. {fix}")
            stamps[row] = reading[order] if order in reading else next(iter(reading.values()))
        return stamps

    def moments(self, column: str, order: DateOrder | None = None) -> dict[int, datetime]:
        """Return a column's dates and times."""
        moments = {}
        for row, stamp in self.stamps(column, order).items():
            if stamp.year is None:
                raise self.error(row, column, "this date has no year. Write it like 2006-06-03.")
            moments[row] = datetime(stamp.year, stamp.month, stamp.day) + stamp.time
        return moments

    def filled(self, column: str) -> dict[int, float]:
        """Return a column's numbers, none of which may be missing."""
        filled = {}
        for row, number in self.numbers(column).items():
            if number is None:
                raise self.error(row, column, "it has no value. If that means none, write 0.")
            filled[row] = number
        return filled

    def where(self, column: str, value: str) -> "Table":
        """Return the rows that have `value` in `column`, in any case."""
        texts = self.texts(column)
        wanted = clean(value).casefold()
        rows = {row: self.rows[row] for row in texts if texts[row].casefold() == wanted}
        if not rows:
            hint = suggest(value, texts.values())
            raise InputError(f"{self.path}: no row has '{value}' in column '{column}'. {hint}")
        return replace(self, rows=rows)


def cells_at(table: Table, index: int) -> dict[int, str]:
    """Look at a column, without counting it as used."""
    return {row: cells[index] if index < len(cells) else "" for row, cells in table.rows.items()}


def take(table: Table, index: int) -> dict[int, str]:
    """Read a column by its place, which serves even if it has no name."""
    table._used.add(index)
    return cells_at(table, index)


def peek(table: Table, column: str) -> dict[int, str]:
    return cells_at(table, table._index(column))


def written(table: Table, column: str) -> str:
    """Return the file's own name for a column."""
    return table._as_written.get(fold(column), column)


def unused(table: Table) -> dict[int, str]:
    """Return the file's names, by index, for the columns that hold something not yet read."""
    return {
        index: name
        for index, name in enumerate(table._written or table.header)
        if index not in table._used and not all(map(is_missing, cells_at(table, index).values()))
    }


def with_column(table: Table, name: str, texts: dict[int, str]) -> Table:
    """Return a table with one more column, which the reader has worked out."""
    width = len(table.header)
    rows = {row: [*[*x, *[""] * width][:width], texts[row]] for row, x in table.rows.items()}
    as_written = [*(table._written or table.header), name]
    return replace(table, header=[*table.header, name], rows=rows, _written=as_written)


def _data_rows(grid: Grid) -> dict[int, list[str]]:
    """Return the rows that hold anything, less repeats of the header."""
    header = grid.written or grid.header
    names = _folded(header)
    rows, repeats = dict[int, list[str]](), []
    for row, raw in grid.body():
        cells = list(map(clean, raw))
        if not any(map(str.isdecimal, cells)) and any(cells):
            if (found := _folded(cells)) == names:
                repeats.append(row)
                continue
            if not rows and "" in cells and all(map(_UNIT.fullmatch, cells)):
                tell(f"{grid.path}, row {row}: it gives units, and is not used.")
                continue
            if len(set(found) & set(names) - {""}) > max(1, len(set(found)) / 2 - 1):
                raise two_headers(grid.path, (grid.header_row, header), (row, cells))
        grid.refuse_if_long(row, raw)
        if any(cells) and cells != ["```"]:  # the fence round a table copied from Markdown
            rows[row] = cells
    if repeats:
        tell(f"{grid.path}: the header comes again (row {some(repeats)}). All is one table.")
    return rows


def table_of(
    grid: Grid, *, decimal: DecimalMark | None = None, totals: Totals | None = None
) -> Table:
    """Return the rows of a grid that hold data."""
    rows = _data_rows(grid)
    table = Table(grid.path, grid.header, rows, grid.delimiter, decimal, grid.written, grid.merged)
    for row, index in ({} if totals == "keep" else totals_rows(rows)).items():
        if totals != "skip":
            label = f"'{rows[row][index]}'" if rows[row][index] else "this unnamed row"
            raise table.error(
                row,
                grid.header[index] or str(index + 1),
                f"{label} looks like a row of totals, which would be counted twice. Delete it, "
                'rename it if it is data, or set `totals` to "skip" or "keep".',
            )
        del rows[row]
    if not rows:
        raise InputError(f"{grid.path}: there are no rows below its header. Add the data.")
    if totals != "keep" and adds_up(rows):
        tell(
            f"{grid.path}, row {max(rows)}: its numbers are the sums of the rows above, but it is "
            "read as data. If it is a total, delete it."
        )
    return table


def read_table(
    path: Path,
    columns: Sequence[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    totals: Totals | None = None,
) -> Table:
    """Read the table whose header names all of `columns`.

    The options settle what a file leaves open, and a message asks for one when it is needed.
    """
    grid = find_grid(path, [columns], sheet=sheet, encoding=encoding)
    return table_of(grid, decimal=decimal, totals=totals)
