"""The share of the run that ends at or beyond each array.

No tally follows untagged fish past an array, so this is an expectation. It takes each stock down
its routes, less natural deaths, strays from an overshoot, and fish that fall back for good. The
fish that each gear killed or turned back in that season are shared among the routes that pass it.
"""

import math

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators.result import Floats
from abm.programmes.branches.river import START, River, km_of
from abm.scenario import Scenario
from abm.scenario.fleets import Fleet
from abm.scenario.routes import Route
from abm.scenario.setbacks import Fallback
from abm.scenario.stations import Station

_POINT = 1e-6  # the length of a station, in km


def _gone(fallback: Fallback | None) -> float:
    return fallback.share * (1 - fallback.returns) if fallback else 0.0


class _Way:
    """One route of a stock, with what takes fish from it, by kilometre."""

    def __init__(self, scenario: Scenario, route: Route) -> None:
        self.route, km = route, 0.0
        self.losses: list[tuple[float, float]] = []  # where, and the share lost
        self.strays: list[tuple[float, float, tuple[str, ...]]] = []  # and the areas they swim up
        for area in map(scenario.area, route.areas):
            if over := area.overshoot:
                self.strays.append((km, over.share * (1 - over.returns), over.areas))
                self.losses.append(self.strays[-1][:2])
            self.losses.append((km, area.natural_mortality))
            km += area.length_km
        for barrier in scenario.barriers:
            at, fallback = scenario.km_along(route, barrier), barrier.fallback
            if at is not None and _gone(fallback):  # one that returns may fall back again
                self.losses.append((at, _gone(fallback) / (1 - fallback.share * fallback.returns)))
        self.gears: dict[int, tuple[float, float]] = {}  # where each begins and ends
        for index, crew in enumerate(scenario.catchers):
            if isinstance(crew, Fleet | Station) and crew.area in route.areas:
                length = scenario.area(crew.area).length_km if isinstance(crew, Fleet) else _POINT
                end = km_of(scenario, route, crew)
                self.gears[index] = end - length, end

    def unfished(self, km: float) -> float:
        """Return the share of the stock that would get this far if there were no gear."""
        return self.route.share * math.prod(1 - share for at, share in self.losses if at < km)

    def reaching(self, km: float, run: Floats, taken: Floats) -> Floats:
        """Return the fish that get this far, given what each gear took, scaled to the whole run."""
        for index, (begins, ends) in self.gears.items():
            run = run - np.clip((km - begins) / (ends - begins), 0, 1) * taken[..., index]
        return self.unfished(km) * run


@np.errstate(divide="ignore", invalid="ignore")
def true_shares(scenario: Scenario, river: River, arrays: Arrays) -> dict[str, Floats]:
    """Return each array's share, by replicate and season, of the fish that reach the tagging."""
    runs, deaths = arrays["truth/fates"].sum(axis=-1), arrays["truth/deaths_by_stock"]
    gone = np.array([_gone(crew.fallback) for crew in scenario.catchers])[:, None]
    lost = deaths + gone * (arrays["truth/catch_by_stock"] - deaths)
    tagger = scenario.catchers.index(river.crews[0])
    fish = {name: np.zeros(runs.shape[:2]) for name in river.network.nodes}
    for number, stock in enumerate(scenario.stocks):
        ways = [_Way(scenario, route) for route in scenario.routes_of(stock)]
        passing = [
            sum(way.unfished(way.gears[index][1]) for way in ways if index in way.gears) or 1.0
            for index in range(len(gone))
        ]
        run, taken = runs[..., number], lost[..., number] / passing
        for way in (way for way in ways if tagger in way.gears):
            fish[START] += way.reaching(way.gears[tagger][0] + _POINT**2, run, taken)
            for name, (line, *_) in river.rows.items():
                if (km := scenario.km_along(way.route, line)) is not None:
                    fish[name] += way.reaching(km, run, taken)
                    continue
                for at, share, areas in way.strays:
                    if line.area in areas:
                        fish[name] += share * way.reaching(at, run, taken)
    return {name: fish[name] / fish[START] for name in river.rows}
