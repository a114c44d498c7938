import numpy as np
import pytest

import abm
from abm.measures.runs import performance_of
from tests.support import assert_mean

MAIN = "test_fishery_catchability"


@pytest.mark.parametrize(
    ("seasons", "replicates", "expected"),
    [(1, 4000, (0.518, 0.911, 0.37)), (5, 1000, (0.231, 0.947, 0.72))],
)
def test_with_labelles_assumptions_the_fish_give_the_binomial_cv(seasons, replicates, expected):
    results = abm.simulate(abm.load("labelle-ideal", {"seasons": seasons}), replicates=replicates)
    did = performance_of(results, MAIN)
    assert (results["observations/tagged"][..., :2] == 700).all()
    assert did.truth.value == pytest.approx(0.0056)
    assert_mean(results["estimates/release_mortality/estimate"][:, :2], [0.7, 0.3])
    for measure, value in zip((did.cv, did.coverage, did.within_25), expected, strict=True):
        assert abs(measure.value - value) < 4 * measure.se


def test_the_2006_season_matches_its_index_table_1_and_the_published_losses():
    results = abm.simulate(abm.load("skeena-tyee"), replicates=100)
    np.testing.assert_allclose(
        results["truth/releases"].mean(axis=(0, 1))[:2], [3906, 1460], rtol=0.02
    )
    assert_mean(results["observations/index"][:, 0], 132.84)
    assert_mean(1 - results["observations/acoustic_passed"][:, 0, :2] / 35, [0.7, 0.3])


def test_tagging_caught_fish_biases_q_by_one_plus_cv_squared_when_fishing_is_light():
    light = {f"fleets.{name}.vessels": 10 for name in ("gillnet", "seine")}
    scenario = abm.load("labelle-ideal", light | {"fish.catchability.cv": 0.8})
    results = abm.simulate(scenario, replicates=500)
    tagged = results["truth/net_tagged_chance"].sum(axis=1) - 1.64 * results[
        f"estimates/{MAIN}/truth"
    ] * results["truth/net_tagged_exposed"].sum(axis=1)
    assert_mean(tagged, 0)


def test_timing_comes_straight_from_the_tyee_index(shared):
    timing = {
        "file": shared / "field-data/tyee-daily-index.csv",
        "column": 2006,
        "where": {"Species": "Steelhead"},
    }
    scenario = abm.load("skeena-tyee", {"stocks.summer.timing": timing, "fleets": []})
    table = scenario.stocks[0].timing
    assert (str(table.first), round(sum(table.values), 2)) == ("2006-06-10", 132.84)
    passing = abm.simulate(scenario, replicates=40, detail="daily")["daily/entries"][:, 0, :, 2, 0]
    assert_mean(passing[:, 9 : 9 + len(table.values)], np.array(table.values) / 132.84 * 37_400)


@pytest.mark.parametrize("name", ["tyee-seine-only", "tyee-tangle-net"])
def test_labelles_other_designs_change_only_the_fleets_and_fill_their_quotas(name):
    base, other = abm.load("skeena-tyee"), abm.load(name)
    own = {"name", "description", "fleets"}
    assert other.model_dump(exclude=own) == base.model_dump(exclude=own)
    assert other.fleets[-1].catch_rate == base.fleets[-1].catch_rate
    tagged = abm.simulate(other, replicates=10)["observations/tagged"]
    assert (tagged.sum(axis=(1, 2)) == 1400).all()


def test_tyee_telemetry_has_the_same_run_fleets_and_net():
    base, other = abm.load("skeena-tyee"), abm.load("tyee-telemetry")
    assert (other.stocks, other.fleets) == (base.stocks, base.fleets)
    assert other.test_fishery.q == base.test_fishery.q
