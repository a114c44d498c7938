"""Price a design."""

import math
from collections.abc import Sequence
from typing import Any

from abm.errors import InputError, suggest
from abm.experiments.study.keys import Cost
from abm.scenario import Scenario
from abm.scenario.overrides import editable


def _units_in_a_season(scenario: Scenario) -> dict[str, float]:
    """Count what is planned, since tags are bought before anyone knows how many will be used."""
    plans = [fleet.tagging for fleet in scenario.fleets if fleet.tagging]
    sites = sum(site.count for site in scenario.sites)
    return {
        "programme": 1 / scenario.seasons,
        "season": 1,
        "tag": scenario.tag_quota,
        "transmitter": sum(math.floor(p.quota * p.acoustic_share + 0.5 + 1e-9) for p in plans),
        "line": len(scenario.receivers),
        "receiver": sum(len(line.all_units) for line in scenario.receivers),
        "site": sites,
        "pass": sites * (scenario.survey.passes if scenario.survey else 0),
        "wire tag": sum(stock.run_size for stock in scenario.stocks if stock.tag_code),
    }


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
    units = _units_in_a_season(scenario)
    return tuple(
        round(cost.price * units[cost.per] * scenario.seasons * _multiplier(scenario, cost), 6)
        for cost in costs
    )
