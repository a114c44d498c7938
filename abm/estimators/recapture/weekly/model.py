"""The time-stratified Petersen model: where each parameter lies, and its prior.

`likelihood` says what θ, q and λ are.

    logit qⱼ                  normal about a regression on the covariates
    ln λⱼ                     normal about a cubic spline whose second differences are normal
    parameters of θᵢ          normal about the season's means

If only the share a of marks ever reach the trap, its efficiency is q/a and the unmarked run is aλ.
The vector x holds the parameters of θ, then logit q, then ln λ.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logit

from abm.estimators.recapture.shared import Mask
from abm.estimators.recapture.weekly import travel
from abm.estimators.recapture.weekly.laplace import Terms
from abm.estimators.recapture.weekly.likelihood import Catches, Recaptures
from abm.estimators.recapture.weekly.season import Season
from abm.estimators.result import Floats

# Published, as the defaults of BTSPAS
_STRATA_PER_KNOT = 4
_MEAN_EFFICIENCY_SD = 2.0  # logits, about the pooled rate
_RUN_PRECISION_RATE = 0.05  # 1/σ² is exponential, for the spline and for the scatter about it

# Assumed
_TYPICAL_SCATTER = 0.5  # the SDs of logit q and of travel are exponential, with this mean
_LEVEL_SD, _SLOPE_SD = 10.0, 1.0  # of ln λ, and of its change in a stratum
_COVARIATE_SD = 1.0  # logits for each SD of a covariate
_TRAVEL_SD = 1.5  # of the season's mean parameters
_MOST_TRAVEL_SCATTER = 2.5  # a log-normal of quite the wrong shape would drive it up without end
_MOST_FREE_PARAMETERS = 400  # beyond this, free lags are slow and the default is log-normal


def _spline(strata: int) -> tuple[Floats, Floats]:
    """Return a vague line's covariance, and the bends that standard normal effects add to it."""
    spans = max(round(strata / _STRATA_PER_KNOT), 1)
    distance = np.abs(np.linspace(0, spans, strata)[:, None] - np.arange(-1, spans + 2))
    basis = ((2 - distance).clip(0) ** 3 - 4 * (1 - distance).clip(0) ** 3) / 6
    bends = basis @ np.linalg.pinv(np.diff(np.eye(spans + 3), 2, axis=0))
    time = np.arange(strata) - (strata - 1) / 2
    return _LEVEL_SD**2 + _SLOPE_SD**2 * np.outer(time, time), bends


class TrapModel:
    """The model of one season, in the form that `laplace` needs."""

    def __init__(self, season: Season, kind: travel.Kind | None) -> None:
        watched, usable = season.watched, season.usable
        lags = int(np.flatnonzero(usable.any(axis=0))[-1]) + 1
        self.strata = len(season.unmarked)
        self.releases: Mask = watched[:, :lags].sum(axis=1) > 0
        marked, watched = season.marked[self.releases], watched[self.releases, :lags]
        arrivals = season.arrivals[self.releases, :lags]
        rates = max(self.strata, arrivals[watched > 0].max() + 1)

        many = len(marked) * (lags - 1) > _MOST_FREE_PARAMETERS
        self.kind = "none" if lags == 1 else kind or ("log-normal" if many and lags > 3 else "free")
        mean_lag = usable.sum(axis=0) @ np.arange(usable.shape[1]) / usable.sum()
        spread = (
            travel.log_normal(lags, mean_lag) if self.kind == "log-normal" else travel.free(lags)
        )
        first = len(marked) * len(spread.centre)
        self.timing, self.rates = slice(0, first), slice(first, first + rates)
        self.runs = slice(first + rates, first + rates + self.strata)
        self.blocks = [each for each in (self.timing, self.rates, self.runs) if each.stop]

        places = [np.arange(first).reshape(len(marked), -1), first + arrivals.clip(max=rates - 1)]
        recaptured = usable[self.releases, :lags]
        self.marks = Recaptures(np.hstack(places), spread, marked, watched, recaptured)
        self.catches = Catches(
            np.column_stack([np.arange(self.strata) + x.start for x in (self.rates, self.runs)]),
            *np.where(season.counted, [season.effort, season.unmarked], 0),
        )
        self.terms: Sequence[Terms] = self.marks, self.catches
        self._set_priors(season)

    def _set_priors(self, season: Season) -> None:
        marks, (_, effort, unmarked) = self.marks, self.catches
        releases, each = len(marks.marked), len(marks.travel.centre)
        rates = self.rates.stop - self.rates.start
        pooled = (marks.recaptured.sum() + 0.5) / (season.exposed.sum() + 1)
        rough = np.log((unmarked + 0.5) / pooled / np.where(season.counted, effort, 1))
        counted = np.flatnonzero(season.counted)
        rough = np.interp(np.arange(self.strata), counted, rough[counted])
        head = np.append(np.tile(marks.travel.centre, releases), np.full(rates, logit(pooled)))
        self.start = np.append(head, rough)
        self.centre = np.append(head, np.full(self.strata, rough.mean()))

        spread = season.covariates.std(axis=0)
        varies = np.ptp(season.covariates, axis=0) > 0
        self.slope_sds = np.where(varies, _COVARIATE_SD / np.where(varies, spread, 1), 0)
        centred = season.covariates - season.covariates.mean(axis=0)
        self.covariates = np.pad(centred * self.slope_sds, [(0, rates - self.strata), (0, 0)])
        ends = np.flatnonzero(np.append(season.jumps_after[:-1], True))
        lines, bends = zip(*map(_spline, np.diff(ends, prepend=-1)), strict=True)
        self.vague = block_diag(
            np.kron(np.ones((releases, releases)), _TRAVEL_SD**2 * np.eye(each)),
            _MEAN_EFFICIENCY_SD**2 + self.covariates @ self.covariates.T,
            *lines,
        )
        axes = np.eye(self.runs.stop)
        runs = axes[:, self.runs]
        # In order: the spline's bends, the run's scatter, efficiency's scatter, travel's scatter
        self.factors = [runs @ block_diag(*bends), runs, axes[:, self.rates]]
        if each:
            self.factors.append(axes[:, self.timing])
        self.most_sds = np.array([np.inf] * 3 + [_MOST_TRAVEL_SCATTER] * bool(each))

    def sd_prior(self, log_sds: Floats) -> tuple[float, Floats, Floats]:
        run = _RUN_PRECISION_RATE * np.exp(-2 * log_sds[:2])
        rest = np.exp(log_sds[2:]) / _TYPICAL_SCATTER
        density = (np.log(run) - run).sum() + (np.log(rest) - rest).sum()
        return density, np.append(2 * run - 2, 1 - rest), np.append(4 * run, rest)
