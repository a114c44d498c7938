"""When and where fleets may fish: typed openings, and schedules read from a table."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from abm.errors import InputError, suggest
from abm.scenario.base import Count, Day, Moment, Name, Number, Section
from abm.scenario.daily import FILE_OPTIONS, FromFile
from abm.scenario.messages import explain
from abm.scenario.rates import Vessels
from abm.tables.accounting import account
from abm.tables.schedules import COLUMNS, open_schedule, starts
from abm.tables.text import some, tell


class Opening(Section):
    """A span of time. A bare date stands for that whole day. Only fleets take km or `vessels`."""

    start: Moment
    """A date, or a date and time."""
    hours: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    """How long it lasts. 24 if neither this nor `last` is given."""
    last: Day | None = None
    """In place of `hours`: it lasts to the end of this day."""
    km_from: Number | None = None
    """Where it begins: from the area's start, or on the line of the area's `schedule_km`."""
    km_to: Number | None = None
    """Where it ends. Without these, it covers the whole area."""
    vessels: Vessels | None = None
    """The vessels in this opening, in place of the fleet's."""

    @model_validator(mode="before")
    @classmethod
    def _from_date(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Opening) else {"start": value}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self._at_most_one("hours", "last")
        if self.end <= self.start:
            raise ValueError("it ends before it starts. Move `last` to `start` or later.")
        if (self.km_from is None) != (self.km_to is None):
            raise ValueError("only one of `km_from` and `km_to` is given. Give both or neither.")
        if self.km_from is not None and self.km_to is not None and self.km_to <= self.km_from:
            raise ValueError("`km_to` is not beyond `km_from`. Put the lower first.")
        return self

    @property
    def end(self) -> datetime:
        if self.last is not None:
            return datetime.combine(self.last + timedelta(1), time())
        return self.start + timedelta(hours=self.hours or 24)


class Notice(Opening):
    """One row of a schedule."""

    fleet: Name
    """The name that fleets give in `openings_of`."""


class Schedule(FromFile):
    """Openings as managers issue them, which may each span several areas.

    A file has the columns fleet, start and hours, and may have km_from, km_to and vessels.
    """

    openings: tuple[Notice, ...] | None = None
    """The rows, in place of a `file`."""
    year: Annotated[Count, Field(ge=1800, le=2200)] | None = None
    """Take this year of the file, and lay it on the scenario's. If absent, the scenario's year."""
    columns: dict[str, str] | None = None
    """The file's names for columns, where they differ, like { fleet = "Licence area" }."""
    ignore: tuple[Name, ...] = ()
    """Fleets in the schedule that the scenario leaves out on purpose."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not self._at_most_one("file", "openings"):
            raise ValueError("it has no rows. Give `file` or `openings`.")
        for key in ("year", "columns", *FILE_OPTIONS):
            if self.file is None and getattr(self, key) is not None:
                raise ValueError(f"`{key}` needs a `file`. Set that too, or remove `{key}`.")
        for key in self.columns or ():
            if key not in COLUMNS:
                raise ValueError(f"`columns` has no '{key}'. {suggest(key, COLUMNS)}")
        return self

    def read(self, folder: Path, start: date, last: date) -> Self:
        if self.file is None:
            return self
        table = open_schedule(
            folder / self.file.expanduser(),
            self.columns or {},
            **self.model_dump(include=set(FILE_OPTIONS) - {"date_order"}),
        )
        cells: dict[str, Mapping[int, Any]] = {
            "fleet": table.texts("fleet"),
            "hours": table.filled("hours"),
        }
        cells |= {key: table.numbers(key) for key in COLUMNS[3:] if table.has(key)}
        moments, year = starts(table, self.date_order), self.year or start.year
        notices = {}
        for row, moment in moments.items():
            if not year <= moment.year <= year + last.year - start.year:
                continue
            keys = {key: column[row] for key, column in cells.items()}
            try:
                keys["start"] = moment.replace(year=moment.year + start.year - year)
                # If the season runs into a new year, that year's later rows are the next season's.
                if moment.year == year or keys["start"].date() <= last:
                    notices[row] = Notice.model_validate(keys)
            except ValidationError as error:
                problem = explain(error, Notice, keys)[0]
                raise InputError(f"{table.path}, row {row}: {problem}") from None
            except ValueError:
                raise table.error(row, "start", "the season has no 29 February.") from None
        if not any(moment.year == year for moment in moments.values()):
            found = ", ".join(map(str, sorted({moment.year for moment in moments.values()})))
            raise InputError(
                f"{table.path}: no opening is in {year}. Set `year` to one of {found}."
            )
        account(table, self.columns or {}, fix="its name in `columns`")
        if left := [row for row in moments if row not in notices]:
            years = some(sorted({moments[row].year for row in left}))
            tell(
                f"{table.path}: the season is that of {year}, so the openings of {years} are not "
                f"used (row {some(left)})."
            )
        source = f"{self.file.name}, {year}"
        return type(self)(openings=tuple(notices.values()), ignore=self.ignore, source=source)
