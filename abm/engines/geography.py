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

_MOST_QUIET_ROUTES = 4  # the shortcut times every fish along every route


class Geography(NamedTuple):
    routes: Array
    legs: Array
    speeds: Array
    crossings: Array
    most_hazard: Array
    stocks: list[dict[str, int]]  # the fields of each stock's record that concern its routes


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


def _route_legs(
    scenario: Scenario, stock: Stock, route: Route, cells: Mapping[str, Cells]
) -> list[dict[str, Any]]:
    by_day = [area.name for area in scenario.areas if area.temperature]
    legs: list[dict[str, Any]] = []
    km, steady = 0.0, scenario.movement != "block" and scenario.migration.smoothing == 1
    for area in map(scenario.area, route.areas):
        speed_row = by_day.index(area.name) if area.temperature else NONE
        uneventful = not (area.natural_mortality or stock.tag_code or area.temperature)
        for number, leg in enumerate(_legs(scenario, stock, area, cells[area.name], speed_row)):
            if legs and steady and uneventful:
                legs[-1]["glides"] = legs[-1]["ends_at"] in (Landmark.NONE, Landmark.NEXT_AREA)
            leg |= {end: km + leg[end] for end in ("start_km", "end_km")}
            legs.append(leg | {"begins_area": number == 0, "glides": False})
        km += area.length_km
    legs[-1]["ends_at"] = Landmark.END.value
    return legs


def _timing(scenario: Scenario, legs: list[dict[str, Any]], km: float) -> dict[str, float]:
    """Return the fields of a route that concern the point for which run timing is given."""
    before = [leg for leg in legs if leg["start_km"] < km]
    simple = scenario.movement != "block" and not any(leg["resident"] for leg in before)
    days = [(min(leg["end_km"], km) - leg["start_km"]) / leg["speed_km_per_day"] for leg in before]
    capped = max((leg["least_speed"] / leg["speed_km_per_day"] for leg in before), default=0)
    return {
        "timing_km": km,
        "timing_days": sum(days),
        "unhindered_above": capped if simple else math.inf,
    }


def _is_quiet(scenario: Scenario, stock: Stock, cells: Mapping[str, Cells]) -> bool:
    """Return whether a fish that meets no gear is sure to swim its route at a steady pace."""
    routes = scenario.routes_of(stock)
    areas = {scenario.area(name) for route in routes for name in route.areas}
    risks = (
        len(routes) > _MOST_QUIET_ROUTES,
        scenario.movement == "block",
        scenario.migration.smoothing < 1,
        scenario.fish.catchability_carryover < 1,
        scenario.exposure,
        scenario.survey,
        scenario.strata,
        stock.terminal_harvest,
        stock.clip_mortality,
        *(area.natural_mortality or area.temperature for area in areas),
        *(np.isinf(cells[area.name].most_hazard).any() for area in areas),
    )
    return not any(risks)


def geography(scenario: Scenario, cells: Mapping[str, Cells]) -> Geography:
    routes: list[dict[str, float]] = []
    legs: list[dict[str, Any]] = []
    crossings: list[dict[str, float]] = []
    stocks, most_hazard = [], list[Array]()
    for stock in scenario.stocks:
        choices = scenario.routes_of(stock)
        quiet = _is_quiet(scenario, stock, cells)
        stop = len(routes) + len(choices)
        stocks.append({"first_route": len(routes), "stop_route": stop, "quiet": quiet})
        shares = list(accumulate(route.share for route in choices))
        for route, share in zip(choices, shares, strict=True):
            own, first = _route_legs(scenario, stock, route, cells), len(legs)
            fished = [first + index for index, leg in enumerate(own) if leg["fished"]]
            nets = [
                first + i + 1 for i, leg in enumerate(own) if leg["ends_at"] == Landmark.TEST_NET
            ]
            starts = [leg["start_km"] for leg in own if leg["begins_area"]]
            timed = starts[route.areas.index(stock.timing_at)] if stock.timing_at else 0.0
            routes.append(
                {
                    "cumulative_share": share / shares[-1],
                    "first_leg": first,
                    "stop_leg": first + len(own),
                    "first_crossing": len(crossings),
                    **_timing(scenario, own, timed + stock.timing_at_km),
                    "first_fished": fished[0] if fished else first,
                    "stop_fished": fished[-1] + 1 if fished else first,
                    "hazard_row": len(most_hazard),
                    "net_leg": nets[0] if nets else NONE,
                }
            )
            if quiet:
                most = np.max([cells[name].most_hazard for name in route.areas], axis=0)
                most_hazard.append(np.cumsum(np.append(0, most)))
            legs += own
            crossings += _crossings(scenario, route)
    speeds = [
        speed_by_day(scenario, scenario.stocks[0], a) for a in scenario.areas if a.temperature
    ]
    return Geography(
        table(records.Route, routes),
        table(records.Leg, legs),
        np.array(speeds, np.float64).reshape(-1, scenario.days),
        table(records.Crossing, crossings),
        np.array(most_hazard, np.float64).reshape(-1, scenario.days + 1),
        stocks,
    )
