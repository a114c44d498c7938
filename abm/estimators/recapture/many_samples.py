"""Estimate N from a run of samples, in which marks accumulate.

Samples run along the last axis. Sample i catches nᵢ fish, of which mᵢ are already marked, and
puts back Rᵢ with a mark, old or new (`released`; all of them, if it is not given). So
Mᵢ = Σⱼ<ᵢ (Rⱼ − mⱼ) marks are at large, unless `marked` gives each Mᵢ, as it must if fish were
marked beforehand. Pad a shorter study with NaN at its end. No limit is below the number of
different fish handled, unless the estimate is.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from abm.estimators.proportions import poisson_limits
from abm.estimators.recapture.shared import (
    bounded,
    check_interval,
    keep_lower_limit,
    tail_of,
)
from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate, not_counts

Interval = Literal["poisson", "normal", "suggested"]


class _Samples(NamedTuple):
    caught: Floats
    recaptured: Floats
    at_large: Floats
    number: Floats  # of the samples that caught anything
    seen: Floats
    failures: list[tuple[ArrayLike, str]]


def _samples(
    caught: ArrayLike, recaptured: ArrayLike, released: ArrayLike | None, marked: ArrayLike | None
) -> _Samples:
    if marked is not None and released is not None:
        raise ValueError("marked and released each settle the marks at large. Give one.")
    put_on = caught if released is None else released
    given = floats(caught, recaptured, put_on, caught if marked is None else marked)
    counts = np.stack([np.atleast_1d(part) for part in given])
    ended = np.logical_or.accumulate(np.isnan(counts).any(axis=0), axis=-1)
    gap = ended & ~np.isnan(counts).all(axis=0)
    n, m, put_back, stated = np.where(np.isnan(counts), 0, counts)
    at_large = (put_back - m).cumsum(axis=-1) - (put_back - m)
    seen = (n - m).sum(axis=-1)
    if marked is not None:
        at_large, seen = stated, stated[..., 0] + seen
    impossible = not_counts(n, m, put_back, stated) | (m > n) | (put_back > n) | (m > at_large)
    failures = [
        (gap.any(axis=-1), Status.MISSING_SAMPLE.value),
        (impossible.any(axis=-1), Status.IMPOSSIBLE_COUNTS.value),
        (~(at_large > 0).any(axis=-1), Status.NO_TAGS.value),
        (~(n * at_large > 0).any(axis=-1), Status.NO_CATCH.value),
    ]
    return _Samples(n, m, at_large, (n > 0).sum(axis=-1), seen, failures)


def _inverted(inverse: Floats, reach: Floats) -> Floats:
    """Return the limits of N from those of 1/N. If they take in 0, there is no upper end."""
    return 1 / np.stack([inverse + reach, np.maximum(inverse - reach, 0)])


@np.errstate(divide="ignore", invalid="ignore")
def schnabel(
    *,
    caught: ArrayLike,
    recaptured: ArrayLike,
    released: ArrayLike | None = None,
    marked: ArrayLike | None = None,
    chapman_correction: bool = False,
    interval: Interval = "poisson",
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N = Σ nᵢMᵢ / Σ mᵢ (Schnabel 1938). Chapman's correction adds 1 to Σ mᵢ.

    `poisson` puts the exact limits for Σ mᵢ in its place. `normal` inverts 1/N ± t √Σmᵢ / Σ nᵢMᵢ,
    on k − 1 degrees of freedom. `suggested` is `poisson` below 50 recaptures and `normal` from
    there. The SE is N / √Σmᵢ, by the delta method.
    """
    check_interval(interval, Interval)
    samples = _samples(caught, recaptured, released, marked)
    exposure = (samples.caught * samples.at_large).sum(axis=-1)
    found = samples.recaptured.sum(axis=-1)
    divisor = found + chapman_correction
    exact = exposure / (
        np.stack(poisson_limits(found, tail_of(confidence))[::-1]) + chapman_correction
    )
    reach = stdtrit(samples.number - 1, 1 - tail_of(confidence)) * np.sqrt(divisor) / exposure
    use_exact = found < {"poisson": np.inf, "suggested": 50, "normal": 0}[interval]
    limits = np.where(use_exact | (divisor == 0), exact, _inverted(divisor / exposure, reach))
    abundance = exposure / divisor
    lower, upper = bounded(limits, abundance, samples.seen)
    failures = [*samples.failures, (divisor == 0, Status.NO_RECOVERIES.value)]
    se = abundance / np.sqrt(divisor)
    return keep_lower_limit(make_estimate(abundance, se, lower, upper, failures=failures), lower)


@np.errstate(divide="ignore", invalid="ignore")
def schumacher_eschmeyer(
    *,
    caught: ArrayLike,
    recaptured: ArrayLike,
    released: ArrayLike | None = None,
    marked: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N = Σ nᵢMᵢ² / Σ mᵢMᵢ (Schumacher and Eschmeyer 1943).

    1/N is the slope of mᵢ/nᵢ on Mᵢ through the origin, weighted by nᵢ. The interval inverts the
    slope's, on k − 2 degrees of freedom, so it needs three samples. The SE is N² times the slope's.
    """
    n, m, at_large, count, seen, failures = _samples(caught, recaptured, released, marked)
    spread = (n * at_large**2).sum(axis=-1)
    slope = (m * at_large).sum(axis=-1) / spread
    residuals = np.where(n > 0, (m - slope[..., None] * n * at_large) ** 2 / n, 0)
    slope_se = np.sqrt(residuals.sum(axis=-1) / np.where(count > 2, count - 2, np.nan) / spread)
    reach = stdtrit(count - 2, 1 - tail_of(confidence)) * slope_se
    lower, upper = bounded(_inverted(slope, reach), 1 / slope, seen)
    failures.append((slope == 0, Status.NO_RECOVERIES.value))
    return make_estimate(1 / slope, slope_se / slope**2, lower, upper, failures=failures)
