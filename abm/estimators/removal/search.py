"""Find the peak of a profile likelihood of N, and its interval, for many cases at once.

The search runs over the share of the fish that were caught. That lies in (0, 1], so it needs no
upper bound on N. Each case stops when it is done, so its neighbours never affect its answer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.estimators.result import Floats

Rows = NDArray[np.intp]
Curve = Callable[[Rows, Floats], Floats]  # the height of each of these cases, at its own place

_GOLDEN_STEP = (3 - 5**0.5) / 2
_MOST_STEPS = 100
_AT_ONCE = 20_000  # places scanned in one call, to bound memory


def _summit(curve: Curve, rows: Rows, places: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Climb by Brent's (1973) method from three places in order, the middle one the highest."""
    found = np.empty((2, len(rows)))
    low, high = places[0], places[2]
    best = np.stack([places, heights])[:, [1, 0, 2]]  # the three best so far, the highest first
    last = before = high - low
    active = np.arange(len(rows))
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        (x, w, v), (top, at_w, at_v) = best
        left, right = (x - w) * (top - at_v), (x - v) * (top - at_w)
        step = ((x - v) * right - (x - w) * left) / (2 * (left - right))
        smooth = (np.abs(step) < np.abs(before) / 2) & (low < x + step) & (x + step < high)
        room, least = np.where(high - x > x - low, high, low) - x, 1e-8 * x
        done = smooth & (np.abs(step) < 10 * least) & (np.abs(x - v) < 1e-3 * x)
        done |= high - low < 4 * least
        before, last = np.where(smooth, last, room), np.where(smooth, step, _GOLDEN_STEP * room)
        trial = x + np.where(np.abs(last) < least, np.copysign(least, room), last)
        new = np.stack([trial, curve(rows[active], trial)])
        first = new[1] > top
        second = first | (new[1] >= at_w)
        loser, moves_low = np.where(first, x, trial), first == (trial > x)
        low, high = np.where(moves_low, loser, low), np.where(moves_low, high, loser)
        best[:, 2] = np.where(second, best[:, 1], new)
        best[:, 1] = np.where(first, best[:, 0], np.where(second, new, best[:, 1]))
        best[:, 0] = np.where(first, new, best[:, 0])
        found[:, active] = best[:, 0]
        active, best = active[~done], best[..., ~done]
        low, high, last, before = (each[~done] for each in (low, high, last, before))
    return found[0], found[1]


def crossing(curve: Curve, rows: Rows, ends: Floats, heights: Floats) -> Floats:
    """Return where a curve is 0, between two `ends` whose `heights` differ in sign.

    This is false position, with the correction of Anderson and Björck (1973).
    """
    (old, new), (at_old, at_new) = ends, heights
    found, active = new.copy(), np.arange(len(rows))
    for _ in range(_MOST_STEPS):
        going = (np.abs(new - old) > 1e-11) & (np.abs(at_new) > 1e-9)
        active, old, new, at_old, at_new = (x[going] for x in (active, old, new, at_old, at_new))
        if not len(active):
            break
        part = at_new / (at_new - at_old)
        trial = new + (old - new) * np.where((part > 0) & (part < 1), part, 0.5)
        value = curve(rows[active], trial)
        crossed, shrink = (value > 0) != (at_new > 0), 1 - value / at_new
        at_old = np.where(crossed, at_new, at_old * np.where(shrink > 0.1, shrink, 0.5))
        old, new, at_new = np.where(crossed, new, old), trial, value
        found[active] = trial
    return found


class Peak(NamedTuple):
    share: Floats
    height: Floats
    unbounded: NDArray[np.bool_]  # the likelihood is greatest at infinite N
    shares: Floats  # each case's scan, with its local peaks in place of the points next to them
    heights: Floats


def usual_shares(cases: int, fineness: int = 1) -> Floats:
    """Return shares from 0 to 1 at which to scan each case. The first stands for infinite N."""
    middle = np.linspace(0.04, 0.96, 12 * fineness + 1)
    shares = np.concatenate([np.geomspace(1e-8, 0.01, 5), middle, [0.99, 1 - 1e-7, 1]])
    return np.tile(shares, (cases, 1))


def scan(curve: Curve, shares: Floats) -> Floats:
    rows, places = np.repeat(np.arange(len(shares)), shares.shape[1]), shares.ravel()
    heights = np.empty(len(rows))
    for start in range(0, len(rows), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        heights[part] = curve(rows[part], places[part])
    return heights.reshape(shares.shape)


@np.errstate(divide="ignore", invalid="ignore")
def find_peak(curve: Curve, shares: Floats, heights: Floats, caught: Floats) -> Peak:
    """Climb every local peak of the scan, since a narrow one may be higher than it looks."""
    shares, heights = shares.copy(), heights.copy()
    rounding = 1e-13 * (100 + caught)
    inner, left, right = heights[:, 1:-1], heights[:, :-2], heights[:, 2:]
    clear = inner > np.minimum(left, right) + 100 * rounding[:, None]
    rows, columns = np.nonzero((inner > left) & (inner >= right) & clear)
    around = rows, columns + np.arange(3)[:, None]
    summits = _summit(curve, rows, shares[around], heights[around])
    shares[rows, columns + 1], heights[rows, columns + 1] = summits

    top = heights.max(axis=1)
    share = shares[np.arange(len(top)), heights.argmax(axis=1)]
    share = np.where(heights[:, -1] >= top - rounding, 1.0, share)
    return Peak(share, top, heights[:, 0] >= top - 100 * rounding, shares, heights)


@np.errstate(divide="ignore", invalid="ignore")
def find_limits(curve: Curve, peak: Peak, caught: Floats, drop: float) -> tuple[Floats, Floats]:
    """Return the least and the greatest N whose log likelihood is within `drop` of the peak."""

    def beyond(rows: Rows, heights: Floats) -> Floats:  # nearly straight on each side of a peak
        return np.sqrt(np.maximum(peak.height[rows] - heights, 0)) - np.sqrt(drop)

    within = peak.heights >= peak.height[:, None] - drop
    last = within.shape[1] - 1
    inside = np.stack([last - within[:, ::-1].argmax(axis=1), within.argmax(axis=1)])
    side, rows = np.nonzero(inside != [[last], [0]])
    ends = rows, np.stack([inside[side, rows] + 1 - 2 * side, inside[side, rows]])
    log_share = crossing(
        lambda rows, place: beyond(rows, curve(rows, np.exp(place))),
        rows,
        np.log(peak.shares[ends]),
        beyond(rows, peak.heights[ends]),
    )
    limits = np.stack([caught, np.full(len(caught), np.inf)])
    limits[side, rows] = caught[rows] / np.exp(log_share)
    return limits[0], limits[1]
