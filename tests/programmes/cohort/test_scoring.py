"""The coded-wire and double-index estimators on individual fish, against closed forms."""

from itertools import product

import numpy as np
import pytest

import abm
from abm.verbs.report import findings
from analysis.alexandersdottir import recruits
from analysis.hoffmann import table_4_scenario
from tests.cohorts import CLIPPED, FISH, UNCLIPPED, cohort, errors, part, pulse, simulate
from tests.support import assert_drivers_agree, assert_mean

GROUNDS = "areas.Grounds.sampling"
THREE_FISHERIES = [
    pulse("troll", "Sea", 1, 0.3),
    pulse("bay sport", "Bay", 5, 0.4),
    pulse("river sport", "River", 9, 0.3),
]


def verdicts(results):
    return " ".join(findings(results).verdicts)


def unclipped(results, estimator, name="estimate"):
    return part(results, estimator, name)[..., UNCLIPPED]


def test_table_4_is_the_mean_of_simulated_cohorts():
    results = abm.simulate(table_4_scenario(), replicates=10_000, seed=1)
    deaths = results["truth/coded_deaths"][:, 0]
    assert_mean(deaths[..., CLIPPED], [150, 85, 153, 61.2])
    assert_mean(deaths[..., UNCLIPPED], [15, 9.85, 195.03, 78.01])
    assert_mean(results["truth/coded_in_stratum"][:, 0, -1], [550.8, 702.11])
    assert_mean(unclipped(results, "deaths_release")[:, :2], [15, 8.5])
    assert_mean(unclipped(results, "rate_with_dit", "truth"), [0.015, 0.00985, 0.19503, 0.07801])
    assert_mean(unclipped(results, "rate_with_dit"), np.array([15, 8.5, 195.03, 78.01]) / 998.65)
    assert_mean(unclipped(results, "rate_without_dit"), [0.015, 0.0085, 0.153, 0.0612])
    assert_mean(unclipped(results, "return_rate_difference"), 0.70211 - 0.5508)


@pytest.fixture(scope="module")
def sound():
    """Assumptions hold, with totals that are known, estimated, and helped by anglers."""
    changes = {f"{GROUNDS}.pse": 0.2, "fleets.river sport.sampling.voluntary_return": 0.3}
    return simulate(changes, replicates=3000, fleets=THREE_FISHERIES)


def test_expansions_are_unbiased_and_so_are_their_variances(sound):
    asked = np.isfinite(part(sound, "expansion", "truth")[0])
    assert asked.sum(axis=0).tolist() == [5, 3]
    error, se = errors(sound, "expansion")[:, asked], part(sound, "expansion", "se")[:, asked]
    assert_mean(error, 0)
    assert_mean(se**2 - error**2, 0)


def test_the_delta_variance_holds_and_the_printed_one_is_too_large(sound):
    error = errors(sound, "exploitation_rate")[:, CLIPPED]
    delta, printed = (
        part(sound, name, "se")[:, CLIPPED] ** 2
        for name in ("exploitation_rate", "exploitation_rate_printed")
    )
    assert_mean(delta - error**2, 0)
    # The printed form is larger by 2 SER V(F)/T².
    fish, se = (part(sound, "expansion", name)[..., CLIPPED] for name in ("estimate", "se"))
    total = fish.sum(axis=1)
    excess = 2 * fish[:, :3].sum(axis=1) * (se[:, :3] ** 2).sum(axis=1) / total**3
    assert printed - delta == pytest.approx(excess)
    assert "The published formula for this rate's variance is off" in verdicts(sound)


def test_release_ratio_is_low_after_the_first_selective_fishery(sound):
    deaths = 0.2 * 0.7 * FISH * np.array([0.4, 0.92 * 0.3])
    assert_mean(unclipped(sound, "deaths_release", "truth")[:, 1:], deaths)
    assert_mean(unclipped(sound, "deaths_release")[:, 1:], deaths * [1, 0.6 / 0.92])
    assert (
        "at release, estimated deaths after release of group 'unclipped' are too low in river"
        in (verdicts(sound))
    )


@pytest.fixture(scope="module")
def counted():
    """Five times the fish, all counted, so that a ratio's own bias is out of sight."""
    changes = {f"stocks.{name}.run_size": 5 * FISH for name in ("clipped", "unclipped")}
    changes |= {f"fleets.{fleet['name']}.sampling.share": 1 for fleet in THREE_FISHERIES}
    return simulate(changes | {f"{GROUNDS}.share": 1}, fleets=THREE_FISHERIES)


def test_escapement_ratio_is_high(counted):
    true, escaping = np.array([1, 0.92 / 0.6]), 0.92 * 0.94 / (0.6 * 0.7)
    assert_mean(unclipped(counted, "ratio_escapement", "truth")[:, 1:], true)
    assert_mean(unclipped(counted, "ratio_escapement")[:, 1:], escaping)
    assert_mean(unclipped(counted, "ratio_nonselective")[:, 1:], 1)
    marked = 0.7 * 5 * FISH * np.array([0.4, 0.6 * 0.3])
    assert_mean(errors(counted, "deaths_escapement")[:, 1:, 1], 0.2 * marked * (escaping - true))
    assert_mean(unclipped(counted, "bias_bound"), 0.2 * marked.sum() * (escaping - 1))
    assert_mean(unclipped(counted, "bias_bound", "truth"), 0.2 * marked @ (true - 1))
    assert "are too high in bay sport" in verdicts(counted)


@pytest.mark.parametrize(
    ("name", "where"),
    [
        ("total_deaths_equal_survival", ()),
        ("total_deaths_equal_rate", ()),
        ("deaths_terminal", (2,)),
        ("deaths_release", (1,)),
        ("deaths_nonselective", (1,)),
    ],
)
def test_a_method_whose_assumptions_hold_is_unbiased_and_covers(counted, name, where):
    estimate, truth, lower, upper = (
        unclipped(counted, name, each)[:, *where]
        for each in ("estimate", "truth", "lower", "upper")
    )
    assert_mean(estimate - truth, 0)
    if name == "total_deaths_equal_survival":  # with a census, it is plain subtraction
        assert estimate == pytest.approx(truth)
    else:
        assert_mean((lower <= truth) & (truth <= upper), 0.95)


def test_the_se_of_the_rate_with_dit_allows_for_chance():
    results = simulate(replicates=2000, fleets=THREE_FISHERIES[:2])
    error = errors(results, "rate_with_dit")[..., UNCLIPPED]
    assert_mean(unclipped(results, "rate_with_dit", "se") ** 2 - error**2, 0)


def test_the_full_rate_counts_deaths_after_release_drop_offs_and_natural_deaths():
    changes = {"areas.Sea.natural_mortality": 0.2, "fleets.troll.drop_off": 0.25}
    results = simulate(changes, replicates=1000, fleets=THREE_FISHERIES[:2])
    spared = 0.7**1.25  # by the troll, whose drop-offs add a quarter to its hazard
    by_fleet = 0.8 * np.array([[1 - spared] * 2, [spared * 0.4, spared * 0.4 * 0.2]])
    for name in ("truth", "estimate"):
        assert_mean(part(results, "full_fishery_rate", name), by_fleet)
        assert_mean(part(results, "full_exploitation_rate", name), by_fleet.sum(axis=0))
    error = errors(results, "full_fishery_rate")[:, 1, UNCLIPPED]
    assert_mean(unclipped(results, "full_fishery_rate", "se")[:, 1] ** 2 - error**2, 0)
    assert "full exploitation rate" not in verdicts(results)


def test_the_full_rate_of_unclipped_coho_misses_only_what_the_release_ratio_does():
    results = abm.simulate(recruits(), replicates=1000)
    # Of 0.8 × 0.95² that reach the coast, each fishery kills a share of the survivors.
    reach, seen, true, clipped, alive = 0.8 * 0.95**2, 0, 0, 1, 1
    for harvest, lethal in ((0.2, 0.14), (0.15, 0.14), (0.2, 1), (0.1, 0.14)):
        seen += reach * harvest * lethal * (alive if lethal == 1 else clipped)
        true += reach * harvest * lethal * alive
        clipped, alive = clipped * (1 - harvest), alive * (1 - harvest * lethal)
    troll = 0.8 - reach
    assert_mean(unclipped(results, "full_exploitation_rate", "truth"), troll + true)
    expected = (troll + seen) / (1 - (true - seen) / 0.8)  # 1.6% low; without those deaths, 12%
    assert_mean(unclipped(results, "full_exploitation_rate"), expected)
    assert "It includes deaths after release" in verdicts(results)


def test_simple_rates_and_ratios_match_their_closed_forms(counted):
    landed = np.array([0.3, 0.7 * 0.4, 0.7 * 0.6 * 0.3])
    for name, form in product(("truth", "estimate"), ("", "_printed")):
        assert_mean(part(counted, f"fishery_rate{form}", name)[..., CLIPPED], landed)
        assert_mean(part(counted, f"exploitation_rate{form}", name)[:, CLIPPED], landed.sum())
    assert (unclipped(counted, "ratio_release")[:, 1:] == 1).all()


def test_with_one_selective_fishery_every_total_but_the_escapements_is_right():
    changes = {f"stocks.{name}.run_size": 5 * FISH for name in ("clipped", "unclipped")}
    results = simulate(
        changes | {"stocks.unclipped.run_size": 4 * FISH}, fleets=THREE_FISHERIES[:2]
    )
    deaths = 4 * FISH * 0.7 * 0.4 * 0.2
    totals = [name for name in results.estimators if name.startswith("total_deaths")]
    assert len(totals) == 10
    for name in totals:
        assert_mean(unclipped(results, name, "truth"), deaths)
        late = 0.92 / 0.6 if "escapement" in name else 1  # λ has risen by then
        assert_mean(unclipped(results, name), deaths * late)
    for name in ("truth", "estimate"):
        assert_mean(unclipped(results, "ratio_release", name)[:, 1], 0.8)
        gap = 0.7 * (0.92 - 0.6)
        assert_mean(unclipped(results, "return_rate_difference", name), gap)


def test_both_ratios_are_too_low_when_subgroups_mix():
    results = simulate(
        {f"stocks.{name}.run_size": 5 * FISH for name in ("clipped", "unclipped")},
        route=[{"inside": 0.3, "Sea": "rest"}, "Hatchery"],
        paths={"inside": ["Bay", "River"]},
        fleets=[pulse("bay sport", "Bay", 1, 0.4), pulse("river sport", "River", 5, 0.3)],
    )
    true, mixed = 0.92 / 0.6, (0.7 + 0.3 * 0.92 * 0.94) / (0.7 + 0.3 * 0.6 * 0.7)
    assert 1 < mixed < true
    killed_for_each = 0.2 * 0.3 * 5 * FISH * 0.6 * 0.3
    for name, ratio in (("deaths_release", 1), ("deaths_escapement", mixed)):
        assert_mean(errors(results, name)[:, 1, UNCLIPPED], killed_for_each * (ratio - true))
    assert "deaths_terminal" not in results.estimators
    assert "Both ratios are too low in river sport" in verdicts(results)


def test_unsampled_spawning_grounds_inflate_the_rate():
    results = simulate({f"{GROUNDS}.share": 0, "fleets.troll.sampling.share": 1})
    assert_mean(part(results, "exploitation_rate", "truth"), 0.4)
    assert_mean(part(results, "exploitation_rate"), 0.4 / (0.4 + 0.6 * 0.7))
    assert findings(results).verdicts[0].startswith("These tags overstate")
    assert "no sample of Grounds, where 18% of" in verdicts(results)


def test_the_report_blames_visual_sampling():
    results = simulate({"fleets.troll.sampling.detection": "visual"}, replicates=100)
    assert "biased for unclipped: troll (-100%)" in verdicts(results)
    assert "Visual sampling of troll finds no tag of 'unclipped'" in verdicts(results)


def test_a_ratio_with_no_marked_fish_says_so():
    results = simulate({"stocks.clipped.tag_loss": 1}, replicates=2, fleets=THREE_FISHERIES)
    codes = unclipped(results, "deaths_escapement", "status")[:, 1:]
    assert set(results.labels("outcome")[codes.ravel()]) == {"no_marked_fish"}


def test_like_groups_differ_in_return_rate_one_time_in_twenty():
    results = simulate(replicates=2000)
    lower, upper = (unclipped(results, "return_rate_difference", end) for end in ("lower", "upper"))
    assert_mean((lower > 0) | (upper < 0), 0.05)


def test_a_question_that_does_not_apply_has_no_truth(sound):
    asked = abm.summarise(sound).question
    assert asked["deaths_terminal"] == "river sport, unclipped"
    assert list(asked["exploitation_rate"]) == ["clipped", "unclipped"]
    assert "bay sport, unclipped" not in list(asked["fishery_rate"])


def test_terminal_harvest_is_a_fishery_that_nobody_samples():
    results = simulate({"stocks.clipped.terminal_harvest": 0.5, f"{GROUNDS}.share": 1})
    assert_mean(part(results, "exploitation_rate", "truth"), [0.7, 0.4])
    assert_mean(part(results, "exploitation_rate"), [0.4 / 0.7, 0.4])


@pytest.mark.parametrize("name", ["coho", "chinook"])
def test_mesa_and_compiled_agree_on_the_shipped_cohorts(name):
    scenario = abm.load(name)
    changes = {f"stocks.{stock.name}.run_size": 300 for stock in scenario.stocks}
    first = f"areas.{scenario.areas[0].name}.natural_mortality"
    results = assert_drivers_agree(scenario.changed(changes | {first: 0.2}))
    assert np.isfinite(part(results, "full_exploitation_rate")).all()


def test_the_report_has_its_figures_and_tables(sound, tmp_path):
    abm.report.write_report(sound, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/svg") >= 4
    assert "Unclipped deaths in all selective fisheries" in page


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({"fleets": []}, "There is no exploitation rate"),
        ({"fleets.troll.sampling.share": 0}, "These samples give no estimate"),
        ({"fleets.troll.catch_rate": 0}, "No fish of 'clipped' are landed"),
        ({"areas.Sea.natural_mortality": 1}, "There is no exploitation rate"),
        (
            {"stocks.clipped.run_size": 0},
            "These tags give the simple exploitation rate of group 'un",
        ),
        ({"stocks.unclipped.double_index_of": None, "stocks.unclipped.tag_code": None}, "These"),
        ({"areas.Hatchery.age": None}, "These tags give"),
    ],
)
def test_odd_cohorts_get_a_verdict(changes, headline):
    fleets = THREE_FISHERIES if "run_size" in str(changes) else [pulse("troll", "Sea", 1, 0.4)]
    results = abm.simulate(cohort(changes, fleets=fleets), replicates=100)
    assert findings(results).verdicts[0].startswith(headline)
