"""Measure how an estimator did, with Monte Carlo SEs (Morris, White and Crowther 2019)."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.result import Floats, floats
from abm.results import Results

if TYPE_CHECKING:
    import pandas as pd


class Measure(NamedTuple):
    value: float
    se: float


_NOTHING = Measure(math.nan, math.nan)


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


def mean_of(values: ArrayLike) -> Measure:
    """Return a mean and its standard error."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return Measure(float(sample[0]), math.nan) if len(sample) else _NOTHING
    return Measure(float(sample.mean()), float(sample.std(ddof=1) / math.sqrt(len(sample))))


def ratio_of(top: Floats, bottom: Floats) -> Measure:
    """Return the ratio of two paired means, and its standard error by the delta method."""
    if not len(bottom) or not bottom.mean():
        return _NOTHING
    ratio = float(top.mean() / bottom.mean())
    return Measure(ratio, mean_of((top - ratio * bottom) / bottom.mean()).se)


def cv_of(values: Floats) -> Measure:
    """Return SD / mean. Its SE comes from each value's influence, so skewness is allowed for."""
    if len(values) < 2 or not (mean := values.mean()):
        return _NOTHING
    if not (sd := values.std(ddof=1)):
        return Measure(0.0, 0.0)
    errors = values - mean
    influence = (errors**2 - sd**2) / (2 * sd * mean) - errors * sd / mean**2
    return Measure(float(sd / mean), mean_of(influence).se)


def performance(
    estimate: ArrayLike, truth: ArrayLike, lower: ArrayLike = np.nan, upper: ArrayLike = np.nan
) -> Performance:
    """Score estimates against truths, which may differ from one replicate to the next.

    The CV is that of estimate / truth, so real change in the truth is not counted as error.
    """
    estimates, truths, lowers, uppers = floats(estimate, truth, lower, upper)
    made = np.isfinite(estimates) & np.isfinite(truths)
    close = made & (np.abs(estimates - truths) <= 0.25 * np.abs(truths))
    found, aimed = estimates[made], truths[made]
    bounded = made & ~np.isnan(lowers) & ~np.isnan(uppers)
    return Performance(
        cases=len(estimates),
        failed=int((~made).sum()),
        truth=mean_of(truths[np.isfinite(truths)]),
        mean=mean_of(found),
        bias=mean_of(found - aimed),
        relative_bias=ratio_of(found - aimed, aimed),
        cv=cv_of(found / aimed if aimed.all() else found),
        coverage=mean_of(((lowers <= truths) & (truths <= uppers))[bounded]),
        within_25=mean_of(close),
    )


def performance_of(results: Results, estimator: str) -> Performance:
    parts = ("estimate", "truth", "lower", "upper")
    return performance(*(results[f"estimates/{estimator}/{part}"] for part in parts))


def summarise(results: Results) -> "pd.DataFrame":
    """Return a row of measures for each estimator, with each Monte Carlo SE in `..._se`."""
    import pandas as pd

    rows: dict[str, dict[str, float]] = {}
    for name in results.estimators:
        row = rows[name] = {}
        for key, measure in performance_of(results, name)._asdict().items():
            if isinstance(measure, Measure):
                row |= {key: measure.value, f"{key}_se": measure.se}
            else:
                row[key] = measure
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")
