"""Stress a mark-recapture estimate of a migrating run."""

from abm.experiments.stress.recipe import Recipe, broken, of_each, setting
from abm.programmes.common import breaches
from abm.scenario import Scenario


def recipe(scenario: Scenario) -> Recipe | None:
    if scenario.mark_recapture is None:
        return None
    tagging = [fleet for fleet in scenario.fleets if fleet.tagging]
    mortality, delayed = (of_each("fleets", tagging, key) for key in ("mortality", "delayed_share"))
    holding = {
        "fish": {},
        "tags": {},
        "condition": {"death_delay_days": 0, "straying": 0, "holding_days": 0, "slowing": 0},
        **dict.fromkeys(mortality, 0),
        **dict.fromkeys(of_each("fleets", tagging, "tagging.select"), "all"),
        **breaches.perfect_net(scenario),
    }
    assumptions = [
        breaches.unequal_catchability("Mark with one kind of gear, and recapture with another."),
        breaches.unequal_speed("Stratify by period, with Darroch's estimator."),
        broken(
            "deaths after tagging",
            "share of tagged fish that die of it",
            (0.05, 0.1, 0.25),
            lambda share: setting(*mortality)(share) | setting(*delayed)(1),
            remedy="Give some fish transmitters, and count only the tags that get upstream.",
        ),
        breaches.shedding(),
        breaches.non_reporting(),
        *breaches.net_timing(scenario),
    ]
    return Recipe(["chapman", "petersen", "darroch"], holding, assumptions)
