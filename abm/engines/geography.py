"""Turn areas and routes into the legs that fish swim and the lines that they cross."""

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from abm.engines.schedule import Cells
from abm.engines.setbacks import Setbacks
from abm.rules import world as records
from abm.rules.records import Array, table
from abm.rules.world import NONE, Landmark
from abm.scenario import Area, Scenario, Stock
from abm.scenario.timetable import least_speed, speed_by_day

_MOST_QUIET_ROUTES = 4  # the shortcut times every fish along every route


class Geography(NamedTuple):
    routes: Array
    legs: Array
    speeds: Array
    crossings: Array
    most_hazard: Array
    stocks: list[dict[str, int]]  # the fields of each stock's record that concern its routes


class Visit(NamedTuple):
    """One crossing of an area."""

    area: Area
    returning: bool = False
    turn: int = NONE  # the overshoot that ends with it, as a row of the setbacks


def _courses(
    scenario: Scenario, stock: Stock, setbacks: Setbacks
) -> list[tuple[list[Visit], float]]:
    """Return each way that a stock's fish swim, overshoots included, with its share."""
    courses = []
    for route in scenario.routes_of(stock):
        ways = [(list[Visit](), route.share)]
        for area in map(scenario.area, route.areas):
            choices = [([Visit(area)], 1.0)]
            if overshoot := area.overshoot:
                *through, far = beyond = [scenario.area(name) for name in overshoot.areas]
                turn = setbacks.add(f"areas.{area.name}", overshoot)
                out = [*map(Visit, through), Visit(far, turn=turn)]
                back = [Visit(each, returning=True) for each in reversed(beyond)]
                choices = [([Visit(area)], 1 - overshoot.share)]
                choices.append(([*out, *back, Visit(area)], overshoot.share))
            ways = [
                (way + more, share * part) for way, share in ways for more, part in choices if part
            ]
        courses += ways
    return courses


def _landmarks(
    scenario: Scenario, visit: Visit, cells: Cells, setbacks: Setbacks
) -> list[tuple[float, Landmark, int]]:
    """Return the points of an area at which a leg ends. A survey's passes come evenly."""
    area, length = visit.area, visit.area.length_km
    marks = [(km, Landmark.NONE, NONE) for km in cells.edges_km[1:-1]]
    if visit.returning:  # a fish on its way down passes no station, and falls over no barrier
        marks = [(length - km, landmark, index) for km, landmark, index in marks]
    else:
        for index, station in enumerate(scenario.all_stations):
            if station.area == area.name:
                marks.append((scenario.km_into_area(station), Landmark.STATION, index))
        for barrier in (each for each in scenario.barriers if each.area == area.name):
            index = setbacks.add(f"barriers.{barrier.name}", barrier.fallback)
            marks.append((scenario.km_into_area(barrier), Landmark.BARRIER, index))
    passes = scenario.survey.passes if scenario.survey else 0
    marks += [(length * (n + 1) / (passes + 1), Landmark.PASS, NONE) for n in range(passes)]
    end = Landmark.NEXT_AREA if visit.turn == NONE else Landmark.TURN
    return [(0.0, Landmark.NONE, NONE), *sorted(marks), (length, end, visit.turn)]


def _legs(
    scenario: Scenario,
    stock: Stock,
    course: list[Visit],
    cells: Mapping[str, Cells],
    setbacks: Setbacks,
) -> list[dict[str, Any]]:
    """Return the legs of a course. `lowest_leg` is counted from its first."""
    by_day = [area.name for area in scenario.areas if area.temperature]
    legs: list[dict[str, Any]] = []
    km, lowest = 0.0, 0
    steady = scenario.movement != "block" and scenario.migration.smoothing == 1
    steady &= scenario.fish.speed_carryover == 1
    for visit in course:
        area, own = visit.area, cells[visit.area.name]
        events = (
            area.natural_mortality,
            stock.tag_code,
            area.temperature,
            scenario._holding_in(area),
        )
        uneventful = steady and not (any(events) or visit.returning)
        marks = _landmarks(scenario, visit, own, setbacks)
        for number, ((low, *_), (high, landmark, index)) in enumerate(pairwise(marks)):
            if legs and uneventful:
                legs[-1]["glides"] = legs[-1]["ends_at"] in (Landmark.NONE, Landmark.NEXT_AREA)
            if visit.returning or (legs and legs[-1]["returning"]):
                lowest = len(legs)
            middle = area.length_km - (low + high) / 2 if visit.returning else (low + high) / 2
            cell = int(np.searchsorted(own.edges_km[1:-1], middle))
            legs.append(
                {
                    "cell": own.first + cell,
                    "area": scenario.area_numbers[area.name],
                    "start_km": km + low,
                    "end_km": km + high,
                    "area_km": area.length_km,
                    "origin_km": km,
                    "returning": visit.returning,
                    "lowest_leg": lowest,
                    "speed_km_per_day": speed_by_day(scenario, stock, area)[0],
                    "speed_row": by_day.index(area.name) if area.temperature else NONE,
                    "least_speed": least_speed(scenario, area),
                    "resident": area.residence_days is not None,
                    "fished": own.fished[cell],
                    "begins_area": number == 0,
                    "glides": False,
                    "ends_at": landmark.value,
                    "landmark": index,
                }
            )
        km += area.length_km
    legs[-1]["ends_at"] = Landmark.END.value
    return legs


def _crossings(scenario: Scenario, course: list[Visit]) -> list[dict[str, float]]:
    met, km = [], 0.0
    for area, returning, _ in course:
        for index, line in enumerate(scenario.receivers):
            if line.area == area.name:
                into = scenario.km_into_area(line)
                met.append((km + (area.length_km - into if returning else into), index))
        km += area.length_km
    return [{"km": km, "line": line} for km, line in [*sorted(met), (math.inf, NONE)]]


def _timing(scenario: Scenario, legs: list[dict[str, Any]], km: float) -> dict[str, float]:
    """Return the fields of a route that concern the point for which run timing is given."""
    before = [leg for leg in legs if leg["start_km"] < km]
    simple = scenario.movement != "block" and not any(leg["resident"] for leg in before)
    simple &= scenario.fish.speed_carryover == 1 or not before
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
        scenario.fish.speed_carryover < 1,
        scenario.barriers,
        *(station.selectivity for station in scenario.all_stations),
        scenario.exposure,
        scenario.survey,
        scenario.strata,
        stock.terminal_harvest,
        stock.clip_mortality,
        *(area.natural_mortality or area.temperature or area.overshoot for area in areas),
        *map(scenario._holding_in, areas),
        *(np.isinf(cells[area.name].most_hazard).any() for area in areas),
    )
    return not any(risks)


def geography(scenario: Scenario, cells: Mapping[str, Cells], setbacks: Setbacks) -> Geography:
    routes: list[dict[str, float]] = []
    legs: list[dict[str, Any]] = []
    crossings: list[dict[str, float]] = []
    stocks, most_hazard = [], list[Array]()
    for stock in scenario.stocks:
        choices = _courses(scenario, stock, setbacks)
        quiet = _is_quiet(scenario, stock, cells)
        stop = len(routes) + len(choices)
        stocks.append({"first_route": len(routes), "stop_route": stop, "quiet": quiet})
        shares = list(accumulate(share for _, share in choices))
        for (course, _), share in zip(choices, shares, strict=True):
            own, first = _legs(scenario, stock, course, cells, setbacks), len(legs)
            names = [visit.area.name for visit in course]
            fished = [first + index for index, leg in enumerate(own) if leg["fished"]]
            stations = [n for n, leg in enumerate(own) if leg["ends_at"] == Landmark.STATION]
            starts = [leg["start_km"] for leg in own if leg["begins_area"]]
            timed = starts[names.index(stock.timing_at)] if stock.timing_at else 0.0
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
                    "last_station": max(stations, default=NONE),
                }
            )
            if quiet:
                most = np.max([cells[name].most_hazard for name in names], axis=0)
                most_hazard.append(np.cumsum(np.append(0, most)))
            legs += [leg | {"lowest_leg": first + leg["lowest_leg"]} for leg in own]
            crossings += _crossings(scenario, course)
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
