"""Measure how the estimators of a run did."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.measures.cases import Performance, performance, population_truth
from abm.measures.statistics import Measure
from abm.results import Results
from abm.results.layout import pooled_dimensions

if TYPE_CHECKING:
    import pandas as pd


def questions(results: Results, estimator: str) -> dict[str, tuple[Any, ...]]:
    """Return the index of each thing that an estimator answers, such as a reach, by its label."""
    pooled = pooled_dimensions(results.scenario)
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


def performances(results: Results, estimator: str) -> dict[str, Performance]:
    """Score each of an estimator's questions, but for those that never have a truth."""
    parts = [results[f"estimates/{estimator}/{p}"] for p in ("estimate", "truth", "lower", "upper")]
    asked = questions(results, estimator)
    of_sample = results.variables[f"estimates/{estimator}/estimate"].of_sample
    found = {}
    for label, index in asked.items():
        estimate, truth, lower, upper = (part[index] for part in parts)
        if len(asked) == 1 or np.isfinite(truth).any():
            did = found[label] = performance(estimate, truth, lower, upper)
            if of_sample:  # judge precision against the population that the tagged fish stand for
                wide = performance(estimate, population_truth(truth), lower, upper)
                found[label] = did._replace(
                    cv=wide.cv, coverage=wide.coverage, within_25=wide.within_25
                )
    return found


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
