"""Values by day, typed into a scenario or read from a table."""

from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from abm.scenario.base import Amount, Day, Name, Section
from abm.scenario.distributions import Floats
from abm.tables import read_daily_series
from abm.tables.cells import DateOrder, DecimalMark
from abm.tables.daily import Gaps
from abm.tables.reader import Totals

FILE_OPTIONS = ("sheet", "encoding", "decimal", "totals", "date_order")
_FORMS = ({"first", "values"}, {"dates", "values"}, {"file", "column"})


class FromFile(Section):
    """Something that may come from a table. Once read, it holds the values and not the path."""

    source: str | None = None
    """Where the values came from. Reading a file fills this in."""
    file: Path | None = None
    """A CSV, TSV or Excel table. A relative path starts from the scenario's folder."""
    sheet: str | None = None
    """The sheet, in a workbook that has several."""
    encoding: str | None = None
    """The file's code page, such as "cp1250", if it is neither Unicode nor Western."""
    decimal: DecimalMark | None = None
    """"point" or "comma", if numbers like 1,234 could be read either way."""
    totals: Totals | None = None
    """"skip" or "keep", if a row looks like totals."""
    date_order: DateOrder | None = None
    """"day-first" or "month-first", if the dates could be either."""

    def read(self, folder: Path, start: date, last: date) -> Self:
        raise NotImplementedError


class DailyValues(FromFile):
    """Give `first` and `values`, or `dates` and `values`, or a `file` and its `column`."""

    first: Day | None = None
    """The date of the first value, when there is one for every day."""
    dates: tuple[Day, ...] | None = None
    """The date of each value. The days between are interpolated."""
    values: Annotated[tuple[Amount, ...], Field(min_length=1)] | None = None
    """The values."""
    column: str | None = None
    """The file's column of daily values."""
    date_column: str = "date"
    """Its column of dates. Their months and days are laid on the scenario's year."""
    where: dict[str, str] | None = None
    """Use only the rows that have these values, such as { Species = "Steelhead" }."""
    gaps: Gaps | None = None
    """"zero" or "interpolate", if days between the file's first value and its last have none."""

    @field_validator("column", mode="before")
    @classmethod
    def _year_as_text(cls, column: Any) -> Any:
        return str(column) if type(column) is int else column

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        if given & set.union(*_FORMS) not in _FORMS:
            raise ValueError("give `file` and `column`, or `values` with `first` or `dates`.")
        if self.file is None and (unused := given & {"where", "gaps", *FILE_OPTIONS}):
            raise ValueError(f"`{min(unused)}` needs a `file`. Remove it.")
        if self.dates is not None and len(self.dates) != len(self.values or ()):
            raise ValueError("`dates` and `values` differ in length. Give a value for each date.")
        if any(later <= earlier for earlier, later in pairwise(self.dates or ())):
            raise ValueError("`dates` are out of order. Put the earliest first, and each once.")
        return self

    def read(self, folder: Path, start: date, last: date) -> Self:
        if self.file is None:
            return self
        options = {"column", "date_column", "where", "gaps", *FILE_OPTIONS}
        first, values = read_daily_series(
            folder / self.file.expanduser(), year=start.year, **self.model_dump(include=options)
        )
        rows = "".join(f", {name} = {value}" for name, value in (self.where or {}).items())
        gaps = f", gaps: {self.gaps}" if self.gaps else ""
        source = f"{self.file.name}, column {self.column}{rows}{gaps}"
        kept = self.model_dump(exclude={*options, "file"})
        return self.model_validate(kept | {"first": first, "values": values, "source": source})

    def series(self, start: date) -> tuple[int, Floats]:
        """Return the first day, counted from `start`, and a value for each day from it on."""
        values = np.array(self.values, dtype=float)
        if self.dates is None:
            return ((self.first or start) - start).days, values
        days = [(day - start).days for day in self.dates]
        return days[0], np.interp(np.arange(days[0], days[-1] + 1), days, values)

    def _by_day(self, start: date, days: int) -> Floats:
        """Return a value for each day of a season. The first and last hold beyond their dates."""
        first, values = self.series(start)
        return np.interp(np.arange(days), first + np.arange(len(values)), values)


class Timing(DailyValues):
    """The relative number of fish on each day."""

    @model_validator(mode="after")
    def _has_fish(self) -> Self:
        if self.values is not None and not any(self.values):
            raise ValueError("`values` has nothing above 0. Put fish on at least one day.")
        return self


class Series(DailyValues):
    """Any daily measure, such as flow. The first and last values hold beyond their dates."""

    name: Name


class Temperature(Series):
    """Water temperature in °C. The first and last values hold before and after their dates."""
