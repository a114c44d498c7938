"""What the mark-recapture estimators share: chiefly the limits of their intervals."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from abm.estimators.result import Estimate, Floats, Status

Mask = NDArray[np.bool_]

LARGEST_COUNT = 1e9  # assumed: more fish than anyone has handled


def tail_of(confidence: float) -> float:
    """Return the chance that an interval leaves beyond each of its ends."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, like 0.95, not {confidence}.")
    return round((1 - confidence) / 2, 15)


def check_interval(interval: str, kinds: Any) -> None:
    if interval not in get_args(kinds):
        raise ValueError(f"interval must be one of {', '.join(get_args(kinds))}, not '{interval}'.")


def log_normal_limits(
    seen: Floats, unseen: Floats, variance: Floats, confidence: float = 0.95
) -> tuple[Floats, Floats]:
    """Take the fish never seen as log-normal (Chao 1987), so no limit is below `seen`."""
    z = ndtri(1 - tail_of(confidence))
    spread = np.where(unseen > 0, np.exp(z * np.sqrt(np.log1p(variance / unseen**2))), 1)
    return seen + unseen / spread, seen + unseen * spread


def bounded(limits: Floats, abundance: Floats, handled: Floats) -> tuple[Floats, Floats]:
    """Raise limits to the fish handled, and then widen them to hold the estimate.

    Where nearly every fish was caught, a formula for sampling with replacement can give fewer
    than were handled. The interval then runs from that estimate to at least the fish handled.
    """
    lower, upper = np.maximum(limits, handled)
    return np.minimum(lower, abundance), np.maximum(upper, abundance)


def keep_lower_limit(found: Estimate, lower: Floats) -> Estimate:
    """With no recaptures N has no estimate, but it still has a lower limit, and no upper one."""
    none = np.asarray(found.status) == Status.NO_RECOVERIES.value
    low, high = np.where(none, lower, found.lower), np.where(none, np.inf, found.upper)
    if none.ndim == 0:
        return replace(found, lower=low.item(), upper=high.item())
    return replace(found, lower=low, upper=high)
