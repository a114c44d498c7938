"""What the layouts share: the order of a case's rows, its area, and its counts as arrays."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from datetime import date
from itertools import count

import numpy as np
from numpy.typing import NDArray

from abm.tables.accounting import named
from abm.tables.cases import FieldSheet, Source
from abm.tables.cells import DateOrder, is_missing, number_readings
from abm.tables.names import DATE, REMARKS, SPECIES, is_a, numbered
from abm.tables.reader import Table, peek, unused, with_column, written
from abm.tables.text import tell

Floats = NDArray[np.float64]

CALENDAR = f"{DATE}|(j|julian|stat|statistical)?(day|week|wk)(no|number|ofyear)?|doy|night"
AREA = "(site|reach|wetted|fished|sampled|surface|lake)?area(fished|sampled)?(m2|sqm|ft2|sqft|ha)?"

_LAST_NUMBER = 1000


def spread(
    values: Mapping[int, float], places: Mapping[int, tuple[int, int]], absent: float = math.nan
) -> Floats:
    """Lay the values of rows on a grid of cases and occasions."""
    cases, occasions = np.array([places[row] for row in values]).T
    grid = np.full((cases.max() + 1, occasions.max() + 1), absent)
    grid[cases, occasions] = list(values.values())
    return grid


def side_by_side(columns: Iterable[Mapping[int, float]]) -> Floats:
    return np.array([list(column.values()) for column in columns]).T


def note_gaps(found: FieldSheet, counts: Floats, occasion: str) -> None:
    gaps = np.isnan(counts[:, :-1]) & ~np.isnan(counts[:, 1:])
    for case, place in np.argwhere(gaps).tolist():
        if case not in found.unsettled:
            found.notes.append(
                f"{found.table.path}, row {found.rows[case][0]}: this case has a count for "
                f"{occasion} {place + 2} but none for {occasion} {place + 1}. Add it, as 0 if "
                "nothing was caught."
            )


def holds_numbers(table: Table, column: str) -> bool:
    texts = set(peek(table, column).values())
    given = [text for text in texts if not is_missing(text)]
    return bool(given) and all(map(number_readings, given))


def ordinal(text: str) -> int | None:
    """Return the place that 3, 3rd, third, III or `Pass 3` gives."""
    if readings := number_readings(text):
        number = min(readings.values())
        return int(number) if number.is_integer() else None
    parts = numbered(text) or numbered(f"pass {text}")
    return parts[1] if parts else None


def days(table: Table, column: str, order: DateOrder | None) -> dict[int, int]:
    """Return a column of dates as numbers of days."""
    stamps = table.stamps(column, order).items()
    return {row: date(x.year or 2000, x.month, x.day).toordinal() for row, x in stamps}


def in_order(
    table: Table,
    column: str,
    series: Mapping[int, Hashable],
    order: DateOrder | None,
    first: int = 1,
) -> dict[int, int]:
    """Return each row's place, from 1. Days and dates are ranked within their `series`."""
    texts, name = table.texts(column), written(table, column)
    by_text = {text: ordinal(text) for text in set(texts.values())}
    dated = is_a(DATE, name) or (is_a(CALENDAR, name) and None in by_text.values())
    numbers = days(table, column, order) if dated else {r: by_text[x] for r, x in texts.items()}
    places = {}
    for row, number in numbers.items():
        if number is None or not (dated or first <= number <= _LAST_NUMBER):
            fix = f"Write a whole number from 1 to {_LAST_NUMBER}."
            raise table.error(row, column, f"it does not give a place in order. {fix}")
        places[row] = number
    if not is_a(CALENDAR, name):
        return places
    seen = defaultdict(set)
    for row, number in places.items():
        seen[series[row]].add(number)
    ranks = {key: {x: n for n, x in enumerate(sorted(each), 1)} for key, each in seen.items()}
    return {row: ranks[series[row]][number] for row, number in places.items()}


def in_file_order(table: Table, source: Source, name: str) -> Table:
    """Number each case's rows in a new column, for a sheet that gives no order of its own."""
    by = [peek(table, x) for x in source.by or named(table, f"site|{SPECIES}")]
    counters = defaultdict[tuple[str, ...], Iterator[int]](lambda: count(1))
    tell(f"{table.path}: it has no column '{name}', so each row is taken as the next {name}.")
    places = {row: str(next(counters[tuple(x[row] for x in by)])) for row in table.rows}
    return with_column(table, name, places)


def read_area(found: FieldSheet) -> None:
    """Read `area` from its own column, or from a length and a width in metres."""
    table = found.table
    area, length, width = (
        [name for name in named(table, pattern) if holds_numbers(table, name)]
        for pattern in (AREA, "(site|reach)?lengthm", "(mean|avg|wetted|site|reach)*widthm")
    )
    if area and area[0] not in found.by:
        found.counts["area"] = found.once(area[0], above_zero=True)
        tell(f"{table.path}: density is fish for each unit of '{written(table, area[0])}'.")
    elif length and width:
        sides = [found.once(name, above_zero=True) for name in (length[0], width[0])]
        found.counts["area"] = sides[0] * sides[1]
        tell(f"{table.path}: density is fish per m², from '{length[0]}' and '{width[0]}'.")


def read_covariates(
    table: Table, *, words: bool = True
) -> tuple[dict[str, dict[int, float]], dict[str, dict[int, str]]]:
    """Return the columns not yet read: those of numbers (NaN if missing), and those of words."""
    numbers, factors = {}, {}
    for index, name in unused(table).items():
        if not name or is_a(REMARKS, name):
            continue
        if holds_numbers(table, column := table.header[index]):
            values = table.numbers(column).items()
            numbers[name] = {row: math.nan if x is None else x for row, x in values}
        elif words:
            factors[name] = table.texts(column)
    return numbers, factors
