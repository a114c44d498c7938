"""Turn fleets, crews, a survey and their sampling into the rules' records."""

import math
from typing import Any

import numpy as np

from abm.engines.curves import Curves, injury_curve, sample, trait_curve
from abm.engines.schedule import NO_QUOTA
from abm.engines.setbacks import Setbacks
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, single, table
from abm.rules.world import NONE, Keeps, Shape
from abm.scenario import Fleet, Scenario, Station, Survey, Tagging, operation
from abm.scenario.fleets import Handling
from abm.scenario.selectivity import Selectivity


def _typical_condition(scenario: Scenario, catcher: Handling) -> float:
    """Return the centre of the death curve at which first captures kill the share `mortality`."""
    sensitivity, mortality = scenario.condition.death_sensitivity, catcher.mortality
    if sensitivity < 1e-6 or not 1e-9 < mortality < 1 - 1e-9:
        return 1 - catcher.mean_injury
    from scipy.optimize import brentq
    from scipy.special import expit, logit

    before, weights = sample(trait_curve(scenario.fish.condition))
    injury, chances = sample(injury_curve(catcher.mean_injury, scenario.condition.injury_spread))
    after = np.outer(before, 1 - injury)

    def excess(centre: float) -> float:
        risk = expit(logit(mortality) + sensitivity * (centre - after))
        return weights @ risk @ chances - mortality

    return brentq(excess, after.min() - 1, after.max() + 1)


def fleet_table(scenario: Scenario, curves: Curves, setbacks: Setbacks) -> Array:
    strata = [stratum.fleet for stratum in scenario.strata]
    caps = {name: index for index, cap in enumerate(scenario.caps) for name in cap.fleets}
    exposing = {fleet.name: column for column, fleet in enumerate(scenario.exposing_fleets)}
    rows = []
    for catcher in scenario.catchers:
        fleet = catcher if isinstance(catcher, Fleet) else None
        removes = isinstance(catcher, Survey) and catcher.method == "removal"
        injuries = injury_curve(catcher.mean_injury, scenario.condition.injury_spread)
        rows.append(
            {
                "label": label(catcher.name),
                "place": scenario.places.index(catcher.name),
                "gear_label": label(catcher.gear),
                "injury_curve": curves.add(injuries),
                "mortality": catcher.mortality,
                "typical_condition": _typical_condition(scenario, catcher),
                "delayed_share": catcher.delayed_share,
                "keeps": Keeps.ALIVE
                if removes
                else Keeps[fleet.keeps.upper() if fleet else "NONE"],
                "drop_off_share": fleet.drop_off / (1 + fleet.drop_off) if fleet else 0.0,
                "first_stratum": strata.index(fleet) if fleet and fleet in strata else NONE,
                "observer_share": scenario.observed_share(fleet) if fleet else 1.0,
                "hail_reporting": fleet.hail_reporting if fleet else 1.0,
                "reporting": catcher.reporting if isinstance(catcher, Station) else 1.0,
                "fallback": setbacks.add(scenario.key_of(catcher), catcher.fallback),
                "cap": caps.get(catcher.name, NONE),
                "tags": bool(getattr(catcher, "tagging", None)),
                "exposure_column": exposing.get(catcher.name, NONE),
            }
        )
    return table(records.Fleet, rows)


def plan_table(scenario: Scenario, curves: Curves) -> Array:
    rows, markers = [], scenario.markers
    for_net = scenario.recapture_station is scenario.test_fishery  # which every tag is meant for
    for crew in scenario.catchers:
        plan: Tagging = getattr(crew, "tagging", None) or Tagging()
        site, limits = (
            plan.release,
            {"daily_quota": plan.daily_quota, "weekly_quota": plan.weekly_quota},
        )
        rows.append(
            dict(plan)
            | {name: NO_QUOTA if limit is None else limit for name, limit in limits.items()}
            | {
                "kind": records.TagKind[plan.tag.upper()],
                "double": plan.tag == "floy" and plan.floy_tags == 2,
                "healthy_only": plan.select == "healthy",
                "acoustic_healthy_only": plan.acoustic_select == "healthy",
                "in_study": crew in markers or (for_net and crew in scenario.fleets),
                "release_area": scenario.area_numbers[site.area] if site else NONE,
                "release_km": site.km if site else 0.0,
                "release_days": site.days if site else 0.0,
                "release_curve": curves.lognormal(site.days_cv if site else 0.0),
            }
        )
    return table(records.Plan, rows)


def selection_tables(scenario: Scenario) -> dict[str, Array]:
    rows, knots = [], list[tuple[float, float]]()
    for crew in scenario.catchers:
        shape, centre, width, first = Shape.LEVEL, 0.0, 1.0, len(knots)
        match crew.selectivity:
            case Selectivity(l50_mm=float(centre), l95_mm=float(most)):
                shape, width = Shape.LOGISTIC, (most - centre) / math.log(19)
            case Selectivity(peak_mm=float(centre), sd_mm=float(width)):
                shape = Shape.DOME
            case Selectivity(lengths_mm=tuple(lengths), values=tuple(values)):
                shape = Shape.TABLE
                knots += zip(lengths, values, strict=True)
        ends = {"first_knot": first, "stop_knot": len(knots)}
        rows.append({"shape": shape, "centre_mm": centre, "width_mm": width, **ends})
    return {
        "selections": table(records.Selection, rows),
        "knots": np.array(knots, float).reshape(-1, 2),
    }


def station_tables(scenario: Scenario, curves: Curves) -> dict[str, Array]:
    """With block movement, a station's hours are prorated over each day that it works."""
    rows, work, at_midnight, efficiency = [], list[Array](), [], []
    for index, station in enumerate(scenario.all_stations, len(scenario.fleets)):
        trend, midway = operation.trend_of(scenario, station)
        rows.append(
            {
                "fleet": index,
                "label": 0 if station is scenario.test_fishery else label(station.name) or 1,
                "trend_per_day": trend,
                "midway": midway,
                "year_curve": curves.lognormal(station.year_cv),
                "day_curve": curves.lognormal(station.daily_cv),
                "capacity": station.daily_capacity or math.inf,
                "after_capture": station.after_capture,
                "counts_only": station.counts_only,
            }
        )
        if scenario.movement == "block":
            spans = np.flatnonzero(operation.share_worked(scenario, station))[:, None] + [0, 1]
            efficiency.append(operation.catch_share_by_day(scenario, station))
        else:
            spans = operation.working_times(scenario, station)
            efficiency.append(operation.efficiency_by_day(scenario, station))
        over = np.searchsorted(spans[:, 1], np.arange(scenario.days + 1), side="right")
        at_midnight.append(len(work) + over)
        work += [*spans, np.full(2, np.inf)]
    return {
        "stations": table(records.Station, rows),
        "efficiency": np.array(efficiency, float).reshape(-1, scenario.days),
        "work": table(records.Span, [{"start": start, "end": end} for start, end in work]),
        "work_at_midnight": np.array(at_midnight, np.uint32).reshape(-1, scenario.days + 1),
    }


def stratum_table(scenario: Scenario, curves: Curves) -> Array:
    rows = []
    for name, _, _, sampling, period in scenario.strata:
        ends = [*map(scenario.day_number, sampling.new_periods), math.inf]
        rows.append(
            {
                "label": label(name),
                "ends": ends[period],
                "share": sampling.shares[period],
                "tagged_share": sampling.shares[period] * sampling.tagged_odds,
                "electronic": sampling.detection == "electronic",
                "voluntary_return": sampling.voluntary_return,
                "error_curve": curves.lognormal(sampling.pse),
            }
        )
    return table(records.Stratum, rows)


def period_table(scenario: Scenario) -> Array:
    starts = [firsts[1:] for firsts in scenario.recapture_periods]
    days = np.arange(scenario.days)
    periods = [np.searchsorted([*map(scenario.day_number, s)], days, side="right") for s in starts]
    return np.array(periods, np.int64)


def survey_tables(scenario: Scenario) -> tuple[Any, Array]:
    """Return `World.survey` and `World.declines`."""
    survey = scenario.survey or Survey(passes=1, catchability=0.5)
    q, variance = survey.catchability, survey.catchability_variance
    record = single(
        records.Survey,
        fleet=0 if scenario.survey else NONE,
        beta_size=q * (1 - q) / variance - 1 if variance > 1e-12 else 0.0,
        **survey.model_dump(),
    )
    rate = math.log(survey.decline_ratio) if survey.decline_ratio else survey.decline_rate or 0.0
    floor = survey.decline_floor
    return record, floor + (1 - floor) * np.exp(-rate * np.arange(survey.passes))
