"""Outputs that a study derives from a run's arrays."""

import numpy as np

from abm.engines.tallies import Arrays
from abm.results.layout import Variable
from abm.scenario import Scenario

FISHING_MORTALITY, QUOTA_FILLED = "outputs/fishing_mortality", "outputs/quota_filled"

DERIVED = {
    FISHING_MORTALITY: Variable(("replicate",), "Share of the run that dies of fishing", "1"),
    "outputs/exposure": Variable(("replicate",), "Share of the run that meets a fishery", "1"),
    QUOTA_FILLED: Variable(("replicate", "fleet"), "Share of the tag quota that is used", "1"),
}


@np.errstate(divide="ignore", invalid="ignore")
def derived(scenario: Scenario, arrays: Arrays) -> Arrays:
    run, found = arrays["totals/run_size"], {}
    if not scenario.sites:
        found[FISHING_MORTALITY] = arrays["totals/fishing_deaths"] / run
    if scenario.exposure:
        found["outputs/exposure"] = arrays["truth/fisheries_met"][..., 1:].sum((1, 2, 3)) / run
    if any(plan.quota for _, plan in scenario.taggers):
        plans = [getattr(fleet, "tagging", None) for fleet in scenario.catchers]
        quotas = np.array([(plan.quota or np.nan) if plan else np.nan for plan in plans])
        found[QUOTA_FILLED] = arrays["observations/tagged"].mean(axis=1) / quotas
    return found
