"""Group the rows of a field sheet into cases, and read their counts.

A cell that is not a number stops the reading. A blank or an impossible count spoils only its own
case, and leaves a note that names the cell.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.tables.cells import DecimalMark, fold
from abm.tables.grid import Grid, find_grid
from abm.tables.headers import Usual
from abm.tables.reader import Table, Totals, table_of

Blank = Literal["not-fished", "zero"]

_NEVER_ZERO = {"na", "n/a", "#n/a", "nan", "null"}  # unlike an empty cell or a dash
_LAST_NUMBER = 1000


@dataclass(frozen=True)
class Source:
    """A file, and the options that settle what it leaves open."""

    path: Path
    by: Sequence[str] = ()  # the columns that name a case; `site` if there is one
    blank: Blank | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    totals: Totals | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # such as {"catch": "count"}

    def grid(self, *layouts: Sequence[str], usual: Usual | None = None, advice: str = "") -> Grid:
        return find_grid(
            self.path,
            layouts,
            sheet=self.sheet,
            encoding=self.encoding,
            advice=advice or f"The table needs {'; or else '.join(map(', '.join, layouts))}.",
            columns=self.columns,
            usual=usual,
        )

    def table(self, *layouts: Sequence[str], usual: Usual | None = None) -> Table:
        grid = self.grid(*layouts, usual=usual)
        return table_of(grid, decimal=self.decimal, totals=self.totals)


@dataclass
class FieldSheet:
    """Cases in the file's order. Each count is an array by case and occasion, NaN if absent."""

    table: Table
    by: list[str]
    rows: list[list[int]]  # of each case
    blank: Blank | None
    counts: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    unsettled: set[int] = field(default_factory=set)  # cases with a blank that might be 0
    notes: list[str] = field(default_factory=list)
    taken_as_ended: list[str] = field(default_factory=list)  # a note for each such series

    @property
    def labels(self) -> dict[str, list[str]]:
        """Return the columns that name the cases."""
        if not self.by:
            return {"row": [str(rows[0]) for rows in self.rows]}
        texts = {name: self.table.texts(name) for name in self.by}
        return {name: [texts[name][rows[0]] for rows in self.rows] for name in self.by}

    def note(self, row: int, column: str, problem: str) -> None:
        self.notes.append(str(self.table.error(row, column, problem)))

    def is_blank(self, text: str) -> bool:
        """Return whether a cell with no number might mean 0, and no option has settled it."""
        return self.blank is None and text.casefold() not in _NEVER_ZERO

    def column(
        self, name: str, *, whole: bool = True, may_end: bool = False, skip: Iterable[int] = ()
    ) -> dict[int, float]:
        """Return a column by row. If a series `may_end` there, a blank could be an end or a 0."""
        numbers, texts, skipped = self.table.numbers(name), self.table.texts(name), set(skip)
        values = {}
        for case, row in ((case, row) for case, rows in enumerate(self.rows) for row in rows):
            number = numbers[row]
            values[row] = math.nan if number is None else number
            might_be_zero = texts[row].casefold() not in _NEVER_ZERO
            if row in skipped:
                continue
            if number is not None:
                if number < 0 or (whole and not number.is_integer()):
                    kind = "a whole number" if whole else "a number"
                    self.note(row, name, f"{texts[row]} is impossible. Write {kind}, 0 or more.")
            elif might_be_zero and self.blank == "zero":
                values[row] = 0.0
            elif not may_end:
                self.unsettled.add(case)
                self.note(row, name, "it has no value. If that means none, write 0.")
            elif self.is_blank(texts[row]):
                self.unsettled.add(case)
                fix = "Write 0 or NA, or give --blank zero or --blank not-fished."
                self.note(row, name, f"a blank could mean no fish or no fishing. {fix}")
        return values

    def numbered_columns(self, stem: str) -> list[str]:
        """Return the columns `stem`1, `stem`2, ... in order, making sure that none is left out."""
        header, path = self.table.header, self.table.path
        named = [(name, re.fullmatch(rf"{stem}(\d+)(.*)", fold(name))) for name in header]
        exact = sorted((int(found[1]), name) for name, found in named if found and not found[2])
        for expected, (number, name) in enumerate(exact, 1):
            if number != expected:
                raise InputError(
                    f"{path}: column '{name}' comes where '{stem}{expected}' should. "
                    "Number the columns from 1, each once."
                )
        for name, found in named:
            if found and int(found[1]) > len(exact):
                raise InputError(f"{path}: rename column '{name}' to '{stem}{found[1]}'.")
        after = header.index(exact[-1][1]) + 1 if exact else len(header)
        for row, cells in self.table.rows.items():
            if header[after : after + 1] == [""] and any(cells[after : after + 1]):
                raise InputError(
                    f"{path}, row {row}: the column after '{exact[-1][1]}' has a value but no "
                    f"name. Name it, as '{stem}{len(exact) + 1}' if that is what it is."
                )
        return [name for _, name in exact]

    def places(self, index: str) -> dict[int, tuple[int, int]]:
        """Return each row's case, and its place in that case from the `index` column."""
        numbers, places = self.table.numbers(index), {}
        for case, rows in enumerate(self.rows):
            taken: dict[float, int] = {}
            for row in rows:
                number = numbers[row]
                if number is None or not (number.is_integer() and 1 <= number <= _LAST_NUMBER):
                    fix = f"Write a whole number from 1 to {_LAST_NUMBER}."
                    raise self.table.error(row, index, f"it does not give a place in order. {fix}")
                if taken.setdefault(number, row) != row:
                    raise self.table.error(
                        row,
                        index,
                        f"row {taken[number]} also has {index} {number:g} for this case. Delete "
                        "one, or name the columns that tell them apart: --by site --by year.",
                    )
                places[row] = (case, int(number) - 1)
        return places


def open_cases(table: Table, source: Source, *, grouped: bool) -> FieldSheet:
    """Make a case of each row or, if `grouped`, of the rows that agree in the `by` columns."""
    names = list(source.by) or ["site"] * table.has("site")
    texts = {name: table.texts(name) for name in names}
    cases: dict[object, list[int]] = {}
    for row in table.rows:
        for name in names:
            if grouped and not texts[name][row]:
                raise table.error(row, name, f"it is blank. Write the {name} on every row.")
        key = tuple(texts[name][row] for name in names) if grouped else row
        cases.setdefault(key, []).append(row)
    return FieldSheet(table, names, list(cases.values()), source.blank)
