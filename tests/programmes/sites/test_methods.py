"""Capture histories, many sites together, known sites and the stopping rule, on individual fish."""

import numpy as np
import pytest
from scipy import stats

import abm
from abm.estimators import histories, removal
from abm.measures.runs import performance_of
from abm.programmes.common import abundance
from abm.programmes.sites.findings import setting
from abm.verbs.report import findings
from tests.support import assert_mean

MARKING = {"method": "marking", "passes": 5, "catchability": 0.25}
SIZED = {"length_cv": 0.25, "length_effect": 0.03}


def scenario(fish=100, count=1, more=None, **survey):
    changes = {"sites.site.fish": fish, "sites.site.count": count} | (more or {})
    return abm.load("closed-site").changed(changes | {f"survey.{k}": v for k, v in survey.items()})


def part(results, name, which="estimate"):
    return results[f"estimates/{name}/{which}"]


def covered(results, name):
    truth = part(results, name, "truth")
    return (part(results, name, "lower") <= truth) & (truth <= part(results, name, "upper"))


@pytest.mark.parametrize(
    ("name", "trouble", "misled"),
    [
        ("m0", {}, None),
        ("m0", {"mortality": 0.1}, None),
        ("mt", {"decline_ratio": 1.8, "catchability": 0.5}, "m0"),
        ("mb", {"after_capture": 0.5, "catchability": 0.4}, "mt"),
        ("huggins", SIZED, "mt"),
    ],
)
def test_a_model_of_histories_finds_the_fish_that_it_was_made_for(name, trouble, misled):
    names = [name, *filter(None, [misled])]
    results = abm.simulate(scenario(800, **MARKING | trouble, estimators=names), replicates=150)
    assert_mean(part(results, name), 800)
    assert_mean(covered(results, name), 0.95)
    assert not misled or covered(results, misled).mean() < 0.5


def test_the_mixture_finds_fish_of_two_kinds():
    kinds = {"fish.catchability": {"distribution": "mixture", "cv": 0.5}}
    survey = MARKING | {"passes": 8, "catchability": 0.35, "estimators": ["mixture", "m0"]}
    results = abm.simulate(scenario(2000, more=kinds, **survey), replicates=40)
    assert_mean(part(results, "mixture"), 2000)
    assert not covered(results, "m0").any()


def test_the_jackknife_of_two_passes_has_its_expected_excess():
    survey = MARKING | {"passes": 2, "catchability": 0.6, "estimators": ["jackknife"]}
    never, once, _ = stats.binom.pmf([0, 1, 2], 2, 0.6)
    results = abm.simulate(scenario(500, **survey), replicates=200)
    assert_mean(part(results, "jackknife"), 500 * (1 - never + once / 2))


def test_huggins_gets_each_visits_own_histories_and_the_fish_that_died_unmarked():
    survey = MARKING | SIZED | {"mortality": 0.1, "decline_ratio": 1.5, "estimators": ["huggins"]}
    results = abm.simulate(
        scenario(150, 2, {"seasons": 2}, **survey), replicates=2, detail="events"
    )
    visit = "replicate == 1 and season == 1 and area == 'site 2'"
    records = results.frame("encounters").query(visit)
    caught = records.pivot_table(index=["tag", "length_mm"], columns="time", aggfunc="size")
    by_hand = histories.huggins(caught.notna(), covariates=caught.index.get_level_values(1))
    fish = results.frame("fish").query(visit.replace("area", "stock"))
    unmarked = ((fish.captures == 1) & (fish.fate == "died_at_capture")).sum()
    assert unmarked
    assert part(results, "huggins")[1, 1, 1] == pytest.approx(by_hand.estimate + unmarked)


def test_huggins_copes_with_empty_passes_and_refuses_passes_that_it_cannot_tell_apart():
    few = abm.simulate(scenario(3, **MARKING, estimators=["huggins", "mt"]), replicates=40)
    assert (few["observations/pass_catch"] == 0).any()
    unseen = few["observations/pass_recaptured"].sum(axis=-1) == 0
    np.testing.assert_array_equal(np.isnan(part(few, "huggins")), unseen)
    held = scenario(
        more={"condition.holding_days": 0.01}, **MARKING, injury=0.3, estimators=["huggins"]
    )
    with pytest.raises(abm.InputError, match="at the same time"):
        abm.simulate(held)


def test_pooling_takes_each_replicates_visits_together_by_season():
    seasons = {"seasons": 2, "survey.catchability_by_season": [0.4, 0.6]}
    survey = {"site_sd": 0.3, "estimators": ["hierarchical", "carle_strub"]}
    results = abm.simulate(scenario(60, 6, seasons, **survey), replicates=30)
    catches = results["observations/pass_catch"][4].reshape(12, 3)
    alone = removal.hierarchical(catches, groups=[0] * 6 + [1] * 6)
    assert part(results, "hierarchical")[4].ravel() == pytest.approx(alone.estimate)
    assert_mean(covered(results, "hierarchical").mean(axis=(1, 2)), 0.95)
    pooled, apart = (performance_of(results, name).cv.value for name in survey["estimators"])
    assert pooled < apart


@pytest.fixture(scope="module")
def calibrated():
    survey = {"decline_ratio": 1.4, "site_sd": 0.3, "known_sites": 6}
    years = {"seasons": 2, "years.run_size_factors": [1, 1.5], "years.stock_cv": 0.3}
    estimators = ["hierarchical", "uncalibrated"]
    return abm.simulate(scenario(80, 12, years, **survey, estimators=estimators), replicates=20)


def test_known_sites_cure_a_fall_in_catchability_that_pooling_does_not(calibrated):
    found, truth = (part(calibrated, "hierarchical", which) for which in ("estimate", "truth"))
    np.testing.assert_array_equal(found[..., 1::2], truth[..., 1::2])
    assert_mean((found / truth)[..., ::2].mean(axis=(1, 2)), 1)
    assert_mean(covered(calibrated, "hierarchical")[..., ::2].mean(axis=(1, 2)), 0.95)
    assert performance_of(calibrated, "uncalibrated").relative_bias.value < -0.15


def test_the_report_scores_the_sites_of_unknown_number_apart(calibrated, monkeypatch):
    monkeypatch.setattr(abundance, "ENOUGH_REPLICATES", calibrated.replicates)
    share = covered(calibrated, "hierarchical")[..., ::2].mean()
    said = " ".join(findings(calibrated).verdicts)
    assert "The Calibrated hierarchical estimate" in said
    assert "at the other 6 alone" in said
    assert f"holds the truth in {share:.0%} of visits" in said


@pytest.mark.parametrize("survey", [{"passes": 1}, {"leak_in": 0.5}, {"fewest_passes": 2}])
def test_known_sites_calibrate_one_pass_leaking_nets_and_a_crew_that_stops(survey):
    results = abm.simulate(scenario(60, 8, known_sites=4, **survey), replicates=3)
    assert results.estimators[0] == "hierarchical"
    assert np.isfinite(part(results, "hierarchical")).all()


@pytest.fixture(scope="module")
def stopped():
    survey = {"catchability": 0.3, "passes": 5, "fewest_passes": 2}
    estimators = ["total_catch", "carle_strub", "bayes_1"]
    return abm.simulate(scenario(40, **survey, estimators=estimators), replicates=400)


def fished_by_hand(catches):
    for done in (2, 3, 4):
        earlier, latest = catches[done - 2 : done]
        if latest <= 0.75 * earlier and latest * catches[0] <= 3 * catches[1] * earlier:
            return catches[:done]
    return catches


def test_estimators_see_only_the_passes_that_the_rule_asks_for(stopped):
    series = [fished_by_hand(each) for each in stopped["observations/pass_catch"][:, 0, 0]]
    assert {len(each) for each in series} == {2, 3, 4, 5}
    assert part(stopped, "total_catch").ravel().tolist() == [each.sum() for each in series]
    for replicate in range(10):
        alone = removal.carle_strub(series[replicate])
        assert part(stopped, "carle_strub")[replicate] == alone.estimate


def test_the_report_claims_only_the_passes_that_were_fished(stopped):
    series = [fished_by_hand(each) for each in stopped["observations/pass_catch"][:, 0, 0]]
    passes, found = np.array([len(each) for each in series]), findings(stopped)
    first, second = np.arange(41)[:, None], np.arange(41)
    chances = stats.binom.pmf(first, 40, 0.3) * stats.binom.pmf(second, 40 - first, 0.3)
    assert_mean(passes > 2, chances[second > 0.75 * first].sum())
    assert f"fishes {passes.mean():.2f} passes" in " ".join(found.verdicts)
    table = next(each for each in found.tables if each.title.startswith("Passes"))
    last_catch = sum(each[4] for each in series if len(each) == 5) / len(series)
    assert table.rows[4][3].startswith(f"{last_catch:.1f} ")
    assert table.rows[4][4].startswith(f"{(passes == 5).mean():.1%} ")
    assert "any cost for each pass, count all 5" in " ".join(setting(stopped.scenario))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimators": ["hierarchical"]}, "needs 3 site visits"),
        ({"estimators": ["hierarchical"], "count": 5, "passes": 1}, "cannot use passes = 1"),
        ({"estimators": ["mixture"], "method": "marking"}, "cannot use passes = 3"),
        ({"estimators": ["huggins"]}, 'needs method = "marking"'),
        ({"estimators": ["moran"], "fewest_passes": 2}, "cannot use fewest_passes = 2"),
        ({"fewest_passes": 4}, "above `passes`"),
        ({"fewest_passes": 2, "method": "marking"}, 'need method = "removal"'),
        ({"known_sites": 3, "count": 3}, "no site to estimate"),
    ],
)
def test_a_survey_that_no_crew_could_do_is_refused(keys, message):
    with pytest.raises(abm.InputError, match=message):
        abm.simulate(scenario(**keys))
