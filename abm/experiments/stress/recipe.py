"""What a kind of study provides to be stressed."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from abm.errors import InputError, suggest
from abm.experiments.programme import Programme
from abm.experiments.study.worlds import (
    AS_WRITTEN,
    HOLDING,
    Assumption,
    Remedy,
    Stress,
    World,
    in_turn,
)
from abm.scenario import Scenario

Changes = dict[str, Any]


class DoesNotApply(NamedTuple):
    """An assumption that this scenario gives no way to break. The report says why."""

    name: str
    reason: str


def _possible(remedies: Iterable[Remedy]) -> tuple[Remedy, ...]:
    return tuple(each for each in remedies if each.changes or each.estimator)


class Recipe(NamedTuple):
    """The assumptions of a kind of study, for one scenario.

    Attributes:
        estimators: The first is ranked, and the rest are shown beside it.
        holding: What else must change for every assumption to hold, besides each one's `holds`.
            Name single keys, since whatever is not named stays as the user wrote it.
        remedies: Those for the scenario as written, such as more tags.
        caution: A sentence for the head of the report.
        refusal: Why its own estimators have nothing to be scored on, if so.
        slow_estimators: Those to score only as remedies, and where all assumptions hold.
    """

    estimators: list[str]
    holding: Changes
    assumptions: Sequence[Assumption | DoesNotApply]
    remedies: Sequence[Remedy] = ()
    caution: str = ""
    refusal: str = ""
    slow_estimators: Sequence[str] = ()

    def stress(self) -> Stress:
        tried = tuple(each for each in self.assumptions if isinstance(each, Assumption))
        return Stress(
            estimator=self.estimators[0],
            holding=in_turn(*(each.holds or {} for each in tried), self.holding),
            assumptions=tried,
            remedies=_possible(self.remedies),
            does_not_apply=dict(a for a in self.assumptions if isinstance(a, DoesNotApply)),
            caution=self.caution,
            slow_estimators=tuple(self.slow_estimators),
        )


def broken(
    name: str,
    scale: str,
    levels: Sequence[float],
    change: Callable[[Any], Changes],
    *,
    holds_at: float = 0.0,
    holds: Changes | None = None,
    given: Changes | None = None,
    remedies: Iterable[Remedy] = (),
) -> Assumption:
    """Return an assumption, named for its breach, as in "tag shedding".

    Args:
        scale: What the levels measure. The middle level is the plausible one.
        change: The changes to the scenario that break it to a level.
        holds: The changes that make it hold. If absent, `change(holds_at)`.
        given: What it needs in order to act, which the world where all assumptions hold lacks.
        remedies: Each is tried at the plausible level. Those that the scenario cannot take, or
            already has, are left out.
    """
    return Assumption(
        name=name,
        scale=scale,
        holds_at=holds_at,
        levels=tuple(levels),
        changes=tuple(map(change, levels)),
        holds=change(holds_at) if holds is None else holds,
        given=given or {},
        remedies=_possible(remedies),
    )


def remedy(name: str, changes: Changes | None = None, *, estimator: str | None = None) -> Remedy:
    """Return a remedy, named for what is done, as in "adding two passes".

    One that finds nothing to change in a scenario is left out of its recipe.
    """
    if not (changes or estimator):
        return Remedy.model_construct(name=name)
    return Remedy(name=name, changes=changes or {}, estimator=estimator)


def setting(*keys: str) -> Callable[[Any], Changes]:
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
    known = {
        HOLDING: stress.holding,
        **{each.name: stress.levels_of(each)[each.plausible].set for each in stress.assumptions},
        stress.together.name: stress.together.set,
        AS_WRITTEN: {},
    }
    names = list(known) if list(names) == ["all"] else names
    problems = [
        f"stress_worlds: '{name}' does not apply, since {stress.does_not_apply[name]}. Remove it."
        if name in stress.does_not_apply
        else f"stress_worlds: there is no '{name}'. {suggest(name, known)}"
        for name in names
        if name not in known
    ]
    if problems:
        raise InputError("\n".join(problems))
    return [World(name=name, set=known[name]) for name in names]
