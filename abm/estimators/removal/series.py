"""Check catch series, and fit each distinct one once.

Passes run along the last axis of `catches`, and any axes before it are separate cases. A series
with fewer passes than the others is padded with NaN at its end.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln

from abm.estimators.result import Estimate, Floats, Status

Flags = NDArray[np.bool_]

LARGEST_COUNT = 1e12  # assumed: beyond it, floating point cannot tell N from N + 1 in a search


class Fit(NamedTuple):
    """Results for series of one length. A detail has one value a series, or one a pass."""

    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats
    details: dict[str, Floats]
    failures: Sequence[tuple[Flags, Status]] = ()


def upper_level(confidence: float) -> float:
    """Return the cumulative probability at the top of an equal-tailed interval."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, like 0.95, not {confidence}.")
    return (1 + confidence) / 2


def as_series(catches: ArrayLike) -> Floats:
    series = np.asarray(catches, dtype=float)
    if series.ndim == 0 or series.shape[-1] == 0:
        raise ValueError("catches needs a value for each pass, like [38, 26, 12].")
    return series


def plain(values: NDArray[Any], shape: tuple[int, ...]) -> Any:
    """Give flat cases their shape back. One case's one value becomes a Python scalar."""
    shaped = values.reshape(shape + values.shape[1:])
    return shaped.item() if shaped.ndim == 0 else shaped


def check(rows: Floats, *, whole: bool = True) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    """Return the number of passes in each row, and its status so far."""
    fished = ~np.isnan(rows)
    counts = np.where(fished, rows, 0)
    wrong = (counts < 0) | (counts > LARGEST_COUNT) | (whole & (counts != np.floor(counts)))
    status = np.full(len(rows), Status.OK.value, dtype=object)
    status[(fished[:, 1:] & ~fished[:, :-1]).any(axis=1)] = Status.MISSING_PASS.value
    status[wrong.any(axis=1)] = Status.IMPOSSIBLE_COUNTS.value
    return fished.sum(axis=1), status


@np.errstate(divide="ignore", invalid="ignore")
def fit_series(
    catches: ArrayLike,
    fit: Callable[..., Fit],
    *,
    fewest_passes: int = 2,
    most_passes: float = np.inf,
    needs_catch: bool = True,
    effort: ArrayLike | None = None,
) -> Estimate:
    """Call `fit` on the distinct valid series of each length, and put the results in order.

    Given `effort`, `fit` is passed that too, and catches may be weights as well as counts.
    """
    series = as_series(catches)
    shape, width = series.shape[:-1], series.shape[-1]
    tables = [series.reshape(-1, width)]
    passes, status = check(tables[0], whole=effort is None)

    def refuse(rows: Flags, reason: Status) -> None:
        status[rows & (status == Status.OK.value)] = reason.value

    if effort is not None:
        spent = np.broadcast_to(np.asarray(effort, dtype=float), series.shape).reshape(-1, width)
        unusable = ~np.isnan(tables[0]) & ~(np.isfinite(spent) & (spent > 0))
        refuse(unusable.any(axis=1), Status.IMPOSSIBLE_COUNTS)
        tables.append(spent)
    refuse(passes < fewest_passes, Status.TOO_FEW_PASSES)
    refuse(passes > most_passes, Status.TOO_MANY_PASSES)
    if needs_catch:
        refuse(np.count_nonzero(tables[0] > 0, axis=1) == 0, Status.NO_CATCH)

    valid = status == Status.OK.value
    columns: dict[str, Floats] = {}
    # With nothing valid, a fit of no series still names the details.
    for length in np.unique(passes[valid]).tolist() or [fewest_passes]:
        rows = np.flatnonzero(valid & (passes == length))
        joined = np.hstack([table[rows, :length] for table in tables])
        joined = joined.reshape(len(rows), length * len(tables))
        distinct, copies = np.unique(joined, axis=0, return_inverse=True)
        copies = copies.ravel()
        found = fit(*np.hsplit(distinct, len(tables)))
        for holds, reason in reversed(found.failures):
            status[rows[holds[copies]]] = reason.value
        kept = status[rows] == Status.OK.value
        main = dict(zip(("estimate", "se", "lower", "upper"), found[:4], strict=True))
        for name, values in (main | found.details).items():
            if name not in columns:
                columns[name] = np.full((len(status), width)[: values.ndim], np.nan)
            if kept.any():
                place = (rows[kept], slice(length))[: values.ndim]
                columns[name][place] = values[copies[kept]]

    parts = {name: plain(values, shape) for name, values in columns.items()}
    estimate, se, lower, upper = (parts.pop(name) for name in main)
    return Estimate(estimate, se, lower, upper, plain(status.astype(str), shape), parts)


def totals(catches: Floats) -> tuple[int, Floats, Floats]:
    """Return k, T = Σ cᵢ and X = Σ (k − i) cᵢ, which are all that constant catchability needs."""
    passes = catches.shape[1]
    return passes, catches.sum(axis=1), catches @ np.arange(passes - 1.0, -1, -1)


def log_arrangements(abundance: Floats, total: Floats) -> Floats:
    """Return ln N!/(N − T)! for real N. Stirling's series keeps it accurate where N is huge."""
    left = abundance - total
    many = np.maximum(left, 50)
    whole = many + total

    def remainder(n: Floats) -> Floats:
        inverse_square = 1 / (n * n)
        return (1 / 12 - inverse_square * (1 / 360 - inverse_square / 1260)) / n

    series = total * (np.log(whole) - 1) + (many + 0.5) * np.log1p(total / many)
    series += remainder(whole) - remainder(many)
    return np.where(left < 50, gammaln(abundance + 1) - gammaln(left + 1), series)
