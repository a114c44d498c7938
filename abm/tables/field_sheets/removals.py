"""Removal sheets: a row for each site, for each pass, or for each fish."""

import math
from collections.abc import Mapping
from pathlib import Path

from abm.errors import InputError
from abm.tables.cases import FieldSheet, Source, open_cases
from abm.tables.cells import is_missing
from abm.tables.field_sheets import removal_names
from abm.tables.field_sheets.removal_rows import has_effort, read_long
from abm.tables.field_sheets.shared import (
    holds_numbers,
    in_file_order,
    note_gaps,
    read_area,
    side_by_side,
)
from abm.tables.field_sheets.visits import stated_passes
from abm.tables.reader import Table


def _blank_ends(found: FieldSheet, passes: list[str], efforts: list[str]) -> dict[str, list[int]]:
    """Take the blanks after a row's last catch or effort as not fished. Return them by column."""
    table = found.table
    texts = {name: table.texts(name) for name in passes}
    spent = [table.numbers(name) for name in efforts]
    stated = stated_passes(table)
    ends: dict[str, list[int]] = {name: [] for name in passes}
    for row in table.rows:
        fished = [n for n, name in enumerate(passes, 1) if not is_missing(texts[name][row])]
        fished += [number for number, column in enumerate(spent, 1) if column[row]]
        last = max([*fished, stated.get(row, 0)])
        if stated.get(row, last) < last or last > len(passes):
            found.note(row, "passes", f"it says {stated.get(row)}, but the catches do not agree.")
        blanks = [name for name in passes[last:] if found.is_blank(texts[name][row])]
        for name in blanks:
            ends[name].append(row)
        if blanks and row not in stated:
            words = (
                f"it is blank, so fishing is taken to have stopped before pass {last + 1}. If "
                "blanks mean no fish, give --blank zero; if not, write NA or give --blank "
                "not-fished."
            )
            found.taken_as_ended.append(str(table.error(row, blanks[0], words)))
    return ends


def _effort(
    found: FieldSheet, name: str, catches: Mapping[int, float], *, each_pass: bool = True
) -> dict[int, float]:
    spent = {row: number or math.nan for row, number in found.table.numbers(name).items()}
    for row, catch in catches.items():
        if not (math.isnan(catch) or spent[row] > 0):
            found.note(row, name, "a pass that was fished needs an effort above 0.")
        elif math.isnan(catch) and spent[row] > 0 and each_pass:
            found.note(row, name, "this pass has effort but no catch. Add the catch.")
    return spent


def _read_wide(table: Table, source: Source, whole: bool) -> FieldSheet:
    found = open_cases(table, source, grouped=False)
    passes = found.numbered_columns("pass")
    efforts = found.numbered_columns("effort") if has_effort(table, "effort1") else []
    ends = _blank_ends(found, passes, efforts)
    catches = [found.column(n, whole=whole, may_end=True, skip=ends[n]) for n in passes]
    found.counts["catch"] = side_by_side(catches)
    if efforts and len(efforts) != len(passes):
        raise InputError(
            f"{table.path}: it has {len(passes)} pass columns but {len(efforts)} effort "
            "columns. Give each pass its effort."
        )
    if efforts or has_effort(table, "effort"):
        columns = zip(efforts or ["effort"] * len(passes), catches, strict=True)
        spent = (_effort(found, name, catch, each_pass=bool(efforts)) for name, catch in columns)
        found.counts["effort"] = side_by_side(spent)
    return found


def read_removals(source: Source, *, whole: bool = True, visits: Path | None = None) -> FieldSheet:
    """Read `catch` by case and pass, with NaN for a pass that was not fished.

    Where the sheet has them, there are also `effort` by case and pass, and `area` and `known` (the
    true number of fish) by case. `visits` is a sheet of the passes that were fished.
    """
    grid = source.grid(
        ["pass1"],
        ["pass", "catch"],
        ["pass"],
        ["catch", "effort"],
        usual=removal_names.usual,
        advice="The table needs pass1; or else pass, catch; or pass, with a row for each fish.",
    )
    table = source.table_of_strata(grid)
    if table.has("pass1") and visits:
        raise InputError(f"{table.path}: it has a column for each pass. Leave out --visits.")
    if table.has("pass1"):
        found = _read_wide(table, source, whole)
    else:
        table = table if table.has("pass") else in_file_order(table, source, "pass")
        found = read_long(table, source, whole, visits)
    read_area(found)
    if table.has("known") and holds_numbers(table, "known"):
        found.counts["known"] = found.once("known")
    note_gaps(found, found.counts["catch"], "pass")
    found.finish(source)
    return found
