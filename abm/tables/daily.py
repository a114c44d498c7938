"""Read a column of daily values, such as a test fishery's index."""

from calendar import isleap
from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from abm.errors import InputError
from abm.tables.cells import DateOrder, DecimalMark, fold
from abm.tables.grid import find_grid
from abm.tables.reader import Table, Totals, table_of

Gaps = Literal["zero", "interpolate"]

_DAY_OF_YEAR = ("day of year", "doy", "jday", "yday", "year day", "julian day", "julian date")


def _first_of(days: list[int], length: int) -> int:
    """Return the day after the longest stretch of the year that is lacking, else the first."""
    ordered = sorted(set(days))
    since = {day: (day - ordered[index - 1]) % length for index, day in enumerate(ordered)}
    return max(days, key=since.__getitem__)


def _from_dates(
    table: Table, column: str, order: DateOrder | None, year: int
) -> dict[int, date | None]:
    """Lay months and days on the calendar from `year`. A day that it lacks is None."""
    stamps = table.stamps(column, order)
    days = {row: (stamp.month, stamp.day) for row, stamp in stamps.items()}
    dated = {row: (stamp.year, *days[row]) for row, stamp in stamps.items() if stamp.year}
    if len(dated) == len(days):
        earliest = min(dated, key=dated.__getitem__)
        start = days[earliest]
        for row, day in dated.items():
            if day >= (dated[earliest][0] + 1, *start):
                fix = 'Keep one season, or pick its rows with `where`, like { Year = "2006" }.'
                raise table.error(row, column, f"it is a year or more after row {earliest}. {fix}")
    else:
        model = 2000 if (2, 29) in days.values() else 2001
        by_number = {date(model, *day).toordinal(): day for day in days.values()}
        start = by_number[_first_of(list(by_number), 365 + isleap(model))]
    dates: dict[int, date | None] = {}
    for row, (month, number) in days.items():
        try:
            dates[row] = date(year + ((month, number) < start), month, number)
        except ValueError:
            dates[row] = None
    return dates


def _from_day_numbers(table: Table, column: str, year: int) -> dict[int, date | None]:
    """Count days from 1 January of `year`, as day 1. A day that it lacks is None."""
    days = {}
    for row, number in table.numbers(column).items():
        if number is None or not number.is_integer() or not 1 <= number <= 366:
            raise table.error(row, column, "this is no day of the year. Write 1 to 366.")
        days[row] = int(number)
    start = _first_of(list(days.values()), max(365, *days.values()))
    dates: dict[int, date | None] = {}
    for row, day in days.items():
        its_year = year + (day < start)
        exists = day <= 365 + isleap(its_year)
        dates[row] = date(its_year, 1, 1) + timedelta(day - 1) if exists else None
    return dates


def read_daily_series(
    path: Path,
    *,
    column: str,
    year: int,
    date_column: str = "date",
    where: Mapping[str, str] | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    gaps: Gaps | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    totals: Totals | None = None,
) -> tuple[date, list[float]]:
    """Return the first date that has a value, and a value for each day up to the last that has.

    Only months and days are read: the series is laid on the calendar from `year`. A column
    named like `jday` or `day of year` holds day numbers, and serves if there is no `date`.
    """
    choices = [date_column, *(_DAY_OF_YEAR if date_column == "date" else ())]
    layouts = [[choice, column, *(where or {})] for choice in choices]
    grid = find_grid(path, layouts, sheet=sheet, encoding=encoding)
    date_column = next(filter(grid.has, choices))
    # Each day may come once, so totals among the rows that `where` picks cannot count twice.
    table = table_of(grid, decimal=decimal, totals=totals or ("keep" if where else None))
    for name, value in (where or {}).items():
        table = table.where(name, value)
    numbers = table.numbers(column)
    if not any(numbers.values()):
        raise InputError(f"{path}: column '{column}' has no value above 0. Choose another column.")

    known: dict[date, float] = {}
    rows: dict[date, int] = {}
    if fold(date_column) in map(fold, _DAY_OF_YEAR):
        dates, leap_day = _from_day_numbers(table, date_column, year), "day 366"
    else:
        dates, leap_day = _from_dates(table, date_column, date_order, year), "29 February"
    for row, day in dates.items():
        number = numbers[row]
        if day is None:
            if number:
                fix = "Use a leap year, or add its value to the day before."
                raise table.error(row, date_column, f"the season has no {leap_day}. {fix}")
            continue
        if day in rows:
            fix = 'Keep one row a day, or pick rows with `where`, like { Species = "Steelhead" }.'
            raise table.error(row, date_column, f"{day:%d %b} is also in row {rows[day]}. {fix}")
        rows[day] = row
        if number is not None:
            if number < 0:
                raise table.error(row, column, f"{number:g} is negative. Use 0 or more.")
            known[day] = number

    first, series = min(known), []
    for day in (first + timedelta(offset) for offset in range((max(known) - first).days + 1)):
        if day not in known and gaps is None:
            place = f"{path}, row {rows[day]}" if day in rows else str(path)
            raise InputError(
                f"{place}, column '{column}': {day:%d %b} has no value, which might or might not "
                'mean 0. Set `gaps` to "zero" or "interpolate".'
            )
        series.append(known.get(day, 0.0) if day in known or gaps == "zero" else _fill(known, day))
    return first, series


def _fill(known: Mapping[date, float], day: date) -> float:
    before, after = max(d for d in known if d < day), min(d for d in known if d > day)
    return known[before] + (known[after] - known[before]) * ((day - before) / (after - before))
