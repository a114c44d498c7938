"""Measure how an estimator did, with Monte Carlo SEs (Morris, White and Crowther 2019).

A replicate may hold many cases, such as sites and seasons. They can share luck, so every SE takes
the replicate as the independent unit.
"""

import math
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.estimators.result import Floats, floats
from abm.results import Results
from abm.studies.population import BY_REACH, population_truth

if TYPE_CHECKING:
    import pandas as pd


class Measure(NamedTuple):
    value: float
    se: float


_NOTHING = Measure(math.nan, math.nan)


class Performance(NamedTuple):
    """`failed` cases have no estimate. They count as misses in `within_25` and nowhere else."""

    cases: int
    failed: int
    truth: Measure
    mean: Measure
    bias: Measure
    relative_bias: Measure
    cv: Measure
    coverage: Measure
    within_25: Measure


def _standard_error(influence: Floats, used: NDArray[np.bool_]) -> float:
    """Return the SE of a statistic that is, to first order, the mean of `influence` where used."""
    sums = np.where(used, influence, 0).reshape(len(used), -1).sum(axis=1)
    replicates = used.reshape(len(used), -1).any(axis=1).sum()
    if replicates < 2:
        return math.nan
    return float(math.sqrt((sums**2).sum() * replicates / (replicates - 1)) / used.sum())


def _used(values: Floats, where: ArrayLike) -> NDArray[np.bool_]:
    return np.broadcast_to(np.asarray(where, dtype=bool), values.shape)


@np.errstate(invalid="ignore")
def mean_of(values: ArrayLike, where: ArrayLike = True) -> Measure:
    """Return a mean and its standard error. The first axis is the replicate."""
    sample = np.asarray(values, dtype=float)
    if not (used := _used(sample, where)).any():
        return _NOTHING
    mean = float(sample[used].mean())
    return Measure(mean, _standard_error(sample - mean, used))


@np.errstate(invalid="ignore")
def ratio_of(top: ArrayLike, bottom: ArrayLike, where: ArrayLike = True) -> Measure:
    """Return the ratio of two paired means, and its standard error by the delta method."""
    above, below = floats(top, bottom)
    if not (used := _used(above, where)).any() or not (base := below[used].mean()):
        return _NOTHING
    ratio = float(above[used].mean() / base)
    return Measure(ratio, _standard_error((above - ratio * below) / base, used))


@np.errstate(invalid="ignore")
def cv_of(values: Floats, where: ArrayLike = True) -> Measure:
    """Return SD / mean. Its SE comes from each value's influence, so skewness is allowed for."""
    if (used := _used(values, where)).sum() < 2 or not (mean := values[used].mean()):
        return _NOTHING
    if not (sd := values[used].std(ddof=1)):
        return Measure(0.0, 0.0)
    errors = values - mean
    influence = (errors**2 - values[used].var()) / (2 * sd * mean) - errors * sd / mean**2
    return Measure(float(sd / mean), _standard_error(influence, used))


@np.errstate(divide="ignore", invalid="ignore")
def performance(
    estimate: ArrayLike, truth: ArrayLike, lower: ArrayLike = np.nan, upper: ArrayLike = np.nan
) -> Performance:
    """Score estimates against truths, which may differ from one case to the next.

    The CV is that of estimate / truth, so real change in the truth is not counted as error.
    """
    found, aimed, lowers, uppers = floats(estimate, truth, lower, upper)
    made = np.isfinite(found) & np.isfinite(aimed)
    scalable = made & (aimed != 0)
    bounded = made & ~np.isnan(lowers) & ~np.isnan(uppers)
    slack = 1e-9 * np.abs(aimed)  # an exact estimate's interval has no width
    return Performance(
        cases=found.size,
        failed=int((~made).sum()),
        truth=mean_of(aimed, np.isfinite(aimed)),
        mean=mean_of(found, made),
        bias=mean_of(found - aimed, made),
        relative_bias=ratio_of(found - aimed, aimed, made),
        cv=cv_of(found / aimed, scalable),
        coverage=mean_of((lowers - slack <= aimed) & (aimed <= uppers + slack), bounded),
        within_25=mean_of(made & (np.abs(found - aimed) <= 0.25 * np.abs(aimed))),
    )


def pooled_dimensions(*, sites: bool) -> tuple[str, ...]:
    """Return the dimensions whose cases are repeats of one question, and so are scored together."""
    return ("replicate", "season", "stock") if sites else ("replicate", "season")


def questions(results: Results, estimator: str) -> dict[str, tuple[Any, ...]]:
    """Return the index of each thing that an estimator answers, such as a reach, by its label."""
    pooled = pooled_dimensions(sites=bool(results.scenario.sites))
    axes: list[list[tuple[str, Any]]] = [
        [("", slice(None))]
        if name in pooled
        else [(str(label), index) for index, label in enumerate(results.labels(name))]
        for name in results.variables[f"estimates/{estimator}/estimate"].dimensions
    ]
    return {
        ", ".join(label for label, _ in choice if label): tuple(index for _, index in choice)
        for choice in product(*axes)
    }


def truth_is_of_sample(estimator: str) -> bool:
    """Return whether its truth is what a few tagged fish did, though it aims at their kind."""
    return estimator in (*BY_REACH, "efficiency_below", "efficiency_above")


def _scored(
    name: str, estimate: Floats, truth: Floats, lower: Floats, upper: Floats
) -> Performance:
    """Where the truth is that of a few tagged fish, judge precision against their population."""
    did = performance(estimate, truth, lower, upper)
    if not truth_is_of_sample(name):
        return did
    wide = performance(estimate, population_truth(truth), lower, upper)
    return did._replace(cv=wide.cv, coverage=wide.coverage, within_25=wide.within_25)


def performances(results: Results, estimator: str) -> dict[str, Performance]:
    """Score each of an estimator's questions, but for those that never have a truth."""
    parts = [results[f"estimates/{estimator}/{p}"] for p in ("estimate", "truth", "lower", "upper")]
    asked = questions(results, estimator)
    return {
        label: _scored(estimator, *(part[index] for part in parts))
        for label, index in asked.items()
        if len(asked) == 1 or np.isfinite(parts[1][index]).any()
    }


def performance_of(results: Results, estimator: str, question: str = "") -> Performance:
    return performances(results, estimator)[question]


def summarise(results: Results) -> "pd.DataFrame":
    """Return a row of measures for each estimator, with each Monte Carlo SE in `..._se`.

    An estimator that answers several questions, such as survival by reach, has a row for each.
    """
    import pandas as pd

    rows = []
    for name in results.estimators:
        for question, did in performances(results, name).items():
            row: dict[str, object] = {"estimator": name, "question": question}
            for key, measure in did._asdict().items():
                if isinstance(measure, Measure):
                    row |= {key: measure.value, f"{key}_se": measure.se}
                else:
                    row[key] = measure
            rows.append(row)
    return pd.DataFrame(rows, columns=None if rows else ["estimator"]).set_index("estimator")
