"""Distributions of a multiplier with mean 1, as quantile functions of a standard normal score.

To add one, write its function and enter it in `DISTRIBUTIONS`.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Spread(Protocol):
    @property
    def cv(self) -> float | None: ...
    @property
    def high_share(self) -> float: ...
    @property
    def ratio(self) -> float | None: ...


def _fixed(spread: Spread, score: Floats) -> Floats:
    return np.ones_like(score)


def _gamma(spread: Spread, score: Floats) -> Floats:
    from scipy.special import gammainccinv, gammaincinv, ndtr

    shape, tail = (spread.cv or 0.0) ** -2, ndtr(-np.abs(score))
    values, low = np.empty_like(tail), score < 0
    values[low], values[~low] = gammaincinv(shape, tail[low]), gammainccinv(shape, tail[~low])
    return values / shape


def _lognormal(spread: Spread, score: Floats) -> Floats:
    variance = np.log1p((spread.cv or 0.0) ** 2)
    return np.exp(np.sqrt(variance) * score - variance / 2)


def _mixture(spread: Spread, score: Floats) -> Floats:
    from scipy.special import ndtr

    share = spread.high_share
    if spread.ratio is None:
        low = 1 - (spread.cv or 0.0) * np.sqrt(share / (1 - share))
    else:
        low = 1 / (1 - share + share * spread.ratio)
    return np.where(ndtr(-score) < share, (1 - (1 - share) * low) / share, low)


DISTRIBUTIONS: dict[str, Callable[[Spread, Floats], Floats]] = {
    "fixed": _fixed,
    "gamma": _gamma,
    "lognormal": _lognormal,
    "mixture": _mixture,
}
