"""Correct a mark-recapture estimate for tags that were shed."""

import numpy as np
from numpy.typing import ArrayLike

from abm.errors import InputError
from abm.estimators.result import Estimate, Floats, Status, floats, make_estimate


@np.errstate(divide="ignore", invalid="ignore")
def correct_for_tag_loss(
    found: Estimate, *, shed: Estimate | ArrayLike, double_tagged: ArrayLike = 0.0
) -> Estimate:
    """Multiply N by r, the share of marked fish that keep a tag (Seber 1982).

    A fish that sheds its tags is counted as unmarked, so recaptures fall to r times their due and
    the catch is unchanged. `shed` is the chance s that a tag is lost before recovery: a known
    number, or an Estimate from `floy_shedding`. If the share d of marks are `double_tagged`,
    r = 1 − (1 − d) s − d s². The two intervals are joined on the log scale, each side by the sum
    of its squares (Zou and Donner 2008).
    """
    if not isinstance(shed, Estimate):
        known = np.asarray(shed, dtype=float)
        if not ((known >= 0) & (known < 1)).all():
            raise InputError(f"shed must be a chance from 0 to under 1, but it is {shed!r}.")
        shed = make_estimate(known, 0, known, known)
    size, s, double = floats(found.estimate, shed.estimate, double_tagged)
    if not ((double >= 0) & (double <= 1)).all():
        raise InputError(f"double_tagged must be a share from 0 to 1, but it is {double_tagged!r}.")

    def kept(chance: Floats) -> Floats:
        return 1 - (1 - double) * chance - double * chance**2

    retention = kept(s)
    se = np.hypot(retention * found.se, size * (1 - double + 2 * double * s) * shed.se)
    below = np.hypot(np.log(found.lower / size), np.log(kept(shed.upper) / retention))
    above = np.hypot(np.log(found.upper / size), np.log(kept(shed.lower) / retention))
    corrected = size * retention
    return make_estimate(
        corrected,
        se,
        corrected * np.exp(-below),
        corrected * np.exp(above),
        failures=[
            (np.logical_not(found.ok), found.status),
            (np.logical_not(shed.ok), shed.status),
            (retention <= 0, Status.NOT_IDENTIFIABLE.value),
        ],
        details={"retention": retention, "uncorrected": size},
    )
