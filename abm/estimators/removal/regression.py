"""Estimate N from the fall in catch per unit effort, by least squares.

Catches may be weights. Intervals are N ± t SE on n − 2 degrees of freedom, for n periods. With
`midpoint`, half of a period's own catch or effort counts as coming before it (Ricker 1975).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from abm.estimators.removal.series import Fit, fit_series, upper_level
from abm.estimators.result import Estimate, Floats, Status


def _regress(
    catches: ArrayLike, effort: ArrayLike, midpoint: bool, confidence: float, *, logged: bool
) -> Estimate:
    level = upper_level(confidence)

    def fit(caught: Floats, spent: Floats) -> Fit:
        periods = caught.shape[1]
        y, steps = (np.log(caught / spent), spent) if logged else (caught / spent, caught)
        x = steps.cumsum(axis=1) - steps * (0.5 if midpoint else 1)
        x_mean, y_mean = x.mean(axis=1), y.mean(axis=1)
        across, up = x - x_mean[:, None], y - y_mean[:, None]
        spread = (across**2).sum(axis=1)
        q = -(across * up).sum(axis=1) / spread
        intercept = y_mean + q * x_mean
        unexplained = ((up + q[:, None] * across) ** 2).sum(axis=1)
        sd = np.sqrt(unexplained / (periods - 2))
        if logged:
            abundance = np.exp(intercept) / q
            se = sd * abundance * np.sqrt(1 / periods + (x_mean - 1 / q) ** 2 / spread)
        else:
            abundance = intercept / q
            se = sd / q * np.sqrt(1 / periods + (abundance - x_mean) ** 2 / spread)
        reach = stdtrit(periods - 2, level) * se
        details = {
            "catchability_per_effort": q,
            "catchability_per_effort_se": sd / np.sqrt(spread),
            "r_squared": 1 - unexplained / (up**2).sum(axis=1),
        }
        falls = q * np.sqrt(spread) > 1e-12 * (1 if logged else y_mean)  # by more than rounding
        failures = [
            (logged & (caught == 0).any(axis=1), Status.EMPTY_PASS),
            (~falls, Status.NO_DEPLETION),
        ]
        lower = np.maximum(abundance - reach, 0)
        return Fit(abundance, se, lower, abundance + reach, details, failures)

    return fit_series(catches, fit, fewest_passes=3, effort=effort)


def leslie(
    catches: ArrayLike, *, effort: ArrayLike = 1, midpoint: bool = False, confidence: float = 0.95
) -> Estimate:
    """Fit cᵢ/fᵢ = q (N − Kᵢ), where Kᵢ is the catch before period i (Leslie and Davis 1939)."""
    return _regress(catches, effort, midpoint, confidence, logged=False)


def delury(
    catches: ArrayLike, *, effort: ArrayLike = 1, midpoint: bool = False, confidence: float = 0.95
) -> Estimate:
    """Fit ln(cᵢ/fᵢ) = ln qN − q Eᵢ, where Eᵢ is the effort before period i (DeLury 1947).

    It assumes that a period takes a small share of the fish. Where that fails, N is too low and
    may be less than the catch; `midpoint` removes most of the bias.
    """
    return _regress(catches, effort, midpoint, confidence, logged=True)
