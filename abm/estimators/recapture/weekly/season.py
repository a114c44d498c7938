"""One season's counts at a trap, and the reasons that they may give no estimate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.estimators.recapture.cases import listed
from abm.estimators.recapture.shared import LARGEST_COUNT, Mask
from abm.estimators.result import Floats, Status, not_counts

_FEWEST_STRATA = 3  # a level and a slope fit two exactly, and say nothing of smoothness


class Season(NamedTuple):
    """Each array has a row for each stratum. A count that is not known is NaN."""

    marked: Floats
    recaptured: Floats  # a column for each lag
    unmarked: Floats
    effort: Floats  # the share of the stratum for which the trap fished
    covariates: Floats  # a column for each
    jumps_after: Mask

    @property
    def arrivals(self) -> NDArray[np.intp]:
        """The stratum in which each cell of `recaptured` was caught."""
        strata, lags = self.recaptured.shape
        return np.arange(strata)[:, None] + np.arange(lags)

    @property
    def recaptures_by_arrival(self) -> Floats:
        """Recaptures by stratum of capture, running on past the last stratum."""
        return np.bincount(self.arrivals.ravel(), np.nan_to_num(self.recaptured).ravel()).astype(
            float
        )

    @property
    def recaptured_later(self) -> Mask:
        """Where, with no lags and no unmarked catch, a release may have been recaptured later."""
        return (self.recaptured.shape[1] == 1) & (self.recaptured[:, 0] > 0) & ~(self.unmarked > 0)

    def stopped_in(self, strata: Mask) -> "Season":
        """Take the trap not to have fished. Marks that it caught later still test it."""
        later = strata & self.recaptured_later
        return self._replace(
            effort=np.where(strata, later, self.effort),
            unmarked=np.where(later, np.nan, self.unmarked),
        )

    @property
    def watched(self) -> Floats:
        """The effort behind each cell of `recaptured`, or 0 if the cell or its release is unknown.

        After the last stratum the trap is taken to have fished until its last recapture.
        """
        late = self.recaptures_by_arrival[len(self.effort) :]
        effort = np.concatenate([self.effort, np.cumsum(late[::-1])[::-1] > 0])
        known = np.isfinite(self.recaptured) & (self.marked > 0)[:, None]
        return np.where(known, effort[self.arrivals], 0)

    @property
    def usable(self) -> Floats:
        """The recaptures that say something of efficiency."""
        return np.where(self.watched > 0, self.recaptured, 0)

    @property
    def counted(self) -> Mask:
        """The strata whose unmarked catch says something of the run."""
        return np.isfinite(self.unmarked) & (self.effort > 0)

    @property
    def exposed(self) -> Floats:
        """Roughly how many of each release passed while the trap fished."""
        watched = self.watched
        at_risk = np.nan_to_num(self.marked)[:, None] * watched
        by_lag = (self.usable.sum(axis=0) + 1e-9) / (at_risk.sum(axis=0) + 1)
        return np.maximum(at_risk @ by_lag / by_lag.sum(), self.usable.sum(axis=1))

    def without(self, releases: Mask) -> "Season":
        return self._replace(recaptured=np.where(releases[:, None], np.nan, self.recaptured))


def fault(season: Season, one_trap: bool) -> tuple[Status, str] | None:
    """Say why the counts can give no estimate, if they cannot."""
    counts = np.column_stack([season.marked, season.unmarked, season.recaptured])
    counts = np.where(np.isnan(counts), 0, counts)
    if (wrong := not_counts(*counts.T) | (counts > LARGEST_COUNT).any(axis=1)).any():
        return Status.IMPOSSIBLE_COUNTS, f"A count in {_named(wrong)} is not a number of fish."
    marked, unmarked, recaptured = counts[:, 0], counts[:, 1], counts[:, 2:].sum(axis=1)
    if (wrong := recaptured > season.marked).any():
        return Status.IMPOSSIBLE_COUNTS, f"More were recaptured than marked in {_named(wrong)}."
    caught = unmarked + season.recaptures_by_arrival[: len(marked)]
    if (wrong := (caught > 0) & (season.effort == 0)).any():
        return Status.IMPOSSIBLE_COUNTS, f"Fish were caught with no effort in {_named(wrong)}."
    if one_trap and marked.sum() > season.unmarked.sum():
        return Status.IMPOSSIBLE_COUNTS, (
            "With one trap the marks come out of the unmarked catch, but they outnumber it."
        )
    if not marked.any():
        return Status.NO_TAGS, "No fish were marked."
    if not unmarked.any():
        return Status.NO_CATCH, "No unmarked fish were caught."
    if not season.usable.any():
        return Status.NO_RECOVERIES, "No marked fish were recaptured."
    if season.counted.sum() < _FEWEST_STRATA:
        return Status.TOO_FEW_STRATA, (
            f"A smooth run needs the catch of {_FEWEST_STRATA} strata or more. Use Chapman's "
            "or Darroch's estimator."
        )
    piece: NDArray[np.intp] = np.cumsum(season.jumps_after) - season.jumps_after
    if (wrong := np.bincount(piece, season.counted)[piece] == 0).any():
        return Status.NOT_IDENTIFIABLE, f"Jumps cut off {_named(wrong)}, where no catch is known."
    return None


def _named(strata: Mask) -> str:
    return listed(strata, "stratum", "strata")
