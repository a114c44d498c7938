import numpy as np
import pytest
from scipy import stats

import abm
from abm.estimators.telemetry import cormack_jolly_seber, joint_efficiency, m_array
from abm.measures.cases import performance, population_truth
from abm.programmes.telemetry import findings as report
from abm.programmes.telemetry import line_trials
from tests.receivers import LOGISTIC, assert_share, channel, line
from tests.support import assert_drivers_agree, assert_mean


def parts(results, name):
    return [results[f"estimates/{name}/{p}"] for p in ("estimate", "truth", "lower", "upper")]


def fixed(chances):
    return [{"name": a, "area": a, "detection": p} for a, p in zip("ABCD", chances, strict=False)]


@pytest.fixture(scope="module")
def ideal():
    scenario = channel(
        fixed([0.7, 0.6, 0.8, 0.9]), fish=150, deaths=[0.2, 0.3, 0.1, 0.1], seasons=2
    )
    return abm.simulate(scenario, replicates=2000)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("reach_survival", [0.8, 0.7, 0.9]), ("line_efficiency", [0.7, 0.6, 0.8])],
)
def test_cjs_is_unbiased_with_nominal_coverage(ideal, name, expected):
    estimate, truth, lower, upper = parts(ideal, name)
    assert np.isnan(truth[:, -1]).all()
    assert_mean(truth[:, :-1], expected)
    assert_mean(estimate[:, :-1], expected)
    for aim in (expected, population_truth(truth)[:, :-1]):
        covered = (lower[:, :-1] <= aim) & (aim <= upper[:, :-1])
        assert_share(covered.sum(axis=0), len(covered), 0.95)


def test_travel_times_are_unbiased_with_nominal_coverage():
    speeds = {"speed": {"distribution": "lognormal", "cv": 0.2}}
    scenario = channel(fixed([0.7, 0.6]), fish=200, deaths=[0, 0]).changed({"fish": speeds})
    estimate, truth, lower, upper = parts(abm.simulate(scenario, replicates=1000), "travel_days")
    expected = 1 + 0.2**2  # the mean of 1 / speed
    assert_mean(truth[:, 1], expected)
    assert_mean(estimate[:, 1], expected)
    assert_share(((lower[:, 1] <= expected) & (expected <= upper[:, 1])).sum(), 1000, 0.95)


def test_cjs_counts_fish_that_no_line_can_hear_as_dead():
    lines = [line(area, area) for area in "ABC"]
    tags = {"delay_seconds": [2, 2]}
    results = abm.simulate(channel(lines, fish=600, deaths=[0, 0, 0], tags=tags))
    assert results["estimates/reach_survival/truth"][0, 0] == 1
    assert_share(600 * results["estimates/reach_survival/estimate"][0, 0], 600, 0.4)


def test_the_trials_show_the_biases_of_cjs():
    scenario = channel([line(range=LOGISTIC)])

    def bias(**keys):
        return line_trials.survival_bias(scenario, scenario.receivers[0], seed=1, **keys)

    alike, differing, dying = bias(), bias(carryover=1), bias(battery_life=1.5)
    assert abs(alike.value) < 4 * alike.se
    assert differing.value < -10 * differing.se
    # Batteries that die before the fourth line do not matter: they look like deaths beyond it.
    spread = np.sqrt(np.log1p(0.3**2))
    dead = stats.lognorm(spread, scale=1.5 * np.exp(-(spread**2) / 2)).cdf(1)
    assert abs(dying.value + dead) < 4 * dying.se


def test_joint_efficiency_is_cjs_with_the_lines_merged():
    heard = np.random.default_rng(1).random((300, 5)) < 0.5
    merged = np.column_stack([heard[:, 0], heard[:, 1:3].any(axis=1), heard[:, 3:]])
    joint = joint_efficiency(m_array(heard), first=1, last=2)
    expected = cormack_jolly_seber(m_array(merged)).efficiency
    assert (joint.estimate, joint.lower) == (expected.estimate[1], expected.lower[1])
    assert joint_efficiency(m_array(heard), first=3, last=4).status == "last_line"


def tyee(lines, **keys):
    net = {"area": "A", "catch_share": 0.2}
    return channel(lines, deaths=[0.4, 0.1, 0.1], test_fishery=net, **keys)


def test_upriver_lines_correct_q_when_both_lines_at_the_net_miss_the_same_fish():
    beside = [line("below", km=40, spacing_m=500), line("above", km=50, spacing_m=500)]
    scenario = tyee([*beside, *fixed([0, 0.7, 0.7])[1:]], fish=400, tags={"delay_seconds": [9, 9]})
    scenario = scenario.changed({"test_fishery.catch_share": 0.02})
    results = abm.simulate(scenario, replicates=150)
    plain, cjs = (parts(results, n) for n in ("catchability_corrected", "catchability_cjs"))
    assert_mean(cjs[0], 0.02)
    assert_mean(plain[0], 0.02 / (0.8 + 0.2 * 0.02))  # the net finds a few of those missed
    assert performance(*cjs).coverage.value > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 150)
    missed = line_trials.missed_at_net(results)
    for measure, expected in zip(missed, (0.2, 0.25, 0), strict=True):
        assert abs(measure.value - expected) < 4 * measure.se


def test_q_has_no_cjs_correction_without_a_line_upriver():
    beside = [line("below", km=40), line("above", km=50)]
    estimators = abm.simulate(tyee(beside, fish=20)).estimators
    assert "reach_survival" in estimators
    assert "catchability_cjs" not in estimators


@pytest.fixture(scope="module")
def small():
    changes = {"stocks.summer.run_size": 1500, "tags.acoustic.shedding_per_day": 0.01}
    return abm.load("tyee-telemetry").changed(changes)


def test_mesa_and_compiled_agree(small):
    assert len(assert_drivers_agree(small)["detections/time"]) > 100


def test_adding_a_receiver_or_a_line_changes_no_capture_or_fate(small):
    def histories(scenario):
        results = abm.simulate(scenario, detail="events")
        heard = results.frame("detections")
        heard = heard[heard["unit"].str.startswith("above")].astype({"unit": str})
        events = results.frame("events")
        events = events[events["kind"] != "heard"].drop(columns="line")
        tables = results.frame("fish"), results.frame("tags"), events, heard
        return [table.reset_index(drop=True) for table in tables]

    before, lines = histories(small), list(small.receivers)
    assert len(before[-1])
    for changes in (
        {"receivers.below Tyee.spacing_m": 420},
        {"receivers": [line("new", "Estuary"), *lines]},
        {"receivers": [{"name": "new", "area": "Area 4", "detection": 0.5}, *lines]},
    ):
        for old, new in zip(before, histories(small.changed(changes)), strict=True):
            assert old.equals(new)
    for old, new in zip(
        before[:3], histories(small.changed({"receivers": lines[:1]})), strict=False
    ):
        assert old.equals(new)


def test_the_report_states_what_is_missed_and_draws_each_figure(small, monkeypatch):
    monkeypatch.setattr(line_trials, "_REPLICATES", 1)
    monkeypatch.setattr(line_trials, "_CROSSINGS", 10)
    results = abm.simulate(small.changed({"receivers.above Tyee.loss": 1}), replicates=4)
    found = report.findings(results)
    heard = results["observations/line_heard"][..., 0].sum()
    missed = 1 - heard / results["truth/line_crossed"][..., 0].sum()
    assert f"miss {missed:.1%} of" in found.verdicts[0]
    figures = [picture.draw() for picture in found.pictures]
    assert len(figures) == 4
    slow, *_, fast, _ = (curve.get_ydata() for curve in figures[0].axes[0].lines)
    assert slow[0] > 99
    assert slow[-1] < 70
    assert fast.mean() < slow.mean()


def test_a_report_on_lines_with_a_fixed_chance_has_no_figures_of_spacing(ideal):
    found = report.findings(ideal)
    assert "no clear bias" in found.verdicts[0]
    assert len(found.pictures) == 1
    with pytest.raises(abm.InputError, match="width_m"):
        abm.report.plot_detection(ideal)


@pytest.mark.parametrize("deaths", [[0, 0], [1, 0]])
def test_a_study_that_hears_nothing_gets_a_report(deaths, tmp_path):
    scenario = channel(fixed([0, 0]), fish=5, deaths=deaths)
    found = report.findings(abm.simulate(scenario, replicates=100))
    assert "cannot be estimated" in found.verdicts[0]
    assert found.pictures[0].draw().axes
