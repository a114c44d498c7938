"""The stratified Petersen estimator (Darroch 1961).

aᵢ fish are marked in release stratum i, mᵢⱼ of them are recaptured in recovery stratum j, and uⱼ
unmarked fish are caught there. Stratum i has βᵢ unmarked fish for each marked one. The counts are
Poisson: mᵢⱼ with mean μᵢⱼ, and uⱼ with mean λⱼ = Σᵢ βᵢ μᵢⱼ.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.errors import InputError
from abm.estimators.recapture.shared import log_normal_limits
from abm.estimators.result import Estimate, Floats, Status, make_estimate, not_counts

_NUDGE = 1e-8  # of a fish, added to each count so that a maximum on an edge has finite logs
ON_EDGE = 1e-5  # a βᵢ below this was held up only by the nudge


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0].astype(float)


def _unpack(logs: Floats, recaptured: Floats) -> tuple[Floats, Floats]:
    """Return β and μ from one row of logarithms for each case."""
    values, releases = np.exp(logs), recaptured.shape[1]
    return values[:, :releases], values[:, releases:].reshape(recaptured.shape)


def _pack(by_stratum: Floats, by_cell: Floats) -> Floats:
    cases, releases, recoveries = by_cell.shape
    return np.hstack([by_stratum, by_cell.reshape(cases, releases * recoveries)])


def _misfit(logs: Floats, m: Floats, u: Floats) -> Floats:
    """Return the negative log likelihood, but for a constant."""
    beta, mu = _unpack(logs, m)
    expected = (beta[:, None] @ mu)[:, 0]
    cells = mu.sum(axis=(1, 2)) - np.vecdot(_pack(0 * beta, m) + _NUDGE, logs)
    return cells + (expected - u * np.log(expected)).sum(axis=1)


def _newton(logs: Floats, m: Floats, u: Floats) -> tuple[Floats, Floats]:
    """Return the misfit's gradient, and its inverse Hessian with any negative bend turned over."""
    beta, mu = _unpack(logs, m)
    _, releases, recoveries = m.shape
    # ln βᵢμᵢⱼ is the sum of two parameters, which `design` picks out.
    design = np.hstack([np.repeat(np.eye(releases), recoveries, axis=0), np.eye(m[0].size)])
    shares = beta[..., None] * mu
    expected = shares.sum(axis=1)
    pull = (shares * (1 - u / expected)[:, None]).reshape(len(m), -1)
    own = _pack(0 * beta, mu)
    gradient = pull @ design + own - _pack(0 * beta, m) - _NUDGE
    by_column = np.einsum("cij,ijp->cjp", shares, design.reshape(releases, recoveries, -1))
    hessian = (design.T * pull[:, None]) @ design + own[..., None] * np.eye(logs.shape[1])
    hessian += (by_column.mT * (u / expected**2)[:, None]) @ by_column
    scale = (np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + _NUDGE)[..., None] ** -0.5
    bends, axes = np.linalg.eigh(scale * hessian * scale.mT)
    axes = axes * scale
    return gradient, (axes / np.maximum(np.abs(bends), 1e-12)[:, None]) @ axes.mT


def _maximise(m: Floats, u: Floats, lean: Floats | float = 1) -> tuple[Floats, NDArray[np.bool_]]:
    """Return ln β and ln μ at the likelihood's maximum, and which cases got there.

    The search starts with every β at `lean` times the pooled odds.
    """
    pooled = (u.sum(axis=1) + 0.5) / m.sum(axis=(1, 2))
    logs = np.log(_pack(lean * np.repeat(pooled[:, None], m.shape[1], axis=1), m + 0.1))
    moving = np.arange(len(m))
    for _ in range(200):
        start, counts = logs[moving], (m[moving], u[moving])
        gradient, inverse = _newton(start, *counts)
        step = -(inverse @ gradient[..., None])[..., 0]
        settled = -np.vecdot(step, gradient) < 1e-12
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 3, 1)
        before = _misfit(start, *counts)
        for _ in range(30):
            worse = _misfit(start + step, *counts) > before + 1e-13 * np.abs(before)
            if not worse.any():
                break
            step[worse] /= 2
        logs[moving] = start + step
        moving = moving[~settled]
        if not len(moving):
            break
    return logs, ~np.isin(np.arange(len(m)), moving)


class Fit(NamedTuple):
    odds: Floats
    means: Floats
    covariance: Floats  # of the odds
    negative: ArrayLike
    converged: NDArray[np.bool_]


def fit_odds(m: Floats, u: Floats) -> Fit:
    """Fit matrices of full rank."""
    cases, releases, recoveries = m.shape
    if releases == recoveries:
        inverse = np.linalg.inv(m)
        odds = (u[:, None] @ inverse)[:, 0]
        covariance = (inverse.mT * (u[:, None] + odds[:, None] ** 2 @ m)) @ inverse
        return Fit(odds.clip(0), m, covariance, (odds < -1e-9).any(axis=1), np.ones(cases, bool))
    return _at_maximum(*_maximise(m, u), m, u)


def fit_bounded(m: Floats, u: Floats) -> Fit:
    """Fit one matrix with no β below 0. Each edge can hold a maximum, so start towards each."""
    leans = np.vstack([np.ones(len(m)), np.eye(len(m)) + 0.01])
    m, u = np.tile(m, (len(leans), 1, 1)), np.tile(u, (len(leans), 1))
    logs, converged = _maximise(m, u, leans)
    best = [np.where(converged, _misfit(logs, m, u), np.inf).argmin()]
    return _at_maximum(logs[best], converged[best], m[best], u[best])


def _at_maximum(logs: Floats, converged: NDArray[np.bool_], m: Floats, u: Floats) -> Fit:
    releases = m.shape[1]
    odds, means = _unpack(logs, m)
    covariance = _newton(logs, m, u)[1][:, :releases, :releases] * odds[:, None] * odds[..., None]
    return Fit(odds, means, covariance, (odds < ON_EDGE).any(axis=1) & u.any(axis=1), converged)


def pearson_terms(observed: Floats, expected: Floats) -> Floats:
    """Return each cell's part in χ². As in SPAS, a cell that expects 0.1 or less has none."""
    return np.where(expected > 0.1, (observed - expected) ** 2 / np.maximum(expected, 0.1), 0)


def broadcast_tables(
    marked: ArrayLike, recaptured: ArrayLike, unmarked: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Return the counts with the same leading axes, one for each axis of cases."""
    a, m, u = (np.asarray(part, dtype=float) for part in (marked, recaptured, unmarked))
    if m.ndim < 2 or (*a.shape[-1:], *u.shape[-1:]) != m.shape[-2:] or 0 in m.shape[-2:]:
        raise InputError(
            "recaptured needs a row for each value of marked and a column for each of unmarked, "
            f"but their shapes are {m.shape}, {a.shape} and {u.shape}."
        )
    releases, recoveries = m.shape[-2:]
    shape = np.broadcast_shapes(a.shape[:-1], m.shape[:-2], u.shape[:-1])
    return (
        np.broadcast_to(a, (*shape, releases)),
        np.broadcast_to(m, (*shape, releases, recoveries)),
        np.broadcast_to(u, (*shape, recoveries)),
    )


@np.errstate(divide="ignore", invalid="ignore")
def darroch(*, marked: ArrayLike, recaptured: ArrayLike, unmarked: ArrayLike) -> Estimate:
    """Estimate N = Σ aᵢ + Σ uⱼ + Σ ψᵢ βᵢ, where ψᵢ marked fish were never seen again.

    `recaptured` has a row for each release stratum and a column for each recovery stratum, and
    needs at least as many columns as rows. `unmarked` leaves the recaptures out. With a square
    matrix, β solves Σᵢ βᵢ mᵢⱼ = uⱼ; with more columns it maximises the likelihood.

    The variance is ψ′ Cov(β) ψ + Σ ψᵢ βᵢ (1 + βᵢ), and the interval takes the fish never seen as
    log-normal. The details are each release stratum's abundance, each recovery stratum's (square
    matrices whose recovery chances all lie in 0 to 1), and Pearson's χ² for the fit.
    """
    a, m, u = broadcast_tables(marked, recaptured, unmarked)
    shape, (releases, recoveries) = a.shape[:-1], m.shape[-2:]
    a, m, u = (
        a.reshape(-1, releases),
        m.reshape(-1, releases, recoveries),
        u.reshape(-1, recoveries),
    )
    lost = a - m.sum(axis=2)
    impossible = not_counts(*a.T, *lost.T, *u.T, *m.reshape(len(m), releases * recoveries).T)
    usable = np.linalg.matrix_rank(np.where(impossible[:, None, None], 0, m)) == releases

    odds, means = np.full(a.shape, np.nan), np.full(m.shape, np.nan)
    negative, converged = np.zeros(len(a), dtype=bool), np.ones(len(a), dtype=bool)
    covariance = np.full((len(a), releases, releases), np.nan)
    at_once = max(10**6 // (releases * (recoveries + 1)) ** 2, 1)
    for start in range(0, usable.sum(), at_once):
        rows = np.flatnonzero(usable)[start : start + at_once]
        fit = fit_odds(m[rows], u[rows])
        odds[rows], means[rows], covariance[rows], negative[rows], converged[rows] = fit
    good = usable & converged & ~negative
    variance = np.einsum("ci,cij,cj->c", lost, covariance, lost)
    variance += np.vecdot(lost, odds * (1 + odds))
    by_recovery = np.full(u.shape, np.nan)
    if releases == recoveries:
        expansion = _solve(m[good], a[good])
        expansion[(expansion < 1 - 1e-9).any(axis=1)] = np.nan
        by_recovery[good] = (u + m.sum(axis=1))[good] * expansion
    observed = np.concatenate([m, u[:, None]], axis=1)
    expected = np.concatenate([means, odds[:, None] @ means], axis=1)
    chi_square = pearson_terms(observed, expected).sum(axis=(1, 2))

    failures = [
        (impossible, Status.IMPOSSIBLE_COUNTS.value),
        (a.sum(axis=1) == 0, Status.NO_TAGS.value),
        (m.sum(axis=(1, 2)) == 0, Status.NO_RECOVERIES.value),
        (np.full(len(a), releases > recoveries), Status.TOO_FEW_RECOVERY_STRATA.value),
        (~usable, Status.INSEPARABLE_STRATA.value),
        (negative, Status.NEGATIVE_STRATUM.value),
        (~converged, Status.NOT_CONVERGED.value),
    ]
    seen, unseen = a.sum(axis=1) + u.sum(axis=1), np.vecdot(lost, odds)
    parts = (seen + unseen, np.sqrt(variance), *log_normal_limits(seen, unseen, variance))
    found = make_estimate(
        *(part.reshape(shape) for part in parts),
        failures=[(holds.reshape(shape), reason) for holds, reason in failures],
        details={"chi_square": chi_square.reshape(shape)},
    )
    by_release = np.where(good[:, None], a * (1 + odds), np.nan)
    strata = {
        "release_abundance": by_release.reshape(*shape, releases),
        "recovery_abundance": by_recovery.reshape(*shape, recoveries),
    }
    return replace(found, details={**found.details, **strata})
