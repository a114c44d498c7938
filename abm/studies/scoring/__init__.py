"""Run the estimators that suit a scenario, and set each beside its truth.

A family is a module with two functions. `estimate` sees only the observations and the design that
a crew would know; `truths` says what each estimate should have been. To add a family, write the
module and enter it in `FAMILIES`.
"""

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators import Status
from abm.results.layout import Variable
from abm.scenario import Scenario
from abm.studies.scoring import cohort, recapture, sites, telemetry, tyee
from abm.studies.scoring.target import Family

FAMILIES: list[Family] = [tyee, telemetry, recapture, sites, cohort]

STATUSES = [status.value for status in Status]

_PARTS = {"se": "Standard error", "lower": "Lower 95% limit", "upper": "Upper 95% limit"}


def score(scenario: Scenario, arrays: Arrays) -> tuple[Arrays, dict[str, Variable]]:
    """Return the arrays under `estimates` for a batch of replicates, and their descriptions."""
    seen = {
        path.removeprefix("observations/"): values
        for path, values in arrays.items()
        if path.startswith("observations/")
    }
    scores, variables = {}, {}
    for family in FAMILIES:
        estimates = family.estimate(scenario, seen)
        truths = family.truths(scenario, arrays) if estimates else {}
        for name, estimate in estimates.items():
            target, group = truths[name], f"estimates/{name}"
            about = {"estimate": target.title, **_PARTS, "truth": target.meaning}
            for part, description in about.items():
                values = target.truth if part == "truth" else getattr(estimate, part)
                shaped = np.broadcast_to(values, estimate.status.shape)
                scores[f"{group}/{part}"] = shaped.astype(float)
                variables[f"{group}/{part}"] = Variable(
                    target.dimensions, description, target.units
                )
            found, places = np.unique(estimate.status, return_inverse=True)
            codes = np.array([STATUSES.index(status) for status in found], np.int8)
            scores[f"{group}/status"] = codes[places].reshape(estimate.status.shape)
            variables[f"{group}/status"] = Variable(target.dimensions, "Status", "1", "outcome")
    return scores, variables
