"""Run the estimators that suit a scenario, and set each beside its truth."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.engines.tallies import HISTORIES, Arrays
from abm.estimators import Estimate, Status
from abm.experiments.programme import Programme, need_histories
from abm.results.layout import Variable
from abm.scenario import Scenario

STATUSES = [status.value for status in Status]

_PARTS = {"se": "Standard error", "lower": "Lower 95% limit", "upper": "Upper 95% limit"}


class Target(NamedTuple):
    """What an estimator aims at."""

    title: str  # of the estimator
    truth: ArrayLike
    meaning: str  # of the truth
    units: str = "1"
    dimensions: tuple[str, ...] = ("replicate",)
    of_sample: bool = False  # the truth is what a few tagged fish did, but it aims at their kind


def scored(name: str, estimate: Estimate, target: Target) -> tuple[Arrays, dict[str, Variable]]:
    """Return one estimator's arrays, and their descriptions."""
    scores, variables, group = {}, {}, f"estimates/{name}"
    for part, description in {"estimate": target.title, **_PARTS, "truth": target.meaning}.items():
        values = target.truth if part == "truth" else getattr(estimate, part)
        scores[f"{group}/{part}"] = np.broadcast_to(values, estimate.status.shape).astype(float)
        of_sample = target.of_sample and part == "estimate"
        variables[f"{group}/{part}"] = Variable(
            target.dimensions, description, target.units, of_sample=of_sample
        )
    found, places = np.unique(estimate.status, return_inverse=True)
    codes = np.array([STATUSES.index(status) for status in found], np.int8)
    scores[f"{group}/status"] = codes[places].reshape(estimate.status.shape)
    variables[f"{group}/status"] = Variable(target.dimensions, "Status", "1", "outcome")
    return scores, variables


def score(
    scenario: Scenario,
    arrays: Arrays,
    programmes: Iterable[Programme],
    requested: Collection[str] = (),
) -> tuple[Arrays, dict[str, Variable]]:
    """Return the arrays under `estimates` for a batch of replicates, and their descriptions."""
    tallies = {
        path.removeprefix("observations/"): values
        for path, values in arrays.items()
        if path.startswith("observations/") and path != HISTORIES
    }
    scores: Arrays = {}
    variables: dict[str, Variable] = {}
    for programme in programmes:
        seen = tallies
        if need_histories(scenario, [programme]):
            if HISTORIES not in arrays:
                continue
            seen = tallies | {"encounters": arrays[HISTORIES]}
        estimates = programme.ask("scoring", "estimate", scenario, seen, default={})
        estimates |= {
            n: f(seen) for n, f in programme.on_request(scenario).items() if n in requested
        }
        truths = programme.ask("scoring", "truths", scenario, arrays) if estimates else {}
        for name, estimate in estimates.items():
            found, described = scored(name, estimate, truths[name])
            scores |= found
            variables |= described
    return scores, variables
