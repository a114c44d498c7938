import math

import pytest

import abm
from abm.experiments.stress import outcomes
from abm.experiments.stress.recipe import recipe_for
from abm.experiments.study.worlds import HOLDING
from abm.measures.statistics import Measure
from abm.pages.study import findings
from abm.programmes import PROGRAMMES
from abm.scenario import shipped


def outcomes_of(scenario, replicates):
    results = abm.stress(scenario, replicates=replicates)
    return results, outcomes.outcomes(results, outcomes.subjects(results)[0])


def assert_near(measure, expected, slack=0.0):
    assert abs(measure.value - expected) <= 4 * measure.se + slack, (measure, expected)


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_scenario_can_be_stressed_as_it_is(name):
    results, found = outcomes_of(abm.load(name), 2)
    assert math.isfinite(found[HOLDING].relative_bias.value)
    broken = [each.toml for each in results.conditions[:-1]]
    assert len(set(broken)) == len(broken)  # each breach changes something
    assert "assumptions" in findings(results).verdicts[0]


def test_tyee_s_breaches_bias_q_as_theory_says():
    # A large net and many transmitters make the estimate precise, and a small run makes it quick.
    changes = {"stocks.summer.run_size": 2000, "test_fishery.catch_share": 0.2}
    for fleet in ("gillnet", "seine"):
        changes |= {f"fleets.{fleet}.tagging.acoustic_share": 0.5}
    results, found = outcomes_of(abm.load("labelle-ideal", changes), 150)
    assert len(results.study.stress.assumptions) == 9
    theory = {
        "non-reporting: 0.15": -0.15,
        "tag shedding: 0.35": -(0.35**2),
        # Floy-only fish are half of the tagged, and only the other half suffer.
        "acoustic tag effect: 0.25": (1 - 0.125) / 0.75 - 1,
        # A transmitter is missed only if both lines and the net miss it.
        "missed detections: 0.5": 1 / (1 - 0.25 * 0.8) - 1,
        "unequal speed: 0.6": 0,
    }
    base = found[HOLDING].relative_bias
    assert_near(base, 0)
    for world, bias in theory.items():
        assert_near(found[world].added_bias, bias, slack=4 * base.se * abs(bias))
    ranked = outcomes.ranking(found, results.study.stress)
    assert ranked[0].assumption.name == "unequal catchability"
    breach = next(each.breach for each in ranked if each.assumption.name == "non-reporting")
    assert breach.level <= 0.1 + 4 * breach.se


def test_the_block_model_is_right_for_identical_fish_and_too_harsh_for_unequal_ones():
    _, found = outcomes_of(abm.load("two-reaches"), 20)
    hazard = -4 * math.log(0.9)
    blocks, fish = 1 - math.exp(-hazard), 1 - (1 + hazard * 0.64) ** (-1 / 0.64)
    assert_near(found[HOLDING].relative_bias, 0)
    assert_near(found["unequal catchability: 0.8"].relative_bias, blocks / fish - 1)


def test_a_breaking_point_is_where_the_first_tolerance_is_crossed():
    stress = recipe_for(abm.load("labelle-ideal"), PROGRAMMES).stress()
    assumption = stress.assumptions[0].model_copy(update={"levels": (1, 2, 4)})

    def breach(biases, coverages):
        levels = [
            outcomes.Outcome(
                added_bias=Measure(bias, 0.01),
                added_coverage=Measure(coverage, 0),
                added_failures=Measure(0, 0),
            )
            for bias, coverage in zip(biases, coverages, strict=True)
        ]
        return outcomes.breach(assumption, levels, stress)

    straight = breach([-0.04, -0.08, -0.16], [0, 0, 0])
    assert straight == (pytest.approx(2.5), pytest.approx(0.25), "bias")
    assert breach([0.01, 0.04, 0.16], [0, 0, 0]).level == pytest.approx(10**0.5)
    assert breach([0.4, 1.6, 6.4], [0, 0, 0]).level == pytest.approx(0.5)
    assert breach([0, 0.06, 0.22], [0, -0.1, -0.2]) == (pytest.approx(1.5), 0, "coverage")
    assert math.isnan(breach([0, 0, 0.09], [0, 0, 0.1]).level)


def test_an_estimator_of_ones_own_can_be_stressed():
    own = {"first": abm.Estimator(lambda seen: 2 * seen["pass_catch"][..., 0], truth="zippin")}
    results = abm.stress(abm.load("closed-site"), estimator="first", estimators=own, replicates=20)
    found = outcomes.outcomes(results, outcomes.subjects(results)[0])
    assert found["falling catchability: 1.5"].added_bias.value == 0  # it uses the first pass alone
