"""Fit a recipe to one scenario, leaving out the worlds that it cannot be or already is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from abm.errors import InputError
from abm.experiments.programme import Programme, prepared
from abm.experiments.stress.recipe import Recipe
from abm.experiments.study.loading import as_overrides
from abm.experiments.study.worlds import Assumption, Remedy, Stress, in_turn
from abm.scenario import Scenario


@dataclass(frozen=True)
class _Fitting:
    scenario: Scenario
    programmes: Sequence[Programme]
    estimators: Sequence[str]
    made: dict[str, dict[str, Any]] = field(default_factory=dict)

    def world(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the keys of the changed scenario, or raise InputError if there can be none."""
        if (key := repr((changes, self.estimators))) not in self.made:
            changed = self.scenario.changed(as_overrides(changes))
            self.made[key] = prepared(changed, self.programmes, self.estimators).model_dump()
        return self.made[key]

    def objection(self, *worlds: dict[str, Any]) -> str:
        try:
            for changes in worlds:
                self.world(changes)
        except InputError as error:
            return str(error).splitlines()[0].removeprefix(f"{self.scenario.name}: ")
        return ""

    def scoring(self, estimator: str | None) -> "_Fitting":
        return replace(self, estimators=[*self.estimators, estimator]) if estimator else self

    def usable(self, remedies: Iterable[Remedy], *worlds: dict[str, Any]) -> tuple[Remedy, ...]:
        def is_usable(remedy: Remedy) -> bool:
            remedied = [in_turn(changes, remedy.changes) for changes in worlds]
            if remedy.estimator not in (None, *self.estimators) or self.objection(*remedied):
                return False
            pairs = zip(worlds, remedied, strict=True)
            return bool(remedy.estimator) or any(self.world(a) != self.world(b) for a, b in pairs)

        return tuple(filter(is_usable, remedies))

    def assumption(self, each: Assumption, stress: Stress) -> Assumption:
        worlds = [stress.levels_of(each)[each.plausible].set]
        written = in_turn(each.holds or {}, each.changes[each.plausible])
        holds = None if each.holds is None or self.objection(each.holds, written) else each.holds
        worlds += [] if holds is None else [written]
        if holds and self.world(holds) == self.world({}):
            holds = {}
        remedies = self.usable(each.remedies, *worlds)
        return each.model_copy(update={"holds": holds, "remedies": remedies})


def suited(
    recipe: Recipe, scenario: Scenario, programmes: Sequence[Programme], estimator: str | None
) -> Stress:
    """Return the stress test of a scenario, or raise InputError if it has nothing to score."""
    if recipe.refusal and estimator in (None, *recipe.estimators):
        raise InputError(f"there is nothing that can be scored: {recipe.refusal}")
    stress, fitting = recipe.stress(), _Fitting(scenario, programmes, recipe.estimators)
    fitting.world(stress.holding)
    # Every world must suit every estimator. One of the user's own is not known, and is passed by.
    for name in (estimator, *stress.other_estimators):
        if not fitting.scoring(name).objection({}):
            fitting = fitting.scoring(name)

    kept, left_out = list[Assumption](), dict(stress.does_not_apply)
    for each in stress.assumptions:
        so_far = stress.model_copy(update={"assumptions": (*kept, each)})
        worlds = [*stress.levels_of(each), so_far.together]
        if objection := fitting.objection(*(world.set for world in worlds)):
            problem = objection.partition(". ")[0].rstrip(".")
            left_out[each.name] = f"it cannot be simulated with these settings ({problem})"
        else:
            kept.append(fitting.assumption(each, stress))
    if not kept:
        reasons = "; ".join(f"{name}, since {reason}" for name, reason in left_out.items())
        raise InputError(f"none of its assumptions can be broken: {reasons}.")

    general = fitting.usable(stress.remedies, {})
    update = {"assumptions": tuple(kept), "remedies": general, "does_not_apply": left_out}
    return stress.model_copy(update=update)
