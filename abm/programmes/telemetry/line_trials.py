"""Small experiments on a scenario's receiver lines: what they miss, and what that does.

Those on spacing, speed and survival move one line to a plain river, where every fish that is
caught gets one of the scenario's transmitters.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from abm.estimators.result import Floats
from abm.estimators.telemetry import cormack_jolly_seber, joint_efficiency
from abm.experiments.recording import trial
from abm.measures.statistics import Measure, mean_of, ratio_of
from abm.programmes.telemetry.scoring import net_lines
from abm.results import Results
from abm.scenario import RangeCurve, Receiver, Scenario, Telemetry

KM_PER_DAY = 86.4  # in one metre a second
TRIAL_SPEED, TRIAL_SURVIVAL, TRIAL_BATTERY_CV = 0.5, 0.9, 0.3  # all assumed; metres a second

_START = date(2001, 1, 1)
_FISH, _REPLICATES, _CATCH_RATE = 200, 8, 0.9
_CROSSINGS, _MOST_FISH = 1000, 2_000_000  # sought, and allowed, for each spacing of the net's lines


class Missed(NamedTuple):
    """The share of passing transmitters that the net's lines miss, and the relative bias in q."""

    share: Measure
    bias: Measure
    corrected_bias: Measure


@np.errstate(divide="ignore", invalid="ignore")
def missed_at_net(results: Results) -> Missed | None:
    """Compare the lines beside the test net with lines that count every fish that crosses.

    q is inversely proportional to the transmitters counted, so this needs no recoveries, and has
    none of their noise. It pools the fleets.
    """
    if not (beside := net_lines(results.scenario)):
        return None
    first, last = beside
    counts = results["observations/next_heard"].sum(axis=1)
    crossed = results["truth/line_crossed"].sum(axis=1)[:, first]
    heard = counts[:, : first + 1, first : last + 1].sum(axis=(1, 2))
    inflation = crossed / heard
    corrected = inflation * joint_efficiency(counts, first=first, last=last).estimate
    return Missed(
        ratio_of(crossed - heard, crossed),
        *(mean_of(each - 1, np.isfinite(each)) for each in (inflation, corrected)),
    )


def missed_by_spacing(results: Results, spacings_m: Sequence[float]) -> list[Missed]:
    """Run the scenario again, with receivers set evenly along the lines beside its test net."""
    scenario = results.scenario
    crossings = results["truth/line_crossed"].sum(axis=1)[:, 0].mean()
    affordable = _MOST_FISH // (scenario.seasons * max(scenario.run_size, 1))
    replicates = max(2, min(math.ceil(_CROSSINGS / max(crossings, 1)), affordable, 50))
    lines = [line for line in scenario.lines_beside_net() if line and line.width_m]
    runs = (
        trial(
            scenario.changed({f"receivers.{line.name}.spacing_m": spacing for line in lines}),
            range(replicates),
            seed=results.provenance["seed"],
        )
        for spacing in spacings_m
    )
    return [missed for run in runs if (missed := missed_at_net(run))]


def typical_range_m(line: Receiver) -> float:
    """Return the area under a line's range curve, which for a logistic is about `half_m`."""
    curve = line.range or RangeCurve()
    return max(1.0, float(curve.chance(np.linspace(0, curve.reach_m, 1000)).mean()) * curve.reach_m)


def _moved(line: Receiver, **keys: Any) -> dict[str, Any]:
    """Return a line's width and range, with none of its dates, losses or false detections."""
    kept = line.model_dump(include={"width_m", "range", "range_cv"}, exclude_none=True)
    return kept | keys


def _river(
    scenario: Scenario, line: Receiver, speed: float, lines: list[dict[str, Any]]
) -> Scenario:
    """Return a day's swim for tagging, then the areas that `lines` name, each out of earshot."""
    length_km = max(5, 0.006 * (line.range or RangeCurve()).reach_m)
    names = dict.fromkeys(each["area"] for each in lines)
    risk = 1 - TRIAL_SURVIVAL
    run = {"name": "run", "run_size": _FISH, "peak": _START + timedelta(150), "sd_days": 45}
    tagging = {"quota": _FISH, "schedule": "first-come", "acoustic_share": 1}
    crew = {"name": "crew", "gear": "seine", "area": "start", "catch_rate": _CATCH_RATE}
    bursts = {"delay_seconds", "burst_seconds", "strength_cv"}
    return Scenario.from_mapping(
        {
            "name": "trial",
            "start": _START,
            "days": 365,
            "areas": [
                {"name": "start", "length_km": speed * KM_PER_DAY},
                *({"name": n, "length_km": length_km, "natural_mortality": risk} for n in names),
            ],
            "stocks": [run | {"speed_km_per_day": speed * KM_PER_DAY}],
            "fleets": [crew | {"mortality": 0, "injury": 0, "tagging": tagging}],
            "tags": {"acoustic": scenario.tags.acoustic.model_dump(include=bursts)},
            "telemetry": scenario.telemetry or Telemetry(),
            "receivers": lines,
        }
    )


def detection_by_spacing(
    scenario: Scenario, line: Receiver, spacings_m: Sequence[float], speed: float, *, seed: int
) -> Floats:
    """Return the share of fish that a line counts at each spacing. `speed` is metres a second."""
    lines = [
        _moved(line, name=str(number), area="reach", spacing_m=spacing)
        for number, spacing in enumerate(spacings_m)
    ]
    run = trial(_river(scenario, line, speed, lines), range(_REPLICATES), seed=seed)
    heard, crossed = (run[f"truth/line_{name}"] for name in ("crossed_and_heard", "crossed"))
    return heard.sum(axis=(0, 1)) / crossed.sum(axis=(0, 1))


def survival_bias(
    scenario: Scenario,
    line: Receiver,
    *,
    seed: int,
    carryover: float = 0.0,
    battery_life: float | None = None,
) -> Measure:
    """Return the relative bias of CJS survival from release to the third of four gappy lines.

    Each line is one receiver in a channel four times as wide as its typical range. `carryover` is
    `position_carryover`, and `battery_life` the mean life over the time to reach the third line.
    """
    width = min(4 * typical_range_m(line), 100_000)
    lines = [_moved(line, name=name, area=name, width_m=width, spacing_m=width) for name in "1234"]
    river = _river(scenario, line, TRIAL_SPEED, lines)
    changes: dict[str, Any] = {
        "telemetry.position_carryover": carryover,
        "telemetry.position_shape": [1, 1],
    }
    if battery_life:
        km = river.km_along(river.all_routes[0], river.receivers[2]) or 0.0
        to_tagging = 1 / (-2 * math.log(1 - _CATCH_RATE))
        journey = km / (TRIAL_SPEED * KM_PER_DAY) - to_tagging
        changes["tags.acoustic.battery_days"] = battery_life * journey
        changes["tags.acoustic.battery_cv"] = TRIAL_BATTERY_CV
    run = trial(river.changed(changes), range(3 * _REPLICATES), seed=seed)
    estimate = cormack_jolly_seber(run["observations/next_heard"][:, 0]).cumulative.estimate[:, 2]
    released = run["observations/acoustic_tagged"].sum(axis=(1, 2))
    truth = run["truth/line_crossed"][:, 0, 2] / released
    return ratio_of(estimate - truth, truth, np.isfinite(estimate))
