"""Estimate N when a fish's chance of capture depends on things measured, such as its length."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from abm.estimators.histories.newton import maximise
from abm.estimators.histories.tallies import checked, expected_tallies
from abm.estimators.recapture.shared import log_normal_limits
from abm.estimators.removal.search import Rows
from abm.estimators.result import Estimate, Floats, Status

Time = Literal["constant", "additive", "interacting"]

_WIDEST_CV = 100  # assumed: beyond it, the likelihood is still rising as some chance goes to 0


def _failed(status: Status) -> Estimate:
    return Estimate(np.nan, np.nan, np.nan, np.nan, status.value)


def _design(traits: Floats, occasions: int, time: Time) -> Floats:
    """Return the terms of logit p, with the axes fish, occasion and coefficient."""
    terms = np.column_stack([np.ones(len(traits)), traits])
    by_occasion = {"constant": 0, "additive": 1, "interacting": terms.shape[1]}[time]
    own = np.eye(occasions)[None, :, None, :] * terms[:, None, :by_occasion, None]
    common = np.repeat(terms[:, None, by_occasion:], occasions, axis=1)
    return np.concatenate([own.reshape(len(terms), occasions, -1), common], axis=2)


def _fit(caught: Floats, fish: Floats, traits: Floats, time: Time) -> Estimate:
    """`caught` has the captures on each occasion among the `fish` that share each row of traits."""
    # An occasion with no catch and a chance of its own is fitted exactly, by a chance of 0.
    used = caught.any(axis=0) | (time == "constant")
    terms = _design(traits, used.sum(), time)
    sizes, axes = np.linalg.eigh(np.tensordot(terms, terms, axes=([0, 1], [0, 1])))
    distinct = sizes > 1e-11 * sizes.max()  # a covariate that repeats others adds nothing
    design = terms @ axes[:, distinct] * np.sqrt(len(terms) * used.sum() / sizes[distinct])
    flat = design.reshape(-1, design.shape[-1])
    observed = caught[:, used].ravel() @ flat

    def chances(coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        logits = design @ coefficients
        log_missed = np.minimum(log_expit(-logits).sum(axis=1), -1e-100)
        return expit(logits), log_missed, -np.expm1(log_missed)

    def surface(_: Rows, point: Floats) -> tuple[Floats, Floats, Floats]:
        p, log_missed, ever = chances(point[0])
        pull, stands_for = np.einsum("fo,foc->fc", p, design), fish / ever
        information = flat.T * (stands_for[:, None] * p * (1 - p)).ravel() @ flat
        information -= pull.T * (stands_for * (1 - ever) / ever) @ pull
        height = observed @ point[0] + fish @ (log_missed - np.log(ever))
        return np.array([height]), (observed - stands_for @ pull)[None], information[None]

    top = maximise(surface, np.zeros((1, flat.shape[1])), gain=1e-10, steps=200)
    p, _, ever = chances(top.point[0])
    seen, abundance = fish.sum(), (fish / ever).sum()
    own_variance = fish * (1 - ever) / ever**2
    bends, ways = np.linalg.eigh(top.information[0])
    slope = own_variance @ np.einsum("fo,foc->fc", p, design) @ ways
    variance = own_variance.sum() + (slope**2 / np.maximum(bends, 1e-13)).sum()
    if not variance < (_WIDEST_CV * abundance) ** 2:
        return _failed(Status.NOT_IDENTIFIABLE)
    if not top.converged[0]:
        return _failed(Status.NOT_CONVERGED)

    each_chance = np.zeros((1, *caught.shape))
    each_chance[0][:, used] = p
    everyone = np.ones((1, caught.shape[1]))
    expected = expected_tallies((fish / ever)[None], each_chance, each_chance, everyone)
    parameters = float(distinct.sum() + (~used).sum())
    details = {
        "seen": float(seen),
        "log_likelihood": float(top.height[0]),
        "parameters": parameters,
        "aic": 2 * (parameters - float(top.height[0])),
        "capture_chance": fish / ever @ each_chance[0] / abundance,
        **{name: values[0] for name, values in expected.items()},
        "time": time,
        "chance_by_fish": each_chance[0],
    }
    lower, upper = log_normal_limits(seen, abundance - seen, variance)
    numbers = float(abundance), float(np.sqrt(variance)), float(lower), float(upper)
    return Estimate(*numbers, Status.OK.value, details)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def huggins(
    histories: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    count: ArrayLike | None = None,
    time: Time | None = None,
) -> Estimate:
    """Estimate N = Σ 1/Pᵢ over the fish seen, where Pᵢ is fish i's chance of ever being caught.

    logit pᵢⱼ is linear in the fish's `covariates`, of shape (fish, covariates), and is fitted
    given that each fish was seen (Huggins 1989; Alho 1990). With `time` "constant" the occasions
    are alike, with "additive" each has its own intercept, and with "interacting" its own slopes
    too. By default it is whichever has the least AIC. This fits one population at a time.

    The variance is Σ (1 − Pᵢ)/Pᵢ², plus that of the coefficients by the delta method. The interval
    takes the fish never seen as log-normal. A fit that succeeds has the details of `m0`, the
    `time` used, `aic_by_time`, and for each row given its `chance_by_fish` on each occasion.
    """
    if time is not None and time not in get_args(Time):
        raise ValueError(f"time must be one of {', '.join(get_args(Time))}, not '{time}'.")
    caught, fish = checked(histories, count)
    if caught.ndim != 2 or fish.ndim != 1:
        raise ValueError("histories must be of one population, in shape (fish, occasions).")
    traits = np.empty((len(fish), 0)) if covariates is None else np.asarray(covariates, dtype=float)
    traits, real = traits[:, None] if traits.ndim == 1 else traits, fish > 0
    if traits.ndim != 2 or len(traits) != len(fish) or not np.isfinite(traits[real]).all():
        raise ValueError("covariates must have a row for each history, with no value missing.")
    if caught.shape[1] < 2:
        return _failed(Status.TOO_FEW_OCCASIONS)
    if not real.any():
        return _failed(Status.NO_CATCH)
    if caught[real].sum(axis=1).max() < 2:
        return _failed(Status.NO_RECOVERIES)

    kinds, kind = np.unique(traits[real], axis=0, return_inverse=True)
    captures, kind = np.zeros((len(kinds), caught.shape[1])), kind.ravel()
    np.add.at(captures, kind, (fish[:, None] * caught)[real])
    kinds = kinds[:, np.ptp(kinds, axis=0) > 0]
    kinds = (kinds - kinds.mean(axis=0)) / kinds.std(axis=0)
    forms = [time] if time else get_args(Time)[: 3 if kinds.size else 2]
    fits = [
        _fit(captures, np.bincount(kind, fish[real]).astype(float), kinds, form) for form in forms
    ]
    aic = {fit.details["time"]: fit.details["aic"] for fit in fits if fit.ok}
    best = min(fits, key=lambda fit: fit.details.get("aic", np.inf))
    if not best.ok:
        return best
    by_fish = np.full(caught.shape, np.nan)
    by_fish[real] = best.details["chance_by_fish"][kind]
    return replace(best, details={**best.details, "chance_by_fish": by_fish, "aic_by_time": aic})
