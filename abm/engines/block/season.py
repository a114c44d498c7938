"""Take each stock's blocks along each of its routes, and add up what becomes of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.engines.block.crossing import Floats, Tally, Water, cross
from abm.engines.tallies import Arrays, join
from abm.errors import InputError
from abm.rules.outcomes import Fate, fates_in
from abm.scenario import Area, Condition, Scenario, Stock
from abm.scenario.effort import Pressure, cuts_km, pressures, reference_speed
from abm.scenario.operation import catch_share_by_day, trend_of
from abm.scenario.routes import Route
from abm.scenario.timetable import daily_starts, transit_by_day


def left_out(scenario: Scenario) -> list[str]:
    """Return the parts of a scenario that only individual fish can show."""
    fish, effects = scenario.fish, scenario.condition
    parts = {
        "unequal speed": fish.speed.varies,
        "unequal catchability": fish.catchability.varies,
        "condition": effects != Condition() or any(c.delayed_share for c in scenario.catchers),
        "catch caps": bool(scenario.caps),
        "exposure": scenario.exposure is not None,
        "tags": bool(scenario.tag_quota or scenario.strata),
        "size selection": any(crew.selectivity for crew in scenario.catchers),
        "saturation": any(station.daily_capacity for station in scenario.all_stations),
        "trap shyness": any(station.after_capture != 1 for station in scenario.all_stations),
        "release elsewhere": any(plan.release for _, plan in scenario.taggers),
        "holding": any(map(scenario._holding_in, scenario.areas)),
        "fallback": scenario._falls_back,
        "overshoot": any(area.overshoot for area in scenario.areas),
    }
    return [name for name, present in parts.items() if present]


class _Fishery(NamedTuple):
    """The fleets of one area, with hazards as (day, stretch, fleet)."""

    edges_km: Floats
    stations: list[int]  # among all the catchers, in the order that they are met
    station_edges: NDArray[np.int64]
    fleets: list[int]
    by_time: Floats
    by_km: Floats


def _fishery(scenario: Scenario, name: str, here: list[Pressure]) -> _Fishery:
    edges = cuts_km(scenario, name, here, prorated=True)
    hazards = np.zeros((len(here), scenario.days, len(edges) - 1))
    for row, pressure in enumerate(here):
        hazards[row] = pressure.by_day(scenario.days, edges)
    numbered = enumerate(scenario.all_stations, len(scenario.fleets))
    stations = sorted((scenario.km_into_area(s), n) for n, s in numbered if s.area == name)
    station_edges = np.zeros(len(stations), np.int64)
    for place, (km, _) in enumerate(stations):
        edge = station_edges[place] = int(np.searchsorted(edges, km - 1e-8))
        if edges[edge] > km + 1e-8:
            edges = np.insert(edges, edge, km)
            hazards = np.insert(hazards, edge, hazards[..., edge - 1], axis=-1)
    fleets = [scenario.fleets[pressure.fleet] for pressure in here]
    per_km = [fleet.works_by_distance and 1 / reference_speed(scenario, fleet) for fleet in fleets]
    scale = np.array(per_km, float)
    hazards = np.ascontiguousarray(np.moveaxis(hazards, 0, -1))
    return _Fishery(
        edges,
        [n for _, n in stations],
        station_edges,
        [p.fleet for p in here],
        hazards * (scale == 0),
        hazards * scale,
    )


class _Crossing(NamedTuple):
    """One area for one stock, whose routes all share it."""

    water: Water
    tally: Tally
    transit: NDArray[np.int64]


class _Season:
    """The expected counts of one season."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.fisheries = {n: _fishery(scenario, n, here) for n, here in pressures(scenario).items()}
        days, stocks, areas = scenario.days, len(scenario.stocks), len(scenario.areas)
        self.meetings = np.zeros((days, len(scenario.catchers), stocks))
        self.entries = np.zeros((days, areas, stocks))
        self.escapement = np.zeros((days, stocks))
        self.overwintered = np.zeros((areas, stocks))
        self.fates = np.zeros((stocks, len(fates_in(scenario._falls_back))))

        # What becomes of a meeting with gear, as (fleet, stock).
        extra = [(0.0, "none")] * (len(scenario.catchers) - len(scenario.fleets))
        gear = [(fleet.drop_off, fleet.keeps) for fleet in scenario.fleets] + extra
        self.caught = np.array([1 / (1 + drop_off) for drop_off, _ in gear]).reshape(-1, 1)
        kept = [
            [k == "all" or (k == "clipped" and s.clipped) for s in scenario.stocks] for _, k in gear
        ]
        self.landed = self.caught * np.reshape(kept, (len(gear), stocks))
        mortality = np.array([catcher.mortality for catcher in scenario.catchers]).reshape(-1, 1)
        self.fatal = (self.caught - self.landed) * mortality
        self.lethal = 1 - self.caught + self.landed + self.fatal

        for index, stock in enumerate(scenario.stocks):
            routes = scenario.routes_of(stock)
            names = dict.fromkeys(name for route in routes for name in route.areas)
            crossings = {name: self._prepare(index, scenario.area(name)) for name in names}
            for route in routes:
                self._follow(index, stock, route, crossings)
            for name, crossing in crossings.items():
                self._count_meetings(index, name, crossing.tally)

    def _by_day(self, by_half_day: Floats) -> Floats:
        daily = by_half_day[:-1].reshape(-1, 2).sum(axis=1)
        daily[-1] += by_half_day[-1]
        return daily

    def _prepare(self, index: int, area: Area) -> _Crossing:
        scenario, fishery = self.scenario, self.fisheries[area.name]
        stations = [scenario.all_stations[n - len(scenario.fleets)] for n in fishery.stations]
        shares, trends = np.zeros((2, len(stations), scenario.days))
        for row, station in enumerate(stations):
            daily = catch_share_by_day(scenario, station) * (not station.counts_only)
            trend, midway = trend_of(scenario, station)
            shares[row] = daily * (1 + trend * (np.arange(scenario.days) - midway))
            trends[row] = daily * trend
        water = Water(
            fishery.edges_km,
            fishery.by_time,
            fishery.by_km,
            self.lethal[fishery.fleets, index],
            fishery.station_edges,
            shares,
            trends,
            np.array([station.mortality for station in stations], float),
        )
        tally = Tally(
            np.zeros((scenario.days, len(fishery.fleets))), np.zeros((scenario.days, len(stations)))
        )
        transit = transit_by_day(scenario, scenario.stocks[index], area, whole=True)
        if transit.max() > 100_000:
            raise InputError(
                f"areas.{area.name}: blocks would take centuries to cross. Check speeds."
            )
        return _Crossing(water, tally, transit.astype(np.int64))

    def _count_meetings(self, index: int, name: str, tally: Tally) -> None:
        self.meetings[:, self.fisheries[name].fleets, index] += tally.meetings
        self.meetings[:, self.fisheries[name].stations, index] += tally.station_catch

    def _follow(
        self, index: int, stock: Stock, route: Route, crossings: dict[str, _Crossing]
    ) -> None:
        scenario, fates = self.scenario, self.fates[index]
        moving = np.zeros(2 * scenario.days + 1)
        moving[1::2] = (
            stock.run_size * route.share * daily_starts(scenario, stock, route, whole=True)
        )
        smoothing, steps = float(scenario.migration.smoothing), 2 * scenario.swimming_days
        surviving, wintered = 1 - stock.clip_mortality, 0.0
        for name in route.areas:
            area, number = scenario.area(name), scenario.area_numbers[name]
            self.entries[:, number, index] += self._by_day(moving)
            surviving *= 1 - area.natural_mortality
            fates[Fate.DIED_NATURALLY] += moving.sum() * (1 - surviving)
            water, tally, transit = crossings[name]
            moving, remaining = cross(water, tally, moving * surviving, transit, smoothing, steps)
            surviving = 1.0
            if scenario.overwintering:
                self.overwintered[number, index] += remaining
                dead = remaining * scenario.overwinter_mortality(area)
                fates[Fate.DIED_OVERWINTER] += dead
                wintered += remaining - dead
            else:
                fates[Fate.EN_ROUTE] += remaining
        spared = 1 - stock.terminal_harvest
        self.escapement[:, index] += self._by_day(moving) * spared
        fates[Fate.ESCAPED] += moving.sum() * spared
        fates[Fate.OVERWINTERED] += wintered * spared
        fates[Fate.TERMINAL_HARVEST] += (moving.sum() + wintered) * stock.terminal_harvest

    def arrays(self) -> Arrays:
        scenario, met, fates = self.scenario, self.meetings.sum(axis=0), self.fates.copy()
        fates[:, Fate.DIED_AT_CAPTURE] = (met * self.fatal).sum(axis=0)
        fates[:, Fate.LANDED] = (met * self.landed).sum(axis=0)
        fates[:, Fate.DROPPED_OFF] = (met * (1 - self.caught)).sum(axis=0)
        daily = {
            "catch": self.meetings * self.caught,
            "deaths": self.meetings * self.lethal,
            "entries": self.entries,
            "escapement": self.escapement,
        }
        arrays = {
            "truth/fates": fates,
            "truth/catch_by_stock": met * self.caught,
            "truth/deaths_by_stock": met * self.lethal,
            "truth/releases": (met * (1 - self.lethal)).sum(axis=1),
            **{f"{group}/{n}": v for n, v in daily.items() for group in ("mean_daily", "daily")},
        }
        if scenario.overwintering:
            risk = np.array([scenario.overwinter_mortality(area) for area in scenario.areas])
            arrays["truth/overwintered"] = self.overwintered
            arrays["truth/died_overwinter"] = self.overwintered * risk[:, None]
        return arrays


class BlockEngine:
    """Gives the expectation for identical fish, averaged over early and late years."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.sites:
            raise InputError(
                f"{scenario.name}: the block model follows migrating fish, not closed sites. "
                "Use `steelhead run` with the compiled engine."
            )
        self.scenario = scenario

    def run(self, replicates: range = range(1)) -> Arrays:
        scenario = self.scenario
        arrays = _Season(scenario).arrays()
        factors = scenario.years.run_size_factors or [1.0] * scenario.seasons
        seasons = [{path: factor * a[None] for path, a in arrays.items()} for factor in factors]
        return join(scenario, seasons * len(replicates))
