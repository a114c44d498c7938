"""Read a fishery's daily catch and effort, beside the run's timing."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from abm.tables.cells import DateOrder
from abm.tables.names import CATCH, DATE, EFFORT, with_names
from abm.tables.reader import Table
from abm.tables.recoveries import Floats, amounts, names

_LONGEST_SEASON_DAYS = 366


@dataclass(frozen=True)
class Season:
    """Some of a table's rows, and the day on which each falls, counted from the first."""

    name: str
    rows: NDArray[np.intp]
    day: NDArray[np.intp]

    def daily(self, values: Floats, *, absent: float) -> Floats:
        """Lay a column on consecutive days."""
        series = np.full(self.day.max() + 1, absent)
        series[self.day] = values[self.rows]
        return series


def usual(header: list[str]) -> list[str]:
    return with_names(header, {"date": DATE, "catch": CATCH, "effort": EFFORT})


def season_names(table: Table, by: str | None) -> NDArray[np.str_]:
    return names(table, by) if by else np.full(len(table.rows), "all")


def daily_values(table: Table, column: str) -> Floats:
    """Return a column that must be there, with NaN for a day that has no value."""
    table.texts(column)
    return amounts(table, column, blank=np.nan)


def read_seasons(
    table: Table, *, by: str | None = None, date_order: DateOrder | None = None
) -> list[Season]:
    """Split the rows into seasons by a column. Within one, each date may come once."""
    moments = table.moments("date", date_order)
    days = np.array([moment.toordinal() for moment in moments.values()])
    numbers, labels, seasons = np.array(list(table.rows)), season_names(table, by), []
    members: dict[str, list[int]] = {}
    for at, name in enumerate(labels.tolist()):
        members.setdefault(name, []).append(at)
    for name, places in members.items():
        rows = np.array(places)
        first, seen = days[rows].min(), dict[int, int]()
        for row, day in zip(numbers[rows].tolist(), days[rows].tolist(), strict=True):
            if seen.setdefault(day, row) != row:
                problem = f"{date.fromordinal(day)} is also in row {seen[day]}. Keep one row a day."
                raise table.error(row, "date", problem)
            if day - first >= _LONGEST_SEASON_DAYS:
                fix = "Name the seasons in a column, and give it as --by."
                raise table.error(row, "date", f"it is over a year after the first. {fix}")
        seasons.append(Season(name, rows, days[rows] - first))
    return seasons
