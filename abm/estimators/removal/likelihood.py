"""Models 1 to 4 of van Dishoeck (2009) by maximum likelihood, with N real.

The catch on pass i is Binomial(fish left, qᵢ).

    Model 1  qᵢ = q₁                                Moran (1951)
    Model 2  q₁, then one other value               Schnute (1983)
    Model 3  qᵢ = q₁ + (q∞ − q₁)(1 − aⁱ⁻¹)          Schnute (1983)
    Model 4  qᵢ = q₁ η / (η + i − 1)                Mäntyniemi et al. (2005)
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from abm.estimators.removal.profile import maximum, profile
from abm.estimators.removal.series import Fit, fit_series, upper_level
from abm.estimators.result import Estimate, Floats, Status

PARAMETERS = {1: 2, 2: 3, 3: 4, 4: 3}  # with N; a model needs at least as many passes
NESTED = ((1, 2), (1, 3), (2, 3), (1, 4))


def check_model(model: int) -> None:
    if model not in PARAMETERS:
        raise ValueError(f"model must be 1, 2, 3 or 4, not {model!r}.")


def _estimate(catches: ArrayLike, model: int, confidence: float, fewest_passes: int) -> Estimate:
    drop = ndtri(upper_level(confidence)) ** 2 / 2

    def fit(series: Floats) -> Fit:
        abundance, height, unbounded, lower, upper = maximum(series, model, drop)
        details = {
            "catchability": profile(series, abundance, model)[1],
            "log_likelihood": height,
            "aic": 2 * PARAMETERS[model] - 2 * height,
        }
        failures = [(unbounded, Status.NO_DEPLETION)]
        return Fit(abundance, np.full(len(series), np.nan), lower, upper, details, failures)

    return fit_series(catches, fit, fewest_passes=fewest_passes)


def maximum_likelihood(catches: ArrayLike, *, model: int, confidence: float = 0.95) -> Estimate:
    """Estimate N under one of the four models (van Dishoeck 2009, Appendix A).

    The interval holds every N whose profile log likelihood is within z²/2 of the peak. It often
    has no upper end, and is too skewed for a standard error to describe, so none is given.
    """
    check_model(model)
    return _estimate(catches, model, confidence, PARAMETERS[model])


def moran(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Fit Model 1 to three or more passes: q = T / (kN − X) on every pass (Moran 1951)."""
    return _estimate(catches, 1, confidence, 3)


def schnute(catches: ArrayLike, *, confidence: float = 0.95) -> Estimate:
    """Fit Model 2: q₁ = c₁/N, and then q = (T − c₁) / ((k − 1) N − X) (Schnute 1983)."""
    return _estimate(catches, 2, confidence, 3)


def _greatest_likelihood(catches: ArrayLike, model: int) -> Estimate:
    """Return the top of the log likelihood, which exists even where it lies at infinite N."""
    check_model(model)

    def fit(series: Floats) -> Fit:
        height = maximum(series, model).height
        return Fit(height, height, height, height, {})

    return fit_series(catches, fit, fewest_passes=PARAMETERS[model])


def aic(catches: ArrayLike, *, model: int) -> Any:
    """Return 2 (parameters − ln L) (Akaike 1974), or NaN where the model cannot be fitted."""
    height = _greatest_likelihood(catches, model).estimate
    return 2 * (PARAMETERS[model] - height)


class RatioTest(NamedTuple):
    statistic: Any
    degrees_of_freedom: int
    p_value: Any
    status: Any


def likelihood_ratio_test(catches: ArrayLike, *, simple: int, general: int) -> RatioTest:
    """Refer 2 (ln L of `general` − ln L of `simple`) to χ² (Schnute 1983).

    Against Model 3 or 4 the simple model lies on an edge of the general one, so the p-value is
    only approximate, and tends to be too large.
    """
    if (simple, general) not in NESTED:
        pairs = ", ".join(f"{inner} in {outer}" for inner, outer in NESTED)
        raise ValueError(f"Model {simple} is not nested in Model {general}. These are: {pairs}.")
    inner, outer = (_greatest_likelihood(catches, model) for model in (simple, general))
    statistic = np.maximum(2 * (outer.estimate - inner.estimate), 0)
    freedom = PARAMETERS[general] - PARAMETERS[simple]
    return RatioTest(statistic, freedom, chdtrc(freedom, statistic), outer.status)
