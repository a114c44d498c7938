"""Every report opens with at most five sentences, and loses nothing by it."""

import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.experiments.drawing import MISFIT, Draws
from abm.pages.parts import Findings
from abm.pages.verdict import Caveat, Detail, Finding, Note
from abm.scenario import shipped
from abm.verbs.report import findings
from tests.support import all_said, sentences_in

LENGTHS = st.tuples(st.integers(1, 7), st.integers(0, 4))
KINDS = st.sampled_from([Finding, Caveat, Detail, Note])


def statement(number, kind, gist, more):
    return kind(" ".join([f"Gist {number}."] * gist), *[f"More {number}."] * more)


@given(LENGTHS, st.lists(st.tuples(KINDS, LENGTHS), max_size=12))
def test_any_findings_give_a_short_verdict_that_hides_no_caveat(first, rest):
    every = [(Finding, first), *rest]
    found = Findings([statement(at, kind, *size) for at, (kind, size) in enumerate(every)])
    all_said(found)
    said, below = found.verdict
    assert said[0].startswith("Gist 0.")
    for at, (kind, _) in enumerate(every):
        inside = f"Gist {at}." in " ".join(said)
        if kind is Caveat and not inside:
            assert found.verdicts[at] in below
            assert "more warning" in said[-1]
        assert not (inside and kind in (Detail, Note))


def test_a_late_caveat_displaces_a_lesser_finding():
    found = Findings([*(f"Point {n}." for n in range(9)), Caveat("Beware.", "Here is why.")])
    assert found.verdict.said == ["Point 0.", "Point 1.", "Point 2.", "Beware. Here is why."]


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_scenario_has_a_short_verdict(name, monkeypatch):
    results = abm.simulate(abm.load(name), replicates=3, threads=1)
    all_said(findings(results))
    for module in [each for key, each in sys.modules.items() if key.startswith("abm.")]:
        if hasattr(module, "ENOUGH_REPLICATES"):  # so that it says all it would of a long run
            monkeypatch.setattr(module, "ENOUGH_REPLICATES", 2)
    assert "Too few" not in all_said(findings(results))


def test_the_terminal_prints_the_verdict_and_one_table(steelhead):
    done = steelhead("run", "skeena-tyee", "--replicates", 100, "--no-report")
    verdict, table, paths = done.stdout.strip().split("\n\n")
    assert sentences_in(verdict) == 5
    assert "biases q upward" in " ".join(verdict.split())
    assert table.startswith("Estimators")
    assert paths.endswith("steelhead report skeena-tyee.h5")


@pytest.mark.parametrize("source", ["a fit", f"a fit ({MISFIT})"])
def test_a_fitted_run_says_so_at_its_head(source):
    draws = Draws(source, {"fish.catchability.cv": (0.1, 0.4)})
    said, (note,) = findings(abm.simulate(abm.load("closed-site"), fitted=draws)).verdict
    assert f"draws fish.catchability.cv from {source}" in note
    assert ("does not reproduce" in " ".join(said)) == (MISFIT in source)
