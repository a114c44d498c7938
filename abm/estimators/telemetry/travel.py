"""Estimate how long fish take from one line to the next."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from abm.estimators.result import Estimate, Status, floats, make_estimate


@np.errstate(divide="ignore", invalid="ignore")
def mean_travel_time(*, fish: ArrayLike, total: ArrayLike, squares: ArrayLike) -> Estimate:
    """Estimate as `travel_times` does, from the fish timed, their times' sum and sum of squares."""
    count, summed, squared = floats(fish, total, squares)
    mean = summed / count
    se = np.sqrt(np.maximum(squared - summed * mean, 0) / (count - 1) / count)
    se = np.where(count > 1, se, np.nan)
    margin = stdtrit(count - 1, 0.975) * se
    return make_estimate(
        mean, se, mean - margin, mean + margin, failures=[(count == 0, Status.NONE_HEARD)]
    )


def travel_times(arrivals: ArrayLike) -> Estimate:
    """Estimate the mean time between neighbouring places, from the fish heard at both.

    `arrivals` has shape (..., fish, places), with NaN where a fish was not heard, and the result
    has shape (..., places − 1). Put the release times first to get the first reach too.
    The interval is Student's, mean ± t s/√n, and one fish gives none. The details are the `fish`
    used, their `median`, and how many were `reversed`: heard at the further place first.
    These stay in the mean, with negative times.
    """
    times = np.asarray(arrivals, dtype=float)
    if times.ndim < 2:
        raise ValueError("`arrivals` must have shape (..., fish, places)")
    spans = np.diff(times, axis=-1)
    fish = (~np.isnan(spans)).sum(axis=-2)
    mean = mean_travel_time(
        fish=fish, total=np.nansum(spans, axis=-2), squares=np.nansum(spans**2, axis=-2)
    )
    median = np.full(fish.shape, np.nan)
    if spans.shape[-2]:
        middle = np.stack([(fish - 1) // 2, fish // 2], axis=-2)  # NaN sorts last
        median = np.take_along_axis(np.sort(spans, axis=-2), middle, axis=-2).mean(axis=-2)
    details = {"fish": fish, "median": median, "reversed": (spans < 0).sum(axis=-2)}
    return replace(mean, details={k: np.where(fish, v, np.nan) for k, v in details.items()})
