"""Find the header and the rows of a table in a CSV, TSV or Excel file."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from abm.errors import InputError, suggest
from abm.tables.cells import DateOrder, Stamp, date_readings, is_missing, parse_number
from abm.tables.text import read_bytes, read_text

_WORKBOOKS = {".xlsx", ".xlsm", ".xls", ".ods"}
_LAST_HEADER_ROW = 50
_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum"}


def fold(name: str) -> str:
    """Return a name without case, spaces or punctuation, so that `Pass 1` matches `pass_1`."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Table:
    """Cells as text. Rows are keyed by their numbers in the file, from 1."""

    path: Path
    header: list[str]
    rows: dict[int, list[str]]

    def has(self, column: str) -> bool:
        return fold(column) in map(fold, self.header)

    def _index(self, column: str) -> int:
        found = [index for index, name in enumerate(self.header) if fold(name) == fold(column)]
        if not found:
            hint = suggest(column, self.header)
            raise InputError(f"{self.path}: there is no column '{column}'. {hint}")
        if len(found) > 1:
            raise InputError(f"{self.path}: two columns are named '{column}'. Rename one.")
        return found[0]

    def error(self, row: int, column: str, problem: object) -> InputError:
        return InputError(f"{self.path}, row {row}, column '{column}': {problem}")

    def texts(self, column: str) -> dict[int, str]:
        index = self._index(column)
        return {row: cells[index] if index < len(cells) else "" for row, cells in self.rows.items()}

    def numbers(self, column: str) -> dict[int, float | None]:
        """Return a column's numbers, with None where one is missing."""
        texts = self.texts(column)
        # 1,234 alone could be either a thousand or one and a bit, so it settles nothing.
        comma = any(
            re.fullmatch(r"-?(\d+,(\d{1,2}|\d{4,})|0,\d+)", text) for text in texts.values()
        )
        numbers = {}
        for row, text in texts.items():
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
        wanted = value.casefold().split()
        rows = {row: self.rows[row] for row in texts if texts[row].casefold().split() == wanted}
        if not rows:
            hint = suggest(value, texts.values())
            raise InputError(f"{self.path}: no row has '{value}' in column '{column}'. {hint}")
        return Table(self.path, self.header, rows)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _workbook_grid(path: Path, sheet: str | None) -> list[list[str]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path)))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in workbook.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"{path}: not a readable workbook ({error}). Save it again.") from None
    filled = [name for name, grid in sheets.items() if grid]
    if sheet is None and len(filled) > 1:
        raise InputError(f"{path}: it has several sheets ({', '.join(filled)}). Set `sheet`.")
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{path}: there is no sheet '{sheet}'. {suggest(sheet, sheets)}")
    grid = sheets[sheet or filled[0]] if filled else []
    return [[_cell_text(value) for value in row] for row in grid]


def _split(path: Path, text: str, delimiter: str) -> list[list[str]]:
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}: not a readable table ({error}). Check its quotes.") from None


def read_table(path: Path, columns: Sequence[str], *, sheet: str | None = None) -> Table:
    """Read the table whose header is the first row to name all of `columns`."""
    is_workbook = path.suffix.casefold() in _WORKBOOKS
    text = "" if is_workbook else read_text(path)
    nearest: list[str] = []
    wanted = {fold(column) for column in columns}

    def likeness(cells: list[str]) -> tuple[int, int]:
        return len(wanted & {fold(cell) for cell in cells}), sum(map(bool, cells))

    for delimiter in [""] if is_workbook else ",;\t|":
        grid = _workbook_grid(path, sheet) if is_workbook else _split(path, text, delimiter)
        rows = {number: [cell.strip() for cell in row] for number, row in enumerate(grid, 1)}
        for number in range(1, min(len(rows), _LAST_HEADER_ROW) + 1):
            header = rows[number]
            if likeness(header)[0] == len(wanted):
                body = {row: cells for row, cells in rows.items() if row > number and any(cells)}
                _refuse_odd_rows(path, header, body)
                return Table(path, header, body)
            nearest = max(nearest, header, key=likeness)
    absent = next(name for name in columns if fold(name) not in map(fold, nearest))
    raise InputError(f"{path}: there is no column '{absent}'. {suggest(absent, nearest)}")


def _refuse_odd_rows(path: Path, header: list[str], body: dict[int, list[str]]) -> None:
    if not body:
        raise InputError(f"{path}: there are no rows below its header. Add the data.")
    for row, cells in body.items():
        if fold(label := next(filter(None, cells))) in _TOTALS:
            raise InputError(
                f"{path}, row {row}: '{label}' looks like a row of totals, which would be counted "
                "twice. Delete it, or rename it if it is data."
            )
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, row {row}: it has more cells than the header has names. "
                "Name every column, and put quotes around a cell that holds a comma."
            )
