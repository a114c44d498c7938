"""How a gear's catch depends on the length of a fish."""

import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from abm.scenario.base import Amount, Positive, Section, Share
from abm.scenario.distributions import Floats

_SHAPES = ({"l50_mm", "l95_mm"}, {"peak_mm", "sd_mm"}, {"lengths_mm", "values"})


class Selectivity(Section):
    """A curve from 0 to 1 that multiplies a fish's catchability. Give one pair of keys."""

    l50_mm: Positive | None = None
    """Logistic: the length at which the curve is 0.5."""
    l95_mm: Positive | None = None
    """Logistic: the length at which it is 0.95. If below `l50_mm`, the gear takes small fish."""
    peak_mm: Positive | None = None
    """Dome-shaped: the length at which a normal curve reaches 1."""
    sd_mm: Positive | None = None
    """Dome-shaped: the standard deviation of that curve."""
    lengths_mm: Annotated[tuple[Amount, ...], Field(min_length=2)] | None = None
    """Tabulated: lengths, between which the curve is straight, and beyond which it is level."""
    values: tuple[Share, ...] | None = None
    """Tabulated: the curve at each of those lengths."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if {key for key, value in self if value is not None} not in _SHAPES:
            raise ValueError(
                "give `l50_mm` and `l95_mm`, `peak_mm` and `sd_mm`, or `lengths_mm` and `values`."
            )
        if self.l50_mm and self.l50_mm == self.l95_mm:
            raise ValueError("`l50_mm` and `l95_mm` are the same. Move one.")
        if len(self.lengths_mm or ()) != len(self.values or ()):
            raise ValueError("`lengths_mm` and `values` differ in length. Give a value for each.")
        if any(longer <= shorter for shorter, longer in pairwise(self.lengths_mm or ())):
            raise ValueError("`lengths_mm` are out of order. Put the shortest first, each once.")
        return self


def selected(curve: Selectivity, lengths: Floats) -> Floats:
    """Return a gear's curve at some lengths."""
    match curve:
        case Selectivity(l50_mm=float(half), l95_mm=float(most)):
            return 0.5 + np.tanh(math.log(19) * (lengths - half) / (most - half) / 2) / 2
        case Selectivity(peak_mm=float(peak), sd_mm=float(sd)):
            return np.exp(-(((lengths - peak) / sd) ** 2) / 2)
    return np.interp(lengths, curve.lengths_mm or (), curve.values or ())
