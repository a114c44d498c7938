"""Read a table's columns by what they mean, whichever format has named them."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.tables.cells import clean, date_readings, fold, is_missing
from abm.tables.columns import Columns, Texts, read_columns
from abm.tables.grid import Grid, find_grid
from abm.tables.telemetry.clocks import Clock
from abm.tables.telemetry.names import joined
from abm.tables.text import some

# What each column may be called, in order of preference. A time's date may be in `<time>_date`.
Spellings = Mapping[str, Sequence[str]]

ZONES: Spellings = {"time_zone": ("time_zone", "GLATOS_TIMEZONE", "tz")}

_REMARK = re.compile(r"\s*[(\[].*")
_CLOCK = re.compile(r"(?:(?:1899-12-3[01]|1900-01-01)[ T])?(\d\d?:\d\d.*)")  # as Excel may give it
_FRACTION = re.compile(r"0(\.\d+)?")
_DAY = re.compile(r"(.*?)(?:[ T](\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?))?", re.I)
_MIDNIGHT = re.compile(r"0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM", re.I)
_COULD_MATTER = re.compile(r"date|time|zone|hour|count(?![yr])|freq$|order|^r?km|^(start|stop|end)")


@dataclass(frozen=True)
class Reading:
    """What the user says about the files. `columns` applies to each file that has the column."""

    clock: Clock = field(default_factory=Clock)
    columns: Mapping[str, str] = field(default_factory=dict)
    applied: set[str] = field(default_factory=set)

    def meanings(self, spellings: Spellings, header: Sequence[str]) -> dict[str, int]:
        """Return where each column is. A remark in brackets is no part of a name."""
        folded = [fold(name) for name in header]
        places = {fold(_REMARK.sub("", name)): at for at, name in reversed(list(enumerate(header)))}
        places |= {name: at for at, name in enumerate(folded)}
        given = {key: fold(name) for key, name in self.columns.items() if key in spellings}
        found = {key: places[name] for key, name in given.items() if name in places}
        taken = set(found.values())
        for key, names in spellings.items():
            free = (places[x] for x in map(fold, names) if x in places and places[x] not in taken)
            if key not in found and (at := next(free, None)) is not None:
                found[key] = at
        return found

    def grid(
        self,
        path: Path,
        spellings: Spellings,
        layouts: Sequence[Sequence[str]],
        *,
        sheet: str | None = None,
        advice: str = "",
        first_cells: Collection[str] = (),
    ) -> Grid:
        """Find the table that has one of the `layouts`, or a row with one of the `first_cells`."""

        def usual(header: list[str]) -> list[str]:
            if header and (header[0] in first_cells or header[0].endswith("_DESC")):  # Fathom's
                return [header[0], *[""] * (len(header) - 1)]
            keys = {at: key for key, at in reversed(self.meanings(spellings, header).items())}
            return [keys.get(at, x * (x not in spellings)) for at, x in enumerate(header)]

        wanted = [*layouts, *([cell] for cell in first_cells)]
        grid = find_grid(path, wanted, sheet=sheet, advice=advice, columns={}, usual=usual)
        return replace(grid, header=grid.written)

    def sheet(
        self,
        path: Path,
        spellings: Spellings,
        *layouts: Sequence[str],
        usual_sheet: str | None = None,
        advice: str = "",
    ) -> "Sheet":
        """Read a table that must have rows. In a workbook, `usual_sheet` is tried first."""
        grid = None
        if usual_sheet:
            with suppress(InputError):
                grid = self.grid(path, spellings, layouts, sheet=usual_sheet)
        found = Sheet(grid or self.grid(path, spellings, layouts, advice=advice), spellings, self)
        if not found.size:
            raise InputError(f"{path}: there are no rows below its header. Add the data.")
        return found


def _time_of_day(text: str) -> str | None:
    if _FRACTION.fullmatch(text):
        minutes, seconds = divmod(min(round(float(text) * 86_400), 86_399), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return found[1] if (found := _CLOCK.fullmatch(text)) else None


class Sheet:
    """The columns of a table, by what they mean."""

    def __init__(
        self, grid: Grid, spellings: Spellings, reading: Reading, *, record: str | None = None
    ) -> None:
        found = reading.meanings(spellings, grid.header)
        self.grid, self.clock, self.notes = grid, reading.clock, list[str]()
        self.name = {key: grid.header[at] for key, at in found.items()}
        for key, name in reading.columns.items():
            if self.called(key, name):
                reading.applied.add(key)
        self.columns: Columns = read_columns(grid, list(self.name.values()), record=record)
        self._idle: set[str] = set()
        first, *others = dict.fromkeys(self.name.values())
        if (again := self.columns.cells[first] == first).any():
            for name in others:
                again &= self.columns.cells[name] == name
            self.set_aside(again, "the header comes again")

    @property
    def size(self) -> int:
        return len(self.columns.rows)

    def called(self, key: str, *names: str) -> bool:
        """Return whether the file has one of these names for a column."""
        own = self.name.get(key, "")
        return bool({fold(own), fold(_REMARK.sub("", own))} & set(map(fold, names)))

    def error(self, at: int, key: str, problem: str) -> InputError:
        return self.columns.error(at, self.name[key], problem)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.grid.path}: {text}")

    def set_aside(self, rows: Any, why: str) -> None:
        if count := int(rows.sum()):
            listed = some(self.columns.rows[rows])
            self.note(f"set aside {count:,} row{'s' * (count > 1)} ({listed}): {why}.")
            self.columns = self.columns.select(~rows)

    def part(self, rows: Any) -> "Sheet":
        """Return some of the rows. Their notes go with the rest."""
        part = object.__new__(Sheet)
        vars(part).update(vars(self), columns=self.columns.select(rows))
        return part

    def note_unused(self, harmless: Collection[str] = ()) -> None:
        """Name the columns that were not read, yet look like a time, a count or an order."""
        known = {*map(fold, {*self.name.values()} - self._idle), *map(fold, harmless)}
        stems = {name: fold(_REMARK.sub("", name)) for name in self.grid.header}
        unused = [x for x, stem in stems.items() if _COULD_MATTER.search(stem)]
        if unused := [name for name in unused if not known & {fold(name), stems[name]}]:
            self.note(f"these columns are not used (see --column): {some(unused, 12)}.")

    def names(self, key: str, *, required: bool = False) -> Texts:
        if key not in self.name:
            return np.full(self.size, "", dtype=object)
        return self.columns.names(self.name[key], required=required)

    def numbers(self, key: str) -> Any:
        absent = np.full(self.size, np.nan)
        return self.columns.numbers(self.name[key]) if key in self.name else absent

    def _with_dates(self, key: str, *, required: bool) -> tuple[Columns, str]:
        """Return a column of the dates joined to their times of day."""
        day_key = f"{key}_date"
        day_codes, days = pd.factorize(self.names(day_key, required=required))
        time_codes, times = pd.factorize(self.names(key, required=key == "time"))
        clocks = np.array([_time_of_day(text) or text for text in times], dtype=object)
        dates = days.copy()
        for code, text in enumerate(days):
            found = _DAY.fullmatch(text)
            if found and found[2] and not _MIDNIGHT.fullmatch(found[2]):
                problem = f"it has a time of day, and so has '{self.name[key]}'. Keep one."
                raise self.error(int((day_codes == code).argmax()), day_key, problem)
            dates[code] = found[1] if found else text
            if re.fullmatch(r"[1-9]\d{4}", text):  # a spreadsheet's number for the day
                dates[code] = "{}-{:02d}-{:02d}".format(*date_readings(text)[None])
        if (undated := (dates == "")[day_codes] & (clocks != "")[time_codes]).any():
            raise self.error(int(undated.argmax()), day_key, "its time has no date. Fill it in.")
        if blank := int(((dates != "")[day_codes] & (clocks == "")[time_codes]).sum()):
            self.note(f"dates with no '{self.name[key]}' are taken as midnight: {blank:,}.")
        name = f"{self.name[day_key]}' and '{self.name[key]}"
        both = joined(dates[day_codes], clocks[time_codes], " ")
        return replace(self.columns, cells={name: both}), name

    def times(self, key: str, *, zone: str | None = None, required: bool = False) -> Any:
        """Return times in UTC, from one column, or from one of dates and one of times of day."""
        day_key = f"{key}_date"
        name = self.name.get(key) or self.name.get(day_key)
        if name is None:
            return np.full(self.size, "NaT", dtype="datetime64[us]")
        columns = self.columns
        if key in self.name and day_key in self.name:
            first = next((x for x in map(clean, columns.cells[name]) if not is_missing(x)), "0")
            if _time_of_day(first):
                columns, name = self._with_dates(key, required=required)
            else:
                self._idle.add(self.name[day_key])
        zones = None
        if "time_zone" in self.name:
            zones = self.name["time_zone"], self.names("time_zone")
        if self.called("time_zone", "GLATOS_TIMEZONE") and not fold(name).startswith("glatos"):
            zones = None if zone else zones  # it is the zone of the workbook's local columns alone
        return self.clock.utc(columns, name, zone=zone, zones=zones, required=required)

    def times_or_local(self, key: str, *, zone: str | None = None) -> Any:
        """Return times, with blanks filled from `<time>_local`, as a GLATOS workbook has them."""
        times = self.times(key, zone=zone)
        if f"{key}_local" in self.name:
            times[np.isnat(times)] = self.part(np.isnat(times)).times(f"{key}_local")
        return times
