from abm.engines.tallies import Arrays
from abm.estimators import Estimate
from abm.scenario import Scenario
from abm.studies.scoring.target import Target


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    return {}


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    return {}
