"""Exact limits for a proportion and for a count, on which several estimators rest."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv

from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate, not_counts


def poisson_limits(count: Floats, tail: float = 0.025) -> tuple[Floats, Floats]:
    """Return the exact limits for a Poisson mean (Garwood 1936)."""
    return np.where(count > 0, gammaincinv(count, tail), 0.0), gammaincinv(count + 1, 1 - tail)


@np.errstate(divide="ignore", invalid="ignore")
def proportion(successes: ArrayLike, trials: ArrayLike, *, if_none: Status) -> Estimate:
    """Return x/n, with the exact interval of Clopper and Pearson (1934)."""
    x, n = floats(successes, trials)
    share = x / n
    return make_estimate(
        share,
        np.sqrt(share * (1 - share) / n),
        np.where(x > 0, betaincinv(x, n - x + 1, 0.025), 0.0),
        np.where(x < n, betaincinv(x + 1, n - x, 0.975), 1.0),
        failures=[(not_counts(x, n) | (x > n), Status.IMPOSSIBLE_COUNTS), (n == 0, if_none)],
    )
