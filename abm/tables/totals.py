"""Recognise rows that sum up other rows, and would be counted twice."""

import math
import re
from collections import Counter
from collections.abc import Mapping

from abm.tables.cells import is_missing, number_readings

_TOTAL = r"(grand |sub[ -]?|season )?totals?|sum"
_OF_ALL = "mean|average|overall|all (sites|reaches|stations|streams)"
_FIRST_CELL = re.compile(rf"({_TOTAL})\b.*|.* ({_TOTAL})\W*|({_OF_ALL})\W*", re.I)
_ANY_CELL = re.compile(rf"({_TOTAL})\W*", re.I)
_MAY_SUM = re.compile(r"(all|both|whole|entire)\b.*|(.* )?(combined|pooled)\W*", re.I)
_FEWEST_TO_TELL = 20  # assumed: smaller counts often add up by chance


def _labelled(rows: Mapping[int, list[str]]) -> dict[int, int]:
    found = {}
    for row, cells in rows.items():
        first = next(index for index, cell in enumerate(cells) if cell)
        for index, cell in enumerate(cells):
            if not cell.isdecimal() and (_ANY_CELL, _FIRST_CELL)[index == first].fullmatch(cell):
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


def _sums(cells: list[str], above: list[list[str]]) -> list[float]:
    """Return the numbers of a row if each is its column's sum, or merely repeats the row above."""
    sums = []
    for index, cell in enumerate(cells):
        if (total := number_readings(cell).get("point")) is None:
            continue
        column = [row[index] if index < len(row) else "" for row in above]
        if math.isclose(total, sum(number_readings(x).get("point", 0) for x in column)):
            sums.append(total)
        elif cell != column[-1]:
            return []
    return sums


def _summing(rows: Mapping[int, list[str]]) -> dict[int, int]:
    """Find rows named like "All sites" that sum those since the last such row, or all above."""
    found, data, start, last = {}, list[list[str]](), 0, max(rows, default=0)
    for row, cells in rows.items():
        named = (i for i, x in enumerate(cells) if not x.isdecimal() and _MAY_SUM.fullmatch(x))
        if (index := next(named, None)) is None:
            data.append(cells)
            continue
        blocks = [data[start:], *([data] if row == last else [])]
        if any(len(block) > 1 and any(_sums(cells, block)) for block in blocks):
            found[row] = index
        start = len(data)
    return found


def adds_up(rows: Mapping[int, list[str]]) -> bool:
    """Return whether the last row, whatever its name, is too like a total to be passed over."""
    *above, last = rows.values()
    sums = _sums(last, above) if len(above) > 1 else []
    return sum(map(bool, sums)) > 1 and sum(sums) >= _FEWEST_TO_TELL


def totals_rows(rows: Mapping[int, list[str]]) -> dict[int, int]:
    """Return the rows that look like totals, each with the index of the cell that suggests it."""
    found = _labelled(rows)
    found |= _summing({row: cells for row, cells in rows.items() if row not in found})
    return dict(sorted(found.items())) or _unlabelled(rows)
