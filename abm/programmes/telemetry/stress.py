"""Stress the estimates of survival between lines of receivers."""

from abm.experiments.stress.recipe import Changes, Recipe, broken, of_each, setting
from abm.programmes.telemetry.scoring import net_lines
from abm.scenario import Receiver, Scenario
from abm.scenario.overrides import editable

_FAULTS = ("range_cv", "noise", "outages", "loss", "false_per_day", "false_per_collision")


def _faultless(line: Receiver) -> Changes:
    return {key: value for key, value in editable(line).items() if key not in _FAULTS}


def recipe(scenario: Scenario) -> Recipe | None:
    if len(counted := scenario.survival_lines()) < 2:
        return None
    acoustic = scenario.tags.acoustic
    real = [line for line in scenario.receivers if line.width_m]
    holding: Changes = {
        "fish": {},
        "tags.acoustic": acoustic.model_dump(include={"delay_seconds", "burst_seconds"}),
        "receivers": [_faultless(line) for line in scenario.receivers],
        "telemetry.position_carryover": 0,
    }
    assumptions = [
        broken(
            "transmitters failing",
            "chance each day that a transmitter falls silent",
            (0.002, 0.01, 0.03),
            setting("tags.acoustic.failure_per_day"),
            remedy="Run spare transmitters in a tank, and correct for those that fall silent.",
        ),
        broken(
            "transmitters falling off",
            "chance each day that a transmitter falls off",
            (0.002, 0.01, 0.03),
            setting("tags.acoustic.shedding_per_day"),
            remedy="Double-tag some fish, or implant the transmitters.",
        ),
        broken(
            "transmitters dead at release",
            "share that never work",
            (0.02, 0.05, 0.15),
            setting("tags.acoustic.failure"),
            remedy="Listen to every transmitter as its fish is released.",
        ),
    ]
    if real:
        assumptions += [
            broken(
                "unequal transmitters",
                "CV of range among transmitters",
                (0.15, 0.3, 0.6),
                setting("tags.acoustic.strength_cv"),
                remedy="Set the receivers close enough to hear the weakest transmitter.",
            ),
            broken(
                "fish keeping their place",
                "correlation of a fish's place across the channel from line to line",
                (0.5, 0.9, 1),
                setting("telemetry.position_carryover"),
                remedy="Stagger the receivers, so that one line covers the gaps of the next.",
            ),
            broken(
                "noisy days",
                "CV of range from day to day",
                (0.15, 0.3, 0.6),
                setting(*of_each("receivers", real, "range_cv")),
                remedy="Moor sentinel transmitters, to know when the lines were deaf.",
            ),
            broken(
                "lost receivers",
                "chance that a receiver is lost",
                (0.05, 0.15, 0.3),
                setting(*of_each("receivers", real, "loss")),
                remedy="Download often, and keep spares.",
            ),
            broken(
                "false detections",
                "false detections a day on each receiver",
                (0.1, 1, 10),
                setting(*of_each("receivers", real, "false_per_day")),
                remedy="Ask for more detections before a fish is counted.",
            ),
        ]
    beside = net_lines(scenario)
    corrected = ["catchability_cjs"] if beside and beside[1] < len(counted) - 1 else []
    return Recipe(["reach_survival", *corrected], holding, assumptions)
