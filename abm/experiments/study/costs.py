"""Price a design."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from abm.engines.tallies import by_week
from abm.errors import InputError, suggest
from abm.scenario import Fleet, Scenario, Tagging
from abm.scenario.base import Name, Number, Section
from abm.scenario.expected import expected_catch
from abm.scenario.operation import share_worked, shifts_worked
from abm.scenario.overrides import editable


def _tags(scenario: Scenario) -> list[tuple[Tagging, float]]:
    """Return each plan's tags: its quota or, if it has none, those that it can expect to use."""
    if all(plan.quota is not None for _, plan in scenario.taggers):
        return [(plan, plan.quota or 0) for _, plan in scenario.taggers]
    catch, found = expected_catch(scenario), []
    for crew, plan in scenario.taggers:
        seen = scenario.observed_share(crew) if isinstance(crew, Fleet) else 1
        daily = catch[scenario.catchers.index(crew)] * seen / plan.every
        daily = np.minimum(daily, math.inf if plan.daily_quota is None else plan.daily_quota)
        weekly = by_week(scenario, daily)
        weekly = np.minimum(weekly, math.inf if plan.weekly_quota is None else plan.weekly_quota)
        found.append((plan, round(weekly.sum()) if plan.quota is None else plan.quota))
    return found


def _transmitters(scenario: Scenario) -> int:
    return sum(math.floor(n * plan.acoustic_share + 0.5 + 1e-9) for plan, n in _tags(scenario))


def _shifts(scenario: Scenario) -> int:
    return sum(shifts_worked(scenario, station) for station in scenario.all_stations)


def _hours(scenario: Scenario) -> float:
    return 24 * sum(share_worked(scenario, station).sum() for station in scenario.all_stations)


def _sites(scenario: Scenario) -> int:
    return sum(site.count for site in scenario.sites)


# How many of each unit a season has. They are counted as planned, since tags are bought before
# anyone knows how many will be used. A new unit is one more line.
UNITS: dict[str, Callable[[Scenario], float]] = {
    "programme": lambda scenario: 1 / scenario.seasons,
    "season": lambda _: 1,
    "tag": lambda scenario: sum(count for _, count in _tags(scenario)),
    "transmitter": _transmitters,
    "line": lambda scenario: len(scenario.receivers),
    "receiver": lambda scenario: sum(len(line.all_units) for line in scenario.receivers),
    "station": lambda scenario: len(scenario.all_stations),
    "station day": _shifts,
    "station hour": _hours,
    "site": _sites,
    "pass": lambda scenario: _sites(scenario) * (scenario.survey.passes if scenario.survey else 0),
    "wire tag": lambda scenario: sum(each.run_size for each in scenario.stocks if each.tag_code),
}


def _unit(name: str) -> str:
    if name not in UNITS:
        raise ValueError(f"there is no unit '{name}'. {suggest(name, UNITS)}")
    return name


class Cost(Section):
    """A unit cost. All units but "programme" are counted anew in each season."""

    name: Name
    price: Annotated[Number, Field(ge=0, le=1e12)]
    """The price of one unit."""
    per: Annotated[str, AfterValidator(_unit)]
    """The unit."""
    times: Name | None = None
    """A dotted key of the scenario, whose value multiplies the cost."""


def _multiplier(scenario: Scenario, cost: Cost) -> float:
    node: Any = editable(scenario) if cost.times else 1.0
    rest = cost.times or ""
    while rest and isinstance(node, list | dict):
        if isinstance(node, list):
            node = {
                str(item.get("name", n) if isinstance(item, dict) else n): item
                for n, item in enumerate(node, 1)
            }
        if not (names := [name for name in node if f"{rest}.".startswith(f"{name}.")]):
            name = rest.partition(".")[0]
            raise InputError(
                f"costs.{cost.name}.times: there is no '{name}'. {suggest(name, node)}"
            )
        name = max(names, key=len)
        node, rest = node[name], rest[len(name) + 1 :]
    if rest or not isinstance(node, int | float):
        raise InputError(f"costs.{cost.name}.times: '{cost.times}' is not a number. Name one.")
    return node


def itemised(costs: Sequence[Cost], scenario: Scenario) -> tuple[float, ...]:
    """Return what each item costs over the whole programme."""
    return tuple(
        round(c.price * UNITS[c.per](scenario) * scenario.seasons * _multiplier(scenario, c), 6)
        for c in costs
    )
