"""Which passes were fished on each visit to a site. A pass with no fish often has no row."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from abm.errors import InputError
from abm.tables import names
from abm.tables.accounting import account, named
from abm.tables.cases import FieldSheet, Source
from abm.tables.cells import fold
from abm.tables.field_sheets import removal_names
from abm.tables.field_sheets.shared import AREA, holds_numbers, in_order
from abm.tables.reader import Table, peek
from abm.tables.text import some, tell

Key = tuple[str, ...]


@dataclass
class Visit:
    effort: dict[int, float] = field(default_factory=dict)  # of each pass fished; NaN if unknown
    area: float = math.nan

    def add(self, number: int, effort: float | None = None) -> None:
        if math.isnan(self.effort.get(number, math.nan)):
            self.effort[number] = effort or math.nan


def keys(table: Table, columns: list[str]) -> dict[int, Key]:
    texts = [peek(table, name) for name in columns]
    return {row: tuple(column[row] for column in texts) for row in table.rows}


def steady_labels(found: FieldSheet) -> list[str]:
    """Return the columns of places and times that never change within a case."""
    table = found.table
    cells = {name: peek(table, name) for name in named(table, f"{names.PLACE}|{names.TIME}")}
    return [
        name
        for name, texts in cells.items()
        if all(texts.values()) and all(len({texts[r] for r in rows}) == 1 for rows in found.rows)
    ]


def stated_passes(table: Table) -> dict[int, int]:
    """Return the number of passes, for the rows that state it."""
    stated = {}
    given = table.has("passes") and holds_numbers(table, "passes")
    for row, number in table.numbers("passes").items() if given else ():
        if number is not None:
            if not (number.is_integer() and 1 <= number <= 1000):
                raise table.error(row, "passes", f"{number:g} is no number of passes.")
            stated[row] = int(number)
    return stated


def _visits(table: Table, shared: list[str], source: Source) -> dict[Key, Visit]:
    key_of, visits = keys(table, shared), defaultdict[Key, Visit](Visit)
    places = in_order(table, "pass", key_of, source.date_order) if table.has("pass") else {}
    first: dict[tuple[Key, int], int] = {}
    for row, key in key_of.items():
        if (other := first.setdefault((key, places.get(row, 0)), row)) != row:
            raise InputError(
                f"{table.path}: rows {other} and {row} are both the visit to {', '.join(key)}. "
                "Give both files a date or a year, and name it with --by."
            )
    spent = table.numbers("effort") if places and table.has("effort") else {}
    for row, number in places.items():
        visits[key_of[row]].add(number, spent.get(row))
    for name in named(table, r"effort\d+") or named(table, r"pass\d+"):
        number = int("".join(filter(str.isdecimal, name)))
        for row, effort in table.numbers(name).items():
            if effort:
                visits[key_of[row]].add(number, effort if name.startswith("effort") else None)
    for row, passes in stated_passes(table).items():
        for number in range(1, passes + 1):
            visits[key_of[row]].add(number)
    for name in [name for name in named(table, AREA) if holds_numbers(table, name)][:1]:
        for row, area in table.numbers(name).items():
            if area and area > 0:
                visits[key_of[row]].area = area
    return visits


def read_visits(path: Path, found: FieldSheet, source: Source) -> list[Visit]:
    """Return each case's visit, from a sheet with `passes`, each pass's effort, or a row a pass."""
    own = Source(path, encoding=source.encoding, decimal=source.decimal)
    table = own.table(["passes"], ["effort1"], ["pass1"], ["pass"], usual=removal_names.usual)
    fish = found.table
    shared = list(filter(table.has, dict.fromkeys([*found.by, *steady_labels(found)])))
    visits, key_of = _visits(table, shared, source), keys(fish, shared)
    for rows in found.rows:
        if (key := key_of[rows[0]]) not in visits:
            raise InputError(
                f"{fish.path}, row {rows[0]}: {path} has no pass for {', '.join(key)}. Add the "
                f"visit, with its {', '.join(shared)} written the same way."
            )
    seen = set(key_of.values())
    if empty := [" ".join(key) for key in visits if key not in seen]:
        tell(f"{path}: these visits have no fish, and no estimate: {some(empty)}.")
    account(table, {}, fix="it the usual name", known=[names.PLACE, names.TIME, *map(fold, shared)])
    return [visits[key_of[rows[0]]] for rows in found.rows]
