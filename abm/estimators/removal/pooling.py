"""The posteriors of the hierarchical removal model, by sums over grids.

A site's catchability q enters as z = logit q. With a prior of 1/N on its abundance, summing over
N leaves the likelihood of how the catch was shared among the passes, Π (q (1 − q)ⁱ⁻¹ / P)^cᵢ,
where P = 1 − (1 − q)ᵏ is the chance of being caught at all.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.special import expit, log_expit, logit, ndtr, ndtri

from abm.estimators.result import Floats

LOGITS = np.linspace(-6, 5, 441)  # catchabilities of 0.25% to 99.3%

# Assumed priors. The mean catchability is uniform, and each SD is half-normal on the logit scale.
SD_SCALE = 1.0
SLOPE_MEAN, SLOPE_SD = 0.5, 0.5  # 1 if the catches tell the truth, and 0 if they tell nothing

_FLOOR = 1e-60  # keeps products of chances clear of underflow
_PRIOR_FISH = 10  # assumed: steadies the weight of a known site with few fish

# The fish never caught are summed over these points of each posterior.
_SCORES = np.linspace(-3.6, 3.6, 49)
NODE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def _spreads(count: int) -> tuple[Floats, Floats]:
    """Return SDs that crowd toward 0, and the log of each one's prior mass."""
    places = (np.arange(count) + 0.5) / count
    spreads = 3 * SD_SCALE * places**2
    return spreads, np.log(places) - (spreads / SD_SCALE) ** 2 / 2


@cache
def _normal(spread: float) -> Floats:
    """Return the chance of each logit (columns), for each mean (rows)."""
    kernel = toeplitz(np.exp(-(((LOGITS - LOGITS[0]) / spread) ** 2) / 2) + _FLOOR)
    return kernel / kernel.sum(axis=1, keepdims=True)


def _scaled(logs: Floats, axis: int | None = -1) -> Floats:
    return np.exp(logs - logs.max(axis=axis, keepdims=True)) + _FLOOR


def _shares(mass: Floats) -> Floats:
    return mass / mass.sum(axis=-1, keepdims=True)


def logit_caught(passes: Floats) -> Floats:
    """Return logit P at each of `LOGITS`, for each number of passes."""
    log_missed = passes[:, None] * log_expit(-LOGITS)
    return np.log(-np.expm1(log_missed)) - log_missed


def pool(catches: Floats, group: NDArray[np.intp]) -> tuple[Floats, dict[str, float]]:
    """Return each site's posterior over `LOGITS`, and the posterior means of what sites share.

    z is normal about its group's mean. With several groups, their means are normal about one.
    """
    passes, caught = (~np.isnan(catches)).sum(axis=1), np.nan_to_num(catches)
    logs = np.outer(caught.sum(axis=1), log_expit(LOGITS))
    logs += np.outer(caught @ np.arange(caught.shape[1]), log_expit(-LOGITS))
    logs -= caught.sum(axis=1, keepdims=True) * log_expit(logit_caught(passes))
    likelihood = _scaled(logs)

    members = (group == np.unique(group)[:, None]).astype(float)
    spreads, spread_prior = _spreads(24)
    within = [_normal(spread) for spread in spreads]
    by_site = np.stack([likelihood @ kernel.T for kernel in within])  # spread, site, group mean
    logs = members @ np.log(by_site)
    log_prior = (spread_prior + logs.max(axis=2).sum(axis=1))[:, None]
    log_prior = log_prior + log_expit(LOGITS) + log_expit(-LOGITS)
    by_group = _scaled(logs)
    shared = {}
    if len(members) == 1:
        whole = _scaled(log_prior + np.log(by_group[:, 0]), axis=None)
        group_means = whole[:, None]
    else:
        gaps, gap_prior = spreads[1::3], spread_prior[1::3]
        between, flat = [_normal(gap) for gap in gaps], by_group.reshape(-1, len(LOGITS))
        blurred = np.stack([(flat @ kernel.T).reshape(by_group.shape) for kernel in between])
        joint = _scaled(gap_prior[:, None, None] + log_prior + np.log(blurred).sum(axis=2), None)
        others = (joint[:, :, None] / blurred).reshape(len(gaps), *flat.shape)
        group_means = by_group * np.reshape(sum(map(np.matmul, others, between)), by_group.shape)
        whole = joint.sum(axis=0)
        shared["group_sd"] = float(_shares(joint.sum(axis=(1, 2))) @ gaps)
    others = group_means[:, members.argmax(axis=0)] / by_site
    shared["site_sd"] = float(_shares(whole.sum(axis=1)) @ spreads)
    shared["typical_catchability"] = float(_shares(whole.sum(axis=0)) @ expit(LOGITS))
    return _shares(likelihood * sum(map(np.matmul, others, within))), shared


def nodes(mass: Floats, values: Floats) -> Floats:
    """Return the points that `NODE_WEIGHTS` go with, for each row of masses on rising values."""
    middles = mass.cumsum(axis=1) - mass / 2
    found = [np.interp(ndtr(_SCORES), *each) for each in zip(middles, values, strict=True)]
    return np.reshape(found, (len(mass), len(_SCORES)))


def calibrate(
    apparent: Floats, known: Floats, caught: Floats
) -> tuple[Floats, Floats, dict[str, float]]:
    """Regress the true logit P on the `apparent` one, over the sites of known number.

    `apparent` has the nodes of the known sites, and then of the others. Return those others'
    nodes for the true logit P, each known site's standardised residual, and the line.
    """
    x = apparent @ NODE_WEIGHTS
    x_variance = (apparent - x[:, None]) ** 2 @ NODE_WEIGHTS
    x, here, there = x - x[: len(known)].mean(), slice(len(known)), slice(len(known), None)
    # Each known site's binomial is taken as normal in logit P, about a share near its own.
    overall = caught.sum() / known.sum()
    near = (caught + _PRIOR_FISH * overall + 0.25) / (known + _PRIOR_FISH + 0.5)
    y = logit(near) + (caught / known - near) / (near * (1 - near))
    y_variance = 1 / (known * near * (1 - near))

    scores = np.linspace(-4, 4, 33)
    spreads, spread_prior = _spreads(40)
    slope, spread = (each.reshape(-1, 1) for each in np.meshgrid(scores, spreads))
    log_mass = (spread_prior[:, None] - scores**2 / 2).ravel()
    slope = SLOPE_MEAN + SLOPE_SD * slope
    scatter = spread**2 + slope**2 * x_variance
    weights = 1 / (scatter[:, here] + y_variance)
    precision, level = weights.sum(axis=1, keepdims=True), y - slope * x[here]
    intercept = (weights * level).sum(axis=1, keepdims=True) / precision
    residuals = (level - intercept) * np.sqrt(weights)
    log_mass += ((np.log(weights) - residuals**2).sum(axis=1) - np.log(precision[:, 0])) / 2
    mass = _shares(_scaled(log_mass))
    line = {"calibration_slope": (mass @ slope).item(), "calibration_sd": (mass @ spread).item()}

    likely = mass > 1e-4 * mass.max()
    means = (intercept + slope * x[there])[likely].T
    sds = np.sqrt(scatter[:, there] + 1 / precision)[likely].T
    weight, places = _shares(mass[likely]), np.sinh(np.linspace(-2.8, 2.8, 61))
    found = np.empty((len(means), len(_SCORES)))
    for site, (mean, sd) in enumerate(zip(means, sds, strict=True)):
        grid = mean @ weight + np.sqrt((sd**2 + (mean - mean @ weight) ** 2) @ weight) * places
        below = np.clip(ndtr((grid[:, None] - mean) / sd) @ weight, 1e-15, 1 - 1e-15)
        found[site] = np.interp(_SCORES, ndtri(below), grid)
    return found, mass @ residuals, line
