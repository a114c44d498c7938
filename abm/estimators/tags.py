"""Estimate how many tags go unseen: floy tags that are shed, and transmitters that are missed."""

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.proportions import proportion
from abm.estimators.result import Estimate, Status, floats, make_estimate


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
