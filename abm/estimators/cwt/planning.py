"""Plan the tags or the sampling that give a simple exploitation rate u a wanted precision.

    PSE² = k (1 − φ)/(T u φ) + (1 − u)(1 − ψ)/(T ψ) + cohort_pse²

T is the tagged fish that are caught or escape: `tags` × `survival`. φ is the fishery's
`sample_rate`, and ψ the `other_sample_rate`, of all other catch and the escapement. `cohort_pse` is
the error in T that more tags do not shrink, such as that of an estimated escapement.

The "printed" variance has k = 1. With ψ = 1 it is the formula of Alexandersdottir and others'
review, with the cohort's PSE moved under the root. The "delta" variance has k = (1 − u)².
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.cwt.strata import Bools, Variance, is_printed, not_amounts
from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate


class _Terms(NamedTuple):
    """PSE² = (fishery × (1 − φ)/φ + others)/tags + floor."""

    fishery: Floats
    others: Floats
    floor: Floats
    impossible: Bools


def _not_rates(*values: Floats) -> Bools:
    stacked = np.stack(np.broadcast_arrays(*values))
    return np.asarray(~((stacked > 0) & (stacked <= 1)).all(axis=0))


def _not_positive(values: Floats) -> Bools:
    return not_amounts(values) | (values == 0)


def _terms(
    exploitation_rate: ArrayLike,
    survival: ArrayLike,
    other_sample_rate: ArrayLike,
    cohort_pse: ArrayLike,
    variance: Variance,
) -> _Terms:
    rate, alive, other, pse = floats(exploitation_rate, survival, other_sample_rate, cohort_pse)
    return _Terms(
        (1 if is_printed(variance) else (1 - rate) ** 2) / (alive * rate),
        (1 - rate) * (1 - other) / (alive * other),
        pse**2,
        _not_rates(rate, alive, other) | not_amounts(pse),
    )


@np.errstate(divide="ignore", invalid="ignore")
def expected_pse(
    *,
    tags: ArrayLike,
    sample_rate: ArrayLike,
    exploitation_rate: ArrayLike,
    survival: ArrayLike,
    other_sample_rate: ArrayLike = 1.0,
    cohort_pse: ArrayLike = 0.0,
    variance: Variance = "delta",
) -> Estimate:
    """Return the PSE that a design should give, from the equation of this module."""
    terms = _terms(exploitation_rate, survival, other_sample_rate, cohort_pse, variance)
    released, fraction = floats(tags, sample_rate)
    square = (terms.fishery * (1 - fraction) / fraction + terms.others) / released + terms.floor
    impossible = terms.impossible | _not_rates(fraction) | _not_positive(released)
    return make_estimate(np.sqrt(square), failures=[(impossible, Status.IMPOSSIBLE_COUNTS)])


@np.errstate(divide="ignore", invalid="ignore")
def tags_needed(
    *,
    target_pse: ArrayLike,
    sample_rate: ArrayLike,
    exploitation_rate: ArrayLike,
    survival: ArrayLike,
    other_sample_rate: ArrayLike = 1.0,
    cohort_pse: ArrayLike = 0.0,
    variance: Variance = "delta",
) -> Estimate:
    """Return the fewest tags to release. None is enough if `cohort_pse` uses up the target."""
    terms = _terms(exploitation_rate, survival, other_sample_rate, cohort_pse, variance)
    target, fraction = floats(target_pse, sample_rate)
    room = target**2 - terms.floor
    tags = (terms.fishery * (1 - fraction) / fraction + terms.others) / room
    impossible = terms.impossible | _not_rates(fraction) | _not_positive(target)
    return make_estimate(
        np.maximum(np.ceil(np.round(tags, 6)), 1),
        failures=[(impossible, Status.IMPOSSIBLE_COUNTS), (room <= 0, Status.TARGET_UNREACHABLE)],
    )


@np.errstate(divide="ignore", invalid="ignore")
def sample_rate_needed(
    *,
    target_pse: ArrayLike,
    tags: ArrayLike,
    exploitation_rate: ArrayLike,
    survival: ArrayLike,
    other_sample_rate: ArrayLike = 1.0,
    cohort_pse: ArrayLike = 0.0,
    variance: Variance = "delta",
) -> Estimate:
    """Return the least share of the fishery to sample, unless even a census would fall short."""
    terms = _terms(exploitation_rate, survival, other_sample_rate, cohort_pse, variance)
    target, released = floats(target_pse, tags)
    room = (target**2 - terms.floor) * released - terms.others
    impossible = terms.impossible | _not_positive(target) | _not_positive(released)
    return make_estimate(
        terms.fishery / (terms.fishery + room),
        failures=[(impossible, Status.IMPOSSIBLE_COUNTS), (room < 0, Status.TARGET_UNREACHABLE)],
    )
