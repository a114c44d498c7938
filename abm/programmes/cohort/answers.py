"""One estimator's answers to one question about a cohort, as the report needs them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.estimators.result import Floats
from abm.measures.cases import Performance, performance
from abm.measures.statistics import Measure, mean_of, ratio_of
from abm.pages.parts import with_se
from abm.results import Results

_PARTS = ("estimate", "se", "lower", "upper", "truth")

LOOKED_AT = 25  # assumed: about how many answers a report sifts for a bias
SOURCES = {"release": "Release", "nonselective": "Non-selective", "escapement": "Escapement"}
TOTAL_METHODS = {
    "release": "Paired ratio, λ at release",
    "nonselective": "Paired ratio, non-selective λ",
    "escapement": "Paired ratio, escapement λ",
    "equal_survival": "Equal marine survival",
    "equal_rate": "Equal exploitation rate",
}


@dataclass(frozen=True)
class Answers:
    """Arrays are (replicate, season). `place` is a fleet or stratum, or empty for them all."""

    stock: str
    place: str
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    truth: Floats

    @property
    def label(self) -> str:
        return f"{self.stock}: {self.place or 'all fisheries'}"

    @property
    def made(self) -> np.typing.NDArray[np.bool_]:
        return np.isfinite(self.estimate - self.truth)

    @cached_property
    def did(self) -> Performance:
        return performance(self.estimate, self.truth, self.lower, self.upper)

    @property
    def bias(self) -> str:
        return with_se(self.did.relative_bias, "+z.1%")

    @property
    def coverage(self) -> str:
        return with_se(self.did.coverage, ".1%")

    @property
    def direction(self) -> int:
        """−1 or 1 for a bias of over 1% that is beyond Monte Carlo noise."""
        bias = self.did.relative_bias
        return bias.side_of(among=LOOKED_AT) if abs(bias.value) > 0.01 else 0

    @cached_property
    def variance_ratio(self) -> Measure:
        """The mean estimated variance, over the variance of the errors."""
        errors = self.estimate - self.truth - self.did.bias.value
        if self.made.sum() < 2 or np.allclose(errors[self.made], 0, atol=1e-12):
            return Measure(math.nan, math.nan)
        return ratio_of(self.se**2, errors**2, self.made)

    @cached_property
    def rmse(self) -> Measure:
        square = mean_of((self.estimate - self.truth) ** 2, self.made)
        root = math.sqrt(square.value)
        return Measure(root, square.se / (2 * root) if root else 0.0)


def answers(results: Results, estimator: str) -> dict[tuple[str, str], Answers]:
    """Return the questions that have a truth, by stock and then fleet or stratum."""
    if estimator not in results.estimators:
        return {}
    parts = [results[f"estimates/{estimator}/{part}"] for part in _PARTS]
    by = results.variables[f"estimates/{estimator}/truth"].dimensions[2:-1]
    places = results.labels(by[0]) if by else [""]
    parts = parts if by else [part[:, :, None] for part in parts]
    return {
        (stock, place): Answers(stock, place, *(part[:, :, row, column] for part in parts))
        for column, stock in enumerate(results.labels("stock"))
        for row, place in enumerate(places)
        if np.isfinite(parts[-1][:, :, row, column]).any()
    }


def simple_rates(results: Results) -> list[tuple[Answers, Answers]]:
    """Return each simple rate with the delta variance and the printed one, stock by stock."""
    delta, printed = (
        answers(results, f"exploitation_rate{form}") | answers(results, f"fishery_rate{form}")
        for form in ("", "_printed")
    )
    stocks = list(results.labels("stock"))
    return [(delta[key], printed[key]) for key in sorted(delta, key=lambda k: stocks.index(k[0]))]
