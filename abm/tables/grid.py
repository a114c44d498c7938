"""Find a table in a file: its sheet or delimiter, its header, and the rows below."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

from abm.errors import InputError, suggest
from abm.tables.cells import clean, fold
from abm.tables.headers import Usual, Wanted
from abm.tables.text import decode, read_bytes, tell
from abm.tables.workbook import is_workbook, read_sheets

_LAST_HEADER_ROW = 200
_HEAD_CHARACTERS = 2_000_000
_END = "\0"  # follows the last line, and is swallowed if a quote is left open


def column_index(path: Path, header: Sequence[str], column: str) -> int:
    found = [index for index, name in enumerate(header) if fold(name) == fold(column)]
    if not found:
        hint = suggest(column, filter(None, header))
        raise InputError(f"{path}: there is no column '{column}'. {hint}")
    if len(found) > 1:
        raise InputError(f"{path}: two columns are named '{column}'. Rename one.")
    return found[0]


def split(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


@dataclass(frozen=True)
class Grid:
    """A table as found. `content` is a file's text or, with no delimiter, a sheet's cells."""

    path: Path
    header: list[str]
    header_row: int
    delimiter: str
    content: str | list[list[str]]
    written: list[str] = field(default_factory=list)  # the header, before any column was renamed
    merged: frozenset[tuple[int, int]] = frozenset()  # cells filled from one above: row, index

    def has(self, *columns: str) -> bool:
        return set(map(fold, columns)) <= set(map(fold, self.header))

    def with_header(self, first_cell: str) -> "Grid | None":
        """Return the grid under a later header, in a file that mixes several kinds of record."""
        for row, cells in islice(self.body(), _LAST_HEADER_ROW):
            if cells and clean(cells[0]) == first_cell:
                return replace(self, header=list(map(clean, cells)), header_row=row, written=[])
        return None

    def lines_below_header(self) -> list[str]:
        lines = str(self.content).removesuffix("\n").split("\n")
        remaining = iter(lines)
        for _ in islice(split(remaining, self.delimiter), self.header_row):
            pass
        return list(remaining)

    def body(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows below the header, uncleaned, with their numbers from 1."""
        if isinstance(self.content, str):
            return islice(self._records(self.content), self.header_row, None)
        return islice(enumerate(self.content, 1), self.header_row, None)

    def _records(self, text: str) -> Iterator[tuple[int, list[str]]]:
        row, fix = 0, 'Close it, or remove it. A quote inside quotes is written "".'
        try:
            for row, cells in enumerate(split(chain(_lines(text), [_END]), self.delimiter), 1):
                if cells == [_END]:
                    return
                if "\n" in "".join(cells) and any(map(self._holds_rows, cells)):
                    problem = "a quote opens here and takes in the rows below"
                    raise InputError(f"{self.path}, row {row}: {problem}. {fix}")
                yield row, cells
        except csv.Error:
            row += 1
        raise InputError(f"{self.path}, row {row}: a quote opens here and never closes. {fix}")

    def _holds_rows(self, cell: str) -> bool:
        enough = max(1, len(self.header) - 1)
        return _END in cell or ("\n" in cell and cell.count(self.delimiter) >= enough)

    def refuse_if_long(self, row: int, cells: list[str]) -> None:
        """Refuse a row whose cells have been pushed past the header's last name."""
        if len(cells) > len(self.header):
            named = max((index for index, name in enumerate(self.header, 1) if name), default=0)
            if any(map(clean, cells[named:])):
                raise InputError(
                    f"{self.path}, row {row}: it has more cells than the header has names. "
                    "Name every column, and put quotes around a cell that holds a comma."
                )


def _head(text: str, delimiter: str) -> list[list[str]]:
    rows = []
    with suppress(csv.Error):  # the wrong delimiter, or damage that reading the body will name
        for cells in islice(split(_lines(text[:_HEAD_CHARACTERS]), delimiter), _LAST_HEADER_ROW):
            rows.append(cells)
    return rows


def _chosen_sheet(path: Path, grids: dict[str, Grid], hidden: set[str]) -> str:
    """Return the one sheet that has the table. An empty form or a hidden copy is no rival."""
    used = [name for name, grid in grids.items() if any(any(cells) for _, cells in grid.body())]
    shown = [name for name in used if name not in hidden] or used or list(grids)[:1]
    if len(shown) > 1:
        raise InputError(f"{path}: it has several sheets ({', '.join(shown)}). Set `sheet`.")
    for name in used:
        if name not in shown:
            tell(f"{path}: the hidden sheet '{name}' is not used. Set `sheet` to read it.")
    return shown[0]


def find_grid(
    path: Path,
    layouts: Sequence[Sequence[str]],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    advice: str = "",
    columns: Mapping[str, str] | None = None,
    usual: Usual | None = None,
) -> Grid:
    """Find the table whose header names all the columns of one of the `layouts`.

    `columns` gives the file's name for any of them, as `--column` does, and `usual` renames the
    rest. The grid's header has the names that result.
    """
    data, wanted = read_bytes(path), Wanted(layouts, columns or {}, usual)
    sheets = read_sheets(path, data, sheet) if is_workbook(data) else {}
    contents: dict[str, str | list[list[str]]] = {name: x.rows for name, x in sheets.items()}
    if not is_workbook(data):
        contents = dict.fromkeys(",;\t|", decode(path, data, encoding))
    grids, heads, headers = {}, {}, {}
    for key, content in contents.items():
        raw = _head(content, key) if isinstance(content, str) else content[:_LAST_HEADER_ROW]
        heads[key] = [list(map(clean, row)) for row in raw]
        if header := wanted.header_in(heads[key]):
            delimiter, merged = ("", sheets[key].merged) if sheets else (key, frozenset())
            names, written, _, row = headers[key] = header
            grids[key] = Grid(path, names, row, delimiter, content, written, merged)
    for name, unread in sheets.items():
        if unread.refusal and not grids:
            raise InputError(f"{path}: the sheet '{name}' {unread.refusal}.")
        if unread.refusal:
            tell(f"{path}: the sheet '{name}' is not read. It {unread.refusal}.")
    if not grids:
        seen = [row for head in heads.values() for row in head if any(row)]
        if not seen:
            raise InputError(f"{path}: the file is empty. Save the table again.")
        raise wanted.failure(path, seen, advice, "" if columns is None else "--column")
    if sheets:
        key = _chosen_sheet(path, grids, {name for name, x in sheets.items() if x.hidden})
    else:
        key = max(grids, key=lambda delimiter: headers[delimiter].width)
    wanted.account_for(path, heads[key], headers[key])
    return grids[key]
