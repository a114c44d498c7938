"""Estimate unmarked fish's deaths in mark-selective fisheries (Hoffmann and Alexandersdottir 2004).

M and U are the marked and unmarked tagged fish in a set of strata, and λ is U/M. sfm, the
`release_mortality`, is the share of unmarked fish caught that die; it may differ by stratum, and
is taken as known. Estimates of deaths are not cut off at 0, since that would bias them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from abm.estimators.cwt.strata import Quantity, Strata, mask, not_amounts, rate_of, share
from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate

Direction = Literal["low", "high", "unknown"]


@dataclass(frozen=True, kw_only=True)
class DoubleIndex:
    """A pair of tag groups, alike but for the clip, expanded over the same strata.

    As in the paper, an SE is that of sampling alone. Two like groups also fare differently by
    chance: `include_chance` adds that to the SE of deaths, and of the rate with DIT, making it the
    error about the number that really died.
    """

    marked: Estimate
    unmarked: Estimate
    marked_released: ArrayLike
    unmarked_released: ArrayLike
    leave_out_unsampled: bool = False
    include_chance: bool = False

    @cached_property
    def _groups(self) -> tuple[Strata, Strata]:
        leave_out = self.leave_out_unsampled
        return Strata(self.marked, leave_out), Strata(self.unmarked, leave_out)


def _released(pair: DoubleIndex) -> tuple[Quantity, Quantity]:
    marked, unmarked = (
        Quantity.known(np.where(not_amounts(count), np.nan, count)).failing(
            not_amounts(count), Status.IMPOSSIBLE_COUNTS
        )
        for count in floats(pair.marked_released, pair.unmarked_released)
    )
    return marked, unmarked


def _ratio(pair: DoubleIndex, ratio_from: ArrayLike | None) -> Quantity:
    if ratio_from is None:
        marked, unmarked = _released(pair)
    else:
        marked, unmarked = (group.sum(mask("ratio_from", ratio_from)) for group in pair._groups)
    return unmarked.over(marked, if_none=Status.NO_MARKED_FISH)


def _lethal(selective: ArrayLike, release_mortality: ArrayLike) -> Floats:
    return share("release_mortality", np.where(mask("selective", selective), release_mortality, 0))


@np.errstate(divide="ignore", invalid="ignore")
def _chance_variance(
    pair: DoubleIndex, found: Quantity, unseen: ArrayLike = 0.0, weights: ArrayLike = 1.0
) -> Floats:
    """Return the variance that comes from each group's fates being multinomial.

    For R fish released, with x in each fate and slopes g, it is Σ g² x − (Σ g x)²/R. The `unseen`
    deaths that are being estimated are fates of unmarked fish, along the last axis, with slopes of
    −`weights`.
    """
    variance = np.zeros(np.shape(found.value))
    releases = floats(pair.marked_released, pair.unmarked_released)
    deaths, weight = floats(np.atleast_1d(unseen), weights)
    for group, released, dead in zip(pair._groups, releases, floats(0, deaths), strict=True):
        slopes = found.slopes.get(group, 0.0)
        mean = (slopes * group.fish).sum(axis=-1) - (weight * dead).sum(axis=-1)
        square = (slopes**2 * group.fish).sum(axis=-1) + (weight**2 * dead).sum(axis=-1)
        variance = variance + np.fmax(square - mean**2 / released, 0)
    return variance


def _deaths(pair: DoubleIndex, deaths: Quantity, ratio: Quantity) -> Estimate:
    variance = deaths.variance
    if pair.include_chance:
        unseen = np.maximum(deaths.value, 0)[..., None]
        variance = variance + _chance_variance(pair, deaths, unseen)
    return deaths.as_estimate(variance=variance, details={"ratio": ratio.value})


def unmarked_ratio(pair: DoubleIndex, *, ratio_from: ArrayLike | None = None) -> Estimate:
    """Estimate λ = U/M in the strata `ratio_from`, or with None at release, where it is known.

    V(λ) = (V(U) + λ² V(M))/M² (section 2.3.2).
    """
    return _ratio(pair, ratio_from).as_estimate(within=(0, np.inf))


def paired_ratio(
    pair: DoubleIndex,
    *,
    selective: ArrayLike,
    release_mortality: ArrayLike,
    ratio_from: ArrayLike | None = None,
) -> Estimate:
    """Estimate unmarked deaths in the `selective` strata as λ M sfm (section 2.2.2).

    λ comes from the strata `ratio_from` (a non-selective fishery, or the escapement), or with None
    from release. V = (M sfm)² V(λ) + (λ sfm)² V(M).
    """
    ratio = _ratio(pair, ratio_from)
    return _deaths(pair, ratio * pair._groups[0].sum(_lethal(selective, release_mortality)), ratio)


def _missing(pair: DoubleIndex, ratio: Quantity) -> Estimate:
    marked, unmarked = pair._groups
    return _deaths(pair, ratio * marked.sum() - unmarked.sum(), ratio)


def equal_marine_survival(pair: DoubleIndex) -> Estimate:
    """Estimate unmarked deaths in all selective fisheries as λ ΣM − ΣU (section 2.1.1).

    λ is that at release, and the sums are over every stratum.
    """
    return _missing(pair, _ratio(pair, None))


def equal_exploitation_rate(pair: DoubleIndex, *, nonselective: ArrayLike) -> Estimate:
    """Estimate unmarked deaths in all selective fisheries as λ ΣM − ΣU (section 2.1.2).

    λ is that in the `nonselective` strata, which must come before any selective fishery.
    """
    return _missing(pair, _ratio(pair, mask("nonselective", nonselective)))


def terminal_method(
    pair: DoubleIndex, *, selective: ArrayLike, escapement: ArrayLike, release_mortality: ArrayLike
) -> Estimate:
    """Estimate unmarked deaths in a terminal selective fishery as run × h × sfm (section 2.2.1).

    h is the marked fish's harvest rate: their catch over their catch and `escapement`. The
    unmarked run is its escapement over 1 − h sfm, the share that survives; the paper divides by h.
    `escapement` should take in any non-selective catch that follows the fishery.
    """
    marked, unmarked = pair._groups
    caught, escaped = mask("selective", selective), mask("escapement", escapement)
    lethal = _lethal(caught, release_mortality)
    # The marked fish that would have escaped, had they been released as the unmarked were.
    spared = marked.sum(escaped) + marked.sum(caught - lethal, needs_sample=False)
    ratio = unmarked.sum(escaped).over(spared, if_none=Status.NO_MARKED_FISH)
    return _deaths(pair, ratio * marked.sum(lethal), ratio)


def bias_bound(
    pair: DoubleIndex, *, selective: ArrayLike, escapement: ArrayLike, release_mortality: ArrayLike
) -> Estimate:
    """Estimate the most that the paired ratio is biased: (λ_esc − λ_rel) M sfm (section 2.4).

    It is a bound only if λ rises all the way from release to escapement. It can be negative.
    """
    rise = _ratio(pair, mask("escapement", escapement)) - _ratio(pair, None)
    return (rise * pair._groups[0].sum(_lethal(selective, release_mortality))).as_estimate()


def mse_interval(found: Estimate, *, bias: Estimate, direction: Direction) -> Estimate:
    """Return `found` with limits 2 √(bias² + V) away on the side of the truth, and 2 √V otherwise.

    An estimate that is biased "low" has its upper limit widened, as in Table 3; Table 2 prints the
    reverse. The release ratio is biased "low" and the escapement ratio "high".
    """
    if direction not in get_args(Direction):
        raise ValueError(f"direction must be 'low', 'high' or 'unknown', not '{direction}'.")
    plain, wide = 2 * found.se, 2 * np.hypot(found.se, bias.estimate)
    widened = make_estimate(
        found.estimate,
        found.se,
        found.estimate - (plain if direction == "low" else wide),
        found.estimate + (plain if direction == "high" else wide),
        failures=[(np.logical_not(part.ok), part.status) for part in (found, bias)],
    )
    return replace(widened, details=found.details)


def unmarked_rate_with_dit(
    pair: DoubleIndex,
    *,
    fishery: ArrayLike,
    selective: ArrayLike,
    release_mortality: ArrayLike,
    ratio_from: ArrayLike | None = None,
) -> Estimate:
    """Estimate the unmarked fish's simple exploitation rate in the strata `fishery` (Table 4).

    A stratum's unmarked deaths are U, plus λ M sfm if it is `selective`. The cohort is their sum
    with the escapement. Details: `pse`, `cohort`, `cohort_se` and `strata_left_out`.
    """
    return unmarked_rate(
        pair,
        fishery=fishery,
        selective=selective,
        release_mortality=release_mortality,
        ratio_from=ratio_from,
    )


def unmarked_rate(
    pair: DoubleIndex,
    *,
    fishery: ArrayLike,
    selective: ArrayLike,
    release_mortality: ArrayLike,
    ratio_from: ArrayLike | None = None,
    weights: tuple[Floats | float, Floats | float] = (1.0, 1.0),
) -> Estimate:
    """Estimate the simple rate or, given `cohort_weights`, the review's full rate.

    Deaths after release, λ M sfm, are among that formula's incidental deaths.
    """
    (marked, unmarked), (seen, recruits) = pair._groups, weights
    ratio, lethal = _ratio(pair, ratio_from), _lethal(selective, release_mortality)

    def fish_in(each: ArrayLike) -> Quantity:
        released = marked.sum(np.multiply(lethal, each), needs_sample=False)
        return unmarked.sum(np.multiply(seen, each)) + ratio * released

    chosen = mask("fishery", fishery)
    deaths, cohort = fish_in(chosen), fish_in(recruits)
    if not pair.include_chance:
        return rate_of(deaths, cohort)
    # Only deaths after release are inferred. Each one missed moves the rate by this much:
    size = np.where(cohort.value == 0, np.nan, cohort.value)[..., None]
    slopes = (chosen - recruits * np.expand_dims(deaths.value, -1) / size) / size
    inferred = ratio * marked.sum(lethal * slopes, needs_sample=False)
    unseen = np.expand_dims(ratio.value, -1) * marked.fish * lethal
    return rate_of(deaths, cohort, extra=_chance_variance(pair, inferred, unseen, slopes))


def unmarked_rate_without_dit(
    marked: Estimate,
    *,
    fishery: ArrayLike,
    selective: ArrayLike,
    release_mortality: ArrayLike,
    leave_out_unsampled: bool = False,
) -> Estimate:
    """Take the unmarked rate as the marked rate, times sfm where `selective` (section 2.6)."""
    tagged = Strata(marked, leave_out_unsampled)
    lethal = np.where(selective, _lethal(selective, release_mortality), 1.0)
    return rate_of(tagged.sum(lethal * mask("fishery", fishery)), tagged.sum())


def compare_return_rates(pair: DoubleIndex, *, escapement: ArrayLike) -> Estimate:
    """Estimate the unmarked return rate less the marked: p = E/R for each (section 2.6).

    V(p) = p (1 − p)/R + V(E)/R², since the question is whether they differ by more than chance.
    Details: `marked_rate`, `unmarked_rate`, `z` and its two-sided `p_value`.
    """
    returned = (group.sum(mask("escapement", escapement)) for group in pair._groups)
    reasons = (Status.NO_MARKED_FISH, Status.NO_TAGS)
    marked, unmarked = (
        fish.over(released, if_none=reason).failing(
            (fish.value > released.value) & (fish.variance == 0), Status.IMPOSSIBLE_COUNTS
        )
        for fish, released, reason in zip(returned, _released(pair), reasons, strict=True)
    )
    gap = (unmarked - marked).failing(marked.value + unmarked.value == 0, Status.NO_RECOVERIES)
    variance = gap.variance + _chance_variance(pair, gap)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = gap.value / np.sqrt(variance)
    rates = {"marked_rate": marked.value, "unmarked_rate": unmarked.value}
    return gap.as_estimate(
        variance=variance, details=rates | {"z": z, "p_value": 2 * ndtr(-np.abs(z))}
    )
