"""A scenario's sections, and what follows from them."""

from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Protocol

from pydantic import Field

from abm.scenario.base import Count, Day, Name, Section, added
from abm.scenario.daily import Series, Temperature
from abm.scenario.distributions import Floats
from abm.scenario.fish import Condition, Fish, Parameters
from abm.scenario.fleets import Cap, Exposure, Fleet, Handling
from abm.scenario.openings import Schedule
from abm.scenario.routes import Route, spell_out
from abm.scenario.sampling import UNSAMPLED, Sampling
from abm.scenario.setbacks import Barrier, Holding
from abm.scenario.sites import Site, Survey
from abm.scenario.stations import MarkRecapture, Station, TestFishery
from abm.scenario.stocks import Area, Migration, Overwintering, Steps, Stock, Years
from abm.scenario.tagging import Tagging, Tags
from abm.scenario.telemetry import Receiver, Telemetry


class Point(Protocol):
    """Something at one place: a station, a barrier, a receiver line or a site of release."""

    @property
    def area(self) -> str: ...
    @property
    def km(self) -> float | None: ...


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
    stations: tuple[Station, ...] = added(())
    barriers: tuple[Barrier, ...] = added(())
    series: tuple[Series, ...] = added(())
    behaviour: Parameters | None = None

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
        return self._span_of(self.test_fishery) if self.test_fishery else (0, 0)

    def _span_of(self, station: Station) -> tuple[int, int]:
        """Return the start of a station's first day, and the end of its last."""
        last = self.day_number(station.last or self.last_day) + 1
        return self.day_number(station.first or self.start), last

    def daily(self, name: str) -> Floats:
        """Return one of the series or temperatures on each day of the season."""
        table = next(each for each in (*self.temperatures, *self.series) if each.name == name)
        return table._by_day(self.start, self.days)

    def _holding_in(self, area: Area) -> Holding | None:
        return area.holding or self.migration.holding

    def overwinter_mortality(self, area: Area) -> float:
        usual = self.overwintering.mortality if self.overwintering else 0.0
        return usual if area.overwinter_mortality is None else area.overwinter_mortality

    @property
    def run_size(self) -> int:
        return sum(stock.run_size for stock in self.stocks)

    @property
    def catchers(self) -> tuple[Handling, ...]:
        """The fleets, then the stations or the survey: the `fleet` dimension of the results."""
        return (*self.fleets, *self.all_stations, *filter(None, [self.survey]))

    @property
    def all_stations(self) -> tuple[Station, ...]:
        """The stations, with the test fishery last."""
        return (*self.stations, *filter(None, [self.test_fishery]))

    @property
    def taggers(self) -> list[tuple[Fleet | Station, Tagging]]:
        crews: list[Fleet | Station] = [*self.fleets, *self.all_stations]
        return [(crew, crew.tagging) for crew in crews if crew.tagging]

    @property
    def places(self) -> list[str]:
        """The names under which tags are recorded. A trap and an array may share one."""
        names = [each.name for each in self.catchers] + [line.name for line in self.receivers]
        return list(dict.fromkeys(names))

    def key_of(self, crew: Handling) -> str:
        """Return the dotted key of a fleet, a station or the survey."""
        if crew is self.test_fishery or crew is self.survey:
            return "test_fishery" if crew is self.test_fishery else "survey"
        return f"{'fleets' if isinstance(crew, Fleet) else 'stations'}.{crew.name}"

    @property
    def recapture_station(self) -> Station | None:
        """The station from whose catch a mark-recapture study estimates the run."""
        if named := self.mark_recapture and self.mark_recapture.recapture_at:
            return next((each for each in self.all_stations if each.name == named), None)

        def furthest_km(station: Station) -> float:
            return max(self.km_along(route, station) or 0.0 for route in self.all_routes)

        handling = [each for each in reversed(self.stations) if not each.counts_only]
        return self.test_fishery or max(handling, key=furthest_km, default=None)

    @property
    def markers(self) -> list[Fleet | Station]:
        """The crews whose tagged fish can go on to pass the station that recaptures."""
        if (station := self.recapture_station) is None:
            return []

        def reaches(crew: Fleet | Station, plan: Tagging, route: Route) -> bool:
            start = plan.release or crew
            km = 0.0 if isinstance(start, Fleet) else self.km_into_area(start)
            if not {crew.area, start.area, station.area} <= set(route.areas):
                return False
            ends = [
                (route.areas.index(each.area), at)
                for each, at in ((start, km), (station, self.km_into_area(station)))
            ]
            return ends[0] < ends[1]

        return [c for c, plan in self.taggers if any(reaches(c, plan, r) for r in self.all_routes)]

    @property
    def recapture_periods(self) -> tuple[list[date], list[date]]:
        """The first day of each period of release, and of each period of recovery."""
        study = self.mark_recapture or MarkRecapture()
        if study.period_days:
            starts = [self.start + timedelta(day) for day in range(0, self.days, study.period_days)]
            return starts, starts
        return [self.start, *study.new_release_periods], [self.start, *study.new_recovery_periods]

    @property
    def _falls_back(self) -> bool:
        return bool(self.barriers) or any(crew.fallback for crew in self.catchers)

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
        """The tags that may be used in a season. A crew with no quota could tag the whole run."""
        return sum(plan._most_tags(self.run_size) for _, plan in self.taggers)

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

    def _areas_swum_on(self, route: Route) -> list[str]:
        """Return a route's areas, and then those that its fish may overshoot into."""
        overshoots = filter(None, (self.area(name).overshoot for name in route.areas))
        return [*route.areas, *(name for each in overshoots for name in each.areas)]

    @property
    def _swum_areas(self) -> set[str]:
        return {name for route in self.all_routes for name in self._areas_swum_on(route)}

    def km_into_area(self, station: Point) -> float:
        return self.area(station.area).length_km / 2 if station.km is None else station.km

    def km_along(self, route: Route, station: Point) -> float | None:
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
        """Return the acoustic lines that all these routes cross, in order."""
        acoustic = [line for line in self.receivers if line.reads == "acoustic"]
        lines = [line for line in acoustic if all(line.area in r.areas for r in routes)]
        return sorted(lines, key=lambda line: self.km_along(routes[0], line) or 0.0)

    def survival_lines(self) -> list[Receiver]:
        """Return the lines that every tagged fish must cross if it lives, in order."""
        tagging = {crew.area for crew, _ in self.taggers}
        routes = [route for route in self.all_routes if tagging & set(route.areas)]
        if not routes or not (self.telemetry or any(line.width_m for line in self.receivers)):
            return []
        fished = {crew.area for crew, _ in self.taggers if isinstance(crew, Fleet)}
        points: list[Point] = [crew for crew, _ in self.taggers if isinstance(crew, Station)]
        points += [plan.release for _, plan in self.taggers if plan.release]

        def is_beyond(line: Receiver, route: Route) -> bool:
            last_km = max((self.km_along(route, point) or 0.0 for point in points), default=-1.0)
            onward = route.areas[route.areas.index(line.area) :]
            return fished.isdisjoint(onward) and (self.km_along(route, line) or 0.0) > last_km

        lines = self.lines_along(routes)
        return [line for line in lines if all(is_beyond(line, route) for route in routes)]
