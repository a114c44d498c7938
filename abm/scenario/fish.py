"""How fish differ from one another, and what poor condition does to them."""

import math
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, field_validator, model_validator

from abm.errors import suggest
from abm.scenario.base import Amount, Number, Positive, Section, Share, added
from abm.scenario.distributions import DISTRIBUTIONS, Floats

Correlation = Annotated[Number, Field(gt=-1, lt=1)]
Spread = Annotated[Number, Field(ge=0, le=10)]

TRAITS = ("arrival", "speed", "catchability", "condition", "length", "sex")


class Trait(Section):
    """A multiplier with mean 1, drawn once for each fish."""

    distribution: str = "gamma"
    """"fixed", "gamma", "lognormal", or "mixture" for two groups of fish."""
    cv: Spread | None = None
    """Coefficient of variation among fish. At 0 they are all alike."""
    share: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Mixture only: the share of fish in the high group. Half if absent."""
    ratio: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """Mixture only, in place of `cv`: the high group's value over the low group's."""

    @field_validator("distribution")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in DISTRIBUTIONS:
            raise ValueError(f"there is no distribution '{name}'. {suggest(name, DISTRIBUTIONS)}")
        return name

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.distribution != "mixture" and (self.share, self.ratio) != (None, None):
            raise ValueError('`share` and `ratio` need distribution = "mixture". Remove them.')
        if self.distribution == "fixed":
            if self.cv:
                raise ValueError("a fixed trait does not vary. Set `cv` to 0, or remove it.")
        elif not self._at_most_one("cv", "ratio"):
            raise ValueError("its spread is missing. Add `cv`, such as cv = 0.3.")
        widest = math.sqrt((1 - self.high_share) / self.high_share)
        if self.distribution == "mixture" and (self.cv or 0) > widest:
            raise ValueError(
                f"with this `share`, `cv` can be at most {widest:.3g}. Lower one or the other."
            )
        return self

    @property
    def high_share(self) -> float:
        return self.share or 0.5

    @property
    def varies(self) -> bool:
        return (self.cv or 0) > 1e-6 or (self.ratio or 1) > 1

    @property
    def jump_score(self) -> float:
        """The normal score at which the quantile function may jump."""
        return -NormalDist().inv_cdf(self.high_share)

    def quantile(self, score: Floats) -> Floats:
        """Return the trait of fish with these standard normal scores."""
        return DISTRIBUTIONS[self.distribution if self.varies else "fixed"](self, score)


ALIKE = Trait(distribution="fixed")


class Length(Trait):
    """The lengths of the fish."""

    distribution: str = "lognormal"
    """"fixed", "gamma", "lognormal", or "mixture" for two groups of fish, such as ages."""
    mean_mm: Positive
    """The mean length, in stocks that give none of their own."""


class Correlations(Section):
    """Correlations between the normal scores of a fish's traits. High is late, or female."""

    arrival_speed: Correlation = 0.0
    """Between time of arrival and speed."""
    arrival_catchability: Correlation = 0.0
    """Between time of arrival and catchability."""
    arrival_condition: Correlation = 0.0
    """Between time of arrival and condition."""
    speed_catchability: Correlation = 0.0
    """Between speed and catchability."""
    speed_condition: Correlation = 0.0
    """Between speed and condition."""
    catchability_condition: Correlation = 0.0
    """Between catchability and condition."""
    arrival_length: Correlation = added(0.0)
    """Between time of arrival and length."""
    speed_length: Correlation = added(0.0)
    """Between speed and length."""
    catchability_length: Correlation = added(0.0)
    """Between catchability and length."""
    condition_length: Correlation = added(0.0)
    """Between condition and length."""
    arrival_sex: Correlation = added(0.0)
    """Between time of arrival and being female."""
    speed_sex: Correlation = added(0.0)
    """Between speed and being female."""
    catchability_sex: Correlation = added(0.0)
    """Between catchability and being female."""
    condition_sex: Correlation = added(0.0)
    """Between condition and being female."""
    length_sex: Correlation = added(0.0)
    """Between length and being female."""

    def matrix(self) -> Floats:
        """Return the correlation matrix, in the order of `TRAITS`."""
        matrix = np.eye(len(TRAITS))
        for pair, correlation in self:
            first, second = map(TRAITS.index, pair.split("_"))
            matrix[first, second] = matrix[second, first] = correlation
        return matrix

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if np.linalg.eigvalsh(self.matrix())[0] < 1e-12:
            raise ValueError("these correlations cannot all hold at once. Weaken the strongest.")
        return self


class Fish(Section):
    """How the fish differ. A trait that is absent is the same for all."""

    catchability: Trait = ALIKE
    """Multiplies the fish's hazard from every fleet, and its chance at every station."""
    speed: Trait = ALIKE
    """Multiplies the stock's speed."""
    condition: Trait = ALIKE
    """The fish's condition before any capture."""
    catchability_carryover: Share = 1.0
    """How far catchability carries from one gear to another: the correlation of its scores."""
    correlations: Correlations = Correlations()
    speed_carryover: Share = added(1.0)
    """How far speed carries from one area to another: the correlation of its scores."""
    length: Length | None = None
    """If absent, fish have no length."""
    female_share: Share | None = None
    """The share of fish that are female. If absent, fish have no sex."""

    def _varying(self) -> list[bool]:
        """Return which of the `TRAITS` differ among fish."""
        multipliers = (self.speed, self.catchability, self.condition, self.length or ALIKE)
        return [True, *(each.varies for each in multipliers), 0 < (self.female_share or 0) < 1]


class Condition(Section):
    """What poor condition does. Harm is 1 minus condition, or 0 if that is negative."""

    injury_spread: Annotated[Number, Field(ge=0, le=0.9)] = 0.4
    """Injuries are beta-distributed, with this share of the greatest SD that their mean allows."""
    death_sensitivity: Annotated[Number, Field(ge=0, le=50)] = 0.0
    """The rise in the log odds of death for each unit of condition lost."""
    death_delay_days: Amount = 1.0
    """The mean of the exponential time from release to a delayed death."""
    straying: Share = 0.0
    """Times harm, the chance that a released fish leaves its route for good."""
    holding_days: Amount = 0.0
    """Times harm, how long a released fish stays where it is."""
    slowing: Share = 0.0
    """Times harm, the share of its speed that the fish then loses."""
    recovery_days: Amount = 3.0
    """How long the slowing lasts."""
    healthy_above: Amount = 0.7
    """The least condition that a tagging crew calls healthy."""


class Parameters(Section):
    """Numbers, by name, for the parameters of a behaviour that is given from Python."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)
