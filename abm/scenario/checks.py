"""Checks that span the sections of a scenario."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import NormalDist

from abm.errors import suggest
from abm.scenario.scenario import Scenario
from abm.scenario.stocks import Route, Stock

MOST_FISH = 50_000_000
MOST_CELL_DAYS = 20_000_000
GREATEST_HAZARD = 1000.0  # a day
_LEAST_IN_SEASON = 0.001


def problems(scenario: Scenario) -> list[str]:
    """Return what is wrong, as lines of `key: problem and fix`."""
    found = [*_repeated_names(scenario), *_unknown_areas(scenario), *_too_large(scenario)]
    found += _outside_season(scenario)
    return found or list(_misplaced(scenario)) or list(_missed_runs(scenario))


def cautions(scenario: Scenario) -> list[str]:
    """Return what is legal, but may not be what was meant."""
    found = []
    for stock in scenario.stocks:
        if (outside := 1 - _share_in_season(scenario, stock)) > 0.05:
            found.append(
                f"stocks.{stock.name}: {outside:.0%} of its timing falls outside the season, and "
                "the whole run is squeezed into the rest. Lengthen the season to keep its shape."
            )
    swum = {name for s in scenario.stocks for r in scenario.routes_of(s) for name in r.areas}
    for fleet in scenario.fleets:
        if fleet.area not in swum:
            found.append(f"fleets.{fleet.name}.area: no route passes through '{fleet.area}'.")
        if fleet.tagging and fleet.tagging.quota and not fleet.observed_share:
            found.append(f"fleets.{fleet.name}.observer_share: with no observers, none is tagged.")
    return found


def _repeated_names(scenario: Scenario) -> Iterator[str]:
    for key, items in (
        ("areas", scenario.areas),
        ("stocks", scenario.stocks),
        ("fleets", scenario.catchers),
        ("receivers", scenario.receivers),
    ):
        for name, count in Counter(item.name for item in items).items():
            if count > 1:
                yield f"{key}: the name '{name}' is used {count} times. Give each its own."


def _unknown_areas(scenario: Scenario) -> Iterator[str]:
    uses = [(f"fleets.{fleet.name}.area", fleet.area) for fleet in scenario.fleets]
    uses += [(f"receivers.{line.name}.area", line.area) for line in scenario.receivers]
    if scenario.test_fishery:
        uses.append(("test_fishery.area", scenario.test_fishery.area))
    for stock in scenario.stocks:
        key = f"stocks.{stock.name}"
        uses += [(f"{key}.routes", name) for route in stock.routes or () for name in route.areas]
        if stock.timing_at:
            uses.append((f"{key}.timing_at", stock.timing_at))
    names = [area.name for area in scenario.areas]
    for key, name in uses:
        if name not in names:
            yield f"{key}: there is no area '{name}'. {suggest(name, names)}"


def _too_large(scenario: Scenario) -> Iterator[str]:
    if scenario.run_size > MOST_FISH:
        yield f"stocks: a season can hold {MOST_FISH:,} fish at most. Lower `run_size`."
    columns = len(scenario.stocks) * (len(scenario.areas) + len(scenario.fleets))
    if max(sum(area.cells for area in scenario.areas), columns) * scenario.days > MOST_CELL_DAYS:
        yield f"days: times the cells, or the stocks in each area, is over {MOST_CELL_DAYS:,}."


def _outside_season(scenario: Scenario) -> Iterator[str]:
    season = f"the season ({scenario.start} to {scenario.last_day})"
    fix = "Move it, or change `start` or `days`."
    for fleet in scenario.fleets:
        key, stints = f"fleets.{fleet.name}", fleet.stints(scenario.start, scenario.days)
        dated = sorted(zip(stints, fleet.openings or (), strict=False), key=lambda pair: pair[0])
        for stint, opening in dated:
            if stint.start < 0 or stint.end > scenario.days:
                which = f"the opening of {opening.start:%Y-%m-%d}"
                where = "is" if not 0 <= stint.start < scenario.days else "ends"
                yield f"{key}.openings: {which} {where} outside {season}. {fix}"
        for (earlier, _), (later, opening) in pairwise(dated):
            if later.start < earlier.end:
                yield f"{key}.openings: two overlap on {opening.start:%Y-%m-%d}. Merge them."
        weight = max(fleet.cell_weights or (1.0,))
        if any(stint.hazard * weight > GREATEST_HAZARD for stint in stints):
            yield f"{key}.catch_rate: its hazard is over {GREATEST_HAZARD:g} a day. Lower it."
    if net := scenario.test_fishery:
        for key, day in (("first", net.first), ("last", net.last)):
            if day and not scenario.start <= day <= scenario.last_day:
                yield f"test_fishery.{key}: {day} is outside {season}. {fix}"


def _misplaced(scenario: Scenario) -> Iterator[str]:
    net = scenario.test_fishery
    stations = [(f"receivers.{line.name}", line.area, line.km) for line in scenario.receivers]
    for key, area, km in [*stations, ("test_fishery", net.area, net.km)] if net else stations:
        if (km or 0) > (length := scenario.area(area).length_km):
            yield f"{key}.km: {km:g} is past the end of '{area}'. Use 0 to {length:g}."
    for fleet in scenario.fleets:
        cells = scenario.area(fleet.area).cells
        if fleet.cell_weights is not None and len(fleet.cell_weights) != cells:
            yield f"fleets.{fleet.name}.cell_weights: give one for each of the {cells} cells."

    routes = [(stock, route) for stock in scenario.stocks for route in scenario.routes_of(stock)]
    for stock, route in routes:
        if len(set(route.areas)) < len(route.areas):
            yield f"stocks.{stock.name}.routes: a route names an area twice. Name each once."
        if stock.timing_at and stock.timing_at not in route.areas:
            yield f"stocks.{stock.name}.timing_at: choose an area that is on all of its routes."
    if net is None:
        return
    past_net = [route for _, route in routes if net.area in route.areas]
    if not past_net:
        yield f"test_fishery.area: no route passes through '{net.area}'. Choose one that is swum."
    at_top = scenario.km_into_area(net) == scenario.area(net.area).length_km
    above = {name for r in past_net for name in r.areas[r.areas.index(net.area) + at_top :]}
    for fleet in scenario.fleets:
        if fleet.tagging and fleet.area in above:
            yield (
                f"fleets.{fleet.name}.tagging: '{fleet.area}' is not wholly below the test net, "
                "so these tags could not measure it. Tag in an earlier area."
            )


def _days_to_timing_point(scenario: Scenario, stock: Stock, route: Route) -> float:
    before = route.areas[: route.areas.index(stock.timing_at)] if stock.timing_at else ()
    areas = map(scenario.area, before)
    return sum(a.length_km / (a.speed_km_per_day or stock.speed_km_per_day) for a in areas)


def _share_in_season(scenario: Scenario, stock: Stock) -> float:
    """Return the share of the timing that puts an average fish's start in the season."""
    shares = []
    for route in scenario.routes_of(stock):
        first = _days_to_timing_point(scenario, stock, route)
        last = first + scenario.days
        if stock.timing and stock.timing.first and stock.timing.values:
            values = enumerate(stock.timing.values, scenario.day_number(stock.timing.first))
            inside = sum(v * max(0, min(day + 1, last) - max(day, first)) for day, v in values)
            shares.append(inside / sum(stock.timing.values))
        elif stock.peak:
            curve = NormalDist(scenario.day_number(stock.peak) + 0.5, stock.sd_days or 1e-9)
            shares.append(curve.cdf(last) - curve.cdf(first))
    return min(shares)


def _missed_runs(scenario: Scenario) -> Iterator[str]:
    for stock in scenario.stocks:
        if _share_in_season(scenario, stock) < _LEAST_IN_SEASON:
            yield (
                f"stocks.{stock.name}.{'timing' if stock.timing else 'peak'}: the run misses the "
                f"season ({scenario.start} to {scenario.last_day}). Move one or the other."
            )
