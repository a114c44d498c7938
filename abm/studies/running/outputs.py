"""Outputs that a study derives from a run's arrays, and the block model as an estimator."""

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators.result import Floats
from abm.results.layout import Variable
from abm.scenario import Scenario

BLOCK_MODEL = "block_model_mortality"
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
    if scenario.tag_quota:
        plans = [getattr(fleet, "tagging", None) for fleet in scenario.catchers]
        quotas = np.array([plan.quota if plan else 0 for plan in plans])
        found[QUOTA_FILLED] = arrays["observations/tagged"].mean(axis=1) / quotas
    return found


@np.errstate(divide="ignore", invalid="ignore")
def block_model(scenario: Scenario, truth: Floats) -> dict[str, Floats]:
    """Return the block model's fishing mortality, which is the same in every replicate."""
    from abm.engines.block import BlockEngine

    totals = BlockEngine(scenario).run()
    share = totals["totals/fishing_deaths"][0] / totals["totals/run_size"][0]
    unknown = dict.fromkeys(("se", "lower", "upper"), np.full(truth.shape, np.nan))
    return {"estimate": np.full(truth.shape, share), **unknown}
