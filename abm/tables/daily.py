"""Read a column of daily values, such as a test fishery's index."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from abm.errors import InputError
from abm.tables.cells import DateOrder
from abm.tables.reader import read_table

Gaps = Literal["zero", "interpolate"]


def _on_calendar(days: dict[int, tuple[int, int]], year: int) -> dict[int, date | None]:
    """Date the days from `year` on. The series starts after the longest stretch that it lacks."""
    ordinals = sorted({date(2000, *day).toordinal() for day in days.values()})
    before = [ordinals[-1] - 366, *ordinals]
    start = date.fromordinal(max(zip(ordinals, before, strict=False), key=lambda p: p[0] - p[1])[0])
    dates: dict[int, date | None] = {}
    for row, day in days.items():
        try:
            dates[row] = date(year + (day < (start.month, start.day)), *day)
        except ValueError:  # 29 February, in a common year
            dates[row] = None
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
) -> tuple[date, list[float]]:
    """Return the first date that has a value, and a value for each day up to the last that has.

    Only months and days are read: the series is laid on the calendar from `year`.
    """
    table = read_table(path, [date_column, column, *(where or {})], sheet=sheet)
    for name, value in (where or {}).items():
        table = table.where(name, value)
    numbers = table.numbers(column)
    if not any(numbers.values()):
        raise InputError(f"{path}: column '{column}' has no value above 0. Choose another column.")

    known: dict[date, float] = {}
    rows: dict[date, int] = {}
    days = {row: (s.month, s.day) for row, s in table.stamps(date_column, date_order).items()}
    for row, day in _on_calendar(days, year).items():
        number = numbers[row]
        if day is None:
            if number:
                fix = "Use a leap year, or add its value to 28 February."
                raise table.error(row, date_column, f"the season has no 29 February. {fix}")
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
                'mean no fish. Set `gaps` to "zero" or "interpolate".'
            )
        series.append(known.get(day, 0.0) if day in known or gaps == "zero" else _fill(known, day))
    return first, series


def _fill(known: Mapping[date, float], day: date) -> float:
    before, after = max(d for d in known if d < day), min(d for d in known if d > day)
    return known[before] + (known[after] - known[before]) * ((day - before) / (after - before))
