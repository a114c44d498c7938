"""Find what an analyst would mark by eye: a stopped trap, a jump in the run, a failed release.

Every threshold here is assumed, and is set high, so that an ordinary season is left alone.
"""

from itertools import pairwise

import numpy as np
from scipy.special import bdtr, expit, logit, stdtrit

from abm.estimators.recapture.shared import Mask
from abm.estimators.recapture.weekly.season import Season
from abm.estimators.result import Floats

_BUSY = 20  # a catch beside which an empty trap is no accident
_LEAP = 10  # times the run of the strata nearby
_FALSE_ALARMS = 0.01  # the chance that a sound season has a release that seems too seldom caught
_FEWEST_OTHERS = 5  # releases to compare with, beyond one for each covariate
_QUANTILES = expit(np.linspace(-16, 16, 257))


def stoppages(season: Season) -> Mask:
    """Find the strata in which nothing was caught, though the trap was busy either side."""
    caught = season.unmarked + season.recaptures_by_arrival[: len(season.unmarked)]
    caught = np.where(season.recaptured_later, 0, caught)
    stopped = np.zeros(len(caught), dtype=bool)
    some = np.flatnonzero(caught > 0)
    for before, after in pairwise(some):
        stopped[before + 1 : after] = min(caught[before], caught[after]) >= _BUSY
    return stopped & season.counted


def _rough_run(season: Season, borrowed: float) -> tuple[Floats, int]:
    """Return each catch over its own marks' rate of recapture, and the commonest lag.

    The rate is steadied by `borrowed` recaptures at the season's rate.
    """
    recaptured, exposed = season.usable.sum(axis=1), season.exposed
    lag = int(season.usable.sum(axis=0).argmax())
    pooled = recaptured.sum() / exposed.sum()
    rate = (recaptured + borrowed) / (exposed + borrowed / pooled)
    rate = np.concatenate([np.full(lag, pooled), rate])[: len(rate)]
    return (season.unmarked + 1) / np.where(season.counted, rate * season.effort, np.nan), lag


def jumps(season: Season) -> Mask:
    """Find where a run that was not already climbing leaps tenfold, and stays up."""
    run, _ = _rough_run(season, borrowed=5)
    found = np.zeros(len(run), dtype=bool)
    for last in range(1, len(run) - 2):
        earlier, before, after, later = run[last - 1 : last + 3]
        level = np.maximum(earlier, before)
        leaps = after > _LEAP * level and later > _LEAP / 2 * level and before < 2 * earlier
        found[last] = leaps and season.unmarked[last + 1] >= _LEAP * _BUSY
    return found


def _chance_of_so_few(season: Season, release: int, lag: int) -> float:
    """Return the chance of so few recaptures, from a regression of the other releases' logits.

    Their scatter beyond sampling error is found by moments (DerSimonian and Laird 1986).
    """
    recaptured, exposed = season.usable.sum(axis=1), season.exposed
    strata = np.arange(len(exposed))
    others = (exposed > 0) & (strata != release)
    covariates = season.covariates[np.minimum(strata + lag, strata[-1])]
    design = np.column_stack([np.ones(len(strata)), covariates])
    x, freedom = design[others], others.sum() - design.shape[1]
    if freedom + 1 < _FEWEST_OTHERS:
        return 1.0
    rate = (recaptured[others] + 0.5) / (exposed[others] + 1)
    weights = (exposed[others] + 1) * rate * (1 - rate)

    def regress(weights: Floats) -> tuple[Floats, Floats]:
        covariance = np.linalg.pinv((x.T * weights) @ x)
        return covariance @ (x.T * weights) @ logit(rate), covariance

    slopes, covariance = regress(weights)
    excess = weights @ (logit(rate) - x @ slopes) ** 2 - freedom
    scatter = max(excess, 0) / (weights.sum() - np.trace(covariance @ (x.T * weights**2) @ x))
    slopes, covariance = regress(1 / (1 / weights + scatter))
    own = design[release]
    spread = np.sqrt(scatter + own @ covariance @ own)
    chances = expit(own @ slopes + spread * stdtrit(freedom, _QUANTILES))
    tails = bdtr(recaptured[release], int(np.ceil(exposed[release])), chances)
    return float(np.trapezoid(tails, _QUANTILES))


def failed_releases(season: Season) -> Mask:
    """Find releases with too few recaptures for chance, which would make the run spike tenfold.

    When efficiency really falls the catch falls too, so there is no spike and the release stays.
    """
    own, lag = _rough_run(season, borrowed=0.5)
    nearby, _ = _rough_run(season, borrowed=2)
    tested, counted = season.exposed > 0, np.flatnonzero(season.counted)
    found = np.zeros(len(own), dtype=bool)
    for place, stratum in enumerate(counted.tolist()):
        release = stratum - lag
        beside = [each for each in counted[max(place - 1, 0) : place + 2] if each != stratum]
        if release >= 0 and tested[release] and own[stratum] > _LEAP * nearby[beside].max():
            found[release] = True
    for release in np.flatnonzero(suspects := found.copy()).tolist():
        rest = season.without(suspects & (np.arange(len(own)) != release))
        found[release] = _chance_of_so_few(rest, release, lag) < _FALSE_ALARMS / tested.sum()
    return found
