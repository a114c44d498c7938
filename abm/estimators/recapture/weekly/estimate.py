"""Check the arguments, screen each season, and fit it."""

from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from abm.errors import InputError, suggest
from abm.estimators.blas import one_blas_thread
from abm.estimators.recapture.cases import each_case, failure
from abm.estimators.recapture.weekly import screening
from abm.estimators.recapture.weekly.laplace import NotConvergedError, approximate
from abm.estimators.recapture.weekly.model import TrapModel
from abm.estimators.recapture.weekly.season import Season, fault
from abm.estimators.recapture.weekly.summary import Available, blank_details, described, draw_run
from abm.estimators.recapture.weekly.travel import Kind
from abm.estimators.result import Estimate, Floats, Status, not_counts

_WIDEST = 100  # assumed: an upper limit this many times the estimate says nothing
_CONFLICT = 1e-4  # assumed: the chance below which telemetry and recaptures cannot both be right


class _Options(NamedTuple):
    available: Available
    one_trap: bool
    travel: Kind | None
    detailed: bool


def time_stratified(
    *,
    marked: ArrayLike,
    recaptured: ArrayLike,
    unmarked: ArrayLike,
    available: Available = 1.0,
    one_trap: bool = False,
    effort: ArrayLike = 1.0,
    covariates: ArrayLike | None = None,
    jumps_after: ArrayLike | None = None,
    travel: Kind | None = None,
    screen: bool = True,
    detailed: bool = True,
) -> Estimate:
    """Estimate the whole run past a trap, marked fish included (Bonner and Schwarz 2011).

    The counts have one value for each of a row of equal strata, such as weeks, with any axes for
    cases before that. `recaptured` is by stratum of release, and may have a last axis for lags of
    0, 1, 2, ... strata. `unmarked` leaves the recaptures out. NaN sets a count aside. Where
    `unmarked` is NaN and no mark was caught, the trap is taken to have been stopped.

    available    the share of marks that go on to pass the trap, or a telemetry sample of them as
                 (passed, tagged)
    one_trap     the marks were taken from `unmarked` and carried back, so are not added to the run
    effort       the share of each stratum for which the trap fished
    covariates   what may explain efficiency: a value, or a row of values, for each stratum
    jumps_after  the strata, counted from 0, after which the run may jump
    travel       "free" or "log-normal" lags; by default free, unless the table is very large
    screen       look for stoppages, failed releases and, if none are given, jumps
    detailed     if False, the details of the fit are left as NaN, which saves about half the time

    The estimate is the posterior median, and `se` the posterior SD. Among the details, `reason`
    says in words why a fit failed; docs/reference/estimators/stratified.md lists the rest.
    """
    if travel is not None and travel not in get_args(Kind):
        raise InputError(f"There is no travel '{travel}'. {suggest(travel, get_args(Kind))}")
    share = _check_available(available)
    n, m, u = (np.asarray(part, dtype=float) for part in (marked, recaptured, unmarked))
    by_lag = m.ndim > n.ndim
    if not n.ndim or u.shape != n.shape or n.shape not in (m.shape, m.shape[:-1]) or not m.size:
        raise InputError(
            "marked, recaptured and unmarked each need a value for every stratum, and recaptured "
            f"may have a column for each lag, but their shapes are {n.shape}, {m.shape} and "
            f"{u.shape}. Give 0 marked for a stratum with no release."
        )
    m = m if by_lag else m[..., None]
    fished = _spread("effort", effort, n.shape)
    if not ((fished >= 0) & (fished <= 1)).all():
        raise InputError("effort is the share of each stratum that was fished, from 0 to 1.")
    x = np.empty((n.shape[-1], 0)) if covariates is None else np.asarray(covariates, dtype=float)
    x = x[..., None] if x.ndim < 2 or x.shape == n.shape else x
    x = _spread("covariates", x, (*n.shape, x.shape[-1]))
    if not np.isfinite(x).all():
        raise InputError("covariates need a number for every stratum, fished or not.")
    jumps = np.asarray([] if jumps_after is None else jumps_after).ravel()
    if jumps.dtype == bool or not np.isin(jumps, np.arange(n.shape[-1] - 1)).all():
        raise InputError(
            f"jumps_after counts strata from 0, so each must be from 0 to {n.shape[-1] - 2}, "
            f"but it is {jumps.tolist()}."
        )
    breaks = np.isin(np.arange(n.shape[-1]), jumps)
    options = _Options(share, one_trap, travel, detailed)

    def one(case: tuple[int, ...]) -> Estimate:
        season = Season(n[case], m[case], u[case], fished[case], x[case], breaks)
        with one_blas_thread():
            return _screen_and_fit(season, options, screen, jumps_after is None)

    return each_case(n.shape[:-1], one)


def _spread(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    numbers = np.asarray(values, dtype=float)
    try:
        return np.broadcast_to(numbers, shape)
    except ValueError:
        raise InputError(f"{name} must fit the shape {shape}, but has {numbers.shape}.") from None


def _check_available(available: Available) -> Available:
    values = np.asarray(available, dtype=float)
    if values.shape == () and 0 < values <= 1:
        return float(values)
    if values.shape == (2,) and not not_counts(*values) and 0 <= values[0] <= values[1] > 0:
        return int(values[0]), int(values[1])
    raise InputError(
        "available must be a share above 0 and up to 1, or the fish that passed and the fish "
        f"tagged, such as (40, 66), but it is {available}."
    )


def _screen_and_fit(season: Season, options: _Options, screen: bool, find_jumps: bool) -> Estimate:
    strata = len(season.marked)
    silent = np.isnan(season.unmarked) & (season.recaptures_by_arrival[:strata] == 0)
    stopped, failed = silent | (season.effort == 0), np.zeros(strata, dtype=bool)
    season = season.stopped_in(stopped)
    if screen and not fault(season, options.one_trap):
        empty = screening.stoppages(season)
        season, stopped = season.stopped_in(empty), stopped | empty
        failed = screening.failed_releases(season)
        if find_jumps:
            season = season._replace(jumps_after=screening.jumps(season.without(failed)))
    found = _fit(season.without(failed), options)
    trusting = _fit(season, options._replace(detailed=False)) if failed.any() else found
    screened = {
        "stopped": stopped,
        "set_aside": failed,
        "jumps_after": season.jumps_after,
        "estimate_with_all_releases": trusting.estimate,
    }
    return replace(found, details={**found.details, **screened})


def _fit(season: Season, options: _Options) -> Estimate:
    available, one_trap, travel, detailed = options
    blank = blank_details(season)
    if wrong := fault(season, one_trap):
        return failure(*wrong, blank)
    model = TrapModel(season, travel)
    rate = model.marks.recaptured.sum() / model.marks.marked.sum()
    if isinstance(available, tuple):
        chance = betainc(available[1] - available[0] + 0.5, available[0] + 0.5, max(1 - rate, 1e-3))
    else:
        chance = available >= rate
    if chance < _CONFLICT:
        reason = f"{rate:.0%} of the marks were recaptured, which is more than were available."
        return failure(Status.IMPOSSIBLE_COUNTS, reason, blank)
    try:
        posterior = approximate(model)
    except NotConvergedError:
        reason = "The best fit was not found. Check for a miscopied count, or use longer strata."
        return failure(Status.NOT_CONVERGED, reason, blank)
    draws = draw_run(season, model, posterior, available, one_trap)
    found = draws.whole_run
    if found.upper > _WIDEST * found.estimate:
        reason = (
            f"The run could be over {_WIDEST} times its likeliest size: there are too few "
            "recaptures, or too many strata in a row with no catch known."
        )
        return failure(Status.NOT_IDENTIFIABLE, reason, blank)
    details = described(season, model, posterior, draws, found.estimate) if detailed else {}
    return replace(found, details={**blank, **found.details, **details})
