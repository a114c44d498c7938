"""The rough catch that a planner would expect before the season."""

from statistics import NormalDist

import numpy as np

from abm.scenario.distributions import Floats
from abm.scenario.effort import pressures
from abm.scenario.fleets import Handling
from abm.scenario.operation import trending_share
from abm.scenario.scenario import Scenario
from abm.scenario.selectivity import selected
from abm.scenario.stations import Station
from abm.scenario.stocks import Stock
from abm.scenario.timetable import daily_starts, days_to

_SCORES = np.array([NormalDist().inv_cdf((step + 0.5) / 200) for step in range(200)])


def mean_selection(scenario: Scenario, stock: Stock, *crews: Handling) -> float:
    """Return the mean, over a stock's lengths, of the product of these gears' selectivities."""
    curves, length = [crew.selectivity for crew in crews if crew.selectivity], scenario.fish.length
    if not (curves and length):
        return 1.0
    sizes = length.quantile(_SCORES) if length.varies else np.ones(1)
    lengths = (stock.length_mm or length.mean_mm) * sizes
    return float(np.prod([selected(curve, lengths) for curve in curves], axis=0).mean())


def expected_passage(scenario: Scenario, station: Station, *, selecting: bool = False) -> Floats:
    """Return the fish that pass a station each day, if all are average and none dies or waits.

    With `selecting`, each counts for as much as the gear selects fish of its length.
    """
    days, whole = np.arange(scenario.days + 1.0), scenario.movement == "block"
    passing, km = np.zeros(scenario.days), scenario.km_into_area(station)
    for stock in scenario.stocks:
        fish = stock.run_size * (mean_selection(scenario, stock, station) if selecting else 1)
        for route in (r for r in scenario.routes_of(stock) if station.area in r.areas):
            started = np.cumsum([0, *daily_starts(scenario, stock, route, whole=whole)])
            lag = days_to(scenario, stock, route, station.area, km, whole=whole)
            passing += fish * route.share * np.diff(np.interp(days - lag, days, started))
    return passing


def expected_catch(scenario: Scenario) -> Floats:
    """Return captures by crews that tag as (fleet, day), from average fish that never die."""
    catch = np.zeros((len(scenario.catchers), scenario.days))
    days, whole = np.arange(scenario.days + 1.0), scenario.movement == "block"
    by_area = pressures(scenario)
    for index, fleet in enumerate(scenario.fleets):
        own = [each for each in by_area[fleet.area] if each.fleet == index]
        if not (fleet.tagging and own):
            continue
        length = scenario.area(fleet.area).length_km
        hazard = own[0].averaged(days, np.array([0, length]))[:, 0]
        for stock in scenario.stocks:
            own_hazard = hazard * mean_selection(scenario, stock, fleet)
            for route in scenario.routes_of(stock):
                if fleet.area not in route.areas:
                    continue
                started = np.cumsum([0, *daily_starts(scenario, stock, route, whole=whole)])
                enters, leaves = (
                    days_to(scenario, stock, route, fleet.area, km, whole=whole)
                    for km in (0, length)
                )
                # Those who are there at some time in a day, and the part of it that they stay.
                there = np.interp(days[1:] - enters, days, started)
                there -= np.interp(days[:-1] - leaves, days, started)
                stay = (leaves - enters) / (leaves - enters + 1)
                caught = -np.expm1(-own_hazard * stay)
                catch[index] += stock.run_size * route.share * there * caught
    for index, station in enumerate(scenario.all_stations, len(scenario.fleets)):
        if station.tagging:
            passing = expected_passage(scenario, station, selecting=True)
            catch[index] = passing * trending_share(scenario, station)
    return catch
