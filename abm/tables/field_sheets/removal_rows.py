"""Removal sheets with a row for each pass, or for each fish."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from abm.errors import InputError
from abm.tables import names
from abm.tables.accounting import named
from abm.tables.cases import FieldSheet, Source, open_cases
from abm.tables.cells import fold, is_missing
from abm.tables.field_sheets.shared import (
    AREA,
    holds_numbers,
    in_order,
)
from abm.tables.field_sheets.visits import (
    Key,
    Visit,
    keys,
    read_visits,
    stated_passes,
    steady_labels,
)
from abm.tables.headers import given_as
from abm.tables.names import is_a
from abm.tables.reader import Table, peek, unused, written
from abm.tables.text import some, tell

_NO_FISH = "|none|nil|nfc|nofish(caught)?|nocatch"
_KIND_OF_FISH = f"{names.SPECIES}|{names.CLASS}"
_OF_VISIT = f"{names.PLACE}|{names.TIME}"


def has_effort(table: Table, name: str) -> bool:
    """A column that only looks like effort, such as a duration of 00:15, is left unused."""
    return table.has(name) and (fold(written(table, name)) == name or holds_numbers(table, name))


def _without_empty_passes(table: Table) -> Table:
    """Leave out the rows that only record a pass: they name no species, and hold no fish."""
    species = named(table, names.SPECIES)[:1]
    of_fish = named(table, f"catch|{names.MEASURE}")
    if not species:
        return table
    kinds, *others = (peek(table, name) for name in species + of_fish)
    none = {text for text in set(kinds.values()) if is_a(_NO_FISH, text) or is_missing(text)}
    rows = {
        row: cells
        for row, cells in table.rows.items()
        if kinds[row] not in none or not all(x[row] == "0" or is_missing(x[row]) for x in others)
    }
    return replace(table, rows=rows or table.rows)


def _check_each_row_is_a_fish(found: FieldSheet, places: Mapping[int, int]) -> None:
    """Refuse to count rows as fish while a column that may be the catch lies unread."""
    table = found.table
    other = f"{names.MEASURE}|{_OF_VISIT}|{_KIND_OF_FISH}|{AREA}|effort|passes|known|id|"
    spare = [
        name
        for index, name in unused(table).items()
        if not is_a(other, table.header[index]) and holds_numbers(table, table.header[index])
    ]
    repeats = any(len({places[row] for row in rows}) < len(rows) for rows in found.rows)
    if (spare and not named(table, names.MEASURE)) or not repeats:
        raise InputError(
            f"{table.path}: there is no column 'catch'. If it has another name, give "
            f"{given_as(['catch'], spare)}. If each row is one fish, add a column count of 1s."
        )
    tell(f"{table.path}: it has no column of catches, so each row is taken as one fish.")


def _differ_in_size(found: FieldSheet, places: Mapping[int, int]) -> bool:
    """Return whether rows of one pass are different fish, and not one row entered twice."""
    table = found.table
    sizes = [peek(table, name) for name in named(table, names.MEASURE)]
    return any(
        len({(places[row], size[row]) for row in rows}) > len({places[row] for row in rows})
        for size in sizes
        for rows in found.rows
    )


def _visits_from_rows(
    found: FieldSheet, table: Table, visit_of: Mapping[int, Key], places: Mapping[int, int]
) -> list[Visit]:
    """A pass was fished if any kind of fish has a row for it, or the sheet counts it."""
    visits = defaultdict[Key, Visit](Visit)
    spent = table.numbers("effort") if has_effort(table, "effort") else {}
    catches = table.texts("catch") if table.has("catch") else {}
    for row, number in places.items():
        if number and not (catches and is_missing(catches[row]) and row in found.table.rows):
            visits[visit_of[row]].add(number, spent.get(row))
    for key, passes in {(visit_of[row], n) for row, n in stated_passes(table).items()}:
        for number in range(1, passes + 1):
            visits[key].add(number)
    for visit in () if catches else visits.values():
        for number in range(1, max(visit.effort, default=0)):
            visit.add(number)
    return [visits[visit_of[rows[0]]] for rows in found.rows]


def _note_shorter_cases(found: FieldSheet, visits: list[Visit]) -> None:
    """A column of unknown meaning may name kinds of fish, whose empty last passes have no rows."""
    known = [name for name in found.by if is_a(_OF_VISIT, name)]
    if all(is_a(f"{_OF_VISIT}|{_KIND_OF_FISH}", name) for name in found.by):
        return
    key_of, most = keys(found.table, known), defaultdict[Key, int](int)
    for rows, visit in zip(found.rows, visits, strict=True):
        most[key_of[rows[0]]] = max(most[key_of[rows[0]]], len(visit.effort))
    for rows, visit in zip(found.rows, visits, strict=True):
        if len(visit.effort) < most[key_of[rows[0]]]:
            fix = "If they were fished and empty, add rows of 0, or give --column species=YOURS."
            found.note(rows[0], "pass", f"other cases at this site have more passes. {fix}")


def _tally(
    found: FieldSheet, places: Mapping[int, int], catch: Mapping[int, float], visits: list[Visit]
) -> None:
    """Add up each case's rows by pass. A pass that was fished and has no row caught nothing."""
    width = max(1, *places.values(), *(max(visit.effort, default=0) for visit in visits))
    catches, efforts = np.full((2, len(found.rows), width), np.nan)
    filled = []
    for case, (rows, visit) in enumerate(zip(found.rows, visits, strict=True)):
        sums = dict.fromkeys(visit.effort, 0.0)
        for row in filter(places.get, rows):
            if catch[row] > 0 and places[row] not in visit.effort:
                raise found.table.error(row, "pass", "the sheet of visits has no such pass.")
            sums[places[row]] = sums.get(places[row], 0) + catch[row]
        for number, total in sums.items():
            catches[case, number - 1] = total
            efforts[case, number - 1] = visit.effort.get(number, math.nan)
        if set(visit.effort) - {places[row] for row in rows}:
            filled.append(rows[0])
    found.counts["catch"] = catches
    if not np.isnan(efforts).all() or has_effort(found.table, "effort"):
        found.counts["effort"] = efforts
    if filled:
        tell(
            f"{found.table.path}: a pass that was fished but has no row counts as 0, in the cases "
            f"that start at row {some(filled)}."
        )


def read_long(table: Table, source: Source, whole: bool, visits_file: Path | None) -> FieldSheet:
    counted = table.has("catch")
    each_fish = not counted or bool(named(table, names.MEASURE))
    fish = _without_empty_passes(table)
    found = open_cases(fish, source, grouped=True, order="pass", each_fish=each_fish)
    table = replace(table, rows={r: x for r, x in table.rows.items() if _kept(r, found, fish)})
    kinds = {fold(x) for name in named(table, _KIND_OF_FISH) for x in (name, written(table, name))}
    of_visit = [name for name in found.by if fold(name) not in kinds]
    visit_of = keys(table, of_visit + steady_labels(found))
    may_miss = not counted and "caught" in fold(written(table, "pass"))
    places = in_order(table, "pass", visit_of, source.date_order, first=0 if may_miss else 1)
    if counted:
        catch = found.column("catch", whole=whole, may_end=True)
    else:
        _check_each_row_is_a_fish(found, places)
        catch = dict.fromkeys(found.table.rows, 1.0)
    if counted:
        each_fish = _differ_in_size(found, places)
        if each_fish:
            tell(f"{table.path}: the rows of a pass are fish of different sizes, and are added up.")
        else:
            found.places("pass", places)
    if visits_file:
        visits = read_visits(visits_file, found, source)
        if not np.isnan(areas := np.array([visit.area for visit in visits])).all():
            found.counts["area"] = areas
    else:
        visits = _visits_from_rows(found, table, visit_of, places)
        _note_shorter_cases(found, visits)
        if not counted and not table.has("passes"):
            tell(
                f"{table.path}: a last pass that caught nothing has no row, so it cannot be seen. "
                "If there were any, give --visits, or add a column passes."
            )
    _tally(found, places, catch, visits)
    if not each_fish and has_effort(table, "effort"):
        own = _effort_of_rows(found, places, catch)
        for row, (case, place) in found.places("pass", places).items():
            found.counts["effort"][case, place] = own[row]
    if 0 in places.values():
        tell(f"{table.path}: a fish caught on pass 0 is taken as known to be there, but missed.")
        found.counts["known"] = np.array([len(rows) for rows in found.rows], dtype=float)
    return found


def _kept(row: int, found: FieldSheet, fish: Table) -> bool:
    """Return whether a row is of a case or records an empty pass, and so is no row of totals."""
    return row in found.table.rows or row not in fish.rows


def _effort_of_rows(
    found: FieldSheet, places: Mapping[int, int], catch: Mapping[int, float]
) -> dict[int, float]:
    """Return each row's own effort or, where it gives none, that of its pass."""
    own, spent = found.table.numbers("effort"), {}
    for case, rows in enumerate(found.rows):
        for row in rows:
            spent[row] = own[row] or found.counts["effort"][case, places[row] - 1]
            if not (math.isnan(catch[row]) or spent[row] > 0):
                found.note(row, "effort", "a pass that was fished needs an effort above 0.")
            elif math.isnan(catch[row]) and own[row]:
                found.note(row, "effort", "this pass has effort but no catch. Add the catch.")
    return spent
