"""Integrate the posterior of a removal model.

With m = N − T fish never caught and total hazard s, the likelihood is

    N!/m! · exp(−m s) · A,    A = Π qᵢ^cᵢ (1 − qᵢ)^(T − Tᵢ) / cᵢ!

A is free of N, so it is integrated over the shapes first. That leaves a plane of m and s.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, gammaln

from abm.estimators.removal.nodes import shape_nodes
from abm.estimators.removal.series import log_arrangements
from abm.estimators.result import Floats

_BLOCK = 60_000  # values worked on at once, to stay in the processor's cache
_SMALLEST_SIZE = 16
_NEAR = 0.04  # fish: N's nodes are even in ln(N − least N + _NEAR)


class Prior(NamedTuple):
    alpha: float
    beta: float
    max_abundance: float


class Posterior(NamedTuple):
    mean: Floats
    sd: Floats
    quantiles: Floats
    catchability: Floats
    mean_deviance: Floats
    deviance_variance: Floats
    density_at_limit: Floats  # per unit of ln N


class _ByHazard(NamedTuple):
    """Axes are series and total hazard. All but the first are means over the shapes."""

    log_mass: Floats
    log_fit: Floats  # ln A
    log_fit_variance: Floats
    catchability: Floats


def size_class(total: Floats) -> Floats:
    """Return the power of two that sets a series' nodes, so its neighbours never affect it."""
    return 2 ** np.ceil(np.log2(np.maximum(total, _SMALLEST_SIZE)))


def _over_shapes(
    catches: Floats, model: int, prior: Prior, hazard: Floats, fineness: float
) -> _ByHazard:
    cases, passes = catches.shape
    counts = np.hstack([catches, catches.sum(axis=1, keepdims=True) - catches.cumsum(axis=1)])
    log_mass, log_fit, variance = np.empty((3, cases, len(hazard)))
    catchability = np.empty((cases, len(hazard), passes))
    shapes = shape_nodes(model, hazard[:1], passes, fineness).log_weight.size
    hazards_at_once, cases_at_once = max(_BLOCK // (shapes * passes), 1), max(_BLOCK // shapes, 1)
    for start in range(0, len(hazard), hazards_at_once):
        nodes = shape_nodes(model, hazard[start : start + hazards_at_once], passes, fineness)
        for column, (hazards, log_weight) in enumerate(zip(*nodes, strict=True), start):
            q = -np.expm1(-hazards)
            logs = np.vstack([np.log(q.T), -hazards.T])
            log_prior = log_weight + (prior.alpha - 1) * logs[0] + (prior.beta - 1) * logs[passes]
            for row in range(0, cases, cases_at_once):
                here = (slice(row, row + cases_at_once), column)
                fit = counts[here[0]] @ logs
                mass = fit + log_prior
                peak = mass.max(axis=1)
                mass -= peak[:, None]
                np.exp(np.maximum(mass, -200, out=mass), out=mass)  # underflow is slow
                whole = mass.sum(axis=1)
                log_mass[here] = peak + np.log(whole)
                catchability[here] = mass @ q / whole[:, None]
                mass *= fit
                log_fit[here] = mass.sum(axis=1) / whole
                variance[here] = np.vecdot(mass, fit) / whole - log_fit[here] ** 2
    log_fit -= gammaln(catches + 1).sum(axis=1, keepdims=True)
    return _ByHazard(log_mass + np.log(hazard), log_fit, variance, catchability)


def _quantile_places(density: Floats, levels: Floats) -> Floats:
    """Return where each level is reached, counted in nodes, by cubic interpolation."""
    bend = np.gradient(density, axis=1, edge_order=2) / 12
    cumulative = density.cumsum(axis=1) - (density + density[:, :1]) / 2 - bend + bend[:, :1]
    target = levels * cumulative[:, -1:]
    after = np.maximum((cumulative[:, None, :] >= target[..., None]).argmax(axis=2), 1)
    start, end, left, right = (
        np.take_along_axis(values, index, axis=1)
        for values in (cumulative, density)
        for index in (after - 1, after)
    )
    square, cube = 3 * (end - start) - 2 * left - right, left + right - 2 * (end - start)
    place = np.zeros(after.shape)
    for step in 0.5 ** np.arange(1, 31):
        x = place + step
        place = np.where(start + x * (left + x * (square + x * cube)) < target, x, place)
    return after - 1 + place


def _over_plane(
    total: Floats, hazard: Floats, by_hazard: _ByHazard, top: float, count: int, levels: Floats
) -> Posterior:
    least = np.maximum(total, 1)[:, None]
    step = np.log1p((top - least) / _NEAR) / (count - 1)
    beyond = _NEAR * np.expm1(step * np.arange(count))
    abundance = least + beyond
    left = abundance - total[:, None]
    arrangements = log_arrangements(abundance, total[:, None])
    log_row = arrangements + np.log((beyond + _NEAR) / abundance)
    rule = np.ones(count)  # Gregory's end corrections to the trapezoid rule
    rule[:4] = rule[:-5:-1] = np.array([251, 897, 633, 739]) / 720

    density, mean_fit, mean_square = np.empty((3, len(total), count))
    hazard_mass = np.empty((len(total), len(hazard)))
    at_once = max(_BLOCK // (count * len(hazard)), 1)
    for row in range(0, len(total), at_once):
        rows = slice(row, row + at_once)
        mass = left[rows, :, None] * -hazard
        mass += by_hazard.log_mass[rows, None, :]
        mass += log_row[rows, :, None]
        mass -= mass.max(axis=(1, 2), keepdims=True)
        np.exp(np.maximum(mass, -200, out=mass), out=mass)
        fit = by_hazard.log_fit[rows]
        s = np.broadcast_to(hazard, fit.shape)
        terms = [s**0, fit, s, fit**2 + by_hazard.log_fit_variance[rows], fit * s, s**2]
        one, a, s, aa, sa, ss = np.moveaxis(mass @ np.stack(terms, axis=-1), -1, 0)
        # ln L = g + ln A − m s, with g = ln N!/m!. These are its sum and its square's, over s.
        g, m = arrangements[rows], left[rows]
        density[rows], mean_fit[rows] = one, g * one + a - m * s
        mean_square[rows] = g * (g * one + 2 * (a - m * s)) + aa - 2 * m * sa + m * m * ss
        hazard_mass[rows] = rule @ mass

    whole = density @ rule
    mean = (density * abundance) @ rule / whole
    log_likelihood = mean_fit @ rule / whole
    return Posterior(
        mean,
        np.sqrt((density * (abundance - mean[:, None]) ** 2) @ rule / whole),
        least + _NEAR * np.expm1(step * _quantile_places(density, levels)),
        np.einsum("cs,csp->cp", hazard_mass / whole[:, None], by_hazard.catchability),
        -2 * log_likelihood,
        4 * (mean_square @ rule / whole - log_likelihood**2),
        density[:, -1] / (whole * step[:, 0]) * top / (beyond[:, -1] + _NEAR),
    )


def integrate(
    catches: Floats, model: int, prior: Prior, levels: Floats, *, refinement: float = 1
) -> Posterior:
    """Summarise the posteriors of series that share a `size_class`.

    No peak in ln s is narrower than about 1/√T, so nodes are spaced in proportion to that.
    `refinement` multiplies their number, to check convergence.
    """
    total = catches.sum(axis=1)
    size = size_class(total).max()
    fineness = refinement * np.sqrt(size + prior.alpha + prior.beta)
    fewest = 0 if size == _SMALLEST_SIZE else size / 2
    faintest = gammaincinv(fewest + 1, 1e-5 if fewest == 0 else 1e-9) / prior.max_abundance
    strongest = min(catches.shape[1] * (12 + np.log(size + prior.alpha)), 250)
    hazard = np.exp(np.arange(np.log(strongest), np.log(faintest), -1.15 / fineness))
    count = int(np.log1p(prior.max_abundance / _NEAR) * max(fineness, 10 * refinement)) + 8

    parts = []
    at_once = max(100 * _BLOCK // (len(hazard) * (catches.shape[1] + 3) + 8 * count), 1)
    for row in range(0, len(catches), at_once):
        rows = slice(row, row + at_once)
        by_hazard = _over_shapes(catches[rows], model, prior, hazard, fineness)
        parts.append(
            _over_plane(total[rows], hazard, by_hazard, prior.max_abundance, count, levels)
        )
    return Posterior(*map(np.concatenate, zip(*parts, strict=True)))
