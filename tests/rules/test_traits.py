import numpy as np
import pytest
from scipy import stats

import abm
from tests.support import assert_mean, day, fleet, life_histories, river


def drawn(overrides):
    scenario = river({"stocks.run.run_size": 100_000} | overrides)
    return abm.SteelheadModel(scenario).season.fish[:100_000]


@pytest.mark.parametrize(
    ("trait", "reference"),
    [
        ({"distribution": "gamma", "cv": 0.3}, stats.gamma(1 / 0.09, scale=0.09)),
        ({"distribution": "gamma", "cv": 2}, stats.gamma(0.25, scale=4)),
        ({"distribution": "lognormal", "cv": 1}, stats.lognorm(np.log(2) ** 0.5, scale=0.5**0.5)),
    ],
)
def test_traits_follow_their_distributions(trait, reference):
    values = drawn({"fish.catchability": trait})["catchability"]
    assert stats.kstest(values, reference.cdf).pvalue > 1e-4
    assert_mean(values, 1)
    assert_mean(values > reference.isf(0.001), 0.001)


@pytest.mark.parametrize("spread", [{"ratio": 6}, {"cv": 1}])
def test_a_mixture_has_two_groups_and_nothing_between(spread):
    values = drawn({"fish.speed": {"distribution": "mixture", "share": 0.2} | spread})["speed"]
    np.testing.assert_allclose(np.unique(values), [0.5, 3])
    assert_mean(values > 1, 0.2)


def test_traits_are_correlated_as_asked():
    lognormal = {"distribution": "lognormal", "cv": 0.4}
    wanted = {"arrival_speed": 0.3, "speed_catchability": -0.6, "catchability_condition": 0.4}
    traits = dict.fromkeys(["speed", "catchability", "condition"], lognormal)
    fish = drawn({"fish": traits | {"correlations": wanted}})
    found = np.corrcoef([fish["arrival"], *(np.log(fish[name]) for name in traits)])
    expected = [[1, 0.3, 0, 0], [0.3, 1, -0.6, 0], [0, -0.6, 1, 0.4], [0, 0, 0.4, 1]]
    np.testing.assert_allclose(found, expected, atol=4 / np.sqrt(len(fish)))


def test_arrivals_are_centred_on_noon_and_truncated_to_the_season():
    arrivals = drawn({"stocks.run.peak": day(2)})["arrival"]
    assert stats.kstest(arrivals, stats.truncnorm(-2.5 / 4, 67.5 / 4, 2.5, 4).cdf).pvalue > 1e-4


def test_a_daily_table_sets_each_days_share():
    timing = {"first": day(10), "values": [0, 1, 0, 0, 3, 4, 0]}
    days = drawn({"stocks.run.timing": timing})["arrival"].astype(int)
    assert set(days) == {11, 14, 15}
    assert_mean(days[:, None] == [11, 14, 15], [1 / 8, 3 / 8, 4 / 8])


def test_timing_given_upstream_holds_there_for_fish_of_any_speed():
    speed = {"distribution": "lognormal", "cv": 0.4}
    _, events = life_histories(river({"stocks.run.timing_at": "Mouth", "fish.speed": speed}))
    passing = events.query("kind == 'entered' and area == 'Mouth'")["time"]
    assert stats.kstest(passing, stats.norm(24.5, 4).cdf).pvalue > 1e-4


def test_two_designs_under_one_seed_face_the_same_fish():
    base = {"fish.catchability.cv": 0.5, "fish.speed.cv": 0.2}
    one, other = drawn(base), drawn(base | {"fleets": [fleet()]})
    for name in ("arrival", "speed", "catchability"):
        np.testing.assert_array_equal(one[name], other[name])


@pytest.mark.parametrize("carryover", [0, 0.5, 1])
def test_carryover_sets_how_catchable_caught_fish_are_in_another_gear(carryover):
    # For lognormal traits, E[c₁c₂] = (1 + cv²)^ρ. The hazard is slight, so capture is linear in c₁.
    scenario = river(
        fish={
            "catchability": {"distribution": "lognormal", "cv": 0.7},
            "catchability_carryover": carryover,
        },
        fleets=[fleet(catch_rate=0.0005, mortality=0, tagging={"quota": 1000})],
        test_fishery={"area": "Mouth", "catch_share": 0.001},
    )
    results = abm.simulate(scenario, replicates=100)
    ratio = results["truth/net_tagged_chance"] / results["truth/net_tagged_exposed"] / 0.001
    assert_mean(ratio, 1.49**carryover)
