"""The classical removal estimators, which take catchability as constant.

With k passes, T = Σ cᵢ and X = Σ (k − i) cᵢ, catchability is q = T / (kN − X), and p = 1 − q.
Intervals are N ± z SE, but never reach below the T fish in hand.
"""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from abm.estimators.removal.profile import maximum, profile
from abm.estimators.removal.series import Fit, Flags, fit_series, totals, upper_level
from abm.estimators.result import Estimate, Floats, Status

_ROUNDING = 2e-15


def _normal_fit(
    catches: Floats,
    abundance: Floats,
    quantile: Floats,
    failures: Sequence[tuple[Flags, Status]],
    *,
    variance: Floats | None = None,
    catchability: tuple[Floats, Floats] | None = None,
) -> Fit:
    """Complete a fit. Variances that are not given are Zippin's (1956).

    With D = (1 − pᵏ)² − (kq)² pᵏ⁻¹: var N = N pᵏ (1 − pᵏ) / D, var q = q² p (1 − pᵏ) / (N D).
    """
    passes, total, earlier = totals(catches)
    q = np.minimum(total / (passes * abundance - earlier), 1)
    p, caught = 1 - q, -np.expm1(passes * np.log1p(-q))
    information = caught**2 - (passes * q) ** 2 * p ** (passes - 1)
    se = np.sqrt(abundance * p**passes * caught / information if variance is None else variance)
    q, q_variance = catchability or (
        q,
        np.where(q < 1, q**2 * p * caught / (abundance * information), np.nan),
    )
    details = {
        "catchability": np.repeat(q[:, None], passes, axis=1),
        "catchability_se": np.sqrt(q_variance),
    }
    reach = np.where(se == 0, 0, quantile * se)
    lower = np.maximum(abundance - reach, total)
    return Fit(abundance, se, lower, abundance + reach, details, failures)


def _least_abundance(total: Floats, gain: Callable[[Floats], tuple[Floats, Floats]]) -> Floats:
    """Return the least whole N ≥ T at which `gain`'s first value is below its second, or inf."""

    def reached(extra: Floats) -> Flags:
        rise, fall = gain(total + extra)
        return rise < fall * (1 - _ROUNDING)  # a tie moves on to the larger N

    low, high = np.full(len(total), -1.0), np.zeros(len(total))
    for _ in range(50):
        found = reached(high)
        if found.all():
            break
        low, high = np.where(found, low, high), np.where(found, high, 2 * high + 1)
    while (found & (high - low > 1)).any():
        middle = np.ceil((low + high) / 2)
        holds = reached(middle)
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return np.where(found, total + high, np.inf)


def zippin(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Estimate N as the least whole number with (N + ½) pᵏ < N − T + ½.

    This is Zippin's (1956) estimator in the form of Carle and Strub (1978).
    """
    z = ndtri(upper_level(confidence))

    def fit(series: Floats) -> Fit:
        passes, total, earlier = totals(series)

        def gain(n: Floats) -> tuple[Floats, Floats]:
            fall = -passes * np.log1p(-total / (passes * n - earlier))
            return np.log1p(total / (n - total + 0.5)), fall

        abundance = _least_abundance(total, gain)
        level = (earlier <= (total - 1) * (passes - 1) / 2 - 1) | np.isinf(abundance)
        return _normal_fit(series, abundance, z, [(level, Status.NO_DEPLETION)])

    return fit_series(catches, fit)


def carle_strub(
    catches: ArrayLike,
    *,
    alpha: float = 1,
    beta: float = 1,
    variance: Literal["zippin", "alternative"] = "zippin",
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N by the likelihood weighted with Beta(α, β) on q (Carle and Strub 1978).

    N is the least whole number with
    (N + 1)/(N − T + 1) Πᵢ (kN − X − T + β + k − i)/(kN − X + α + β + k − i) < 1.
    The default weight is the published, uniform one. The alternative variance is
    N T (N − T) / (T² − N (N − T) (kq)² / p).
    """
    z = ndtri(upper_level(confidence))
    if not (0 < alpha < np.inf and 0 < beta < np.inf):
        raise ValueError(f"alpha and beta must be above 0, not {alpha} and {beta}.")
    if variance not in ("zippin", "alternative"):
        raise ValueError(f"variance must be 'zippin' or 'alternative', not {variance!r}.")

    def fit(series: Floats) -> Fit:
        passes, total, earlier = totals(series)

        def gain(n: Floats) -> tuple[Floats, Floats]:
            escapes = (passes * n - earlier - total + beta)[:, None] + np.arange(passes)
            fall = np.log1p((total[:, None] + alpha) / escapes).sum(axis=1)
            return np.log1p(total / (n - total + 1)), fall

        n = _least_abundance(total, gain)
        q = total / (passes * n - earlier)
        spread = (
            n * total * (n - total) / (total**2 - n * (n - total) * (passes * q) ** 2 / (1 - q))
        )
        failures = [(np.isinf(n), Status.NO_DEPLETION)]
        return _normal_fit(
            series, n, z, failures, variance=None if variance == "zippin" else spread
        )

    return fit_series(catches, fit, needs_catch=False)


def burnham(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Estimate N as the whole number that maximises ln N!/(N − T)! + T ln q + (kN − X − T) ln p.

    The interval uses Student's t on N − 1 degrees of freedom (Van Deventer and Platts 1983).
    """
    level = upper_level(confidence)

    def fit(series: Floats) -> Fit:
        total = series.sum(axis=1)
        peak = maximum(series, 1)
        below = np.floor(peak.abundance)
        abundance = below + (profile(series, below + 1, 1)[0] > profile(series, below, 1)[0])
        failures = [
            (total == 1, Status.TOO_FEW_FISH),
            (series[:, 0] == total, Status.ALL_ON_FIRST_PASS),
            (peak.unbounded, Status.NO_DEPLETION),
        ]
        return _normal_fit(series, abundance, stdtrit(abundance - 1, level), failures)

    return fit_series(catches, fit)


def _two_pass(catches: ArrayLike, confidence: float, correction: int) -> Estimate:
    z = ndtri(upper_level(confidence))

    def fit(series: Floats) -> Fit:
        first, second = series.T
        total, decline = first + second, first - second
        return _normal_fit(
            series,
            (first**2 - correction * second) / decline,
            z,
            [(decline <= 0, Status.NO_DEPLETION)],
            variance=(first * second) ** 2 * total / decline**4,
            catchability=(1 - second / (first + correction), second * total / first**3),
        )

    return fit_series(catches, fit, most_passes=2)


def seber_two_pass(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Estimate N = c₁² / (c₁ − c₂), with variance c₁² c₂² T / (c₁ − c₂)⁴ (Seber 1982)."""
    return _two_pass(catches, confidence, 0)


def robson_regier(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Estimate N = (c₁² − c₂) / (c₁ − c₂), which is less biased (Robson and Regier 1968)."""
    return _two_pass(catches, confidence, 1)


def seber_three_pass(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Estimate N = (6X² − 3XT − T² + T √(T² + 6XT − 3X²)) / (18 (X − T)) (Seber 1982)."""
    z = ndtri(upper_level(confidence))

    def fit(series: Floats) -> Fit:
        _, t, x = totals(series)
        root = np.sqrt(t**2 + 6 * x * t - 3 * x**2)
        abundance = (6 * x**2 - 3 * x * t - t**2 + t * root) / (18 * (x - t))
        return _normal_fit(series, abundance, z, [(x <= t, Status.NO_DEPLETION)])

    return fit_series(catches, fit, fewest_passes=3, most_passes=3)
