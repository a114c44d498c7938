"""The statuses and interval limits that the mark-recapture estimators share."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from abm.estimators.result import Z_95, Estimate, Floats, Status

TAIL = 0.025


def check_interval(interval: str, kinds: Any) -> None:
    if interval not in get_args(kinds):
        raise ValueError(f"interval must be one of {', '.join(get_args(kinds))}, not '{interval}'.")


def log_normal_limits(seen: Floats, unseen: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Take the fish never seen as log-normal (Chao 1987), so no limit is below `seen`."""
    spread = np.where(unseen > 0, np.exp(Z_95 * np.sqrt(np.log1p(variance / unseen**2))), 1)
    return seen + unseen / spread, seen + unseen * spread


def keep_lower_limit(found: Estimate, lower: Floats) -> Estimate:
    """With no recaptures N has no estimate, but it still has a lower limit, and no upper one."""
    none = np.asarray(found.status) == Status.NO_RECOVERIES.value
    low, high = np.where(none, lower, found.lower), np.where(none, np.inf, found.upper)
    if none.ndim == 0:
        return replace(found, lower=low.item(), upper=high.item())
    return replace(found, lower=low, upper=high)
