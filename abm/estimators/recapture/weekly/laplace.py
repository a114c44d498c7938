"""Approximate a posterior whose prior is normal but for a few unknown SDs.

Given the SDs, the posterior is taken as normal about its mode, and moved by the first-order effect
of its skew. The SDs are then integrated out over a central composite design, with Laplace's
approximation to the weight of each point (Rue, Martino and Chopin 2009).
"""

from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from abm.estimators.result import Floats

_CLOSE = 2e-3  # the squared distance from the mode, in SDs, at which a search stops
_REACH = 1.2  # how far the design reaches, in units of the least radius that it could have


class NotConvergedError(ArithmeticError):
    """The posterior's mode was not found."""


class Model(Protocol):
    """x is normal, with mean `centre` and covariance `vague` + Σ σₖ² FₖFₖ′ over `factors`."""

    start: Floats
    centre: Floats
    vague: Floats
    factors: list[Floats]

    def log_likelihood(self, x: Floats) -> float: ...

    def score(self, x: Floats) -> Floats:
        """The log likelihood's gradient, for one x or a row for each of many."""

    def information(self, x: Floats) -> Floats: ...

    def sd_prior(self, log_sds: Floats) -> tuple[float, Floats, Floats]:
        """The log density of the log SDs, its gradient, and its curvature with the sign turned."""


class Normal(NamedTuple):
    """The posterior for one set of SDs. Its covariance is root′ root."""

    log_sds: Floats
    prior_precision: Floats
    mode: Floats
    root: Floats
    log_evidence: float

    @property
    def projection(self) -> Floats:
        """The inverse of the prior covariance plus that of sampling error."""
        part = self.root @ self.prior_precision
        return self.prior_precision - part.T @ part


class Posterior(NamedTuple):
    """A mixture of normals, of which the first has the likeliest SDs."""

    parts: list[Normal]
    means: list[Floats]
    weights: Floats

    def draw(self, generator: np.random.Generator, count: int, columns: int) -> Floats:
        """Draw the last `columns` elements of x, which need only that corner of each root."""
        sizes = np.diff(np.round(np.cumsum(self.weights) * count).astype(int), prepend=0)
        draws = []
        for part, mean, size in zip(self.parts, self.means, sizes, strict=True):
            half = generator.standard_normal(((size + 1) // 2, columns))
            noise = np.vstack([half, -half])[:size]
            draws.append(mean[-columns:] + noise @ part.root[-columns:, -columns:])
        return np.vstack(draws)


def _cholesky(matrix: Floats) -> Floats:
    lower, failed = lapack.dpotrf(matrix, lower=True)
    if failed or not np.isfinite(lower[-1, -1]):
        raise NotConvergedError
    return lower


class _Fitter:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.shapes = np.array([factor @ factor.T for factor in model.factors])

    def given(self, log_sds: Floats, x: Floats, close: float = _CLOSE) -> Normal:
        """Climb to the mode by Fisher scoring."""
        model = self.model
        prior = _cholesky(model.vague + np.tensordot(np.exp(2 * log_sds), self.shapes, 1))
        half = lapack.dpotri(prior, lower=True)[0]
        precision = half + half.T - np.diag(half.diagonal())

        def height(x: Floats) -> float:
            return model.log_likelihood(x) - (x - model.centre) @ precision @ (x - model.centre) / 2

        here = height(x)
        for _ in range(200):
            gradient = model.score(x) - precision @ (x - model.centre)
            lower = _cholesky(model.information(x) + precision)
            step = lapack.dpotrs(lower, gradient, lower=True)[0]
            gain = step @ gradient
            if gain < close:
                volume = np.log(lower.diagonal() * prior.diagonal()).sum()
                evidence = here + gain / 2 - volume + model.sd_prior(log_sds)[0]
                root = lapack.dtrtri(lower, lower=True)[0]
                return Normal(log_sds, precision, x + step, root, evidence)
            length = min(1, 2 / np.abs(step).max())
            while not (there := height(x + length * step)) > here + length * gain / 4:
                length /= 2
                if length < 1e-9:
                    raise NotConvergedError
            x, here = x + length * step, there
        raise NotConvergedError

    def likeliest(self) -> tuple[Normal, Floats]:
        """Return the fit at about the likeliest SDs, and the curvature of their log density."""
        model = self.model
        factors = np.hstack(model.factors)
        sizes = [factor.shape[1] for factor in model.factors]
        member = np.repeat(np.eye(len(sizes)), sizes, axis=1)
        log_sds, x = np.full(len(sizes), np.log(0.3)), model.start
        for attempt in range(40):
            fit = self.given(log_sds, x, close=0.05)
            scaled = factors * (np.exp(log_sds) @ member)
            effects = scaled.T @ (fit.prior_precision @ (fit.mode - model.centre))
            overlap = scaled.T @ fit.projection @ scaled
            slope = member @ (effects**2 - overlap.diagonal())
            _, prior_slope, prior_bend = model.sd_prior(log_sds)
            bend = 2 * member @ overlap**2 @ member.T
            bend += np.diag(prior_bend + np.maximum(-2 * slope, 0))
            step = np.linalg.solve(bend, slope + prior_slope)
            if step @ bend @ step < 0.01:
                break
            # Shorter steps end any see-saw. The weights of the design mend a centre that is off.
            log_sds, x = log_sds + step.clip(-0.7, 0.7) / (1 + attempt / 10), fit.mode
        return self.given(fit.log_sds, fit.mode), bend

    def mean(self, fit: Normal) -> Floats:
        """Return mode + ½ Σ ∇ tr(Σ ∇²ℓ), by second differences of the score along each axis."""
        small = 0.01
        scores = self.model.score(fit.mode + small * np.vstack([fit.root, -fit.root]))
        force = (scores - self.model.score(fit.mode)).sum(axis=0) / (2 * small**2)
        sds = np.linalg.norm(fit.root, axis=0)
        # Past one SD the expansion has failed, as it does in a long row of empty strata.
        return fit.mode + (fit.root.T @ (fit.root @ force)).clip(-sds, sds)


def _design(size: int) -> tuple[Floats, Floats]:
    """Return points and weights that integrate a standard normal's first three moments."""
    corners = np.array(list(product([-1.0, 1.0], repeat=size)))
    if size > 3:
        corners = corners[corners.prod(axis=1) > 0]
    axes = np.sqrt(size) * np.eye(size)
    shell = _REACH * np.vstack([axes, -axes, corners])
    weights = np.append(1 - _REACH**-2, np.full(len(shell), _REACH**-2 / len(shell)))
    return np.vstack([np.zeros(size), shell]), weights


def approximate(model: Model) -> Posterior:
    fitter = _Fitter(model)
    middle, bend = fitter.likeliest()
    points, weights = _design(len(bend))
    bends, axes = np.linalg.eigh(bend)
    offsets = points @ (axes / np.sqrt(np.maximum(bends, 1))) @ axes.T
    parts = [middle, *(fitter.given(middle.log_sds + each, middle.mode) for each in offsets[1:])]
    logs = np.array([part.log_evidence for part in parts]) + (points**2).sum(axis=1) / 2
    weights = weights * np.exp(logs - logs.max())
    return Posterior(parts, [fitter.mean(part) for part in parts], weights / weights.sum())
