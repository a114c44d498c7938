"""Means, ratios and spreads, each with its Monte Carlo SE.

A replicate may hold many cases, such as sites and seasons. They can share luck, so every SE takes
the replicate as the independent unit.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.estimators.result import Z_95, Floats, floats

_FALSE_CLAIMS = 0.01  # assumed: how often Monte Carlo noise alone may pass for a finding


class Measure(NamedTuple):
    value: float
    se: float

    def side_of(self, reference: float = 0.0, *, among: int = 1) -> int:
        """Return 1 or −1 if it is above or below `reference` beyond Monte Carlo noise, or else 0.

        When the claim is picked from `among` like it, noise has that many tries (Bonferroni).
        """
        gap = self.value - reference
        reach = NormalDist().inv_cdf(1 - _FALSE_CLAIMS / (2 * max(among, 1))) * self.se
        return int(math.copysign(1, gap)) if abs(gap) > reach + 1e-12 else 0


NOTHING = Measure(math.nan, math.nan)


def _standard_error(influence: Floats, used: NDArray[np.bool_]) -> float:
    """Return the SE of a statistic that is, to first order, the mean of `influence` where used."""
    sums = np.where(used, influence, 0).reshape(len(used), -1).sum(axis=1)
    replicates = used.reshape(len(used), -1).any(axis=1).sum()
    if replicates < 2:
        return math.nan
    return float(math.sqrt((sums**2).sum() * replicates / (replicates - 1)) / used.sum())


def _used(values: Floats, where: ArrayLike) -> NDArray[np.bool_]:
    return np.broadcast_to(np.asarray(where, dtype=bool), values.shape)


@np.errstate(invalid="ignore")
def mean_of(values: ArrayLike, where: ArrayLike = True) -> Measure:
    """Return a mean and its standard error. The first axis is the replicate."""
    sample = np.asarray(values, dtype=float)
    if not (used := _used(sample, where)).any():
        return NOTHING
    mean = float(sample[used].mean())
    return Measure(mean, _standard_error(sample - mean, used))


@np.errstate(invalid="ignore")
def ratio_of(top: ArrayLike, bottom: ArrayLike, where: ArrayLike = True) -> Measure:
    """Return the ratio of two paired means, and its standard error by the delta method."""
    above, below = floats(top, bottom)
    if not (used := _used(above, where)).any() or not (base := below[used].mean()):
        return NOTHING
    ratio = float(above[used].mean() / base)
    return Measure(ratio, _standard_error((above - ratio * below) / base, used))


@np.errstate(invalid="ignore")
def cv_of(values: Floats, where: ArrayLike = True) -> Measure:
    """Return SD / mean. Its SE comes from each value's influence, so skewness is allowed for."""
    if (used := _used(values, where)).sum() < 2 or not (mean := values[used].mean()):
        return NOTHING
    if not (sd := values[used].std(ddof=1)):
        return Measure(0.0, 0.0)
    errors = values - mean
    influence = (errors**2 - values[used].var()) / (2 * sd * mean) - errors * sd / mean**2
    return Measure(float(sd / mean), _standard_error(influence, used))


def root_of(square: Measure) -> Measure:
    root = math.sqrt(square.value)
    return Measure(root, square.se / (2 * root) if root else square.se)


@np.errstate(invalid="ignore", over="ignore")
def sd_of(values: Floats, where: NDArray[np.bool_]) -> Measure:
    if (count := int(where.sum())) < 2:
        return NOTHING
    return root_of(mean_of((values - values[where].mean()) ** 2 * count / (count - 1), where))


@np.errstate(invalid="ignore")
def median_of(values: Floats, where: NDArray[np.bool_]) -> Measure:
    """Return a median. Its SE maps the 95% limits of its rank onto the values (Woodruff's way)."""
    if not where.any():
        return NOTHING
    used = values[where]
    median = float(np.median(used))
    # Values tied with the median lie on either side of it at random, so each adds a variance of ¼.
    sides = mean_of(np.sign(np.where(values == median, 0, values - median)) / 2, where)
    reach = Z_95 * math.sqrt(sides.se**2 + (used == median).mean() / (4 * used.size))
    if not reach < 0.5:
        return Measure(median, math.nan)
    low, high = np.quantile(used, [0.5 - reach, 0.5 + reach], method="inverted_cdf")
    return Measure(median, float(high - low) / (2 * Z_95))
