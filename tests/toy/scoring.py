from abm.estimators.result import make_estimate
from abm.experiments.scoring import Target

COVERAGE = 0.5  # what the analyst believes


def estimate(scenario, seen):
    return {"expanded_catch": make_estimate(seen["observed_catch"].sum(axis=(1, 2)) / COVERAGE)}


def truths(scenario, arrays):
    return {"expanded_catch": Target("Expanded catch", arrays["totals/catch"], "Captures", "fish")}
