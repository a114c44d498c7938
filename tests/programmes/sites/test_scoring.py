"""Scoring closed sites, the treatment effect, and the thesis's measures and tables."""

import math

import numpy as np
import pytest
from scipy import stats

import abm
from abm.measures.depletion import depletion_performance
from abm.measures.runs import performance_of
from abm.programmes.sites import findings as site_report
from abm.programmes.sites.methods import METHODS
from abm.programmes.sites.treatment import detectable, false_effect, power, treatment_effect
from abm.verbs.report import findings
from analysis import van_dishoeck
from tests.support import assert_mean

FEW_PASSES = {"seber_2", "seber_3", "robson_regier"}
TESTED_APART = {"total_catch", "hierarchical", "uncalibrated", "jackknife", "mixture"}


def simulate(name, overrides=None, replicates=20):
    return abm.simulate(abm.load(name).changed(overrides or {}), replicates=replicates)


def bridge_river(overrides=None, replicates=600):
    """Return a small copy of the study, of two sites."""
    sites = [{"name": "site", "fish": 150, "count": 2}]
    small = {"sites": sites, "years.stock_cv": 0, "survey.estimators": ["total_catch"]}
    return simulate("bridge-river", small | (overrides or {}), replicates)


def effect_in(results):
    parts = ("estimate", "se", "lower", "upper")
    found = [results[f"estimates/treatment_effect/{part}"] for part in parts]
    return abm.estimators.Estimate(*found, np.where(np.isnan(found[0]), "no_catch", "ok"))


def test_each_site_and_season_is_scored_against_its_first_pass():
    sites = [{"name": "pool", "fish": 80}, {"name": "riffle", "fish": 30}]
    years = {"run_size_factors": [1, 2]}
    settings = {"sites": sites, "seasons": 2, "years": years, "survey.leak_in": 0.1}
    results = simulate("closed-site", settings | {"survey.estimators": ["seber-3", "total_catch"]})
    assert (results["estimates/seber_3/truth"] == [[80, 30], [160, 60]]).all()
    catches = results["observations/pass_catch"]
    alone = abm.estimators.seber_three_pass(catches[7, 1, 0].tolist())
    assert results["estimates/seber_3/estimate"][7, 1, 0] == alone.estimate
    np.testing.assert_array_equal(results["estimates/total_catch/estimate"], catches.sum(axis=-1))


@pytest.mark.parametrize(
    ("method", "passes", "names"),
    [
        ("removal", 1, "total_catch"),
        ("removal", 2, "carle_strub zippin"),
        ("removal", 3, "carle_strub zippin moran schnute"),
        ("marking", 1, "total_catch"),
        ("marking", 2, "chapman petersen schnabel schumacher_eschmeyer chao"),
    ],
)
def test_the_usual_estimators_suit_the_survey(method, passes, names):
    results = simulate("closed-site", {"survey.method": method, "survey.passes": passes})
    assert set(results.estimators) == set(names.split())


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        ({"estimators": ["carl_strub"]}, "survey.estimators: .* Did you mean 'carle_strub'"),
        ({"estimators": ["chao"]}, "'chao' needs method = \"marking\""),
        ({"estimators": ["zippin"], "method": "marking"}, "choose from: schnabel"),
        ({"estimators": ["seber_2"]}, "cannot use passes = 3"),
        ({"estimators": ["ml_3"]}, "cannot use passes = 3"),
        ({"estimators": [], "treatment_from": 2}, "needs an estimator"),
    ],
)
def test_an_unusable_estimator_is_refused(survey, message):
    with pytest.raises(abm.InputError, match=message):
        simulate("closed-site", {"seasons": 2} | {f"survey.{k}": v for k, v in survey.items()})


@pytest.mark.parametrize(("passes", "shyness"), [(2, 1), (4, 1), (4, 0.5)])
def test_chapman_is_unbiased_until_fish_turn_shy(passes, shyness):
    survey = {"method": "marking", "passes": passes, "after_capture": shyness, "catchability": 0.4}
    settings = {"sites.site.fish": 400} | {f"survey.{k}": v for k, v in survey.items()}
    results = simulate("closed-site", settings, 1000)
    # Given M marks and m recaptures, the unmarked catch is binomial, and so is m.
    marked = np.arange(401)[:, None]
    again = np.arange(401)[None]
    chances = stats.binom.pmf(marked, 400, 1 - 0.6 ** (passes - 1))
    chances = chances * stats.binom.pmf(again, marked, 0.4 * shyness)
    estimates = (marked + 1) * (again + 0.4 * (400 - marked) + 1) / (again + 1) - 1
    expected = (chances * estimates).sum()
    assert (expected == pytest.approx(400)) == (shyness == 1)
    assert_mean(results["estimates/chapman/estimate"], expected)


@pytest.mark.parametrize(
    ("method", "passes", "names"),
    [
        ("removal", 2, "seber_2 robson_regier"),
        ("removal", 3, "seber_3"),
        ("removal", 5, " ".join(set(METHODS["removal"]) - FEW_PASSES - TESTED_APART)),
        ("marking", 3, " ".join(set(METHODS["marking"]) - TESTED_APART)),
    ],
    ids=["two passes", "three", "five", "marking"],
)
def test_every_estimator_finds_a_large_site_whose_fish_are_alike(method, passes, names):
    survey = {"method": method, "passes": passes, "estimators": [*names.split(), "total_catch"]}
    settings = {"sites.site.fish": 5000} | {f"survey.{k}": v for k, v in survey.items()}
    results = simulate("closed-site", settings)
    assert_mean(results["estimates/total_catch/estimate"], 5000 * (1 - 0.5**passes))
    for name in sorted(names.split()):
        assert (results[f"estimates/{name}/truth"] == 5000).all()
        # DeLury's slope is the hazard of a pass, ln 2, where the share caught is a half.
        share = 0.5 / math.log(2) if name == "delury" else 1
        assert_mean(results[f"estimates/{name}/estimate"], 5000 * share)


def test_chao_falls_less_short_than_schnabel_on_unequal_fish():
    survey = {"method": "marking", "passes": 5, "catchability_variance": 0.05}
    settings = {"sites.site.fish": 2000} | {f"survey.{k}": v for k, v in survey.items()}
    results = simulate("closed-site", settings, 100)
    never, once, twice = stats.betabinom(5, 2, 2).pmf([0, 1, 2])
    assert_mean(results["estimates/chao/estimate"], 2000 * (1 - never + 0.4 * once**2 / twice))
    chao, schnabel = (performance_of(results, name).bias.value for name in ("chao", "schnabel"))
    assert schnabel < chao < 0


def test_a_credible_interval_holds_the_truth_when_every_fish_is_caught():
    survey = {"survey.catchability": 0.8, "survey.passes": 4, "survey.estimators": ["bayes_1"]}
    results = simulate("closed-site", survey, 100)
    all_caught = results["observations/pass_catch"].sum(axis=-1) == 100
    assert all_caught.any()
    assert (results["estimates/bayes_1/lower"][all_caught] == 100).all()


def test_the_treatment_interval_is_students_t():
    totals = np.array([310, 280, 350, 400, 520, 455, 390])
    found = treatment_effect(totals, treatment_from=4)
    limits = stats.ttest_ind(np.log(totals[3:]), np.log(totals[:3])).confidence_interval()
    assert [found.lower, found.upper] == pytest.approx(np.exp(limits))
    assert found.estimate == pytest.approx(stats.gmean(totals[3:]) / stats.gmean(totals[:3]))
    two_years = treatment_effect([100, 150], treatment_from=2)
    assert (two_years.estimate, math.isnan(two_years.lower)) == (pytest.approx(1.5), True)
    assert treatment_effect([100, 0, 150], treatment_from=2).status == "no_catch"


def test_without_drift_false_alarms_and_power_are_the_t_tests():
    steady = {"survey.catchability_by_season": None, "survey.site_sd": 0}
    null = effect_in(bridge_river(steady))
    risen = bridge_river(steady | {"years.run_size_factors": [1] * 4 + [1.4] * 8})
    assert risen["estimates/treatment_effect/truth"] == pytest.approx(1.4)
    assert_mean((null.lower > 1) | (null.upper < 1), 0.05)
    missed = np.prod(1 - 0.55 / 1.2 ** np.arange(3))
    variance = np.log1p(0.2**2) + missed / (1 - missed) / 300
    shift = np.log(1.4) / np.sqrt(variance * (1 / 4 + 1 / 8))
    expected = stats.nct.sf(stats.t.ppf(0.975, 10), 10, shift)
    assert_mean(effect_in(risen).lower > 1, expected)
    rescaled = power(null, 1.4)[0]
    assert abs(rescaled.value - expected) < 4 * rescaled.se
    rise, fall = detectable(null, 0.8)
    assert [power(null, rise)[0].value, power(null, fall)[1].value] == pytest.approx(
        [0.8, 0.8], abs=1.01 / 600
    )


def test_drift_creates_the_false_effect_of_the_closed_form():
    results = bridge_river({"survey.site_sd": 0})
    first = np.array(results.scenario.survey.catchability_by_season)[:, None]
    missed = np.prod(1 - first / 1.2 ** np.arange(3), axis=1)
    logs = np.log(1 - missed) - missed / (1 - missed) / (2 * 300)  # to second order
    actual = treatment_effect(results["truth/pass_present"][..., 0].sum(-1), treatment_from=5)
    false = false_effect(effect_in(results), actual)
    assert abs(false.value - np.expm1(logs[4:].mean() - logs[:4].mean())) < 4 * false.se
    headline = site_report.findings(results).verdicts[0]
    assert (
        f"drift in catchability creates a false treatment effect of {false.value:+.1%}" in headline
    )


def test_a_site_with_no_estimate_counts_as_its_catch():
    sites = [{"name": "site", "fish": 10, "count": 20}]
    results = bridge_river({"sites": sites, "survey.estimators": ["zippin"]}, 3)
    estimates = results["estimates/zippin/estimate"]
    caught = results["observations/pass_catch"].sum(axis=-1)
    assert caught[np.isnan(estimates)].any()
    means = [stats.gmean(p, axis=1) for p in np.split(np.fmax(estimates, caught).sum(-1), [4], 1)]
    assert effect_in(results).estimate == pytest.approx(means[1] / means[0])


def test_the_thesis_measures_by_hand():
    did = depletion_performance(
        estimate=[80, 110, 200, 201, np.nan, 5],
        truth=[100, 100, 100, 100, 100, 0],
        lower=[70, 90, 95, 150, np.nan, 0],
        upper=[95, 130, np.inf, 400, np.nan, 9],
    )
    assert (did.cases, did.failed, did.dropped, did.failure_rate.value) == (5, 1, 1, 0.4)
    assert did.mpe == pytest.approx((0.3, stats.sem([0.8, 1.1, 2])))
    assert did.cv.value == pytest.approx(np.std([0.8, 1.1, 2], ddof=1))
    assert (did.coverage.value, did.wider_than_truth.value) == pytest.approx((2 / 3, 1 / 3))
    assert depletion_performance([80, 500], 100, drop_above=math.inf).dropped == 0


def test_the_se_of_the_cv_is_that_of_a_normal_sd():
    estimates = np.random.default_rng(1).normal(100, 10, 20_000)
    expected = 0.1 / math.sqrt(2 * 20_000)
    # The SE of this SE is about 1.4% of it.
    assert depletion_performance(estimates, 100).cv.se == pytest.approx(expected, rel=0.056)


@pytest.mark.parametrize(
    ("table", "passes", "q0", "ratios", "values"),
    [
        ("Table 2.7", 3, 0.2, [1.0], 14),
        ("Table 2.10", 4, 0.8, [1.0, 1.4], 16),
    ],
)
def test_van_dishoecks_tables_from_individual_fish(table, passes, q0, ratios, values):
    grid = van_dishoeck.rerun(100, passes, q0, ratios, trials=5000, seed=1, prior=False)
    judged = van_dishoeck.beside_print(grid.sort_index(), table).dropna(subset="tolerance")
    assert len(judged) == values
    assert ((judged.ours - judged.printed).abs() <= judged.tolerance).all(), judged.to_string()


@pytest.mark.parametrize(
    ("settings", "replicates", "words"),
    [
        ({"survey.decline_ratio": 2}, 200, "too low on average"),
        ({"survey.method": "marking", "survey.after_capture": 0.4}, 200, "too high on average"),
        ({}, 1, "Too few replicates"),
        ({"sites.site.fish": 0}, 200, "no fish to estimate"),
        ({"sites.site.fish": 0, "survey.estimators": ["zippin"]}, 200, "never gave an estimate"),
        ({"survey.estimators": []}, 1, "No estimator was scored"),
        ({"seasons": 2, "survey.treatment_from": 2}, 100, "no clear false effect"),
        ({"seasons": 3, "survey.treatment_from": 2}, 100, "no clear false effect"),
        ({"seasons": 3, "survey.treatment_from": 2, "sites.site.fish": 0}, 100, "no fish caught"),
    ],
)
def test_the_report_leads_with_the_answer(settings, replicates, words):
    found = findings(simulate("closed-site", settings, replicates))
    assert words in found.verdicts[0]
    assert "nan" not in " ".join(found.verdicts)
    assert all(picture.draw().axes for picture in found.pictures)
