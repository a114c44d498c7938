"""The share of the run that reaches each node, and the chance that each array hears a fish."""

import numpy as np
from scipy.special import betaincinv, ndtr

from abm.estimators.branches.paths import FEW_HEARD_TWICE, Paths
from abm.estimators.branches.posterior import ConflictError, unheard
from abm.estimators.result import Estimate, Floats, Status, make_estimate

_POINTS = (np.arange(200) + 0.5) / 200
_TAILS = np.array([0.025, 0.975])[:, None]


def _posterior(paths: Paths) -> tuple[list[Floats], list[tuple[bool, Status]]]:
    """Return the chances of each number of unheard fish, and any failure of the whole fit."""
    try:
        return unheard(paths), [(paths.tagged == 0, Status.NO_TAGS)]
    except ConflictError:
        return [np.ones(1)] * len(paths.known), [(True, Status.IMPOSSIBLE_COUNTS)]


def _limits(fish: Floats, tagged: int, untagged_share: float) -> Floats:
    """Return 95% limits for the run's share, given equally likely numbers of tagged fish.

    The tagged fish are a sample of the run. On Anscombe's (1948) arcsine scale its error is close
    to normal, with one variance at every share, so the posterior is a mixture of normals.
    """
    offset = 3 / 8 * untagged_share
    angles = np.arcsin(np.sqrt((fish + offset) / (tagged + 2 * offset)))
    sd = max(np.sqrt(untagged_share / (4 * tagged + 2)), 1e-12)
    low, high = (np.tile(angles[:, at] + 2 * side * sd, (2, 1)) for at, side in ((0, -1), (-1, 1)))
    for _ in range(16):
        middle = (low + high) / 2
        short = ndtr((middle[..., None] - angles) / sd).mean(axis=-1) < _TAILS
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.sin(np.clip((low + high) / 2, 0, np.pi / 2)) ** 2


def branch_shares(paths: Paths, *, run_size: float | None = None) -> Estimate:
    """Estimate the share of the run that ends at or beyond each node, or the fish if it is given.

    The estimate is the posterior mean of the share of the tagged fish. Its SE and interval add the
    error of taking them as a sample of the run, whose size is taken as known.

    The details are `known`, the tagged fish heard at or beyond the node; `ends_here`, the part of
    the estimate that reaches no child; and `basis`. That is "minimum" where nothing shows what the
    node missed, and "rough" where few fish show it.
    """
    chances, failures = _posterior(paths)
    known, tagged = paths.known, max(paths.tagged, 1)
    impossible = run_size is not None and not max(paths.tagged, 1) <= run_size < np.inf
    scale = 1.0 if run_size is None or impossible else run_size
    untagged_share = 1.0 if run_size is None or impossible else 1 - tagged / run_size

    missed = np.array([each @ np.arange(len(each)) for each in chances])
    squares = np.array([each @ np.arange(len(each)) ** 2 for each in chances])
    share, variance = (known + missed) / tagged, np.maximum(squares - missed**2, 0) / tagged**2
    variance += untagged_share * np.maximum(share * (1 - share) - variance, 0) / tagged
    points = known[:, None] + [np.searchsorted(each.cumsum(), _POINTS) for each in chances]
    lower, upper = _limits(points, tagged, untagged_share)
    lower[0] = 1
    found = make_estimate(
        scale * share,
        scale * np.sqrt(variance),
        scale * np.minimum(lower, share),
        scale * np.maximum(upper, share),
        failures=[
            *failures,
            (impossible, Status.IMPOSSIBLE_COUNTS),
            (known == 0, Status.NONE_HEARD),
        ],
    )
    onward = np.bincount(paths.network.parent[1:], share[1:], len(share))
    basis = np.select(
        [
            ~found.ok,
            np.arange(len(known)) == 0,
            paths.overlap == 0,
            paths.overlap < FEW_HEARD_TWICE,
        ],
        ["", "tagged", "minimum", "rough"],
        "corrected",
    )
    ends_here = np.where(found.ok, scale * np.maximum(share - onward, 0), np.nan)
    details = {"known": known, "ends_here": ends_here, "basis": basis}
    return Estimate(found.estimate, found.se, found.lower, found.upper, found.status, details)


def array_detection(paths: Paths) -> Estimate:
    """Estimate the chance that each of `paths.rows` hears a tagged fish that passes it.

    Given N fish, it is Beta(1 + h, 1 + N − h). The mean and SE are exact, and the interval is that
    of the beta distribution which has them.
    """
    chances, failures = _posterior(paths)
    mean, square = np.empty((2, len(paths.rows)))
    for row, (node, heard) in enumerate(zip(paths.row_node, paths.heard_by_row, strict=True)):
        fish = paths.known[node] + np.arange(len(chances[node]))
        mean[row] = chances[node] @ ((heard + 1) / (fish + 2))
        square[row] = chances[node] @ ((heard + 1) * (heard + 2) / (fish + 2) / (fish + 3))
    variance = square - mean**2
    weight = mean * (1 - mean) / variance - 1
    lower, upper = betaincinv(mean * weight, (1 - mean) * weight, _TAILS)
    unknown = (paths.row_node == 0) | (paths.overlap[paths.row_node] == 0)
    own = [(paths.heard_by_row == 0, Status.NONE_HEARD), (unknown, Status.NOT_IDENTIFIABLE)]
    return make_estimate(mean, np.sqrt(variance), lower, upper, failures=[*failures, *own])
