"""Helpers for tests of stress tests."""

import abm
from abm.experiments.stress.outcomes import Scores
from abm.experiments.stress.threats import ranking
from abm.pages.study import findings
from abm.verbs.stress import stress_study
from tests.support import all_said


def stress_of(scenario, names, replicates, *, remedies=False, levels=False, **options):
    """Stress only some assumptions, and unless asked only at their plausible levels."""
    study, kept = stress_study(scenario, replicates=replicates, **options), []
    for each in study.stress.assumptions:
        if each.name in names:
            middle = slice(None) if levels else slice(each.plausible, each.plausible + 1)
            update = {"levels": each.levels[middle], "changes": each.changes[middle]}
            kept.append(each.model_copy(update=update | ({} if remedies else {"remedies": ()})))
    assert len(kept) == len(names)
    stress = study.stress.model_copy(update={"assumptions": tuple(kept), "remedies": ()})
    return abm.run_study(study.model_copy(update={"stress": stress}), threads=1)


def threats_in(results):
    return {each.name: each for each in ranking(Scores(results))}


def said(results):
    return all_said(findings(results))


def assert_near(measure, expected, slack=0.0):
    assert abs(measure.value - expected) <= 4 * measure.se + slack, (measure, expected)
