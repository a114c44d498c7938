"""Score mark-recapture estimates of each season's run: tag in the fishery, recover in the net."""

from abm import estimators
from abm.engines.tallies import Arrays
from abm.estimators import Estimate
from abm.experiments.scoring import Target
from abm.scenario import Scenario

_POOLED = {
    "chapman": estimators.chapman,
    "petersen": estimators.petersen,
    "ricker": estimators.ricker,
    "bailey": estimators.bailey,
}
NAMES = (*_POOLED, "darroch")


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    if scenario.mark_recapture is None:
        return {}
    marked, caught, recaptured = (seen[f"period_{n}"] for n in ("tagged", "catch", "recovered"))
    estimates = {
        name: estimator(
            marked=marked.sum(axis=-1),
            caught=caught.sum(axis=-1),
            recaptured=recaptured.sum(axis=(-2, -1)),
        )
        for name, estimator in _POOLED.items()
    }
    unmarked = caught - recaptured.sum(axis=-2)
    stratified = estimators.darroch(marked=marked, recaptured=recaptured, unmarked=unmarked)
    return estimates | {"darroch": stratified}


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    run = arrays["truth/fates"].sum(axis=(-2, -1))
    about = run, "Fish in the run, before any fishing", "fish", ("replicate", "season")
    return {name: Target(f"Run size, {name.capitalize()}", *about) for name in NAMES}
