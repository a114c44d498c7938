"""Exact limits for N, when the second sample is drawn without replacement."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from abm.estimators.result import Floats

_BLOCK = 50_000  # terms summed at once
_REACH = 9  # SDs of the recaptures; what lies beyond is lost in rounding


def _least(start: Floats, holds: Callable[[Floats], NDArray[np.bool_]]) -> Floats:
    """Return the least whole number from `start` for which `holds` is true, or else inf."""
    low, high = start - 1, start
    for _ in range(64):
        found = holds(high)
        if found.all():
            break
        low, high = np.where(found, low, high), np.where(found, high, 2 * high)
    for _ in range(int(np.log2((high - low).max())) + 1):
        middle = np.ceil((low + high) / 2)
        true = holds(middle)
        low, high = np.where(true, low, middle), np.where(true, middle, high)
    return np.where(found, high, np.inf)


def _limits(marked: Floats, caught: Floats, recaptured: Floats, reach: int, tail: float) -> Floats:
    # The chances are built from the ratios P(y + 1)/P(y) on each side of the observed count.
    # SciPy's hypergeometric tails are too slow to search with for thousands of cases.
    above = recaptured[:, None] + np.arange(reach)
    below = recaptured[:, None] - np.arange(reach)
    marks, sample = marked[:, None], caught[:, None]
    up = np.maximum(marks - above, 0) * np.maximum(sample - above, 0) / (above + 1)
    down = np.maximum(below, 0) / ((marks - below + 1) * (sample - below + 1))

    def tails(abundance: Floats) -> tuple[Floats, Floats]:
        """Return P(Y > m) and P(Y < m), each over P(Y = m)."""
        spare = abundance[:, None] - marks - sample
        more = np.cumprod(up / (spare + above + 1), axis=1)
        fewer = np.cumprod(down * np.maximum(spare + below, 0), axis=1)
        return np.nansum(more, axis=1), np.nansum(fewer, axis=1)

    def large_enough(abundance: Floats) -> NDArray[np.bool_]:
        more, fewer = tails(abundance)
        return (1 + fewer) * (1 - tail) >= more * tail * (1 - 1e-12)

    def too_large(abundance: Floats) -> NDArray[np.bool_]:
        more, fewer = tails(abundance)
        return ((1 + more) * (1 - tail) <= fewer * tail * (1 + 1e-12)) | (recaptured == 0)

    lower = _least(marked + caught - recaptured, large_enough)
    return np.stack([lower, np.where(recaptured == 0, np.inf, _least(lower, too_large))])


@np.errstate(over="ignore", invalid="ignore")
def hypergeometric_limits(
    marked: Floats, caught: Floats, recaptured: Floats, tail: float
) -> Floats:
    """Return the least N with P(Y ≤ m) ≥ `tail`, and the least with P(Y ≥ m) ≤ `tail`.

    The counts must be possible ones.
    """
    cases = np.stack([marked, caught, recaptured], axis=-1).reshape(-1, 3)
    distinct, copies = np.unique(cases, axis=0, return_inverse=True)
    reaches = 2 ** np.ceil(np.log2(_REACH * np.sqrt(distinct[:, 2]) + 20)).astype(int)
    limits = np.empty((2, len(distinct)))
    for reach in np.unique(reaches):
        rows = np.flatnonzero(reaches == reach)
        for part in np.array_split(rows, min(len(rows) * reach // _BLOCK + 1, len(rows))):
            marks, sample, found = distinct[part].T
            limits[:, part] = _limits(marks, sample, found, reach, tail)
    return limits[:, copies.ravel()].reshape(2, *marked.shape)
