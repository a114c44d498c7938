"""Read a table from a CSV, TSV or Excel file, and its columns as text, numbers or dates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
from abm.tables.totals import totals_rows

__all__ = ["Table", "Totals", "fold", "read_table", "table_of"]

Totals = Literal["skip", "keep"]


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

    def has(self, column: str) -> bool:
        return fold(column) in map(fold, self.header)

    def error(self, row: int, column: str, problem: object) -> InputError:
        return InputError(f"{self.path}, row {row}, column '{column}': {problem}")

    def texts(self, column: str) -> dict[int, str]:
        index = column_index(self.path, self.header, column)
        return {row: cells[index] if index < len(cells) else "" for row, cells in self.rows.items()}

    @cached_property
    def _usual_mark(self) -> DecimalMark | None:
        """The decimal mark that the whole table shows, if that suits its delimiter."""
        shown = _marks_shown(cell for cells in self.rows.values() for cell in cells)
        if len(shown) != 1 or not self.delimiter or (shown, self.delimiter) == (["comma"], ","):
            return None
        return shown[0]

    def _mark_of(self, column: str, texts: dict[int, str]) -> DecimalMark:
        """Return a column's decimal mark. 1,234 and 1.234 could be thousands, so settle nothing."""
        shown = next(iter(_marks_shown(texts.values())), None)
        for row, text in texts.items():
            if len(set(number_readings(text).values())) < 2:
                continue
            if "." in text and self.delimiter == "," and shown != "comma":
                shown = "point"  # where commas part the cells, points do not part thousands
            if shown := shown or self._usual_mark:
                continue
            whole = text.replace(",", "").replace(".", "")
            raise self.error(
                row,
                column,
                f"'{text}' could be {whole} or a thousandth of that. Write it as {whole} or "
                f'{text}0, or set `decimal` to "point" or "comma".',
            )
        return shown or "point"

    def numbers(self, column: str) -> dict[int, float | None]:
        """Return a column's numbers, with None where one is missing."""
        texts = self.texts(column)
        # A workbook's own numbers come with points, whatever mark its author types in text.
        typed = {row: text for row, text in texts.items() if self.delimiter or "," in text}
        mark = self.decimal or self._mark_of(column, typed)
        numbers = {}
        for row, text in texts.items():
            comma = mark == "comma" and row in typed
            try:
                numbers[row] = None if is_missing(text) else parse_number(text, decimal_comma=comma)
            except ValueError as problem:
                raise self.error(row, column, problem) from None
        return numbers

    def stamps(self, column: str, order: DateOrder | None = None) -> dict[int, Stamp]:
        """Return a column's dates as written. One like 13/06 settles the order for them all."""
        texts, readings = self.texts(column), {}
        for row, text in texts.items():
            try:
                readings[row] = date_readings(text)
            except ValueError as problem:
                raise self.error(row, column, problem) from None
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


def table_of(
    grid: Grid, *, decimal: DecimalMark | None = None, totals: Totals | None = None
) -> Table:
    """Return the rows of a grid that hold data."""
    rows = {}
    for row, raw in grid.body():
        grid.refuse_if_long(row, raw)
        cells = list(map(clean, raw))
        if any(cells) and cells != ["```"]:  # the fence round a table copied from Markdown
            rows[row] = cells
    table = Table(grid.path, grid.header, rows, grid.delimiter, decimal)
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
