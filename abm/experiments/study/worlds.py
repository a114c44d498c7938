"""Worlds, and the keys of the stress test that makes its own."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from abm.scenario.base import Name, Number, Section, added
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
    """Its changes to the scenario, like { fish.catchability.cv = 0.5 }."""


def in_turn(*changes: Mapping[str, Any]) -> dict[str, Any]:
    """Merge changes. They apply in order, so the latest value of a key must also come last."""
    merged: dict[str, Any] = {}
    for key, value in (pair for each in changes for pair in each.items()):
        merged.pop(key, None)
        merged[key] = value
    return merged


class Remedy(Section):
    """Something that a crew could do: use another estimator, change the design, or both."""

    name: Name
    """What is done, such as "adding two passes"."""
    estimator: Name | None = None
    """It stands in for any estimator that aims at the same truth."""
    changes: Changes = added({})
    """Its changes to the scenario."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.estimator or self.changes):
            raise ValueError("a remedy needs an `estimator`, `changes`, or both.")
        return self

    def world(self, without: str) -> str:
        return f"{without}, {self.name}" if self.changes else without


class Pair(NamedTuple):
    """The names of two worlds that differ only in one assumption."""

    broken: str
    baseline: str


class Assumption(Section):
    """An assumption, and three or so ways of breaking it, from the mildest."""

    name: Name
    scale: Name
    """What its levels measure."""
    holds_at: Number = 0.0
    """The level at which it holds."""
    levels: Annotated[tuple[Number, ...], Field(min_length=1)]
    """How far it is broken, from the mildest. The middle level is the plausible one."""
    changes: tuple[Changes, ...]
    """For each level, what to change in the world where all assumptions hold."""
    remedy: str = ""
    """A note, which the report shows as untested."""
    given: Changes = added({})
    """What that world needs for it to act. It is then compared with a world that has this too."""
    holds: Changes | None = None
    """What makes it hold in the scenario as written. With this key, it is broken there too."""
    remedies: tuple[Remedy, ...] = added(())
    """Those to try at the plausible level."""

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

    @property
    def alone(self) -> Pair:
        """At the plausible level, with every other assumption holding."""
        baseline = f"{self.name}: not broken" if self.given else HOLDING
        return Pair(self.world(self.plausible), baseline)

    @property
    def as_written(self) -> Pair | None:
        """At the plausible level, with everything else as the scenario has it."""
        if self.holds is None:
            return None
        baseline = f"{self.name}: not broken, {AS_WRITTEN}" if self.holds else AS_WRITTEN
        return Pair(f"{self.alone.broken}, {AS_WRITTEN}", baseline)


def _remedied(world: World, remedies: tuple[Remedy, ...]) -> Iterator[World]:
    for remedy in remedies:
        if remedy.changes:
            yield World(name=remedy.world(world.name), set=in_turn(world.set, remedy.changes))


class Stress(Section):
    """Break assumptions one at a time. `steelhead stress` writes this section for itself."""

    estimator: Name
    """The one by whose harm the assumptions are ranked."""
    question: str | None = None
    """For an estimator that answers several. If absent, the first."""
    holding: Changes = Field(default_factory=dict)
    """The changes that make every assumption hold."""
    assumptions: Annotated[tuple[Assumption, ...], Field(min_length=1)]
    """Those to break."""
    bias_tolerance: Fraction = 0.1
    """The most relative bias that a broken assumption may add (assumed)."""
    coverage_tolerance: Fraction = 0.05
    """The most coverage that it may take away (assumed)."""
    remedies: tuple[Remedy, ...] = added(())
    """Those to try on the scenario as written, with nothing further broken."""
    does_not_apply: dict[str, str] = added({})
    """Assumptions that cannot be broken in this scenario, each with the reason."""
    caution: str = added("")
    """A sentence for the head of the report."""
    slow_estimators: tuple[Name, ...] = added(())
    """Unless ranked, these are scored only as remedies, and where all assumptions hold."""

    def scored_in(self, world: str, estimators: Iterable[str]) -> tuple[str, ...]:
        """Return those of the estimators that a world needs."""
        trials = [(AS_WRITTEN, self.remedies)]
        for each in self.assumptions:
            trials += [
                (pair.broken, each.remedies) for pair in (each.alone, each.as_written) if pair
            ]
        needed = {
            remedy.estimator
            for broken, remedies in trials
            for remedy in remedies
            if world in (HOLDING, broken, remedy.world(broken))
        } | {self.estimator}
        return tuple(n for n in estimators if n in needed or n not in self.slow_estimators)

    @property
    def other_estimators(self) -> list[str]:
        """Those that its remedies use."""
        every = [*self.remedies, *(r for each in self.assumptions for r in each.remedies)]
        return list(dict.fromkeys(each.estimator for each in every if each.estimator))

    def _from_holding(self, name: str, *changes: dict[str, Any]) -> World:
        return World(name=name, set=in_turn(self.holding, *changes))

    def levels_of(self, each: Assumption) -> list[World]:
        return [
            self._from_holding(each.world(index), each.given, changes)
            for index, changes in enumerate(each.changes)
        ]

    def further_worlds(self, each: Assumption) -> Iterator[World]:
        """Yield an assumption's own baselines, its breach as written, and its remedies."""
        if each.given:
            yield self._from_holding(each.alone.baseline, each.given)
        yield from _remedied(self.levels_of(each)[each.plausible], each.remedies)
        if pair := each.as_written:
            if each.holds:
                yield World(name=pair.baseline, set=each.holds)
            changes = in_turn(each.holds or {}, each.changes[each.plausible])
            yield (broken := World(name=pair.broken, set=changes))
            yield from _remedied(broken, each.remedies)

    @property
    def together(self) -> World:
        breaches = [each.changes[each.plausible] for each in self.assumptions]
        return self._from_holding(TOGETHER, *(each.given for each in self.assumptions), *breaches)

    @property
    def worlds(self) -> list[World]:
        written = World(name=AS_WRITTEN)
        return [
            self._from_holding(HOLDING),
            *(world for each in self.assumptions for world in self.levels_of(each)),
            self.together,
            written,
            *(world for each in self.assumptions for world in self.further_worlds(each)),
            *_remedied(written, self.remedies),
        ]
