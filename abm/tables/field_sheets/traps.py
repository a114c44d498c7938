"""A trap's sheet: by week or day, the fish marked, their recaptures, and the unmarked catch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np

from abm.tables.accounting import named, need
from abm.tables.cases import FieldSheet, Source, open_cases
from abm.tables.cells import is_missing
from abm.tables.field_sheets.marks import SAMPLE, STRATUM, open_marks, order_column
from abm.tables.field_sheets.shared import CALENDAR, Floats, days, ordinal, read_covariates
from abm.tables.field_sheets.strata import Strata
from abm.tables.names import DATE, is_a
from abm.tables.reader import Table, with_column
from abm.tables.text import some, tell

_LONGEST_SEASON = 366  # days, and so also strata


@dataclass(frozen=True)
class TrapSeason:
    """One case, on consecutive strata. One that has no row has no marks and an unknown catch."""

    names: list[str]
    marked: Floats  # 0 where none were released
    recaptured: Floats  # by stratum of release and lag; one column if the sheet gives no lags
    unmarked: Floats  # NaN where the trap did not fish
    covariates: dict[str, Floats]
    days: Floats | None = None  # on which the strata start, as ordinals, if the sheet has dates

    def strata(self) -> Strata:
        """Return the matrix of recaptures, less the strata in which the trap did not fish.

        Without lags, marks that were released in those are left out too. So are marks whose
        recaptures are unknown.
        """
        count, lags = self.recaptured.shape
        known = ~np.isnan(self.recaptured).all(axis=1)
        matrix = np.zeros((count, count))
        for lag in range(min(lags, count)):
            released = np.arange(count - lag)
            matrix[released, released + lag] = np.nan_to_num(self.recaptured[: count - lag, lag])
        fished = ~np.isnan(self.unmarked)
        kept = fished | ((lags > 1) & (self.marked > 0))
        names = [name for name, keep in zip(self.names, kept, strict=True) if keep]
        marked = np.where(known, self.marked, 0)
        return Strata(names, marked[kept], matrix[kept][:, fished], self.unmarked[fished])


def _times(table: Table, order: str, source: Source) -> tuple[dict[int, int], bool]:
    """Return each row's stratum as a number, and whether that is a date. Mere names give none."""
    texts = table.texts(order)
    for row, text in texts.items():
        if not text:
            raise table.error(row, order, f"it is blank. Write the {order} on every row.")
    plain = {x: ordinal(x) if sum(map(str.isdigit, x)) <= 3 else None for x in set(texts.values())}
    if is_a(DATE, order) or all(x.count("/") == 2 or x.count("-") == 2 for x in plain):
        return days(table, order, source.date_order), True
    numbers = {row: number for row, x in texts.items() if (number := plain[x]) is not None}
    return numbers if len(numbers) == len(texts) else {}, False


def _by_year(table: Table, source: Source, times: dict[int, int]) -> tuple[Table, Source]:
    """Take the year from the dates, if it is asked for or the sheet holds more than one season."""
    long = max(times.values()) - min(times.values()) >= _LONGEST_SEASON
    if table.has("year") or not (long or "year" in source.by):
        return table, source
    if source.by and "year" not in source.by:
        return table, source
    years = {row: str(date.fromordinal(day).year) for row, day in times.items()}
    if not source.by:
        tell(f"{table.path}: each calendar year is one season. Give --by to choose otherwise.")
    by = source.by or [*named(table, "site|species"), "year"]
    return with_column(table, "year", years), replace(source, by=by)


def _places(found: FieldSheet, rows: list[int], order: str, times: dict[int, int]) -> list[int]:
    """Return each row's place among consecutive strata."""
    texts = found.table.texts(order) if len(rows) > len({times[row] for row in rows}) else {}
    first: dict[int, int] = {}
    for row in rows if texts else ():
        if (other := first.setdefault(times[row], row)) != row:
            raise found.repeated(row, other, order)
    numbers = [times[row] for row in rows]
    drops = [(a, b) for a, b in pairwise(numbers) if b < a]
    if len(drops) == 1 and numbers[-1] < numbers[0] <= _LONGEST_SEASON:
        year = max(drops[0][0], 52 if max(numbers) <= 53 else 365)
        if drops[0][0] - drops[0][1] > year / 2:  # the season runs into a new year
            numbers = [number + year * (number < numbers[0]) for number in numbers]
    ordered = sorted(numbers)
    steps = {b - a for a, b in pairwise(ordered)}
    step = 7 if steps and all(each % 7 == 0 for each in steps) else 1
    if ordered[-1] - ordered[0] >= _LONGEST_SEASON * step:
        fix = "Name the seasons in a column, and give it as --by."
        raise found.table.error(rows[-1], order, f"this season is over a year long. {fix}")
    if steps and step not in steps:  # strata of uneven length
        return list(map(ordered.index, numbers))
    return [(number - ordered[0]) // step for number in numbers]


def _counts(found: FieldSheet, ends: dict[int, int]) -> dict[int, list[float]]:
    """Return each row's marked, unmarked and recaptured. `ends` are the strata that follow it."""
    table = found.table
    lags = found.numbered_columns("lag", first=0) if table.has("lag0") else ["recaptured"]
    catch = "unmarked" if table.has("unmarked") or not table.has("caught") else "caught"
    need(table, "marked", *lags, "unmarked" if len(lags) > 1 else catch)
    texts = {name: table.texts(name) for name in ("marked", catch, *lags)}
    none = {
        r for r in table.rows if all(texts[x][r] == "0" or is_missing(texts[x][r]) for x in lags)
    }
    idle = {row for row in none if texts["marked"][row] == "0" or is_missing(texts["marked"][row])}
    marked = found.column("marked", skip=idle) | dict.fromkeys(idle, 0.0)
    shut = {row for row, text in texts[catch].items() if is_missing(text) and found.blank != "zero"}
    caught = found.column(catch, skip=shut)
    again = []
    for lag, name in enumerate(lags):
        moot = {row for row, x in texts[name].items() if is_missing(x) and lag > ends[row]} | idle
        column = found.column(name, may_end=True, skip=moot | (shut if len(lags) == 1 else set()))
        again.append(column | dict.fromkeys(moot, 0.0))
        for row in (row for row, count in column.items() if count > 0 and lag > ends[row]):
            found.note(row, name, "these recaptures come after the last row. Add its catch.")
    if catch == "caught":
        caught = {row: count - again[0][row] for row, count in caught.items()}
    return {row: [x[row] for x in (marked, caught, *again)] for row in table.rows}


def read_trap(
    source: Source, table: Table | None = None, *, covariates: bool | Sequence[str] = False
) -> tuple[FieldSheet, list[TrapSeason]]:
    """Read each case's season. `covariates` names columns of numbers, or is True for all."""
    table = table or open_marks(source)
    order = order_column(table, STRATUM, f"(?!{DATE})({CALENDAR})", DATE, SAMPLE) or "week"
    need(table, order)
    times, dated = _times(table, order, source)
    if dated:
        table, source = _by_year(table, source, times)
    found = open_cases(table, source, grouped=True, order=order)
    texts, places, ends = found.table.texts(order), [], dict[int, int]()
    for rows in found.rows:
        firsts = {texts[row]: at for at, row in reversed(list(enumerate(rows)))}
        places.append(_places(found, rows, order, times or {r: firsts[texts[r]] for r in rows}))
        last = max(places[-1])
        ends |= {row: last - place for row, place in zip(rows, places[-1], strict=True)}
    counts = _counts(found, ends)
    numbers = read_covariates(found.table, words=False)[0] if covariates is True else {}
    for name in () if isinstance(covariates, bool) else covariates:
        numbers[name] = {
            r: np.nan if x is None else x for r, x in found.table.numbers(name).items()
        }
    seasons = []
    for rows, at in zip(found.rows, places, strict=True):
        values = np.array([[*(x[row] for x in numbers.values()), *counts[row]] for row in rows])
        grid = np.full((values.shape[1], max(at) + 1), np.nan)
        grid[len(numbers)] = grid[len(numbers) + 2 :] = 0
        grid[:, at] = values.T
        labels = dict(zip(at, map(texts.__getitem__, rows), strict=True))
        names = [labels.get(place, "") for place in range(max(at) + 1)]
        marked, unmarked, *again = grid[len(numbers) :]
        extra = dict(zip(numbers, grid, strict=False))
        starts = np.array(sorted(zip(at, map(times.get, rows), strict=True)), dtype=float).T
        first_days = np.interp(range(len(names)), *starts) if dated else None
        seasons.append(TrapSeason(names, marked, np.array(again).T, unmarked, extra, first_days))
    if shut := [row for row, (_, unmarked, *_) in counts.items() if np.isnan(unmarked)]:
        tell(
            f"{table.path}: with no unmarked catch, the trap is taken not to have fished (row "
            f"{some(shut)}). If it caught none, write 0."
        )
    if absent := sum(season.names.count("") for season in seasons):
        tell(f"{table.path}: {absent} strata within a season have no row, so were not fished.")
    found.finish(source)
    return found, seasons
