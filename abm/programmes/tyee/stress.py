"""Stress Labelle's estimate of a test net's catchability."""

from abm.experiments.stress.recipe import Recipe, broken, of_each, setting
from abm.programmes.common import breaches
from abm.scenario import Scenario


def recipe(scenario: Scenario) -> Recipe | None:
    tagging = [fleet for fleet in scenario.fleets if fleet.tagging]
    if not (scenario.test_fishery and any(f.tagging and f.tagging.acoustic_share for f in tagging)):
        return None
    select, lines = of_each("fleets", tagging, "tagging.select"), scenario.receivers
    holding = {
        "fish": {},
        "tags": {},
        "condition.death_delay_days": 0,  # no fish is heard below the net and then dies short of it
        "receivers": [
            {
                "name": line.name,
                "area": line.area,
                "km": scenario.km_into_area(line),
                "detection": 1,
            }
            for line in lines
        ],
        **({"telemetry": None} if scenario.telemetry else {}),
        **dict.fromkeys(select, "all"),
        **breaches.perfect_net(scenario),
    }
    assumptions = [
        breaches.unequal_catchability(
            "Fish that were caught for tagging are the ones that nets catch best, and more tags "
            "will not cure that. Tag with a gear unlike the test net, or check q against a count."
        ),
        breaches.unequal_speed("Record travel times from the transmitters."),
        broken(
            "tagging only healthy fish",
            "least condition that is tagged, 1 being unharmed",
            (0.5, 0.7, 0.85),
            lambda least: dict.fromkeys(select, "healthy") | {"condition.healthy_above": least},
            remedy="Tag fish whatever their condition, so that the quota is filled.",
        ),
        broken(
            "acoustic tag effect",
            "further chance of death for a fish with a transmitter",
            (0.05, 0.1, 0.25),
            setting("tags.acoustic.handling_mortality"),
            remedy="Measure the effect in a holding trial, with and without transmitters.",
        ),
        breaches.shedding(),
        breaches.non_reporting(),
        broken(
            "missed detections",
            "share of transmitters that each line misses",
            (0.1, 0.25, 0.5),
            lambda missed: setting(*of_each("receivers", lines, "detection"))(1 - missed),
            remedy="Keep a line on each side of the net, and correct for what each misses.",
        ),
        *breaches.net_timing(scenario),
    ]
    estimators = ["test_fishery_catchability", "catchability_corrected", "escapement_from_tags"]
    return Recipe(estimators, holding, [each for each in assumptions if any(each.changes)])
