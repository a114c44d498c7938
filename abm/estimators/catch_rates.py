"""Reconstruct daily catch rates, and fit them to effort (Hill, Bison and Tautz 2000).

Consecutive days lie along the last axis, and any axes before it are separate cases. A catch of NaN
marks a day with no opening or no survey. The paper gives a day's rate no error, and nor does this.
"""

from typing import Literal, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr, stdtrit

from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate

__all__ = ["daily_catch_rate", "fit_rate_to_effort", "landing_rate", "opening_catch_rate"]

Form = Literal["linear", "logarithmic"]
_Failures = list[tuple[ArrayLike, str]]

DAYS_BEFORE, DAYS_AFTER = 2, 4  # published: chum take 7 days to Mission, and pass Albion on the 5th


def _negative_or_endless(values: Floats) -> NDArray[np.bool_]:
    return (values < 0) | np.isinf(values)


def _rate(catch: Floats, available: Floats, failures: _Failures) -> Estimate:
    rate = catch / available
    failures = [
        (np.isnan(catch), Status.NO_CATCH_RECORD),
        *failures,
        (
            _negative_or_endless(catch) | _negative_or_endless(available) | np.isnan(available),
            Status.IMPOSSIBLE_COUNTS,
        ),
        (available == 0, Status.NO_FISH_AVAILABLE),
        (rate > 1, Status.CATCH_EXCEEDS_AVAILABLE),
    ]
    details = {"available": available, "elemental_rate": 1 - np.sqrt(1 - rate)}
    return make_estimate(rate, failures=failures, details=details)


def _scaled(timing: Floats, run_size: ArrayLike) -> tuple[Floats, _Failures]:
    """Share the run among the days in proportion to `timing`."""
    total = np.nansum(timing, axis=-1, keepdims=True)
    run = np.asarray(run_size, dtype=float)[..., None]
    wrong = _negative_or_endless(timing).any(axis=-1, keepdims=True)
    failures: _Failures = [
        (wrong | _negative_or_endless(run) | np.isnan(run), Status.IMPOSSIBLE_COUNTS),
        (total == 0, Status.NO_RUN_TIMING),
    ]
    return run * timing / total, failures


def _bridged(index: Floats) -> Floats:
    """Fill each gap with a straight line. Days beyond the first and last values stay NaN."""
    day, known = np.arange(index.shape[-1]), ~np.isnan(index)
    before = np.maximum.accumulate(np.where(known, day, 0), axis=-1)
    after = np.minimum.accumulate(np.where(known, day, day[-1])[..., ::-1], axis=-1)[..., ::-1]
    start, end = (np.take_along_axis(index, edge, axis=-1) for edge in (before, after))
    return np.where(known, index, start + (end - start) * (day - before) / (after - before))


@np.errstate(divide="ignore", invalid="ignore")
def daily_catch_rate(*, catch: ArrayLike, available: ArrayLike) -> Estimate:
    """Return h = catch/available. Details: `available`, and `elemental_rate`, μ = 1 − √(1 − h)."""
    caught, fish = floats(catch, available)
    return _rate(caught, fish, [])


@np.errstate(divide="ignore", invalid="ignore")
def opening_catch_rate(
    *,
    catch: ArrayLike,
    cpue: ArrayLike,
    run_size: ArrayLike,
    days_before: int = DAYS_BEFORE,
    days_after: int = DAYS_AFTER,
) -> Estimate:
    """Estimate h for one-day openings from a test fishery (Appendix C).

    The fish passing on a day are `run_size` × cpue/Σ cpue, where the run is catch plus escapement.
    Those available to an opening pass from `days_before` it to `days_after` it. A day that the test
    fishery missed (NaN) is interpolated: for a single day, that is the mean of its neighbours.
    """
    for name, days in (("days_before", days_before), ("days_after", days_after)):
        if days < 0:
            raise ValueError(f"{name} must be 0 or more.")
    caught, index = map(np.atleast_1d, floats(catch, cpue))
    passing, failures = _scaled(_bridged(index), run_size)
    margins = [(0, 0)] * (passing.ndim - 1) + [(days_before, days_after)]
    padded = np.pad(passing, margins, constant_values=np.nan)
    available = sliding_window_view(padded, days_before + days_after + 1, axis=-1).sum(axis=-1)
    failures.append((np.isnan(available), Status.WINDOW_OUTSIDE_INDEX))
    return _rate(caught, available, failures)


@np.errstate(divide="ignore", invalid="ignore")
def landing_rate(*, landed: ArrayLike, arrivals: ArrayLike, run_size: ArrayLike) -> Estimate:
    """Estimate h where fish stay once they arrive (Appendix E).

    The fish available on a day are `run_size` × the share of the `arrivals` (of radio-tagged fish,
    say) up to and including it. The run is the spawners plus the fishery's deaths.
    """
    caught, timing = map(np.atleast_1d, floats(landed, arrivals))
    arriving, failures = _scaled(timing, run_size)
    failures.insert(0, (np.isnan(timing).any(axis=-1, keepdims=True), Status.IMPOSSIBLE_COUNTS))
    return _rate(caught, arriving.cumsum(axis=-1), failures)


@np.errstate(divide="ignore", invalid="ignore")
def fit_rate_to_effort(*, rate: ArrayLike, effort: ArrayLike, form: Form = "linear") -> Estimate:
    """Estimate the slope b in h = a + b E, or in h = a + b ln E, by least squares.

    Days with no rate or no effort (NaN, or an effort of 0) are left out. The interval is Student's.
    Details: `intercept`, `intercept_se`, `r_squared`, the slope's `p_value`, and the `days` used.
    """
    if form not in get_args(Form):
        raise ValueError(f"form must be 'linear' or 'logarithmic', not '{form}'.")
    rates, efforts = map(np.atleast_1d, floats(rate, effort))
    used = ~np.isnan(rates) & (efforts > 0)
    days = used.sum(axis=-1)

    def centred(values: Floats) -> tuple[Floats, Floats]:
        mean = values.sum(axis=-1, where=used) / days
        return mean, np.where(used, values - np.expand_dims(mean, -1), 0.0)

    mean_x, x = centred(np.log(efforts) if form == "logarithmic" else efforts)
    mean_y, y = centred(rates)
    spread = (x**2).sum(axis=-1)
    slope = (x * y).sum(axis=-1) / spread
    residual = ((y - np.expand_dims(slope, -1) * x) ** 2).sum(axis=-1)
    se = np.sqrt(residual / (days - 2) / spread)
    half_width = stdtrit(days - 2, 0.975) * se
    wrong = _negative_or_endless(rates) | (rates > 1) | _negative_or_endless(efforts)
    least = efforts.min(axis=-1, where=used, initial=np.inf)
    return make_estimate(
        slope,
        se,
        slope - half_width,
        slope + half_width,
        failures=[
            (wrong.any(axis=-1), Status.IMPOSSIBLE_COUNTS),
            (days < 3, Status.TOO_FEW_DAYS),
            (least == efforts.max(axis=-1, where=used, initial=0), Status.CONSTANT_EFFORT),
        ],
        details={
            "intercept": mean_y - slope * mean_x,
            "intercept_se": se * np.sqrt(spread / days + mean_x**2),
            "r_squared": 1 - residual / (y**2).sum(axis=-1),
            "p_value": 2 * stdtr(days - 2, -np.abs(slope / se)),
            "days": days,
        },
    )
