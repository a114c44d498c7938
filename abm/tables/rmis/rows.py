"""What the three tables share: their codes, and the setting aside of rows."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from abm.errors import InputError
from abm.tables.cells import is_missing
from abm.tables.reader import Table
from abm.tables.recoveries import Floats, Texts, amounts
from abm.tables.text import some

WEIGHTS = ("estimated_number", "number_cwt_estimated", "number_estimated")

# Assumed: hatcheries, screens, traps, brood stock, spawning grounds and surveys of dead fish.
ESCAPEMENT_CODES = ("50", "51", "52", "53", "54", "57", "59", "65")

_JUVENILE = re.compile(r"7\d|88")


def optional(table: Table, column: str) -> dict[int, str]:
    if not table.has(column):
        return dict.fromkeys(table.rows, "")
    return {row: "" if is_missing(text) else text for row, text in table.texts(column).items()}


def only(table: Table, rows: Iterable[int]) -> Table:
    return replace(table, rows={row: table.rows[row] for row in rows})


def without(table: Table, rows: Iterable[int], why: str, notes: list[str]) -> Table:
    """Set rows aside, and say so."""
    if not (unused := dict.fromkeys(row for row in rows if row in table.rows)):
        return table
    count = f"{len(unused):,} row{'s' if len(unused) > 1 else ''}"
    notes.append(f"{table.path}: set aside {count} ({some(unused)}): {why}.")
    if len(unused) == len(table.rows):
        raise InputError(f"{table.path}: no row is left to use.\n" + "\n".join(notes))
    return only(table, (row for row in table.rows if row not in unused))


def whole(table: Table, column: str) -> dict[int, str]:
    """Return numeric codes in one spelling, since a spreadsheet may write 1 as 1.0 or 01."""
    texts, first = optional(table, column), dict[str, int]()
    for row, text in texts.items():
        first.setdefault(text, row)
    numbers = amounts(only(table, first.values()), column, blank=np.nan, whole=True)
    codes = {
        text: "" if np.isnan(x) else f"{x:.0f}" for text, x in zip(first, numbers, strict=True)
    }
    return {row: codes[text] for row, text in texts.items()}


def counted_once_as_adults(table: Table, notes: list[str]) -> Table:
    rows = (row for row, kind in whole(table, "sample_type").items() if kind == "5")
    table = without(table, rows, "a double count (sample_type 5)", notes)
    rows = (row for row, code in whole(table, "fishery").items() if _JUVENILE.fullmatch(code))
    return without(table, rows, "sampled as a juvenile (fishery 70 to 79, or 88)", notes)


def fisheries(table: Table, escapement: Collection[str]) -> tuple[Texts, Texts]:
    """Return each row's fishery code, and whether that is escapement."""
    codes = whole(table, "fishery")
    for row in (row for row, code in codes.items() if not code):
        raise table.error(row, "fishery", "it has no value. Give the fishery's code.")
    fishery = np.array(list(codes.values()), dtype=str)
    return fishery, np.where(np.isin(fishery, list(escapement)), "escapement", "nonselective")


def reported_weights(table: Table) -> Floats:
    """Return each row's weight under any of its names, or NaN. No tag stands for 0 fish."""
    weights = np.full(len(table.rows), np.nan)
    for column in filter(table.has, WEIGHTS):
        given = amounts(table, column, blank=0)
        if (clash := (given > 0) & (weights > 0) & (given != weights)).any():
            problem = f"it differs from '{next(filter(table.has, WEIGHTS))}'. Keep one of the two."
            raise table.error(list(table.rows)[clash.argmax()], column, problem)
        weights = np.where(given > 0, given, weights)
    return weights


def selective_kinds(table: Table, kind: Texts, mixed: str | None, notes: list[str]) -> Texts:
    """Return `kind`, with the fisheries that keep only clipped fish marked as selective."""
    column = "adclip_selective_fishery"
    meanings = {"S": "selective", "N": "nonselective", "": "nonselective", "M": mixed}
    flags = {row: "" if is_missing(x) else x.upper() for row, x in table.texts(column).items()}
    escaped = dict(zip(flags, kind == "escapement", strict=True))
    for row, flag in flags.items():
        if not escaped[row] and not meanings.get(flag):
            fix = "Give --mixed selective or nonselective." if flag == "M" else "Write S, M or N."
            raise table.error(row, column, f"'{flag}' is neither selective nor not. {fix}")
    if blank := [row for row, flag in flags.items() if not flag and not escaped[row]]:
        notes.append(
            f"{table.path}: a blank {column} is taken as not selective (rows {some(blank)})."
        )
    return np.array(["escapement" if escaped[row] else meanings[flags[row]] for row in flags], str)
