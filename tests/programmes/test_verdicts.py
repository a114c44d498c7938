"""Each sentence of a run's report is true of the numbers beside it."""

import re
from pathlib import Path

import numpy as np
import pytest

import abm
from abm.measures.runs import performance_of, performances
from abm.measures.statistics import Measure
from abm.pages.parts import percent
from abm.verbs.report import findings
from analysis.hill import dfo_assumptions
from tests.support import all_said, assert_mean, fleet, river

MAIN = "test_fishery_catchability"
ALIKE = {"fish.catchability.cv": 0}


def verdicts(results):
    all_said(found := findings(results))
    return found.verdicts


def numbers(sentence):
    return [float(n.replace(",", "")) for n in re.findall(r"[+-]?\d[\d,]*\.\d\b(?!%)", sentence)]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    page = (Path(__file__).parents[2] / "docs/tutorials/test-net.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"^```\w+ (\S+)\n(.*?)^```", page, re.M | re.S):
        (folder / name).write_text(text)
    return lambda changes, n=100: abm.simulate(
        abm.load(folder / "river.toml", changes), replicates=n
    )


def test_the_seasons_that_are_advised_reach_the_cv(tutorial):
    words = " ".join(verdicts(tutorial(ALIKE, 1000)))
    seasons = int(re.search(r"CV of 0.10 would take about (\d+) seasons", words)[1])
    assert seasons == 3  # two give 0.111
    assert performance_of(tutorial(ALIKE | {"seasons": seasons}, 300), MAIN).cv.value < 0.1


def test_a_precise_design_is_not_lectured_on_few_recoveries(tutorial):
    words = " ".join(verdicts(tutorial(ALIKE | {"test_fishery.catch_share": 0.5}, 200)))
    assert "will pin down" in words
    assert not re.search("spreadsheet|down to 0|on none|would take|biases q", words)


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({"test_fishery.catch_share": 0}, "can catch no fish", "pin down"),
        ({"test_fishery.catch_share": 1e-6}, "too few to say more", "too low"),
        ({"fleets.gillnet.catch_rate": 0}, "100 no tags", "pin down"),
        ({"receivers": []}, "No receiver line", "unheard transmitter"),
        ({"fleets.gillnet.gear": "sport"}, "Tagging caught fish biases q up", "net-caught"),
        ({"fish.catchability_carryover": 0}, "no clear bias", "biases q"),
        ({}, "a carryover of 1", "cannot tell a death"),
        ({"test_fishery.expansion_factor": 20}, "fits this scenario's q is 10.", "not test it"),
        ({"test_fishery": None}, "No estimator was scored. Fish are tagged, but", "pin down"),
    ],
)
def test_extreme_settings_get_true_sentences(tutorial, changes, said, unsaid):
    words = " ".join(verdicts(tutorial(changes)))
    assert said in words
    assert unsaid not in words
    assert not re.search(r"\b(nan|inf)\b", words)


def test_a_fleet_with_no_quota_beside_a_station_is_scored_and_reported(tutorial, tmp_path):
    weir = {"name": "weir", "gear": "dip_net", "area": "River", "km": 9, "catch_share": 0.1}
    results = tutorial({"fleets.gillnet.tagging.quota": None, "stations": [weir]}, 2)
    assert list(performances(results, "deaths_after_release")) == ["gillnet"]
    abm.report.write_report(results, tmp_path / "page.html")
    assert "tag with no quota" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_receivers_on_branches_are_scored_or_the_headline_says_why_not():
    areas = [{"name": name, "length_km": 12} for name in ("Sound", "Left", "Right")]
    scenario = river(
        {"stocks.run.route": ["Sound", {"Left": 0.4, "Right": "rest"}], "stocks.run.run_size": 500},
        areas=areas,
        fleets=[fleet(mortality=0, tagging={"quota": 100, "acoustic_share": 1})],
        receivers=[{"name": name, "area": name, "detection": 0.8} for name in ("Left", "Right")],
        telemetry={},
    )
    results = abm.simulate(scenario, replicates=2)
    headline = verdicts(results)[0]
    assert headline.startswith("No estimator was scored.") == (not results.estimators)
    assert ("on a branch" in headline) == (not results.estimators)


def test_a_plain_fishery_says_last_that_nothing_was_scored():
    first, last = verdicts(abm.simulate(river(fleets=[fleet()])))
    assert first.startswith("Of 20,000 fish")
    assert last.startswith("No estimator was scored")


def test_exposure_is_not_set_beside_the_goal_without_the_route():
    shipped = abm.load("fraser-thompson")
    headline = " ".join(findings(abm.simulate(shipped, replicates=2)).verdict.said)
    assert "sends 80% of the run by a route that avoids" in headline
    assert "nine seasons of ten" not in headline

    results = abm.simulate(shipped.changed(dfo_assumptions(shipped)), replicates=200)
    assert_mean(1 - results["truth/fisheries_met"][..., 0].sum(axis=(1, 2)) / 2517, 0.55)
    assert "avoids" not in " ".join(verdicts(results))


def test_the_fraser_takes_hills_daily_rates_whole_for_each_day_of_an_opening():
    block = abm.simulate(abm.load("fraser-thompson"), engine="block")
    assert block["totals/fishing_deaths"][0] / 2517 == pytest.approx(0.106, abs=0.0005)


def test_the_figures_of_a_comparison_add_up():
    results = abm.compare(abm.load("fraser-thompson"), replicates=50)
    headline, causes, plain, *rest = verdicts(results)
    individual, block, gap, _ = numbers(headline)
    assert block + gap == pytest.approx(individual)
    assert sum(numbers(causes)) == pytest.approx(gap)
    mean, *parts, _ = numbers(plain)
    assert parts[:2] == [block, gap]
    assert sum(parts) == pytest.approx(mean)
    assert mean == pytest.approx(results["totals/fishing_deaths"].mean(), abs=0.051)
    assert f" {results['totals/fishing_deaths'].mean():.0f} (" in rest[-1]


@pytest.mark.parametrize("among", [1, 25])
def test_noise_passes_for_a_finding_once_in_a_hundred_reports(among):
    noise = np.random.default_rng(1).normal(size=(4000, among))
    worst = noise[np.arange(len(noise)), np.abs(noise).argmax(axis=1)]
    assert_mean([abs(Measure(5 + 2 * z, 2).side_of(5, among=among)) for z in worst], 0.01)
    assert [Measure(z, 1).side_of() for z in (-3, 2, 3)] == [-1, 0, 1]
    assert Measure(3, np.nan).side_of() == Measure(0, 0).side_of() == 0


def test_a_share_is_not_rounded_to_none_or_all():
    shares = (0, 0.004, 0.5, 0.996, 1)
    assert list(map(percent, shares)) == ["0%", "under 1%", "50%", "over 99%", "100%"]


def test_stations_that_score_nothing_are_told_which_sections_to_add():
    bare = abm.load("witset-canyon").changed({"mark_recapture": None, "telemetry": None})
    words = " ".join(verdicts(abm.simulate(bare, replicates=2)))
    assert "add a [mark_recapture] section" in words
    assert "add a [telemetry] section" in words
    assert "[test_fishery]" not in words
