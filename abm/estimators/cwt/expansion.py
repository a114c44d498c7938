"""Expand the tags found in a sample to the tagged fish in a stratum's catch or escapement."""

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.cwt.strata import Bools, Strata, mask, not_amounts
from abm.estimators.result import Z_95, Estimate, Floats, Status, floats, make_estimate, not_counts


def _normal(
    fish: Floats, variance: Floats, failures: list[tuple[Bools, str]], hidden: ArrayLike = 0.0
) -> Estimate:
    se = np.sqrt(variance)
    upper = np.maximum(fish + Z_95 * se, np.where(fish == 0, hidden, 0))
    return make_estimate(fish, se, np.maximum(fish - Z_95 * se, 0), upper, failures=failures)


def _most_hidden(chance: Floats, unexamined: Floats) -> Floats:
    """Return the most tagged fish that yield no recovery one time in 40: (1 − chance)^F ≥ 0.025."""
    most = np.floor(np.log(0.025) / np.log1p(-np.fmin(chance, 1)))
    return np.fmin(most, np.maximum(unexamined, 0))


def _impossible(recovered: Floats, sampled: Floats, total: Floats, total_pse: Floats) -> Bools:
    """A total may be unknown (NaN) if nothing was sampled, and below the sample if estimated."""
    needless = np.isnan(total) & (sampled == 0)
    return (
        not_counts(recovered)
        | not_amounts(sampled, np.where(needless, 0, total), total_pse)
        | (recovered > sampled)
        | ((sampled > total) & (total_pse == 0))
    )


@np.errstate(divide="ignore", invalid="ignore")
def expand_recoveries(
    *, recovered: ArrayLike, sampled: ArrayLike, total: ArrayLike, total_pse: ArrayLike = 0.0
) -> Estimate:
    """Estimate each stratum's tagged fish: F = m/φ, with φ = n/N (Bernard and Clark 1996).

    m tags of the group were `recovered` among n fish `sampled` from a `total` of N.
    V(F) = F² (G(p) + G(N) − G(p) G(N)), with G(p) = (1 − φ)/m and G(N) = `total_pse`². With N
    known that is m (1 − φ)/φ². A stratum with no catch is 0; one with catch but no sample fails.
    """
    tags, examined, caught, pse = floats(recovered, sampled, total, total_pse)
    weight = np.where(caught == 0, 0.0, caught / examined)
    fish = tags * weight
    variance = fish * np.maximum(weight - 1, 0) * (1 - pse**2) + (fish * pse) ** 2
    failures: list[tuple[Bools, str]] = [
        (_impossible(tags, examined, caught, pse), Status.IMPOSSIBLE_COUNTS),
        ((examined == 0) & (caught != 0), Status.NO_SAMPLE),
    ]
    return _normal(fish, variance, failures, _most_hidden(examined / caught, caught - examined))


@np.errstate(divide="ignore", invalid="ignore")
def expand_voluntary(
    *,
    voluntary: ArrayLike,
    awareness: ArrayLike,
    recovered: ArrayLike = 0,
    sampled: ArrayLike = 0,
    total: ArrayLike = np.nan,
    total_pse: ArrayLike = 0.0,
    awareness_se: ArrayLike = 0.0,
) -> Estimate:
    """Estimate tagged fish where anglers also send in heads: F = (m + v)/π, π = φ + (1 − φ) P.

    P, the `awareness`, is the chance that a tag which the samplers missed is sent in. The estimate
    is that of Alexandersdottir and others' review. Its variance is derived, by the delta method:
    V(F) = F (1 − π)/π + (F/π)² ((1 − φ)² V(P) + φ² (1 − P)² G(N)).
    With no sample, the total is not needed.
    """
    sent, aware, tags, examined, caught, pse, aware_se = floats(
        voluntary, awareness, recovered, sampled, total, total_pse, awareness_se
    )
    fraction = np.where(examined == 0, 0.0, np.minimum(examined / caught, 1))
    chance = fraction + (1 - fraction) * aware
    weight = np.where((caught == 0) & (chance == 0), 0.0, 1 / chance)
    fish = (tags + sent) * weight
    chance_variance = ((1 - fraction) * aware_se) ** 2 + (fraction * (1 - aware) * pse) ** 2
    variance = fish * np.maximum(weight - 1, 0) + (fish * weight) ** 2 * chance_variance
    impossible = (
        _impossible(tags, examined, caught, pse)
        | not_counts(sent)
        | not_amounts(aware, 1 - aware, aware_se)
        | ((sent > caught - examined) & (pse == 0))
        | ((sent > 0) & (aware == 0))
    )
    failures: list[tuple[Bools, str]] = [
        (impossible, Status.IMPOSSIBLE_COUNTS),
        ((chance == 0) & (caught != 0), Status.NO_SAMPLE),
    ]
    return _normal(fish, variance, failures, _most_hidden(chance, caught - examined))


@np.errstate(invalid="ignore")
def expand_weights(weights: ArrayLike) -> Estimate:
    """Take each recovery as a stratum that stands for w fish, as RMIS reports them.

    This is `expand_recoveries` with m = 1, φ = 1/w and a known total: V = w (w − 1).
    A weight of NaN is a tag from a catch of unknown size, which fails as `no_sample`.
    """
    (fish,) = floats(weights)
    variance = fish * np.maximum(fish - 1, 0)
    failures: list[tuple[Bools, str]] = [
        (np.isnan(fish), Status.NO_SAMPLE),
        (not_amounts(fish), Status.IMPOSSIBLE_COUNTS),
    ]
    return _normal(fish, variance, failures)


@np.errstate(invalid="ignore")
def already_expanded(fish: ArrayLike, *, se: ArrayLike = 0.0) -> Estimate:
    """Take tagged fish that were estimated elsewhere, or counted in full, as strata."""
    values, errors = floats(fish, se)
    return _normal(values, errors**2, [(not_amounts(values, errors), Status.IMPOSSIBLE_COUNTS)])


def sum_strata(
    strata: Estimate, *, where: ArrayLike = True, leave_out_unsampled: bool = False
) -> Estimate:
    """Add up the strata that `where` picks, and their variances.

    One unsampled stratum fails the sum, unless `leave_out_unsampled` counts it as 0, as agencies
    do. The detail `strata_left_out` then says how many there were. If all were, it still fails.
    """
    total = Strata(strata, leave_out_unsampled).sum(mask("where", where))
    return total.as_estimate(within=(0, np.inf))
