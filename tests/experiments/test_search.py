import pytest
from scipy.stats import binom

import abm
from abm.experiments.hooks import Hooks
from abm.experiments.running.workload import workload_of
from abm.pages.search import Search
from abm.pages.study import findings
from abm.programmes import PROGRAMMES
from tests.experiments.studies import assert_same_files, small


def passes(values, **keys):
    """A design whose answer is known: the total catch from 100 fish is binomial."""
    return {
        "name": "passes",
        "scenario": "closed-site",
        "replicates": 400,
        "factors": [{"name": "passes", "key": "survey.passes", "values": values}],
        "worlds": [{"name": "clear"}, {"name": "murky", "set": {"survey.catchability": 0.35}}],
        "goal": {"estimator": "total_catch", "confirm_replicates": 600},
        "costs": [
            {"name": "crew", "price": 100, "per": "pass"},
            {"name": "boat", "price": 50, "per": "programme"},
        ],
    } | keys


def test_the_cheapest_design_is_the_one_that_theory_gives_and_is_confirmed_afresh():
    results = abm.run_study(passes([5, 2, 3, 4]))
    search = Search(results)
    for design, count in zip(search.designs, (2, 3, 4, 5), strict=True):
        for world, q in (("clear", 0.5), ("murky", 0.35)):
            known = binom.sf(74, 100, 1 - (1 - q) ** count)
            error = abs(design.chances[world].value - known)
            assert error < 4 * (known * (1 - known) / 400) ** 0.5 + 1 / 400
    assert findings(results).verdicts[0].endswith("has passes = 4, at $450.")
    changes = {
        "survey.passes": 4,
        "survey.catchability": 0.35,
        "survey.estimators": ["total_catch"],
    }
    fresh = abm.simulate(abm.load("closed-site", changes), replicates=600, seed=2)
    near = (fresh["estimates/total_catch/estimate"] >= 75).mean()
    assert search.chosen[1].chance.value == pytest.approx(near)


def test_it_says_when_no_design_will_do():
    verdicts = findings(abm.run_study(passes([2, 3]))).verdicts
    assert verdicts[0].startswith("None of the 2 designs")
    assert verdicts[1].startswith("The best has passes = 3")
    assert "'murky' the estimate is biased by -2" in verdicts[2]  # 0.65³ of the fish are missed


def test_a_design_that_was_only_lucky_is_caught_on_the_fresh_seed():
    # Two passes in clear water are near enough 55% of the time, so a quarter of searches with two
    # replicates favour them.
    study = passes([2, 3], worlds=[], replicates=2)
    searches = [Search(abm.run_study(study, seed=seed)) for seed in range(12)]
    assert any(search.designs[0].meets(search.goal) for search in searches)
    assert {search.name(search.chosen[0]) for search in searches} == {"passes = 3"}


def test_it_rules_out_tags_that_the_fishery_cannot_supply():
    study = small(
        factors=[{"name": "tags", "key": "fleets.seine.tagging.quota", "values": [50, 390]}],
        goal={"estimator": "chapman", "within": 0.3, "confirm_replicates": 20},
        costs=[{"name": "tags", "price": 1, "per": "tag"}],
    )
    results = abm.run_study(study)
    assert [design.supplied for design in Search(results).designs] == [True, False]
    assert any("cannot supply" in verdict for verdict in findings(results).verdicts)


def test_extending_a_search_gives_the_same_file(tmp_path):
    abm.run_study(passes([3, 4]), output=tmp_path / "whole.h5")
    short = passes([3, 4], goal={"estimator": "total_catch", "confirm_replicates": 50})
    abm.run_study(short, replicates=100, output=tmp_path / "extended.h5")
    abm.run_study(passes([3, 4]), output=tmp_path / "extended.h5")
    assert_same_files(tmp_path / "whole.h5", tmp_path / "extended.h5")


def test_labelles_base_design_costs_what_he_says():
    base = workload_of(abm.load_study("tyee-design"), Hooks(tuple(PROGRAMMES))).conditions[0]
    assert base.costs == (200_000, 50_000, 70 * 350)  # "about $275,000" a year
