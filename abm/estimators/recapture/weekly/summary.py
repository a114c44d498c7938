"""Turn a fitted season into the run, with what a report needs to draw and check the fit."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, expit

from abm.estimators.recapture.pooling import equal_shares_p_value
from abm.estimators.recapture.weekly.laplace import Posterior
from abm.estimators.recapture.weekly.model import TrapModel
from abm.estimators.recapture.weekly.season import Season
from abm.estimators.result import Estimate, Floats, Status

Available = float | tuple[int, int]

_DRAWS = 4000  # leaves an error of about 0.04 SD in a limit
_FIT_DRAWS = 400
_LEVELS = (0.5, 0.025, 0.975)
_SDS = ("spline_sd", "run_sd", "efficiency_sd", "travel_sd")


def blank_details(season: Season) -> dict[str, Any]:
    """Return every detail that a fit gives, as NaN."""
    strata, lags = season.recaptured.shape
    by_stratum = [name + end for name in ("run", "efficiency") for end in ("", "_lower", "_upper")]
    by_stratum += ["smooth_unmarked_run", "fitted_unmarked"]
    single = [*_SDS, "available", "interpolated_share", "fit_p_value", "equal_recapture_p_value"]
    shapes: dict[str, Any] = dict.fromkeys(by_stratum, strata)
    shapes |= {"fitted_recaptured": (strata, lags), "lag_shares": lags}
    shapes |= dict.fromkeys(["slopes", "slopes_se"], season.covariates.shape[1])
    arrays = {name: np.full(shape, np.nan) for name, shape in shapes.items()}
    return dict.fromkeys(single, np.nan) | arrays | {"travel": ""}


def _draw_available(available: Available, least: float, generator: np.random.Generator) -> Floats:
    """Draw from Jeffreys's posterior. No fewer marks can pass than the share recaptured."""
    if not isinstance(available, tuple):
        return np.full(_DRAWS, available)
    passed, failed = available[0] + 0.5, available[1] - available[0] + 0.5
    above = betainc(failed, passed, 1 - least) * (np.arange(_DRAWS) + 0.5) / _DRAWS
    return generator.permutation(1 - betaincinv(failed, passed, above))


def _fit_p_value(model: TrapModel, posterior: Posterior, generator: np.random.Generator) -> float:
    """Return how often fresh recaptures fit worse than the real, by Freeman and Tukey's measure."""
    marks, draws = model.marks, posterior.draw(generator, _FIT_DRAWS, model.runs.stop)
    cells, never, _, _ = marks.expect(draws[:, marks.places])
    chances = np.concatenate([cells, never[..., None]], axis=-1)
    chances /= chances.sum(axis=-1, keepdims=True)
    fresh = generator.multinomial(marks.marked.astype(np.int64), chances)[..., :-1]
    expected = np.sqrt(cells * marks.marked[:, None])
    real, made = (((np.sqrt(m) - expected) ** 2).sum((1, 2)) for m in (marks.recaptured, fresh))
    return float((made >= real).mean())


def _fitted(season: Season, model: TrapModel, posterior: Posterior) -> dict[str, Any]:
    """Return the details that come from the mode, and the SDs."""
    middle = posterior.parts[0]
    cells, catch = (t.expect(middle.mode[t.places])[0] for t in (model.marks, model.catches))
    recaptured = np.zeros(season.recaptured.shape)
    recaptured[model.releases, : cells.shape[1]] = cells * model.marks.marked[:, None]
    pull = middle.prior_precision @ (middle.mode - model.centre)
    explained = model.covariates.T @ middle.projection[model.rates, model.rates] @ model.covariates
    sds = posterior.weights @ np.exp([part.log_sds for part in posterior.parts])
    return {
        "fitted_recaptured": np.where(season.watched > 0, recaptured, np.nan),
        "fitted_unmarked": np.where(season.counted, catch, np.nan),
        "smooth_unmarked_run": np.exp(
            (middle.mode - np.exp(2 * middle.log_sds[1]) * pull)[model.runs]
        ),
        "slopes": model.slope_sds * (pull[model.rates] @ model.covariates),
        "slopes_se": model.slope_sds * np.sqrt((1 - explained.diagonal()).clip(0)),
        "travel": model.kind,
        **dict(zip(_SDS, sds.tolist(), strict=False)),
    }


def _marks_passing(season: Season, model: TrapModel, mode: Floats) -> tuple[Floats, Floats]:
    """Return the mean share at each lag, and the marks due in each stratum or, last, after it."""
    own, marked = model.marks.shares(mode[model.marks.places])[0], model.marks.marked
    shares = np.zeros(season.recaptured.shape)
    shares[:, : own.shape[1]] = marked @ own / marked.sum()
    mean = shares[0].copy()
    shares[model.releases, : own.shape[1]] = own
    due = shares * np.nan_to_num(season.marked)[:, None]
    return mean, np.bincount(
        season.arrivals.clip(max=model.strata - 1).ravel(), due.ravel()
    ).astype(float)


class Draws(NamedTuple):
    """Draws from the posterior, a row for each."""

    total: Floats
    available: Floats
    rate: Floats  # q, by stratum
    missed: Floats  # the expected fish that the trap missed, by stratum
    passed: Floats  # the marks that count towards the run

    @property
    def whole_run(self) -> Estimate:
        estimate, lower, upper = np.quantile(self.total, _LEVELS).tolist()
        details = {"available": float(np.median(self.available)), "reason": ""}
        return Estimate(estimate, float(self.total.std()), lower, upper, Status.OK.value, details)


def draw_run(
    season: Season, model: TrapModel, posterior: Posterior, available: Available, one_trap: bool
) -> Draws:
    """Draw the fish that the trap missed, and add those that it caught and the marks that passed.

    The draws have a fixed seed, so the same counts always give the same answer.
    """
    generator, (_, effort, unmarked) = np.random.default_rng(0), model.catches
    draws = posterior.draw(generator, _DRAWS, model.runs.stop - model.rates.start)
    rate, scale = expit(draws[:, : model.strata]), np.exp(draws[:, -model.strata :].clip(max=35))
    marks, again = np.nansum(season.marked), model.marks.recaptured.sum()
    share = _draw_available(available, min(again / model.marks.marked.sum(), 1 - 1e-9), generator)
    missed, passed = scale * (share[:, None] - rate * effort).clip(0), np.zeros(_DRAWS)
    unmarked_run = unmarked.sum() + generator.poisson(missed.sum(axis=1).clip(max=1e18))
    if not one_trap:
        unseen_share = ((share * marks - again) / max(marks - again, 1)).clip(0, 1)
        passed = again + generator.binomial(int(marks - again), unseen_share)
    return Draws(unmarked_run + passed, share, rate, missed, passed)


def described(
    season: Season, model: TrapModel, posterior: Posterior, draws: Draws, estimate: float
) -> dict[str, Any]:
    """Return the run and the efficiency by stratum, the fitted counts, and the checks."""
    generator = np.random.default_rng(1)
    lag_shares, due = _marks_passing(season, model, posterior.parts[0].mode)
    run = model.catches.unmarked + generator.poisson(draws.missed)
    middle, low, high = np.quantile(run + np.outer(draws.passed, due / due.sum()), _LEVELS, axis=0)
    # Medians do not add up, so the difference is shared out where the run is least certain.
    middle += (estimate - middle.sum()) * (high - low) / max((high - low).sum(), 1e-9)
    working = (draws.rate / draws.available[:, None]).clip(max=1)
    efficiency = np.quantile(working, _LEVELS, axis=0) * season.effort
    details = _fitted(season, model, posterior)
    details["smooth_unmarked_run"] *= np.median(draws.available)
    return details | {
        "run": middle,
        "run_lower": low,
        "run_upper": high,
        "efficiency": efficiency[0],
        "efficiency_lower": efficiency[1],
        "efficiency_upper": efficiency[2],
        "lag_shares": lag_shares,
        "interpolated_share": float(middle[~season.counted].sum() / estimate),
        "fit_p_value": _fit_p_value(model, posterior, generator),
        "equal_recapture_p_value": equal_shares_p_value(season.usable.sum(axis=1), season.exposed),
    }
