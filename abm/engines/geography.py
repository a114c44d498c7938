"""Turn areas and routes into the legs that fish swim and the lines that they cross."""

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from abm.engines.schedule import Cells
from abm.rules import world as records
from abm.rules.records import Array, table
from abm.rules.world import NONE, Landmark
from abm.scenario import Area, Scenario, Stock
from abm.scenario.routes import Route
from abm.scenario.timetable import least_speed, speed_by_day


class Geography(NamedTuple):
    routes: Array
    legs: Array
    speeds: Array
    crossings: Array
    first_routes: list[int]  # by stock


def _landmarks(scenario: Scenario, area: Area, cells: Cells) -> list[tuple[float, Landmark]]:
    """Return the points inside an area at which a leg ends. A survey's passes come evenly."""
    marks = [(km, Landmark.NONE) for km in cells.edges_km[1:-1]]
    if (net := scenario.test_fishery) and net.area == area.name:
        marks.append((scenario.km_into_area(net), Landmark.TEST_NET))
    passes = scenario.survey.passes if scenario.survey else 0
    marks += [(area.length_km * (n + 1) / (passes + 1), Landmark.PASS) for n in range(passes)]
    return sorted(marks)


def _legs(
    scenario: Scenario, stock: Stock, area: Area, cells: Cells, speed_row: int
) -> Iterator[dict[str, Any]]:
    """Yield the legs of one area, as if it began a route and did not end it."""
    marks = [
        (0.0, Landmark.NONE),
        *_landmarks(scenario, area, cells),
        (area.length_km, Landmark.NEXT_AREA),
    ]
    speed = speed_by_day(scenario, stock, area)[0]
    for (low, _), (high, landmark) in pairwise(marks):
        cell = int(np.searchsorted(cells.edges_km[1:-1], (low + high) / 2))
        yield {
            "cell": cells.first + cell,
            "area": scenario.area_numbers[area.name],
            "start_km": low,
            "end_km": high,
            "area_km": area.length_km,
            "speed_km_per_day": speed,
            "speed_row": speed_row,
            "least_speed": least_speed(scenario, area),
            "resident": area.residence_days is not None,
            "fished": cells.fished[cell],
            "ends_at": landmark.value,
        }


def _crossings(scenario: Scenario, route: Route) -> list[dict[str, float]]:
    places = [(scenario.km_along(route, line), i) for i, line in enumerate(scenario.receivers)]
    met = sorted((km, line) for km, line in places if km is not None)
    return [{"km": km, "line": line} for km, line in [*met, (math.inf, NONE)]]


def geography(scenario: Scenario, cells: Mapping[str, Cells]) -> Geography:
    by_day = [area for area in scenario.areas if area.temperature]
    routes: list[dict[str, float]] = []
    legs: list[dict[str, Any]] = []
    crossings: list[dict[str, float]] = []
    first_routes = []
    for stock in scenario.stocks:
        first_routes.append(len(routes))
        choices = scenario.routes_of(stock)
        shares = list(accumulate(route.share for route in choices))
        for route, share in zip(choices, shares, strict=True):
            row = {
                "cumulative_share": share / shares[-1],
                "first_leg": len(legs),
                "first_crossing": len(crossings),
                "timing_km": 0.0,
            }
            km = 0.0
            for area in map(scenario.area, route.areas):
                speed_row = by_day.index(area) if area.temperature else NONE
                for leg in _legs(scenario, stock, area, cells[area.name], speed_row):
                    legs.append(leg | {end: km + leg[end] for end in ("start_km", "end_km")})
                if area.name == stock.timing_at:
                    row["timing_km"] = km + stock.timing_at_km
                km += area.length_km
            legs[-1]["ends_at"] = Landmark.END.value
            routes.append(row)
            crossings += _crossings(scenario, route)
    speeds = [speed_by_day(scenario, scenario.stocks[0], area) for area in by_day]
    return Geography(
        table(records.Route, routes),
        table(records.Leg, legs),
        np.array(speeds, np.float64).reshape(len(by_day), scenario.days),
        table(records.Crossing, crossings),
        first_routes,
    )
