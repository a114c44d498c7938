"""Spell a study out as conditions: each combination of its factors, in each world."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.experiments.study.costs import itemised
from abm.experiments.study.keys import Factor, Study
from abm.experiments.study.loading import as_overrides
from abm.experiments.study.worlds import AS_WRITTEN, World
from abm.scenario import Scenario

_MOST_IN_A_LABEL = 4  # of a sample's factors


@dataclass(frozen=True)
class Condition:
    label: str
    world: str
    design: int  # the number of its combination of factors
    levels: tuple[str, ...]  # by factor
    costs: tuple[float, ...]  # by item
    toml: str  # its whole scenario, so that neither a worker nor a replay needs any other file


def combinations_in(study: Study) -> int:
    return study.samples or math.prod(len(factor.levels) for factor in study.factors)


def _sampled(factor: Factor, share: float) -> Any:
    if factor.levels:
        return factor.levels[int(share * len(factor.levels))]
    low, high = factor.low or 0.0, factor.high or 0.0
    if factor.scale == "whole":
        return int(low) + int(share * (high - low + 1))
    return low * (high / low) ** share if factor.scale == "log" else low + share * (high - low)


def combinations(study: Study) -> list[tuple[Any, ...]]:
    if not study.samples:
        return list(product(*(factor.levels for factor in study.factors)))
    from scipy.stats import qmc

    sampler = qmc.Sobol if study.sampling == "sobol" else qmc.LatinHypercube
    cube = sampler(len(study.factors), seed=np.random.default_rng(study.seed)).random(study.samples)
    return [tuple(map(_sampled, study.factors, row)) for row in cube.tolist()]


def _scenario(study: Study, world: World, values: tuple[Any, ...]) -> Scenario:
    chosen: dict[str, Any] = {}
    for factor, level in zip(study.factors, values, strict=True):
        chosen |= factor.changes(level)
    for key in chosen:
        if clashes := [other for other in world.set if f"{other}.".startswith(f"{key}.")]:
            raise InputError(f"{clashes[0]}: a factor would undo this. Set it in one place only.")
    return study.scenario.changed(as_overrides({**world.set, **chosen}))


def conditions_of(study: Study, ready: Callable[[Scenario, str], Scenario]) -> list[Condition]:
    """Return the conditions, or raise InputError for each distinct thing that is wrong in any.

    `ready` prepares each scenario for the estimators that the study asks for in its world.
    """
    worlds = study.all_worlds or [World(name=AS_WRITTEN)]
    found, problems = [], dict[str, str]()
    for (design, values), world in product(enumerate(combinations(study)), worlds):
        levels = tuple(str(value) for value in values)
        form = ".3g" if study.samples else ""
        parts = [
            f"{factor.label} = {format(value, form) if isinstance(value, float) else value}"
            for factor, value in zip(study.factors, values, strict=True)
        ]
        parts = [f"sample {design + 1}", *parts[:_MOST_IN_A_LABEL]] if study.samples else parts
        label = ", ".join([*parts, world.name] if len(worlds) > 1 or not parts else parts)
        try:
            scenario = ready(_scenario(study, world, values), world.name)
            costs = itemised(study.costs, scenario)
        except InputError as error:
            for line in str(error).splitlines():
                problems.setdefault(line.removeprefix(f"{study.scenario.name}: "), label)
            if len(problems) >= 20:
                break
        else:
            found.append(Condition(label, world.name, design, levels, costs, scenario.to_toml()))
    if problems:
        raise InputError("\n".join(f"{line} (In: {label}.)" for line, label in problems.items()))
    return found
