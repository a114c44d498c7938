"""Every performance measure of a study, and paired differences between its conditions.

Definitions follow Morris, White and Crowther (2019), with each error taken from its own case's
truth. Their SEs of the empirical and model SE assume normal estimates. Those here come from each
replicate's influence, which agrees for normal estimates and stays right for skewed ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.estimators.result import Z_95, Floats, floats
from abm.studies.performance import Measure, cv_of, mean_of, ratio_of

NOTHING = Measure(math.nan, math.nan)


class Cases(NamedTuple):
    """An estimator's answers to one question. The first axis is the replicate."""

    estimate: ArrayLike
    truth: ArrayLike
    se: ArrayLike = math.nan
    lower: ArrayLike = math.nan
    upper: ArrayLike = math.nan


class Ratio(NamedTuple):
    """A measure that is the sum of `top` over the sum of `bottom`, in the cases that count."""

    top: ArrayLike
    bottom: ArrayLike = 1.0
    where: ArrayLike = True


@np.errstate(invalid="ignore", over="ignore")
def ratios(cases: Cases, *, null: float = 0.0, within: float = 0.25) -> dict[str, Ratio]:
    """Return the measures that can be paired. A failed case is a miss in `within` and `power`."""
    found, truth, se, lower, upper = floats(*cases)
    made, error = np.isfinite(found) & np.isfinite(truth), found - truth
    bounded = made & ~np.isnan(lower) & ~np.isnan(upper)
    slack = 1e-9 * np.abs(truth)  # an exact estimate's interval has no width
    return {
        "truth": Ratio(truth, where=np.isfinite(truth)),
        "mean": Ratio(found, where=made),
        "bias": Ratio(error, where=made),
        "relative_bias": Ratio(error, truth, made),
        "mse": Ratio(error**2, where=made),
        "model_variance": Ratio(se**2, where=made & ~np.isnan(se)),
        "coverage": Ratio((lower - slack <= truth) & (truth <= upper + slack), where=bounded),
        "interval_width": Ratio(upper - lower, where=bounded),
        "power": Ratio(bounded & ((null < lower) | (upper < null)), where=bounded.any()),
        "within": Ratio(made & (np.abs(error) <= within * np.abs(truth))),
        "failure_rate": Ratio(~made),
    }


def _root(square: Measure) -> Measure:
    root = math.sqrt(square.value)
    return Measure(root, square.se / (2 * root) if root else square.se)


@np.errstate(invalid="ignore", over="ignore")
def sd_of(values: Floats, where: NDArray[np.bool_]) -> Measure:
    if (count := int(where.sum())) < 2:
        return NOTHING
    return _root(mean_of((values - values[where].mean()) ** 2 * count / (count - 1), where))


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


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def measures(cases: Cases, *, null: float = 0.0, within: float = 0.25) -> dict[str, Measure]:
    """Return every measure. `power` is the share of cases whose interval leaves out `null`."""
    found, truth, _, lower, upper = floats(*cases)
    made, error = np.isfinite(found) & np.isfinite(truth), found - truth
    scalable, relative = made & (truth != 0), error / np.abs(truth)
    means = {n: ratio_of(*ratio) for n, ratio in ratios(cases, null=null, within=within).items()}
    model_se = _root(means.pop("model_variance"))
    return means | {
        "empirical_se": sd_of(error, made),
        "model_se": model_se,
        "rmse": _root(means["mse"]),
        "cv": cv_of(found / truth, scalable),
        "median_bias": median_of(error, made),
        "median_relative_bias": median_of(relative, scalable),
        "median_relative_error": median_of(np.abs(relative), scalable),
        "median_interval_width": median_of(upper - lower, made & ~np.isnan(upper - lower)),
    }


MEASURES = tuple(measures(Cases([1.0], [1.0])))


def _influence(ratio: Ratio) -> tuple[float, Floats]:
    top, bottom, where = floats(*ratio)
    above, below = (np.where(where, x, 0).reshape(len(x), -1).sum(axis=1) for x in (top, bottom))
    value = above.sum() / below.sum()
    return float(value), (above - value * below) / below.mean()


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def paired_difference(one: Ratio, baseline: Ratio) -> Measure:
    """Return `one` less `baseline`. Their replicates share luck, which cancels out of the SE."""
    (value, influence), (base, base_influence) = _influence(one), _influence(baseline)
    return Measure(value - base, mean_of(influence - base_influence).se)
