"""Estimate how long fish take from one line to the next."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from abm.estimators.result import Estimate, Status, make_estimate


@np.errstate(divide="ignore", invalid="ignore")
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
    mean = np.nansum(spans, axis=-2) / fish
    se = np.sqrt(np.nansum((spans - mean[..., None, :]) ** 2, axis=-2) / (fish - 1) / fish)
    margin = stdtrit(fish - 1, 0.975) * se
    median = mean
    if spans.shape[-2]:
        middle = np.stack([(fish - 1) // 2, fish // 2], axis=-2)  # NaN sorts last
        median = np.take_along_axis(np.sort(spans, axis=-2), middle, axis=-2).mean(axis=-2)
    return make_estimate(
        mean,
        se,
        mean - margin,
        mean + margin,
        failures=[(fish == 0, Status.NONE_HEARD)],
        details={"fish": fish, "median": median, "reversed": (spans < 0).sum(axis=-2)},
    )
