"""The remedies that a stress test of closed sites offers, and what they are found to do."""

import pytest

import abm
from abm.experiments.stress.outcomes import Scores
from abm.experiments.stress.remedies import Effect, tried
from abm.verbs.stress import stress_study

RULE = "adding up to three passes where Schnute's rule asks"
MANY = {"sites.site.count": 9, "survey.estimators": ["carle_strub"]}
MARKING = {"survey.method": "marking", "survey.estimators": ["chapman"]}


def offered(name, settings=None):
    return " | ".join(each.name for each in stress_study(abm.load(name, settings)).stress.remedies)


@pytest.mark.parametrize(
    ("name", "settings", "present", "absent"),
    [
        ("closed-site", {}, [RULE], ["hierarchical", "calibrating"]),
        ("closed-site", {"survey.fewest_passes": 2}, ["every pass", "two passes"], [RULE]),
        ("closed-site", MANY, ["hierarchical", "calibrating on 3 sites"], []),
        ("closed-site", MANY | {"survey.known_sites": 4}, ["on the known"], ["hierarchical"]),
        ("closed-site", MARKING, ["Mb", "Mt", "jackknife", "Huggins"], ["mixture", RULE]),
        ("closed-site", MARKING | {"survey.passes": 4}, ["mixture"], []),
        ("bridge-river", {}, [RULE, "hierarchical", "calibrating on 8"], []),
    ],
)
def test_only_what_the_survey_can_do_is_offered(name, settings, present, absent):
    names = offered(name, settings)
    assert [words for words in present + absent if words in names] == present


def effects(settings, breach, replicates):
    """Run one breach at its worst level, with the remedies that the recipe gives it."""
    scenario = abm.load("closed-site", settings)
    study = stress_study(scenario, replicates=replicates)
    (each,) = (each for each in study.stress.assumptions if each.name == breach)
    worst = {"levels": each.levels[-1:], "changes": each.changes[-1:], "holds": None}
    alone = {"assumptions": (each := each.model_copy(update=worst),), "remedies": ()}
    stress = study.stress.model_copy(update=alone)
    scores = Scores(abm.run_study(study.model_copy(update={"stress": stress}), threads=1))
    return {t.remedy.name: t for t in tried(scores, each.remedies, each.alone.broken)}


def test_only_calibration_cures_falling_catchability():
    found = effects(MANY, "falling catchability", 20)
    cured = found["calibrating on 3 sites of known number"]
    assert cured.effect == Effect.HELPS
    assert abs(cured.after.relative_bias.value) < 4 * cured.after.relative_bias.se
    assert found["fitting the sites together (hierarchical)"].effect == Effect.UNCLEAR
    assert found[RULE].effect == Effect.UNCLEAR


def test_mb_cures_gear_shyness():
    found = effects(MARKING | {"sites.site.fish": 600}, "gear shyness", 30)
    cured = found["using first captures alone (Mb)"]
    assert cured.effect == Effect.HELPS
    assert abs(cured.after.relative_bias.value) < 4 * cured.after.relative_bias.se
    assert found["allowing for length (Huggins)"].effect != Effect.HELPS


def test_slow_remedies_lower_the_default_replicates():
    one, many = (stress_study(abm.load("closed-site", s)) for s in ({}, {"sites.site.count": 30}))
    assert (one.replicates, many.replicates) == (2000, 100)
