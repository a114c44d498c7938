"""Turn a scenario into the world that the rules read."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from abm.engines import gear
from abm.engines.curves import Curves, trait_curve
from abm.engines.geography import geography
from abm.engines.receivers import acoustic_record, line_tables, simulates_bursts
from abm.engines.schedule import hazard_tables, tag_allowance
from abm.engines.setbacks import Setbacks, holding_tables
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, single, table
from abm.rules.world import NONE, World
from abm.scenario import Correlations, Scenario, Trait
from abm.scenario.fish import ALIKE, TRAITS
from abm.scenario.limits import YEAR_SCORE_LIMIT
from abm.scenario.timetable import ARRIVAL_TRIES, daily_timing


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


def _areas(scenario: Scenario, holding: list[dict[str, Any]]) -> Array:
    escapements = [None if each.fleet else each.area.name for each in scenario.strata]
    rows = [
        {
            "label": label(area.name),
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
        speed_curve=curves.add(trait_curve(fish.speed)),
        catchability_curve=curves.add(trait_curve(fish.catchability)),
        condition_curve=curves.add(trait_curve(fish.condition)),
        speed_carryover=fish.speed_carryover if fish.speed.varies else 1.0,
        measured=bool(survey or fish.length) or fish.female_share is not None,
        length_curve=curves.add(trait_curve(length)),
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
    varying = np.array(scenario.fish.varying())
    varying[TRAITS.index("length")] |= bool(scenario.survey and scenario.survey.length_cv > 1e-6)
    kept = np.outer(varying, varying) | np.eye(len(varying), dtype=bool)
    return np.ascontiguousarray(np.linalg.cholesky(scenario.fish.correlations.matrix() * kept))


def build_world(scenario: Scenario) -> World:
    curves, hazards = Curves(), hazard_tables(scenario)
    setbacks, (holding_fields, holding) = Setbacks(curves), holding_tables(scenario, curves)
    places = geography(scenario, hazards.cells, setbacks)
    stocks, timing = _stocks(scenario, places.stocks)
    survey, declines = gear.survey_tables(scenario)
    lines, gaps = line_tables(scenario)
    parts: dict[str, Any] = {
        "settings": _settings(scenario, curves),
        "years": single(
            records.Years,
            timing_sd_days=scenario.years.timing_sd_days,
            run_size_curve=curves.lognormal(scenario.years.run_size_cv),
            stock_curve=curves.lognormal(scenario.years.stock_cv),
            score_limit=YEAR_SCORE_LIMIT,
        ),
        "acoustic": acoustic_record(scenario, curves),
        **gear.station_tables(scenario, curves),
        **gear.selection_tables(scenario),
        **hazards.opening_days,
        "fleets": gear.fleet_table(scenario, curves, setbacks),
        "plans": gear.plan_table(scenario, curves),
        "strata": gear.stratum_table(scenario, curves),
    }
    curve_table, steps = curves.tables()
    caps = [{"limit": cap.limit, "delay_days": cap.delay_hours / 24} for cap in scenario.caps]
    return World(
        **parts,
        effects=single(records.Effects, **scenario.condition.model_dump()),
        floy=single(records.Floy, **scenario.tags.floy.model_dump()),
        pit=single(records.Pit, **dict(scenario.tags.pit)),
        holding=holding,
        setbacks=setbacks.table(),
        survey=survey,
        calendar=_calendar(scenario),
        curves=curve_table,
        steps=steps,
        mixing=_mixing(scenario),
        stocks=stocks,
        timing=timing,
        areas=_areas(scenario, holding_fields),
        routes=places.routes,
        legs=places.legs,
        speeds=places.speeds,
        crossings=places.crossings,
        lines=lines,
        gaps=gaps,
        spells=hazards.spells,
        spell_at_midnight=hazards.spell_at_midnight,
        shares=hazards.shares,
        most_hazard=places.most_hazard,
        gear_labels=np.unique([label(fleet.gear) for fleet in scenario.fleets]).astype(np.int64),
        caps=table(records.Cap, caps),
        tag_allowance=tag_allowance(scenario),
        periods=gear.period_table(scenario),
        declines=declines,
    )
