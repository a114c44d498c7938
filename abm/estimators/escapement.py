"""Expand a test fishery's catch to the number of fish that passed it."""

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.proportions import poisson_limits
from abm.estimators.result import Estimate, Status, floats, make_estimate, not_counts


@np.errstate(divide="ignore", invalid="ignore")
def escapement_from_index(
    *, catch: ArrayLike, expansion_factor: ArrayLike, hours_per_day: ArrayLike = 1.0
) -> Estimate:
    """Multiply the season's summed daily catch per hour by a factor, such as Tyee's 245.

    The interval is the exact Poisson one for the catch. It takes the factor as known.
    """
    count, factor, hours = floats(catch, expansion_factor, hours_per_day)
    scale, (lower, upper) = factor / hours, poisson_limits(count)
    return make_estimate(
        count * scale,
        np.sqrt(count) * scale,
        lower * scale,
        upper * scale,
        failures=[(not_counts(count) | ~((factor > 0) & (hours > 0)), Status.IMPOSSIBLE_COUNTS)],
    )


@np.errstate(divide="ignore", invalid="ignore")
def escapement_from_catchability(*, catch: ArrayLike, catchability: Estimate) -> Estimate:
    """Divide the net's catch by an estimate of its q, and by that estimate's limits.

    The catch's own error is left out of the interval: it is small while few of its fish are tagged.
    """
    count, q = floats(catch, catchability.estimate)
    return make_estimate(
        count / q,
        count * catchability.se / q**2,
        count / catchability.upper,
        count / catchability.lower,
        failures=[
            (not_counts(count), Status.IMPOSSIBLE_COUNTS),
            (np.logical_not(catchability.ok), catchability.status),
            (q == 0, Status.NO_RECOVERIES),
        ],
    )
