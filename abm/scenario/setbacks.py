"""What delays a fish, or turns it back: holding, fallback and overshoot.

Defaults are assumed, but for one that is marked as fitted.
"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from abm.scenario.base import Amount, Name, Number, Positive, Section, Share
from abm.scenario.fish import Spread

_PER_DEGREE = 0.41  # fitted by analysis/validation/john_day.py


class Wait(Section):
    """A lognormal time in one place."""

    days: Annotated[Number, Field(ge=0.01, le=10_000)] = 1.0
    """The mean time that a fish waits."""
    days_cv: Spread = 1.0
    """The CV of that time, which is lognormal: the larger it is, the longer the tail."""


class Holding(Wait):
    """Some fish stop as they enter an area. They are still exposed to its fleets."""

    share: Share
    """The chance that a fish holds."""
    temperature: Name | None = None
    """A table of `temperatures`, if the chance depends on the water on the day of entry."""
    at_degrees: Number = 20.0
    """The temperature at which the chance is `share`."""
    per_degree: Annotated[Number, Field(ge=-10, le=10)] | None = None
    """The rise in the log odds of holding for each °C. If absent, 0.41, as fitted at John Day."""

    @property
    def log_odds_per_degree(self) -> float:
        usual = _PER_DEGREE if self.temperature else 0.0
        return usual if self.per_degree is None else self.per_degree

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.per_degree and not self.temperature:
            raise ValueError("`per_degree` needs `temperature`. Name a table of temperatures.")
        return self


class Fallback(Wait):
    """Some fish drop back the way that they came. Those that return wait there first."""

    share: Share
    """The chance that a fish drops back."""
    returns: Share = 0.0
    """Of those, the share that come up again, past the same gear and receivers."""
    km: Positive = 1.0
    """How far it drops, at most to the head of its route."""
    speed_km_per_day: Annotated[Number, Field(ge=0.01, le=10_000)] = 24.0
    """How fast it drops. Receivers hear it on the way, and no gear catches it."""


class Barrier(Section):
    """A dam, falls or fishway, over which any fish may fall back each time that it passes."""

    name: Name
    area: Name
    """The area that it is in."""
    km: Amount | None = None
    """Its distance from the start of the area. If absent, the middle."""
    fallback: Fallback
    """What happens there."""


class Overshoot(Wait):
    """Some fish bound for an area first swim past its mouth, and wait at the far end."""

    share: Share
    """The share of fish that overshoot."""
    areas: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The areas that they swim up, in order, and then down again."""
    returns: Share = 1.0
    """The share that come back. The rest are strays."""
