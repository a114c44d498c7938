"""The scenario as a whole."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from abm.errors import InputError
from abm.scenario.base import Count, Day, Name, Section
from abm.scenario.fish import Condition, Fish
from abm.scenario.fleets import Fleet
from abm.scenario.messages import explain
from abm.scenario.monitoring import Receiver, Tags, TestFishery
from abm.scenario.overrides import apply_overrides
from abm.scenario.stocks import Area, Route, Stock


class Scenario(Section):
    """A world of areas, fish, fleets and monitoring."""

    name: Name
    description: str = ""
    """A line for the head of the report."""
    start: Day
    """Time runs from 00:00 on this day."""
    days: Annotated[Count, Field(ge=1, le=10_000)]
    """The length of a season."""
    seasons: Annotated[Count, Field(ge=1, le=1000)] = 1
    """The seasons in one replicate. Each has new fish on the same calendar; estimates pool them."""
    movement: Literal["individual", "block"] = "individual"
    """With "block", fish enter at noon and cross each area in whole days."""
    areas: Annotated[tuple[Area, ...], Field(min_length=1)]
    stocks: Annotated[tuple[Stock, ...], Field(min_length=1)]
    fish: Fish = Fish()
    condition: Condition = Condition()
    fleets: tuple[Fleet, ...] = ()
    tags: Tags = Tags()
    receivers: tuple[Receiver, ...] = ()
    test_fishery: TestFishery | None = None

    @field_validator("stocks")
    @classmethod
    def _read_tables(cls, stocks: tuple[Stock, ...], info: ValidationInfo) -> tuple[Stock, ...]:
        if "start" not in info.data:
            return stocks
        folder, read = (info.context or {}).get("folder", Path()), []
        for stock in stocks:
            try:
                timing = stock.timing and stock.timing.read(folder, info.data["start"].year)
            except InputError as error:
                raise ValueError(f"the `timing` of '{stock.name}': {error}") from None
            read.append(stock.model_copy(update={"timing": timing}))
        return tuple(read)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        from abm.scenario.checks import problems

        if found := problems(self):
            raise ValueError("\n".join(found))
        return self

    @classmethod
    def from_mapping(
        cls,
        data: Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        *,
        source: str = "scenario",
        folder: Path = Path(),
    ) -> Self:
        """Validate the keys of a scenario, and raise InputError for all that is wrong with them."""
        try:
            data = apply_overrides(data, overrides or {})
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        try:
            return cls.model_validate(data, context={"folder": folder})
        except ValidationError as error:
            lines = explain(error, cls, data)
            raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """Return a copy with new values at dotted keys, as `--set` gives. None removes a key."""
        return self.from_mapping(self.model_dump(exclude_none=True), overrides, source=self.name)

    def to_toml(self) -> str:
        """Return the scenario with its defaults and input tables written out."""
        return tomli_w.dumps(self.model_dump(exclude_none=True))

    @property
    def last_day(self) -> date:
        return self.start + timedelta(self.days - 1)

    @property
    def run_size(self) -> int:
        return sum(stock.run_size for stock in self.stocks)

    @property
    def catchers(self) -> tuple[Fleet | TestFishery, ...]:
        """The fleets, then the test fishery: the `fleet` dimension of the results."""
        return (*self.fleets, self.test_fishery) if self.test_fishery else self.fleets

    @property
    def tag_quota(self) -> int:
        return sum(fleet.tagging.quota for fleet in self.fleets if fleet.tagging)

    def day_number(self, day: date) -> int:
        return (day - self.start).days

    def area(self, name: str) -> Area:
        return next(area for area in self.areas if area.name == name)

    def routes_of(self, stock: Stock) -> tuple[Route, ...]:
        return stock.routes or (Route(areas=tuple(area.name for area in self.areas)),)

    def km_into_area(self, station: Receiver | TestFishery) -> float:
        return self.area(station.area).length_km / 2 if station.km is None else station.km

    def km_along(self, route: Route, station: Receiver | TestFishery) -> float | None:
        """Return a station's distance from the head of a route, or None if it is not on it."""
        start = 0.0
        for name in route.areas:
            if name == station.area:
                return start + self.km_into_area(station)
            start += self.area(name).length_km
        return None

    def lines_beside_net(self) -> tuple[Receiver | None, Receiver | None]:
        """Return the nearest lines below and above the test net that all its fish must cross."""
        net = self.test_fishery
        if net is None:
            return None, None
        routes = [r for stock in self.stocks for r in self.routes_of(stock) if net.area in r.areas]
        net_km = self.km_along(routes[0], net) or 0.0
        offsets = {
            line: (self.km_along(routes[0], line) or 0.0) - net_km
            for line in self.receivers
            if all(line.area in route.areas for route in routes)
        }
        in_order = sorted(offsets, key=offsets.__getitem__)
        below = next((line for line in reversed(in_order) if offsets[line] <= 0), None)
        return below, next((line for line in in_order if offsets[line] > 0), None)
