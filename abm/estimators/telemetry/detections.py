"""Reduce detections to what happened to each fish at each line."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.estimators.result import Floats


class Passages(NamedTuple):
    """Arrays of shape (fish, lines). `first_arrival` is NaN where `histories` is False."""

    histories: NDArray[np.bool_]
    first_arrival: Floats


def _columns(time: ArrayLike, *labels: ArrayLike) -> list[NDArray[Any]]:
    if np.asarray(time).dtype.kind in "mM":
        raise ValueError("give times as plain numbers, such as seconds since the first release")
    columns = [np.asarray(time, dtype=float), *map(np.asarray, labels)]
    if any(column.shape != (columns[0].size,) for column in columns):
        raise ValueError("give one value for each detection in every array")
    if not np.isfinite(columns[0]).all():
        raise ValueError("every detection needs a finite time")
    return columns


def confirmed_detections(
    *, time: ArrayLike, tag: ArrayLike, receiver: ArrayLike, within: float
) -> NDArray[np.bool_]:
    """Return which detections have another of the same tag, on the same receiver, close in time.

    The others are probably false, made by collisions or noise. `within` is in the units of
    `time`, and inclusive. The glatos package uses 30 times the tag's nominal delay (published).
    The detections may come in any order, but each only once: a copy would confirm its original.
    """
    if not within >= 0:
        raise ValueError("`within` must be 0 or more")
    times, tags, receivers = _columns(time, tag, receiver)
    order = np.lexsort((times, receivers, tags))
    times, tags, receivers = times[order], tags[order], receivers[order]
    close = (tags[1:] == tags[:-1]) & (receivers[1:] == receivers[:-1]) & (np.diff(times) <= within)
    confirmed = np.zeros(len(order), dtype=bool)
    confirmed[order[1:][close]] = confirmed[order[:-1][close]] = True
    return confirmed


def passages(
    *,
    time: ArrayLike,
    fish: ArrayLike,
    receiver: ArrayLike,
    line: ArrayLike,
    fish_count: int,
    line_count: int,
    min_detections: int = 1,
) -> Passages:
    """Return which lines heard each fish, and when they first did.

    `fish` and `line` count from 0. A fish counts at a line if one of the line's receivers heard
    it at least `min_detections` times, and it arrived at its first detection on such a receiver.
    """
    if min_detections < 1:
        raise ValueError("`min_detections` must be 1 or more")
    times, fishes, receivers, lines = _columns(time, fish, receiver, line)
    first = np.full(fish_count * line_count, np.nan)
    if len(times):
        cell = np.ravel_multi_index((fishes, lines), (fish_count, line_count))
        if min_detections > 1:
            names, codes = np.unique(receivers, return_inverse=True)
            _, pair, heard = np.unique(
                cell * len(names) + codes, return_inverse=True, return_counts=True
            )
            enough = heard[pair] >= min_detections
            cell, times = cell[enough], times[enough]
        np.fmin.at(first, cell, times)
    arrival = first.reshape(fish_count, line_count)
    return Passages(~np.isnan(arrival), arrival)
