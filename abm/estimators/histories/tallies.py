"""Check capture histories, and count what the closed models need of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.estimators.removal.series import LARGEST_COUNT, Fit, plain
from abm.estimators.result import Estimate, Floats, Status, floats, not_counts


class Tallies(NamedTuple):
    """Counts with occasions along the last axis. Any axes before it are separate cases."""

    caught: ArrayLike
    recaptured: ArrayLike  # of those caught, the fish that were already marked
    frequencies: ArrayLike  # the fish caught exactly once, twice, and so on
    released: ArrayLike | None = None  # of those caught, the fish put back alive; None is all


class Counts(NamedTuple):
    """Valid tallies, with a row for each case."""

    caught: Floats
    recaptured: Floats
    frequencies: Floats
    released: Floats

    @property
    def seen(self) -> Floats:
        return self.frequencies.sum(axis=1)

    def of(self, rows: NDArray[np.intp]) -> "Counts":
        return Counts(*(part[rows] for part in self))


def before(values: Floats) -> Floats:
    """Return the sum over earlier occasions."""
    return values.cumsum(axis=-1) - values


def checked(histories: ArrayLike, count: ArrayLike | None) -> tuple[Floats, Floats]:
    """Return the histories, and the number of fish that each stands for."""
    caught = np.asarray(histories, dtype=float)
    if caught.ndim < 2 or caught.shape[-1] == 0 or not np.isin(caught, (0, 1)).all():
        raise ValueError("histories must hold only 0 and 1, in shape (..., fish, occasions).")
    fish = np.asarray(1 if count is None else count, dtype=float)
    if not_counts(fish).any() or fish.shape[-1:] not in ((), caught.shape[-2:-1]):
        raise ValueError("count must be a whole number, 0 or more, for each history.")
    return caught, fish * caught.any(axis=-1)


def tally(histories: ArrayLike, *, count: ArrayLike | None = None) -> Tallies:
    """Count histories of shape (..., fish, occasions), each of which stands for `count` fish.

    A row with no capture is no fish, so such rows can pad cases to one size.
    """
    caught, fish = checked(histories, count)
    times = caught.sum(axis=-1, keepdims=True) == np.arange(1, caught.shape[-1] + 1)
    parts = (caught, caught * (before(caught) > 0), times)
    return Tallies(*((fish[..., None] * part).sum(axis=-2) for part in parts))


def _impossible(counts: Counts) -> NDArray[np.bool_]:
    n, m, f, put_back = counts
    wrong = not_counts(*counts) | (n > LARGEST_COUNT) | (m > n) | (put_back > n)
    wrong |= m > before(put_back - m)
    captures = f @ np.arange(1.0, f.shape[1] + 1)
    return wrong.any(axis=1) | (captures != n.sum(axis=1)) | (counts.seen != (n - m).sum(axis=1))


@np.errstate(divide="ignore", invalid="ignore")
def fit_tallies(
    tallies: Tallies,
    fit: Callable[[Counts], Fit],
    *,
    fewest_occasions: int = 2,
    needs_recapture: bool = True,
) -> Estimate:
    """Call `fit` on the distinct valid cases, and put the results in order."""
    caught, recaptured, frequencies, released = tallies
    parts = floats(caught, recaptured, frequencies, caught if released is None else released)
    if parts[0].ndim == 0 or parts[0].shape[-1] == 0:
        raise ValueError("tallies need a value for each occasion. See `tally`.")
    shape, occasions = parts[0].shape[:-1], parts[0].shape[-1]
    counts = Counts(*(part.reshape(-1, occasions) for part in parts))
    status = np.full(len(counts.caught), Status.OK.value, dtype=object)
    status[needs_recapture & (counts.recaptured.sum(axis=1) == 0)] = Status.NO_RECOVERIES.value
    status[counts.seen == 0] = Status.NO_CATCH.value
    if occasions < fewest_occasions:
        status[:] = Status.TOO_FEW_OCCASIONS.value
    status[_impossible(counts)] = Status.IMPOSSIBLE_COUNTS.value

    rows = np.flatnonzero(status == Status.OK.value)
    distinct, copies = np.unique(np.hstack(counts.of(rows)), axis=0, return_inverse=True)
    copies = copies.ravel()
    found = fit(Counts(*np.hsplit(distinct, len(counts))))
    for holds, reason in reversed(found.failures):
        status[rows[holds[copies]]] = reason.value
    kept = status[rows] == Status.OK.value

    def placed(values: Floats) -> Floats:
        whole = np.full((len(status), *values.shape[1:]), np.nan)
        whole[rows[kept]] = values[copies[kept]]
        return plain(whole, shape)

    estimate, se, lower, upper = map(placed, found[:4])
    details = {name: placed(values) for name, values in found.details.items()}
    return Estimate(estimate, se, lower, upper, plain(status.astype(str), shape), details)


def expected_tallies(fish: Floats, first: Floats, again: Floats, kept: Floats) -> dict[str, Floats]:
    """Return the tallies that a model expects, to set beside the observed ones.

    `fish`, of shape (cases, kinds), are caught with the chance `first` until they are marked and
    `again` afterwards, each (cases, kinds, occasions). A share `kept` of each catch is put back.
    """
    occasions = kept.shape[-1]
    first, again = (np.broadcast_to(each, (*fish.shape, occasions)) for each in (first, again))
    alive, removed = np.zeros((2, *fish.shape, occasions + 1))  # by the times caught so far
    alive[..., 0] = fish
    caught, recaptured = np.empty((2, len(fish), occasions))
    for index in range(occasions):
        taken = alive * again[..., index, None]
        taken[..., 0] = alive[..., 0] * first[..., index]
        caught[:, index] = taken.sum(axis=(1, 2))
        recaptured[:, index] = taken[..., 1:].sum(axis=(1, 2))
        back = kept[:, index, None, None] * taken
        alive -= taken
        alive[..., 1:] += back[..., :-1]
        removed[..., 1:] += (taken - back)[..., :-1]
    return {
        "expected_caught": caught,
        "expected_recaptured": recaptured,
        "expected_frequencies": (alive + removed).sum(axis=1)[:, 1:],
    }
