"""Checks that span the sections of a scenario. Each yields lines of `key: problem and fix`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise

import numpy as np

from abm.errors import suggest
from abm.scenario import limits, placing
from abm.scenario.effort import km_range, openings_of, pressures
from abm.scenario.fleets import Fleet
from abm.scenario.openings import Opening
from abm.scenario.routes import spell_out
from abm.scenario.sections import Sections
from abm.scenario.stocks import Stock
from abm.scenario.timetable import share_started

_LEAST_IN_SEASON = 0.001


def problems(scenario: Sections) -> list[str]:
    """Return all that is wrong in the first stage that finds anything: later ones rely on it."""
    for stage in STAGES:
        if found := [line for check in stage for line in check(scenario)]:
            return list(dict.fromkeys(found))
    return []


def _missing_sections(scenario: Sections) -> Iterator[str]:
    if scenario.sites or scenario.survey:
        if not (scenario.sites and scenario.survey):
            yield "sites: closed sites and a `survey` need each other. Give both."
        for key in ("fleets", "test_fishery", "stations", "barriers", "receivers", "overwintering"):
            if getattr(scenario, key):
                yield f"{key}: closed sites have only their `survey`. Remove this."
        if scenario.movement == "block" or scenario.years.timing_sd_days:
            yield "movement: fish in closed sites neither move in blocks nor shift their timing."
        if scenario.migration.holding or scenario.fish.length:
            key = "fish.length" if scenario.fish.length else "migration.holding"
            yield f"{key}: in closed sites, the `survey` sets lengths and timing. Remove this."
    else:
        for key in ("areas", "stocks"):
            if not getattr(scenario, key):
                yield f"{key}: there are none. Add at least one, headed [[{key}]]."
    if scenario.mark_recapture and not (scenario.all_stations and scenario.tag_quota):
        yield (
            "mark_recapture: it needs a fleet or a station with `tagging`, and a station or a "
            "`test_fishery` to recapture. Add them."
        )
    by_season = {"years.run_size_factors": scenario.years.run_size_factors}
    if survey := scenario.survey:
        by_season["survey.catchability_by_season"] = survey.catchability_by_season
        if (survey.treatment_from or 0) > scenario.seasons:
            yield f"survey.treatment_from: there are only {scenario.seasons} seasons. Lower it."
    for key, values in by_season.items():
        if values is not None and len(values) != scenario.seasons:
            yield f"{key}: give one value for each of the {scenario.seasons} seasons."


def _repeated_names(scenario: Sections) -> Iterator[str]:
    lists = {
        "sites" if scenario.sites else "areas": [a.name for a in scenario.areas]
        + [*scenario.paths],
        "stations" if scenario.stations else "fleets": [each.name for each in scenario.catchers],
        "series" if scenario.series else "temperatures": [
            each.name for each in (*scenario.temperatures, *scenario.series)
        ],
        "caps.fleets": [name for cap in scenario.caps for name in cap.fleets],
        "stocks.tag_code": [stock.tag_code for stock in scenario.stocks if stock.tag_code],
    }
    for key in ("receivers", "barriers", "caps", *(() if scenario.sites else ("stocks",))):
        lists[key] = [each.name for each in getattr(scenario, key)]
    for key, names in lists.items():
        for name, count in Counter(names).items():
            if count > 1:
                yield f"{key}: '{name}' is used {count} times. Use each name once."


def _unknown(
    kind: str, known: Iterable[str], uses: Iterable[tuple[str, str | None]]
) -> Iterator[str]:
    names = dict.fromkeys(known)
    for key, name in uses:
        if name is not None and name not in names:
            yield f"{key}: there is no {kind} '{name}'. {suggest(name, names)}"


def _unknown_names(scenario: Sections) -> Iterator[str]:
    fleets, stocks = scenario.fleets, scenario.stocks
    uses = [
        *((f"fleets.{fleet.name}.area", fleet.area) for fleet in fleets),
        *((f"{key}.area", point.area) for key, point in placing.points(scenario)),
        *(
            (f"areas.{area.name}.overshoot.areas", name)
            for area in scenario.areas
            for name in (area.overshoot.areas if area.overshoot else ())
        ),
        *((f"stocks.{stock.name}.timing_at", stock.timing_at) for stock in stocks),
    ]
    yield from _unknown("area", scenario.area_numbers, uses)
    uses = [(f"areas.{area.name}.temperature", area.temperature) for area in scenario.areas]
    holding = {f"areas.{area.name}": area.holding for area in scenario.areas}
    holding["migration"] = scenario.migration.holding
    uses += [(f"{key}.holding.temperature", h.temperature) for key, h in holding.items() if h]
    temperatures = [each.name for each in scenario.temperatures]
    yield from _unknown("table of temperatures", temperatures, uses)
    stations = scenario.all_stations
    uses = [
        (f"{scenario.key_of(s)}.follows.series", s.follows.series) for s in stations if s.follows
    ]
    yield from _unknown("series", temperatures + [each.name for each in scenario.series], uses)
    study = scenario.mark_recapture
    uses = [("mark_recapture.recapture_at", study.recapture_at if study else None)]
    yield from _unknown("station", (each.name for each in stations), uses)
    uses = [(f"caps.{cap.name}.fleets", name) for cap in scenario.caps for name in cap.fleets]
    yield from _unknown("fleet", (fleet.name for fleet in fleets), uses)
    uses = [(f"stocks.{stock.name}.double_index_of", stock.double_index_of) for stock in stocks]
    yield from _unknown("stock", (stock.name for stock in stocks), uses)
    sectors = (scenario.exposure.sectors or ()) if scenario.exposure and fleets else ()
    uses = [("exposure.sectors", sector) for sector in sectors]
    yield from _unknown("sector", (fleet.sector_name for fleet in fleets), uses)

    taken = [name for fleet in fleets for name in fleet.openings_of]
    if taken and scenario.schedule is None:
        yield "schedule: fleets name `openings_of`, but there is no schedule. Add one."
    if schedule := scenario.schedule:
        for name in sorted({n.fleet for n in schedule.openings or ()} - {*taken, *schedule.ignore}):
            yield (
                f"schedule: no fleet takes the openings of '{name}'. Add it to a fleet's "
                f"`openings_of`, or to `schedule.ignore`. {suggest(name, taken) if taken else ''}"
            )
    routes = {f"stocks.{stock.name}.route": stock.route for stock in stocks}
    for key, steps in (routes | {f"paths.{name}": s for name, s in scenario.paths.items()}).items():
        try:
            spell_out(steps or (), scenario.paths, scenario.area_numbers)
        except ValueError as error:
            yield f"{key}: {error}"


def _dates(scenario: Sections) -> Iterator[str]:
    season = f"outside the season ({scenario.start} to {scenario.last_day})"
    fix = "Move it, or change `start` or `days`."
    openings: dict[str, Iterable[Opening]] = {
        f"fleets.{fleet.name}.openings": fleet.openings or () for fleet in scenario.fleets
    }
    openings |= {f"{scenario.key_of(s)}.openings": s.openings or () for s in scenario.all_stations}
    if schedule := scenario.schedule:
        openings["schedule"] = [
            n for n in schedule.openings or () if n.fleet not in schedule.ignore
        ]
    for key, listed in openings.items():
        for opening in listed:
            start, end = scenario.time_of(opening.start), scenario.time_of(opening.end)
            if start < 0 or end > scenario.days:
                verb = "ends" if 0 <= start < scenario.days else "is"
                yield f"{key}: the opening of {opening.start:%Y-%m-%d} {verb} {season}. {fix}"
    winter, days = scenario.overwintering, list[tuple[str, date | None]]()
    for station in scenario.all_stations:
        key = scenario.key_of(station)
        days += [(f"{key}.first", station.first), (f"{key}.last", station.last)]
        days += [
            (f"{key}.outages", o.start.date())
            for o in station.outages
            if scenario.time_of(o.end) <= 0 or scenario.time_of(o.start) >= scenario.days
        ]
    days += [("overwintering.start", winter.start)] if winter else []
    for key, places in (("fleets", scenario.fleets), ("areas", scenario.areas)):
        for place in places:
            periods = place.sampling.new_periods if place.sampling else ()
            days += [(f"{key}.{place.name}.sampling.new_periods", day) for day in periods]
    if study := scenario.mark_recapture:
        periods = study.new_release_periods + study.new_recovery_periods
        days += [("mark_recapture", day) for day in periods]
    for key, day in days:
        if day and not scenario.start <= day <= scenario.last_day:
            yield f"{key}: {day} is {season}. {fix}"


def _routes(scenario: Sections) -> Iterator[str]:
    for stock in scenario.stocks:
        key = f"stocks.{stock.name}"
        for route in scenario.routes_of(stock):
            areas = [scenario.area(name) for name in route.areas]
            if len(set(route.areas)) < len(areas):
                yield f"{key}.route: it passes through an area twice. Name each once."
            if stock.speed_km_per_day is None and not all(area.sets_speed for area in areas):
                yield f"{key}.speed_km_per_day: this key is missing. Add it."
            if stock.timing_at is None:
                continue
            if stock.timing_at not in route.areas:
                yield f"{key}.timing_at: choose an area that is on all of its routes."
                continue
            if stock.timing_at_km > (length := scenario.area(stock.timing_at).length_km):
                yield f"{key}.timing_at_km: this is past the end of the area. Use 0 to {length:g}."
            before = areas[: route.areas.index(stock.timing_at) + bool(stock.timing_at_km)]
            if any(area.temperature for area in before):
                yield f"{key}.timing_at: choose a point below all areas that have a temperature."


def _lengths(scenario: Sections) -> Iterator[str]:
    if scenario.fish.length or scenario.survey:
        return
    keys = [
        f"{scenario.key_of(crew)}.selectivity" for crew in scenario.catchers if crew.selectivity
    ]
    for key in keys + [f"stocks.{s.name}.length_mm" for s in scenario.stocks if s.length_mm]:
        yield f"{key}: the fish have no lengths. Add fish.length = {{ mean_mm = 700, cv = 0.1 }}."


def _effort(fleet: Fleet, openings: list[Opening]) -> Iterator[str]:
    key, rate = f"fleets.{fleet.name}", fleet.rate
    for_fleet = fleet.vessels is not None or fleet.vessel_days is not None
    by_opening = [opening.vessels is not None for opening in openings]
    typed = any(opening.vessels is not None for opening in fleet.openings or ())
    if not rate.needs_effort:
        if for_fleet or typed:
            yield (
                f"{key}.catch_rate: this form takes no account of effort. Write it as "
                "{ q = ... } or as a line, or remove `vessels` and `vessel_days`."
            )
    elif fleet.vessel_days is not None and any(by_opening):
        yield f"{key}: `vessel_days` and an opening's `vessels` are both given. Keep one."
    elif not for_fleet and not all(by_opening):
        yield f"{key}: its `catch_rate` needs effort. Add `vessels` or `vessel_days`."
    mixed = any(isinstance(v, dict) for v in (fleet.vessels, *(o.vessels for o in openings)))
    if mixed and rate.gillnets_per_seine is None:
        yield f"{key}.catch_rate: to count seines and gillnets together, add `gillnets_per_seine`."


def _fleets(scenario: Sections) -> Iterator[str]:
    for fleet in scenario.fleets:
        key, area = f"fleets.{fleet.name}", scenario.area(fleet.area)
        yield from _effort(fleet, openings_of(scenario, fleet))
        if fleet.cell_weights is not None and len(fleet.cell_weights) != area.cells:
            yield f"{key}.cell_weights: give one for each of the {area.cells} cells."
        notices = (scenario.schedule.openings or ()) if scenario.schedule else ()
        ranged = any(n.fleet in fleet.openings_of and n.km_from is not None for n in notices)
        if ranged and area.schedule_km is None:
            yield f"areas.{area.name}.schedule_km: add it, to place the area in the schedule."
        typed = sorted(fleet.openings or (), key=lambda opening: opening.start)
        for opening in typed:
            if km_range(scenario, fleet, opening) is None:
                yield f"{key}.openings: km {opening.km_from} to {opening.km_to} misses its area."
        whole = [opening for opening in typed if opening.km_from is None]
        for earlier, later in pairwise(whole):
            if later.start < earlier.end:
                yield f"{key}.openings: two overlap on {later.start:%Y-%m-%d}. Merge them."


def _pairs(scenario: Sections) -> Iterator[str]:
    by_name = {stock.name: stock for stock in scenario.stocks}
    for stock in scenario.stocks:
        if stock.double_index_of:
            partner = by_name[stock.double_index_of]
            if stock.clipped or not (partner.clipped and partner.tag_code):
                yield (
                    f"stocks.{stock.name}.double_index_of: put this on an unclipped group, and "
                    "name a clipped one that has a `tag_code`."
                )
    for name, count in Counter(stratum.name for stratum in scenario.strata).items():
        if count > 1:
            yield f"fleets.{name}: an area of escapement has the same name. Rename one."


def share_in_season(scenario: Sections, stock: Stock) -> float:
    """Return the share of the timing that puts an average fish's start in the season."""
    ends, whole = np.array([0.0, scenario.days]), scenario.movement == "block"
    routes = scenario.routes_of(stock)[: None if stock.timing_at else 1]
    return min(np.ptp(share_started(scenario, stock, r, ends, whole=whole)) for r in routes)


def _missed_runs(scenario: Sections) -> Iterator[str]:
    for stock in scenario.stocks:
        if share_in_season(scenario, stock) < _LEAST_IN_SEASON:
            yield (
                f"stocks.{stock.name}.{'timing' if stock.timing else 'peak'}: the run misses the "
                f"season ({scenario.start} to {scenario.last_day}). Move one or the other."
            )


def _hazards(scenario: Sections) -> Iterator[str]:
    for here in pressures(scenario).values():
        for pressure in here:
            if not pressure.hazard.max() <= limits.GREATEST_HAZARD:
                name = scenario.fleets[pressure.fleet].name
                most = f"{limits.GREATEST_HAZARD:g}"
                yield f"fleets.{name}.catch_rate: its hazard is over {most} a day. Lower it."


STAGES = (
    (_missing_sections, _repeated_names, _unknown_names, _dates, limits.too_large),
    (_routes, _fleets, _pairs, _lengths, *placing.CHECKS),
    (_missed_runs, _hazards, limits.too_tangled),
)
