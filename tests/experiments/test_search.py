from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom, binomtest

import abm
from abm.experiments import search
from abm.experiments.hooks import Hooks
from abm.experiments.running.workload import workload_of
from abm.experiments.search import Standing
from abm.experiments.searched import Search
from abm.experiments.study.costs import itemised
from abm.pages.study import findings
from abm.programmes import PROGRAMMES
from tests.experiments.studies import assert_same_files, small
from tests.experiments.test_resuming import Counter, interrupt
from tests.support import all_said

INPUTS = Path(__file__).with_name("inputs")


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


def goal(**keys):
    return {"estimator": "total_catch", "confirm_replicates": 20} | keys


def said(results):
    return all_said(findings(results))


@pytest.mark.parametrize(("near", "count"), [(0, 20), (53, 60), (60, 60), (1860, 2000)])
def test_limits_are_exact_for_a_binomial_count(near, count):
    hits = np.arange(count)[:, None] < near
    exact = binomtest(near, count).proportion_ci(search.CONFIDENCE)
    assert search.share_of(hits)[2:] == pytest.approx(exact)
    assert search.share_of(hits.repeat(5, axis=1))[2:] == pytest.approx(exact)  # five alike


def test_independent_sites_count_for_more_than_one_replicate():
    hits = np.random.default_rng(1).random((200, 10)) < 0.9
    exact = binomtest(hits.sum(), hits.size).proportion_ci(search.CONFIDENCE)
    assert search.share_of(hits)[2:] == pytest.approx(exact, abs=0.004)


def race(chances, seed, first=20, most=4000):
    """Race designs of these true chances, each dearer than the last."""
    hits = chances > np.random.default_rng(seed).random((len(chances), most, 1)).T
    counts, full = [first] * len(chances), search.Share(1, 0, 1, 1)
    while True:
        shares = [search.share_of(hits[0, :count, n]) for n, count in enumerate(counts)]
        trials = [search.Trial(n, "", counts[n], s, full, "") for n, s in enumerate(shares)]
        designs = [search.Design(t.condition, (t,), t, 0.9) for t in trials]
        numbers, count = search.next_round(designs, most, list(map(str, chances)))
        if not numbers:
            return search.outcome_of(designs), counts
        counts = [count if n in numbers else old for n, old in enumerate(counts)]


def test_the_race_finds_the_answer_and_spends_its_replicates_near_the_goal():
    races = [race([0.5, 0.86, 0.93, 0.99, 0.99], seed) for seed in range(100)]
    outcomes, counts = zip(*races, strict=True)
    assert sum(each.chosen.cost == 2 and not each.in_doubt for each in outcomes) >= 95
    poor, short, enough, _, dearest = np.mean(counts, axis=0)
    assert max(poor, dearest) < 30
    assert min(short, enough) > 300


def test_dearer_designs_wait_for_a_likely_one_unless_they_share_its_seasons():
    share, full = search.share_of(np.arange(100)[:, None] < 91), search.Share(1, 0, 1, 1)
    trials = [search.Trial(n, "", 100, share, full, "") for n in range(3)]
    designs = [search.Design(t.condition, (t,), t, 0.9) for t in trials]
    assert search.next_round(designs, 1000, ["a", "b", "a"]) == ([0, 2], 200)


@pytest.mark.parametrize("chance", [0.899, 0.901])
def test_a_design_on_the_goal_is_seldom_called_either_way(chance):
    outcomes = [race([chance, 0.99], seed)[0] for seed in range(100)]
    wrong = [each for each in outcomes if not each.in_doubt and each.chosen.cost == (chance > 0.9)]
    assert len(wrong) <= 4  # nine looks, each wrong with a chance under 0.5%
    assert sum(bool(each.in_doubt) for each in outcomes) >= 85


def test_the_cheapest_design_is_the_one_that_theory_gives_and_is_confirmed_afresh():
    results = abm.run_study(passes([5, 2, 3, 4]))
    found = Search(results)
    for design, count in zip(found.designs, (2, 3, 4, 5), strict=True):
        for trial, q in zip(design.trials, (0.5, 0.35), strict=True):
            known = binom.sf(74, 100, 1 - (1 - q) ** count)
            assert (
                abs(trial.chance.value - known) < 4 * (known * (1 - known) / 400) ** 0.5 + 1 / 400
            )
    assert findings(results).verdicts[0].endswith("meets the goal has passes = 4, at $450.")
    assert "edge" not in said(results)
    changes = {
        "survey.passes": 4,
        "survey.catchability": 0.35,
        "survey.estimators": ["total_catch"],
    }
    fresh = abm.simulate(abm.load("closed-site", changes), replicates=600, seed=2)
    near = (fresh["estimates/total_catch/estimate"] >= 75).mean()
    assert found.fresh(found.chosen).worst.chance.value == pytest.approx(near)


def test_it_says_when_no_design_will_do():
    verdicts = (found := findings(abm.run_study(passes([2, 3])))).verdicts
    assert verdicts[0].startswith("None of the 2 designs")
    assert verdicts[1].startswith("The best in the search has passes = 3")
    assert "'murky' the estimate is biased by -2" in verdicts[2]  # 0.65³ of the fish are missed
    assert "nothing was tried above passes = 3." in verdicts[3]
    assert verdicts[3] in found.verdict.said


def test_a_lucky_start_does_not_win():
    # Two passes in clear water are near enough 55% of the time, so they often start with two hits.
    study = passes([2, 3], worlds=[], replicates=2, goal=goal())
    searches = [Search(abm.run_study(study, seed=seed)) for seed in range(3)]
    assert {(each.name(each.chosen), len(each.in_doubt)) for each in searches} == {
        ("passes = 3", 0)
    }


@pytest.mark.parametrize(
    ("values", "words"),
    [([2, 3], "which design is the cheapest: the cheapest that clearly"), ([2], "whether any")],
)
def test_a_design_that_sits_on_the_goal_is_too_close_to_call(values, words):
    aim = goal(chance=binom.sf(74, 100, 0.75), most_replicates=300)
    results = abm.run_study(passes(values, worlds=[], replicates=20, goal=aim))
    assert said(results).startswith(f"It is too close to call {words}")
    assert "passes = 2, at $250, may or may not meet the goal" in said(results)
    assert results.replicate_counts()[0] == 300


def test_a_setting_that_can_go_no_further_is_no_edge():
    factors = [{"name": "share", "key": "fleets.seine.observer_share", "values": [0.5, 1]}]
    costs = [{"name": "crew", "price": 1, "per": "season", "times": "fleets.seine.observer_share"}]
    aim = {"estimator": "chapman", "confirm_replicates": 2, "most_replicates": 2}
    found = Search(abm.run_study(small(factors=factors, goal=aim, costs=costs, replicates=2)))
    assert [found.edges(design) for design in found.designs] == [["below share = 0.5"], []]


def test_only_a_quota_that_no_world_can_fill_is_ruled_out():
    study = small(
        factors=[{"name": "tags", "key": "fleets.seine.tagging.quota", "values": [100, 390]}],
        worlds=[{"name": "good"}, {"name": "poor", "set": {"stocks.summer.run_size": 120}}],
        goal={"estimator": "chapman", "within": 0.6, "confirm_replicates": 20},
        costs=[{"name": "tags", "price": 1, "per": "tag"}],
    )
    results = abm.run_study(study)
    assert [d.standing for d in Search(results).designs] == [Standing.MEETS, Standing.FALLS_SHORT]
    assert "cannot supply enough fish to tag for 1 design" in said(results)
    assert "In the world 'poor', 'seine' finds fish for only" in said(results)


RACE = passes([2, 3, 4, 5], replicates=10, goal=goal())


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    path = tmp_path_factory.mktemp("race") / "whole.h5"
    return path, abm.run_study(RACE, output=path, threads=1)


def test_conditions_of_unequal_length_are_read_summarised_and_replayed(raced):
    results = raced[1]
    counts = results.replicate_counts()
    assert min(counts) == 10 < max(counts) == results.replicates
    assert np.isfinite(results["totals/catch"]).sum(axis=0).tolist() == counts
    assert results.summary()["cases"].tolist() == counts
    assert not results.summary()["failure_rate"].any()
    longest, shortest = np.argmax(counts), np.argmin(counts)
    paired = np.subtract(*results["totals/catch"][:10, [longest, shortest]].T)
    assert results.difference("totals/catch", longest, shortest).value == pytest.approx(
        paired.mean()
    )
    assert results.outputs()["change"].notna().all()
    abm.replay(results, condition=longest, replicate=max(counts) - 1)
    with pytest.raises(abm.InputError, match="replicate"):
        abm.replay(results, condition=shortest, replicate=10)


@pytest.mark.parametrize("after", [30, 130])
def test_a_race_that_is_stopped_ends_as_it_would_have_on_any_threads(raced, tmp_path, after):
    with pytest.raises(KeyboardInterrupt):
        abm.run_study(RACE, output=tmp_path / "s.h5", progress=Counter(after, interrupt), threads=3)
    abm.run_study(RACE, output=tmp_path / "s.h5", threads=2)
    assert_same_files(raced[0], tmp_path / "s.h5")


def test_a_search_can_be_extended_and_never_loses_a_replicate(raced, tmp_path):
    path = tmp_path / "extended.h5"
    short = RACE | {"goal": goal(most_replicates=20, confirm_replicates=10)}
    assert "too close to call" in said(abm.run_study(short, output=path))
    longer = abm.run_study(RACE, output=path).replicate_counts()
    assert Search(abm.StudyResults(path)).chosen.cost == Search(raced[1]).chosen.cost
    again = abm.run_study(RACE, replicates=5, output=path).replicate_counts()
    assert np.greater_equal(again, longer).all()


def test_a_race_stays_within_the_study_s_core_hours():
    size = workload_of(abm.load_study(RACE), Hooks(tuple(PROGRAMMES))).size
    tight = abm.load_study(RACE | {"most_core_hours": 3.01 * size.core_hours})
    assert (size.most, workload_of(tight, Hooks(tuple(PROGRAMMES))).size.most) == (640, 30)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_canyon_design_that_achieves_93_percent_is_not_rejected(seed):
    results = abm.run_study(INPUTS / "canyon_design.toml", seed=seed)
    assert findings(results).verdicts[0].endswith("tags = 1000, dipnet share = 0.05, at $45,000.")
    assert "in error" not in said(results)


def test_full_coverage_does_as_a_binomial_model_says():
    study = abm.load_study(INPUTS / "design_allobs.toml")
    alike = study.scenario.changed({"fish.catchability.cv": 0})
    keys = {"scenario": alike, "factors": [{"key": "seasons", "values": [2]}]}
    aim = study.goal.model_dump(exclude_none=True) | {"confirm_replicates": 2, "most_replicates": 2}
    results = abm.run_study(dict(study) | keys | {"goal": aim})
    # Labelle's losses of 0.7 and 0.3, and 2.5 hours a day at 1 / 245 an hour, for two seasons
    draw, q = np.random.default_rng(1).binomial, 2.5 / 245
    tags, lasting = np.array([3400, 1300] * 2), np.tile([0.3, 0.7], (100_000, 2))
    heard = draw(tags // 20, lasting)
    caught = draw((heard + draw(tags - tags // 20, lasting)).sum(axis=1), q)
    known = np.mean(abs(caught / (20 * heard.sum(axis=1)) / q - 1) <= 0.25)
    chance = Search(results).designs[0].worst.chance
    assert abs(chance.value - known) < 3 * chance.se


def test_tyee_design_offers_full_coverage_at_its_price_and_labelles_design_at_his():
    study = abm.load_study("tyee-design")
    conditions = workload_of(study, Hooks(tuple(PROGRAMMES))).conditions
    offers = {}
    for condition in (each for each in conditions if each.levels[0] == "2"):
        fleets = abm.scenario.loads(condition.toml).fleets
        plan = tuple((fleet.observer_share, fleet.tagging.quota) for fleet in fleets)
        offers[plan] = sum(condition.costs) / 2
    full = abm.load_study(INPUTS / "design_allobs.toml").scenario.fleets
    assert offers[tuple((f.observer_share, f.tagging.quota) for f in full)] == 646_950
    assert offers[(0, 0), (1, 1300)] == 49_700 + 50_000 + 65 * 350
    base = sum(itemised(study.costs, study.scenario))
    assert base == pytest.approx(200_000 + 50_000 + 70 * 350, abs=50)  # "about $275,000" a year
