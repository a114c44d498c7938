"""The machinery of a stress test: its worlds, its four verdicts, and its remedies."""

import math

import pytest

import abm
from abm.experiments.stress.outcomes import Noise, Outcome, Scores
from abm.experiments.stress.recipe import Recipe, broken, remedy, setting
from abm.experiments.stress.remedies import Effect, tried
from abm.experiments.stress.suiting import suited
from abm.experiments.stress.threats import Verdict, breach, judged
from abm.experiments.study.loading import as_overrides
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING
from abm.measures.statistics import Measure
from abm.pages.study import findings
from abm.programmes import PROGRAMMES
from abm.scenario import shipped
from abm.verbs.stress import stress_study
from abm.verbs.study import load_study
from tests.experiments.stressing import assert_near, said, stress_of, threats_in
from tests.support import all_said, fleet, river

LEAK = broken("leak", "share", (1, 2, 4), setting("survey.leak_in"))
STRESS = Recipe(["zippin"], {}, [LEAK]).stress()


def outcome(bias, se=0.01, coverage=0.0, coverage_se=0.0):
    return Outcome(
        added_bias=Measure(bias, se),
        added_coverage=Measure(coverage, coverage_se),
        added_failures=Measure(0, 0),
    )


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_scenario_can_be_stressed_as_it_is(name):
    scenario = abm.load(name)
    stress = stress_study(scenario).stress
    assert "cannot be simulated" not in str(stress.does_not_apply)
    levels = [str(world.set) for each in stress.assumptions for world in stress.levels_of(each)]
    assert len({str(stress.holding), *levels}) == 1 + len(levels)
    results = stress_of(scenario, [stress.assumptions[-1].name], 2)
    assert math.isfinite(Scores(results).outcome(HOLDING).relative_bias.value)
    all_said(found := findings(results))
    assert "too close to call" in found.verdict.said[0]  # as two replicates must be


@pytest.mark.parametrize(
    ("did", "replicates", "verdict"),
    [
        (outcome(-0.13), 1000, Verdict.HARM),
        (outcome(-0.13), 3, Verdict.TOO_CLOSE),  # an SE from three replicates is itself unsure
        (outcome(-0.12, se=0.055), 300, Verdict.TOO_CLOSE),
        (outcome(0.09), 1000, Verdict.TOO_CLOSE),
        (outcome(0.07), 1000, Verdict.NO_HARM),
        (outcome(0, coverage=-0.06, coverage_se=0.01), 1000, Verdict.TOO_CLOSE),
        (outcome(0, coverage=-0.08, coverage_se=0.01), 1000, Verdict.HARM),
        (outcome(math.nan), 1000, Verdict.TOO_CLOSE),
        (outcome(0.5, se=math.nan), 1000, Verdict.TOO_CLOSE),
    ],
)
def test_a_verdict_must_clear_its_monte_carlo_se(did, replicates, verdict):
    assert judged(did, STRESS, Noise(replicates)) == verdict


def test_a_breaking_point_is_where_the_first_tolerance_is_crossed():
    def point(biases, coverages=(0, 0, 0)):
        levels = [outcome(b, coverage=c) for b, c in zip(biases, coverages, strict=True)]
        return breach(LEAK, levels, STRESS, Noise(1000))

    assert point([-0.04, -0.08, -0.16]) == (pytest.approx(2.5), pytest.approx(0.25), "bias")
    assert point([0.01, 0.04, 0.16]).level == pytest.approx(10**0.5)
    assert point([0.4, 1.6, 6.4]).level == pytest.approx(0.5)
    assert point([0, 0.06, 0.22], [0, -0.1, -0.2]) == (pytest.approx(1.5), 0, "coverage")
    assert math.isnan(point([0, 0, 0.11]).level)  # that much could be noise


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (
            "skeena-tyee",
            {
                "fish.catchability_carryover": 0.2,
                "fish.condition": {"distribution": "gamma", "cv": 0.1},
                "fish.correlations.speed_condition": 0.3,
                "tags.floy.reporting": 0.4,
            },
        ),
        ("river-recapture", {"fish.catchability_carryover": 0.2, "condition.holding_days": 2}),
        ("closed-site", {"survey.length_cv": 0.1, "survey.site_sd": 0.3}),
        ("coho", {"fleets.ocean sport.sampling.voluntary_return": 0.3}),
        ("tyee-telemetry", {"fish.catchability_carryover": 0.2, "tags.floy.reporting": 0.4}),
        ("gauntlet", {"fish.catchability_carryover": 0.2, "condition.injury_spread": 0.1}),
    ],
)
def test_every_world_keeps_the_settings_that_are_no_assumption(name, settings):
    scenario = abm.load(name, settings)
    stress = stress_study(scenario).stress
    worlds = [stress.together, *(stress.levels_of(each)[0] for each in stress.assumptions)]
    for world in worlds:
        changed = scenario.changed(as_overrides(world.set))
        assert changed.changed(settings).to_toml() == changed.to_toml(), world.name


def test_a_trait_keeps_its_own_distribution():
    scenario = abm.load("gauntlet", {"fish.catchability.distribution": "lognormal"})
    changes = stress_study(scenario).stress.assumptions[0].changes[0]
    assert changes == {"fish.catchability": {"distribution": "lognormal", "cv": 0.25}}


def test_what_a_scenario_cannot_take_or_already_has_is_left_out():
    remedies = [
        remedy("three passes", {"survey.passes": 3}),
        remedy("no passes", {"survey.passes": 0}),
        remedy("an estimator for two", estimator="seber_2"),
        remedy("four passes", {"survey.passes": 4}),
    ]
    fine = broken("loss", "share", (0.1,), setting("survey.leak_out"), remedies=remedies)
    stress = suited(Recipe(["zippin"], {}, [LEAK, fine]), abm.load("closed-site"), PROGRAMMES, None)
    (kept,) = stress.assumptions
    assert [each.name for each in kept.remedies] == ["four passes"]
    assert kept.as_written.baseline == AS_WRITTEN  # where it already holds
    assert "survey.leak_in" in stress.does_not_apply["leak"]


def test_a_crew_with_no_quota_is_not_told_to_double_it():
    scenario = abm.load("river-recapture", {"fleets.seine.tagging.quota": None})
    names = [each.name for each in stress_study(scenario).stress.remedies]
    assert names
    assert "doubling the tag quota" not in names


def test_a_remedy_is_judged_by_the_bias_and_error_that_it_removes():
    # With q = 0.5 falling by r = 1.2, the total catch misses the product of (1 − q / r^i).
    scenario = abm.load("closed-site", {"survey.estimators": ["total_catch"]})
    results = stress_of(scenario, ["falling catchability"], 200, remedies=True)
    scores, (threat,) = Scores(results), threats_in(results).values()
    found = {
        t.remedy.name: t for t in tried(scores, threat.assumption.remedies, threat.pair.broken)
    }
    three, five = (math.prod(1 - 0.5 / 1.2**i for i in range(passes)) for passes in (3, 5))
    more = found["adding two passes"]
    assert_near(more.after.relative_bias, -five)
    assert_near(more.after.added_size_of_bias, five - three)
    assert_near(more.after.added_error, five - three)
    assert more.after.added_error.se < math.hypot(more.after.error.se, more.before.error.se)
    assert more.effect == Effect.HELPS
    assert "even with nothing broken: it is 1" in said(results)
    assert "unsound even with nothing broken" in " ".join(findings(results).verdict.said)


def test_an_estimator_of_ones_own_can_be_stressed():
    own = {"first": abm.Estimator(lambda seen: 2 * seen["pass_catch"][..., 0], truth="zippin")}
    results = abm.stress(abm.load("closed-site"), estimator="first", estimators=own, replicates=20)
    # It uses the first pass alone.
    assert threats_in(results)["falling catchability"].verdict == Verdict.DOES_NOT_APPLY


def test_a_stress_section_of_the_first_release_keeps_its_worlds_and_its_text():
    leak = {"name": "leak", "scale": "share", "levels": [0.1], "remedy": "Mend the nets."}
    written = {
        "estimator": "zippin",
        "assumptions": [leak | {"changes": [{"survey": {"leak_in": 0.1}}]}],
    }
    keys = {"name": "mine", "scenario": "closed-site", "replicates": 100, "stress": written}
    results = abm.run_study(keys)
    worlds = [each.world for each in results.conditions]
    assert worlds == [HOLDING, "leak: 0.1", "all together", AS_WRITTEN]
    assert not any(f"{key} =" in load_study(keys).to_toml() for key in ("holds", "remedies"))
    assert "greatest threat to the estimate is leak" in said(results)
    assert "Mend" not in said(results)  # it was not tested
    assert findings(results).tables[-1].rows == [["leak", "Mend the nets."]]


def test_a_scenario_with_nothing_to_score_is_refused_with_the_reason():
    lines = [{"name": "only", "area": "Mouth", "detection": 0.7}]
    trap = fleet(mortality=0, tagging={"quota": 100, "acoustic_share": 1})
    with pytest.raises(abm.InputError, match=r"nothing that can be scored: no estimator can use"):
        abm.stress(river(fleets=[trap], receivers=lines, telemetry={}))
    deadly = river(fleets=[trap | {"mortality": 0.1}], receivers=lines, telemetry={})
    assert "no estimate from tags" in stress_study(deadly).stress.caution


def test_an_estimate_that_can_never_be_made_gets_a_sentence_and_no_charts():
    results = stress_of(abm.load("closed-site", {"sites.site.fish": 0}), ["fish getting in"], 5)
    assert findings(results).verdicts[0].startswith("Nothing can be scored")
    assert not findings(results).pictures
