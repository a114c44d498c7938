"""Recognise rows that sum up other rows, and would be counted twice."""

import math
import re
from collections import Counter
from collections.abc import Mapping

from abm.tables.cells import is_missing, number_readings

_TOTAL = r"(grand |sub[ -]?|season )?totals?|sum"
_FIRST_CELL = re.compile(rf"({_TOTAL})\b.*|.* ({_TOTAL})\W*|(mean|average|overall)\W*", re.I)
_ANY_CELL = re.compile(rf"({_TOTAL})\W*", re.I)


def _labelled(rows: Mapping[int, list[str]]) -> dict[int, int]:
    found = {}
    for row, cells in rows.items():
        first = next(index for index, cell in enumerate(cells) if cell)
        for index, cell in enumerate(cells):
            if (_FIRST_CELL if index == first else _ANY_CELL).fullmatch(cell):
                found[row] = index
                break
    # A word that most of a column holds, such as "total" for a kind of length, is data.
    uses = Counter(found.values())
    return {row: index for row, index in found.items() if uses[index] <= max(1, len(rows) / 2)}


def _unlabelled(rows: Mapping[int, list[str]]) -> dict[int, int]:
    """Find a last row that leaves a label blank, and whose every number is its column's sum."""
    if len(rows) < 3:
        return {}
    *above, last = rows.values()

    def column(index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for cells in above]

    def is_sum(index: int) -> bool:
        parts = [number_readings(cell) for cell in column(index) if not is_missing(cell)]
        return any(
            math.isclose(total, sum(part.get(mark, math.nan) for part in parts))
            for mark, total in number_readings(last[index]).items()
        )

    blank = [index for index, cell in enumerate(last) if not cell and all(column(index))]
    filled = [index for index, cell in enumerate(last) if cell]
    if blank and all(map(is_sum, filled)) and any(last[index].strip("0.,") for index in filled):
        return {max(rows): blank[0]}
    return {}


def totals_rows(rows: Mapping[int, list[str]]) -> dict[int, int]:
    """Return the rows that look like totals, each with the index of the cell that suggests it."""
    return _labelled(rows) or _unlabelled(rows)
