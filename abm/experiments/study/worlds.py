"""Worlds, and the keys of the stress test that makes its own."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from abm.scenario.base import Name, Number, Section
from abm.scenario.overrides import editable

HOLDING, TOGETHER, AS_WRITTEN = "all assumptions hold", "all together", "as written"


def _leaves(key: str, value: Any) -> dict[str, Any]:
    if not (isinstance(value, Mapping) and value):
        return {key: value}
    return {k: v for name, item in value.items() for k, v in _leaves(f"{key}.{name}", item).items()}


def _dotted(changes: dict[str, Any]) -> dict[str, Any]:
    """TOML reads a.b = 1 as a table, which must change b alone. A quoted "a.b" is set whole."""
    flat: dict[str, Any] = {}
    for key, value in editable(changes).items():
        flat |= {key: value} if "." in key else _leaves(key, value)
    return {key: "none" if value is None else value for key, value in flat.items()}


Changes = Annotated[dict[str, Any], AfterValidator(_dotted)]
Fraction = Annotated[Number, Field(gt=0, lt=1)]


class World(Section):
    """A state of nature. Every combination of the factors is run in every world."""

    name: Name
    set: Changes = Field(default_factory=dict)


class Assumption(Section):
    """An assumption, and three or so ways of breaking it, from the mildest."""

    name: Name
    scale: Name
    """What its levels measure."""
    holds_at: Number = 0.0
    levels: Annotated[tuple[Number, ...], Field(min_length=1)]
    changes: tuple[Changes, ...]
    """For each level, what to change in the world where all assumptions hold."""
    remedy: str = ""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.changes) != len(self.levels):
            raise ValueError("give one table of `changes` for each of its `levels`.")
        return self

    @property
    def plausible(self) -> int:
        """The index of the middle level, at which assumptions are ranked and combined."""
        return (len(self.levels) - 1) // 2

    def world(self, index: int) -> str:
        return f"{self.name}: {self.levels[index]:g}"


class Stress(Section):
    """Break assumptions one at a time. `steelhead stress` writes this section for itself."""

    estimator: Name
    question: str | None = None
    """For an estimator that answers several. If absent, the first."""
    holding: Changes = Field(default_factory=dict)
    """The changes that make every assumption hold."""
    assumptions: Annotated[tuple[Assumption, ...], Field(min_length=1)]
    bias_tolerance: Fraction = 0.1
    """The most relative bias that a broken assumption may add (assumed)."""
    coverage_tolerance: Fraction = 0.05
    """The most coverage that it may take away (assumed)."""

    def _world(self, name: str, *breaches: dict[str, Any]) -> World:
        changes = dict(self.holding)
        for key, value in (pair for breach in breaches for pair in breach.items()):
            changes.pop(key, None)  # changes apply in order, so the latest must also come last
            changes[key] = value
        return World(name=name, set=changes)

    @property
    def worlds(self) -> list[World]:
        singly = [
            self._world(each.world(index), changes)
            for each in self.assumptions
            for index, changes in enumerate(each.changes)
        ]
        together = self._world(TOGETHER, *(a.changes[a.plausible] for a in self.assumptions))
        return [self._world(HOLDING), *singly, together, World(name=AS_WRITTEN)]
