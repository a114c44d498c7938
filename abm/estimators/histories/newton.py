"""Maximise many small likelihoods at once. SciPy's optimisers take one at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.estimators.removal.search import Rows
from abm.estimators.result import Floats

# For these cases at these points: the height, the gradient and the information matrix.
Surface = Callable[[Rows, Floats], tuple[Floats, Floats, Floats]]

_LONGEST_STEP = 2.0  # on the logit scale


class Summit(NamedTuple):
    point: Floats
    height: Floats
    information: Floats
    converged: NDArray[np.bool_]


def maximise(surface: Surface, start: Floats, *, gain: float = 1e-11, steps: int = 100) -> Summit:
    """Take Newton's steps, shortened if they lead down, until one promises less than `gain`.

    Curvatures count by their size alone, so that a step leads away from a saddle.
    """
    point, rows = start.copy(), np.arange(len(start))
    height, slope, information = surface(rows, point)
    reach, converged = np.full(len(rows), _LONGEST_STEP), np.zeros(len(rows), dtype=bool)
    for _ in range(steps):
        bends, axes = np.linalg.eigh(information[rows])
        along = np.einsum("cij,ci->cj", axes, slope[rows])
        moves = along / np.maximum(np.abs(bends), np.abs(along) / reach[rows, None] + 1e-30)
        converged[rows] = np.vecdot(moves, along) < gain + 1e-15 * np.abs(height[rows])
        rows, axes, moves = (each[~converged[rows]] for each in (rows, axes, moves))
        if not len(rows):
            break
        trial = point[rows] + np.einsum("cij,cj->ci", axes, moves)
        found = surface(rows, trial)
        rose = found[0] > height[rows]
        for whole, part in zip((point, height, slope, information), (trial, *found), strict=True):
            whole[rows[rose]] = part[rose]
        longer = np.minimum(2 * reach[rows], _LONGEST_STEP)
        reach[rows] = np.where(rose, longer, np.abs(moves).max(axis=1) / 4)
    return Summit(point, height, information, converged)
