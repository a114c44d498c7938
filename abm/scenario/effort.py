"""Work out each fleet's hazard in time and space, from its openings, effort and catch rate."""

import math
import threading
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from abm.scenario.distributions import Floats
from abm.scenario.fleets import Fleet
from abm.scenario.openings import Opening
from abm.scenario.sections import Sections
from abm.scenario.timetable import usual_speed, whole_days

_TOKEN_HAZARD = 1e-18
_INSTANT = 1e-9  # days
# Checking a scenario and building it ask for the same pressures in turn.
_latest = threading.local()


class Stint(NamedTuple):
    """An opening, in days from the start of the season and km from the start of the area."""

    start: float
    end: float
    km_from: float
    km_to: float
    effort: float


class Pressure(NamedTuple):
    """One fleet's hazard a day in one area, on a grid of times and distances."""

    fleet: int
    area: str
    times: Floats
    kms: Floats
    hazard: Floats  # (time, km), between those edges
    landmarks: tuple[float, ...]  # edges in km that block movement keeps
    days: Floats  # of its openings, if it lets fish go: rows of start, end and calendar day

    def averaged(self, times: Floats, kms: Floats) -> Floats:
        """Return the mean hazard between other edges. This is how openings are prorated."""
        return _overlap(times, self.times) @ self.hazard @ _overlap(kms, self.kms).T

    def by_day(self, days: int, kms: Floats) -> Floats:
        """Return the hazard on each calendar day, as blocks meet it.

        A fish is caught once in a day of an opening, so such a day is not split at midnight.
        """
        starts, ends, dates = self.days.T
        if ((dates <= starts) & (ends <= dates + 1)).all():
            return self.averaged(np.arange(days + 1.0), kms)
        edges = np.union1d(starts, ends)
        totals = self.averaged(edges, kms) * np.diff(edges)[:, None]
        hazard = np.zeros((days, len(kms) - 1))
        np.add.at(hazard, dates.astype(int), totals[np.searchsorted(edges, starts)])
        return hazard

    def at(self, times: Floats, kms: Floats) -> Floats:
        """Return the hazard from each of these times on, at each of these places."""
        padded = np.zeros((len(self.times) + 1, len(self.kms) + 1))
        padded[1:-1, 1:-1] = self.hazard
        rows = np.searchsorted(self.times, times, side="right")
        return padded[np.ix_(rows, np.searchsorted(self.kms, kms, side="right"))]


def _overlap(new: Floats, old: Floats) -> Floats:
    """Return the share of each new interval that each old one covers."""
    shared = np.minimum.outer(new[1:], old[1:]) - np.maximum.outer(new[:-1], old[:-1])
    return np.maximum(shared, 0) / np.diff(new)[:, None]


def openings_of(scenario: Sections, fleet: Fleet) -> list[Opening]:
    """Return the fleet's own openings, and those of the schedule that reach into its area."""
    if fleet.openings is None and not fleet.openings_of:
        return [Opening(start=datetime.combine(scenario.start, time()), last=scenario.last_day)]
    notices = (scenario.schedule.openings or ()) if scenario.schedule else ()
    own = [n for n in notices if n.fleet in fleet.openings_of and km_range(scenario, fleet, n)]
    return [*(fleet.openings or ()), *own]


def km_range(scenario: Sections, fleet: Fleet, opening: Opening) -> tuple[float, float] | None:
    """Return the part of the fleet's area that an opening covers, if any."""
    area = scenario.area(fleet.area)
    if opening.km_from is None or opening.km_to is None:
        return 0.0, area.length_km
    origin = area.schedule_km or 0.0
    low, high = max(opening.km_from - origin, 0.0), min(opening.km_to - origin, area.length_km)
    return (low, high) if high - low > 1e-9 else None


def stints(scenario: Sections, fleet: Fleet) -> list[Stint]:
    openings, rate = openings_of(scenario, fleet), fleet.rate
    times = [(scenario.time_of(each.start), scenario.time_of(each.end)) for each in openings]
    open_days = reached = 0.0
    for start, end in sorted(times):
        open_days, reached = open_days + max(0, end - max(start, reached)), max(reached, end)
    usual = (fleet.vessel_days or 0) / (open_days or 1) if fleet.vessels is None else fleet.vessels
    return [
        Stint(*when, *where, rate.effort(usual if opening.vessels is None else opening.vessels))
        for opening, when in zip(openings, times, strict=True)
        if (where := km_range(scenario, fleet, opening))
    ]


def _days_of(start: float, end: float) -> list[tuple[float, float]]:
    """Cut an opening into days, counted from its start."""
    count = max(1, math.ceil(end - start - _INSTANT))
    return list(pairwise([*(start + day for day in range(count)), end]))


def opening_days(scenario: Sections, own: list[Stint]) -> Floats:
    """Return each day of a fleet's openings. Openings that overlap are one."""
    spans: list[list[float]] = []
    for start, end in sorted(stint[:2] for stint in own):
        if spans and start < spans[-1][1] - _INSTANT:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([max(start, spans[-1][1]) if spans else start, end])
    rows = []
    for start, end in spans:
        first = math.floor((start + min(end, start + 1)) / 2)  # the date that has most of it
        days = enumerate(_days_of(start, end), first)
        rows += [(*day, min(date, scenario.days - 1)) for date, day in days]
    return np.array(rows, float).reshape(-1, 3)


def _days_swim_km(scenario: Sections, name: str) -> float:
    """Return the length of one of the daily sections into which Hill's model cuts an area."""
    area = scenario.area(name)
    return area.length_km / float(whole_days(area.length_km / usual_speed(scenario, area)))


def _in_own_area(scenario: Sections, index: int, own: list[Stint]) -> Pressure:
    """Where openings overlap, the heavier holds."""
    fleet = scenario.fleets[index]
    area, rate = scenario.area(fleet.area), fleet.rate
    days_open = opening_days(scenario, own if fleet._releases_alive else [])
    if rate._is_per_opening and any((stint.end - stint.start) % 1 for stint in own):
        own = [s._replace(start=a, end=b) for s in own for a, b in _days_of(s.start, s.end)]
    weights = fleet.cell_weights or (1.0,)
    landmarks = [area.length_km * cell / len(weights) for cell in range(len(weights) + 1)]
    changes = [scenario.day_number(day) for day in rate.rates or ()]
    if fleet.second_day_rule:
        landmarks.append(area.length_km - _days_swim_km(scenario, area.name) / 2)
        changes += range(scenario.days)
    edges = [edge for stint in own for edge in stint[:2]]
    times = np.unique([*edges, *(day for day in changes if min(edges) < day < max(edges))])
    kms = np.unique([*landmarks, *(edge for stint in own for edge in stint[2:4])])
    middles = (kms[:-1] + kms[1:]) / 2
    density = [weights[int(km / area.length_km * len(weights))] for km in middles]

    hazard = np.zeros((len(times) - 1, len(middles)))
    # An open fishery counts as exposure even where its catch rate is 0.
    least = _TOKEN_HAZARD * scenario.counts_as_exposure(fleet)
    for stint in own:
        first, stop = np.searchsorted(times, stint[:2])
        low, high = np.searchsorted(kms, stint[2:4])
        for row in range(first, stop) if rate.rates else [first]:
            day = scenario.start + timedelta(int(times[row]))
            part = hazard[row : row + 1 if rate.rates else stop, low:high]
            length = min(stint.end - stint.start, 1) if rate._is_per_opening else 1
            hazards = [rate.hazard(day, stint.effort, w) / length for w in density[low:high]]
            np.maximum(part, np.maximum(hazards, least * np.sign(density[low:high])), out=part)
    if fleet.second_day_rule:
        days = times[:-1].astype(int)
        follows = np.isin(days - 1, days[hazard.any(axis=1)])
        hazard[np.ix_(follows, middles > landmarks[-1])] = 0
    hazard *= 1 + fleet.drop_off
    return Pressure(index, area.name, times, kms, hazard, tuple(landmarks), days_open)


def _calendar_days(own: Pressure, daily: Floats) -> Floats:
    """Return the dates that have any of this hazard by day, as the days of its openings."""
    dates = np.flatnonzero(daily.any(axis=1) * len(own.days)).astype(float)
    return np.column_stack([dates, dates + 1, dates])


def in_whole_days(scenario: Sections, each: Pressure) -> Pressure:
    """Return a pressure as block movement has it: the same all through each calendar day."""
    daily = each.by_day(scenario.days, each.kms)
    times = np.arange(scenario.days + 1.0)
    return each._replace(times=times, hazard=daily, days=_calendar_days(each, daily))


def fishes_alone(each: Pressure, here: list[Pressure], starts: Floats, ends: Floats) -> Floats:
    """Return whether no other fleet fishes the area between each of these starts and ends."""
    alone = np.ones(len(starts), bool)
    for other in (other for other in here if other is not each):
        open_days = np.cumsum(
            [0, *(np.diff(other.times) * (other.hazard > _TOKEN_HAZARD * 1e6).any(axis=1))]
        )
        before, after = (np.interp(time, other.times, open_days) for time in (starts, ends))
        alone &= after == before
    return alone


def _on_next_block(scenario: Sections, own: Pressure) -> Iterator[Pressure]:
    """Yield the pressure on the fish that will enter tomorrow.

    Each afternoon, they alone cross the stretch from a day's swim to half a day's swim short of
    the area. It is fished at half the elemental rate of the area's lowest part that day.
    """
    days = np.arange(scenario.days + 1.0)
    lowest = np.array([0, _days_swim_km(scenario, own.area) / 2])
    elemental = -np.expm1(-own.by_day(scenario.days, lowest) / 2)
    hazard = -2 * np.log1p(-elemental / 2)
    routes = [route.areas for route in scenario.all_routes]
    before = {areas[areas.index(own.area) - 1] for areas in routes if own.area in areas[1:]}
    for name in sorted(before):
        length, swim = scenario.area(name).length_km, _days_swim_km(scenario, name)
        kms = np.array([max(0, length - swim), length - swim / 2])
        yield Pressure(own.fleet, name, days, kms, hazard, tuple(kms), _calendar_days(own, hazard))


def pressures(scenario: Sections) -> dict[str, list[Pressure]]:
    """Return the pressures in each area. They are in order of fleet name, not of the file."""
    if getattr(_latest, "scenario", None) is not scenario:
        _latest.pressures, _latest.scenario = _pressures(scenario), scenario
    return _latest.pressures


def _pressures(scenario: Sections) -> dict[str, list[Pressure]]:
    by_area: dict[str, list[Pressure]] = {area.name: [] for area in scenario.areas}
    for index, fleet in sorted(enumerate(scenario.fleets), key=lambda pair: pair[1].name):
        if own := stints(scenario, fleet):
            pressure = _in_own_area(scenario, index, own)
            reach = _on_next_block(scenario, pressure) if fleet.next_block_rule else ()
            for each in (pressure, *reach):
                by_area[each.area].append(each)
    return by_area


def cuts_km(scenario: Sections, name: str, here: list[Pressure], *, prorated: bool) -> Floats:
    """Return the edges of the stretches of an area within which the hazard is the same."""
    area = scenario.area(name)
    cuts = [area.length_km * cell / area.cells for cell in range(1, area.cells)]
    cuts += [km for pressure in here for km in (pressure.landmarks if prorated else pressure.kms)]
    kept = [0.0]
    for km in sorted(cuts):
        if not (math.isclose(km, kept[-1]) or math.isclose(km, area.length_km)):
            kept.append(km)
    return np.array([*kept, area.length_km])


def reference_speed(scenario: Sections, fleet: Fleet) -> float:
    """Return the speed at which a fish has the stated hazard from gear that works by distance."""
    return fleet.reference_speed_km_per_day or usual_speed(scenario, scenario.area(fleet.area))
