"""Turn a scenario into the world that the rules read."""

from typing import Any

import numpy as np

from abm.engines.curves import Curves, injury_curve, sample, trait_curve
from abm.engines.geography import geography
from abm.engines.schedule import hazard_tables, tag_allowance
from abm.rules import world as records
from abm.rules.chance import label
from abm.rules.records import Array, single, table
from abm.rules.world import NONE, World
from abm.scenario import Fleet, Scenario, TestFishery, Trait


def _typical_condition(scenario: Scenario, catcher: Fleet | TestFishery) -> float:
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


def _fleet_row(scenario: Scenario, catcher: Fleet | TestFishery, curves: Curves) -> dict[str, Any]:
    fleet = catcher if isinstance(catcher, Fleet) else None
    plan = fleet.tagging if fleet else None
    injuries = injury_curve(catcher.mean_injury, scenario.condition.injury_spread)
    return {
        "gear_label": label(catcher.gear),
        "injury_curve": curves.add(injuries),
        "mortality": catcher.mortality,
        "typical_condition": _typical_condition(scenario, catcher),
        "delayed_share": catcher.delayed_share,
        "observer_share": fleet.observed_share if fleet else 1.0,
        "hail_reporting": fleet.hail_reporting if fleet else 1.0,
        "healthy_only": plan is not None and plan.select == "healthy",
        "acoustic_share": plan.acoustic_share if plan else 0.0,
    }


def _net(scenario: Scenario, curves: Curves) -> Any:
    net = scenario.test_fishery
    below, above = (
        NONE if line is None else scenario.receivers.index(line)
        for line in scenario.lines_beside_net()
    )
    years = Trait(distribution="lognormal", cv=net.year_cv if net else 0.0)
    return single(
        records.Net,
        fleet=len(scenario.fleets) if net else NONE,
        opens=scenario.day_number(net.first or scenario.start) if net else 0,
        closes=scenario.day_number(net.last or scenario.last_day) + 1 if net else 0,
        catch_share=net.q if net else 0.0,
        year_curve=curves.add(trait_curve(years)),
        reporting=net.reporting if net else 0.0,
        line_below=below,
        line_above=above,
    )


def _stocks(scenario: Scenario, first_routes: list[int]) -> tuple[Array, Array]:
    rows, timing = [], list[float]()
    for stock, first_route in zip(scenario.stocks, first_routes, strict=True):
        daily, first = stock.timing, len(timing)
        if daily and daily.values:
            running = np.cumsum([0.0, *daily.values])
            timing += list(running / running[-1])
        rows.append(
            {
                "label": label(stock.name),
                "run_size": stock.run_size,
                "peak": scenario.day_number(stock.peak) + 0.5 if stock.peak else 0.0,
                "sd_days": stock.sd_days or 0.0,
                "timing_first": first if daily else NONE,
                "timing_stop": len(timing),
                "timing_day": scenario.day_number(daily.first) if daily and daily.first else 0,
                "first_route": first_route,
            }
        )
    return table(records.Stock, rows), np.array(timing, np.float64)


def build_world(scenario: Scenario) -> World:
    curves, fish, tags = Curves(), scenario.fish, scenario.tags
    hazards = hazard_tables(scenario)
    places = geography(scenario, hazards.fished)
    stocks, timing = _stocks(scenario, places.first_routes)
    settings = single(
        records.Settings,
        days=scenario.days,
        seasons=scenario.seasons,
        whole_days=scenario.movement == "block",
        in_time_order=scenario.tag_quota > 0,
        carryover=fish.catchability_carryover if fish.catchability.varies else 1.0,
        speed_curve=curves.add(trait_curve(fish.speed)),
        catchability_curve=curves.add(trait_curve(fish.catchability)),
        condition_curve=curves.add(trait_curve(fish.condition)),
    )
    fleets = table(records.Fleet, [_fleet_row(scenario, c, curves) for c in scenario.catchers])
    net = _net(scenario, curves)
    lines = [{"label": label(r.name), "detection": r.detection} for r in scenario.receivers]
    curve_table, steps = curves.tables()
    return World(
        settings=settings,
        effects=single(records.Effects, **scenario.condition.model_dump()),
        tagging=single(records.Tagging, **tags.floy.model_dump(), **tags.acoustic.model_dump()),
        net=net,
        curves=curve_table,
        steps=steps,
        mixing=np.ascontiguousarray(np.linalg.cholesky(fish.correlations.matrix())),
        stocks=stocks,
        timing=timing,
        routes=places.routes,
        legs=places.legs,
        crossings=places.crossings,
        lines=table(records.Line, lines),
        spells=hazards.spells,
        spell_at_midnight=hazards.spell_at_midnight,
        shares=hazards.shares,
        fleets=fleets,
        gear_labels=np.unique([label(fleet.gear) for fleet in scenario.fleets]).astype(np.int64),
        tag_allowance=tag_allowance(scenario),
    )
