"""Mark-recapture sheets of counts: two samples, a run of samples, or how often fish were caught."""

import numpy as np

from abm.tables.accounting import need
from abm.tables.cases import FieldSheet, Source, open_cases
from abm.tables.cells import is_missing
from abm.tables.field_sheets.marks import SAMPLE, STRATUM, open_marks, order_column
from abm.tables.field_sheets.shared import (
    CALENDAR,
    Floats,
    in_file_order,
    in_order,
    note_gaps,
    read_area,
    side_by_side,
    spread,
)
from abm.tables.reader import Table, written
from abm.tables.text import tell


def _caught(found: FieldSheet, recaptured: dict[int, float]) -> dict[int, float]:
    """Return the whole catch. Some sheets give only its unmarked part."""
    if found.table.has("caught") or not found.table.has("unmarked"):
        need(found.table, "caught")
        return found.column("caught")
    return {row: count + recaptured[row] for row, count in found.column("unmarked").items()}


def read_two_samples(source: Source, table: Table | None = None) -> FieldSheet:
    """Read `marked`, `caught` and `recaptured`, with a case on each row."""
    table = table or open_marks(source)
    need(table, "marked", "recaptured")
    found = open_cases(table, source, grouped=False)
    again = found.column("recaptured")
    columns = {"marked": found.column("marked"), "caught": _caught(found, again)}
    for row, recaptured in again.items():
        for name, column in columns.items():
            if recaptured > column[row] >= 0:
                problem = f"{recaptured:g} is more than the {column[row]:g} {name}."
                found.note(row, "recaptured", f"{problem} Check both.")
    columns["recaptured"] = again
    found.counts = {name: side_by_side([values])[:, 0] for name, values in columns.items()}
    read_area(found)
    found.finish(source)
    return found


def _settled(found: FieldSheet, name: str, idle: list[int]) -> dict[int, float]:
    """Read a column whose cells in the `idle` rows cannot matter, and so may be left empty."""
    texts = found.table.texts(name)
    empty = [row for row in idle if is_missing(texts[row])]
    return found.column(name, skip=empty) | dict.fromkeys(empty, 0.0)


def _meaning_of_marked(found: FieldSheet, marked: Floats, caught: Floats, again: Floats) -> str:
    """Tell the marks at large before a sample from those put on, or at large, after it."""
    after = bool((marked[:, 0] > 0).any() and not (again[:, 0] > 0).any())
    if after and not (marked > caught - again).any():
        meaning, words = "newly_marked", "the fish newly marked in each sample"
    elif after and not (marked > caught).any():
        meaning, words = "released", "the marked fish put back after each sample"
    elif after and not (np.diff(marked, prepend=0) > caught - again).any():
        meaning, words = "after", "the marks at large after each sample"
    else:
        meaning, words = "at_large", "the marks at large before each sample"
    name = written(found.table, "marked")
    tell(
        f"{found.table.path}: '{name}' is read as {words}. If not, use --column to name it "
        "at_large, newly_marked or released (put back with an old or new mark)."
    )
    return meaning


def read_many_samples(source: Source, table: Table | None = None) -> FieldSheet:
    """Read `caught` and `recaptured` by case and sample, from a row for each sample.

    There may also be `released`, or else `marked`: the marks at large before each sample.
    """
    table = table or open_marks(source)
    need(table, "recaptured")
    if (order := order_column(table, SAMPLE, STRATUM, CALENDAR)) is None:
        top = next(iter(table.texts("recaptured").values()))
        if not (top == "0" or is_missing(top) or table.has("at_large")):
            need(table, "marked", "caught")  # a first sample would have no recaptures
        table, order = in_file_order(table, source, "sample"), "sample"
    found = open_cases(table, source, grouped=True, order=order)
    table = found.table
    case_of = {row: case for case, rows in enumerate(found.rows) for row in rows}
    numbers = in_order(table, order, case_of, source.date_order)
    places = found.places(order, numbers)
    first = [row for row, number in numbers.items() if number == 1]
    last = [max(rows, key=numbers.__getitem__) for rows in found.rows]
    marks = next(filter(table.has, ("at_large", "marked", "newly_marked", "released")), None)
    given = {}
    if marks:
        idle = {"at_large": first, "marked": first + last}.get(marks, last)
        given = _settled(found, marks, idle)
    early = {row for row in first if marks == "at_large" and given[row]}
    again = _settled(found, "recaptured", [row for row in first if row not in early])
    caught, recaptured = spread(_caught(found, again), places), spread(again, places)
    found.counts = {"caught": caught, "recaptured": recaptured}
    values = spread(given, places) if marks else caught
    if marks == "marked":
        marks = _meaning_of_marked(found, values, caught, recaptured)
        if marks == "at_large":  # then the last marks matter, and so may the first recaptures
            values = spread(_settled(found, "marked", first), places)
            _settled(found, "recaptured", [row for row in first if not given[row]])
    if marks == "after":
        before = np.hstack([np.zeros((len(values), 1)), values[:, :-1]])
        marks, values = "at_large", np.where(np.isnan(caught), np.nan, before)
    if marks:
        values = values + recaptured * (marks == "newly_marked")
        found.counts["marked" if marks == "at_large" else "released"] = values
    elif table.has("removed"):
        found.counts["released"] = caught - spread(_settled(found, "removed", last), places)
    note_gaps(found, caught, "sample")
    read_area(found)
    found.finish(source)
    return found


def read_frequencies(source: Source, table: Table | None = None) -> FieldSheet:
    """Read `frequencies` from times1, times2, ... or from times and fish. No row means no fish."""
    table = table or open_marks(source)
    if table.has("times1"):
        found = open_cases(table, source, grouped=False)
        counts = side_by_side(map(found.column, found.numbered_columns("times")))
    else:
        need(table, "times", "fish")
        found = open_cases(table, source, grouped=True, order="times")
        places = found.places("times", in_order(found.table, "times", {}, None))
        counts = spread(found.column("fish"), places, absent=0)
    found.counts["frequencies"] = counts
    read_area(found)
    found.finish(source)
    return found
