"""Capture histories, as strings or as a column of 0 and 1 for each occasion."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from abm.tables.accounting import named, need
from abm.tables.cases import FieldSheet, Source, open_cases
from abm.tables.field_sheets.marks import open_marks
from abm.tables.field_sheets.shared import Floats, read_area, read_covariates
from abm.tables.names import SPECIES
from abm.tables.reader import Table
from abm.tables.text import some, tell

_SAFE_DIGITS = 15  # a spreadsheet keeps no more of a number
_CAUGHT = {"1": "1", "true": "1", "y": "1", "yes": "1", "x": "1"}
_MISSED = {"0": "0", "false": "0", "n": "0", "no": "0"}
_AS_TEXT = "Put h before each history, so that a spreadsheet keeps it as text."


@dataclass(frozen=True)
class Histories:
    """One case. Each array has an entry for each of its rows, in the file's order."""

    captures: NDArray[np.bool_]  # by row and occasion; every row has a capture
    count: Floats  # the fish that have this history
    lost: NDArray[np.bool_]  # not put back after their last capture, which MARK writes as -count
    covariates: dict[str, Floats]
    factors: dict[str, NDArray[np.str_]]

    @property
    def occasions(self) -> int:
        return self.captures.shape[1]

    def frequencies(self) -> Floats:
        """Return the fish caught once, twice, and so on."""
        return np.bincount(self.captures.sum(axis=1), self.count, self.occasions + 1)[1:].astype(
            float
        )

    def samples(self) -> dict[str, Floats]:
        """Return the fish `caught`, `recaptured` and `released` on each occasion."""
        so_far = self.captures.cumsum(axis=1)
        last = self.captures & (so_far == so_far[:, -1:])
        caught = self.count @ self.captures
        return {
            "caught": caught,
            "recaptured": self.count @ (self.captures & (so_far > 1)),
            "released": caught - (self.count * self.lost) @ last,
        }


def _from_strings(found: FieldSheet) -> dict[int, str]:
    table, digits = found.table, {}
    texts = table.texts("history")
    for row, text in texts.items():
        if not (match := re.fullmatch(r"(?:[hH]|ch|')?([01][01 ]*)", text)):
            fix = _AS_TEXT if re.search(r"\d[eE]", text) else "Write 1 if caught and 0 if not."
            raise table.error(row, "history", f"'{text}' is not a capture history. {fix}")
        digits[row] = match[1].replace(" ", "")
    as_numbers = all(
        text.isdecimal() and (text[0] == "1" or text == "0") for text in texts.values()
    )
    longest, padded = max(map(len, digits.values())), False
    for rows in found.rows:
        length = longest if as_numbers else len(digits[rows[0]])
        for row in (row for row in rows if len(digits[row]) != length):
            if not as_numbers or length > _SAFE_DIGITS:
                problem = f"it has {len(digits[row])} occasions, where another has {length}."
                raise table.error(row, "history", f"{problem} {_AS_TEXT}")
            digits[row], padded = digits[row].zfill(length), True
    if padded:
        tell(
            f"{table.path}: the histories have lost their leading zeros, which are put back to "
            f"make {longest} occasions. {_AS_TEXT}"
        )
    return digits


def _from_columns(found: FieldSheet) -> dict[int, str]:
    table, columns = found.table, []
    meanings = _CAUGHT | _MISSED | ({"": "0", "-": "0"} if found.blank == "zero" else {})
    for name in found.numbered_columns("occasion"):
        texts = table.texts(name)
        for row, text in texts.items():
            if text.casefold() not in meanings:
                fix = "Write 1 or 0." if text else "If blanks mean not caught, give --blank zero."
                raise table.error(row, name, f"'{text}' is not part of a capture history. {fix}")
        columns.append([meanings[text.casefold()] for text in texts.values()])
    return dict(zip(table.rows, map("".join, zip(*columns, strict=True)), strict=True))


def read_histories(
    source: Source, table: Table | None = None, *, covariates: bool = False
) -> tuple[FieldSheet, list[Histories]]:
    """Read each case's histories. With `covariates`, every other column is one, or a factor.

    A case is a site, species and year, or a group of a MARK file, unless `by` says otherwise.
    """
    table = table or open_marks(source)
    need(table, "occasion1" if table.has("occasion1") else "history")
    by = list(source.by) or named(table, f"site|{SPECIES}|year|group")
    found = open_cases(table, replace(source, by=by), grouped=True)
    table = found.table
    digits = _from_strings(found) if table.has("history") else _from_columns(found)
    counts = dict.fromkeys(table.rows, 1.0)
    for row, count in table.numbers("count", whole=True).items() if table.has("count") else ():
        if count is None or not count.is_integer():
            raise table.error(row, "count", "write the whole number of fish with this history.")
        counts[row] = count
    if never := [row for row, text in digits.items() if "1" not in text and counts[row]]:
        tell(f"{table.path}: fish that were never caught are left out (row {some(never)}).")
    if lost := [row for row, count in counts.items() if count < 0]:
        tell(f"{table.path}: a negative count is of fish not put back (row {some(lost)}).")
    read_area(found)
    numbers, words = read_covariates(table) if covariates else ({}, {})
    cases = []
    for rows in found.rows:
        seen = [row for row in rows if "1" in digits[row] and counts[row]]
        flat = np.frombuffer("".join(map(digits.__getitem__, seen)).encode(), np.uint8)
        signed = np.array([counts[row] for row in seen])
        cases.append(
            Histories(
                (flat == ord("1")).reshape(len(seen), len(digits[rows[0]])),
                np.abs(signed),
                signed < 0,
                {name: np.array([x[row] for row in seen]) for name, x in numbers.items()},
                {name: np.array([x[row] for row in seen], str) for name, x in words.items()},
            )
        )
    found.finish(source)
    return found, cases
