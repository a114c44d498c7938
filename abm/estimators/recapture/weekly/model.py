"""The likelihood and the priors of the time-stratified Petersen model.

Of nᵢ fish marked in stratum i, the share θᵢₖ reach the trap k strata later. The trap fishes for
the share eⱼ of stratum j, and while it fishes it takes a mark with chance qⱼ.

    recaptures of release i   multinomial, with chances θᵢₖ eⱼ qⱼ, where j = i + k
    unmarked catch uⱼ         Poisson, with mean λⱼ eⱼ qⱼ
    logit qⱼ                  normal about a regression on the covariates
    ln λⱼ                     normal about a cubic spline whose second differences are normal
    parameters of θᵢ          normal about the season's means

If only the share a of marks ever reach the trap, its efficiency is q/a and the unmarked run is aλ.
The vector x holds the parameters of θ, then logit q, then ln λ.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit, xlogy

from abm.estimators.recapture.weekly import travel
from abm.estimators.recapture.weekly.season import Mask, Season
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
        self.marked = season.marked[self.releases]
        self.watched, self.recaptured = watched[self.releases, :lags], usable[self.releases, :lags]
        self.missed = self.marked - self.recaptured.sum(axis=1)
        self.effort = np.where(season.counted, season.effort, 0)
        self.unmarked = np.where(season.counted, season.unmarked, 0)
        arrivals = season.arrivals[self.releases, :lags]
        rates = max(self.strata, arrivals[self.watched > 0].max() + 1)
        self.arrivals = arrivals.clip(max=rates - 1)
        self._gather = np.eye(rates)[self.arrivals.ravel()]

        many = len(self.marked) * (lags - 1) > _MOST_FREE_PARAMETERS
        self.kind = "none" if lags == 1 else kind or ("log-normal" if many and lags > 3 else "free")
        mean_lag = usable.sum(axis=0) @ np.arange(usable.shape[1]) / usable.sum()
        log_normal = self.kind == "log-normal"
        self.travel = travel.log_normal(lags, mean_lag) if log_normal else travel.free(lags)
        first = len(self.marked) * len(self.travel.centre)
        self.timing, self.rates = slice(0, first), slice(first, first + rates)
        self.runs = slice(first + rates, first + rates + self.strata)
        # Where in x each release finds its own parameters, and where their pairs lie in a matrix
        own = np.hstack([np.arange(first).reshape(len(self.marked), -1), first + self.arrivals])
        self._pairs = (own[:, :, None] * self.runs.stop + own[:, None]).ravel()
        self._set_priors(season)

    def _set_priors(self, season: Season) -> None:
        releases, each = len(self.marked), len(self.travel.centre)
        rates = self.rates.stop - self.rates.start
        pooled = (self.recaptured.sum() + 0.5) / (season.exposed.sum() + 1)
        rough = np.log((self.unmarked + 0.5) / pooled / np.where(season.counted, self.effort, 1))
        counted = np.flatnonzero(season.counted)
        rough = np.interp(np.arange(self.strata), counted, rough[counted])
        head = np.append(np.tile(self.travel.centre, releases), np.full(rates, logit(pooled)))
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

    def sd_prior(self, log_sds: Floats) -> tuple[float, Floats, Floats]:
        run = _RUN_PRECISION_RATE * np.exp(-2 * log_sds[:2])
        rest = np.exp(log_sds[2:]) / _TYPICAL_SCATTER
        density = (np.log(run) - run).sum() + (np.log(rest) - rest).sum()
        return density, np.append(2 * run - 2, 1 - rest), np.append(4 * run, rest)

    def shares(self, x: Floats) -> tuple[Floats, travel.ChainRule]:
        """Return θ and its chain rule."""
        shape = (*x.shape[:-1], len(self.marked), len(self.travel.centre))
        return self.travel.shares(x[..., self.timing].reshape(shape))

    def expect(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats, travel.ChainRule]:
        """Return q, each cell's chance, that of no recapture, the catch, and θ's chain rule."""
        rate = expit(x[..., self.rates])
        share, chain_rule = self.shares(x)
        cells = share * self.watched * rate[..., self.arrivals]
        catch = self.effort * rate[..., : self.strata] * np.exp(x[..., self.runs].clip(max=100))
        return rate, cells, np.maximum(1 - cells.sum(axis=-1), 1e-12), catch, chain_rule

    def log_likelihood(self, x: Floats) -> float:
        """Return it less its greatest possible value for the catch, which keeps the digits."""
        _, cells, never, catch, _ = self.expect(x)
        marks = xlogy(self.recaptured, cells).sum() + self.missed @ np.log(never)
        ratio = catch / np.maximum(self.unmarked, 1)
        return float(marks + (xlogy(self.unmarked, ratio) + self.unmarked - catch).sum())

    def score(self, x: Floats) -> Floats:
        rate, cells, never, catch, chain_rule = self.expect(x)
        pull = self.recaptured - cells * (self.missed / never)[..., None]
        by_rate = pull.reshape(*x.shape[:-1], -1) @ self._gather
        by_rate[..., : self.strata] += self.unmarked - catch
        by_timing = chain_rule(pull).reshape(*x.shape[:-1], -1)
        return np.concatenate([by_timing, by_rate * (1 - rate), self.unmarked - catch], axis=-1)

    def information(self, x: Floats) -> Floats:
        rate, cells, never, catch, chain_rule = self.expect(x)
        each_lag = np.eye(cells.shape[1])
        by_timing = chain_rule(each_lag[:, None]).swapaxes(0, 1)
        by_rate = (1 - rate[self.arrivals])[..., None] * each_lag
        slopes = np.concatenate([by_timing, by_rate], axis=-1)
        weighted = slopes * cells[..., None]
        total = weighted.sum(axis=1, keepdims=True)
        own = weighted.mT @ slopes + total.mT * total / never[:, None, None]
        own *= self.marked[:, None, None]
        sums = np.bincount(self._pairs, own.ravel(), len(x) ** 2)
        matrix: Floats = sums.astype(float, copy=False).reshape(len(x), len(x))
        q, run = (np.arange(self.strata) + part.start for part in (self.rates, self.runs))
        escape = 1 - rate[: self.strata]
        matrix[q, q] += catch * escape**2
        matrix[q, run] = matrix[run, q] = catch * escape
        matrix[run, run] = catch
        return matrix
