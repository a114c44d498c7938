"""What every estimator returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

Z_95 = 1.959963984540054


class Status(StrEnum):
    """Whether there is an estimate, and if not, why not."""

    OK = "ok"
    IMPOSSIBLE_COUNTS = "impossible_counts"
    NO_TAGS = "no_tags"
    NO_ACOUSTIC_TAGS = "no_acoustic_tags"
    NONE_HEARD = "none_heard"
    NO_RECOVERIES = "no_recoveries"
    NO_DOUBLE_TAGS = "no_double_tags"

    # Survival
    LAST_LINE = "last_line"
    NONE_HEARD_AGAIN = "none_heard_again"

    # Mark-recapture
    NO_CATCH = "no_catch"
    MISSING_SAMPLE = "missing_sample"
    TOO_FEW_RECOVERY_STRATA = "too_few_recovery_strata"
    INSEPARABLE_STRATA = "inseparable_strata"
    NEGATIVE_STRATUM = "negative_stratum"
    NOT_CONVERGED = "not_converged"

    # Removal
    NO_DEPLETION = "no_depletion"
    MISSING_PASS = "missing_pass"
    TOO_FEW_PASSES = "too_few_passes"
    TOO_MANY_PASSES = "too_many_passes"
    ALL_ON_FIRST_PASS = "all_on_first_pass"
    TOO_FEW_FISH = "too_few_fish"
    TOO_MANY_FISH = "too_many_fish"
    EMPTY_PASS = "empty_pass"
    AT_PRIOR_LIMIT = "at_prior_limit"

    # Coded-wire tags
    NO_SAMPLE = "no_sample"
    NO_MARKED_FISH = "no_marked_fish"
    TARGET_UNREACHABLE = "target_unreachable"

    # Catch rates
    NO_CATCH_RECORD = "no_catch_record"
    NO_RUN_TIMING = "no_run_timing"
    WINDOW_OUTSIDE_INDEX = "window_outside_index"
    NO_FISH_AVAILABLE = "no_fish_available"
    CATCH_EXCEEDS_AVAILABLE = "catch_exceeds_available"
    TOO_FEW_DAYS = "too_few_days"
    CONSTANT_EFFORT = "constant_effort"

    FAILED = "failed"  # an estimator of the user's own gave no number

    # Checkpoints store a status by its place in this list, so a new one goes at the end.
    TOO_FEW_STRATA = "too_few_strata"
    TOO_FEW_OCCASIONS = "too_few_occasions"
    TOO_FEW_SITES = "too_few_sites"
    NOT_IDENTIFIABLE = "not_identifiable"


@dataclass(frozen=True)
class Estimate:
    """An estimate with its standard error and 95% interval.

    Each field is a plain value for one case, or an array for many. What does not exist is NaN.
    """

    estimate: Any
    se: Any
    lower: Any
    upper: Any
    status: Any
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def ok(self) -> Any:
        return self.status == Status.OK.value


def _plain(values: NDArray[Any]) -> Any:
    return values.item() if values.ndim == 0 else values


def make_estimate(
    estimate: ArrayLike,
    se: ArrayLike = np.nan,
    lower: ArrayLike = np.nan,
    upper: ArrayLike = np.nan,
    *,
    failures: Iterable[tuple[ArrayLike, ArrayLike]] = (),
    details: Mapping[str, ArrayLike] | None = None,
) -> Estimate:
    """Build an Estimate. `failures` pairs a condition with a status; the first that holds wins."""
    status = np.full(np.shape(estimate), Status.OK.value)
    for holds, reason in reversed(list(failures)):
        status = np.where(holds, np.asarray(reason, dtype=str), status)
    ok = status == Status.OK.value

    def kept(values: ArrayLike) -> Any:
        return _plain(np.where(ok, values, np.nan))

    extra = {name: kept(values) for name, values in (details or {}).items()}
    return Estimate(kept(estimate), kept(se), kept(lower), kept(upper), _plain(status), extra)


def floats(*values: ArrayLike) -> tuple[Floats, ...]:
    """Return the inputs as arrays of one shape."""
    return tuple(np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values)))


def not_counts(*values: Floats) -> NDArray[np.bool_]:
    """Return where any of the values is not a whole number, 0 or more."""
    stacked = np.stack(np.broadcast_arrays(*values))
    return ~(np.isfinite(stacked) & (stacked >= 0) & (stacked == np.floor(stacked))).all(axis=0)
