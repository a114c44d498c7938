"""Estimate the fish in many sites together, so that each borrows catchability from the others."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc, chdtrc, expit, ndtri

from abm.estimators.blas import one_blas_thread
from abm.estimators.removal.search import Rows, crossing
from abm.estimators.removal.series import as_series, check, upper_level
from abm.estimators.result import Estimate, Floats, Status, not_counts

FEWEST_SITES = 3  # assumed: fewer say next to nothing of how sites differ

_FAINT = 0.01  # assumed: a catchability this low cannot be told from none
_BY_SITE = ("estimate", "se", "lower", "upper", "share_caught", "fit_p_value")
_BY_PASS = ("expected_catch",)
_SHARED = ("typical_catchability", "site_sd", "group_sd", "calibration_slope", "calibration_sd")


class Calibration(NamedTuple):
    """Removals from sites whose number of fish is known, or from known numbers of marked fish."""

    known: ArrayLike  # (..., sites)
    catches: ArrayLike  # (..., sites, passes)


def _abundance(total: Floats, logits: Floats, weights: Floats, level: float) -> list[Floats]:
    """Return N's median, SD and limits. Given P, the fish missed are negative binomial (T, P).

    A count m is spread from m − ½ to m + ½, so that an interval holds no more than it should.
    """
    chance, odds = expit(logits), np.exp(-logits)
    mean = total * (odds @ weights)
    variance = total[:, None] * odds / chance + (total[:, None] * odds - mean[:, None]) ** 2
    site = np.tile(np.arange(len(total)), 3)
    scores = np.repeat(ndtri([0.5, 1 - level, level]), len(total))

    def beyond(rows: Rows, place: Floats) -> Floats:
        below = betainc(total[site[rows], None], np.exp(place)[:, None], chance[site[rows]])
        return ndtri(np.clip(below @ weights, 1e-12, 1 - 1e-12)) - scores[rows]

    ends = np.log([np.full(len(site), 0.5), (10 * (total + 20) * odds.max(axis=1) + 20)[site]])
    heights = np.stack([beyond(np.arange(len(site)), end) for end in ends])
    rows, missed = np.flatnonzero(heights[0] < 0), np.zeros(len(site))
    missed[rows] = np.exp(crossing(beyond, rows, ends[:, rows], heights[:, rows])) - 0.5
    median, lower, upper = total + missed.reshape(3, -1)
    return [median, np.sqrt(variance @ weights), lower, upper]


def _checked(calibration: Calibration, cases: tuple[int, ...]) -> tuple[Floats, Floats]:
    known, catches = np.asarray(calibration.known, dtype=float), as_series(calibration.catches)
    if catches.ndim < 2 or known.shape[-1:] != catches.shape[-2:-1]:
        raise ValueError("calibration needs a known number and a row of catches for each site.")
    status = check(catches.reshape(-1, catches.shape[-1]))[1].reshape(catches.shape[:-1])
    faults = {
        "catches that are not whole numbers on successive passes": status != Status.OK.value,
        "a known number that is not a whole number, 0 or more": not_counts(known),
        "a catch greater than its known number": np.nansum(catches, axis=-1) > known,
    }
    for fault, holds in faults.items():
        if holds.any():
            raise ValueError(f"calibration site {np.argwhere(holds)[0, -1] + 1} has {fault}.")
    return (
        np.broadcast_to(known, (*cases, known.shape[-1])),
        np.broadcast_to(catches, (*cases, *catches.shape[-2:])),
    )


@one_blas_thread()
def _fit(
    catches: Floats, group: NDArray[np.intp], known: Floats | None, level: float
) -> tuple[dict[str, Any], NDArray[np.bool_]]:
    """Fit sites that all have a catch, but for any of `known` number, which come first."""
    from abm.estimators.removal import pooling

    fished, total = ~np.isnan(catches), np.nansum(catches, axis=1)
    mass, shared = pooling.pool(catches, group)
    found: dict[str, Any] = dict(shared)
    logits = pooling.nodes(mass, pooling.logit_caught(fished.sum(axis=1)))
    q = expit(pooling.LOGITS)
    faint = mass @ (q < _FAINT) > 1 - level

    shape = (1 - q[:, None]) ** np.arange(catches.shape[1])
    expected = np.where(fished, total[:, None] * (mass / (fished @ shape.T)) @ shape, np.nan)
    misfit = np.nansum((catches - expected) ** 2 / expected, axis=1)
    p_value = np.where(fished.sum(axis=1) > 1, chdtrc(fished.sum(axis=1) - 1, misfit), np.nan)

    own = slice(0 if known is None else len(known), None)
    if known is not None:
        logits, residuals, line = pooling.calibrate(logits, known, total[: len(known)])
        found |= line | {"calibration_residual": residuals}
    numbers = _abundance(total[own], logits, pooling.NODE_WEIGHTS, level)
    columns = [*numbers, expit(logits) @ pooling.NODE_WEIGHTS, p_value[own], expected[own]]
    found |= dict(zip(_BY_SITE + _BY_PASS, columns, strict=True))
    return found, faint[own] & (known is None)


@np.errstate(divide="ignore", invalid="ignore")
def hierarchical(
    catches: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    calibration: Calibration | None = None,
    confidence: float = 0.95,
) -> Estimate:
    """Estimate each site's N by its posterior median, with an equal-tailed credible interval.

    `catches` has shape (..., sites, passes), with a row for each visit to a site. Catchability is
    constant within a visit, and its logit is normal among visits (after Wyatt 2002). `groups`
    labels the rows, by year say: each group then has its own mean, and those means are normal.
    Abundances are not pooled: each has a prior of 1/N.

    That model is as biased as any other when catchability falls from pass to pass. `calibration`
    corrects it: among sites of known number, the logit of the share really caught is regressed on
    the logit of the share that the model infers, and the line and its scatter are applied to the
    rest. A site is calibrated on the first passes of the known sites that had as many as it did.

    `se` is the posterior SD. Each site's details are its `share_caught`; its `expected_catch` on
    each pass under constant catchability, with the `fit_p_value` of Pearson's χ², which errs high;
    and the `typical_catchability`, `site_sd`, `group_sd`, `calibration_slope` and `calibration_sd`
    of the fit that it was in. `calibration_residual` is standardised, for each known site.
    """
    level, series = upper_level(confidence), as_series(catches)
    if series.ndim < 2:
        raise ValueError("catches needs a row for each site, like [[38, 26], [20, 9], [7, 4]].")
    cases, (sites, width) = series.shape[:-2], series.shape[-2:]
    labels = np.zeros(sites) if groups is None else np.asarray(groups)
    if labels.shape != (sites,):
        raise ValueError(f"groups must have a label for each of the {sites} rows of catches.")
    group = np.unique(labels, return_inverse=True)[1]
    passes, status = (each.reshape(series.shape[:-1]) for each in check(series.reshape(-1, width)))
    status[(status == Status.OK.value) & (passes == 0)] = Status.TOO_FEW_PASSES.value
    status[(status == Status.OK.value) & (np.nansum(series, axis=-1) == 0)] = Status.NO_CATCH.value
    columns = {name: np.full(passes.shape, np.nan) for name in _BY_SITE + _SHARED}
    columns |= {name: np.full(series.shape, np.nan) for name in _BY_PASS}

    def store(case: tuple[int, ...], rows: Rows, found: dict[str, Any]) -> None:
        for name in found.keys() & columns.keys():
            columns[name][case][rows] = found[name]

    def uncalibrated(case: tuple[int, ...], rows: Rows) -> None:
        if (passes[case][rows] > 1).sum() < FEWEST_SITES:
            status[case][rows] = Status.TOO_FEW_SITES.value
            return
        found, faint = _fit(series[case][rows], group[rows], None, level)
        store(case, rows, found)
        status[case][rows[faint]] = Status.NO_DEPLETION.value

    def calibrated(case: tuple[int, ...], rows: Rows, length: int) -> None:
        counted = known[case] > 0
        like = counted & ((~np.isnan(removed[case])).sum(axis=1) >= length)
        if like.sum() < FEWEST_SITES:
            few = counted.sum() < FEWEST_SITES
            status[case][rows] = (Status.TOO_FEW_SITES if few else Status.TOO_MANY_PASSES).value
            return
        both = np.full((like.sum() + len(rows), width), np.nan)
        both[:, :length] = np.vstack([removed[case][like, :length], series[case][rows, :length]])
        # With groups, the known sites are one more.
        together = np.concatenate([np.full(like.sum(), -(groups is not None)), group[rows]])
        found, _ = _fit(both, together, known[case][like], level)
        store(case, rows, found)
        residuals[case][like] = found["calibration_residual"]

    if calibration is not None:
        known, removed = _checked(calibration, cases)
        residuals = np.full(known.shape, np.nan)
    for case in np.ndindex(cases):
        rows = np.flatnonzero(status[case] == Status.OK.value)
        if calibration is None:
            uncalibrated(case, rows)
        else:
            for length in np.unique(passes[case][rows]):
                calibrated(case, rows[passes[case][rows] == length], length)

    for values in columns.values():
        values[status != Status.OK.value] = np.nan
    if calibration is not None:
        columns["calibration_residual"] = residuals
    estimate, se, lower, upper = (columns.pop(name) for name in _BY_SITE[:4])
    return Estimate(estimate, se, lower, upper, status.astype(str), columns)
