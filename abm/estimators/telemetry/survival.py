"""Survival by reach and detection by line, for one release of fish that pass lines in order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv

from abm.estimators.result import Estimate, Floats, Status, make_estimate, not_counts

Failures = list[tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Survival:
    """Estimates of shape (..., lines), of which the last is NaN, with the status `last_line`.

    `survival` is through the reach that ends at each line, and `cumulative` from the release.
    `last_reach`, of shape (...), is survival through the last reach times the efficiency of the
    last line. It is all that the data say of either, and a lower bound for both.
    """

    survival: Estimate
    cumulative: Estimate
    efficiency: Estimate
    last_reach: Estimate


def m_array(histories: ArrayLike) -> NDArray[np.int64]:
    """Count histories of shape (..., fish, lines) into shape (..., lines + 1, lines + 1).

    A history has a row for every fish released, heard or not, and no column for the release.
    Row 0 of the result is the fish released, and row i those heard at the i-th line. Column j,
    from 0, counts those next heard at line j + 1, and the last those never heard again.
    """
    given = np.asarray(histories)
    if given.ndim < 2 or (given.dtype != bool and not np.isin(given, (0, 1)).all()):
        raise ValueError("`histories` must hold 0 and 1, in shape (..., fish, lines)")
    heard, lines = given.astype(bool), given.shape[-1]
    counts = np.zeros((*heard.shape[:-2], lines + 1, lines + 1), dtype=np.int64)
    for row in range(lines + 1):
        waiting = heard[..., row - 1] if row else np.ones(heard.shape[:-1], dtype=bool)
        for column in range(row, lines):
            counts[..., row, column] = (waiting & heard[..., column]).sum(axis=-1)
            waiting = waiting & ~heard[..., column]
        counts[..., row, lines] = waiting.sum(axis=-1)
    return counts


class Share(NamedTuple):
    value: Floats
    se: Floats
    lower: Floats
    upper: Floats


def share_of(x: Floats, n: Floats) -> Share:
    """Return x/n with Jeffreys' interval, or the exact one if x is within 1 of either end.

    Jeffreys' interval is close to nominal except at the ends, where it is too short.
    """
    half = np.where(np.minimum(x, n - x) <= 1, 0.0, 0.5)
    lower = np.where(x > 0, betaincinv(x + half, n - x + 1 - half, 0.025), 0.0)
    upper = np.where(x < n, betaincinv(x + 1 - half, n - x + half, 0.975), 1.0)
    return Share(x / n, np.sqrt(x * (n - x) / n**3), lower, upper)


def survival_from(onward: Share, here: Share, again: Share, failures: Failures) -> Estimate:
    """Return a (t + (1 − t)/b), from three independent binomial shares.

    Each share moves the estimate when it is put at one of its own limits. These moves are added
    in quadrature on the log scale (the method of variance estimates recovery).
    """

    def expansion(t: Floats, b: Floats) -> Floats:
        return t + (1 - t) / b

    a, t, b = onward.value, here.value, again.value
    factor = expansion(t, b)

    def spread(a_move: Floats, t_limit: Floats, b_limit: Floats) -> Floats:
        b_beside = np.where(t == 1, b_limit, b)  # at t = 1, b has no effect until t moves
        moves = [a_move, expansion(t_limit, b_beside) / factor, expansion(t, b_limit) / factor]
        return np.exp(np.sqrt((np.log(moves) ** 2).sum(axis=0)))

    estimate = a * factor
    terms = [factor * onward.se, a * (1 / b - 1) * here.se, a * (1 - t) / b**2 * again.se]
    lower = np.minimum(estimate, 1) / spread(onward.lower / a, here.upper, again.upper)
    top = np.where(a > 0, a, onward.upper)  # 0 has no logarithm
    upper = top * factor * spread(onward.upper / top, here.lower, again.lower)
    return make_estimate(
        estimate,
        np.sqrt(np.square(terms).sum(axis=0)),
        np.where(a > 0, lower, 0),
        np.maximum(np.minimum(upper, 1), estimate),
        failures=failures,
    )


@np.errstate(divide="ignore", invalid="ignore")
def cormack_jolly_seber(counts: ArrayLike) -> Survival:
    """Fit the model of Cormack (1964), Jolly (1965) and Seber (1965) to counts from `m_array`.

    Line j hears mⱼ fish, of which rⱼ are heard again, and misses zⱼ that are heard further on.
    The release is line 0. The likelihood is greatest at

        efficiency pⱼ = rⱼ / (rⱼ + zⱼ),    alive Nⱼ = mⱼ / pⱼ,    survival φⱼ = Nⱼ / Nⱼ₋₁.

    φ can exceed 1 by chance. It is left so, because a cap would bias it and its products.
    Standard errors are by the delta method, and are 0 when no fish is missed or lost. The
    intervals do not rest on them, keep their width there, and end at 1, or at an estimate
    that is above it.

    Fish must be independent and alike in survival and detection, and tags must last.
    """
    array = np.asarray(counts, dtype=float)
    if array.ndim < 2 or not 2 <= array.shape[-1] == array.shape[-2]:
        raise ValueError("`counts` must have shape (..., lines + 1, lines + 1). See `m_array`.")
    lines = array.shape[-1] - 1
    left = array.sum(axis=-1)
    returned = array[..., :-1].sum(axis=-1)
    heard, again = array[..., :-1].sum(axis=-2), returned[..., 1:]
    known_alive = np.cumsum(returned[..., :-1] - heard, axis=-1) + heard  # mⱼ + zⱼ
    beyond = known_alive - heard + again  # rⱼ + zⱼ
    released = left[..., :1]

    impossible = (not_counts(array) | (np.tril(array, -1) != 0)).any(axis=(-2, -1))
    impossible = impossible | (heard != left[..., 1:]).any(axis=-1)
    unusable: Failures = [
        (impossible[..., None], Status.IMPOSSIBLE_COUNTS),
        (released == 0, Status.NO_TAGS),
        (np.arange(lines) == lines - 1, Status.LAST_LINE),
    ]
    unseen = [*unusable, (heard == 0, Status.NONE_HEARD), (again == 0, Status.NONE_HEARD_AGAIN)]
    no_start = left[..., :-1] == 0

    returning = share_of(returned, left)
    onward = Share(*(part[..., :-1] for part in returning))
    later = Share(*(part[..., 1:] for part in returning))
    here = share_of(heard, known_alive)
    return Survival(
        survival=survival_from(onward, here, later, [*unseen, (no_start, Status.NONE_HEARD)]),
        cumulative=survival_from(share_of(known_alive, released), here, later, unseen),
        efficiency=make_estimate(
            *share_of(again, beyond), failures=[*unusable, (beyond == 0, Status.NONE_HEARD_AGAIN)]
        ),
        last_reach=make_estimate(
            *(part[..., -1] for part in onward),
            failures=[
                (impossible, Status.IMPOSSIBLE_COUNTS),
                (released[..., 0] == 0, Status.NO_TAGS),
                (no_start[..., -1], Status.NONE_HEARD),
            ],
        ),
    )


@np.errstate(divide="ignore", invalid="ignore")
def joint_efficiency(counts: ArrayLike, *, first: int, last: int) -> Estimate:
    """Estimate the chance that any of the lines `first` to `last`, counted from 0, hears a fish.

    This is Cormack-Jolly-Seber's r / (r + z), with those lines merged into one. They may miss the
    same fish, but the lines beyond them must hear those fish as well as they hear any other.
    """
    array = np.asarray(counts, dtype=float)
    if array.ndim < 2 or not 0 <= first <= last < array.shape[-1] - 1:
        raise ValueError("`first` and `last` must be lines of `counts`, in order. See `m_array`.")
    onward = array[..., : last + 2, last + 1 : -1].sum(axis=-1)
    beyond = onward.sum(axis=-1)
    return make_estimate(
        *share_of(onward[..., first + 1 :].sum(axis=-1), beyond),
        failures=[
            (not_counts(array).any(axis=(-2, -1)), Status.IMPOSSIBLE_COUNTS),
            (last == array.shape[-1] - 2, Status.LAST_LINE),
            (beyond == 0, Status.NONE_HEARD_AGAIN),
        ],
    )
