import math
from datetime import datetime

import numpy as np
import pytest
from scipy import integrate, stats

import abm
from tests.support import assert_mean, day, fleet, life_histories, river

HAZARD = -2 * math.log(0.9)


def shares(scenario, path, replicates=40):
    return abm.simulate(scenario, replicates=replicates)[path] / scenario.run_size


@pytest.mark.parametrize("cv", [0, 0.8, 2])
def test_two_reaches_matches_its_closed_form(cv):
    total = 2 * HAZARD
    expected = (1 + total * cv**2) ** (-1 / cv**2) if cv else math.exp(-total)
    scenario = abm.load("two-reaches", {"fish.catchability.cv": cv})
    assert_mean(shares(scenario, "totals/escapement", 200), expected)


def test_gauntlet_matches_the_plain_simulators():
    results = abm.simulate(abm.load("gauntlet"), replicates=400)
    assert_mean(results["totals/catch"], 3582, extra_se=0.5)
    assert_mean(results["totals/fishing_deaths"], 1791, extra_se=0.5)


def test_gears_in_one_place_compete():
    scenario = river(fleets=[fleet("a"), fleet("b", catch_rate=0.3, gear="seine")])
    hazards = np.array([HAZARD, -2 * math.log(0.7)])
    expected = hazards / hazards.sum() * -math.expm1(-2 * hazards.sum())
    assert_mean(shares(scenario, "truth/catch")[:, 0], expected)


def test_the_order_of_fleets_changes_nothing():
    fleets = [fleet("a", mortality=0.2), fleet("b", catch_rate=0.3, gear="seine")]
    one, other = (abm.simulate(river(fleets=order)) for order in (fleets, fleets[::-1]))
    np.testing.assert_array_equal(one["truth/catch"], other["truth/catch"][..., ::-1])


def test_with_no_carryover_each_gear_has_its_own_gamma_closed_form():
    scenario = river(
        fish={"catchability": {"cv": 1}, "catchability_carryover": 0},
        fleets=[fleet("a"), fleet("b", gear="seine")],
    )
    assert_mean(shares(scenario, "totals/escapement"), (1 + 2 * HAZARD) ** -2)


def test_a_fish_is_caught_at_most_once_in_an_area_in_a_day():
    # Entering at noon, a fish has half a day, a whole day and half a day: μ, 2μ − μ² and μ.
    scenario = river(
        {"areas.Sound.cells": 5}, movement="block", fleets=[fleet(catch_rate=0.6, mortality=0)]
    )
    assert_mean(shares(scenario, "totals/catch"), 0.6 + 0.84 + 0.6)


def test_an_opening_of_hours_fishes_only_those_hours():
    opening = {"start": datetime(2026, 7, 26, 21), "hours": 6}
    scenario = river({"stocks.run.sd_days": 0}, fleets=[fleet(catch_rate=0.5, openings=[opening])])
    fish, events = life_histories(scenario)
    assert events.query("kind == 'caught'")["time"].between(25.875, 26.125).all()
    assert_mean(fish["captures"], 1 - 0.5**0.5)


@pytest.mark.parametrize("effort", [{"vessels": 50}, {"vessel_days": 3500}])
def test_effort_sets_the_hazard(effort):
    scenario = river(fleets=[fleet(catch_rate={"q": 0.004}, **effort)])
    assert_mean(shares(scenario, "totals/escapement"), math.exp(-0.004 * 50 * 2))


def test_cell_weights_move_the_fleet_within_its_area():
    scenario = river({"areas.Sound.cells": 2}, fleets=[fleet(cell_weights=[0, 3])])
    fish, _ = life_histories(scenario)
    assert fish["km"].min() >= 12
    assert_mean(fish["fate"] == "escaped", math.exp(-3 * HAZARD))


def test_routes_split_a_stock():
    route = [{"long": 0.3, "Mouth": "rest"}]
    scenario = river(
        {"stocks.run.route": route}, paths={"long": ["Sound", "Mouth"]}, fleets=[fleet()]
    )
    assert_mean(shares(scenario, "totals/escapement"), 0.7 + 0.3 * 0.9**4)


def test_fish_still_swimming_at_the_end_have_not_escaped():
    fish, _ = life_histories(river(days=30))
    np.testing.assert_array_equal(fish["fate"] == "en_route", fish["arrival"] > 27)


def one_capture(condition, overrides=None, **keys):
    """All fish enter at noon, meet one day's fishing, and then swim on for ten days."""
    nets = fleet(catch_rate=0.9, openings=[day(24)], **keys)
    base = {"stocks.run.sd_days": 0, "areas.Mouth.length_km": 108}
    fish, events = life_histories(
        river(base | (overrides or {}), condition=condition, fleets=[nets])
    )
    fish["caught"] = events.query("kind == 'caught'").set_index("fish")["time"]
    return fish.dropna()


def test_mortality_keeps_its_meaning_while_condition_decides_who_dies():
    fish = one_capture(
        {"death_sensitivity": 6}, {"fish.condition.cv": 0.2}, mortality=0.3, delayed_share=0.25
    )
    dead = fish["fate"] != "escaped"
    assert_mean(dead, 0.3)
    assert_mean(fish["fate"][dead] == "died_after_release", 0.25)
    assert fish["condition"][dead].mean() < fish["condition"][~dead].mean() - 0.1


def test_delayed_deaths_come_at_exponential_times_and_before_the_end_of_the_route():
    fish = one_capture({"death_delay_days": 0.5}, delayed_share=1)
    assert stats.kstest(fish["ended"] - fish["caught"], stats.expon(scale=0.5).cdf).pvalue > 1e-4
    lingering = one_capture({"death_delay_days": 100}, delayed_share=1)
    assert (lingering["fate"] == "died_after_release").all()


@pytest.mark.parametrize(("gear", "injury"), [("gillnet", 0.45), ("tangle net", 0.15)])
def test_gear_sets_the_injury_and_harm_sets_the_straying(gear, injury):
    fish = one_capture({"straying": 0.5}, mortality=0, gear=gear)
    assert_mean(fish["condition"], 1 - injury)
    assert_mean(fish["fate"] == "strayed", 0.5 * injury)


def test_a_harmed_fish_holds_and_then_swims_slowly():
    effects = {"holding_days": 2, "slowing": 0.5, "recovery_days": 3}
    fish = one_capture(effects, mortality=0)
    harm = 1 - fish["condition"]
    np.testing.assert_allclose(fish["ended"], 24.5 + 11 + 2 * harm + 3 * 0.5 * harm)


def test_each_capture_raises_the_risk_of_the_next():
    nets = fleet(catch_rate=0.5, mortality=0.1, injury=0.4)
    effects = {"death_sensitivity": 5, "injury_spread": 0}
    fish, _ = life_histories(river(condition=effects, fleets=[nets]))
    again = fish[fish["captures"] >= 2]
    odds = 0.1 / 0.9 * math.exp(5 * (0.6 - 0.36))
    assert_mean((again["captures"] == 2) & (again["fate"] != "escaped"), odds / (1 + odds))


def test_observers_see_their_share_and_hails_under_report_the_rest():
    nets = fleet(mortality=0.5, observer_share=0.25, hail_reporting=1 / 3)
    results = abm.simulate(river(fleets=[nets]), replicates=40)
    assert_mean(results["observations/observed_catch"] / results["truth/catch"], 0.25)
    assert_mean(results["observations/hailed_releases"] / results["truth/releases"], 0.5)


def test_the_true_q_is_the_mean_chance_of_all_fish_that_pass_while_the_net_fishes():
    net = {"area": "Mouth", "km": 0, "last": day(25), "catch_share_per_hour": 0.2}
    scenario = river({"fish.catchability.cv": 1}, test_fishery=net | {"hours_per_day": 2.5})
    results = abm.simulate(scenario, replicates=40)
    exposed, catch = results["truth/net_exposed"], results["truth/catch"][..., 0]
    q = integrate.quad(lambda c: min(1, 0.5 * c) * math.exp(-c), 0, 50, points=[2])[0]
    assert_mean(results["truth/net_chance"] / exposed, q)
    assert_mean(catch / exposed, q)
    assert_mean(exposed / 20_000, stats.norm.cdf(26, 26.5, 4))
    np.testing.assert_array_equal(results["observations/index"], catch / 2.5)


def test_q_varies_from_season_to_season():
    net = {"area": "Mouth", "catch_share": 0.01, "year_cv": 0.2}
    results = abm.simulate(
        river({"stocks.run.run_size": 1}, seasons=2, test_fishery=net), replicates=5000
    )
    years = results["truth/net_chance"] / 0.01
    assert_mean(years, 1)
    assert_mean((years - 1) ** 2, 0.04)
    assert_mean((years - 1).prod(axis=1), 0)
