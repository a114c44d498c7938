"""Approximate Bayesian computation on a table of simulations.

A regression boils the summaries down to one for each key: its expected value (Fearnhead and
Prangle 2012). The simulations nearest the data in those are kept. Each is moved by what a local
line says that its distance from the data is worth (Beaumont, Zhang and Balding 2002). This is
done on the probit of a key's place in its range, so that no draw can leave the range.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from abm.estimators.result import Floats
from abm.experiments.fitting.priors import Prior

_BASIS = 120  # random smooth functions of the summaries, which let the regression bend
_FOLDS, _PENALTIES = 8, (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_KEPT_SHARE, _LEAST_KEPT, _MOST_KEPT = 0.2, 100, 4000
# Fitted to simulated data: without this, 90% intervals from 150 draws cover about 87%.
_SMALL_TABLE = 15
# A region reaches this many times as far as the furthest draw. It must hold the posteriors of the
# data's neighbours too, or their residuals are cut short and the intervals are too narrow.
_MARGIN = 1.5


def positions(priors: Sequence[Prior], values: Floats) -> Floats:
    """Return places from 0 to 1. A positive key's is by its logarithm, so products are straight."""
    columns = zip(priors, values.T, strict=True)
    return np.stack([each.share_at(x, log=each.is_positive) for each, x in columns], axis=-1)


def _values(priors: Sequence[Prior], places: Floats) -> Floats:
    columns = zip(priors, places.T, strict=True)
    return np.stack([each.at(x, log=each.is_positive) for each, x in columns], axis=-1)


def _standard(table: Floats) -> Floats:
    spread = table.std(axis=0)
    varies = spread > 1e-12 * np.abs(table).max(axis=0)
    return (table - table.mean(axis=0)) / np.where(varies, spread, np.inf)


def _filled(table: Floats) -> Floats:
    """Put its column's middle value in place of a summary that could not be worked out."""
    known = np.isfinite(table)
    middles = [
        np.median(x[ok]) if ok.any() else 0.0 for x, ok in zip(table.T, known.T, strict=True)
    ]
    return np.where(known, table, middles)


def _logged(table: Floats) -> Floats:
    """Take the logarithm of each column that is never negative, with room for its zeros."""
    smallest = np.where(table > 0, table, np.inf).min(axis=0)
    room = np.maximum(np.where(np.isfinite(smallest), smallest, 1), np.median(table, axis=0) / 20)
    return np.where(table.min(axis=0) >= 0, np.log(np.abs(table) + room), table)


def _predicted(features: Floats, targets: Floats) -> Floats:
    """Predict each fold of rows by ridge regression on the others. The last row has no target.

    Leaving out one row at a time would not do: such a prediction moves against the row's own
    target, which a later regression can then read back.
    """
    count, folds = len(targets), np.arange(len(features)) % _FOLDS
    known = np.hstack([features[:-1], targets])
    width, sums, products = features.shape[1], known.sum(axis=0), known.T @ known
    fitted = np.empty((len(_PENALTIES), len(features), targets.shape[1]))
    for fold in range(_FOLDS):
        out = known[folds[:-1] == fold]
        centre = (sums - out.sum(axis=0)) / (left := count - len(out))
        spread = (products - out.T @ out) / left - np.outer(centre, centre)
        sizes, axes = np.linalg.eigh(spread[:width, :width])
        turned, slopes = (
            (features[folds == fold] - centre[:width]) @ axes,
            axes.T @ spread[:width, width:],
        )
        for at, penalty in enumerate(_PENALTIES):
            shrunk = slopes / (np.abs(sizes) + penalty)[:, None]
            fitted[at, folds == fold] = centre[width:] + turned @ shrunk
    best = ((fitted[:, :-1] - targets) ** 2).sum(axis=1).argmin(axis=0)
    return fitted[best, :, np.arange(len(best))].T


def _learned(summaries: Floats, targets: Floats) -> Floats:
    table = _filled(summaries)
    table = np.clip(table, *np.quantile(table[:-1], [0.0005, 0.9995], axis=0))
    logged = _standard(_logged(table))
    straight = np.hstack([logged, _standard(table)])
    first = _standard(_predicted(straight, targets))
    generator, bent = np.random.default_rng(0), []
    for inputs in (first, logged):
        weights = generator.normal(size=(inputs.shape[1], _BASIS // 2)) / inputs.shape[1] ** 0.5
        bent.append(np.tanh(inputs @ weights + generator.normal(size=_BASIS // 2)))
    return _predicted(np.hstack([3 * straight, *bent]), targets)


class Inference:
    """The posterior of the real data, or of any of the simulated data sets."""

    def __init__(
        self, priors: Sequence[Prior], values: Floats, summaries: Floats, real: Floats
    ) -> None:
        self._priors = priors
        self._scores = ndtri(np.clip(positions(priors, values), 1e-9, 1 - 1e-9))
        usable = np.isfinite(real)
        expected = _learned(np.vstack([summaries, real])[:, usable], self._scores)
        self._expected = expected / self._scores.std(axis=0)
        least = _LEAST_KEPT + 10 * len(priors)
        self._kept = min(max(int(_KEPT_SHARE * len(values)), least), _MOST_KEPT, len(values) - 1)

    def _adjusted(self, row: int) -> Floats:
        offsets = self._expected[:-1] - self._expected[row]
        distances = (offsets**2).sum(axis=1)
        if row >= 0:
            distances[row] = np.inf
        near = np.sort(np.argpartition(distances, self._kept - 1)[: self._kept])
        offsets, scores = offsets[near], self._scores[near]
        offsets -= np.clip(0, offsets.min(axis=0), offsets.max(axis=0))  # never extrapolate
        design = np.column_stack([np.ones(len(near)), offsets])
        gram = design.T @ design
        solve = np.linalg.solve(gram + 1e-9 * len(near) * np.eye(len(gram)), design.T)
        line = solve @ scores
        leverage = np.minimum((design * solve.T).sum(axis=1), 0.9)
        allowance = np.sqrt((1 + solve[0] @ solve[0]) / (1 - leverage))  # for the line's own error
        allowance *= 1 + _SMALL_TABLE / len(near)
        return line[0] + (scores - design @ line) * allowance[:, None]

    def draws(self) -> Floats:
        """Return equally weighted draws, by draw and key."""
        return _values(self._priors, ndtr(self._adjusted(-1)))

    def ranks(self, count: int) -> Floats:
        """Fit simulated data sets, each without itself. Return the share of draws below the truth.

        If the method is calibrated, these are even between 0 and 1 (Talts and others 2018).
        """
        rows = np.linspace(0, len(self._scores) - 1, min(count, len(self._scores))).astype(int)
        below = np.array([(self._adjusted(row) < self._scores[row]).sum(axis=0) for row in rows])
        return (below + 0.5) / (self._kept + 1)


@dataclass(frozen=True)
class Region:
    """A box and an ellipsoid that hold all of some draws, with a margin."""

    priors: Sequence[Prior]
    draws: Floats

    def reach(self, values: Floats) -> Floats:
        """Return how many times the region must be enlarged to hold each of these."""
        inside, places = positions(self.priors, self.draws), positions(self.priors, values)
        low, high, centre = inside.min(axis=0), inside.max(axis=0), inside.mean(axis=0)
        boxed = (np.abs(2 * places - low - high) / (high - low + 1e-12)).max(axis=1)
        own, other = (np.sqrt(_distances(inside, x - centre)) for x in (inside, places))
        return np.maximum(boxed, other / own.max()) / _MARGIN


def _distances(sample: Floats, offsets: Floats, ridge: float = 1e-12) -> Floats:
    """Return squared Mahalanobis distances, by the covariance of a sample."""
    spread = np.atleast_2d(np.cov(sample.T)) + ridge * np.eye(sample.shape[1])
    return ((offsets @ np.linalg.inv(spread)) * offsets).sum(axis=1)


def surprise(simulated: Floats, real: Floats) -> float:
    """Return the share of data sets, the real one among them, that are as unusual as it is.

    All are treated alike, so the share is a p-value. The simulated come from a posterior that has
    seen the data, which makes it err on the high side.
    """
    usable: NDArray[np.bool_] = np.isfinite(real)
    table = _standard(_logged(_filled(np.vstack([simulated, real])[:, usable])))
    distances = _distances(table, table, ridge=0.02)
    return float((distances >= distances[-1]).mean())
