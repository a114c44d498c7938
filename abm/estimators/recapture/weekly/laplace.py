"""Approximate a posterior whose prior is normal but for a few unknown SDs.

Given the SDs, the posterior is taken as normal about its mode, and moved by the first-order effect
of its skew. The SDs are then integrated out over a central composite design, with Laplace's
approximation to the weight of each point (Rue, Martino and Chopin 2009).
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from abm.estimators.result import Floats

Places = NDArray[np.intp]

_CLOSE = 2e-3  # the squared distance from the mode, in SDs, at which a search stops
_REACH = 1.2  # how far the design reaches, in units of the least radius that it could have


class NotConvergedError(ArithmeticError):
    """The posterior's mode was not found."""


class Terms(Protocol):
    """Terms of a log likelihood, each of which depends on a few elements of x.

    The methods take z = x[..., places], with any leading axes.
    """

    @property
    def places(self) -> Places: ...

    def log_likelihood(self, z: Floats) -> Floats:
        """The sum of the terms."""

    def score(self, z: Floats) -> Floats:
        """Each term's gradient."""

    def information(self, z: Floats) -> Floats:
        """Each term's expected curvature, with the sign turned."""


class Model(Protocol):
    """x is normal, with mean `centre` and covariance `vague` + Σ σₖ² FₖFₖ′ over `factors`."""

    start: Floats
    centre: Floats
    vague: Floats
    factors: list[Floats]
    blocks: list[slice]  # parts of x that are independent in the prior
    terms: Sequence[Terms]
    most_sds: Floats  # where the search for the likeliest SDs gives up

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
    means: Floats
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


def _summed(places: Places, parts: Floats, size: int) -> Floats:
    """Add up each row of `parts` at its places in a row of `size`."""
    flat = places.ravel() + size * np.arange(len(parts))[:, None]
    return (
        np.bincount(flat.ravel(), parts.ravel(), size * len(parts)).reshape(-1, size).astype(float)
    )


class _Fitter:
    """Its methods take a row for each set of SDs, since Python is slower than the arithmetic."""

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, len(model.start)
        self.shapes = [np.array([f[at] @ f[at].T for f in model.factors]) for at in model.blocks]
        pairs = [t.places[..., None] * self.size + t.places[:, None] for t in model.terms]
        self.cells, self.pairs = np.unique(np.concatenate(pairs, None), return_inverse=True)

    def priors(self, log_sds: Floats) -> tuple[Floats, Floats]:
        """Return each prior's precision, and half the log determinant of its covariance."""
        precisions, volumes = np.zeros((len(log_sds), self.size, self.size)), np.zeros(len(log_sds))
        for at, shapes in zip(self.model.blocks, self.shapes, strict=True):
            added = np.tensordot(np.exp(2 * log_sds), shapes, 1)
            for row, covariance in enumerate(self.model.vague[at, at] + added):
                lower = _cholesky(covariance)
                root = lapack.dtrtri(lower, lower=True)[0]
                precisions[row, at, at] = root.T @ root
                volumes[row] += np.log(lower.diagonal()).sum()
        return precisions, volumes

    def height(self, x: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        """Return the log posterior, and the gradient of the log prior."""
        off = self.model.centre - x
        pull = (precisions @ off[..., None])[..., 0]
        fit = sum(terms.log_likelihood(x[:, terms.places]) for terms in self.model.terms)
        return fit - np.vecdot(off, pull) / 2, pull

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the score, and the information in the `cells` of its matrix that have any."""
        own = [(terms, x[:, terms.places]) for terms in self.model.terms]
        score = np.sum([_summed(t.places, t.score(z), self.size) for t, z in own], axis=0)
        bends = np.hstack([terms.information(z).reshape(len(x), -1) for terms, z in own])
        return score, _summed(self.pairs, bends, len(self.cells))

    def given(self, log_sds: Floats, start: Floats, close: float = _CLOSE) -> list[Normal]:
        """Climb to each mode by Fisher scoring."""
        precisions, volumes = self.priors(log_sds)
        x, found = np.tile(start, (len(log_sds), 1)), dict[int, Normal]()
        here, pull = self.height(x, precisions)
        for _ in range(200):
            steps, gains = np.zeros(x.shape), np.zeros(len(x))
            moving = [row for row in range(len(x)) if row not in found]
            for row, score, information in zip(moving, *self.slopes(x[moving]), strict=True):
                bend = precisions[row].copy()
                bend.ravel()[self.cells] += information
                lower = _cholesky(bend.T)
                step = lapack.dpotrs(lower, score + pull[row], lower=True)[0]
                if not (gain := step @ (score + pull[row])) < close:
                    length = min(1, 2 / np.abs(step).max())
                    steps[row], gains[row] = length * step, length * gain
                    continue
                evidence = here[row] + gain / 2 - volumes[row] - np.log(lower.diagonal()).sum()
                evidence += self.model.sd_prior(log_sds[row])[0]
                root = lapack.dtrtri(lower, lower=True)[0]
                found[row] = Normal(log_sds[row], precisions[row], x[row] + step, root, evidence)
            if len(found) == len(x):
                return [found[row] for row in range(len(x))]
            for _ in range(30):
                there, pull = self.height(x + steps, precisions)
                if not (too_far := ~(there > here + gains / 4) & (gains != 0)).any():
                    break
                steps[too_far] /= 2
                gains[too_far] /= 2
            else:
                break
            x, here = x + steps, there
        raise NotConvergedError

    def likeliest(self) -> tuple[Normal, Floats]:
        """Return the fit at about the likeliest SDs, and the curvature of their log density."""
        model = self.model
        factors = np.hstack(model.factors)
        sizes = [factor.shape[1] for factor in model.factors]
        member = np.repeat(np.eye(len(sizes)), sizes, axis=1)
        log_sds, x = np.full(len(sizes), np.log(0.3)), model.start
        for attempt in range(40):
            (fit,) = self.given(log_sds[None], x, close=0.05)
            scaled = factors * (np.exp(log_sds) @ member)
            effects = scaled.T @ (fit.prior_precision @ (fit.mode - model.centre))
            overlap = scaled.T @ fit.projection @ scaled
            slope = member @ (effects**2 - overlap.diagonal())
            _, prior_slope, prior_bend = model.sd_prior(log_sds)
            bend = 2 * member @ overlap**2 @ member.T
            bend += np.diag(prior_bend + np.maximum(-2 * slope, 0))
            step = np.linalg.solve(bend, slope + prior_slope)
            step = np.minimum(step, np.log(model.most_sds) - log_sds)
            if step @ bend @ step < 0.01:
                break
            # Shorter steps end any see-saw. The weights of the design mend a centre that is off.
            log_sds, x = log_sds + step.clip(-0.7, 0.7) / (1 + attempt / 10), fit.mode
        return fit, bend

    def means(self, fits: list[Normal]) -> Floats:
        """Return mode + ½ Σ ∇ tr(Σ ∇²ℓ), by second differences of each term's score."""
        small, modes = 0.01, np.array([fit.mode for fit in fits])
        covariances, force = np.array([fit.root.T @ fit.root for fit in fits]), 0 * modes
        for terms in self.model.terms:
            z, at = modes[:, terms.places], terms.places
            own = covariances[:, at[..., None], at[:, None]]
            own *= 1 + 1e-6 * np.eye(at.shape[1])  # since a term may have one place twice
            axes = small * np.moveaxis(np.linalg.cholesky(own), -1, 0)
            bent = (terms.score(z + axes) + terms.score(z - axes) - 2 * terms.score(z)).sum(axis=0)
            force += _summed(at, bent / (2 * small**2), self.size)
        sds = np.sqrt(covariances.diagonal(0, 1, 2))
        # Past one SD the expansion has failed, as it does in a long row of empty strata.
        return modes + (covariances @ force[..., None])[..., 0].clip(-sds, sds)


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
    parts = fitter.given(middle.log_sds + offsets, middle.mode)
    logs = np.array([part.log_evidence for part in parts]) + (points**2).sum(axis=1) / 2
    weights = weights * np.exp(logs - logs.max())
    return Posterior(parts, fitter.means(parts), weights / weights.sum())
