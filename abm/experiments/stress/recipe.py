"""What a kind of study provides to be stressed."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from abm.errors import InputError, suggest
from abm.experiments.programme import Programme
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING, TOGETHER, Assumption, Stress, World
from abm.scenario import Scenario

Changes = dict[str, Any]


class Recipe(NamedTuple):
    estimators: list[str]  # the first is ranked, and the rest are shown beside it
    holding: Changes
    assumptions: list[Assumption]

    def stress(self, **keys: Any) -> Stress:
        own = {"estimator": self.estimators[0], "holding": self.holding}
        return Stress.model_validate(own | {"assumptions": self.assumptions} | keys)


def broken(
    name: str,
    scale: str,
    levels: Sequence[float],
    change: Callable[[Any], Changes],
    *,
    holds_at: float = 0.0,
    remedy: str = "",
) -> Assumption:
    return Assumption(
        name=name,
        scale=scale,
        holds_at=holds_at,
        levels=tuple(levels),
        changes=tuple(map(change, levels)),
        remedy=remedy,
    )


def setting(*keys: str) -> Callable[[float], Changes]:
    return lambda level: dict.fromkeys(keys, level)


def of_each(section: str, items: Iterable[Any], key: str) -> list[str]:
    return [f"{section}.{item.name}.{key}" for item in items]


def recipe_for(
    scenario: Scenario, programmes: Sequence[Programme], estimator: str | None = None
) -> Recipe:
    """Return the first recipe that suits the scenario, and that lists the estimator if any does."""
    recipes = [r for each in programmes[::-1] if (r := each.ask("stress", "recipe", scenario))]
    if not recipes:
        raise InputError(
            "there is nothing to stress: no fishing, tagging or survey. Add a fleet, headed "
            "[[fleets]]."
        )
    return next((recipe for recipe in recipes if estimator in recipe.estimators), recipes[0])


def stress_worlds(
    scenario: Scenario, programmes: Sequence[Programme], names: Sequence[str], estimator: str | None
) -> list[World]:
    """Return worlds by the name of the assumption that each breaks, at its plausible level."""
    if not names:
        return []
    stress = recipe_for(scenario, programmes, estimator).stress()
    worlds = {world.name: world for world in stress.worlds}
    known = {each.name: worlds[each.world(each.plausible)] for each in stress.assumptions}
    known = {HOLDING: worlds[HOLDING], **known, **{n: worlds[n] for n in (TOGETHER, AS_WRITTEN)}}
    names = list(known) if list(names) == ["all"] else names
    if problems := [f"'{name}'. {suggest(name, known)}" for name in names if name not in known]:
        raise InputError("\n".join(f"stress_worlds: there is no {line}" for line in problems))
    return [World(name=name, set=known[name].set) for name in names]
