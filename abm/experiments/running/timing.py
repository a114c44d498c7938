"""A rough time for a replicate. It sizes batches and defaults, and never reads a clock."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from abm.experiments.programme import Programme, need_histories
from abm.scenario import Scenario
from abm.scenario.routes import Route

# Derived: rounded from timings of the shipped scenarios on one slow core.
_PER_FISH, _PER_FISH_AND_AREA, _PER_FISH_IN_MESA = 1e-7, 2.5e-8, 1e-4
_PER_SEASON, _PER_SITE, _PER_SIMULATED_PASSAGE = 2e-5, 5e-5, 2e-5
_PER_FISH_HELD, _PER_FISH_WITH_HISTORIES = 2.5e-7, 5e-7


def areas_entered(scenario: Scenario, route: Route) -> float:
    surviving = (1 - scenario.area(name).natural_mortality for name in route.areas)
    return sum(accumulate(surviving, mul))


def seconds_to_simulate(
    scenario: Scenario, programmes: Sequence[Programme], *, mesa: bool = False
) -> float:
    areas = max(areas_entered(scenario, route) for route in scenario.all_routes)
    per_fish = _PER_FISH_IN_MESA if mesa else _PER_FISH + _PER_FISH_AND_AREA * areas
    per_fish += _PER_FISH_HELD * any(area.holding for area in scenario.areas)
    per_fish += _PER_FISH_WITH_HISTORIES * need_histories(scenario, programmes)
    plans = [plan for _, plan in scenario.taggers]
    run = scenario.run_size
    transmitters = sum(min(plan._most_tags(run), run) * plan.acoustic_share for plan in plans)
    return scenario.seasons * (
        _PER_SEASON
        + per_fish * scenario.run_size
        + _PER_SITE * sum(site.count for site in scenario.sites)
        + _PER_SIMULATED_PASSAGE * transmitters * sum(bool(x.width_m) for x in scenario.receivers)
    )


def seconds_to_score(scenario: Scenario, programmes: Sequence[Programme]) -> float:
    seconds = (each.ask("scoring", "seconds", scenario, default=0.0) for each in programmes)
    return scenario.seasons * float(sum(seconds))


def seconds_per_replicate(
    scenario: Scenario, programmes: Sequence[Programme], *, mesa: bool = False
) -> float:
    simulating = seconds_to_simulate(scenario, programmes, mesa=mesa)
    return simulating + seconds_to_score(scenario, programmes)
