"""The layouts of removal and mark-recapture field sheets."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.tables.cases import FieldSheet, Source, open_cases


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


def _blank_ends(found: FieldSheet, passes: list[str], efforts: list[str]) -> dict[str, list[int]]:
    """Take the blanks after a row's last catch or effort as not fished. Return them by column."""
    table = found.table
    texts = {name: table.texts(name) for name in passes}
    catches = [table.numbers(name) for name in passes]
    spent = [table.numbers(name) for name in efforts]
    ends: dict[str, list[int]] = {name: [] for name in passes}
    for row in table.rows:
        fished = [number for number, column in enumerate(catches, 1) if column[row] is not None]
        fished += [number for number, column in enumerate(spent, 1) if column[row]]
        last = max(fished, default=0)
        blanks = [name for name in passes[last:] if found.is_blank(texts[name][row])]
        for name in blanks:
            ends[name].append(row)
        if blanks:
            words = (
                f"it is blank, so fishing is taken to have stopped before pass {last + 1}. If "
                "blanks mean no fish, give --blank zero; if not, write NA or give --blank "
                "not-fished."
            )
            found.taken_as_ended.append(str(table.error(row, blanks[0], words)))
    return ends


def read_removals(source: Source, *, whole: bool = True) -> FieldSheet:
    """Read `catch`, and `effort` if it is there, from pass1, pass2, ... or from pass and catch."""
    table = source.table(["pass1"], ["pass", "catch"])
    found = open_cases(table, source, grouped=not table.has("pass1"))
    one_effort_a_site = table.has("pass1") and not table.has("effort1")

    def effort(name: str, catches: dict[int, float]) -> dict[int, float]:
        spent = {row: number or math.nan for row, number in table.numbers(name).items()}
        for row, catch in catches.items():
            if not (math.isnan(catch) or spent[row] > 0):
                found.note(row, name, "a pass that was fished needs an effort above 0.")
            elif math.isnan(catch) and spent[row] > 0 and not one_effort_a_site:
                found.note(row, name, "this pass has effort but no catch. Add the catch.")
        return spent

    if table.has("pass1"):
        passes, efforts = found.numbered_columns("pass"), found.numbered_columns("effort")
        ends = _blank_ends(found, passes, efforts)
        catches = [found.column(n, whole=whole, may_end=True, skip=ends[n]) for n in passes]
        found.counts["catch"] = _side_by_side(catches)
        if efforts and len(efforts) != len(passes):
            raise InputError(
                f"{table.path}: it has {len(passes)} pass columns but {len(efforts)} effort "
                "columns. Give each pass its effort."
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


def read_two_samples(source: Source) -> FieldSheet:
    """Read `marked`, `caught` and `recaptured`, with a case on each row."""
    names = ["marked", "caught", "recaptured"]
    found = open_cases(source.table(names), source, grouped=False)
    columns = {name: found.column(name) for name in names}
    for row, recaptured in columns["recaptured"].items():
        for name in names[:2]:
            if recaptured > columns[name][row] >= 0:
                problem = f"{recaptured:g} is more than the {columns[name][row]:g} {name}."
                found.note(row, "recaptured", f"{problem} Check both.")
    found.counts = {name: _side_by_side([values])[:, 0] for name, values in columns.items()}
    return found


def read_many_samples(source: Source) -> FieldSheet:
    """Read `caught`, `recaptured` and perhaps `released`, with a numbered sample on each row."""
    table = source.table(["sample", "caught", "recaptured"])
    found = open_cases(table, source, grouped=True)
    places = found.places("sample")
    for name in ["caught", "recaptured", *["released"] * table.has("released")]:
        found.counts[name] = _spread(found.column(name), places)
    _note_gaps(found, found.counts["caught"], "sample")
    return found


def read_frequencies(source: Source) -> FieldSheet:
    """Read `frequencies` from times1, times2, ... or from times and fish. No row means no fish."""
    table = source.table(["times1"], ["times", "fish"])
    found = open_cases(table, source, grouped=not table.has("times1"))
    if table.has("times1"):
        counts = _side_by_side(map(found.column, found.numbered_columns("times")))
    else:
        counts = _spread(found.column("fish"), found.places("times"), absent=0)
    found.counts["frequencies"] = counts
    return found


def read_strata(source: Source) -> tuple[FieldSheet, list[dict[str, NDArray[np.float64]]]]:
    """Read each case's `marked`, `recaptured` matrix and `unmarked`.

    A row is a release stratum, with its recaptures in recovery1, recovery2, ... One more row,
    whose stratum is `unmarked`, has the unmarked catch. A column of NA is left out of its case.
    """
    table = source.table(["stratum", "marked", "recovery1"])
    found = open_cases(table, source, grouped=True)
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
