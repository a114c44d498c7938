"""Catch rates, in the forms of Hill, Bison and Tautz (2000), and the hazards they stand for."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from abm.scenario.base import EITHER, PLAIN, TABLE, Amount, Day, Number, Positive, Rate, Section

HIGHEST_RATE = 0.999

Vessels = Annotated[
    Annotated[Amount, PLAIN] | Annotated[dict[Literal["seine", "gillnet"], Amount], TABLE], EITHER
]

_KEYS = {
    "point": {"rate"},
    "by-date": {"rates"},
    "linear": {"slope", "intercept"},
    "logarithmic": {"slope", "intercept"},
    "exponential": {"q"},
    "power": {"rate", "power"},
}
_BY_EFFORT = ("linear", "logarithmic", "exponential")


class CatchRate(Section):
    """A catch rate that is more than a plain μ. E is the fleet's effort in an opening."""

    model: Literal["point", "by-date", "linear", "logarithmic", "exponential", "power"]
    """If absent, it is the one that the keys given belong to. A line must be named."""
    gives: Literal["mu", "h"] = "mu"
    """Whether the rate is μ, for half a day, or h = 2μ − μ², for a whole one."""
    per: Literal["opening", "24 hours"] | None = None
    """With "opening", each day of an opening takes the whole day's rate, however few its hours.
    With "24 hours", a shorter one takes less. If absent, "opening" for a line that gives h."""
    rate: Rate | None = None
    """"point": the rate. "power": the rate at the base fishing power."""
    rates: Annotated[dict[Day, Rate], Field(min_length=1)] | None = None
    """"by-date": the rate from each date on, like { 2016-09-01 = 0.2 }. It is 0 before them."""
    slope: Number | None = None
    """"linear": rate = intercept + slope × E. "logarithmic": intercept + slope × ln E."""
    intercept: Number | None = None
    """A line's value is held within 0 and 0.999, and is 0 when there is no effort."""
    q: Rate | None = None
    """"exponential": h = 1 − exp(−qE), whatever `gives` says."""
    power: Amount | None = None
    """"power": rate′ = 1 − (1 − rate)^power, for fishing power relative to the base year."""
    gillnets_per_seine: Positive | None = None
    """With vessels like { seine = 20, gillnet = 100 }, E is in seine equivalents."""

    @model_validator(mode="before")
    @classmethod
    def _infer_model(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping) and "model" not in keys:
            telling = {"q": "exponential", "rates": "by-date", "power": "power", "rate": "point"}
            if found := [model for key, model in telling.items() if key in keys]:
                return {"model": found[0], **keys}
        return keys

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = {key for key in set.union(*_KEYS.values()) if getattr(self, key) is not None}
        if given != _KEYS[self.model]:
            wanted = " and ".join(f"`{key}`" for key in sorted(_KEYS[self.model]))
            raise ValueError(f"the {self.model} model takes {wanted}. Give just that.")
        return self

    @property
    def needs_effort(self) -> bool:
        return self.model in _BY_EFFORT

    @property
    def _is_per_opening(self) -> bool:
        """Hill's lines for h were fitted to whole openings, so their hours are already counted."""
        return self.per == "opening" if self.per else self.gives == "h" and self.slope is not None

    def effort(self, vessels: Vessels) -> float:
        if not isinstance(vessels, dict):
            return vessels
        return vessels.get("seine", 0) + vessels.get("gillnet", 0) / (self.gillnets_per_seine or 1)

    def line(self, effort: float) -> float:
        """Return what a linear or logarithmic model gives, before it is held in range."""
        if self.slope is None or self.intercept is None or effort <= 0:
            return 0.0
        return self.intercept + self.slope * (
            effort if self.model == "linear" else math.log(effort)
        )

    def hazard(self, day: date, effort: float, weight: float = 1.0) -> float:
        """Return an average fish's hazard a day, where the fleet is `weight` times as dense."""
        if self.q is not None:
            return self.q * effort * weight
        if self.needs_effort:
            rate, weight = min(max(self.line(effort * weight), 0.0), HIGHEST_RATE), 1.0
        elif self.rates is not None:
            begun = [start for start in self.rates if start <= day]
            rate = self.rates[max(begun)] if begun else 0.0
        else:
            rate, weight = self.rate or 0.0, weight * (1.0 if self.power is None else self.power)
        return -(2 if self.gives == "mu" else 1) * math.log1p(-rate) * weight
