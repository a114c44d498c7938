"""Read the counts on removal and mark-recapture field sheets.

A cell that is not a number stops the reading. A blank or an impossible count spoils only its own
case, and leaves a note that names the cell.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.tables.reader import Table, fold, read_table

Blank = Literal["not-fished", "zero"]

_NEVER_ZERO = {"na", "n/a", "#n/a", "nan", "null"}  # unlike an empty cell or a dash
_LAST_NUMBER = 1000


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

    @property
    def labels(self) -> dict[str, list[str]]:
        """Return the columns that name the cases."""
        if not self.by:
            return {"row": [str(rows[0]) for rows in self.rows]}
        texts = {name: self.table.texts(name) for name in self.by}
        return {name: [texts[name][rows[0]] for rows in self.rows] for name in self.by}

    def note(self, row: int, column: str, problem: str) -> None:
        self.notes.append(str(self.table.error(row, column, problem)))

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
            elif might_be_zero and self.blank is None:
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


def _first_layout(path: Path, layouts: Sequence[Sequence[str]], sheet: str | None) -> Table:
    problems = []
    for columns in layouts:
        try:
            return read_table(path, columns, sheet=sheet)
        except InputError as problem:
            if "there is no column" not in str(problem):
                raise
            problems.append(problem)
    wanted = "; or else ".join(", ".join(columns) for columns in layouts)
    raise InputError(f"{problems[0]} The table needs these columns: {wanted}.")


def _open(table: Table, by: Sequence[str], blank: Blank | None, *, grouped: bool) -> FieldSheet:
    """Make a case of each row or, if `grouped`, of the rows that agree in the `by` columns."""
    names = list(by) or ["site"] * table.has("site")
    texts = {name: table.texts(name) for name in names}
    cases: dict[object, list[int]] = {}
    for row in table.rows:
        for name in names:
            if grouped and not texts[name][row]:
                raise table.error(row, name, f"it is blank. Write the {name} on every row.")
        key = tuple(texts[name][row] for name in names) if grouped else row
        cases.setdefault(key, []).append(row)
    return FieldSheet(table, names, list(cases.values()), blank)


def _spread(
    values: dict[int, float], places: dict[int, tuple[int, int]], absent: float = math.nan
) -> NDArray[np.float64]:
    cases, occasions = np.array([places[row] for row in values]).T
    grid = np.full((cases.max() + 1, occasions.max() + 1), absent)
    grid[cases, occasions] = list(values.values())
    return grid


def _side_by_side(columns: Iterable[dict[int, float]]) -> NDArray[np.float64]:
    return np.array([list(column.values()) for column in columns]).T


def _note_gaps(found: FieldSheet, counts: NDArray[np.float64], occasion: str) -> None:
    gaps = np.isnan(counts[:, :-1]) & ~np.isnan(counts[:, 1:])
    for case, place in np.argwhere(gaps).tolist():
        if case not in found.unsettled:
            found.notes.append(
                f"{found.table.path}, row {found.rows[case][0]}: this case has a count for "
                f"{occasion} {place + 2} but none for {occasion} {place + 1}. Add it, as 0 if "
                "nothing was caught."
            )


def read_removals(
    path: Path,
    *,
    by: Sequence[str] = (),
    blank: Blank | None = None,
    sheet: str | None = None,
    whole: bool = True,
) -> FieldSheet:
    """Read `catch`, and `effort` if it is there, from pass1, pass2, ... or from pass and catch."""
    table = _first_layout(path, [["pass1"], ["pass", "catch"]], sheet)
    found = _open(table, by, blank, grouped=not table.has("pass1"))

    def effort(name: str, catches: dict[int, float]) -> dict[int, float]:
        spent = {row: number or math.nan for row, number in table.numbers(name).items()}
        for row, catch in catches.items():
            if not (math.isnan(catch) or spent[row] > 0):
                found.note(row, name, "a pass that was fished needs an effort above 0.")
            elif math.isnan(catch) and spent[row] > 0 and blank == "not-fished":
                raise table.error(row, name, "this pass has effort but no catch. Give the catch.")
        return spent

    if table.has("pass1"):
        passes, efforts = found.numbered_columns("pass"), found.numbered_columns("effort")
        catches = [found.column(name, whole=whole, may_end=True) for name in passes]
        found.counts["catch"] = _side_by_side(catches)
        if efforts and len(efforts) != len(passes):
            raise InputError(
                f"{path}: it has {len(passes)} pass columns but {len(efforts)} effort columns. "
                "Give each pass its effort."
            )
        if efforts or table.has("effort"):
            names = efforts or ["effort"] * len(passes)
            found.counts["effort"] = _side_by_side(map(effort, names, catches))
    else:
        places, catch = found.places("pass"), found.column("catch", whole=whole, may_end=True)
        found.counts["catch"] = _spread(catch, places)
        if table.has("effort"):
            found.counts["effort"] = _spread(effort("effort", catch), places)
    _note_gaps(found, found.counts["catch"], "pass")
    return found


def read_two_samples(
    path: Path, *, by: Sequence[str] = (), blank: Blank | None = None, sheet: str | None = None
) -> FieldSheet:
    """Read `marked`, `caught` and `recaptured`, with a case on each row."""
    names = ["marked", "caught", "recaptured"]
    found = _open(_first_layout(path, [names], sheet), by, blank, grouped=False)
    columns = {name: found.column(name) for name in names}
    for row, recaptured in columns["recaptured"].items():
        for name in names[:2]:
            if recaptured > columns[name][row] >= 0:
                problem = f"{recaptured:g} is more than the {columns[name][row]:g} {name}."
                found.note(row, "recaptured", f"{problem} Check both.")
    found.counts = {name: _side_by_side([values])[:, 0] for name, values in columns.items()}
    return found


def read_many_samples(
    path: Path, *, by: Sequence[str] = (), blank: Blank | None = None, sheet: str | None = None
) -> FieldSheet:
    """Read `caught`, `recaptured` and perhaps `released`, with a numbered sample on each row."""
    table = _first_layout(path, [["sample", "caught", "recaptured"]], sheet)
    found = _open(table, by, blank, grouped=True)
    places = found.places("sample")
    for name in ["caught", "recaptured", *["released"] * table.has("released")]:
        found.counts[name] = _spread(found.column(name), places)
    _note_gaps(found, found.counts["caught"], "sample")
    return found


def read_frequencies(
    path: Path, *, by: Sequence[str] = (), blank: Blank | None = None, sheet: str | None = None
) -> FieldSheet:
    """Read `frequencies` from times1, times2, ... or from times and fish. No row means no fish."""
    table = _first_layout(path, [["times1"], ["times", "fish"]], sheet)
    found = _open(table, by, blank, grouped=not table.has("times1"))
    if table.has("times1"):
        counts = _side_by_side(map(found.column, found.numbered_columns("times")))
    else:
        counts = _spread(found.column("fish"), found.places("times"), absent=0)
    found.counts["frequencies"] = counts
    return found


def read_strata(
    path: Path, *, by: Sequence[str] = (), blank: Blank | None = None, sheet: str | None = None
) -> tuple[FieldSheet, list[dict[str, NDArray[np.float64]]]]:
    """Read each case's `marked`, `recaptured` matrix and `unmarked`.

    A row is a release stratum, with its recaptures in recovery1, recovery2, ... One more row,
    whose stratum is `unmarked`, has the unmarked catch. A column of NA is left out of its case.
    """
    table = _first_layout(path, [["stratum", "marked", "recovery1"]], sheet)
    found = _open(table, by, blank, grouped=True)
    strata = {row: text.casefold() for row, text in table.texts("stratum").items()}
    catch_rows = {row for row, name in strata.items() if name == "unmarked"}
    marked = found.column("marked", skip=catch_rows)
    names = found.numbered_columns("recovery")
    recoveries = [found.column(name, may_end=True) for name in names]
    cases = []
    for rows in found.rows:
        first_row: dict[str, int] = {}
        for row in rows:
            if first_row.setdefault(strata[row], row) != row:
                fix = "Rename one, or name the columns that tell them apart: --by site --by year."
                raise table.error(row, "stratum", f"row {first_row[strata[row]]} has it too. {fix}")
        if "unmarked" not in first_row or len(rows) < 2:
            fix = "Give it a row for each release stratum, and one whose stratum is 'unmarked'."
            raise table.error(rows[0], "stratum", f"this case is incomplete. {fix}")
        last = first_row.pop("unmarked")
        if marked[last] > 0:
            raise table.error(last, "marked", "the unmarked row has no releases. Leave it blank.")
        releases = list(first_row.values())
        grid = np.array([[column[row] for column in recoveries] for row in [*releases, last]])
        unused = np.isnan(grid).all(axis=0)
        grid = grid if unused.all() else grid[:, ~unused]
        tagged = np.array([marked[row] for row in releases])
        cases.append({"marked": tagged, "recaptured": grid[:-1], "unmarked": grid[-1]})
    return found, cases
