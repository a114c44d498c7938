"""Stress Labelle's estimate of a test net's catchability."""

from abm.experiments.stress.recipe import (
    Changes,
    DoesNotApply,
    Recipe,
    broken,
    of_each,
    remedy,
    setting,
)
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.common import breaches
from abm.programmes.common.run_timing import RunTiming
from abm.scenario import Scenario

_ESTIMATORS = ["test_fishery_catchability", "catchability_corrected", "escapement_from_tags"]


def _healthy_only(name: str, keys: list[str], *remedies: Remedy) -> Assumption:
    return broken(
        name,
        "least condition that a crew calls healthy, 1 being unharmed",
        (0.5, 0.7, 0.85),
        lambda least: setting(*keys)("healthy") | {"condition.healthy_above": least},
        holds=(any_fish := setting(*keys)("all")),
        remedies=[remedy("choosing fish whatever their condition", any_fish), *remedies],
    )


def _missed_detections(scenario: Scenario, *remedies: Remedy) -> Assumption | DoesNotApply:
    if not (lines := scenario.receivers):
        return DoesNotApply("missed detections", "there are no receivers")
    perfect: Changes = {
        "receivers": [
            {"name": x.name, "area": x.area, "km": scenario.km_into_area(x), "detection": 1}
            for x in lines
        ]
    }
    return broken(
        "missed detections",
        "share of transmitters that each line misses",
        (0.1, 0.25, 0.5),
        lambda missed: setting(*of_each("receivers", lines, "detection"))(1 - missed),
        holds=perfect | breaches.unset([("telemetry", scenario.telemetry)]),
        remedies=remedies,
    )


def recipe(scenario: Scenario) -> Recipe | None:
    plans = breaches.tagging_plans(scenario)
    if not (scenario.test_fishery and any(plan.acoustic_share for _, plan in plans)):
        return None
    tagging, timing = [fleet for fleet, _ in plans], RunTiming(scenario)
    holding = {
        "condition.death_delay_days": 0,  # no fish is heard below the net and then dies short of it
        **breaches.sound_transmitters(scenario),
        **timing.holding,
    }
    unlike, more = breaches.unlike_gears(scenario), breaches.more_transmitters(scenario)
    own_catch = remedy(
        "estimating q from the transmitters alone", estimator="catchability_acoustic"
    )
    corrected = remedy(
        "correcting q with the double tags and the two lines", estimator="catchability_corrected"
    )
    assumptions = [
        breaches.unequal(scenario, "catchability", unlike, more),
        breaches.unequal(scenario, "speed"),
        *breaches.correlated_traits(scenario, unlike),
        _healthy_only("tagging only healthy fish", of_each("fleets", tagging, "tagging.select")),
        _healthy_only(
            "transmitters only on healthy fish",
            of_each("fleets", tagging, "tagging.acoustic_select"),
            own_catch,
        ),
        broken(
            "acoustic tag effect",
            "further chance of death for a fish with a transmitter",
            (0.05, 0.1, 0.25),
            setting("tags.acoustic.handling_mortality"),
            holds={"tags.acoustic.handling_mortality": 0, "tags.acoustic.handling_injury": 0},
            remedies=[own_catch],
        ),
        breaches.shedding(corrected),
        breaches.non_reporting(),
        _missed_detections(scenario, corrected),
        timing.trend(),
        timing.net_closing_early(),
    ]
    remedies = [breaches.more_tags(scenario), more, *breaches.more_net_fishing(scenario)]
    deaths = ["release_mortality"] if any(scenario.lines_beside_net()) else []
    return Recipe([*_ESTIMATORS, *deaths], holding, assumptions, remedies)
