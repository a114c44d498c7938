"""What stress tests find, against closed forms and against figures from separate studies."""

import math
from pathlib import Path
from statistics import NormalDist

import pytest

import abm
from abm.experiments.stress.outcomes import Scores, Subject
from abm.experiments.stress.remedies import Effect, tried
from abm.experiments.stress.threats import Threat, Verdict
from abm.experiments.study.worlds import HOLDING
from abm.pages.study import findings
from tests.experiments.stressing import assert_near, said, stress_of, threats_in

CANYON = Path(__file__).with_name("canyon.toml")


def precise(name, changes=None):
    """A large net and many transmitters make q precise, and a small run makes it quick."""
    keys = {"stocks.summer.run_size": 2000, "test_fishery.catch_share": 0.2}
    keys |= {f"fleets.{fleet}.tagging.acoustic_share": 0.5 for fleet in ("gillnet", "seine")}
    return abm.load(name, keys | (changes or {}))


def effects(threat):
    found = tried(threat.scores, threat.assumption.remedies, threat.pair.broken)
    return {each.remedy.estimator or each.remedy.name.split(" (")[0]: each for each in found}


def test_tyee_s_breaches_bias_q_as_theory_says_and_the_correction_removes_it():
    theory = {
        "non-reporting: 0.15": -0.15,
        "tag shedding: 0.35": -(0.35**2),
        # Floy-only fish are half of the tagged, and only the other half suffer.
        "acoustic tag effect: 0.25": (1 - 0.125) / 0.75 - 1,
        # A transmitter is missed only if both lines and the net miss it.
        "missed detections: 0.5": 1 / (1 - 0.25 * 0.8) - 1,
    }
    names = [world.partition(":")[0] for world in theory]
    results = stress_of(precise("labelle-ideal"), names, 150, levels=True, remedies=True)
    scores, threats = Scores(results), threats_in(results)
    assert_near(base := scores.outcome(HOLDING).relative_bias, 0)
    for world, bias in theory.items():
        assert_near(scores.outcome(world).added_bias, bias, slack=4 * base.se * abs(bias))
    breach = threats["non-reporting"].breach
    assert breach.level <= 0.1 + 4 * breach.se
    assert_near(effects(threats["acoustic tag effect"])["catchability_acoustic"].after[0], 0)
    assert "Having a second person check each fish independently helps" in said(results)


@pytest.mark.parametrize(("carryover", "bias"), [(0, 0.0), (0.5, 0.12), (1, 0.24)])
def test_unequal_catchability_biases_q_only_as_far_as_it_carries_over(carryover, bias):
    changes = {"fish.catchability_carryover": carryover, "stocks.summer.run_size": 6000}
    results = stress_of(precise("skeena-tyee", changes), ["unequal catchability"], 100)
    assert_near(threats_in(results)["unequal catchability"].alone.added_bias, bias, slack=0.005)


def test_transmitters_on_healthy_fish_bias_q_though_tagging_only_healthy_fish_does_not():
    names = ["transmitters only on healthy fish", "tagging only healthy fish"]
    changes = {"stocks.summer.run_size": 8000}
    changes |= {f"fleets.{fleet}.tagging.acoustic_share": 0.1 for fleet in ("gillnet", "seine")}
    results = stress_of(precise("skeena-tyee", changes), names, 100, remedies=True)
    threats = threats_in(results)
    assert threats[names[0]].verdict == Verdict.HARM
    assert_near(threats[names[0]].alone.added_bias, -0.22)
    assert_near(threats[names[1]].alone.added_bias, 0)
    # As written it offsets the bias from unequal catchability, which must not count against a cure.
    assert threats[names[0]].offsets_another
    assert "Choosing fish whatever their condition helps" in said(results)
    # The healthy fish's loss is 0.50, where that of all the gillnet's releases is 0.69.
    deaths = Scores(results, Subject("release_mortality", "gillnet", ""))
    assert_near(deaths.outcome(f"{names[1]}: 0.7").relative_bias, 0.50 / 0.69 - 1)
    assert "'Release mortality (gillnet)' is harmed by tagging only healthy fish" in said(results)


def test_escapement_from_few_recoveries_is_said_to_be_biased_with_nothing_broken():
    results = stress_of(abm.load("labelle-ideal"), ["unequal speed"], 500)
    assert "Even with nothing broken, 'Escapement, catch over q' is" in " ".join(
        findings(results).verdict.said
    )
    assert "harmed by" not in said(results)


def test_at_the_canyon_crews_that_stop_early_do_harm_and_speed_does_not_apply():
    names = ["both crews stopping early", "unequal speed"]
    results = stress_of(abm.load(CANYON), names, 60, remedies=True)
    early, speed = (threats_in(results)[name] for name in names)
    # They stop 17.5 days after the peak, and a fish's 7 days among the seines centre 3.5 days
    # after it comes. The estimate counts only the fish that were there to be tagged.
    counted = NormalDist(3.5, math.hypot(16, 7 / 12**0.5)).cdf(17.5)
    assert_near(early.alone.added_bias, counted - 1)
    assert_near(early.alone.coverage, 0.4)
    assert early.verdict == Verdict.HARM
    assert effects(early)["keeping both crews for two more weeks"].effect == Effect.HELPS
    assert speed.verdict == Verdict.DOES_NOT_APPLY
    assert "Does not apply to this estimate: unequal speed" in said(results)


def test_unlike_gears_are_advised_only_where_catchability_carries_over():
    name = "unequal catchability"
    alike = stress_of(abm.load(CANYON), [name], 40, remedies=True)
    assert_near(threats_in(alike)[name].alone.added_bias, 1 / 1.25 - 1, slack=0.01)
    assert effects(threats_in(alike)[name])["using unlike gears"].effect == Effect.HELPS
    unlike = stress_of(
        abm.load(CANYON, {"fish.catchability_carryover": 0}), [name], 40, remedies=True
    )
    assert_near(threats_in(unlike)[name].alone.added_bias, 0)
    assert "unlike gears" not in said(unlike)


def test_slow_fish_that_are_easy_to_catch_are_tagged_and_recaptured_too_often():
    # With lognormal traits, Petersen's estimate over N is E[c/v] E[c] / E[c²/v], if few are caught.
    traits = {
        f"fish.{t}": {"distribution": "lognormal", "cv": 0.3} for t in ("speed", "catchability")
    }
    scenario = abm.load("river-recapture", traits | {"fleets.seine.catch_rate": 0.02})
    name = "slow fish being easier to catch"
    threat = threats_in(stress_of(scenario, [name], 400))[name]
    variance = math.log1p(0.3**2)
    assert_near(threat.alone.added_bias, math.exp(-1.5 * variance) - math.exp(-variance))
    assert threat.scores.noise.sign(threat.alone.added_bias) == -1


def test_crews_improving_act_through_the_decline_that_the_bridge_river_has():
    results = stress_of(abm.load("bridge-river"), ["crews improving"], 20)
    threat = threats_in(results)["crews improving"]
    assert_near(threat.alone.added_bias, 0.011, slack=0.002)
    assert_near(threat.already.added_bias, 0.061, slack=0.002)
    assert threat.worse_as_written
    assert "Crews improving acts together with something else" in said(results)


def test_the_double_index_breaches_bias_unclipped_deaths_as_theory_says():
    names = ["a wrong release mortality", "unknown drop-off", "multiple encounters"]
    changes = {"areas.First year at sea.natural_mortality": 0, "fleets.strait sport": None}
    changes |= {"fleets.river sport": None, "fleets.ocean sport.catch_rate.rate": 0.5}
    changes |= {f"stocks.{name}.run_size": 4000 for name in ("clipped", "unclipped")}
    results = stress_of(abm.load("coho", changes), names, 60, remedies=True)
    deaths = Scores(results, Subject("total_deaths_release", "unclipped", ""))
    wrong, drop_off, again = (Threat(each, deaths) for each in results.study.stress.assumptions)
    assert_near(wrong.alone.relative_bias, 1 / 1.5 - 1)
    daily = 1 - 0.5 ** (1 / 4)
    assert_near(again.alone.relative_bias, 0.5 * 0.14 / (1 - (1 - 0.14 * daily) ** 4) - 1)
    # Each meeting with gear is a capture or a drop-off, and a capture ends the day's risk.
    assert_near(drop_off.alone.relative_bias, 0.14 / (0.14 + 0.05) - 1)
    assert_near(effects(wrong)["total_deaths_equal_survival"].after.relative_bias, 0)
    assert "is harmed by a wrong release mortality" in said(results)


def test_the_block_model_is_right_for_identical_fish_and_too_harsh_for_unequal_ones():
    results = stress_of(abm.load("two-reaches"), ["unequal catchability"], 20, levels=True)
    scores, hazard = Scores(results), -4 * math.log(0.9)
    blocks, fish = 1 - math.exp(-hazard), 1 - (1 + hazard * 0.64) ** (-1 / 0.64)
    assert_near(scores.outcome(HOLDING).relative_bias, 0)
    assert_near(scores.outcome("unequal catchability: 0.8").relative_bias, blocks / fish - 1)
