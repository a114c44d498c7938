"""Turn the times in a column into UTC. A zone is always stated, and never assumed."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.tables.cells import DateOrder, fold
from abm.tables.columns import Columns, Texts

_LIKE = "like America/Vancouver, UTC or UTC-8"
_OFFSET_IN_NAME = re.compile(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", re.I)
_GLATOS_ZONES = {
    "eastern": "America/New_York",
    "central": "America/Chicago",
    "mountain": "America/Denver",
    "pacific": "America/Los_Angeles",
}


def zone_named(name: str) -> tzinfo:
    """Return a zone from its name, or from its offset. UTC-8 is eight hours behind UTC."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name, re.I):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-span if offset[1] == "-" else span)
    if name.casefold() in _GLATOS_ZONES:
        return ZoneInfo(_GLATOS_ZONES[name.casefold()])
    # Short names such as PST and EST leave it open whether the clocks change in summer.
    places = {place.casefold(): place for place in available_timezones() if "/" in place}
    if name.casefold() not in places:
        hint = suggest(name, places.values())
        near = f" {hint}" if hint.startswith("Did") else ""
        raise InputError(f"there is no time zone '{name}'. Write it {_LIKE}.{near}")
    return ZoneInfo(places[name.casefold()])


@dataclass(frozen=True)
class Clock:
    """What the user says of the times that do not speak for themselves."""

    time_zone: str | None = None
    date_order: DateOrder | None = None

    def __post_init__(self) -> None:
        if self.time_zone is not None:
            zone_named(self.time_zone)

    def utc(
        self,
        columns: Columns,
        column: str,
        *,
        zone: str | None = None,
        zones: tuple[str, Texts] | None = None,
        required: bool = True,
    ) -> NDArray[np.datetime64]:
        """Return a column's times in UTC.

        The zone is the first stated of: the cell's own, UTC or an offset in the column's name, the
        row's in the named column of `zones`, the format's `zone`, and the user's.
        """
        times, zoned = columns.clock_times(column, self.date_order)
        if required and np.isnat(times).any():
            raise columns.error(int(np.isnat(times).argmax()), column, "it has no time. Add it.")
        if offset := _OFFSET_IN_NAME.search(column.replace("−", "-")):
            zone, zones = offset[0], None
        elif "utc" in fold(column) or "gmt" in fold(column):
            return times
        local = ~zoned & ~np.isnat(times)
        codes, names = np.zeros(len(times), dtype=np.intp), [""]
        if zones:
            codes, names = pd.factorize(zones[1])
        for code in np.unique(codes[local]):
            at = np.flatnonzero(local & (codes == code))
            name = names[code] or zone or self.time_zone
            if name is None:
                fix = f"Set the time zone (--time-zone), {_LIKE}."
                raise columns.error(at[0], column, f"this time does not state its zone. {fix}")
            try:
                place = zone_named(name)
            except InputError as problem:
                raise columns.error(at[0], zones[0] if zones else column, str(problem)) from None
            stated = pd.DatetimeIndex(times[at]).tz_localize(place, "NaT", "NaT")
            if stated.hasnans:
                raise columns.error(
                    at[stated.isna().argmax()],
                    column,
                    f"the clocks of {name} changed then, so this time came twice or never. Add "
                    "its offset, like 2026-11-01 01:30-07:00, or use a fixed zone, like UTC-8.",
                )
            times[at] = stated.tz_convert(None).to_numpy()
        return times
