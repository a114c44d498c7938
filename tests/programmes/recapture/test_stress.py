"""The breaches of stations and traps do what theory says, and their remedies are tested."""

import numpy as np
import pytest
from scipy.special import expit

import abm
from abm.experiments.stress.outcomes import Scores
from abm.experiments.stress.remedies import Effect, tried
from abm.experiments.study.worlds import HOLDING
from abm.pages.setting import setting
from abm.programmes import PROGRAMMES
from abm.programmes.common.run_timing import RunTiming
from abm.programmes.recapture.stress import recipe
from abm.verbs.stress import stress_study
from tests.experiments.stressing import assert_near, stress_of, threats_in
from tests.programmes.recapture.test_stations import LINES, trap, two

POOLED = {"mark_recapture": {}}


def test_each_breach_at_two_stations_biases_chapman_as_theory_says():
    score = np.random.default_rng(1).normal(size=200_000)
    lengths = np.exp(np.sqrt(np.log1p(0.15**2)) * score) / np.sqrt(1 + 0.15**2)
    held = expit((lengths - 1) / 0.15)
    theory = {
        "fallback": (1 - 0.3 * 0.25) / 0.75 - 1,
        "deaths after tagging": (1 - 0.3 * 0.1) / 0.9 - 1,
        "trap-shy fish": (1 - 0.3 * 0.2) / 0.8 - 1,
        "non-reporting": 1 / 0.85 - 1,
        "size selection": held.mean() ** 2 / (held**2).mean() - 1,
    }
    threats = threats_in(stress_of(two(POOLED), list(theory), 60))
    for name, bias in theory.items():
        assert_near(threats[name].alone.added_bias, bias)


def test_transmitters_are_a_tested_remedy_for_fallback():
    scenario = two(POOLED | {"stations.seine.tagging.acoustic_share": 0.3}, **LINES)
    threat = threats_in(stress_of(scenario, ["fallback"], 60, remedies=True))["fallback"]
    (remedy,) = tried(threat.scores, threat.assumption.remedies, threat.pair.broken)
    assert (remedy.remedy.estimator, remedy.effect) == ("chapman_fallback", Effect.HELPS)
    assert_near(remedy.after.relative_bias, 0)


def test_an_unlike_gear_is_a_tested_remedy_for_shy_fish():
    threat = threats_in(stress_of(trap(POOLED), ["trap-shy fish"], 60, remedies=True))[
        "trap-shy fish"
    ]
    (remedy,) = tried(threat.scores, threat.assumption.remedies, threat.pair.broken)
    assert remedy.effect == Effect.HELPS
    assert_near(remedy.after.relative_bias, 1 / 0.9 - 1)


def test_an_estimator_that_is_always_too_high_is_no_cure_for_what_makes_others_low():
    # With two or three recaptures a week, Schaefer's estimate is about a third too high.
    study = stress_study(abm.load("smolt-trap"), replicates=60)
    (each,) = (each for each in study.stress.assumptions if each.name == "unequal catchability")
    remedies = tuple(remedy for remedy in each.remedies if remedy.estimator == "schaefer")
    alone = {"assumptions": (each.model_copy(update={"remedies": remedies, "holds": None}),)}
    stress = study.stress.model_copy(update=alone | {"remedies": ()})
    results = abm.run_study(study.model_copy(update={"stress": stress}), threads=1)
    (found,) = tried(Scores(results), remedies, each.alone.broken)
    assert found.signs["relative_bias"] == -1
    assert found.effect == Effect.OFFSETS


def test_a_trap_whose_efficiency_follows_the_flow_already_has_q_varying():
    assumptions = stress_study(abm.load("smolt-trap")).stress.assumptions
    (holds,) = (each.holds for each in assumptions if each.name == "q varying in time")
    assert abm.load("smolt-trap", holds).recapture_station.follows.slope == 0


def test_a_bias_that_only_multiplies_another_needs_no_other_cause():
    scenario = two(POOLED | {"stations.seine.fallback": {"share": 0.6, "returns": 0}})
    threat = threats_in(stress_of(scenario, ["non-reporting"], 60))["non-reporting"]
    assert threat.as_written.added_bias.value > 1.7 * threat.alone.added_bias.value
    assert not threat.needs_another_cause


def test_a_slow_estimator_is_scored_only_where_it_is_a_remedy_or_is_ranked():
    def worlds_with_the_fit(**options):
        study = stress_study(trap(), replicates=2, **options)
        kept = [a for a in study.stress.assumptions if a.name in ("a flood", "non-reporting")]
        stress = study.stress.model_copy(update={"assumptions": tuple(kept)})
        results = abm.run_study(study.model_copy(update={"stress": stress}), threads=1)
        blocks = (results.block("estimates/time_stratified", n) for n in range(len(stress.worlds)))
        return [world.name for world, block in zip(stress.worlds, blocks, strict=True) if block]

    assert worlds_with_the_fit() == [
        HOLDING,
        "a flood: 0.15",
        "as written",
        "a flood: 0.15, as written",
    ]
    assert "non-reporting: 0.3" in worlds_with_the_fit(estimator="time_stratified")


def test_a_trap_misses_the_fish_that_a_flood_brings():
    # It misses the pulse, and the 5 days in 28 of an even run that the flood lasts.
    even = {"stocks.run.timing": {"first": "2026-07-08", "values": [1] * 28}}
    fast = {"stocks.run.speed_km_per_day": 400}
    threat = threats_in(stress_of(trap(POOLED | even | fast), ["a flood"], 60))["a flood"]
    assert_near(threat.alone.added_bias, -(0.15 + 0.85 * 5 / 28), slack=0.005)


def test_the_dates_of_a_breach_allow_for_fish_that_hold():
    def middle(changes):
        scenario = two(changes)
        return RunTiming(scenario, scenario.recapture_station).day_by(0.5)

    held = middle({"areas.Canyon.holding": {"share": 1, "days": 9, "days_cv": 0}})
    assert (held - middle({})).days == 9


@pytest.mark.parametrize(
    ("name", "estimators"),
    [
        ("witset-canyon", {"time_stratified_fallback", "huggins", "chapman_tag_loss"}),
        ("smolt-trap", {"time_stratified", "huggins", "schaefer"}),
    ],
)
def test_each_programme_is_offered_its_own_estimators(name, estimators):
    study = stress_study(abm.load(name))
    assert study.replicates <= 200  # each has a slow fit
    stress = study.stress
    assert estimators <= set(stress.other_estimators)
    assert ("net" in str([each.scale for each in stress.assumptions])) == (name != "smolt-trap")


def test_a_report_says_what_the_stations_assume():
    def said(name, changes=None):
        return " ".join(setting(abm.load(name, changes), []))

    curve = {"stations.seine.selectivity": {"peak_mm": 650, "sd_mm": 90}}
    witset, smolts = said("witset-canyon", curve), said("smolt-trap")
    assert "seine lets go, 39.4% drop back 1 km, and none comes up again" in witset
    assert "On entering Canyon, 100% of fish hold for 9.5 days" in witset
    assert "one floy tag and a second mark" in witset
    assert "greatest at 650 mm" in witset
    assert "only while depth is 29 or less" in smolts
    assert "Floy" not in smolts
    assert "Transmitters" not in smolts


def test_stratifying_is_no_remedy_without_periods_and_says_what_it_drops():
    def names(scenario):
        return [remedy.name for remedy in recipe(scenario).remedies]

    assert not any("stratif" in name for name in names(two(POOLED)))
    assert any("period_days" in words for words in setting(two(POOLED), PROGRAMMES))
    heard = two({"stations.seine.tagging.acoustic_share": 0.3}, **LINES)
    assert "stratifying by period (Schaefer) without the transmitters" in names(heard)
