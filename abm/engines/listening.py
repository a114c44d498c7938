"""Play a season's transmitters to its receivers, and screen the log as a crew's software would."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.engines.curves import Curves, beta_curve
from abm.estimators import telemetry
from abm.rules import bursts
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, dtype_of, single, table
from abm.rules.season import Season
from abm.rules.world import NONE, World
from abm.scenario import RangeCurve, Receiver, Scenario, Telemetry, Unit

SECONDS = 86_400
_CURVE_STEPS = 4096


class Detection:
    time: float
    tag: int
    unit: int  # counted through all the lines
    false: bool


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


def _units(scenario: Scenario) -> tuple[list[Array], Array]:
    """Return each line's receivers, and the table of the times when they are deaf."""
    by_line, gaps = [], list[dict[str, float]]()
    for line in scenario.receivers:
        rows = []
        for unit in line.all_units:
            first = len(gaps)
            gaps += [{"start": start, "end": end} for start, end in _gaps(scenario, line, unit)]
            rows.append({**dict(unit), "first_gap": first, "stop_gap": len(gaps)})
        by_line.append(table(bursts.Unit, rows))
    return by_line, table(records.Gap, gaps)


def line_tables(scenario: Scenario) -> tuple[Array, Array]:
    """Return `World.lines` and `World.gaps`."""
    (by_line, gaps), ordered = _units(scenario), scenario.survival_lines()
    rows = [
        {
            "label": label(line.name),
            "detection": line.detection or 0.0,
            "first_gap": units["first_gap"][0],
            "stop_gap": units["stop_gap"][0],
            "order": ordered.index(line) if line in ordered else NONE,
        }
        for line, units in zip(scenario.receivers, by_line, strict=True)
    ]
    return table(records.Line, rows), gaps


def _detections(time: Array, tag: Array, unit: Array, *, false: bool) -> Array:
    rows = np.empty(len(time), dtype_of(Detection))
    rows["time"], rows["tag"], rows["unit"], rows["false"] = time, tag, unit, false
    return rows


def collided(time: Array, unit: Array, burst_days: float) -> Array:
    """Return which bursts overlap another at their receiver. They are by receiver, then time."""
    overlaps = (np.diff(time) < burst_days) & (np.diff(unit) == 0)
    lost = np.zeros(len(time), bool)
    lost[1:] |= overlaps
    lost[:-1] |= overlaps
    return lost


class Listener:
    """Both drivers hand each finished season to this, before its tallies are closed."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self.scenario, self.world = scenario, world
        self.settings = scenario.telemetry or Telemetry()
        self._units = _units(scenario)[0]
        self._first_units = np.cumsum([0, *map(len, self._units)])
        self._room = 100_000

    def _reaching(self, season: Season, index: int, fixes: Array, daily_range: Array) -> Array:
        """Return the bursts that reach each of a line's receivers, by receiver and time."""
        line, units, time_of = (
            self.scenario.receivers[index],
            self._units[index],
            self.scenario.time_of,
        )
        curve = line.range or RangeCurve()
        noise = [{**dict(n), "start": time_of(n.start), "end": time_of(n.end)} for n in line.noise]
        while True:
            site = single(
                bursts.Site,
                line=index,
                width_m=line.width_m,
                reach_m=curve.reach_m,
                widest=daily_range.max() * math.prod(max(1, n.range_factor) for n in line.noise),
                offset_m=np.abs(units["along_m"]).max(),
                bursts=0,
            )
            listening = bursts.Listening(
                site=site,
                units=units,
                curve=curve.chance(np.linspace(0, curve.reach_m, _CURVE_STEPS)),
                daily_range=daily_range,
                noise=table(bursts.Noise, noise),
                fixes=fixes,
                bursts=np.empty(self._room, dtype_of(bursts.Burst)),
            )
            bursts.sound_line(self.world, season, listening)
            if site["bursts"] <= len(listening.bursts):
                found = listening.bursts[: site["bursts"]]
                return found[np.lexsort((found["time"], found["unit"]))]
            self._room = 2 * int(site["bursts"])

    def _log_of(self, season: Season, index: int, fixes: Array, transmitters: Array) -> Array:
        """Return what a line's receivers hold when they are recovered."""
        line, units, days = self.scenario.receivers[index], self._units[index], self.scenario.days
        seed = np.random.SeedSequence([int(season.cursor["key"]), label(line.name)])
        weather, losses, noise = (np.random.Generator(np.random.Philox(s)) for s in seed.spawn(3))
        spread = math.sqrt(math.log1p(line.range_cv**2))
        found = self._reaching(
            season, index, fixes, weather.lognormal(-(spread**2) / 2, spread, days)
        )
        lost = collided(
            found["time"], found["unit"], self.scenario.tags.acoustic.burst_seconds / SECONDS
        )

        garbled = found[lost][noise.random(lost.sum()) < line.false_per_collision]
        where = np.repeat(
            np.arange(len(units)), noise.poisson(line.false_per_day * days, len(units))
        )
        when = noise.uniform(0, days, len(where))
        for number, unit in enumerate(units):
            for start, end in self.world.gaps[unit["first_gap"] : unit["stop_gap"]]:
                listening = ~((where == number) & (start <= when) & (when < end))
                where, when = where[listening], when[listening]
        when, where = np.append(garbled["time"], when), np.append(garbled["unit"], where)
        real = found[~lost]
        log = np.concatenate(
            [
                _detections(real["time"], real["tag"], real["unit"], false=False),
                _detections(when, noise.choice(transmitters, len(when)), where, false=True),
            ]
        )
        return log[(losses.random(len(units)) >= line.loss)[log["unit"]]]

    def _log_of_fixed(self, season: Season, index: int, transmitters: Array) -> Array:
        """Return just enough detections of each fish that a fixed-chance line heard to count it."""
        heard = season.passages["heard"][transmitters, index]
        count = max(2, self.settings.min_detections)
        delay = np.mean(self.scenario.tags.acoustic.delay_seconds) / SECONDS
        times = heard[heard < math.inf, None] + delay * np.arange(count)
        tags = np.repeat(transmitters[heard < math.inf], count)
        return _detections(times.ravel(), tags, np.zeros(len(tags)), false=False)

    def _screen(self, season: Season, index: int, log: Array) -> None:
        """Note when the line first heard each fish that it counts."""
        tags = season.tags[: season.cursor["tags"]]
        log = log[log["time"] >= tags["time"][log["tag"]]]
        if self.settings.filter_delays:
            delay = np.mean(self.scenario.tags.acoustic.delay_seconds) / SECONDS
            within = float(self.settings.filter_delays * delay)
            log = log[
                telemetry.confirmed_detections(
                    time=log["time"], tag=log["tag"], receiver=log["unit"], within=within
                )
            ]
        found = telemetry.passages(
            time=log["time"],
            fish=log["tag"],
            receiver=log["unit"],
            line=np.zeros(len(log), int),
            fish_count=len(tags),
            line_count=1,
            min_detections=self.settings.min_detections,
        )
        season.passages["heard"][: len(tags), index] = np.where(
            found.histories, found.first_arrival, math.inf
        )[:, 0]

    def listen(self, season: Season, *, keep: bool) -> Array:
        """Settle what the lines that simulate bursts heard. Return all detections, if kept."""
        transmitters = np.flatnonzero(season.tags["acoustic"][: season.cursor["tags"]])
        fixes = season.fixes[: season.cursor["fixes"]]
        fixes = fixes[np.argsort(fixes["tag"], kind="stable")]
        logs = [np.empty(0, dtype_of(Detection))]
        for index, line in enumerate(self.scenario.receivers if len(transmitters) else ()):
            if line.width_m:
                log = self._log_of(season, index, fixes, transmitters)
                self._screen(season, index, log)
            else:
                log = self._log_of_fixed(season, index, transmitters)
            if keep:
                log["unit"] += self._first_units[index]
                logs.append(log)
        log = np.concatenate(logs)
        return log[np.argsort(log["time"], kind="stable")]
