"""A scenario's sections, and what follows from them."""

from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from abm.scenario.base import Count, Day, Name, Section
from abm.scenario.daily import Temperature
from abm.scenario.fish import Condition, Fish
from abm.scenario.fleets import Cap, Exposure, Fleet, Handling
from abm.scenario.monitoring import MarkRecapture, Tags, TestFishery
from abm.scenario.openings import Schedule
from abm.scenario.routes import Route, spell_out
from abm.scenario.sampling import UNSAMPLED, Sampling
from abm.scenario.sites import Site, Survey
from abm.scenario.stocks import Area, Migration, Overwintering, Steps, Stock, Years
from abm.scenario.telemetry import Receiver, Telemetry


class Stratum(NamedTuple):
    """One period of a fleet's landings, or of the escapement to an area."""

    name: str
    fleet: Fleet | None
    area: Area
    sampling: Sampling
    period: int


class Sections(Section):
    """A scenario that has not yet been checked as a whole."""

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
    areas: tuple[Area, ...] = ()
    paths: dict[str, Steps] = Field(default_factory=dict)
    """Named parts of routes, each written as a stock's `route` is."""
    temperatures: tuple[Temperature, ...] = ()
    migration: Migration = Migration()
    overwintering: Overwintering | None = None
    stocks: tuple[Stock, ...] = ()
    years: Years = Years()
    fish: Fish = Fish()
    condition: Condition = Condition()
    fleets: tuple[Fleet, ...] = ()
    schedule: Schedule | None = None
    caps: tuple[Cap, ...] = ()
    exposure: Exposure | None = None
    tags: Tags = Tags()
    receivers: tuple[Receiver, ...] = ()
    telemetry: Telemetry | None = None
    test_fishery: TestFishery | None = None
    mark_recapture: MarkRecapture | None = None
    sites: tuple[Site, ...] = ()
    survey: Survey | None = None

    @property
    def last_day(self) -> date:
        return self.start + timedelta(self.days - 1)

    @property
    def week_ends(self) -> list[date]:
        """The Saturdays that end the weeks of the season."""
        first = (5 - self.start.weekday()) % 7
        return [self.start + timedelta(day) for day in range(first, self.days + 6, 7)]

    @property
    def swimming_days(self) -> int:
        """The days until winter stops the fish, or else until the season ends."""
        return self.day_number(self.overwintering.start) if self.overwintering else self.days

    @property
    def net_days(self) -> tuple[int, int]:
        """When the test net starts and stops fishing."""
        if not (net := self.test_fishery):
            return 0, 0
        last = self.day_number(net.last or self.last_day) + 1
        return self.day_number(net.first or self.start), last

    def overwinter_mortality(self, area: Area) -> float:
        usual = self.overwintering.mortality if self.overwintering else 0.0
        return usual if area.overwinter_mortality is None else area.overwinter_mortality

    @property
    def run_size(self) -> int:
        return sum(stock.run_size for stock in self.stocks)

    @property
    def catchers(self) -> tuple[Handling, ...]:
        """The fleets, then the test fishery or the survey: the `fleet` dimension of the results."""
        return (*self.fleets, *filter(None, (self.test_fishery, self.survey)))

    def observed_share(self, fleet: Fleet) -> float:
        if fleet.observer_share is not None:
            return fleet.observer_share
        return float(bool(fleet.tagging) or any(fleet.name in cap.fleets for cap in self.caps))

    def counts_as_exposure(self, fleet: Fleet) -> bool:
        if self.exposure is None:
            return False
        return self.exposure.sectors is None or fleet.sector_name in self.exposure.sectors

    @property
    def exposing_fleets(self) -> list[Fleet]:
        """The fleets that count as exposure, less any that plainly never open."""
        return [
            fleet
            for fleet in self.fleets
            if self.counts_as_exposure(fleet) and (fleet.openings != () or fleet.openings_of)
        ]

    @cached_property
    def strata(self) -> list[Stratum]:
        """Where wire-tagged fish end up: the fleets that land fish, then the ends of routes."""
        if not any(stock.tag_code for stock in self.stocks):
            return []
        ends = {route.areas[-1] for stock in self.stocks for route in self.routes_of(stock)}
        places: list[tuple[Fleet | None, Area]] = [
            *((fleet, self.area(fleet.area)) for fleet in self.fleets if fleet.keeps != "none"),
            *((None, area) for area in self.areas if area.name in ends),
        ]
        strata = []
        for fleet, area in places:
            name, sampling = (fleet or area).name, (fleet or area).sampling or UNSAMPLED
            for period in range(len(sampling.shares)):
                label = f"{name}, period {period + 1}" if sampling.new_periods else name
                strata.append(Stratum(label, fleet, area, sampling, period))
        return strata

    @property
    def tag_quota(self) -> int:
        return sum(fleet.tagging.quota for fleet in self.fleets if fleet.tagging)

    def day_number(self, day: date) -> int:
        return (day - self.start).days

    def time_of(self, moment: datetime) -> float:
        """Return the days from the start of the season."""
        return (moment - datetime.combine(self.start, time())) / timedelta(1)

    @cached_property
    def area_numbers(self) -> dict[str, int]:
        return {area.name: number for number, area in enumerate(self.areas)}

    def area(self, name: str) -> Area:
        return self.areas[self.area_numbers[name]]

    @cached_property
    def _routes(self) -> dict[str, list[Route]]:
        return {}

    def routes_of(self, stock: Stock) -> list[Route]:
        if stock.name not in self._routes:
            steps = stock.route or tuple(self.area_numbers)
            self._routes[stock.name] = spell_out(steps, self.paths, self.area_numbers)
        return self._routes[stock.name]

    @property
    def all_routes(self) -> list[Route]:
        return [route for stock in self.stocks for route in self.routes_of(stock)]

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
        routes = [route for route in self.all_routes if net.area in route.areas]
        net_km = self.km_along(routes[0], net) or 0.0
        lines = self.lines_along(routes)
        below = [line for line in lines if (self.km_along(routes[0], line) or 0.0) <= net_km]
        return next(reversed(below), None), next(iter(lines[len(below) :]), None)

    def lines_along(self, routes: list[Route]) -> list[Receiver]:
        """Return the lines that all these routes cross, in order."""
        lines = [line for line in self.receivers if all(line.area in r.areas for r in routes)]
        return sorted(lines, key=lambda line: self.km_along(routes[0], line) or 0.0)

    def survival_lines(self) -> list[Receiver]:
        """Return the lines that every tagged fish must cross if it lives, in order."""
        tagging = {fleet.area for fleet in self.fleets if fleet.tagging}
        routes = [route for route in self.all_routes if tagging & set(route.areas)]
        if not routes or not (self.telemetry or any(line.width_m for line in self.receivers)):
            return []
        lines = self.lines_along(routes)
        return [
            line
            for line in lines
            if not any(tagging & set(r.areas[r.areas.index(line.area) :]) for r in routes)
        ]
