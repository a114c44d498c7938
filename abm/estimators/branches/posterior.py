"""The exact posterior of the number of tagged fish that reach each node.

The model is the branching patch-occupancy model of DABOM. A fish at a node stops there or goes on
to one child, with Dirichlet chances, and each row of antennas hears it with a chance whose prior
is uniform. Both integrate out, which leaves only u, the fish that reach a node and are heard
neither at it nor beyond. With n fish known to reach it, l of them last heard there, and
N = n + u, the t = l + u fish split into s that stop and the children's own u, with weight

    Π_rows B(1 + h, 1 + N − h) × t! / Γ(N + a + children) × Γ(s + a) / s! × Π_children N! / u!

where a row heard h fish, and a is the prior weight of stopping. The sum over splits is a
convolution, so one pass down the tree and one back up give every marginal, with no sampling.
"""

import numpy as np
from scipy.special import gammaln

from abm.estimators.branches.paths import Paths
from abm.estimators.result import Floats

# Jeffreys's weight. DABOM's is 1, which pulls harder on a fork at which no fish stops.
STOPPING = 0.5

_FAR_TAIL = 1e-16  # more fish can always stop short, so nothing calls on a child's upper tail
_LEAST = 1e-150  # the product of two weights must not underflow


class ConflictError(ArithmeticError):
    """The branches need far more unheard fish than there are."""


def _weights(logs: Floats) -> Floats:
    if not np.isfinite(top := logs.max()):
        raise ConflictError
    weights = np.exp(np.maximum(logs - top, -400))
    weights = weights[: np.flatnonzero(weights > _FAR_TAIL)[-1] + 1]
    return np.where(weights > _LEAST, weights / weights.sum(), 0)


def _sum_of(first: Floats, second: Floats) -> Floats:
    both = np.convolve(first, second)[: len(first)]
    return np.where(both > _LEAST, both, 0)


def _slid(long: Floats, short: Floats, count: int) -> Floats:
    """Return Σ_j long[i + j] short[j], for each i below `count`."""
    return np.correlate(np.append(long, np.zeros(count + len(short) - 1 - len(long))), short)


@np.errstate(divide="ignore")
def unheard(paths: Paths) -> list[Floats]:
    """Return, for each node, the chance that 0, 1, 2, ... fish reached it unknown to anyone.

    A node with no overlap cannot show what it missed, so no more fish stop there than it heard.
    """
    network, ended, known = paths.network, paths.ended, paths.known
    reached = [node for node in range(len(known)) if known[node]]
    children = [[child for child in each if known[child]] for each in network.children]
    room = ended @ network.leads_to  # the most that t can be
    factorial = gammaln(np.arange(paths.tagged + 2) + 1)
    rising = gammaln(np.arange(paths.tagged + len(known) + 1) + STOPPING)

    weights: dict[int, Floats] = {}
    sums: dict[int, list[Floats]] = {}  # of those that stop, and then with each child in turn
    for node in reversed(reached):
        split = np.arange(room[node] + 1)
        corrected = node == 0 or paths.overlap[node] > 0
        stop = np.exp(rising[split] - factorial[split]) * (corrected | (split <= ended[node]))
        sums[node] = [stop]
        for child in children[node]:
            sums[node].append(_sum_of(sums[node][-1], weights[child]))
        split = split[ended[node] :] if node else split[-1:]
        missed = split - ended[node]
        fish = known[node] + missed
        logs = np.log(sums[node][-1][split]) + factorial[split] - rising[fish + len(children[node])]
        for heard in paths.heard_by_row[paths.row_node == node] if node and corrected else ():
            logs += factorial[fish - heard] - factorial[fish + 1] if heard else 0
        weights[node] = _weights(logs + factorial[fish] - factorial[missed])

    chances = [np.ones(1) for _ in known]
    for node in reached:
        total, pull = sums[node][-1], np.zeros(ended[node] + len(chances[node]))
        total = total[ended[node] : len(pull)]
        if chances[node][total < _LEAST * 1e20].sum() > 1e-6:
            raise ConflictError
        pull[ended[node] :] = chances[node] / np.maximum(total, _LEAST)
        for child, before in reversed(list(zip(children[node], sums[node], strict=False))):
            own = weights[child][: len(pull)]
            chance = own * _slid(pull, before[: len(pull)], len(own))
            chances[child] = chance / chance.sum()
            pull = _slid(pull, own, len(pull))
    return chances
