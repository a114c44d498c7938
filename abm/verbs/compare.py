"""Set the block model beside individual fish, and split the gap between them into its causes."""

import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from abm.engines.behaviour import check_behaviour
from abm.engines.block import BlockEngine
from abm.engines.compiled import CompiledEngine
from abm.engines.tallies import FATES_IN_TOTAL, Arrays, by_week
from abm.errors import InputError
from abm.experiments.recording import Job, batch_size, checked_seed, numbered, record, thread_count
from abm.experiments.running.size import refuse_if_too_large
from abm.programmes import PROGRAMMES
from abm.results import Results
from abm.results.layout import VARIABLES, Variable
from abm.scenario import Scenario

MEASURES = ("catch", "fishing_deaths", "escapement")


def _not_in_blocks(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Return the changes that remove what else only individual fish have, if it is there."""

    def of_crews(key: str, off: Any = None) -> dict[str, Any]:
        crews = [crew for crew in scenario.catchers if getattr(crew, key, off) != off]
        return {f"{scenario.key_of(crew)}.{key}": off for crew in crews}

    def of_areas(key: str) -> dict[str, Any]:
        return {f"areas.{area.name}.{key}": None for area in scenario.areas if getattr(area, key)}

    carried = [scenario.key_of(crew) for crew, plan in scenario.taggers if plan.release]
    everywhere = {"migration.holding": None} if scenario.migration.holding else {}
    return {
        "size selection": of_crews("selectivity"),
        "saturation and trap shyness": of_crews("daily_capacity") | of_crews("after_capture", 1),
        "holding": of_areas("holding") | everywhere,
        "fallback": of_crews("fallback") | ({"barriers": []} if scenario.barriers else {}),
        "overshoot": of_areas("overshoot"),
        "release elsewhere": {f"{key}.tagging.release": None for key in carried}
        | ({"mark_recapture": None} if carried and scenario.mark_recapture else {}),
    }


def ladder(scenario: Scenario) -> dict[str, Scenario]:
    """Return scenarios from identical fish in blocks up to the whole, each adding one cause.

    Causes interact, so the share of each depends on this order.
    """
    instant = {f"{scenario.key_of(crew)}.delayed_share": 0 for crew in scenario.catchers}
    alike = {"distribution": "fixed"}
    switches: dict[str, dict[str, Any]] = {
        "whole-day rounding": {"movement": "block"},
        "unequal speed": {"fish.speed": alike},
        "unequal catchability": {"fish.catchability": alike},
        "condition": {"condition": {}, "fish.condition": alike, "tags.acoustic": {}, **instant},
        "catch caps": {"caps": []},
    }
    switches |= {cause: changes for cause, changes in _not_in_blocks(scenario).items() if changes}
    rungs = {}
    for cause, switch_off in reversed(switches.items()):
        rungs[cause], scenario = scenario, scenario.changed(switch_off)
    return {"identical fish in blocks": scenario, **dict(reversed(rungs.items()))}


def by_stock(arrays: Arrays | Results) -> np.ndarray:
    """Return each of `MEASURES` as (replicate, stock, measure), in a mean season."""
    fates = arrays["truth/fates"]
    values = [arrays["truth/catch_by_stock"].sum(axis=2)]
    values += [fates[..., FATES_IN_TOTAL[name]].sum(axis=-1) for name in MEASURES[1:]]
    return np.stack(values, axis=-1).mean(axis=1)


def _weekly(scenario: Scenario, arrays: Arrays) -> np.ndarray:
    return by_week(scenario, arrays["daily/catch"].sum(axis=(3, 4)).mean(axis=1).T).T


class _Engines:
    """Runs every rung on the same fish. The last rung is the scenario itself."""

    def __init__(self, scenario: Scenario, second: Scenario | None, seed: int) -> None:
        self.scenario, self.rungs = scenario, list(ladder(scenario).values())
        self.whole = CompiledEngine(scenario, seed=seed, detail="daily")
        self.lower = [
            None if rung == above else CompiledEngine(rung, seed=seed, detail="totals")
            for rung, above in zip(self.rungs[:-1], self.rungs[1:], strict=True)
        ]
        self.second = second and CompiledEngine(second, seed=seed, detail="totals")

    def run(self, replicates: range) -> Arrays:
        whole = self.whole.run(replicates)
        steps = [by_stock(whole)]
        for engine in reversed(self.lower):
            steps.insert(0, by_stock(engine.run(replicates)) if engine else steps[0])
        arrays = {path: a for path, a in whole.items() if not path.startswith("daily/")}
        arrays["comparison/steps"] = np.stack(steps, axis=1)
        arrays["comparison/weekly_catch"] = _weekly(self.scenario, whole)
        if self.second:
            second = self.second.run(replicates)
            arrays["second/individual"] = by_stock(second)
            if second["truth/fisheries_met"].size:
                arrays["second/exposed"] = second["truth/fisheries_met"][..., 1:].sum(axis=-1)
        return arrays


_VARIABLES = {
    "comparison/steps": Variable(
        ("replicate", "step", "stock", "measure"), "With this cause and those before it switched on"
    ),
    "comparison/weekly_catch": Variable(("replicate", "week"), "Captures"),
    "block/by_stock": Variable(("stock", "measure"), "The block model's result"),
    "block/weekly_catch": Variable(("week",), "The block model's captures"),
    **{
        f"block/{name}": Variable(VARIABLES[f"truth/{name}"].dimensions[2:], "The block model's")
        for name in ("catch_by_stock", "deaths_by_stock")
    },
    "second/individual": Variable(("replicate", "stock", "measure"), "With the second schedule"),
    "second/block": Variable(("stock", "measure"), "The block model, with the second schedule"),
    "second/exposed": Variable(("replicate", "season", "stock"), "Fish that meet an open fishery"),
}


def compare(
    scenario: Scenario,
    *,
    against: Scenario | None = None,
    replicates: int = 1000,
    seed: int = 1,
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Callable[[int], object] | None = None,
) -> Results:
    """Run a scenario in blocks and fish by fish.

    The results are those of `simulate`, with the groups `block` and `comparison` besides. Given
    `against`, a scenario with the same stocks and another schedule, the same fish face that too,
    and the group `second` holds the outcome.
    """
    check_behaviour(scenario, None)
    block = BlockEngine(scenario).run()
    fixed = {
        "block/by_stock": by_stock(block)[0],
        "block/weekly_catch": _weekly(scenario, block)[0],
        **{
            f"block/{n}": block[f"truth/{n}"][0].mean(axis=0)
            for n in ("catch_by_stock", "deaths_by_stock")
        },
    }
    seed = checked_seed(seed)
    about: dict[str, Any] = {"seed": seed, "engine": "compiled", "detail": "totals"}
    if against is not None:
        shapes = [([s.name for s in each.stocks], each.seasons) for each in (scenario, against)]
        if shapes[0] != shapes[1]:
            raise InputError(
                f"{against.name}: its stocks or seasons differ from those of {scenario.name}, so "
                "the same fish cannot face both. Give the two the same stocks, in the same order."
            )
        fixed["second/block"] = by_stock(BlockEngine(against).run())[0]
        about["second_scenario"] = against.to_toml()
    job = Job(
        scenario,
        partial(_Engines, scenario, against, seed),
        numbered(0, replicates, least=2),
        about,
        batch=batch_size(scenario, "daily"),
        threads=thread_count(threads),
        programmes=PROGRAMMES,
        labels={"step": list(ladder(scenario)), "measure": MEASURES},
        variables=_VARIABLES,
        fixed={path: values for path, values in fixed.items() if values.size},
    )
    refuse_if_too_large(job, in_memory=output is None, most_core_hours=math.inf)
    return record(job, output, progress)
