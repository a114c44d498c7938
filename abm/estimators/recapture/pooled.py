"""Darroch's and Schaefer's estimators, on strata that are pooled as told or as the counts need."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space
from scipy.special import chdtrc

from abm.estimators.recapture.cases import each_case, failure
from abm.estimators.recapture.pooling import Table, named, read_groups
from abm.estimators.recapture.shared import Mask, log_normal_limits
from abm.estimators.recapture.stratified import (
    ON_EDGE,
    broadcast_tables,
    fit_bounded,
    fit_odds,
    pearson_terms,
)
from abm.estimators.result import Estimate, Floats, Status

_FEWEST_RECAPTURES = 5  # assumed: the usual least count for a χ² test and a ratio's small bias
_POOR_FIT = 0.05


def pooled_darroch(
    *,
    marked: ArrayLike,
    recaptured: ArrayLike,
    unmarked: ArrayLike,
    release_groups: ArrayLike | None = None,
    recovery_groups: ArrayLike | None = None,
    allow_bound: bool = False,
) -> Estimate:
    """Pool strata, fit `darroch`'s model, test the fit, and name any strata at fault.

    The groups are a label for each stratum, and strata with one label are pooled. If neither is
    given, neighbours are pooled until each has about five recaptures and the model can be fitted.

    A best fit with no unmarked fish in some release stratum is refused, unless `allow_bound` is
    set. SPAS allows it, but the SE then means little, and the estimate may be too low.
    """

    def fit(table: Table, automatic: bool) -> Estimate:
        return _pool_and_fit(table, allow_bound) if automatic else _darroch(table, allow_bound)

    counts = broadcast_tables(marked, recaptured, unmarked)
    return _each_table(fit, _darroch_details, counts, release_groups, recovery_groups)


def schaefer(
    *,
    marked: ArrayLike,
    recaptured: ArrayLike,
    unmarked: ArrayLike,
    release_groups: ArrayLike | None = None,
    recovery_groups: ArrayLike | None = None,
) -> Estimate:
    """Estimate N = Σᵢⱼ mᵢⱼ (aᵢ/mᵢ.)(cⱼ/m.ⱼ), where cⱼ is the whole catch (Schaefer 1951).

    It is consistent only if the chance of marking, or that of recovery, is the same in all strata.
    The formula would drop the fish of a stratum with no recaptures, so if no groups are given such
    a stratum is pooled with a neighbour. The SE is by the delta method, for multinomial counts.
    """
    counts = broadcast_tables(marked, recaptured, unmarked)
    return _each_table(_schaefer, _schaefer_details, counts, release_groups, recovery_groups)


def _each_table(
    fit: Callable[[Table, bool], Estimate],
    details: Callable[[Table], dict[str, Any]],
    counts: tuple[Floats, Floats, Floats],
    release_groups: ArrayLike | None,
    recovery_groups: ArrayLike | None,
) -> Estimate:
    a, m, u = counts
    rows = read_groups("release_groups", release_groups, a.shape[-1])
    columns = read_groups("recovery_groups", recovery_groups, u.shape[-1])

    def one(case: tuple[int, ...]) -> Estimate:
        table = Table(a[case], m[case], u[case], rows, columns)
        if fault := table.fault():
            blame = {"release_at_fault": fault[2], "recovery_at_fault": fault[3]}
            return failure(*fault[:2], details(table) | blame)
        return fit(table, release_groups is None and recovery_groups is None)

    return each_case(a.shape[:-1], one)


def _padded(values: ArrayLike, *shape: int) -> Floats:
    """Return what belongs to the groups, with NaN to make up the number of strata."""
    whole = np.full(shape, np.nan)
    whole[tuple(map(slice, np.shape(values)))] = values
    return whole


def limits_of(
    table: Table, estimate: float, se: float, confidence: float = 0.95
) -> tuple[float, float]:
    """Take the fish that were never seen as log-normal."""
    seen = table.marked.sum() + table.unmarked.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = np.array([seen, estimate - seen, se**2])
        lower, upper = log_normal_limits(parts[0], parts[1], parts[2], confidence)
    return float(lower), float(upper)


def _found(table: Table, unseen: float, variance: float, details: dict[str, Any]) -> Estimate:
    estimate = float(table.marked.sum() + table.unmarked.sum() + max(unseen, 0))
    se = float(max(variance, 0) ** 0.5)
    return Estimate(estimate, se, *limits_of(table, estimate, se), Status.OK.value, details)


def _darroch_details(table: Table) -> dict[str, Any]:
    releases, recoveries = table.recaptured.shape
    return table.details() | {
        **dict.fromkeys(["chi_square", "degrees_of_freedom", "p_value"], np.nan),
        "release_abundance": np.full(releases, np.nan),
        "release_abundance_se": np.full(releases, np.nan),
        "fitted_recaptured": np.full((releases, recoveries), np.nan),
        "fitted_unmarked": np.full(recoveries, np.nan),
    }


def _darroch(table: Table, allow_bound: bool) -> Estimate:
    a, m, u = table.pooled
    details = _darroch_details(table)

    def refuse(status: Status, groups: Mask, reason: str) -> Estimate:
        rows = groups[table.rows]
        reason = reason.format(named("release", rows))
        return failure(status, reason, details | {"release_at_fault": rows})

    # An empty stratum is left out. One with marks but no recaptures sits at the bound.
    kept, fished = m.any(axis=1) if allow_bound else a > 0, m.any(axis=0) | (u > 0)
    if (none := np.asarray(kept & ~m.any(axis=1))).any():
        return refuse(Status.INSEPARABLE_STRATA, none, "No marks from {} were recaptured. Pool.")
    if (excess := kept.sum() - fished.sum()) > 0:
        fewest = np.where(kept, m.sum(axis=1), np.inf).argsort(kind="stable").argsort() < excess
        reason = "There are more release strata than recovery strata. Pool, starting with {}."
        return refuse(Status.TOO_FEW_RECOVERY_STRATA, fewest, reason)
    cells = np.ix_(kept, fished)
    alike = np.zeros(len(a), dtype=bool)
    alike[kept] = (np.abs(null_space(m[cells].T)) > 1e-8).any(axis=1)
    if alike.any():
        reason = "The recaptures of {} cannot be told apart. Pool."
        return refuse(Status.INSEPARABLE_STRATA, alike, reason)

    fit = fit_odds(m[cells][None], u[fished][None])
    if np.any(fit.negative) and allow_bound:
        fit = fit_bounded(m[cells], u[fished])
    if not fit.converged[0]:
        fewest = np.arange(len(a)) == np.where(kept, m.sum(axis=1), np.inf).argmin()
        return refuse(
            Status.NOT_CONVERGED, fewest, "No best fit was found. Pool, starting with {}."
        )
    odds, means, covariance = np.zeros(len(a)), np.zeros(m.shape), np.zeros((len(a), len(a)))
    odds[kept], means[cells] = fit.odds[0], fit.means[0]
    covariance[np.ix_(kept, kept)] = fit.covariance[0]
    bound = (a > 0) & (odds < ON_EDGE) & u.any()
    if np.any(fit.negative) and not allow_bound:
        reason = "The best fit needs fewer than no unmarked fish in {}. Pool."
        return refuse(Status.NEGATIVE_STRATUM, bound, reason)

    observed, expected = np.vstack([m, u]), np.vstack([means, odds @ means])
    chi_square = float(pearson_terms(observed, expected).sum())
    freedom = int(fished.sum() - kept.sum() + (bound & kept).sum() * np.any(fit.negative))
    p_value = float(chdtrc(freedom, chi_square)) if freedom else np.nan
    # Square roots lay the blame on missing recaptures, where χ² would lay it on the cells beside.
    misses = ((np.sqrt(observed) - np.sqrt(expected)) ** 2).sum(axis=0)
    worst = ((misses >= misses.max() / 2) & (p_value < _POOR_FIT))[table.columns]
    notes = []
    if bound.any():
        notes.append(f"The fit puts no unmarked fish in {named('release', bound[table.rows])}.")
    if worst.any():
        notes.append(
            f"The fit is poor (p = {p_value:.2g}), most of all in {named('recovery', worst)}."
        )
    lost, shape = a - m.sum(axis=1), table.recaptured.shape
    own_variance = a**2 * covariance.diagonal() - a * odds * (1 + odds)
    details |= {
        "release_at_fault": bound[table.rows],
        "recovery_at_fault": worst,
        "chi_square": chi_square,
        "degrees_of_freedom": freedom,
        "p_value": p_value,
        "release_abundance": _padded(a * (1 + odds), shape[0]),
        "release_abundance_se": _padded(np.sqrt(own_variance.clip(0)), shape[0]),
        "fitted_recaptured": _padded(means, *shape),
        "fitted_unmarked": _padded(odds @ means, shape[1]),
        "reason": " ".join(notes),
    }
    return _found(
        table, lost @ odds, lost @ covariance @ lost + lost @ (odds * (1 + odds)), details
    )


def _pool_and_fit(table: Table, allow_bound: bool) -> Estimate:
    """Pool what is sparse, then the releases at fault. One group of releases always has a fit."""
    while len(counts := table.pooled[1].sum(axis=1)) > 1 and counts.min() < _FEWEST_RECAPTURES:
        table = table.join_row(int(counts.argmin()))
    share = table.recaptured.sum() / (table.recaptured.sum() + table.unmarked.sum())
    while table.columns.any():
        # A large catch with no marks in it is evidence against the model, so it is not pooled away.
        _, m, u = table.pooled
        counts = np.maximum(m.sum(axis=0), share * (m.sum(axis=0) + u))
        if counts.min() >= _FEWEST_RECAPTURES:
            break
        table = table.join_column(int(counts.argmin()))
    while not (found := _darroch(table, allow_bound)).ok and table.rows.any():
        at_fault = np.unique(table.rows[found.details["release_at_fault"]])
        table = table.join_row(int(at_fault[table.pooled[1].sum(axis=1)[at_fault].argmin()]))
    return found


def _schaefer_details(table: Table) -> dict[str, Any]:
    return table.details() | {
        "release_abundance": np.full(len(table.rows), np.nan),
        "recovery_abundance": np.full(len(table.columns), np.nan),
    }


def _schaefer(table: Table, automatic: bool) -> Estimate:
    while automatic and not (counts := table.pooled[1].sum(axis=1)).all():
        table = table.join_row(int(counts.argmin()))
    while automatic and not (counts := table.pooled[1].sum(axis=0)).all():
        table = table.join_column(int(counts.argmin()))
    a, m, u = table.pooled
    details = _schaefer_details(table)
    rows, columns = (
        ((a > 0) & ~m.any(axis=1))[table.rows],
        ((u > 0) & ~m.any(axis=0))[table.columns],
    )
    if rows.any() or columns.any():
        where = named("release", rows) if rows.any() else named("recovery", columns)
        details |= {"release_at_fault": rows, "recovery_at_fault": columns}
        return failure(
            Status.INSEPARABLE_STRATA, f"There are no recaptures in {where}. Pool.", details
        )
    by_row, by_column = np.maximum(m.sum(axis=1), 1), np.maximum(m.sum(axis=0), 1)
    marks, catch = a / by_row, 1 + u / by_column
    cells = marks[:, None] * m * catch
    # The slopes of N in the marks never seen again, the unmarked catch, and the recaptures
    per_lost, per_unmarked = m @ catch / by_row, marks @ m / by_column
    per_recapture = np.outer(marks, catch) - (per_lost * (marks - 1))[:, None]
    per_recapture -= per_unmarked * (catch - 1)
    variance = (
        (a - m.sum(axis=1)) @ per_lost**2 + u @ per_unmarked**2 + (m * per_recapture**2).sum()
    )
    details["release_abundance"] = _padded(cells.sum(axis=1), len(table.rows))
    details["recovery_abundance"] = _padded(cells.sum(axis=0), len(table.columns))
    return _found(table, cells.sum() - a.sum() - u.sum(), variance - cells.sum(), details)
