"""Stress tests: from a world where an estimator's assumptions hold, break each in turn.

A kind of scenario is a module whose `recipe` returns None for scenarios of other kinds. To add
one, write the module and enter it in `KINDS`. Every level at which an assumption is broken is
assumed, unless its line says otherwise.
"""

from collections.abc import Sequence

from abm.errors import InputError, suggest
from abm.scenario import Scenario
from abm.studies.plan.study import AS_WRITTEN, HOLDING, TOGETHER, World
from abm.studies.stress import block, cohort, recapture, sites, telemetry, tyee
from abm.studies.stress.recipe import Recipe

KINDS = (sites, cohort, recapture, telemetry, tyee, block)


def recipe_for(scenario: Scenario, estimator: str | None = None) -> Recipe:
    """Return the first recipe that suits the scenario, and that lists the estimator if any does."""
    recipes = [recipe for kind in KINDS if (recipe := kind.recipe(scenario))]
    if not recipes:
        raise InputError(
            "there is nothing to stress: no fishing, tagging or survey. Add a fleet, headed "
            "[[fleets]]."
        )
    return next((recipe for recipe in recipes if estimator in recipe.estimators), recipes[0])


def stress_worlds(scenario: Scenario, names: Sequence[str], estimator: str | None) -> list[World]:
    """Return worlds by the name of the assumption that each breaks, at its plausible level."""
    if not names:
        return []
    stress = recipe_for(scenario, estimator).stress()
    worlds = {world.name: world for world in stress.worlds}
    known = {each.name: worlds[each.world(each.plausible)] for each in stress.assumptions}
    known = {HOLDING: worlds[HOLDING], **known, **{n: worlds[n] for n in (TOGETHER, AS_WRITTEN)}}
    names = list(known) if list(names) == ["all"] else names
    if problems := [f"'{name}'. {suggest(name, known)}" for name in names if name not in known]:
        raise InputError("\n".join(f"stress_worlds: there is no {line}" for line in problems))
    return [World(name=name, set=known[name].set) for name in names]
