"""Estimate N when M fish are marked, and m of the n caught later carry marks.

Each estimator is N = A B / C − d, for its own A, B, C and d. `interval` is one of:

    hypergeometric  exact for sampling without replacement, and the same for all four
    binomial        Clopper and Pearson's limits for C/B
    wilson          Wilson's limits for C/B
    poisson         exact limits for m, in place of m
    normal          N ± z SE; for Petersen, the normal limits for m/n
    suggested       Seber's (1982) rule: wilson if m/n > 0.1, normal if m > 50, or else poisson

The default is assumed: it alone keeps its coverage at any sample size. No limit is below the
M + n − m fish handled, unless the estimate is, as Bailey's can be.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from abm.estimators.proportions import poisson_limits
from abm.estimators.recapture.hypergeometric import hypergeometric_limits
from abm.estimators.recapture.shared import (
    LARGEST_COUNT,
    bounded,
    check_interval,
    keep_lower_limit,
    tail_of,
)
from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate, not_counts

Interval = Literal["hypergeometric", "binomial", "wilson", "poisson", "normal", "suggested"]


class _Form(NamedTuple):
    """What is added to M, and to both n and m, and what is taken from the result."""

    to_marked: int
    to_sample: int
    from_result: int


_PETERSEN, _CHAPMAN = _Form(0, 0, 0), _Form(1, 1, 1)
_RICKER, _BAILEY = _Form(1, 1, 0), _Form(0, 1, 0)


@np.errstate(divide="ignore", invalid="ignore")
def _estimate(
    form: _Form,
    marked: ArrayLike,
    caught: ArrayLike,
    recaptured: ArrayLike,
    interval: Interval,
    confidence: float,
) -> Estimate:
    check_interval(interval, Interval)
    tail = tail_of(confidence)
    z = ndtri(1 - tail)
    counts = floats(marked, caught, recaptured)
    impossible = not_counts(*counts) | (counts[2] > np.minimum(counts[0], counts[1]))
    impossible |= np.maximum(counts[0], counts[1]) > LARGEST_COUNT
    marks, n, m = (np.where(impossible, 1, count) for count in counts)
    a, b, c = marks + form.to_marked, n + form.to_sample, m + form.to_sample
    abundance = a * b / c - form.from_result
    factor = marks - m if form == _CHAPMAN else a
    se = np.sqrt(a * factor * b * (n - m) / (c**2 * (c + form.to_sample)))

    def from_shares(low: Floats, high: Floats) -> Floats:
        return a / np.stack([high, np.maximum(low, 0)]) - form.from_result

    def limits(kind: str) -> Floats:
        if kind == "hypergeometric":
            return hypergeometric_limits(marks, n, m, tail)
        if kind == "binomial":
            return from_shares(
                np.where(c > 0, betaincinv(c, b - c + 1, tail), 0),
                np.where(c < b, betaincinv(c + 1, b - c, 1 - tail), 1),
            )
        if kind == "wilson":
            high = (c + z**2 / 2 + z * np.sqrt(c * (b - c) / b + z**2 / 4)) / (b + z**2)
            return from_shares(c**2 / (b * (b + z**2) * high), high)
        if kind == "poisson":
            low, high = poisson_limits(m, tail)
            return from_shares((low + form.to_sample) / b, (high + form.to_sample) / b)
        if kind == "suggested":
            sparse = np.where(m > 50, limits("normal"), limits("poisson"))
            return np.where(m / n > 0.1, limits("wilson"), sparse)
        if form != _PETERSEN:
            return np.stack([abundance - z * se, abundance + z * se])
        reach = z * np.sqrt((1 - m / marks) * m / n * (1 - m / n) / (n - 1)) + 1 / (2 * n)
        return from_shares(m / n - reach, m / n + reach)

    lower, upper = bounded(limits(interval), abundance, marks + n - m)
    failures = [
        (impossible, Status.IMPOSSIBLE_COUNTS.value),
        (marks == 0, Status.NO_TAGS.value),
        (n == 0, Status.NO_CATCH.value),
        (c == 0, Status.NO_RECOVERIES.value),
    ]
    return keep_lower_limit(make_estimate(abundance, se, lower, upper, failures=failures), lower)


def petersen(
    *,
    marked: ArrayLike,
    caught: ArrayLike,
    recaptured: ArrayLike,
    interval: Interval = "hypergeometric",
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N = M n / m, with variance M² n (n − m) / m³."""
    return _estimate(_PETERSEN, marked, caught, recaptured, interval, confidence)


def chapman(
    *,
    marked: ArrayLike,
    caught: ArrayLike,
    recaptured: ArrayLike,
    interval: Interval = "hypergeometric",
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N = (M + 1)(n + 1)/(m + 1) − 1, which is unbiased if M + n ≥ N (Chapman 1951).

    Its variance is (M + 1)(n + 1)(M − m)(n − m) / ((m + 1)² (m + 2)).
    """
    return _estimate(_CHAPMAN, marked, caught, recaptured, interval, confidence)


def ricker(
    *,
    marked: ArrayLike,
    caught: ArrayLike,
    recaptured: ArrayLike,
    interval: Interval = "hypergeometric",
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N = (M + 1)(n + 1)/(m + 1) (Ricker 1975).

    Its variance is (M + 1)² (n + 1)(n − m) / ((m + 1)² (m + 2)).
    """
    return _estimate(_RICKER, marked, caught, recaptured, interval, confidence)


def bailey(
    *,
    marked: ArrayLike,
    caught: ArrayLike,
    recaptured: ArrayLike,
    interval: Interval = "hypergeometric",
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N = M (n + 1)/(m + 1) (Bailey 1951).

    Its variance is M² (n + 1)(n − m) / ((m + 1)² (m + 2)).
    """
    return _estimate(_BAILEY, marked, caught, recaptured, interval, confidence)
