"""Turn fleets, the test net, a survey and their sampling into the rules' records."""

import math
from typing import Any

import numpy as np

from abm.engines.curves import Curves, injury_curve, sample, trait_curve
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, single, table
from abm.rules.world import NONE, Keeps
from abm.scenario import Fleet, Scenario, Survey
from abm.scenario.fleets import Handling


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


def fleet_table(scenario: Scenario, curves: Curves) -> Array:
    strata = [stratum.fleet for stratum in scenario.strata]
    caps = {name: index for index, cap in enumerate(scenario.caps) for name in cap.fleets}
    exposing = {fleet.name: column for column, fleet in enumerate(scenario.exposing_fleets)}
    rows = []
    for catcher in scenario.catchers:
        fleet = catcher if isinstance(catcher, Fleet) else None
        plan = fleet.tagging if fleet else None
        removes = isinstance(catcher, Survey) and catcher.method == "removal"
        injuries = injury_curve(catcher.mean_injury, scenario.condition.injury_spread)
        rows.append(
            {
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
                "healthy_only": plan is not None and plan.select == "healthy",
                "acoustic_share": plan.acoustic_share if plan else 0.0,
                "acoustic_healthy_only": plan is not None and plan.acoustic_select == "healthy",
                "cap": caps.get(catcher.name, NONE),
                "tags": plan is not None,
                "exposure_column": exposing.get(catcher.name, NONE),
            }
        )
    return table(records.Fleet, rows)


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


def net_record(scenario: Scenario, curves: Curves) -> Any:
    net = scenario.test_fishery
    below, above = (
        NONE if line is None else scenario.receivers.index(line)
        for line in scenario.lines_beside_net()
    )
    opens, closes = scenario.net_days
    return single(
        records.Net,
        fleet=len(scenario.fleets) if net else NONE,
        opens=opens,
        closes=closes,
        catch_share=net.q if net else 0.0,
        trend_per_day=net.trend / (closes - opens) if net else 0.0,
        year_curve=curves.lognormal(net.year_cv if net else 0.0),
        reporting=net.reporting if net else 0.0,
        line_below=below,
        line_above=above,
    )


def period_table(scenario: Scenario) -> Array:
    study = scenario.mark_recapture
    starts = (study.new_release_periods, study.new_recovery_periods) if study else ((), ())
    days = np.arange(scenario.days)
    periods = [np.searchsorted([*map(scenario.day_number, s)], days, side="right") for s in starts]
    return np.array(periods, np.int64)


def survey_tables(scenario: Scenario, curves: Curves) -> tuple[Any, Array]:
    """Return `World.survey` and `World.declines`."""
    survey = scenario.survey or Survey(passes=1, catchability=0.5)
    q, variance = survey.catchability, survey.catchability_variance
    record = single(
        records.Survey,
        fleet=len(scenario.fleets) if scenario.survey else NONE,
        beta_size=q * (1 - q) / variance - 1 if variance > 1e-12 else 0.0,
        length_curve=curves.lognormal(survey.length_cv),
        **survey.model_dump(),
    )
    rate = math.log(survey.decline_ratio) if survey.decline_ratio else survey.decline_rate or 0.0
    floor = survey.decline_floor
    return record, floor + (1 - floor) * np.exp(-rate * np.arange(survey.passes))
