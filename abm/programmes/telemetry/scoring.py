"""Score survival, line efficiency and travel time by reach, and q corrected for missed fish.

All pool the seasons. A replicate's truth by reach is what its own transmitters' fish did, which
measures bias sharply. The intervals are for the population that those fish are a sample of, so
their coverage is judged against `population_truth`.
"""

import numpy as np

from abm import estimators
from abm.engines.tallies import Arrays
from abm.estimators import Estimate, telemetry
from abm.estimators.result import make_estimate
from abm.experiments.scoring import Target
from abm.programmes.tyee import scoring as tyee
from abm.scenario import Scenario

BY_REACH = ("reach_survival", "line_efficiency", "travel_days")


def net_lines(scenario: Scenario) -> tuple[int, int] | None:
    """Return the reaches that end at the first and last line beside the test net, if all do."""
    lines = scenario.survival_lines()
    beside = [line for line in scenario.lines_beside_net() if line]
    if not beside or any(line not in lines for line in beside):
        return None
    return lines.index(beside[0]), lines.index(beside[-1])


def _catchability(seen: Arrays, heard: Estimate) -> Estimate:
    """Return Labelle's q, with effective releases divided by the share that the lines heard."""
    groups = {
        name: seen[name].reshape(len(seen[name]), -1)
        for name in ("tagged", "acoustic_tagged", "acoustic_passed")
    }
    no_other_line = make_estimate(0.0, 0.0)
    return estimators.labelle_full(
        **groups,
        recovered=seen["recovered"].sum(axis=(1, 2)),
        shedding=None,
        lines=(heard, no_other_line),
    )


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    if not (lines := scenario.survival_lines()):
        return {}
    counts = seen["next_heard"].sum(axis=1)
    fit = telemetry.cormack_jolly_seber(counts)
    estimates = {
        "reach_survival": fit.survival,
        "line_efficiency": fit.efficiency,
        "travel_days": telemetry.mean_travel_time(
            fish=seen["line_timed"].sum(axis=1),
            total=seen["line_timed_days"].sum(axis=1),
            squares=seen["line_timed_squares"].sum(axis=1),
        ),
    }
    if (beside := net_lines(scenario)) and beside[1] < len(lines) - 1:
        heard = telemetry.joint_efficiency(counts, first=beside[0], last=beside[1])
        estimates["catchability_cjs"] = _catchability(seen, heard)
    return estimates


@np.errstate(divide="ignore", invalid="ignore")
def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    crossed, heard, days = (
        arrays[f"truth/line_{name}"].sum(axis=1)
        for name in ("crossed", "crossed_and_heard", "travel_days")
    )
    released = arrays["observations/acoustic_tagged"].sum(axis=(1, 2))
    survival = crossed / np.column_stack([released, crossed[:, :-1]])
    efficiency = heard / crossed
    survival[:, -1] = efficiency[:, -1] = np.nan  # nothing shows what the last line missed
    by_reach = ("replicate", "reach")
    targets = {
        "reach_survival": Target(
            "Survival to the line",
            survival,
            "Share of the fish given a transmitter that get through the reach, of those that start",
            dimensions=by_reach,
        ),
        "line_efficiency": Target(
            "Line efficiency",
            efficiency,
            "Share of the fish given a transmitter that the line counts, of those that cross it",
            dimensions=by_reach,
        ),
        "travel_days": Target(
            "Days to the line",
            days / crossed,
            "Mean time through the reach of the fish given a transmitter that get through it",
            "day",
            by_reach,
        ),
    }
    targets = {name: target._replace(of_sample=True) for name, target in targets.items()}
    if scenario.test_fishery:
        q = tyee.truths(scenario, arrays)["test_fishery_catchability"]
        targets["catchability_cjs"] = q._replace(title="q, corrected by upriver lines")
    return targets
