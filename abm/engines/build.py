"""Turn a scenario into the world that the rules read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from abm.engines import gear
from abm.engines.behaviour import Behaviour, behaviour_record
from abm.engines.curves import Curves
from abm.engines.geography import geography
from abm.engines.receivers import acoustic_record, line_tables, simulates_bursts
from abm.engines.schedule import Cells, hazard_tables, tag_allowance
from abm.engines.setbacks import Setbacks, holding_tables
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.linking import LINKS
from abm.rules.records import Array, single, table
from abm.rules.world import NONE, World
from abm.scenario import Area, Correlations, Scenario, Trait
from abm.scenario.fish import ALIKE, TRAITS
from abm.scenario.limits import YEAR_SCORE_LIMIT
from abm.scenario.timetable import ARRIVAL_TRIES, daily_timing
from abm.scenario.variants import Variants


def _logit(chance: float) -> float:
    return math.log(chance / (1 - chance))


def _stocks(scenario: Scenario, routing: list[dict[str, int]]) -> tuple[Array, Array]:
    rows, timing, survey = [], list[float](), scenario.survey
    usual_length = scenario.fish.length.mean_mm if scenario.fish.length else math.nan
    sites = {name: site for site in scenario.sites for name in site.names}
    for stock, routes in zip(scenario.stocks, routing, strict=True):
        daily, first, site = daily_timing(scenario, stock), len(timing), sites.get(stock.name)
        timing += list(daily[1]) if daily else []
        rows.append(
            {
                "label": label(stock.name),
                "run_size": stock.run_size,
                "peak": scenario.day_number(stock.peak) + 0.5 if stock.peak else 0.0,
                "sd_days": stock.sd_days or 0.0,
                "timing_first": first if daily else NONE,
                "timing_stop": len(timing),
                "timing_day": daily[0] if daily else 0,
                **routes,
                "plain": routes["stop_route"] - routes["first_route"] == 1
                and not (daily or stock.timing_at or scenario.movement == "block")
                and scenario.fish.correlations == Correlations(),
                "terminal_harvest": stock.terminal_harvest,
                "coded": 1 - stock.tag_loss if stock.tag_code else 0.0,
                "clipped": stock.clipped,
                "clip_mortality": stock.clip_mortality,
                "site_logit": _logit(site.catchability or survey.catchability)
                if site and survey
                else 0,
                "length_mm": (site.length_mm or survey.length_mm)
                if site and survey
                else stock.length_mm or usual_length,
            }
        )
    return table(records.Stock, rows), np.array(timing, np.float64)


def _temperature_row(scenario: Scenario, area: Area) -> int:
    """Return the table that sets an area's speed or its holding, or else the first."""
    names, holding = [each.name for each in scenario.temperatures], scenario._holding_in(area)
    own = area.temperature or (holding.temperature if holding else None)
    return names.index(own) if own else 0 if names else NONE


def _areas(scenario: Scenario, holding: list[dict[str, Any]]) -> Array:
    escapements = [None if each.fleet else each.area.name for each in scenario.strata]
    rows = [
        {
            "label": label(area.name),
            "temperature_row": _temperature_row(scenario, area),
            **fields,
            "natural_mortality": area.natural_mortality,
            "overwinter_mortality": scenario.overwinter_mortality(area),
            "first_stratum": escapements.index(area.name) if area.name in escapements else NONE,
        }
        for area, fields in zip(scenario.areas, holding, strict=True)
    ]
    return table(records.Area, rows)


def _calendar(scenario: Scenario) -> Array:
    factors = scenario.years.run_size_factors or [1.0] * scenario.seasons
    logits = [0.0] * scenario.seasons
    if (survey := scenario.survey) and survey.catchability_by_season:
        logits = [_logit(q) - _logit(survey.catchability) for q in survey.catchability_by_season]
    pairs = zip(factors, logits, strict=True)
    return table(records.Year, [{"run_size_factor": f, "catchability_logit": x} for f, x in pairs])


def _settings(scenario: Scenario, curves: Curves) -> Any:
    fish, survey, recapturer = scenario.fish, scenario.survey, scenario.recapture_station
    length = (
        Trait(distribution="lognormal", cv=survey.length_cv) if survey else fish.length or ALIKE
    )
    beside = [
        NONE if line is None else scenario.receivers.index(line)
        for line in scenario.lines_beside_net()
    ]
    males = 1 - (fish.female_share or 0)
    return single(
        records.Settings,
        days=scenario.days,
        seasons=scenario.seasons,
        ends=scenario.swimming_days,
        winters=scenario.overwintering is not None,
        whole_days=scenario.movement == "block",
        correlated=fish.correlations != Correlations(),
        counts_exposure=scenario.exposure is not None,
        keeps_tracks=simulates_bursts(scenario),
        smoothing=scenario.migration.smoothing,
        carryover=fish.catchability_carryover if fish.catchability.varies else 1.0,
        arrival_tries=ARRIVAL_TRIES,
        speed_curve=curves.trait(fish.speed),
        catchability_curve=curves.trait(fish.catchability),
        condition_curve=curves.trait(fish.condition),
        speed_carryover=fish.speed_carryover if fish.speed.varies else 1.0,
        measured=bool(survey or fish.length) or fish.female_share is not None,
        length_curve=curves.trait(length),
        sexed=fish.female_share is not None,
        female_above=NormalDist().inv_cdf(males) if 0 < males < 1 else (males - 0.5) * math.inf,
        first_weekday=scenario.start.isoweekday() % 7,
        test_net=len(scenario.stations) if scenario.test_fishery else NONE,
        recapturer=scenario.catchers.index(recapturer) if recapturer else NONE,
        line_below=beside[0],
        line_above=beside[1],
    )


def _mixing(scenario: Scenario) -> Array:
    """A trait that does not vary has no score, so its correlations are left out."""
    varying = np.array(scenario.fish._varying())
    varying[TRAITS.index("length")] |= bool(scenario.survey and scenario.survey.length_cv > 1e-6)
    kept = np.outer(varying, varying) | np.eye(len(varying), dtype=bool)
    return np.ascontiguousarray(np.linalg.cholesky(scenario.fish.correlations.matrix() * kept))


@dataclass
class _Yard:
    """A world as it is built: its fields so far, and what its parts share."""

    fields: dict[str, Any]
    curves: Curves
    setbacks: Setbacks
    behaviour: type[Behaviour] | None
    cells: Mapping[str, Cells] = field(default_factory=dict)
    routing: list[dict[str, int]] = field(default_factory=list)

    def world(self) -> World:
        curves, steps = self.curves.tables()
        return World(
            **self.fields, links=LINKS, curves=curves, steps=steps, setbacks=self.setbacks.table()
        )


Part = Callable[[Scenario, _Yard], dict[str, Any]]


def _hazards(scenario: Scenario, yard: _Yard) -> dict[str, Any]:
    tables = hazard_tables(scenario)._asdict()
    yard.cells, days = tables.pop("cells"), tables.pop("opening_days")
    return tables | days


def _places(scenario: Scenario, yard: _Yard) -> dict[str, Any]:
    tables = geography(scenario, yard.cells, yard.setbacks)._asdict()
    yard.routing = tables.pop("stocks")
    return tables


def _runs(scenario: Scenario, yard: _Yard) -> dict[str, Any]:
    return dict(zip(("stocks", "timing"), _stocks(scenario, yard.routing), strict=True))


def _waters(scenario: Scenario, yard: _Yard) -> dict[str, Any]:
    fields, holding = holding_tables(scenario, yard.curves)
    temperatures = [scenario.daily(each.name) for each in scenario.temperatures]
    dates = np.datetime64(scenario.start) + np.arange(scenario.days)
    return {
        "areas": _areas(scenario, fields),
        "holding": holding,
        "temperatures": np.array(temperatures, float).reshape(-1, scenario.days),
        "days_of_year": (dates - dates.astype("datetime64[Y]")).astype(np.int64) + 1,
    }


def _years(scenario: Scenario, yard: _Yard) -> dict[str, Any]:
    years = single(
        records.Years,
        timing_sd_days=scenario.years.timing_sd_days,
        run_size_curve=yard.curves.lognormal(scenario.years.run_size_cv),
        stock_curve=yard.curves.lognormal(scenario.years.stock_cv),
        score_limit=YEAR_SCORE_LIMIT,
    )
    return {"years": years, "calendar": _calendar(scenario), "periods": gear.period_table(scenario)}


def _effects(scenario: Scenario, yard: _Yard) -> dict[str, Any]:
    caps = [{"limit": cap.limit, "delay_days": cap.delay_hours / 24} for cap in scenario.caps]
    return {
        "effects": single(records.Effects, **dict(scenario.condition)),
        "floy": single(records.Floy, **dict(scenario.tags.floy)),
        "pit": single(records.Pit, **dict(scenario.tags.pit)),
        "caps": table(records.Cap, caps),
        "gear_labels": np.unique([label(fleet.gear) for fleet in scenario.fleets]).astype(np.int64),
    }


_PARTS: list[Part] = [
    _hazards,
    _places,
    _runs,
    _waters,
    _years,
    _effects,
    lambda s, yard: {"settings": _settings(s, yard.curves), "mixing": _mixing(s)},
    lambda s, yard: {"acoustic": acoustic_record(s, yard.curves)},
    lambda s, yard: {"fleets": gear.fleet_table(s, yard.curves, yard.setbacks)},
    lambda s, yard: {"plans": gear.plan_table(s, yard.curves)},
    lambda s, yard: {"strata": gear.stratum_table(s, yard.curves)},
    lambda s, yard: gear.station_tables(s, yard.curves),
    lambda s, yard: {"behaviour": behaviour_record(s, yard.behaviour)},
    lambda s, _: gear.selection_tables(s),
    lambda s, _: {"tag_allowance": tag_allowance(s)},
    lambda s, _: dict(zip(("survey", "declines"), gear.survey_tables(s), strict=True)),
    lambda s, _: dict(zip(("lines", "gaps"), line_tables(s), strict=True)),
]
_BUILT_ON: dict[Part, Part] = {_places: _hazards, _runs: _places}


def _empty_yard(behaviour: type[Behaviour] | None) -> _Yard:
    return _Yard({}, curves := Curves(), Setbacks(curves), behaviour)


def _built(scenario: Scenario, yard: _Yard, parts: list[Part]) -> _Yard:
    for part in parts:
        yard.fields |= part(scenario, yard)
    return yard


def build_world(scenario: Scenario, behaviour: type[Behaviour] | None = None) -> World:
    return _built(scenario, _empty_yard(behaviour), _PARTS).world()


class Rebuilder:
    """Builds the worlds of a scenario's variants, making afresh only the parts that differ."""

    def __init__(self, variants: Variants, behaviour: type[Behaviour] | None = None) -> None:
        self._yard, self._stale = _empty_yard(behaviour), list[Part]()
        for part in _PARTS:
            fields, differs = variants.watch(lambda each: part(each, self._yard))  # noqa: B023
            self._yard.fields |= fields
            if differs or _BUILT_ON.get(part) in self._stale:
                self._stale.append(part)

    def world(self, variant: Scenario) -> World:
        curves = self._yard.curves.for_variant()
        setbacks, fields = self._yard.setbacks.copy(curves), dict(self._yard.fields)
        yard = replace(self._yard, fields=fields, curves=curves, setbacks=setbacks)
        return _built(variant, yard, self._stale).world()
