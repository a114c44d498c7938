"""Estimate N from how often fish were caught, when some are easier to catch than others."""

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.recapture.shared import log_normal_limits
from abm.estimators.result import Estimate, Status, make_estimate, not_counts


@np.errstate(divide="ignore", invalid="ignore")
def chao(
    frequencies: ArrayLike, *, occasions: ArrayLike | None = None, confidence: float = 0.95
) -> Estimate:
    """Estimate N = S + A f₁² / 2f₂ (Chao 1987), a lower bound where catchability is unequal.

    Along the last axis, fⱼ is the number of fish caught exactly j times, and S = Σ fⱼ. For t
    `occasions`, A = (t − 1)/t. Without them A = 1, which is too high for few occasions.
    With r = f₁/f₂, the variance is f₂ (A r²/2 + A² r³ + A² r⁴/4). If f₂ = 0, then
    N = S + A f₁ (f₁ − 1)/2, with variance A f₁ (f₁ − 1)/2 + A² f₁ (2f₁ − 1)²/4 − A² f₁⁴/4N.
    """
    counts = np.atleast_1d(np.asarray(frequencies, dtype=float))
    times = np.asarray(np.inf if occasions is None else occasions, dtype=float)
    if not ((times >= 2) & (times == np.floor(times))).all():
        raise ValueError(f"occasions must be a whole number, 2 or more, not {times}.")
    once, twice, seen = counts[..., :1].sum(axis=-1), counts[..., 1:2].sum(axis=-1), counts.sum(-1)
    a, ratio = 1 - 1 / times, once / twice
    unseen = a * np.where(twice > 0, once * ratio, once * (once - 1)) / 2
    variance = np.where(
        twice > 0,
        twice * (a * ratio**2 / 2 + a**2 * ratio**3 + a**2 * ratio**4 / 4),
        unseen + a**2 * (once * (2 * once - 1) ** 2 - once**4 / (seen + unseen)) / 4,
    )
    too_often = (counts > 0) & (np.arange(counts.shape[-1]) >= times[..., None])
    failures = [
        ((not_counts(counts) | too_often).any(axis=-1), Status.IMPOSSIBLE_COUNTS.value),
        (seen == 0, Status.NO_CATCH.value),
        (seen == once, Status.NO_RECOVERIES.value),
    ]
    limits = log_normal_limits(seen, unseen, variance, confidence)
    return make_estimate(seen + unseen, np.sqrt(variance), *limits, failures=failures)
