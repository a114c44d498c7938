"""Each option of a wire-tagged cohort, against its closed form."""

import numpy as np
import pytest

from abm.estimators import Status
from tests.cohorts import CLIPPED, FISH, UNCLIPPED, cohort, errors, part, pulse, simulate
from tests.support import assert_drivers_agree, assert_mean, day

TROLL, SAMPLING = 0, "fleets.troll.sampling"
CAUGHT = 0.4 * FISH


def tagged(results):
    return results["truth/coded_in_stratum"][:, 0]


def recovered(results):
    return results["observations/wire_recovered"][:, 0]


def test_a_pulse_straying_and_sampling_are_binomial():
    results = simulate(replicates=1000)
    shares = np.array([[0.4], [0.6 * 0.7], [0.6 * 0.3]])
    assert_mean(tagged(results), FISH * shares)
    found = shares * [[0.25], [1], [0.25]]
    assert_mean(recovered(results), FISH * found)
    assert_mean((recovered(results) - FISH * found) ** 2, FISH * found * (1 - found))


def test_each_period_is_a_stratum_with_its_own_share():
    plan = {"share": [0.5, 0.1], "new_periods": [day(3)]}
    results = simulate(fleets=[pulse("troll", "Sea", [2, 3], 0.4, sampling=plan)])
    assert list(results.labels("stratum"))[:2] == ["troll, period 1", "troll, period 2"]
    assert_mean(recovered(results)[:, :2], [[CAUGHT * 0.5], [0.6 * CAUGHT * 0.1]])
    assert_mean(part(results, "expansion")[:, :2], [[CAUGHT], [0.6 * CAUGHT]])


def test_an_estimated_total_has_the_pse_asked_for():
    results = simulate({f"{SAMPLING}.pse": 0.3, f"{SAMPLING}.other_fish": 5000}, replicates=1000)
    true = tagged(results).sum(axis=-1) + np.array([5000, 100_000, 100_000])
    error = results["observations/stratum_total"][:, 0] / true - 1
    assert_mean(error, 0)
    assert_mean(error**2, [0.09, 0, 0])


def test_an_unsampled_stratum_says_so():
    results = simulate({f"{SAMPLING}.share": 0}, replicates=5)
    assert tagged(results)[:, TROLL].all()
    for name in ("expansion", "fishery_rate"):
        statuses = results.labels("outcome")[part(results, name, "status")[:, TROLL]]
        assert (statuses == Status.NO_SAMPLE).all()
        assert np.isnan(part(results, name)[:, TROLL]).all()


@pytest.mark.parametrize(("hidden_tags", "seen"), [(None, 1), (0.7, 0.3 / 0.6), (0.1, 0.9 / 0.6)])
def test_freezer_boats_bias_a_sample_if_their_catch_differs(hidden_tags, seen):
    plan = {"share": 0.25, "hidden_share": 0.4, "hidden_tagged_share": hidden_tags}
    results = simulate({SAMPLING: plan})
    assert_mean(recovered(results)[:, TROLL], CAUGHT * 0.25 * seen)
    assert_mean(part(results, "expansion")[:, TROLL], CAUGHT * seen)


@pytest.mark.parametrize(("share", "awareness"), [(0.25, 0.3), (0, 0.3), (0.25, 0.6)])
def test_anglers_send_in_the_clipped_heads_that_samplers_miss(share, awareness):
    plan = {"share": share, "voluntary_return": 0.3, "awareness_factor": awareness}
    results = simulate({SAMPLING: plan})
    sent = results["observations/wire_volunteered"][:, 0, TROLL]
    assert_mean(sent, [CAUGHT * (1 - share) * 0.3, 0])
    expected = CAUGHT * (share + (1 - share) * 0.3) / (share + (1 - share) * awareness)
    assert_mean(part(results, "expansion")[:, TROLL, CLIPPED], expected)


def test_visual_sampling_loses_every_unclipped_tag():
    results = simulate({f"{SAMPLING}.detection": "visual"})
    assert_mean(tagged(results)[:, TROLL], CAUGHT)
    assert_mean(part(results, "expansion")[:, TROLL], [CAUGHT, 0])
    assert_mean(errors(results, "exploitation_rate")[:, UNCLIPPED], -0.4)


def test_drop_offs_die_unseen_and_the_full_rate_counts_them():
    results = simulate({"fleets.troll.drop_off": 0.25, "areas.Grounds.sampling.share": 1})
    killed = 1 - 0.6**1.25  # the hazard of capture, and a quarter as much again
    assert_mean(results["truth/coded_deaths"][:, 0, TROLL], FISH * killed)
    assert_mean(tagged(results)[:, TROLL], FISH * killed / 1.25)
    assert_mean(part(results, "full_exploitation_rate", "truth"), killed)
    assert_mean(part(results, "full_exploitation_rate"), killed)


def test_a_selective_fishery_lands_the_clipped_and_kills_some_others():
    results = simulate(fleets=[pulse("sport", "Sea", 1, 0.4)])
    assert_mean(results["truth/coded_catch"][:, 0, 0], CAUGHT)
    assert_mean(results["truth/coded_deaths"][:, 0, 0], [CAUGHT, 0.2 * CAUGHT])
    assert_mean(tagged(results)[:, 0], [CAUGHT, 0])


def test_clip_mortality_falls_once_and_passes_for_fishing_deaths():
    results = simulate(
        {"stocks.clipped.clip_mortality": 0.1}, fleets=[pulse("sport", "Bay", 5, 0.4)]
    )
    assert_mean(tagged(results)[:, :, CLIPPED].sum(axis=1), 0.9 * FISH)
    assert_mean(errors(results, "total_deaths_equal_survival")[:, UNCLIPPED], -0.1 * FISH)
    assert_mean(errors(results, "deaths_release")[:, 0, UNCLIPPED], -0.1 * 0.2 * CAUGHT)


def test_tag_loss_thins_the_recoveries_and_leaves_the_rate():
    results = simulate({"stocks.clipped.tag_loss": 0.3, "areas.Grounds.sampling.share": 1})
    assert_mean(results["truth/catch_by_stock"][:, 0, TROLL], CAUGHT)
    assert_mean(part(results, "expansion")[:, TROLL], [0.7 * CAUGHT, CAUGHT])
    assert_mean(part(results, "exploitation_rate"), 0.4)


def test_maturation_and_natural_mortality_over_two_ages():
    older = {"residence_days": 4, "age": 4, "sampling": {"share": 1}}
    results = simulate(
        {"areas.Sea.natural_mortality": 0.3, "areas.Hatchery.natural_mortality": 0.1},
        route=["Sea", {"Hatchery": 0.25, "stay": "rest"}],
        paths={"stay": ["Sea 4", "Hatchery 4"]},
        more_areas=[
            {"name": "Sea 4", "residence_days": 4, "age": 4, "natural_mortality": 0.2},
            {"name": "Hatchery 4", **older},
        ],
        fleets=[pulse("troll", "Sea", 1, 0.4), pulse("net", "Sea 4", 5, 0.5)],
    )
    aged_4 = 0.7 * 0.6 * 0.75 * 0.8
    shares = np.array([[0.7 * 0.4], [aged_4 / 2], [0.7 * 0.6 * 0.25 * 0.9], [aged_4 / 2]])
    assert_mean(tagged(results), FISH * shares)
    assert_mean(part(results, "full_fishery_rate", "truth"), shares[:2])
    assert_mean(part(results, "full_fishery_rate"), shares[:2])
    assert_mean(part(results, "exploitation_rate"), shares[:2].sum() / shares.sum())


def test_mesa_and_compiled_agree_with_every_option():
    plan = {
        "share": [0.5, 0.2],
        "new_periods": [day(2)],
        "pse": 0.2,
        "detection": "visual",
        "voluntary_return": 0.3,
        "hidden_share": 0.2,
        "hidden_tagged_share": 0.4,
    }
    changes = {
        "seasons": 2,
        "stocks.clipped.clip_mortality": 0.1,
        "stocks.unclipped.tag_loss": 0.1,
        "areas.Sea.natural_mortality": 0.2,
    }
    fleets = [
        pulse("troll", "Sea", [1, 2], 0.2, sampling=plan, drop_off=0.1),
        pulse("sport", "Bay", [5, 6], 0.3, drop_off=0.1, delayed_share=0.5),
    ]
    results = assert_drivers_agree(cohort(changes, fleets=fleets))
    assert results["observations/wire_volunteered"].any()
    assert np.isfinite(part(results, "deaths_terminal")[:, 1, UNCLIPPED]).all()
