"""The profile likelihood of N under Models 1 to 4, its peak and its interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from abm.estimators.removal.search import Curve, Rows, find_limits, find_peak, scan, usual_shares
from abm.estimators.removal.series import Flags, log_arrangements
from abm.estimators.result import Floats

_FLAT_SHARE = 1e-5  # assumed: below it, rounding hides the slope of Model 3's profile


def _best_catchability(catches: Floats, escapes: Floats, abundance: Floats, model: int) -> Floats:
    """Return each pass's catchability at the likelihood's maximum for this N."""
    if model > 2:
        from abm.estimators.removal.kernels import best_catchability

        return best_catchability(catches, escapes, model == 3)
    first = model - 1  # the first of the passes that share a catchability
    caught = catches[:, first:].sum(axis=1)
    exposed = caught + escapes[:, first:].sum(axis=1)
    shared = np.where(exposed > 0, caught / exposed, np.nan)
    catchability = np.repeat(shared[:, None], catches.shape[1], axis=1)
    if model == 2:
        catchability[:, 0] = catches[:, 0] / abundance
    return catchability


def profile(catches: Floats, abundance: Floats, model: int) -> tuple[Floats, Floats]:
    """Return the greatest log likelihood at this N, and the catchabilities that give it.

    ln L = ln N!/(N − T)! + Σ [cᵢ ln qᵢ + (N − Tᵢ) ln(1 − qᵢ) − ln cᵢ!], with Tᵢ the catch up to
    and including pass i. A pass that found no fish left has no catchability.
    """
    cumulative = catches.cumsum(axis=1)
    escapes = abundance[:, None] - cumulative
    catchability = _best_catchability(catches, escapes, abundance, model)
    exposed = catches + escapes > 0
    terms = xlogy(catches, catchability) + xlog1py(escapes, -catchability) - gammaln(catches + 1)
    arrangements = log_arrangements(abundance, cumulative[:, -1])
    return arrangements + np.where(exposed, terms, 0).sum(axis=1), catchability


class Maximum(NamedTuple):
    abundance: Floats
    height: Floats
    unbounded: Flags  # the likelihood is greatest at infinite N
    lower: Floats
    upper: Floats


def _curve(catches: Floats, model: int) -> Curve:
    total = catches.sum(axis=1)

    def height(rows: Rows, share: Floats) -> Floats:
        return profile(catches[rows], total[rows] / share, model)[0]

    return height


def _beside_the_constant_fit(catches: Floats) -> Floats:
    """Return shares within about two SEs of Model 1's peak.

    Model 3 often has a peak on each side: one for rising catchability, and one for falling.
    """
    total = catches.sum(axis=1, keepdims=True)
    missed = np.clip(maximum(catches, 1).abundance[:, None] - total, 0.5, 10 * total)
    spread = np.minimum(1.5 * (1 + missed / total) / np.sqrt(missed), 1)
    return total / (total + missed * np.exp(spread * np.linspace(-1.5, 1.5, 7)))


def maximum(catches: Floats, model: int, drop: float | None = None) -> Maximum:
    """Return the profile's peak and, given a `drop` in log likelihood, its limits.

    Models 3 and 4 can have several peaks. They narrow as the catch grows, so the scan gets finer.
    """
    total = catches.sum(axis=1)
    found = np.full((len(Maximum._fields), len(total)), np.nan)
    fineness = 4 ** np.digitize(total * (model > 2), [2e3, 5e4])
    for each in np.unique(fineness):
        rows = fineness == each
        curve = _curve(catches[rows], model)
        shares = usual_shares(rows.sum(), each)
        if model == 3:
            shares = np.sort(np.hstack([shares, _beside_the_constant_fit(catches[rows])]))
        peak = find_peak(curve, shares, scan(curve, shares), total[rows])
        unbounded = peak.unbounded | (model == 3 and peak.share < _FLAT_SHARE)
        found[:3, rows] = total[rows] / peak.share, peak.height, unbounded
        if drop is not None:
            found[3:, rows] = find_limits(curve, peak, total[rows], drop)
    return Maximum(found[0], found[1], found[2] == 1, found[3], found[4])
