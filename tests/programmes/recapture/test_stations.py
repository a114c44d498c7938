"""Mark-recapture at stations and traps, against closed forms and the number of fish put in."""

import re

import numpy as np
import pytest

import abm
from abm.errors import InputError
from abm.experiments.hooks import Hooks
from abm.experiments.running.workload import workload_of
from abm.experiments.study.costs import UNITS
from abm.programmes import PROGRAMMES
from abm.programmes.recapture import findings as report
from abm.programmes.recapture.design import Design
from abm.programmes.recapture.figures import plot_recaptures, plot_weeks, true_passage
from abm.verbs.report import findings
from tests.rules.canyons import RUN, canyon, station
from tests.support import assert_mean, day

WEEKLY = {"period_days": 7}
LENGTHS = {"fish.length": {"mean_mm": 700, "cv": 0.15}}
LINES = {
    "receivers": [
        {"name": f"km {km}", "area": "River", "km": km, "detection": 0.99} for km in (2, 6)
    ],
    "telemetry": {},
}


def two(overrides=None, **sections):
    stations = [station("seine", km=1, tagging={}), station("dip net", km=3, gear="dip_net")]
    return canyon(overrides, **{"stations": stations, "mark_recapture": WEEKLY} | sections)


def trap(overrides=None, **sections):
    plan = {"release": {"area": "Canyon", "km": 1}}
    stations = [station("trap", km=3, gear="screw_trap", tagging=plan)]
    return canyon(overrides, stations=stations, mark_recapture=WEEKLY, **sections)


def scored(scenario, names, replicates):
    study = {"name": "test", "scenario": scenario, "estimators": names, "replicates": replicates}
    results = abm.run_study(study, threads=1)
    return {name: results.cases(name, 0) for name in names}


def test_a_released_scenario_keeps_its_estimators():
    results = abm.simulate(abm.load("river-recapture"), replicates=1)
    assert results.estimators[-5:] == ["chapman", "petersen", "ricker", "bailey", "darroch"]


@pytest.mark.parametrize(
    ("name", "fit"),
    [("smolt-trap", "time_stratified"), ("witset-canyon", "time_stratified_fallback")],
)
def test_a_shipped_scenario_scores_its_crews_fit_unless_a_study_names_others(name, fit):
    scenario = abm.load(name)
    run = abm.simulate(scenario, replicates=2)
    asked = scored(scenario.changed({"mark_recapture.also_score": []}), [fit], 2)[fit]
    np.testing.assert_array_equal(run[f"estimates/{fit}/estimate"], asked.estimate)
    study = {"name": "test", "scenario": scenario, "replicates": 1200}
    slow, quick = (
        workload_of(abm.load_study(study | {"estimators": [each]}), Hooks(tuple(PROGRAMMES)))
        for each in (fit, "chapman")
    )
    assert fit not in quick.conditions[0].toml
    assert 60 * (slow.size.core_hours - quick.size.core_hours) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "words"), [("time_stratifed", "Did you mean"), ("huggins", "needs the lengths")]
)
def test_a_scenario_that_lists_an_impossible_estimator_says_so(name, words):
    with pytest.raises(InputError, match=f"also_score.*{words}"):
        abm.simulate(two({"mark_recapture.also_score": [name]}))


def test_the_gauge_of_a_period_is_that_of_the_days_worked():
    depth = {"name": "depth", "first": day(0), "values": [10] * 4 + [50] * 3 + [10] * 200}
    follows = {"series": "depth", "slope": -0.5, "stops_above": 30}
    design = Design(trap({"stations.trap.follows": follows}, series=[depth]))
    assert design.effort[0] == pytest.approx(4 / 7)
    assert design.gauge[0] == pytest.approx(design.gauge[1])


def test_one_trap_counts_its_marks_once_in_every_estimator():
    names = ["chapman", "petersen", "ricker", "bailey", "schaefer", "pooled_darroch", "huggins"]
    names += ["time_stratified", "chapman_tag_loss", "chapman_fallback", "chapman_passing"]
    scenario = trap(LENGTHS | {"stations.trap.tagging.acoustic_share": 0.5}, **LINES)
    for name, cases in scored(scenario, names, 12).items():
        assert (cases.truth == RUN).all()
        assert_mean(cases.estimate, RUN)
        assert abs(cases.estimate.mean() - RUN) < 0.15 * RUN, name  # counted twice, 30% too high


def test_at_one_trap_chapman_is_the_catch_over_the_efficiency():
    results = abm.simulate(trap({"stations.trap.tagging.every": 3}), replicates=3)
    marks, catch, again = (
        results[f"observations/period_{name}"].reshape(3, -1).sum(axis=1)
        for name in ("tagged", "catch", "recovered")
    )
    expected = (catch - again) * (marks + 1) / (again + 1)
    np.testing.assert_allclose(results["estimates/chapman/estimate"][:, 0], expected)


def test_the_truth_is_the_fish_that_reach_the_first_station():
    results = abm.simulate(trap({"areas.Canyon.natural_mortality": 0.5}), replicates=60)
    assert_mean(results["estimates/chapman/truth"], RUN / 2)
    assert_mean(results["estimates/chapman/estimate"], RUN / 2)


def test_transmitters_correct_for_fallback_and_each_truth_is_its_own():
    changes = {"stations.seine.fallback.share": 0.4, "stations.seine.tagging.acoustic_share": 0.5}
    passing = RUN * (1 - 0.3 * 0.4)
    expected = {"chapman": passing / 0.6, "time_stratified": passing / 0.6}
    expected |= {
        f"{kind}_fallback": RUN for kind in ("chapman", "time_stratified", "pooled_darroch")
    }
    expected |= {"chapman_passing": passing, "time_stratified_passing": passing}
    for name, cases in scored(two(changes, **LINES), list(expected), 16).items():
        assert_mean(cases.estimate, expected[name])
        assert_mean(cases.truth, passing if name.endswith("passing") else RUN)


@pytest.mark.parametrize(("design", "name"), [(two, "seine"), (trap, "trap")])
@pytest.mark.parametrize(
    ("plan", "kept"), [({"floy_tags": 1, "second_mark": True}, 0.6), ({"floy_tags": 2}, 0.84)]
)
def test_a_second_tag_or_mark_corrects_for_lost_tags(design, name, plan, kept):
    changes = {f"stations.{name}.tagging.{key}": value for key, value in plan.items()}
    results = abm.simulate(design(changes | {"tags.floy.shedding": 0.4}), replicates=100)
    assert_mean(results["estimates/chapman_tag_loss/estimate"], RUN)
    assert results["estimates/chapman/estimate"].mean() > 0.97 * RUN / kept


@pytest.mark.parametrize("every", [1, 3])
def test_huggins_allows_for_gears_that_both_take_large_fish(every):
    # Half of the fish are caught at 0.25 of the others' rate: a CV² of 0.36.
    curve = {"lengths_mm": [500, 900], "values": [0.25, 1]}
    changes = {f"stations.{name}.selectivity": curve for name in ("seine", "dip net")}
    changes |= {"fish.length": {"mean_mm": 700, "distribution": "mixture", "ratio": 1.8}}
    changes |= {"stations.dip net.tagging.every": every, "stocks.run.run_size": 8000}
    changes |= {"mark_recapture.also_score": ["huggins"]}
    results = abm.simulate(two(changes), replicates=60)
    assert_mean(results["estimates/chapman/estimate"], 8000 / 1.36)
    assert_mean(results["estimates/huggins/estimate"], 8000)


def test_the_time_stratified_fit_fills_in_a_week_when_the_trap_was_stopped():
    week = {"stations.trap.outages": [{"start": day(21), "hours": 168}], "stocks.run.sd_days": 14}
    found = scored(trap(week | {"stocks.run.peak": day(38)}), ["chapman", "time_stratified"], 30)
    assert found["chapman"].estimate.mean() < 0.92 * RUN
    assert_mean(found["time_stratified"].estimate, RUN)


@pytest.mark.parametrize(
    ("name", "changes", "advice"),
    [
        ("time_stratified", {"mark_recapture": {}}, "period_days"),
        ("huggins", LENGTHS, "give 'dip net' `tagging`"),
        ("chapman_fallback", {}, "receivers beyond 'dip net'"),
        ("chapman_tag_loss", {"stations.seine.tagging.floy_tags": 1}, "second_mark"),
    ],
)
def test_an_estimator_whose_data_are_not_collected_says_what_it_needs(name, changes, advice):
    with pytest.raises(InputError, match=advice):
        scored(two(changes), [name], 2)


@pytest.mark.parametrize("fish", [0, 5])
def test_a_season_with_next_to_no_fish_fails_with_a_status_and_still_reports(fish):
    plan = {"stations.trap.tagging.acoustic_share": 0.1, "stations.trap.tagging.quota": 10}
    scenario = trap(LENGTHS | plan | {"stocks.run.run_size": fish}, **LINES)
    names = ["huggins", "time_stratified", "time_stratified_fallback", "chapman_fallback"]
    assert np.isnan(scored(scenario, names, 2)["time_stratified_fallback"].estimate).all()
    assert plot_weeks(abm.simulate(scenario, replicates=2)).axes


def test_a_report_names_fallback_only_when_it_is_a_cause():
    def said(fallback):
        results = abm.simulate(two({"stations.seine.fallback": fallback}), replicates=100)
        return " ".join(findings(results).verdicts)

    lost = said({"share": 0.5, "returns": 0.2})
    assert "Fallback is a cause: 40% of the fish that 'seine' lets go" in lost
    assert "fall back for good" in lost
    assert "Fallback is a cause" not in said({"share": 0.5, "returns": 1})


def test_the_estimator_that_a_scenario_lists_leads_its_report():
    changes = {"stations.dip net.tagging": {}, "mark_recapture.also_score": ["huggins"]}
    results = abm.simulate(two(LENGTHS | changes), replicates=100)
    first, second, *_ = report.findings(results).verdicts
    assert ("Huggins" in first, "Chapman" in second) == (True, True)


def test_a_traps_report_has_no_net_and_finds_no_bias_where_there_is_none():
    results = abm.simulate(trap(), replicates=100)
    found = report.findings(results)
    words = " ".join([*found.verdicts, *(picture.caption for picture in found.pictures)])
    assert " net" not in words
    assert "Tags are" not in words
    assert all(picture.draw().axes for picture in found.pictures)
    fish, passages = true_passage(results, Design(results.scenario))
    assert (fish.sum(), passages.sum()) == (RUN, RUN + results["observations/tagged"][0].sum())


def test_the_tagged_share_of_the_run_is_level_with_the_catch_though_years_differ():
    scenario = trap({"stations.trap.year_cv": 0.6, "mark_recapture.period_days": 140})
    axes = plot_recaptures(abm.simulate(scenario, replicates=100)).axes[1]
    assert axes.patches[0].get_height() == pytest.approx(axes.lines[0].get_ydata()[0], rel=0.03)


@pytest.mark.parametrize(
    "change",
    [
        {"catch_share_by_day": {"dates": [day(20), day(28)], "values": [0.1, 0.5]}},
        {"trend": 2, "first": day(15), "last": day(35)},
    ],
)
def test_a_trap_whose_efficiency_changes_is_told_so(change):
    results = abm.simulate(
        trap({f"stations.trap.{k}": v for k, v in change.items()}), replicates=100
    )
    assert any("Changing efficiency is a cause" in v for v in report.findings(results).verdicts)


CURVES = [
    {"l50_mm": 750, "l95_mm": 550},
    {"peak_mm": 600, "sd_mm": 80},
    {"lengths_mm": [600, 800], "values": [1, 0.1]},
]


@pytest.mark.parametrize("curve", CURVES)
def test_a_selective_gear_is_charged_for_the_tags_that_it_uses(curve):
    scenario = two(LENGTHS | {"stations.seine.selectivity": curve})
    tagged = abm.simulate(scenario, replicates=40)["observations/tagged"].sum(axis=(1, 2))
    assert_mean(tagged, UNITS["tag"](scenario))


@pytest.mark.parametrize(("l95_mm", "word"), [(550, "commoner"), (950, "scarcer")])
def test_size_selection_is_named_with_the_share_of_tags_that_the_fish_show(l95_mm, word):
    curves = {"seine": CURVES[0], "dip net": {"l50_mm": 750, "l95_mm": l95_mm}}
    scenario = two(LENGTHS | {f"stations.{k}.selectivity": curve for k, curve in curves.items()})
    results = abm.simulate(scenario, replicates=100)
    found = findings(results)
    (said,) = re.findall(rf"would make tags about (\d+)% {word}", " ".join(found.verdicts))
    tagged, caught, recovered = (
        results[f"observations/period_{name}"].reshape(100, -1).sum(axis=1)
        for name in ("tagged", "catch", "recovered")
    )
    excess = recovered * RUN / (tagged * caught) - 1
    assert abs(abs(excess.mean()) - int(said) / 100) < 0.005 + 4 * excess.std() / 10
    assert found.sections[0].tables[0].rows[0][0] == "Run size, Chapman"
