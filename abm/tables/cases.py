"""Group the rows of a field sheet into cases, and read their counts.

A cell that is not a number stops the reading. A blank or an impossible count spoils only its own
case, and leaves a note that names the cell.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.tables import names
from abm.tables.accounting import account, named, spare
from abm.tables.cells import DateOrder, DecimalMark, fold, is_missing, number_readings
from abm.tables.grid import Grid, find_grid
from abm.tables.headers import Usual, given_as
from abm.tables.names import is_a
from abm.tables.reader import Table, Totals, cells_at, peek, table_of, take, unused, written
from abm.tables.text import some, tell
from abm.tables.totals import totals_rows

Blank = Literal["not-fished", "zero"]

_NEVER_ZERO = {"na", "n/a", "#n/a", "nan", "null"}  # unlike an empty cell or a dash
_LABEL = "|".join([names.PLACE, names.TIME, names.SPECIES, names.CLASS, "id|j?week|day|period"])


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
    date_order: DateOrder | None = None
    groups: int | None = None  # the columns of counts in an input file of Program MARK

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
        return table_of(self.grid(*layouts, usual=usual), decimal=self.decimal, totals=self.totals)

    def table_of_strata(self, grid: Grid) -> Table:
        """Read a grid. Totals over the last of the `by` columns stay, for `open_cases` to take."""
        if self.totals is None and self.by and fold(self.by[-1]) != "site":
            table = table_of(grid, decimal=self.decimal, totals="keep")
            places = {fold(grid.written[index]) for index in totals_rows(table.rows).values()}
            if places <= {fold(self.by[-1])}:
                return table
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
    sum_over: str | None = None  # a column in which the sheet had totals of its own
    other_labels: dict[str, list[str]] = field(default_factory=dict)

    @property
    def labels(self) -> dict[str, list[str]]:
        """Return the columns that name the cases, and then any others that describe them."""
        texts = {name: self.table.texts(name) for name in self.by}
        own = {name: [texts[name][rows[0]] for rows in self.rows] for name in self.by}
        return (own or {"row": [str(rows[0]) for rows in self.rows]}) | self.other_labels

    def finish(self, source: Source, *, known: Iterable[str] = ()) -> None:
        """Keep as labels the unread columns that describe whole cases, and name all the rest."""
        table = self.table
        for index, name in unused(table).items():
            cells = cells_at(table, index)
            worded = not all(is_missing(x) or number_readings(x) for x in set(cells.values()))
            if (is_a(_LABEL, name) or (worded and not is_a(names.REMARKS, name))) and all(
                cells[row] == cells[rows[0]] for rows in self.rows for row in rows
            ):
                take(table, index)
                free = name and name not in self.other_labels
                key = name if free else f"column_{index + 1}"
                self.other_labels[key] = [cells[rows[0]] for rows in self.rows]
        account(table, source.columns, known=known)

    def once(self, name: str, *, above_zero: bool = False) -> NDArray[np.float64]:
        """Return the value that each case's rows share, or NaN. All but one may leave it blank."""
        numbers, values = self.table.numbers(name), []
        for rows in self.rows:
            given = {number for row in rows if (number := numbers[row]) is not None}
            if len(given) > 1:
                self.note(rows[0], name, "this case's rows differ, so it is not used. Give one.")
            elif given and (min(given) < 0 or (above_zero and min(given) == 0)):
                self.note(rows[0], name, f"{min(given):g} is impossible, so it is not used.")
                given = set()
            values.append(given.pop() if len(given) == 1 else math.nan)
        return np.array(values)

    def note(self, row: int, column: str, problem: str) -> None:
        self.notes.append(str(self.table.error(row, column, problem)))

    def is_blank(self, text: str) -> bool:
        """Return whether a cell with no number might mean 0, and no option has settled it."""
        return self.blank is None and text.casefold() not in _NEVER_ZERO

    def column(
        self, name: str, *, whole: bool = True, may_end: bool = False, skip: Iterable[int] = ()
    ) -> dict[int, float]:
        """Return a column by row. If a series `may_end` there, a blank could be an end or a 0."""
        numbers, texts = self.table.numbers(name, whole=whole), self.table.texts(name)
        skipped = set(skip)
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

    def numbered_columns(self, stem: str, first: int = 1) -> list[str]:
        """Return the columns `stem`1, `stem`2, ... in order, making sure that none is left out."""
        header, path = self.table.header, self.table.path
        matches = [(name, re.fullmatch(rf"{stem}(\d+)(.*)", fold(name))) for name in header]
        exact = sorted((int(found[1]), name) for name, found in matches if found and not found[2])
        for expected, (number, name) in enumerate(exact, first):
            if number == expected - 1 >= first:
                raise InputError(
                    f"{path}: two columns are named '{written(self.table, name)}'. Rename one, or "
                    "give each species or year its own rows."
                )
            if number != expected:
                other = given_as([f"{stem}{expected}"], spare(self.table, rf"{stem}\d+|{_LABEL}"))
                raise InputError(
                    f"{path}: column '{written(self.table, name)}' comes where '{stem}{expected}' "
                    f"should. Number the columns from {first}, each once, or give {other}."
                )
        for name, found in matches:
            if found and int(found[1]) >= len(exact) + first:
                raise InputError(
                    f"{path}: rename column '{name}' to '{stem}{found[1]}', or give "
                    f'--column "{stem}{found[1]}={name}".'
                )
        after = header.index(exact[-1][1]) + 1 if exact else len(header)
        for row, cells in self.table.rows.items():
            if header[after : after + 1] == [""] and any(cells[after : after + 1]):
                raise InputError(
                    f"{path}, row {row}: the column after '{exact[-1][1]}' has a value but no "
                    f"name. Name it, as '{stem}{len(exact) + first}' if that is what it is."
                )
        return [name for _, name in exact]

    def places(self, index: str, numbers: Mapping[int, int]) -> dict[int, tuple[int, int]]:
        """Return each row's case, and its place in that case. No two may share one."""
        places = {}
        for case, rows in enumerate(self.rows):
            taken: dict[int, int] = {}
            for row in rows:
                if (other := taken.setdefault(numbers[row], row)) != row:
                    raise self.repeated(row, other, index)
                places[row] = (case, numbers[row] - 1)
        return places

    def repeated(self, row: int, other: int, index: str) -> InputError:
        table = self.table
        cells = zip(table.header, table.rows[row], table.rows[other], strict=False)
        differ = [
            name
            for name, ours, theirs in cells
            if ours != theirs
            and (is_a(_LABEL, name) or not (number_readings(ours) or is_a(names.REMARKS, name)))
        ]
        by = " ".join(f"--by {x}" for x in ([*self.by, *differ] if differ else ["site", "year"]))
        problem = f"row {other} also has {index} {table.texts(index)[row]} for this case."
        fix = f"Delete one, or name the columns that tell them apart: {by}."
        return table.error(row, index, f"{problem} {fix}")


def _usual_by(table: Table, order: str | None, *, each_fish: bool) -> list[str]:
    """Return the site and species, and any other label that parts rows of one place in `order`."""
    by = ["site"] * table.has("site")
    if order is None:
        return by
    by += [name for name in named(table, names.SPECIES) if any(peek(table, name).values())]
    others = "|".join([names.PLACE, names.TIME, *([] if each_fish else [names.CLASS])])
    keys = list(zip(*(table.texts(name).values() for name in (order, *by)), strict=True))
    for index, name in enumerate(table.header):
        if is_a(others, name) and name not in (order, *by):
            cells = list(cells_at(table, index).values())
            finer = list(zip(keys, cells, strict=True))
            timed = any(re.search(r"\d:(?!00:00)\d", cell) for cell in cells)
            if len(set(finer)) > len(set(keys)) and not timed:
                by, keys = [*by, name], list(finer)
    if by != ["site"] * table.has("site"):
        tell(f"{table.path}: each case is one {', '.join(by)}. Give --by to choose otherwise.")
    return by


def _respelt(table: Table, name: str, texts: dict[int, str]) -> list[str]:
    """Name the labels that differ only in spelling. Those of a species are made one, in `texts`."""
    spellings: dict[str, str] = {}
    usual = {
        text: spellings.setdefault(normalize("NFKC", text).casefold().rstrip("."), text)
        for text in dict.fromkeys(texts.values())
    }
    odd = {text: row for row, text in texts.items() if usual[text] != text}
    if joined := is_a(names.SPECIES, name):
        texts.update({row: usual[text] for row, text in texts.items()})
    how = "taken as one" if joined else "kept apart"
    return [
        str(table.error(row, name, f"'{x}' and '{usual[x]}' are {how}. Spell it one way."))
        for x, row in odd.items()
    ]


def open_cases(
    table: Table,
    source: Source,
    *,
    grouped: bool,
    order: str | None = None,
    each_fish: bool = False,
) -> FieldSheet:
    """Make a case of each row or, if `grouped`, of the rows that agree in the `by` columns.

    `order` is the column that puts a case's rows in order, such as `pass`.
    """
    totals = totals_rows(table.rows) if source.by and source.totals is None else {}
    if totals:
        tell(f"{table.path}: its totals (row {some(totals)}) give way to sums of the estimates.")
        table = replace(table, rows={r: x for r, x in table.rows.items() if r not in totals})
    by = list(source.by) or _usual_by(table, order, each_fish=each_fish)
    texts = {name: table.texts(name) for name in by}
    notes = [note for name in by if grouped for note in _respelt(table, name, texts[name])]
    cases: dict[object, list[int]] = {}
    for row in table.rows:
        for name in by:
            if grouped and not texts[name][row]:
                raise table.error(row, name, f"it is blank. Write the {name} on every row.")
        key = tuple(texts[name][row] for name in by) if grouped else row
        cases.setdefault(key, []).append(row)
    over = by[-1] if totals else None
    return FieldSheet(table, by, list(cases.values()), source.blank, notes=notes, sum_over=over)
