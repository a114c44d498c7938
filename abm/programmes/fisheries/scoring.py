"""Score the block model: its fishing mortality is the estimate, and the fish's is the truth."""

from functools import partial

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators.result import Estimate, make_estimate
from abm.experiments.scoring import Target
from abm.scenario import Scenario

BLOCK_MODEL = "block_model_mortality"


@np.errstate(divide="ignore", invalid="ignore")
def _mortality(arrays: Arrays) -> np.ndarray:
    return arrays["totals/fishing_deaths"] / arrays["totals/run_size"]


def _block_model(scenario: Scenario, seen: Arrays) -> Estimate:
    from abm.engines.block import BlockEngine

    shares = _mortality(BlockEngine(scenario).run()).repeat(len(seen["observed_catch"]))
    return make_estimate(shares, failures=[(np.isnan(shares), "no_fish_available")])


def on_request(scenario: Scenario) -> dict[str, partial[Estimate]]:
    return {} if scenario.sites else {BLOCK_MODEL: partial(_block_model, scenario)}


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    meaning = "Share of the run that dies of fishing"
    return {BLOCK_MODEL: Target("Fishing mortality, block model", _mortality(arrays), meaning)}
