"""Turn a scenario's transmitters and receivers into the records that the rules read."""

import math
from collections.abc import Iterator
from typing import Any

from abm.engines.curves import Curves, beta_curve
from abm.rules import bursts
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, single, table
from abm.rules.world import NONE
from abm.scenario import Receiver, Scenario, Telemetry, Unit

SECONDS = 86_400


def simulates_bursts(scenario: Scenario) -> bool:
    return bool(scenario.tag_quota) and any(line.width_m for line in scenario.receivers)


def acoustic_record(scenario: Scenario, curves: Curves) -> Any:
    tags, settings = scenario.tags.acoustic, scenario.telemetry or Telemetry()
    positions = simulates_bursts(scenario) and curves.add(beta_curve(*settings.position_shape))
    derived = {
        "battery_days": tags.battery_days or math.inf,
        "battery_curve": curves.lognormal(tags.battery_cv),
        "shortest_days": (tags.delay_seconds[0] + tags.burst_seconds) / SECONDS,
        "longest_days": (tags.delay_seconds[1] + tags.burst_seconds) / SECONDS,
        "strength_curve": curves.lognormal(tags.strength_cv),
        "position_curve": positions,
        "position_carryover": settings.position_carryover,
    }
    return single(records.Acoustic, **tags.model_dump() | derived)


def _gaps(scenario: Scenario, line: Receiver, unit: Unit) -> Iterator[tuple[float, float]]:
    if deployed := unit.deployed or line.deployed:
        yield -math.inf, scenario.time_of(deployed)
    if recovered := unit.recovered or line.recovered:
        yield scenario.time_of(recovered), math.inf
    for outage in (*line.outages, *unit.outages):
        yield scenario.time_of(outage.start), scenario.time_of(outage.end)


def unit_tables(scenario: Scenario) -> tuple[list[Array], Array]:
    """Return each line's receivers, and the table of the times when they are deaf."""
    by_line, gaps = [], list[dict[str, float]]()
    for line in scenario.receivers:
        rows = []
        for unit in line.all_units:
            first = len(gaps)
            gaps += [{"start": start, "end": end} for start, end in _gaps(scenario, line, unit)]
            rows.append({**dict(unit), "first_gap": first, "stop_gap": len(gaps)})
        by_line.append(table(bursts.Unit, rows))
    return by_line, table(records.Span, gaps)


def line_tables(scenario: Scenario) -> tuple[Array, Array]:
    """Return `World.lines` and `World.gaps`."""
    (by_line, gaps), ordered = unit_tables(scenario), scenario.survival_lines()
    rows = [
        {
            "label": label(line.name),
            "place": scenario.places.index(line.name),
            "reads_pit": line.reads == "pit",
            "detection": line.detection or 0.0,
            "first_gap": units["first_gap"][0],
            "stop_gap": units["stop_gap"][0],
            "order": ordered.index(line) if line in ordered else NONE,
        }
        for line, units in zip(scenario.receivers, by_line, strict=True)
    ]
    return table(records.Line, rows), gaps
