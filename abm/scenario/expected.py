"""The rough catch that a planner would expect before the season."""

import numpy as np

from abm.scenario.distributions import Floats
from abm.scenario.effort import pressures
from abm.scenario.operation import trending_share
from abm.scenario.scenario import Scenario
from abm.scenario.stations import Station
from abm.scenario.timetable import daily_starts, days_to


def expected_passage(scenario: Scenario, station: Station) -> Floats:
    """Return the fish that pass a station each day, if all are average and none dies or waits."""
    days, whole = np.arange(scenario.days + 1.0), scenario.movement == "block"
    passing, km = np.zeros(scenario.days), scenario.km_into_area(station)
    for stock in scenario.stocks:
        for route in (r for r in scenario.routes_of(stock) if station.area in r.areas):
            started = np.cumsum([0, *daily_starts(scenario, stock, route, whole=whole)])
            lag = days_to(scenario, stock, route, station.area, km, whole=whole)
            passing += stock.run_size * route.share * np.diff(np.interp(days - lag, days, started))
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
                catch[index] += stock.run_size * route.share * there * -np.expm1(-hazard * stay)
    for index, station in enumerate(scenario.all_stations, len(scenario.fleets)):
        if station.tagging:
            catch[index] = expected_passage(scenario, station) * trending_share(scenario, station)
    return catch
