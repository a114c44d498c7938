"""Areas, and the stocks that swim through them."""

import math
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from abm.scenario.base import Amount, Count, Day, Name, Positive, Section, Share
from abm.tables import read_daily_series
from abm.tables.cells import DateOrder
from abm.tables.daily import Gaps


class Area(Section):
    """A stretch of water."""

    name: Name
    length_km: Positive
    """The distance that a fish swims to cross it."""
    cells: Annotated[Count, Field(ge=1, le=1000)] = 1
    """The number of cells of equal length that it is divided into."""
    speed_km_per_day: Positive | None = None
    """The mean speed here, in place of the stock's."""


class Route(Section):
    """One way through the areas."""

    areas: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The areas, in the order swum."""
    share: Share = 1.0
    """The chance that a fish of the stock takes this route."""


class Timing(Section):
    """Run timing from a daily table: either `first` and `values`, or a `file` and its `column`."""

    first: Day | None = None
    """The date of the first value."""
    values: tuple[Amount, ...] | None = None
    """The relative number of fish on each day."""
    source: str | None = None
    """Where the values came from. Reading a file fills this in."""
    file: Path | None = None
    """A CSV, TSV or Excel table. A relative path starts from the scenario's folder."""
    column: str | None = None
    """The column of daily values."""
    date_column: str = "date"
    """The column of dates. Their months and days are laid on the scenario's year."""
    where: dict[str, str] | None = None
    """Use only the rows that have these values, such as { Species = "Steelhead" }."""
    sheet: str | None = None
    """The sheet, in a workbook that has several."""
    date_order: DateOrder | None = None
    """"day-first" or "month-first", if the dates could be either."""
    gaps: Gaps | None = None
    """"zero" or "interpolate", if days between the first value and the last have none."""

    @field_validator("column", mode="before")
    @classmethod
    def _year_as_text(cls, column: Any) -> Any:
        return str(column) if type(column) is int else column

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        if given & {"first", "values", "file", "column"} not in (
            {"first", "values"},
            {"file", "column"},
        ):
            raise ValueError("give either `file` and `column`, or `first` and `values`.")
        if self.values is not None and not any(self.values):
            raise ValueError("`values` has nothing above 0. Put fish on at least one day.")
        if self.file is None and (unused := given & {"where", "sheet", "date_order", "gaps"}):
            raise ValueError(f"`{min(unused)}` needs a `file`. Remove it.")
        return self

    def read(self, folder: Path, year: int) -> "Timing":
        """Return the timing with its file's values inside it, so that it needs the file no more."""
        if self.file is None or self.column is None:
            return self
        first, values = read_daily_series(
            folder / self.file.expanduser(),
            year=year,
            **self.model_dump(exclude={"first", "values", "source", "file"}),
        )
        rows = "".join(f", {name} = {value}" for name, value in (self.where or {}).items())
        gaps = f", gaps: {self.gaps}" if self.gaps else ""
        source = f"{self.file.name}, column {self.column}{rows}{gaps}"
        return Timing(first=first, values=tuple(values), source=source)


class Stock(Section):
    """A run of fish."""

    name: Name
    run_size: Annotated[Count, Field(ge=0)]
    """The number of fish in each season, before any fishing."""
    speed_km_per_day: Positive
    """Their mean speed."""
    peak: Day | None = None
    """A normal run is centred on noon of this day."""
    sd_days: Amount | None = None
    """The standard deviation of a normal run."""
    timing: Timing | None = None
    """A daily table, in place of `peak` and `sd_days`."""
    timing_at: Name | None = None
    """The area at whose start the timing was measured. If absent, the head of the route."""
    routes: Annotated[tuple[Route, ...], Field(min_length=1)] | None = None
    """If absent, the one route is all the areas in file order."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._at_most_one("timing", "peak")
        self._at_most_one("timing", "sd_days")
        if self.timing is None and (self.peak is None or self.sd_days is None):
            raise ValueError("its run timing is missing. Give `peak` and `sd_days`, or `timing`.")
        total = sum(route.share for route in self.routes) if self.routes else 1
        if not math.isclose(total, 1, abs_tol=1e-6):
            raise ValueError(f"the shares of its `routes` sum to {total:g}. Make them sum to 1.")
        return self
