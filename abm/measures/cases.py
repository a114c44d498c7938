"""The performance measures of an estimator, and paired differences between conditions.

Definitions follow Morris, White and Crowther (2019), with each error taken from its own case's
truth. Their SEs of the empirical and model SE assume normal estimates. Those here come from each
replicate's influence, which agrees for normal estimates and stays right for skewed ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.result import Floats, floats
from abm.measures.statistics import Measure, cv_of, mean_of, median_of, ratio_of, root_of, sd_of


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


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def measures(cases: Cases, *, null: float = 0.0, within: float = 0.25) -> dict[str, Measure]:
    """Return every measure. `power` is the share of cases whose interval leaves out `null`."""
    found, truth, _, lower, upper = floats(*cases)
    made, error = np.isfinite(found) & np.isfinite(truth), found - truth
    scalable, relative = made & (truth != 0), error / np.abs(truth)
    means = {n: ratio_of(*ratio) for n, ratio in ratios(cases, null=null, within=within).items()}
    model_se = root_of(means.pop("model_variance"))
    return means | {
        "empirical_se": sd_of(error, made),
        "model_se": model_se,
        "rmse": root_of(means["mse"]),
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


class Performance(NamedTuple):
    """`failed` cases have no estimate. They count as misses in `within_25` and nowhere else."""

    cases: int
    failed: int
    truth: Measure
    mean: Measure
    bias: Measure
    relative_bias: Measure
    cv: Measure
    coverage: Measure
    within_25: Measure


@np.errstate(divide="ignore", invalid="ignore")
def performance(
    estimate: ArrayLike, truth: ArrayLike, lower: ArrayLike = np.nan, upper: ArrayLike = np.nan
) -> Performance:
    """Return the chief measures. The CV is of estimate / truth, so a changing truth is no error."""
    (found, aimed), did = (
        floats(estimate, truth),
        ratios(Cases(estimate, truth, np.nan, lower, upper)),
    )
    made = np.isfinite(found) & np.isfinite(aimed)
    means = {n: ratio_of(*did[n]) for n in ("truth", "mean", "bias", "relative_bias", "coverage")}
    cv, within = cv_of(found / aimed, made & (aimed != 0)), ratio_of(*did["within"])
    return Performance(found.size, int((~made).sum()), cv=cv, within_25=within, **means)


@np.errstate(invalid="ignore")
def population_truth(truth: Floats) -> Floats:
    """Return the mean over all of a run's replicates, in place of each one's own truth."""
    known = np.isfinite(truth)
    return np.where(known, np.nansum(truth, axis=0) / known.sum(axis=0), np.nan)
