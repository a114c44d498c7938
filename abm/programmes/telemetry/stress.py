"""Stress the estimates of survival between lines of receivers."""

from abm.experiments.stress.recipe import DoesNotApply, Recipe, broken, of_each, remedy, setting
from abm.experiments.study.worlds import Assumption
from abm.programmes.common import breaches
from abm.programmes.telemetry.scoring import net_lines
from abm.scenario import Receiver, Scenario
from abm.scenario.telemetry import Telemetry


def _of_transmitters() -> list[Assumption]:
    daily, at_once = (0.002, 0.01, 0.03), (0.02, 0.05, 0.15)
    return [
        broken(f"transmitters {name}", scale, levels, setting(f"tags.acoustic.{key}"))
        for name, scale, levels, key in (
            ("failing", "chance each day that one falls silent", daily, "failure_per_day"),
            ("falling off", "chance each day that one falls off", daily, "shedding_per_day"),
            ("dead at release", "share that never work", at_once, "failure"),
        )
    ]


def _of_receivers(scenario: Scenario, real: list[Receiver]) -> list[Assumption | DoesNotApply]:
    gaps = {f"receivers.{x.name}.spacing_m": x.spacing_m / 2 for x in real if x.spacing_m}
    closer = [remedy("halving the gaps between receivers", gaps)] if gaps else []
    needed = (scenario.telemetry or Telemetry()).min_detections + 1
    stricter = remedy("asking for one more detection", {"telemetry.min_detections": needed})
    assumptions = [
        broken(
            "unequal transmitters",
            "CV of range among transmitters",
            (0.15, 0.3, 0.6),
            setting("tags.acoustic.strength_cv"),
            remedies=closer,
        ),
        broken(
            "fish keeping their place",
            "correlation of a fish's place across the channel from line to line",
            (0.5, 0.9, 1),
            setting("telemetry.position_carryover"),
            remedies=closer,
        ),
        broken(
            "noisy days",
            "CV of range from day to day",
            (0.15, 0.3, 0.6),
            setting(*of_each("receivers", real, "range_cv")),
            remedies=closer,
        ),
        broken(
            "lost receivers",
            "chance that a receiver is lost",
            (0.05, 0.15, 0.3),
            setting(*of_each("receivers", real, "loss")),
            remedies=closer,
        ),
        broken(
            "false detections",
            "false detections a day on each receiver",
            (0.1, 1, 10),
            setting(*of_each("receivers", real, "false_per_day")),
            remedies=[stricter],
        ),
    ]
    fixed = "each line has a fixed chance of detection"
    return [each if real else DoesNotApply(each.name, fixed) for each in assumptions]


def recipe(scenario: Scenario) -> Recipe | None:
    if len(counted := scenario.survival_lines()) < 2:
        return None
    real = [line for line in scenario.receivers if line.width_m]
    holding = {
        **breaches.sound_transmitters(scenario),
        **setting(*of_each("receivers", scenario.receivers, "outages"))([]),
        **setting(*of_each("receivers", real, "noise"))([]),
        **setting(*of_each("receivers", real, "false_per_collision"))(0),
    }
    assumptions = [
        *_of_transmitters(),
        *_of_receivers(scenario, real),
        breaches.unequal(scenario, "speed"),
    ]
    beside = net_lines(scenario)
    corrected = ["catchability_cjs"] if beside and beside[1] < len(counted) - 1 else []
    if corrected:  # survival does not rest on these, but q does
        assumptions += [breaches.unequal(scenario, "catchability"), breaches.shedding()]
    remedies = [breaches.more_transmitters(scenario)]
    return Recipe(["reach_survival", *corrected], holding, assumptions, remedies)
