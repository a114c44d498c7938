"""The keys of a study."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from abm.errors import suggest
from abm.experiments.limits import MOST_CORE_HOURS
from abm.experiments.recording import MOST_REPLICATES
from abm.experiments.study.costs import Cost
from abm.experiments.study.worlds import Fraction, Stress, World
from abm.measures.cases import MEASURES
from abm.scenario import Scenario
from abm.scenario.base import Count, Name, Number, Positive, Section
from abm.scenario.overrides import editable


def _measure(name: str) -> str:
    if name not in MEASURES:
        raise ValueError(f"there is no measure '{name}'. {suggest(name, MEASURES)}")
    return name


def _plain(values: Any) -> Any:
    """Take NumPy's arrays and Python's ranges and None, as TOML would have given them."""
    values = values.tolist() if hasattr(values, "tolist") else values
    if isinstance(values, list | tuple | range):
        return ["none" if value is None else editable(value) for value in values]
    return values


Names = Annotated[tuple[Name, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
Values = Annotated[tuple[Any, ...], BeforeValidator(_plain), Field(min_length=1)]
Replicates = Annotated[Count, Field(ge=2, le=MOST_REPLICATES)]


class Factor(Section):
    """Something that varies between conditions."""

    key: Annotated[Names, Field(min_length=1)]
    """A dotted key of the scenario, or a list of keys that all take the same value."""
    name: Name | None = None
    """What the report calls it. If absent, the first key."""
    values: Values | None = None
    """The values to try."""
    options: Annotated[dict[Name, Values], Field(min_length=1)] | None = None
    """In place of `values`, for keys that move together: by name, a value for each key."""
    low: Number | None = None
    """In a sample, the low end of a range, in place of `values`."""
    high: Number | None = None
    """The high end of that range."""
    scale: Literal["linear", "log", "whole"] = "linear"
    """Whether a range is sampled evenly, evenly in its logarithm, or in whole numbers."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._at_most_one("values", "options", "low")
        self._at_most_one("values", "options", "high")
        for name, values in (self.options or {}).items():
            if len(values) != len(self.key):
                raise ValueError(f"give its option '{name}' one value for each of its keys.")
        if self.options and any(key.rpartition(".")[2] == "file" for key in self.key):
            raise ValueError("`options` cannot name files. List those in a factor's `values`.")
        if self.levels:
            given = self.values or tuple((self.options or {}).values())
            if any(given.count(value) > 1 for value in given[:1000]):
                raise ValueError("one of its `values` is given twice. Give each once.")
            if self.scale != "linear":
                raise ValueError("`scale` goes with `low` and `high`. Remove it.")
        elif self.low is None or self.high is None:
            raise ValueError("its levels are missing. Give `values`, or `low` and `high`.")
        elif self.low >= self.high:
            raise ValueError("`low` is not below `high`. Put them in order.")
        elif self.scale == "log" and self.low <= 0:
            raise ValueError('scale = "log" needs `low` above 0. Raise it.')
        elif self.scale == "whole" and (self.low % 1 or self.high % 1):
            raise ValueError('scale = "whole" needs whole numbers for `low` and `high`.')
        return self

    @property
    def label(self) -> str:
        return self.name or self.key[0]

    @property
    def levels(self) -> tuple[Any, ...]:
        """Its values, or the names of its options. A range has none."""
        return self.values or tuple(self.options or ())

    def changes(self, level: Any) -> dict[str, Any]:
        """Return what a level sets, by key."""
        if self.options:
            return dict(zip(self.key, self.options[level], strict=True))
        return dict.fromkeys(self.key, level)


class Until(Section):
    """Add replicates until a measure is known well enough, in every condition."""

    se: Positive
    """The Monte Carlo SE to reach, such as 0.01."""
    measure: Annotated[str, AfterValidator(_measure)] = "relative_bias"
    """The measure to watch, such as "coverage" or "rmse"."""
    of: Name | None = None
    """An estimator, or an output if the measure is "mean". If absent, the first estimator."""
    most_replicates: Replicates = 100_000
    """Where it stops in any case (assumed). The report says so if it does."""


class Goal(Section):
    """What a design must achieve in every world. The defaults are assumed."""

    estimator: Name
    """The one that must meet the goal, by its name in the results."""
    question: str | None = None
    """For an estimator that answers several, such as a reach. If absent, all must meet the goal."""
    within: Positive = 0.25
    """How near the truth an estimate must be, as a share of the truth."""
    chance: Fraction = 0.9
    """How often it must be that near."""
    confirm_replicates: Replicates = 1000
    """The replicates, on a fresh seed, with which the chosen design is checked."""
    most_replicates: Replicates | None = None
    """Where a design in doubt stops. If absent, 64 times `replicates`, up to 4,000."""
    currency: str = "$"
    """What the report writes before a cost."""


class Questions(Section):
    """All of a study but its scenario."""

    name: Name
    description: str = ""
    """A line for the head of the report."""
    replicates: Replicates = 1000
    """The replicates of each condition. With `until` or a `goal`, the number to start from."""
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 1
    """The same seed gives the same fish. All conditions share it."""
    factors: tuple[Factor, ...] = ()
    sampling: Literal["grid", "sobol", "latin-hypercube"] = "grid"
    """Whether every combination of the factors is run, or a sample of them."""
    samples: Annotated[Count, Field(ge=2)] | None = None
    """How many combinations of the factors a sample has."""
    worlds: tuple[World, ...] = ()
    stress_worlds: Names = ()
    """Worlds of `steelhead stress` to add: assumptions by name, each broken alone at its plausible
    level; "as written"; or "all".
    """
    estimators: Names | None = None
    """The estimators to keep. If absent, the goal's, or else all that suit the scenario."""
    outputs: Names = ()
    """Paths of a run's results to keep, such as "truth/catch", besides the totals."""
    null_values: dict[str, Number] = Field(default_factory=dict)
    """By estimator, the value that power is measured against: 0, or 1 for `treatment_effect`."""
    until: Until | None = None
    goal: Goal | None = None
    costs: tuple[Cost, ...] = ()
    """The prices by which a `goal` ranks designs."""
    stress: Stress | None = None
    most_core_hours: Positive = MOST_CORE_HOURS
    """A study that is expected to take longer is refused (assumed)."""

    def _problems(self) -> list[str]:
        lists = {
            "factors": [factor.label for factor in self.factors],
            "factors.key": [key for factor in self.factors for key in factor.key],
            "worlds": [world.name for world in self.all_worlds],
        }
        found = [
            f"{key}: '{name}' is used {count} times. Use it once."
            for key, names in lists.items()
            for name, count in Counter(names).items()
            if count > 1
        ]
        if self.sampling == "grid":
            found += [
                f'factors.{factor.label}: a grid needs `values`. Give them, or sampling = "sobol".'
                for factor in self.factors
                if not factor.levels
            ]
            if self.samples:
                found.append('samples: a grid has none. Remove this, or set sampling = "sobol".')
        elif not (self.samples and self.factors):
            found.append("samples: a sample needs `samples` and `factors`. Give both.")
        elif self.sampling == "sobol" and self.samples.bit_count() != 1:
            above = 2 ** self.samples.bit_length()
            found.append(f"samples: Sobol needs a power of 2. Use {above // 2} or {above}.")
        if self.goal and not self.costs:
            found.append("costs: a `goal` needs them to rank designs. Add one, headed [[costs]].")
        if self.stress and (self.factors or self.worlds or self.stress_worlds or self.goal):
            found.append("stress: it makes its own worlds. Remove factors, worlds and the goal.")
        if self.until and self.until.most_replicates < self.replicates:
            found.append("until.most_replicates: this is below `replicates`. Raise it.")
        return found

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if found := self._problems():
            raise ValueError("\n".join(found))
        return self

    @property
    def all_worlds(self) -> list[World]:
        return self.stress.worlds if self.stress else list(self.worlds)

    def null_of(self, estimator: str) -> float:
        return self.null_values.get(estimator, float(estimator == "treatment_effect"))


class Study(Questions):
    """A base scenario, and the conditions in which to run it. `load_study` makes one."""

    scenario: Scenario

    def to_toml(self) -> str:
        """Return the study with its defaults and its scenario written out."""
        return tomli_w.dumps(editable(self))
