"""Find a table in a file: its sheet or delimiter, its header, and the rows below."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from abm.errors import InputError, suggest
from abm.tables.cells import clean, fold
from abm.tables.text import decode, read_bytes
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

    def has(self, *columns: str) -> bool:
        return set(map(fold, columns)) <= set(map(fold, self.header))

    def with_header(self, first_cell: str) -> "Grid | None":
        """Return the grid under a later header, in a file that mixes several kinds of record."""
        for row, cells in islice(self.body(), _LAST_HEADER_ROW):
            if cells and clean(cells[0]) == first_cell:
                return replace(self, header=list(map(clean, cells)), header_row=row)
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


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _header_in(head: list[list[str]], layouts: list[set[str]]) -> int | None:
    """Return the index of the fullest row that names a layout. A title may name a column too."""
    fullest = max(map(_filled, head), default=0)
    if not any(layouts):  # any header will do: take the first row that is about as wide as any
        enough = max(fullest - 1, min(fullest, 2), 1)
        return next((index for index, row in enumerate(head) if _filled(row) >= enough), None)
    names = [set(map(fold, row)) for row in head]
    found = [index for index, row in enumerate(names) if any(layout <= row for layout in layouts)]
    return max(found, key=lambda index: _filled(head[index]), default=None)


def find_grid(
    path: Path,
    layouts: Sequence[Sequence[str]],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    advice: str = "",
) -> Grid:
    """Find the table whose header names all the columns of one of the `layouts`."""
    data = read_bytes(path)
    contents: dict[str, str | list[list[str]]]
    if workbook := is_workbook(data):
        contents = dict(read_sheets(path, data, sheet))
    else:
        contents = dict.fromkeys(",;\t|", decode(path, data, encoding))
    wanted = [set(map(fold, layout)) for layout in layouts]
    grids, seen = {}, []
    for key, content in contents.items():
        raw = _head(content, key) if isinstance(content, str) else content[:_LAST_HEADER_ROW]
        head = [list(map(clean, row)) for row in raw]
        seen += head
        if (index := _header_in(head, wanted)) is not None:
            grids[key] = Grid(path, head[index], index + 1, "" if workbook else key, content)
    if workbook and len(grids) > 1:
        raise InputError(f"{path}: it has several sheets ({', '.join(grids)}). Set `sheet`.")
    if grids:
        return max(grids.values(), key=lambda grid: _filled(grid.header))
    if not any(map(any, seen)):
        raise InputError(f"{path}: the file is empty. Save the table again.")

    def likeness(pair: tuple[Sequence[str], list[str]]) -> tuple[int, int]:
        return len(set(map(fold, pair[0])) & set(map(fold, pair[1]))), _filled(pair[1])

    layout, nearest = max(((layout, row) for layout in layouts for row in seen), key=likeness)
    absent = next(name for name in layout if fold(name) not in map(fold, nearest))
    hint = suggest(absent, (name[:60] for name in nearest if name))
    raise InputError(f"{path}: there is no column '{absent}'. {hint} {advice}".rstrip())
