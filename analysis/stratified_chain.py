"""A compiled Metropolis chain for the time-stratified model, with which to check its approximation.

It takes the counts and the prior's matrices from the estimator. The likelihood and the priors of
the SDs are written out afresh, and no step uses a mode, a gradient or a normal approximation.

The prior is x = centre + A β + σ ε, where σ is the SD of the element's own kind. The state y is x,
but for a stratum with a known catch it holds ln λq in place of ln λ, which the catch pins down.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from abm.estimators.recapture.weekly.model import TrapModel
from abm.estimators.result import Floats

Function = TypeVar("Function", bound=Callable[..., Any])
Whole = NDArray[np.int64]

SPLINE, RUN, EFFICIENCY, TRAVEL = range(4)
_ACCEPTED = 0.44  # the best share of steps to accept in one dimension


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(error_model="numpy", cache=True)(function))


def inner(function: Function) -> Function:
    """Compile one that makes no array, and so need not count references to those it is given."""
    options = {"error_model": "numpy", "cache": True, "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


class Problem(NamedTuple):
    marked: Floats
    recaptured: Floats
    watched: Floats
    arrival: Whole  # by release and lag
    unmarked: Floats
    effort: Floats
    log_normal: bool
    first_rate: int  # where logit q begins in x
    first_run: int
    centre: Floats
    effects: Floats  # A, transposed
    is_bend: NDArray[np.bool_]  # whether a β has the spline's SD, and not an SD of 1
    kind: Whole  # of each element of x


class State(NamedTuple):
    y: Floats
    beta: Floats
    sds: Floats
    mean: Floats  # centre + A β
    rate: Floats  # q
    shares: Floats  # θ


@inner
def _set_shares(p: Problem, s: State, release: int) -> None:
    lags, before = s.shares.shape[1], 0.0
    at = release * (p.first_rate // len(p.marked))
    for lag in range(lags):
        if p.log_normal:
            score = (math.log(lag + 1) - s.y[at]) / math.exp(s.y[at + 1])
            by_then = math.erfc(-score / math.sqrt(2)) / 2 + 1e-6 * (lag + 1)
        else:
            arriving = 1 / (1 + math.exp(-s.y[at + lag])) if lag < lags - 1 else 1.0
            by_then = before + (1 - before) * arriving
        s.shares[release, lag], before = by_then - before, by_then
    for lag in range(lags):
        s.shares[release, lag] /= before


@inner
def _of_release(p: Problem, s: State, release: int) -> float:
    total, never, missed = 0.0, 1.0, p.marked[release]
    for lag in range(s.shares.shape[1]):
        cell = s.shares[release, lag] * p.watched[release, lag] * s.rate[p.arrival[release, lag]]
        never -= cell
        count = p.recaptured[release, lag]
        if count > 0:
            total += count * math.log(cell)
            missed -= count
    return float(total + missed * math.log(never))


@inner
def _x(p: Problem, s: State, at: int) -> float:
    stratum = at - p.first_run
    counted = stratum >= 0 and p.effort[stratum] > 0
    return float(s.y[at] - (math.log(s.rate[stratum]) if counted else 0.0))


@inner
def _of_element(p: Problem, s: State, at: int) -> float:
    """Return its prior, but for the constant, and the likelihood of its catch if it has one."""
    total, stratum = -(((_x(p, s, at) - s.mean[at]) / s.sds[p.kind[at]]) ** 2) / 2, at - p.first_run
    if stratum >= 0 and p.effort[stratum] > 0:
        total += p.unmarked[stratum] * s.y[at] - p.effort[stratum] * math.exp(s.y[at])
    return float(total)


@inner
def _nearby(p: Problem, s: State, at: int) -> float:
    """Return all of the log posterior that depends on one element."""
    total, stratum = _of_element(p, s, at), at - p.first_rate
    if at < p.first_rate:
        total += _of_release(p, s, at // (p.first_rate // len(p.marked)))
    elif at < p.first_run:
        for release in range(len(p.marked)):
            if p.arrival[release, 0] <= stratum <= p.arrival[release, -1]:
                total += _of_release(p, s, release)
        if stratum < len(p.effort):
            total += _of_element(p, s, p.first_run + stratum)
    return total


@inner
def _put(p: Problem, s: State, at: int, value: float) -> None:
    s.y[at] = value
    if at < p.first_rate:
        _set_shares(p, s, at // (p.first_rate // len(p.marked)))
    elif at < p.first_run:
        s.rate[at - p.first_rate] = 1 / (1 + math.exp(-value))


@compiled
def _log_posterior(p: Problem, s: State) -> float:
    """Bring θ and q up to date, and return the density of y, β and the logs of the SDs."""
    total, logs = 0.0, np.log(s.sds)
    for at in range(p.first_rate, p.first_run):
        _put(p, s, at, s.y[at])
    for release in range(len(p.marked)):
        _set_shares(p, s, release)
        total += _of_release(p, s, release)
    for at in range(len(s.y)):
        total += _of_element(p, s, at) - logs[p.kind[at]]
    for at, beta in enumerate(s.beta):
        total -= (beta / s.sds[SPLINE]) ** 2 / 2 + logs[SPLINE] if p.is_bend[at] else beta**2 / 2
    for kind, sd in enumerate(s.sds):  # 1/σ² or σ is exponential
        total += -2 * logs[kind] - 0.05 / sd**2 if kind <= RUN else logs[kind] - sd / 0.5
    return total


@compiled
def _draw_effects(p: Problem, s: State, generator: Any) -> None:
    """Draw β from its normal distribution given x."""
    weighted = p.effects / s.sds[p.kind] ** 2
    off = np.array([_x(p, s, at) for at in range(len(s.y))]) - p.centre
    prior = np.diag(np.where(p.is_bend, s.sds[SPLINE] ** -2, 1.0))
    precision = weighted @ p.effects.T + prior
    noise = np.linalg.cholesky(precision) @ generator.standard_normal(len(s.beta))
    s.beta[:] = np.linalg.solve(precision, weighted @ off + noise)
    s.mean[:] = p.centre + s.beta @ p.effects


@compiled
def _move_together(p: Problem, s: State, move: int, step: float) -> float:
    """Change an SD alone; or an SD or a β with all that hangs on it. Return the log Jacobian."""
    if move >= 8:
        s.beta[move - 8] += step
        s.mean[:] += step * p.effects[move - 8]
        s.y[:] += step * p.effects[move - 8]
        return 0.0
    kind, scale, moved = move % 4, math.exp(step), 0
    s.sds[kind] *= scale
    if move == 4 + SPLINE:
        change = (scale - 1) * s.beta * p.is_bend
        s.beta[:] += change
        s.mean[:] += change @ p.effects
        s.y[:] += change @ p.effects
        return float(step * p.is_bend.sum())
    for at in range(len(s.y) if move >= 4 else 0):
        if p.kind[at] == kind:
            s.y[at] += (scale - 1) * (_x(p, s, at) - s.mean[at])
            moved += 1
    return step * moved


@compiled
def _chain(p: Problem, s: State, sweeps: int, every: int, generator: Any) -> Floats:
    """Return x after every so many sweeps. A further tenth come first, to tune the steps."""
    size, tuning = len(s.y), sweeps // 10
    steps, draws = np.full(size + 8 + len(s.beta), 0.1), np.empty((sweeps // every, size))
    _log_posterior(p, s)
    for sweep in range(-tuning, sweeps // every * every):
        gain = 3 / (sweep + tuning + 30) ** 0.7 if sweep < 0 else 0.0
        for at in range(size):
            old, before = s.y[at], _nearby(p, s, at)
            _put(p, s, at, old + steps[at] * generator.standard_normal())
            accepted = _nearby(p, s, at) - before > -generator.standard_exponential()
            if not accepted:
                _put(p, s, at, old)
            steps[at] *= 1 + gain * (accepted - _ACCEPTED)
        _draw_effects(p, s, generator)
        before = _log_posterior(p, s)
        for move in (sweep % 4, 4 + sweep % 4, 8 + sweep % len(s.beta)):
            kept = s.y.copy(), s.beta.copy(), s.sds.copy(), s.mean.copy()
            jacobian = _move_together(p, s, move, steps[size + move] * generator.standard_normal())
            after = _log_posterior(p, s)
            accepted = after + jacobian - before > -generator.standard_exponential()
            if accepted:
                before = after
            else:
                s.y[:], s.beta[:], s.sds[:], s.mean[:] = kept
                _log_posterior(p, s)
            steps[size + move] *= 1 + gain * (accepted - _ACCEPTED)
        if sweep >= 0 and sweep % every == 0:
            for at in range(size):
                draws[sweep // every, at] = _x(p, s, at)
    return draws


def sample(model: TrapModel, sweeps: int, every: int, generator: np.random.Generator) -> Floats:
    """Return draws of x, in the model's own order."""
    marks, catches, first_rate = model.marks, model.catches, model.rates.start
    means = []
    for block in model.blocks:
        variances, axes = np.linalg.eigh(model.vague[block, block])
        kept = variances > 1e-8
        means.append(np.eye(len(model.start))[:, block] @ axes[:, kept] * np.sqrt(variances[kept]))
    effects = np.hstack([*means, model.factors[SPLINE]]).T.copy()
    sizes = [part.stop - part.start for part in (model.timing, model.rates, model.runs)]
    problem = Problem(
        marks.marked,
        np.ascontiguousarray(marks.recaptured),
        np.ascontiguousarray(marks.watched),
        np.ascontiguousarray(marks.places[:, len(marks.travel.centre) :] - first_rate),
        catches.unmarked,
        catches.effort,
        model.kind == "log-normal",
        int(first_rate),
        int(model.runs.start),
        model.centre,
        effects,
        np.arange(len(effects)) >= len(effects) - model.factors[SPLINE].shape[1],
        np.repeat([TRAVEL, EFFICIENCY, RUN], sizes),
    )
    y, counted = model.start.copy(), catches.effort > 0
    y[model.runs][counted] = np.log((catches.unmarked + 0.5)[counted] / catches.effort[counted])
    start = y, np.zeros(len(effects)), np.ones(4), model.centre.copy()
    state = State(*start, np.empty(sizes[1]), np.empty(marks.watched.shape))
    return _chain(problem, state, sweeps, every, generator)
