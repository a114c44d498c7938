"""The profile likelihood of N under Models 1 to 4, its peak and its interval.

The search runs over the share caught, T/N. That lies in (0, 1], so it needs no upper bound on N.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from abm.estimators.removal.series import Flags, log_arrangements, totals
from abm.estimators.result import Floats

# The first share stands for infinite N. The rest guard against a second peak.
_SHARES = np.concatenate([np.geomspace(1e-8, 0.01, 5), np.linspace(0.04, 0.96, 13), [0.99, 1]])
_GOLDEN = (np.sqrt(5) - 1) / 2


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


class Peak(NamedTuple):
    share: Floats
    height: Floats
    unbounded: Flags  # the likelihood is greatest at infinite N
    scan: Floats  # the log likelihood at each of _SHARES


def find_peak(catches: Floats, model: int) -> Peak:
    """Scan the profile, then close on its highest point by golden section."""
    _, total, _ = totals(catches)

    def height(share: Floats) -> Floats:
        return profile(catches, total / share, model)[0]

    scan = np.stack([height(share) for share in _SHARES], axis=1)
    best = scan.argmax(axis=1)
    low, high = _SHARES[np.maximum(best - 1, 0)], _SHARES[np.minimum(best + 1, len(_SHARES) - 1)]
    share = low + _GOLDEN * (high - low)
    top = height(share)
    for _ in range(36):
        rightward = high - share > share - low
        trial = share + (1 - _GOLDEN) * (np.where(rightward, high, low) - share)
        value = height(trial)
        better = value > top
        loser = np.where(better, share, trial)
        low = np.where(better == rightward, loser, low)
        high = np.where(better == rightward, high, loser)
        share, top = np.where(better, trial, share), np.where(better, value, top)

    rounding = 1e-13 * (100 + total)
    share = np.where(scan[:, -1] >= top - rounding, 1.0, share)
    top = np.maximum(top, scan.max(axis=1))
    return Peak(share, top, scan[:, 0] >= top - 100 * rounding, scan)


def find_limits(catches: Floats, model: int, peak: Peak, drop: float) -> tuple[Floats, Floats]:
    """Return the least and the greatest N whose log likelihood is within `drop` of the peak."""
    _, total, _ = totals(catches)
    floor = peak.height - drop
    within = np.where(peak.scan >= floor[:, None], _SHARES, peak.share[:, None])

    def crossing(inside: Floats, outside: Floats) -> Floats:
        for _ in range(28):
            middle = np.sqrt(inside * outside)
            holds = profile(catches, total / middle, model)[0] >= floor
            inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
        return total / inside

    most = np.maximum(within.max(axis=1), peak.share)
    least = np.minimum(within.min(axis=1), peak.share)
    above = np.minimum(np.searchsorted(_SHARES, most, side="right"), len(_SHARES) - 1)
    below = np.maximum(np.searchsorted(_SHARES, least) - 1, 0)
    upper = np.where(peak.scan[:, 0] >= floor, np.inf, crossing(least, _SHARES[below]))
    return crossing(most, _SHARES[above]), upper
