"""Tabulate quantile functions, so that the rules can draw from any distribution at one cost."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from abm.rules import world as records
from abm.rules.records import Array, dtype_of, table
from abm.rules.world import SCORE_LIMIT, STEPS_PER_SCORE
from abm.scenario import Trait

_STEPS = int(2 * SCORE_LIMIT * STEPS_PER_SCORE)
_INSIDE = 1e-10
_NODES = 64


class Tabulated(NamedTuple):
    first_score: float
    steps: Array  # of Step; a single one for a constant


@lru_cache(maxsize=64)
def _constant(value: float) -> Tabulated:
    return Tabulated(0.0, table(records.Step, [{"value": value, "rise": 0.0}]))


def _tabulate(quantile: Callable[[Array], Array], jump_score: float = 0.0) -> Tabulated:
    """Lay the steps so that a jump falls between two of them, and is kept exactly."""
    first = -SCORE_LIMIT + jump_score % (1 / STEPS_PER_SCORE)
    edges = first + np.arange(_STEPS + 1) / STEPS_PER_SCORE
    steps = np.empty(_STEPS, dtype_of(records.Step))
    steps["value"] = quantile(edges[:-1] + _INSIDE)
    steps["rise"] = quantile(edges[1:] - _INSIDE) - steps["value"]
    return Tabulated(first, steps)


@lru_cache(maxsize=64)
def trait_curve(trait: Trait) -> Tabulated:
    return _tabulate(trait.quantile, trait.jump_score) if trait.varies else _constant(1.0)


@cache
def _interpolation() -> tuple[Array, Array, Array]:
    """Return Chebyshev nodes, and what turns values at them into coefficients and into steps."""
    nodes = np.polynomial.chebyshev.chebpts1(_NODES)
    fit = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, _NODES - 1))
    edges = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, _STEPS + 1), _NODES - 1)
    return SCORE_LIMIT * nodes, fit, edges


def _interpolated(trait: Trait) -> Tabulated | None:
    """Return a smooth trait's curve to nine figures, from a few quantiles. None if they fail to."""
    scores, fit, edges = _interpolation()
    if not (values := trait.quantile(scores)).all():
        return None
    terms = fit @ np.log(values)
    if np.abs(terms[-4:]).max() > 1e-10:
        return None
    values, steps = np.exp(edges @ terms), np.empty(_STEPS, dtype_of(records.Step))
    steps["value"], steps["rise"] = values[:-1], np.diff(values)
    return Tabulated(-SCORE_LIMIT, steps)


def injury_curve(mean: float, spread: float) -> Tabulated:
    """Return the beta distribution with this mean, and SD = spread × √(mean (1 − mean))."""
    if spread < 1e-3 or not 1e-9 < mean < 1 - 1e-9:
        return _constant(mean)
    size = spread**-2 - 1
    return beta_curve(mean * size, (1 - mean) * size)


@lru_cache(maxsize=64)
def beta_curve(first: float, second: float) -> Tabulated:
    from scipy.special import betaincinv, ndtr

    return _tabulate(lambda score: betaincinv(first, second, ndtr(score)))


def sample(curve: Tabulated) -> tuple[Array, Array]:
    """Return values and weights with which to average over a curve's distribution."""
    steps = curve.steps[2::4] if len(curve.steps) > 1 else curve.steps
    scores = curve.first_score + (4 * np.arange(len(steps)) + 2) / STEPS_PER_SCORE
    weights = np.exp(-(scores**2) / 2)
    return steps["value"], weights / weights.sum()


class Curves:
    """Gathers the curves of a world."""

    def __init__(self) -> None:
        self._curves: list[Tabulated] = []
        self._hurried = False

    def for_variant(self) -> "Curves":
        """Return a copy to add to. It will serve one season, so gamma curves are interpolated."""
        copy = Curves()
        copy._curves, copy._hurried = [*self._curves], True
        return copy

    def trait(self, trait: Trait) -> int:
        hurry = self._hurried and trait.varies and trait.distribution == "gamma"
        return self.add((_interpolated(trait) if hurry else None) or trait_curve(trait))

    def add(self, curve: Tabulated) -> int:
        """Return the index by which the rules will know the curve."""
        for index, known in enumerate(self._curves):
            if known is curve:
                return index
        self._curves.append(curve)
        return len(self._curves) - 1

    def lognormal(self, cv: float) -> int:
        """Add a lognormal multiplier with mean 1."""
        return self.add(trait_curve(Trait(distribution="lognormal", cv=cv)))

    def tables(self) -> tuple[Array, Array]:
        """Return `World.curves` and `World.steps`."""
        firsts = np.cumsum([0, *(len(curve.steps) for curve in self._curves)])
        rows = [
            {
                "varies": len(curve.steps) > 1,
                "constant": curve.steps["value"][0],
                "first_step": first,
                "first_score": curve.first_score,
            }
            for curve, first in zip(self._curves, firsts, strict=False)
        ]
        steps = np.concatenate([curve.steps.view(float) for curve in self._curves])
        return table(records.Curve, rows), steps.view(dtype_of(records.Step))
