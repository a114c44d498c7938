"""Estimate what becomes of tags: floy tags shed, transmitters missed, and fish that die."""

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.proportions import proportion
from abm.estimators.result import Estimate, Status, floats, make_estimate, not_counts


def floy_shedding(*, one_tag: ArrayLike, two_tags: ArrayLike) -> Estimate:
    """Estimate the chance s that a tag is shed, from double-tagged fish recovered with 1 or 2.

    s = n₁ / (n₁ + 2 n₂), if the two tags are shed independently and a fish with one is as likely
    to be reported as a fish with two. A fish then loses both with chance s².
    """
    one, two = floats(one_tag, two_tags)
    single = proportion(one, one + two, if_none=Status.NO_RECOVERIES)
    return make_estimate(
        single.estimate / (2 - single.estimate),
        2 * single.se / (2 - single.estimate) ** 2,
        single.lower / (2 - single.lower),
        single.upper / (2 - single.upper),
        failures=[(np.logical_not(single.ok), single.status)],
    )


def line_efficiency(*, heard_at_both: ArrayLike, heard_at_other: ArrayLike) -> Estimate:
    """Estimate a line's chance of detection, as its share of the fish that another line heard.

    The lines must miss fish independently. For the upper of the two, fish lost between the lines
    count as misses.
    """
    return proportion(heard_at_both, heard_at_other, if_none=Status.NONE_HEARD)


def release_mortality(*, acoustic_tagged: ArrayLike, acoustic_passed: ArrayLike) -> Estimate:
    """Estimate the share of released fish that die, as that of transmitters never heard upriver.

    This is Labelle's (2009) Eq. 1 read as deaths. Strays, fish killed by a later capture and
    transmitters that are missed all count as deaths too.
    """
    sent, heard = floats(acoustic_tagged, acoustic_passed)
    return proportion(sent - heard, sent, if_none=Status.NO_ACOUSTIC_TAGS)


def deaths_after_release(*, releases: ArrayLike, mortality: Estimate) -> Estimate:
    """Multiply the reported releases, taken as complete, by an estimate of the share that die."""
    (count,) = floats(releases)
    return make_estimate(
        count * mortality.estimate,
        count * mortality.se,
        count * mortality.lower,
        count * mortality.upper,
        failures=[
            (not_counts(count), Status.IMPOSSIBLE_COUNTS),
            (np.logical_not(mortality.ok), mortality.status),
        ],
    )
