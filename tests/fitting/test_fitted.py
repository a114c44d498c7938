"""Runs and studies whose replicates draw their parameters from a fit."""

from datetime import date

import numpy as np
import pytest

import abm
from abm.experiments.drawing import Draws
from abm.report import write_report, write_study_report

FISH, CHANCE, CV = "sites.site.fish", "survey.catchability", "fish.catchability.cv"
SITE = abm.load("closed-site").changed({"survey.estimators": ["carle_strub"]})
DRAWS = Draws("a fit", {FISH: (40, 90, 300), CHANCE: (0.1, 0.5, 0.7), CV: (0.1, 0.4, 0.9)})


def sizes(results, condition):
    return results.block("totals/run_size", condition, range(results.replicates)).values.ravel()


def test_each_replicate_is_a_plain_run_of_one_whole_draw(tmp_path):
    results = abm.simulate(SITE, fitted=DRAWS, replicates=30, seed=4, threads=1)
    drawn = results.frame("parameters").drop(columns="replicate")
    assert set(drawn.itertuples(index=False)) == set(zip(*DRAWS.columns.values(), strict=True))
    assert np.array_equal(results["totals/run_size"], drawn[FISH])
    for number, values in enumerate(drawn[:4].to_dict("records")):
        alone = abm.simulate(SITE.changed(values), seed=4, first_replicate=number)
        for path in ("observations/pass_catch", "estimates/carle_strub/estimate"):
            assert np.array_equal(alone[path][0], results[path][number])
    assert results["mean_daily/catch"].sum() == pytest.approx(results["totals/catch"].mean())
    write_report(results, tmp_path / "run.html")
    assert "Parameters vary between replicates" in (tmp_path / "run.html").read_text("utf-8")
    for options in ({"threads": 3, "replicates": 25}, {"engine": "mesa", "replicates": 2}):
        other = abm.simulate(SITE, fitted=DRAWS, seed=4, first_replicate=5, **options)
        assert np.array_equal(
            other["totals/catch"], results["totals/catch"][5:][: other.replicates]
        )


def test_worlds_and_factors_win_and_a_replay_agrees(tmp_path):
    study = {
        "name": "drawn",
        "scenario": SITE,
        "replicates": 6,
        "factors": [{"key": "seasons", "values": [1, 2]}],
        "worlds": [{"name": "drawn"}, {"name": "median", "set": {FISH: 90}}],
    }
    output = tmp_path / "study.h5"
    abm.run_study(study, fitted=DRAWS, output=output, threads=1)
    results = abm.run_study(study, fitted=DRAWS, output=output, replicates=10, threads=2)
    run = abm.simulate(SITE, fitted=DRAWS, replicates=10)
    assert np.array_equal(sizes(results, 0), run["totals/run_size"])
    assert np.array_equal(sizes(results, 2), 2 * run["totals/run_size"])
    assert set(sizes(results, 1)) == {90}
    for condition in (1, 2):  # a replay checks its own totals
        again = abm.replay(results, condition=condition, replicate=7)
        assert again[f"parameters/{CHANCE}"] == run[f"parameters/{CHANCE}"][7]
    write_study_report(results, tmp_path / "study.html")
    assert f"a world or a factor sets {FISH}, its value" in (tmp_path / "study.html").read_text(
        "utf-8"
    )
    other = Draws("a fit", {**DRAWS.columns, FISH: (41, 90, 300)})
    with pytest.raises(abm.InputError, match="the draws from a fit"):
        abm.run_study(study, fitted=other, output=output, replicates=10)


@pytest.mark.parametrize(
    ("changes", "lost"),
    [
        ({CV: 0}, CV),
        ({"fish.catchability": None}, CV),
        ({"fish.catchability.distribution": "mixture", "fish.catchability.ratio": 3}, CV),
        ({"sites": [{"name": "site", "fish": 9}]}, FISH),
        ({"survey.catchability_variance": 0.01}, None),
    ],
)
def test_a_key_is_not_drawn_if_a_change_sets_removes_or_outrivals_it(changes, lost):
    assert set(DRAWS.left_by(changes, SITE)) == set(DRAWS.columns) - {lost}


def test_a_draw_that_the_scenario_cannot_take_is_passed_over():
    uneven = SITE.changed({"survey.catchability_variance": 0.15})  # over 0.1 × 0.9
    results = abm.simulate(uneven, fitted=DRAWS, replicates=20)
    assert set(results[f"parameters/{CHANCE}"]) == {0.5, 0.7}


def test_dates_are_drawn_and_kept():
    draws = Draws("a fit", {"stocks.summer.peak": (date(2026, 7, 20), date(2026, 7, 30))})
    assert Draws.from_json(draws.to_json()) == draws
    small = abm.load("two-reaches").changed({"stocks.summer.run_size": 200})
    results = abm.simulate(small, fitted=draws, replicates=8, detail="events")
    arrival = results.frame("fish").groupby("replicate")["arrival"].mean()
    assert np.allclose(
        arrival, results["parameters/stocks.summer.peak"] + 0.5, atol=4 * 5 / 200**0.5
    )
