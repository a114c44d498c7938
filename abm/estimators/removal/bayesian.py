"""Models 1 to 4 of van Dishoeck (2009) by Bayes' rule. `likelihood` lists the models."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlog1py, xlogy

from abm.estimators.removal.likelihood import check_model
from abm.estimators.removal.nodes import VAGUE_SHAPE
from abm.estimators.removal.posterior import Posterior, Prior, integrate, size_class
from abm.estimators.removal.series import Fit, fit_series, log_arrangements, upper_level
from abm.estimators.result import Estimate, Floats, Status

MAX_ABUNDANCE = float(np.exp(10))  # published
_LARGEST_CATCH = 2**15  # assumed: Model 3 takes seconds here, and its time grows with the catch
_STRONGEST_PRIOR = 2**13  # of α + β; assumed, for the same reason

# Derived: the tail falls at least as fast as 1/N per unit of ln N, so below this density the
# prior's limit cuts off less than an interval's tail of 2.5%.
_DENSITY_AT_LIMIT = 0.025


def _prior(mean: float | None, sd: float, max_abundance: float) -> Prior:
    """Match a beta distribution's moments (Eq. 2.8, as corrected)."""
    if not 2 <= max_abundance <= 1e9:
        raise ValueError(f"max_abundance must lie between 2 and 1e9, not {max_abundance:g}.")
    if mean is None:
        return Prior(VAGUE_SHAPE, VAGUE_SHAPE, max_abundance)
    if not 0 < mean < 1:
        raise ValueError(f"prior_catchability must lie between 0 and 1, not {mean:g}.")
    widest, narrowest = (
        np.sqrt(mean * (1 - mean) / (1 + strength))
        for strength in (1 / min(mean, 1 - mean), _STRONGEST_PRIOR)
    )
    if not narrowest <= sd <= widest:  # any wider, and the density is infinite at 0 or 1
        raise ValueError(
            f"prior_sd must lie between {narrowest:.3g} and {widest:.3g} for a catchability of "
            f"{mean:g}, not {sd:g}."
        )
    strength = mean * (1 - mean) / sd**2 - 1
    return Prior(mean * strength, (1 - mean) * strength, max_abundance)


def _deviance(catches: Floats, abundance: Floats, catchability: Floats) -> Floats:
    escapes = abundance[:, None] - catches.cumsum(axis=1)
    terms = xlogy(catches, catchability) + xlog1py(escapes, -catchability) - gammaln(catches + 1)
    return -2 * (log_arrangements(abundance, catches.sum(axis=1)) + terms.sum(axis=1))


def bayes(
    catches: ArrayLike,
    *,
    model: int,
    point: Literal["mean", "median"] = "mean",
    prior_catchability: float | None = None,
    prior_sd: float = 0.1,
    max_abundance: float = MAX_ABUNDANCE,
    confidence: float = 0.95,
) -> Estimate:
    """Estimate N by its posterior mean or median, with an equal-tailed credible interval.

    The defaults are published (van Dishoeck 2009, Table 2.1). N is real, with ln N uniform on
    (0, 10); ln η is uniform on (0, 10); and every other parameter is Beta(1.1, 1.1). Giving
    `prior_catchability` selects the informative set, in which q₁ is beta with that mean and
    `prior_sd`. That set's lower limit of T on N changes nothing, as the likelihood is 0 below T.

    `se` is the posterior SD. The details are `mean`, `median`, each pass's mean `catchability`,
    and two forms of DIC. With D = −2 ln L, `dic` is mean D + var D / 2 (Gelman et al. 2004), and
    `dic_plug_in` is 2 mean D − D at the posterior means (Spiegelhalter et al. 2002). The second
    misleads when N has a long tail, since the means together then fit the catches badly.
    """
    check_model(model)
    if point not in ("mean", "median"):
        raise ValueError(f"point must be 'mean' or 'median', not {point!r}.")
    prior = _prior(prior_catchability, prior_sd, max_abundance)
    level = upper_level(confidence)
    levels = np.array([1 - level, 0.5, level])

    def fit(series: Floats) -> Fit:
        cases, passes = series.shape
        total = series.sum(axis=1)
        widths = {"quantiles": (3,), "catchability": (passes,)}
        found = Posterior(
            *(np.full((cases, *widths.get(name, ())), np.nan) for name in Posterior._fields)
        )
        sizes = np.where((total < max_abundance) & (total <= _LARGEST_CATCH), size_class(total), 0)
        for size in np.unique(sizes[sizes > 0]):
            part = integrate(series[sizes == size], model, prior, levels)
            for whole, values in zip(found, part, strict=True):
                whole[sizes == size] = values
        lower, median, upper = found.quantiles.T
        plugged_in = _deviance(series, found.mean, found.catchability)
        details = {
            "mean": found.mean,
            "median": median,
            "catchability": found.catchability,
            "dic": found.mean_deviance + found.deviance_variance / 2,
            "dic_plug_in": 2 * found.mean_deviance - plugged_in,
        }
        crowded = (total >= max_abundance) | (found.density_at_limit > _DENSITY_AT_LIMIT)
        failures = [
            (total > _LARGEST_CATCH, Status.TOO_MANY_FISH),
            (crowded, Status.AT_PRIOR_LIMIT),
        ]
        return Fit(details[point], found.sd, lower, upper, details, failures)

    return fit_series(catches, fit)


def reaching_the_catch(found: Estimate, total_catch: ArrayLike) -> Estimate:
    """Move a lower limit that is less than half a fish above the total catch down to it.

    The Bayesian models take N as real, so their lower limit is always a sliver above the catch.
    Unrounded, it would miss the truth whenever the crew caught every fish.
    """
    close = found.lower < np.add(total_catch, 0.5)
    return replace(found, lower=np.where(close, total_catch, found.lower))
