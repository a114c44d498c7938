"""Measure the bias, coverage and speed of the estimators for capture histories.

The fish are drawn here, in a few lines that share nothing with the simulator or the estimators.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from abm.estimators import Estimate, histories
from abm.estimators.result import Floats

CASES = 2000
FISH = 400
BY_TIME = np.array([0.1, 0.3, 0.2, 0.15, 0.25])
SURVIVAL = np.array([0.7, 0.5, 0.6, 0.8, 0.6, 0.6])
RECAPTURE = np.array([0.5, 0.7, 0.6, 0.4, 0.6, 0.5])

Random = np.random.Generator
Trial = Callable[[Random, int], Iterator[tuple[str, Estimate, Any]]]


def catch(random: Random, shape: tuple[int, ...], first: Any, again: Any = None) -> Floats:
    """Return histories of this shape, with one chance before a fish is marked and one after."""
    luck = random.random(shape, np.float32)
    caught = luck < first
    marked = caught.cumsum(axis=-1) > caught
    return caught if again is None else np.where(marked, luck < again, caught)


def closed(
    method: str, fish: int, occasions: int, first: Any, again: Any, random: Random, cases: int
) -> Iterator[tuple[str, Estimate, Any]]:
    chances = first(random, (cases, fish, 1)) if callable(first) else first
    caught = catch(random, (cases, fish, occasions), chances, again)
    yield "N", histories.METHODS[method](histories.tally(caught)), fish


def two_kinds(random: Random, shape: tuple[int, ...]) -> Floats:
    return np.where(random.random(shape) < 0.6, 0.15, 0.55)


def beta(random: Random, shape: tuple[int, ...]) -> Floats:
    return random.beta(3, 12, shape)  # a mean of 0.2, and a CV of 0.5


def by_length(random: Random, cases: int) -> Iterator[tuple[str, Estimate, Any]]:
    lengths = random.normal(size=(cases, FISH, 1))
    caught = catch(random, (cases, FISH, 5), expit(-1.2 + 0.6 * lengths))
    fits = [histories.huggins(c, covariates=x) for c, x in zip(caught, lengths, strict=True)]
    parts = ("estimate", "se", "lower", "upper", "status")
    joined: dict[str, Any] = {part: np.array([getattr(f, part) for f in fits]) for part in parts}
    yield "N", Estimate(**joined), FISH


def releases(random: Random, cases: int, each: int, survival: Any, recapture: Any) -> Floats:
    """Mark `each` new fish on all but the last of seven occasions."""
    marked_on = np.repeat(np.arange(6), each)
    caught, alive = np.zeros((cases, len(marked_on), 7), bool), np.zeros((cases, 1), bool)
    for occasion, (lives, seen) in enumerate(np.broadcast(np.ones(6) * survival, recapture)):
        caught[..., occasion] |= marked_on == occasion
        alive = (alive | (marked_on == occasion)) & (random.random(caught.shape[:2]) < lives)
        caught[..., occasion + 1] = alive & (random.random(alive.shape) < seen)
    return histories.release_array(caught)


def open_by_time(random: Random, cases: int) -> Iterator[tuple[str, Estimate, Any]]:
    found = histories.cjs_by_time(releases(random, cases, 100, SURVIVAL, RECAPTURE))
    for name, each, truth in (("φ", found, SURVIVAL), ("p", found.details["recapture"], RECAPTURE)):
        parts = (each.estimate, each.se, each.lower, each.upper, each.status)
        yield name, Estimate(*(part[:, :-1] for part in parts)), truth[:-1]


def open_constant(random: Random, cases: int) -> Iterator[tuple[str, Estimate, Any]]:
    found = histories.cjs_constant(releases(random, cases, 40, 0.6, 0.5))
    yield from (("φ", found, 0.6), ("p", found.details["recapture"], 0.5))


WHERE_THE_MODEL_HOLDS: dict[str, Trial] = {
    "m0": partial(closed, "m0", FISH, 5, 0.2, None),
    "m0, 50 fish": partial(closed, "m0", 50, 5, 0.2, None),
    "mt": partial(closed, "mt", FISH, 5, BY_TIME, None),
    "mb": partial(closed, "mb", FISH, 5, 0.3, 0.1),
    "chao, fish alike": partial(closed, "chao", FISH, 5, 0.2, None),
    "mixture": partial(closed, "mixture", FISH, 8, two_kinds, None),
    "huggins": by_length,
    "cjs_by_time": open_by_time,
    "cjs_constant": open_constant,
}
ELSEWHERE: dict[str, Trial] = {
    "jackknife, fish alike": partial(closed, "jackknife", FISH, 5, 0.2, None),
    **{
        f"{method}, CV 0.5": partial(closed, method, FISH, 8, beta, None)
        for method in ("m0", "chao", "jackknife", "mixture")
    },
}


def scores(found: Estimate, truth: Any) -> dict[str, float]:
    """Each case counts once in the Monte Carlo SEs, however many estimates it holds."""
    covered = np.where(found.ok, (found.lower <= truth) & (truth <= found.upper), np.nan)
    row = {"failed": 1 - found.ok.mean(), "no upper limit": np.isinf(found.upper).mean()}
    for name, values in {"bias": found.estimate / truth - 1, "coverage": covered}.items():
        by_case = pd.DataFrame(values).mean(axis=1)
        row |= {name: by_case.mean(), f"{name} SE": by_case.sem()}
    return row | {"median bias": np.nanmedian(found.estimate / truth - 1)}


def main() -> None:
    rows = {}
    for name, trial in (WHERE_THE_MODEL_HOLDS | ELSEWHERE).items():
        start = time.process_time()
        for quantity, found, truth in trial(np.random.default_rng(1), CASES):
            rate = CASES / (time.process_time() - start)
            rows[name, quantity] = scores(found, truth) | {"cases a second": round(rate)}
    print(f"{CASES} cases each; the rate includes drawing the fish")
    print(pd.DataFrame(rows).T.round(4).to_string())


if __name__ == "__main__":
    main()
