"""Estimate a test net's catchability q from floy and acoustic tags, after Labelle (2009).

`tagged`, `acoustic_tagged` and `acoustic_passed` have a value for each release group (a fleet in
a season) along their last axis. `recovered` is the total over the groups. Any axes before those
are separate cases.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from abm.estimators.proportions import proportion
from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate, not_counts


class _Releases(NamedTuple):
    tagged: Floats
    effective: Floats
    variance: Floats  # of `effective`
    failures: list[tuple[NDArray[np.bool_], Status]]


@np.errstate(divide="ignore", invalid="ignore")
def _releases(
    tagged: ArrayLike, acoustic_tagged: ArrayLike, acoustic_passed: ArrayLike, recovered: Floats
) -> _Releases:
    """Return the floy tags that reached the net (Eq. 1 and 2), summed over the groups."""
    floy, acoustic, passed = map(np.atleast_1d, floats(tagged, acoustic_tagged, acoustic_passed))
    effective = np.where(floy > 0, floy * passed / acoustic, 0.0).sum(axis=-1)
    # Transmitters are a sample of the tagged fish. Half a fish is added each way, so that a group
    # in which all or none were heard is not taken as certain.
    survival = (passed + 0.5) / (acoustic + 1)
    variance = floy * (floy - acoustic) * survival * (1 - survival) / acoustic
    wrong = not_counts(floy, acoustic, passed) | (passed > acoustic) | (acoustic > floy)
    total = floy.sum(axis=-1)
    impossible = wrong.any(axis=-1) | not_counts(recovered) | (recovered > total)
    failures = [
        (impossible, Status.IMPOSSIBLE_COUNTS),
        (total == 0, Status.NO_TAGS),
        (((floy > 0) & (acoustic == 0)).any(axis=-1), Status.NO_ACOUSTIC_TAGS),
        (effective == 0, Status.NONE_HEARD),
    ]
    return _Releases(total, effective, np.where(floy > 0, variance, 0.0).sum(axis=-1), failures)


@np.errstate(divide="ignore", invalid="ignore")
def tag_loss(
    *, tagged: ArrayLike, acoustic_tagged: ArrayLike, acoustic_passed: ArrayLike
) -> Estimate:
    """Estimate the share of tagged fish that never reach the net: 1 − ΣE/ΣR in each group (Eq. 1).

    The paper prints the share that survives; its Table 2 has the loss, as here.
    """
    releases = _releases(tagged, acoustic_tagged, acoustic_passed, np.zeros(()))
    loss = 1 - releases.effective / releases.tagged
    se = np.sqrt(releases.variance) / releases.tagged
    lower, upper = np.clip([loss - 1.96 * se, loss + 1.96 * se], 0, 1)
    return make_estimate(loss, se, lower, upper, failures=releases.failures[:-1])


@np.errstate(divide="ignore", invalid="ignore")
def labelle_interval(q: Floats, effective: Floats) -> tuple[Floats, Floats]:
    """Return the SD (Eq. 4 and 7) and the interval's half-width (Eq. 5 and 8)."""
    sd = np.sqrt(np.maximum(q * (1 - q), 0) / effective)
    return sd, 1.96 * sd + 1 / (2 * effective)


@np.errstate(divide="ignore", invalid="ignore")
def labelle(
    *,
    tagged: ArrayLike,
    acoustic_tagged: ArrayLike,
    acoustic_passed: ArrayLike,
    recovered: ArrayLike,
) -> Estimate:
    """Estimate q = C / R′, recoveries over effective releases.

    One season's groups give Eq. 3 to 5, and several seasons' give Eq. 6 to 8. The interval is
    q ± (1.96 √(q (1 − q) / R′) + 1 / 2R′), cut off at 0. It takes R′ as known.
    """
    (caught,) = floats(recovered)
    releases = _releases(tagged, acoustic_tagged, acoustic_passed, caught)
    q = caught / releases.effective
    sd, half_width = labelle_interval(q, releases.effective)
    return make_estimate(
        q,
        sd,
        np.maximum(q - half_width, 0),
        q + half_width,
        failures=releases.failures,
        details={"effective_releases": releases.effective},
    )


@np.errstate(divide="ignore", invalid="ignore")
def labelle_full(
    *,
    tagged: ArrayLike,
    acoustic_tagged: ArrayLike,
    acoustic_passed: ArrayLike,
    recovered: ArrayLike,
    shedding: Estimate | None = None,
    lines: tuple[Estimate, Estimate] | None = None,
) -> Estimate:
    """Estimate q with an interval that carries the error in tag loss and holds at few recoveries.

    The exact Poisson limits for C are quantiles of Gamma(C) and Gamma(C + 1). R′ is taken as a
    gamma variable with its estimated mean and variance, so the limits of C / R′ are quantiles of
    a ratio of gammas. Like any exact interval for a count, it errs on the wide side.

    Given `floy_shedding`'s s, R′ is multiplied by 1 − s². Given both lines' `line_efficiency`,
    it is divided by 1 − (1 − p₁)(1 − p₂). Their errors join R′'s by the delta method. If no tag at
    all was recovered, s is unknown but q is 0 whatever it is, and s is left out.
    """
    (caught,) = floats(recovered)
    releases = _releases(tagged, acoustic_tagged, acoustic_passed, caught)
    effective, failures = releases.effective, list[tuple[ArrayLike, ArrayLike]](releases.failures)
    relative_variance = releases.variance / effective**2
    if shedding is not None:
        needless = (caught == 0) & (shedding.status == Status.NO_RECOVERIES.value)
        shed, error = (np.where(needless, 0, part) for part in (shedding.estimate, shedding.se))
        failures += [(np.isnan(shed), shedding.status), (shed == 1, Status.NO_DOUBLE_TAGS)]
        effective = effective * (1 - shed**2)
        relative_variance = relative_variance + (2 * shed * error / (1 - shed**2)) ** 2
    if lines is not None:
        missed, errors = [1 - np.asarray(x.estimate) for x in lines], [x.se for x in lines]
        heard = 1 - missed[0] * missed[1]
        failures += [(np.logical_not(line.ok), line.status) for line in lines]
        failures.append((heard == 0, Status.NONE_HEARD))
        effective = effective / heard
        spread = np.hypot(missed[0] * errors[1], missed[1] * errors[0])
        relative_variance = relative_variance + (spread / heard) ** 2

    shape = 1 / np.maximum(relative_variance, 1e-8)

    def limit(count: Floats, level: float) -> Floats:
        share = betaincinv(count, shape, level)
        return share / (1 - share) * shape / effective

    q = caught / effective
    return make_estimate(
        q,
        np.sqrt(q / effective + q**2 * relative_variance),
        np.where(caught > 0, limit(caught, 0.025), 0.0),
        np.maximum(np.minimum(limit(caught + 1, 0.975), 1), q),
        failures=failures,
        details={"effective_releases": effective},
    )


def crude_catchability(*, tagged: ArrayLike, recovered: ArrayLike) -> Estimate:
    """Estimate q as recoveries over all releases. Ignoring tag loss makes it a minimum."""
    return proportion(recovered, np.atleast_1d(tagged).sum(axis=-1), if_none=Status.NO_TAGS)


def acoustic_catchability(*, acoustic_passed: ArrayLike, acoustic_recovered: ArrayLike) -> Estimate:
    """Estimate q from transmitters alone: those caught, over those known to have come by."""
    passed = np.atleast_1d(acoustic_passed).sum(axis=-1)
    return proportion(acoustic_recovered, passed, if_none=Status.NONE_HEARD)
