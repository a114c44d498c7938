"""Play a season's transmitters to its receivers, and screen the log as a crew's software would."""

import math
from typing import NamedTuple

import numpy as np

from abm.engines.receivers import SECONDS, unit_tables
from abm.estimators import telemetry
from abm.rules import bursts
from abm.rules.chance import label
from abm.rules.outcomes import Record
from abm.rules.records import Array, dtype_of, single, table
from abm.rules.season import Encounter, Season
from abm.rules.world import NONE, World
from abm.scenario import RangeCurve, Scenario, Telemetry

_CURVE_STEPS = 4096
_VISIT_SECONDS = 3600  # assumed: a tag that is heard after a longer silence has come again


class Detection:
    time: float
    tag: int
    unit: int  # counted through all the lines
    false: bool


class Heard(NamedTuple):
    detections: Array  # of Detection
    visits: Array  # of Encounter: when lines that simulate bursts heard each fish that they count


def whole_seconds(days: Array) -> Array:
    """Return times as a receiver's clock has them. One that is already whole stays as it is."""
    return np.floor(days * SECONDS + 1e-6).astype(np.int64)


def _detections(time: Array, tag: Array, unit: Array, *, false: bool) -> Array:
    rows = np.empty(len(time), dtype_of(Detection))
    rows["time"] = whole_seconds(time) / SECONDS
    rows["tag"], rows["unit"], rows["false"] = tag, unit, false
    return rows


def _new_among(false: Array, real: Array) -> Array:
    """Return the false detections that repeat no other: a receiver logs a code once a second."""
    log = np.concatenate([real[np.isin(real["time"], false["time"])], false])
    distinct = log[np.unique(log[["time", "tag", "unit"]], return_index=True)[1]]
    return distinct[distinct["false"]]


def _collided(time: Array, unit: Array, burst_days: float) -> Array:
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
        self._units = unit_tables(scenario)[0]
        self._first_units = np.cumsum([0, *map(len, self._units)])
        self._within = self.settings.filter_seconds(scenario.tags.acoustic)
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
        lost = _collided(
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
        whole = found[~lost]
        log = _detections(whole["time"], whole["tag"], whole["unit"], false=False)
        if len(when):
            false = _detections(when, noise.choice(transmitters, len(when)), where, false=True)
            log = np.concatenate([log, _new_among(false, log)])
        return log[(losses.random(len(units)) >= line.loss)[log["unit"]]]

    def _log_of_fixed(self, season: Season, index: int, transmitters: Array) -> Array:
        """Return just enough detections to count each passage that a fixed-chance line heard."""
        events = season.events[: season.cursor["events"]]
        events = events[events["line"] == index]
        tag_of = np.zeros(season.cursor["fish"], int)
        tag_of[season.tags["fish"][transmitters]] = transmitters
        events = events[np.argsort(tag_of[events["fish"]], kind="stable")]
        count = max(2, self.settings.min_detections)
        delay = int(self.scenario.tags.acoustic.mean_delay_seconds)
        times = events["time"][:, None] + delay * np.arange(count) / SECONDS
        tags = np.repeat(tag_of[events["fish"]], count)
        return _detections(times.ravel(), tags, np.zeros(len(tags)), false=False)

    def _visits(self, season: Season, index: int, log: Array) -> Array:
        """Return the first of each run of a counted tag's detections."""
        log = log[season.passages["heard"][log["tag"], index] < math.inf]
        log = log[np.lexsort((log["time"], log["tag"]))]
        pause = np.diff(log["time"], prepend=0) > max(self._within, _VISIT_SECONDS) / SECONDS
        log, line = (
            log[pause | (np.diff(log["tag"], prepend=-1) > 0)],
            self.scenario.receivers[index],
        )
        visits = np.full(len(log), NONE, dtype_of(Encounter))
        visits["time"], visits["tag"], visits["length_mm"] = log["time"], log["tag"], np.nan
        visits["fish"], visits["kind"] = season.tags["fish"][log["tag"]], Record.DETECTION
        visits["place"] = self.world.lines["place"][index]
        visits["area"] = self.scenario.area_numbers[line.area]
        return visits

    def _screen(self, season: Season, index: int, log: Array) -> Array:
        """Note when the line first heard each fish that it counts. Return the detections kept."""
        tags = season.tags[: season.cursor["tags"]]
        log = log[whole_seconds(log["time"]) >= whole_seconds(tags["time"])[log["tag"]]]
        if self._within:
            confirmed = telemetry.confirmed_detections(
                time=whole_seconds(log["time"]),
                tag=log["tag"],
                receiver=log["unit"],
                within=self._within,
            )
            log = log[confirmed]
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
        return log

    def listen(self, season: Season, *, keep: bool, until: float = math.inf) -> Heard:
        """Settle what the lines that simulate bursts heard. Return all detections, if kept."""
        transmitters = np.flatnonzero(season.tags["acoustic"][: season.cursor["tags"]])
        fixes = season.fixes[: season.cursor["fixes"]]
        fixes = fixes[np.argsort(fixes["tag"], kind="stable")]
        logs, visits = [np.empty(0, dtype_of(Detection))], [np.empty(0, dtype_of(Encounter))]
        for index, line in enumerate(self.scenario.receivers if len(transmitters) else ()):
            if line.reads != "acoustic":
                continue
            if line.width_m:
                log = self._log_of(season, index, fixes, transmitters)
                log = log[log["time"] < until]
                screened = self._screen(season, index, log)
                if season.cursor["keeps_encounters"]:
                    visits.append(self._visits(season, index, screened))
            elif keep:
                log = self._log_of_fixed(season, index, transmitters)
            if keep:
                log["unit"] += self._first_units[index]
                logs.append(log)
        log = np.concatenate(logs)
        return Heard(log[np.argsort(log["time"], kind="stable")], np.concatenate(visits))
