"""Turn a fitted season into the run, with what a report needs to draw and check the fit."""

from typing import Any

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
    _, cells, never, _, _ = model.expect(posterior.draw(generator, _FIT_DRAWS, model.runs.stop))
    chances = np.concatenate([cells, never[..., None]], axis=-1)
    chances /= chances.sum(axis=-1, keepdims=True)
    fresh = generator.multinomial(model.marked.astype(np.int64), chances)[..., :-1]
    expected = np.sqrt(cells * model.marked[:, None])
    real, made = (((np.sqrt(m) - expected) ** 2).sum((1, 2)) for m in (model.recaptured, fresh))
    return float((made >= real).mean())


def _fitted(season: Season, model: TrapModel, posterior: Posterior) -> dict[str, Any]:
    """Return the details that come from the mode, and the SDs."""
    middle = posterior.parts[0]
    _, cells, _, catch, _ = model.expect(middle.mode)
    recaptured = np.zeros(season.recaptured.shape)
    recaptured[model.releases, : cells.shape[1]] = cells * model.marked[:, None]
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
    own = model.shares(mode)[0]
    shares = np.zeros(season.recaptured.shape)
    shares[:, : own.shape[1]] = model.marked @ own / model.marked.sum()
    mean = shares[0].copy()
    shares[model.releases, : own.shape[1]] = own
    due = shares * np.nan_to_num(season.marked)[:, None]
    return mean, np.bincount(
        season.arrivals.clip(max=model.strata - 1).ravel(), due.ravel()
    ).astype(float)


def summarise(
    season: Season, model: TrapModel, posterior: Posterior, available: Available, one_trap: bool
) -> Estimate:
    """Draw the fish that the trap missed, and add those that it caught and the marks that passed.

    The draws have a fixed seed, so the same counts always give the same answer.
    """
    generator = np.random.default_rng(0)
    draws = posterior.draw(generator, _DRAWS, model.runs.stop - model.rates.start)
    rate, scale = expit(draws[:, : model.strata]), np.exp(draws[:, -model.strata :].clip(max=35))
    marks, again = np.nansum(season.marked), model.recaptured.sum()
    least = min(again / model.marked.sum(), 1 - 1e-9)
    share = _draw_available(available, least, generator)
    missed = scale * (share[:, None] - rate * model.effort).clip(0)
    run = model.unmarked + generator.poisson(missed)
    lag_shares, due = _marks_passing(season, model, posterior.parts[0].mode)
    if not one_trap:
        unseen_share = ((share * marks - again) / max(marks - again, 1)).clip(0, 1)
        passed = again + generator.binomial(int(marks - again), unseen_share)
        run = run + passed[:, None] * due / marks
    total = run.sum(axis=1)
    estimate, lower, upper = np.quantile(total, _LEVELS).tolist()
    middle, low, high = np.quantile(run, _LEVELS, axis=0)
    # Medians do not add up, so the difference is shared out where the run is least certain.
    middle += (estimate - middle.sum()) * (high - low) / max((high - low).sum(), 1e-9)
    efficiency = np.quantile((rate / share[:, None]).clip(max=1), _LEVELS, axis=0) * season.effort
    details = blank_details(season) | _fitted(season, model, posterior)
    details["smooth_unmarked_run"] *= np.median(share)
    details |= {
        "run": middle,
        "run_lower": low,
        "run_upper": high,
        "efficiency": efficiency[0],
        "efficiency_lower": efficiency[1],
        "efficiency_upper": efficiency[2],
        "lag_shares": lag_shares,
        "available": float(np.median(share)),
        "interpolated_share": float(middle[~season.counted].sum() / estimate),
        "fit_p_value": _fit_p_value(model, posterior, generator),
        "equal_recapture_p_value": equal_shares_p_value(season.usable.sum(axis=1), season.exposed),
        "reason": "",
    }
    return Estimate(estimate, float(total.std()), lower, upper, Status.OK.value, details)
