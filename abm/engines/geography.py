"""Turn areas and routes into the legs that fish swim and the lines that they cross."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from abm.rules import world as records
from abm.rules.records import Array, table
from abm.rules.world import NONE
from abm.scenario import Route, Scenario, Stock


class Geography(NamedTuple):
    routes: Array
    legs: Array
    crossings: Array
    first_routes: list[int]  # by stock


def first_cells(scenario: Scenario) -> list[int]:
    """Return the number of each area's first cell, and then the number of cells."""
    return [0, *accumulate(area.cells for area in scenario.areas)]


def cell_at(scenario: Scenario, name: str, km: float) -> int:
    """Return the number of the cell at a distance into an area."""
    area = scenario.area(name)
    within = min(int(km / area.length_km * area.cells), area.cells - 1)
    return first_cells(scenario)[scenario.areas.index(area)] + within


def _legs(
    scenario: Scenario, stock: Stock, route: Route, fished: Sequence[bool]
) -> Iterator[dict[str, Any]]:
    """Yield a leg for each cell, and two for the cell that holds the test net."""
    net, start = scenario.test_fishery, 0.0
    for name in route.areas:
        area = scenario.area(name)
        cuts = [(area.length_km * cell / area.cells, False) for cell in range(1, area.cells)]
        if net and net.area == name:
            cuts.append((scenario.km_into_area(net), True))
        cuts = [(0.0, False), *sorted(cuts), (area.length_km, False)]
        for number, ((low, _), (high, at_net)) in enumerate(pairwise(cuts), 2):
            cell = cell_at(scenario, name, (low + high) / 2)
            yield {
                "cell": cell,
                "area": scenario.areas.index(area),
                "start_km": start + low,
                "end_km": start + high,
                "area_km": area.length_km,
                "speed_km_per_day": area.speed_km_per_day or stock.speed_km_per_day,
                "fished": fished[cell],
                "ends_at_net": at_net,
                "ends_area": number == len(cuts),
                "ends_route": number == len(cuts) and name == route.areas[-1],
            }
        start += area.length_km


def _crossings(scenario: Scenario, route: Route) -> list[dict[str, float]]:
    places = [(scenario.km_along(route, line), i) for i, line in enumerate(scenario.receivers)]
    met = sorted((km, line) for km, line in places if km is not None)
    return [{"km": km, "line": line} for km, line in [*met, (math.inf, NONE)]]


def geography(scenario: Scenario, fished: Sequence[bool]) -> Geography:
    routes: list[dict[str, float]] = []
    legs: list[dict[str, Any]] = []
    crossings: list[dict[str, float]] = []
    first_routes = []
    for stock in scenario.stocks:
        first_routes.append(len(routes))
        choices = scenario.routes_of(stock)
        shares = list(accumulate(route.share for route in choices))
        for route, share in zip(choices, shares, strict=True):
            own = list(_legs(scenario, stock, route, fished))
            names = [scenario.areas[leg["area"]].name for leg in own]
            routes.append(
                {
                    "cumulative_share": share / shares[-1],
                    "first_leg": len(legs),
                    "first_crossing": len(crossings),
                    "timing_leg": len(legs) + names.index(stock.timing_at or names[0]),
                }
            )
            legs += own
            crossings += _crossings(scenario, route)
    return Geography(
        table(records.Route, routes),
        table(records.Leg, legs),
        table(records.Crossing, crossings),
        first_routes,
    )
