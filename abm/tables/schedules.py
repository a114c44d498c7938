"""Read a table of fishery openings."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, time, timedelta
from pathlib import Path

from abm.tables.cells import DateOrder, DecimalMark, is_missing, time_of_day
from abm.tables.grid import find_grid
from abm.tables.headers import Wanted
from abm.tables.names import with_names
from abm.tables.reader import Table, Totals, table_of

COLUMNS = ("fleet", "start", "hours", "km_from", "km_to", "vessels")

_N = "(n|no|num|number|of)*"
_USUAL = {
    "start": "(start|open|opening)(date|datetime)|open(s|ed|ing)?|date|datetime",
    "time": "(start|open|opening)(time|hour)|timeofday|time(local|p[sd]?t)|hhmm",
    "hours": "(duration|length)?(in)?(h|hrs?|hours)(h|open)?|duration",
    "km_from": "fromkm|startkm|kmstart",
    "km_to": "tokm|endkm|kmend",
    "vessels": f"{_N}(vessel|boat)s?(count|fishing)?",
}


def open_schedule(
    path: Path,
    columns: Mapping[str, str],
    *,
    sheet: str | None,
    encoding: str | None,
    decimal: DecimalMark | None,
    totals: Totals | None,
) -> Table:
    """Return the table under the names of `COLUMNS`. `columns` gives the file's, if they differ."""
    given = Wanted((), columns)
    grid = find_grid(
        path,
        [list(dict.fromkeys([*COLUMNS[:3], *columns]))],
        sheet=sheet,
        encoding=encoding,
        advice='If it has another name, set `columns`, like { fleet = "Licence area" }.',
        usual=lambda header: with_names(given.named(header), _USUAL),
    )
    return table_of(grid, decimal=decimal, totals=totals)


def _times(table: Table, column: str) -> dict[int, timedelta]:
    times = {}
    for row, text in table.texts(column).items():
        try:
            times[row] = timedelta() if is_missing(text) else time_of_day(text)
        except ValueError as problem:
            raise table.error(row, column, problem) from None
    return times


def starts(table: Table, order: DateOrder | None) -> dict[int, datetime]:
    """Return when each opening starts. Its date and its time may be in separate columns."""
    date_column, time_column = "start", "time"
    with suppress(ValueError):
        if table.has("date"):
            time_of_day(next(iter(table.texts("start").values())))
            date_column, time_column = "date", "start"
    moments = table.moments(date_column, order)
    for row, clock in _times(table, time_column).items() if table.has(time_column) else ():
        midnight = datetime.combine(moments[row], time())
        if clock and moments[row] not in (midnight, midnight + clock):
            raise table.error(row, time_column, f"'{date_column}' has another time. Keep one.")
        moments[row] = midnight + clock if clock else moments[row]
    return moments
