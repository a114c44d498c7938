"""Estimate survival between occasions, when newly marked fish are released on any of them.

This is the model of Cormack (1964), Jolly (1965) and Seber (1965). Of the Rᵢ fish released on
occasion i, rᵢ are caught again. Occasion j catches mⱼ marked fish, and misses zⱼ that are caught
later. The likelihood is a product of the binomials rᵢ of Rᵢ, and mⱼ of mⱼ + zⱼ.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, logit, ndtr, xlog1py, xlogy

from abm.estimators.histories.closed import binomial_fit
from abm.estimators.histories.newton import Summit, maximise
from abm.estimators.histories.tallies import checked
from abm.estimators.removal.search import Rows, crossing
from abm.estimators.removal.series import plain
from abm.estimators.result import Z_95, Estimate, Floats, Status, make_estimate, not_counts
from abm.estimators.telemetry.survival import Failures, Share, share_of, survival_from

_EDGE = 12.0  # a logit that stands for a chance of 1


def release_array(histories: ArrayLike, *, count: ArrayLike | None = None) -> Floats:
    """Count histories of shape (..., fish, occasions) into shape (..., occasions, occasions).

    Row i is the fish released on occasion i, newly marked or not. Column j counts those next
    caught on occasion j + 1, and the last those never caught again, as in `m_array`. To allow for
    a fish that was not put back, take it from the last column of its last occasion's row.
    """
    caught, fish = checked(histories, count)
    occasions = caught.shape[-1]
    counts = np.zeros((*fish.shape[:-1], occasions, occasions))
    for row in range(occasions):
        waiting = fish * caught[..., row]
        for column in range(row, occasions - 1):
            counts[..., row, column] = np.vecdot(waiting, caught[..., column + 1])
            waiting = waiting * (1 - caught[..., column + 1])
        counts[..., row, -1] = waiting.sum(axis=-1)
    return counts


class _Counts(NamedTuple):
    """Each has a value for each interval between occasions."""

    released: Floats  # R, at its start
    returned: Floats  # r
    caught: Floats  # m, at its end
    known_alive: Floats  # m + z


def _read(counts: ArrayLike) -> tuple[Floats, _Counts, Failures]:
    array = np.asarray(counts, dtype=float)
    if array.ndim < 2 or not 1 <= array.shape[-1] == array.shape[-2]:
        raise ValueError("counts must have shape (..., occasions, occasions). See `release_array`.")
    impossible = (not_counts(array) | (np.tril(array, -1) != 0)).any(axis=(-2, -1))
    occasions = array.shape[-1]
    array = np.where(impossible[..., None, None], 0, array)
    if occasions == 1:  # so that there is an interval to carry the status
        array = np.zeros((*array.shape[:-2], 2, 2))
    again = array[..., :-1, :-1]
    released, returned, caught = array[..., :-1, :].sum(-1), again.sum(-1), again.sum(-2)
    known_alive = np.cumsum(returned - caught, axis=-1) + caught
    failures: Failures = [
        (impossible, Status.IMPOSSIBLE_COUNTS),
        (occasions < 3, Status.TOO_FEW_OCCASIONS),
        (released.sum(axis=-1) == 0, Status.NO_TAGS),
        (returned.sum(axis=-1) == 0, Status.NO_RECOVERIES),
    ]
    return array, _Counts(released, returned, caught, known_alive), failures


def _trap_response(array: Floats) -> Floats:
    """Return Mantel and Haenszel's z for Pradel's (1993) test, which is above 0 if trap-happy.

    Among fish known to be alive after an occasion, those that it caught should be no more likely
    than those that it missed to be caught on the very next.
    """
    again = array[..., :-1, :-1]
    earlier = np.triu(again.cumsum(axis=-2) - again)
    next_time, missed_next = (np.diagonal(each, 0, -2, -1) for each in (again, earlier))
    released, missed = again.sum(axis=-1), earlier.sum(axis=-1)
    both = np.maximum(released + missed, 1)
    share = (next_time + missed_next) / both
    variance = released * missed * share * (1 - share) / np.maximum(both - 1, 1)
    z = (next_time - released * share).sum(axis=-1) / np.sqrt(variance.sum(axis=-1))
    return np.where(variance.sum(axis=-1) > 0, z, np.nan)


def _with_details(
    found: Estimate,
    recapture: Estimate,
    whole_study: Mapping[str, ArrayLike],
    failures: Failures,
    *,
    array: Floats,
    chances: tuple[Floats, Floats],
) -> Estimate:
    """`chances` are those of the two binomials: r of R, and m of m + z."""
    returning, here = chances
    expected = np.zeros(array.shape)
    waiting = np.zeros(returning.shape)
    for column in range(returning.shape[-1]):
        waiting[..., column] = array[..., column, :].sum(axis=-1) * returning[..., column]
        expected[..., :-1, column] = waiting * here[..., column, None]
        waiting -= expected[..., :-1, column]
    expected[..., -1] = array.sum(axis=-1) - expected.sum(axis=-1)
    z = _trap_response(array)
    tests = {"trap_response_z": z, "trap_response_p_value": 2 * ndtr(-np.abs(z))}
    study = make_estimate(z, failures=failures, details={**whole_study, **tests})
    details = {
        "recapture": recapture,
        **study.details,
        "expected": np.where(np.asarray(study.ok)[..., None, None], expected, np.nan),
    }
    return replace(found, details=details)


def _likelihood(height: Floats, parameters: Floats | int) -> dict[str, ArrayLike]:
    return {"log_likelihood": height, "parameters": parameters, "aic": 2 * (parameters - height)}


def _recapture(here: Share, later: Share, failures: Failures) -> Estimate:
    """Return p, whose odds are t b/(1 − t), with the two shares' limits joined on the log scale."""
    t, b = here.value, later.value
    p = t * b / (t * b + 1 - t)
    se = np.hypot(b * here.se, t * (1 - t) * later.se) / (t * b + 1 - t) ** 2

    def limit(t_limit: Floats, b_limit: Floats, way: int) -> Floats:
        centre = logit(np.where((t > 0) & (t < 1), t, t_limit))
        move = np.hypot(logit(t_limit) - centre, np.log(b_limit / b))
        return np.where(np.isin(t_limit, (0, 1)), t_limit, expit(centre + np.log(b) + way * move))

    limits = limit(here.lower, later.lower, -1), limit(here.upper, later.upper, 1)
    return make_estimate(p, se, *limits, failures=failures)


@np.errstate(divide="ignore", invalid="ignore")
def cjs_by_time(counts: ArrayLike) -> Estimate:
    """Estimate survival through each interval, of shape (..., occasions − 1), from `release_array`.

    With Mⱼ = mⱼ + zⱼ Rⱼ/rⱼ marked fish alive, pⱼ = mⱼ/Mⱼ and φⱼ = Mⱼ₊₁/(Mⱼ − mⱼ + Rⱼ). As in
    `cormack_jolly_seber`, whose intervals these are, φ can exceed 1. In the last interval survival
    and recapture cannot be told apart: it is `not_identifiable`, and `last_product` has φp.

    The details are `recapture`, an Estimate of p at the end of each interval; `log_likelihood`,
    `parameters` and `aic`; the `expected` counts; and `trap_response_z` with its
    `trap_response_p_value`. A z below 0 means that fish just caught are trap-shy.
    """
    array, (released, returned, caught, known_alive), failures = _read(counts)
    onward, here = share_of(returned, released), share_of(caught, known_alive)
    later = Share(*(np.roll(part, -1, axis=-1) for part in onward))
    unusable: Failures = [
        *((np.asarray(holds)[..., None], status) for holds, status in failures),
        (np.arange(caught.shape[-1]) == caught.shape[-1] - 1, Status.NOT_IDENTIFIABLE),
        (~(later.value > 0) | (known_alive == 0), Status.NO_RECOVERIES),
    ]
    survival = survival_from(onward, here, later, [*unusable, (released == 0, Status.NO_TAGS)])
    heights, chances = zip(
        binomial_fit(returned, released), binomial_fit(caught, known_alive), strict=True
    )
    parameters = (released > 0).sum(axis=-1) + (known_alive[..., :-1] > 0).sum(axis=-1)
    study = _likelihood(np.add(*heights).sum(axis=-1), parameters)
    study["last_product"] = onward.value[..., -1]
    recapture = _recapture(here, later, unusable)
    return _with_details(survival, recapture, study, failures, array=array, chances=chances)


def _constant_chances(logits: Floats, intervals: int) -> tuple[Floats, Floats]:
    """Return the chances of r of R, and of m of m + z, for one φ and one p."""
    survival, p = expit(logits[..., :1]), expit(logits[..., 1:])
    log_unseen = log_expit(logits[..., :1]) + log_expit(-logits[..., 1:])
    terms = np.exp(log_unseen * np.arange(intervals)).cumsum(axis=-1)[..., ::-1]
    return np.minimum(survival * p * terms, 1 - 1e-16), 1 / terms


def _constant_height(counts: _Counts, rows: Rows, logits: Floats) -> Floats:
    released, returned, caught, known_alive = (part[rows] for part in counts)
    returning, here = _constant_chances(np.clip(logits, -30, 30), released.shape[-1])
    terms = xlogy(returned, returning) + xlog1py(released - returned, -returning)
    return (terms + xlogy(caught, here) + xlog1py(known_alive - caught, -here)).sum(axis=-1)


def _climb(counts: _Counts, cases: Rows, start: Floats, free: list[int]) -> Summit:
    """Maximise over the logits that are `free`, with derivatives by central differences."""
    size, steps = 1e-3, np.eye(2)[free]
    signs = np.array([1, -1])[:, None, None]
    moves = size * np.concatenate([signs * steps, signs * steps.sum(0, keepdims=True)], axis=1)

    def surface(rows: Rows, point: Floats) -> tuple[Floats, Floats, Floats]:
        logits = start[rows]
        logits[:, free] = point
        height = partial(_constant_height, counts, cases[rows])
        middle, (up, down) = height(logits), height(logits + moves[:, :, None])
        bends = (2 * middle - up - down).T / size**2
        across = (bends[:, -1] - bends[:, :-1].sum(axis=1))[:, None, None] / 2
        information = np.where(np.eye(len(free)), bends[:, None, :-1], across)
        return middle, (up - down)[:-1].T / (2 * size), information

    return maximise(surface, start[:, free], gain=1e-9)


def _profile_limits(counts: _Counts, top: Summit, which: int) -> Floats:
    """Return the limits of φ (0) or p (1), where its profile is z²/2 below the peak."""
    cases = np.tile(np.arange(len(top.height)), 2)

    def beyond(rows: Rows, place: Floats) -> Floats:
        start = np.clip(top.point[cases[rows]], -3, 3)
        start[:, which] = place
        height = _climb(counts, cases[rows], start, [1 - which]).height
        return np.sqrt(2 * np.maximum(top.height[cases[rows]] - height, 0)) - Z_95

    edges = np.repeat([-_EDGE, _EDGE], len(top.height))
    at_edge = beyond(np.arange(len(cases)), edges)
    rows = np.flatnonzero(at_edge > 0)
    ends = np.stack([edges[rows], np.clip(top.point[cases[rows], which], -_EDGE, _EDGE)])
    limits = (edges > 0).astype(float)
    heights = np.stack([at_edge[rows], np.full(len(rows), -Z_95)])
    limits[rows] = expit(crossing(beyond, rows, ends, heights))
    return limits.reshape(2, -1)


@np.errstate(divide="ignore", invalid="ignore")
def cjs_constant(counts: ArrayLike) -> Estimate:
    """Estimate one survival φ, with one recapture chance p, for evenly spaced occasions.

    Both lie within 0 and 1, and have profile likelihood intervals. One that is estimated as 1 has
    no SE. The details are those of `cjs_by_time`, but for `last_product`.
    """
    array, parts, failures = _read(counts)
    shape, intervals = array.shape[:-2], array.shape[-1] - 1
    # Fish released only on the last occasion but one show nothing but φp.
    failures.append((parts.released[..., :-1].sum(axis=-1) == 0, Status.NOT_IDENTIFIABLE))
    valid = np.ravel(make_estimate(np.zeros(shape), failures=failures).ok)
    flat = _Counts(*(part.reshape(-1, intervals)[valid] for part in parts))
    top = _climb(flat, np.arange(valid.sum()), np.zeros((valid.sum(), 2)), [0, 1])

    def placed(values: Floats) -> Floats:
        whole = np.full((len(valid), *values.shape[1:]), np.nan)
        whole[valid] = values
        return np.asarray(plain(whole, shape))

    failures.append((placed(top.converged.astype(float)) == 0, Status.NOT_CONVERGED))

    def estimate(which: int) -> Estimate:
        at_1, bends, other = top.point > _EDGE, top.information, 1 - which
        value = np.where(at_1[:, which], 1, expit(top.point[:, which]))
        shared = np.where(at_1[:, other], 0, bends[:, 0, 1] ** 2 / bends[:, other, other])
        se = value * (1 - value) / np.sqrt(bends[:, which, which] - shared)
        numbers = value, np.where(at_1[:, which], np.nan, se), *_profile_limits(flat, top, which)
        return make_estimate(*map(placed, numbers), failures=failures)

    study = _likelihood(placed(top.height), 2)
    returning, here = map(placed, _constant_chances(top.point, intervals))
    return _with_details(
        estimate(0), estimate(1), study, failures, array=array, chances=(returning, here)
    )
