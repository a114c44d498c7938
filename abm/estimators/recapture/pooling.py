"""A table of releases by recoveries, and the pooling of its strata."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc

from abm.errors import InputError
from abm.estimators.recapture.cases import listed
from abm.estimators.recapture.shared import Mask
from abm.estimators.result import Floats, Status, not_counts

Groups = NDArray[np.intp]


def read_groups(name: str, labels: ArrayLike | None, strata: int) -> Groups:
    """Number the labels from 0, in the order of their first appearance."""
    if labels is None:
        return np.arange(strata)
    if np.shape(labels) != (strata,):
        raise InputError(f"{name} needs one label for each of the {strata} strata, not {labels!r}.")
    _, first, groups = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort()[groups]


def _join(groups: Groups, group: int, distances: Floats) -> Groups:
    """Join a group to whichever neighbour is at the lesser distance."""
    beside = [other for other in (group - 1, group + 1) if 0 <= other < len(distances)]
    return groups - (groups >= max(group, min(beside, key=lambda other: distances[other])))


def _unlikeness(profiles: Floats, row: int) -> Floats:
    """Return how far each row's shares are from one row's, or else how small it is."""
    totals = profiles.sum(axis=1)
    if not totals[row]:
        return totals
    return -np.sqrt(profiles / np.maximum(totals, 1)[:, None]) @ np.sqrt(profiles[row])


def equal_shares_p_value(hits: Floats, trials: Floats) -> float:
    """Test by Pearson's χ² that every stratum has one share, but for those that expect no hit."""
    kept = (trials > 0) & (trials * hits.sum() >= trials.sum())
    hits, trials = hits[kept], trials[kept]
    if kept.sum() < 2 or not 0 < hits.sum() < trials.sum():
        return np.nan
    share = hits.sum() / trials.sum()
    chi_square = ((hits - trials * share) ** 2 / (trials * share * (1 - share))).sum()
    return float(chdtrc(kept.sum() - 1, chi_square))


class Table(NamedTuple):
    """The counts as they were given, and the group to which each stratum belongs."""

    marked: Floats
    recaptured: Floats
    unmarked: Floats
    rows: Groups
    columns: Groups

    @property
    def pooled(self) -> tuple[Floats, Floats, Floats]:
        rows, columns = (np.eye(groups.max() + 1)[groups] for groups in (self.rows, self.columns))
        return self.marked @ rows, rows.T @ self.recaptured @ columns, self.unmarked @ columns

    def join_row(self, row: int) -> "Table":
        """Pool a group of releases with the neighbour whose recaptures fall most like its own."""
        return self._replace(rows=_join(self.rows, row, _unlikeness(self.pooled[1], row)))

    def join_column(self, column: int) -> "Table":
        distances = _unlikeness(self.pooled[1].T, column)
        return self._replace(columns=_join(self.columns, column, distances))

    def fault(self) -> tuple[Status, str, Mask, Mask] | None:
        """Say why no pooling could give an estimate, and which rows and columns are to blame."""
        cells = not_counts(self.recaptured)
        rows = not_counts(self.marked) | cells.any(axis=1)
        rows |= np.where(cells, 0, self.recaptured).sum(axis=1) > self.marked
        columns = not_counts(self.unmarked)
        if rows.any() or columns.any():
            where = named("release", rows) if rows.any() else named("recovery", columns)
            reason = f"In {where} a count is not a number of fish, or recaptures outnumber marks."
            return Status.IMPOSSIBLE_COUNTS, reason, rows, columns
        if not self.marked.any():
            return Status.NO_TAGS, "No fish were marked.", rows, columns
        if not self.recaptured.any():
            return Status.NO_RECOVERIES, "No marked fish were recaptured.", rows, columns
        return None

    def details(self) -> dict[str, Any]:
        """Return the groups, and the two tests of which either would justify pooling everything."""
        valid = not self.fault()
        by_release, by_recovery = (self.recaptured.sum(axis=axis) for axis in (1, 0))
        tests = {
            "equal_recapture_p_value": (by_release, self.marked),
            "equal_marked_share_p_value": (by_recovery, by_recovery + self.unmarked),
        }
        return {
            "release_groups": self.rows,
            "recovery_groups": self.columns,
            "release_at_fault": np.zeros(len(self.rows), dtype=bool),
            "recovery_at_fault": np.zeros(len(self.columns), dtype=bool),
            **{
                name: equal_shares_p_value(*two) if valid else np.nan for name, two in tests.items()
            },
            "reason": "",
        }


def named(kind: str, strata: Mask) -> str:
    return listed(strata, f"{kind} stratum", f"{kind} strata")
