"""Quadrature nodes over the catchability parameters of Models 1 to 4.

Pass i has hazard hᵢ = −ln(1 − qᵢ). The fish never caught enter the likelihood only through the
total hazard s = Σ hᵢ, so each model's parameters are changed to s and a shape. Nodes then cover
the shapes at each s, and the same nodes serve every series of about the same size.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from abm.estimators.result import Floats

VAGUE_SHAPE = 1.1  # published: Beta(1.1, 1.1) on every parameter in (0, 1)
_LARGEST_LOG_ETA = 10  # published: ln η is uniform on (0, 10)


class Nodes(NamedTuple):
    """Axes are total hazard, shape and (for `hazards`) pass."""

    hazards: Floats
    log_weight: Floats  # the prior mass per unit s, but for the prior density of q₁


@cache
def _unit_rule(count: int) -> tuple[Floats, Floats]:
    """Return Gauss–Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _graded_rule(count: float) -> tuple[Floats, Floats]:
    """Return a rule on (0, 1) that crowds toward both ends, where the priors are not smooth."""
    nodes, weights = _unit_rule(int(count))
    return nodes**2 * (3 - 2 * nodes), 6 * weights * nodes * (1 - nodes)


def _log_vague(q: Floats, p: Floats) -> Floats:
    return (VAGUE_SHAPE - 1) * np.log(np.maximum(q * p, 1e-300))


def _constant(total: Floats, passes: int, fineness: float) -> Nodes:
    hazard = total[:, None] / passes
    return Nodes(np.repeat(hazard[..., None], passes, axis=-1), -hazard)


def _stepped(total: Floats, passes: int, fineness: float) -> Nodes:
    """The shape is h₁/s."""
    share, weight = _graded_rule(16 + 3.5 * fineness)
    first, later = np.outer(total, share), np.outer(total, 1 - share) / (passes - 1)
    log_weight = np.log(np.outer(total, weight)) - first - later
    log_weight += _log_vague(-np.expm1(-later), np.exp(-later))
    return Nodes(np.stack([first] + [later] * (passes - 1), axis=-1), log_weight)


def _slowest_fall(first: Floats, rest: Floats, passes: int) -> Floats:
    """Return the a at which q∞ = 0 leaves the later passes a hazard of `rest`, by bisection."""
    powers = np.arange(1, passes)[:, None, None]
    q = -np.expm1(-first)
    low, high = np.full(first.shape, -40.0), np.full(first.shape, 36.0)  # the logit of a
    for _ in range(42):
        middle = (low + high) / 2
        under = -np.log1p(-q * (1 + np.exp(-middle)) ** -powers).sum(axis=0) < rest
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return 1 / (1 + np.exp(-low))


def _levelling(total: Floats, passes: int, fineness: float) -> Nodes:
    """The shapes are h₁/s and a; q∞ follows from them.

    Catchability rises where h₁/s < 1/k and falls elsewhere. On each side a runs up to where q∞
    reaches 1 or 0, and the two sides have a rule each, because the density has a cusp between.
    """
    rising, rising_weight = _graded_rule(10 + 1.3 * fineness)
    falling, falling_weight = _graded_rule(12 + 2.2 * fineness)
    even = 1 / passes
    first = np.outer(total, np.concatenate([even * rising, even + (1 - even) * falling]))
    weight = np.outer(total, np.concatenate([even * rising_weight, (1 - even) * falling_weight]))
    rest = total[:, None] - first
    split = len(rising)
    log_steepest = -np.outer(total, 1 - rising) * 2 / (passes * (passes - 1))
    slowest = _slowest_fall(first[:, split:], rest[:, split:], passes)
    rising_reach = np.where(
        log_steepest < -1, -np.log1p(-np.exp(log_steepest)), -np.log(-np.expm1(log_steepest))
    )
    reach = np.hstack([rising_reach, -np.log1p(-slowest)])[..., None]

    # The rule is in −ln(1 − a), since the mass gathers near a = 1 when q∞ has little effect.
    place, place_weight = _graded_rule(9 + 0.2 * fineness * np.sqrt(passes))
    a, not_a = -np.expm1(-reach * place), np.exp(-reach * place)
    log_a = np.where(a < 0.5, np.log(a), np.log1p(-not_a))
    log_kept = np.arange(1, passes)[:, None, None, None] * log_a
    kept, moved = np.exp(log_kept), -np.expm1(log_kept)
    first, mean_hazard = first[..., None], rest[..., None] / (passes - 1)
    kept_q, kept_p = kept * -np.expm1(-first), kept * np.exp(-first)

    # Newton's method on the geometric mean of 1 − qᵢ, from its arithmetic mean. Both q∞ and
    # 1 − q∞ are carried, as either may be too small to recover from the other.
    final_q = np.minimum((-np.expm1(-mean_hazard) - kept_q.mean(axis=0)) / moved.mean(axis=0), 1)
    final_p = np.maximum((np.exp(-mean_hazard) - kept_p.mean(axis=0)) / moved.mean(axis=0), 1e-200)
    for _ in range(60):
        p = kept_p + moved * final_p
        later = np.log1p(np.maximum(kept_q + moved * final_q, 1e-300) / p)
        slope = (moved / p).mean(axis=0)
        excess = later.mean(axis=0) - mean_hazard
        if (excess < 1e-9 * mean_hazard).all():
            break
        step = np.maximum(np.expm1(excess), 0) / slope
        final_q, final_p = final_q - step, final_p + step

    log_weight = np.log(weight[..., None] * reach * place_weight * not_a / slope) - first
    log_weight += _log_vague(a, not_a) + _log_vague(final_q, final_p)
    hazards = np.stack([np.broadcast_to(first, a.shape), *later], axis=-1)
    return Nodes(hazards.reshape(len(total), -1, passes), log_weight.reshape(len(total), -1))


def _unequal(total: Floats, passes: int, fineness: float) -> Nodes:
    """The shape is η; q₁ follows from it by Newton's method."""
    place, weight = _unit_rule(int(16 + 1.5 * fineness))
    eta = np.exp(_LARGEST_LOG_ETA * place**2)[:, None]
    kept, moved = eta / (eta + np.arange(passes)), np.arange(passes) / (eta + np.arange(passes))
    first = np.repeat(total[:, None] / passes, len(place), axis=1)[..., None]
    for _ in range(60):
        p = moved + kept * np.exp(-first)
        hazards = np.log1p(kept * -np.expm1(-first) / p)
        slope = (kept * np.exp(-first) / p).sum(axis=-1)
        shortfall = total[:, None] - hazards.sum(axis=-1)
        if (shortfall < 1e-12 * total[:, None]).all():
            break
        first = first + (shortfall / slope)[..., None]
    return Nodes(hazards, np.log(place * weight / slope) - first[..., 0])


def shape_nodes(model: int, total: Floats, passes: int, fineness: float) -> Nodes:
    """Return nodes at each `total` hazard that resolve a peak about 1/`fineness` wide."""
    return (_constant, _stepped, _levelling, _unequal)[model - 1](total, passes, fineness)
