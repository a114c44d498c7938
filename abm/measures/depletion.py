"""The performance measures of van Dishoeck (2009, section 2.2.9), with Monte Carlo SEs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.result import floats
from abm.measures.statistics import Measure, mean_of, sd_of

DROP_ABOVE = 2.0  # published: an estimate above twice the truth counts as a failure


class DepletionPerformance(NamedTuple):
    """Each measure is a share, not a percentage. The last four use only the estimates kept."""

    cases: int  # with a truth above 0
    failed: int  # no estimate
    dropped: int  # an estimate, but above `drop_above` times the truth
    failure_rate: Measure  # of both kinds, as in the thesis's Table 2.3
    mpe: Measure  # the mean of (estimate − truth) / truth
    cv: Measure  # the SD of estimate / truth: over the truth, not over the mean estimate
    coverage: Measure
    wider_than_truth: Measure  # intervals, those with no upper end included


@np.errstate(divide="ignore", invalid="ignore")
def depletion_performance(
    estimate: ArrayLike,
    truth: ArrayLike,
    lower: ArrayLike = np.nan,
    upper: ArrayLike = np.nan,
    *,
    drop_above: float = DROP_ABOVE,
) -> DepletionPerformance:
    """Score estimates as the thesis does. The first axis is the replicate.

    Dropping high estimates needs the truth, which no crew has, so it flatters an estimator with a
    long tail. `drop_above=math.inf` keeps them all. A case whose truth is 0 has no relative error,
    and is not counted.
    """
    found, aimed, lowers, uppers = floats(estimate, truth, lower, upper)
    counted = aimed > 0
    made = counted & np.isfinite(found)
    kept = made & (found <= drop_above * aimed)
    bounded = kept & ~np.isnan(lowers) & ~np.isnan(uppers)
    slack = 1e-9 * aimed  # an exact estimate's interval has no width
    return DepletionPerformance(
        cases=int(counted.sum()),
        failed=int((counted & ~made).sum()),
        dropped=int((made & ~kept).sum()),
        failure_rate=mean_of(~kept, counted),
        mpe=mean_of(found / aimed - 1, kept),
        cv=sd_of(found / aimed, kept),
        coverage=mean_of((lowers - slack <= aimed) & (aimed <= uppers + slack), bounded),
        wider_than_truth=mean_of(uppers - lowers > aimed, bounded),
    )
