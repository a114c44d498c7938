"""Decide on the bank whether to fish another pass."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.estimators.removal.series import as_series, check, plain
from abm.estimators.result import Status


class Advice(NamedTuple):
    needed: Any  # False where the status is not ok
    escape_ratio: Any  # the latest catch over the one before it
    status: Any


@np.errstate(divide="ignore", invalid="ignore")
def another_pass(catches: ArrayLike, *, most_escape: float = 0.75, most_rise: float = 3) -> Advice:
    """Apply Schnute's (1983) rule, as van Dishoeck (2009, section 2.5) gives it.

    cᵢ₊₁/cᵢ roughly estimates the share of fish that escape a pass. Fish again if it is above
    `most_escape`, or more than `most_rise` times c₂/c₁. Both defaults are published. Assumed
    here: the latest ratio is the one judged, an empty pass has ratio 0, and one pass is too few.
    """
    series = as_series(catches)
    rows = series.reshape(-1, series.shape[-1])
    passes, status = check(rows)
    ok = status == Status.OK.value
    before = np.hstack([np.full((len(rows), 1), np.nan), rows[:, :-1]])
    ratios = np.where((rows == 0) & (before >= 0), 0, rows / before)
    latest = np.where(ok, ratios[np.arange(len(rows)), passes - 1], np.nan)
    first = ratios[:, min(1, rows.shape[1] - 1)]
    needed = ok & ((passes < 2) | (latest > most_escape) | (latest > most_rise * first))
    return Advice(
        *(plain(part, series.shape[:-1]) for part in (needed, latest, status.astype(str)))
    )
