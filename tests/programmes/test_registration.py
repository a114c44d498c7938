from pathlib import Path

import pytest

import abm
from abm import programmes
from tests.support import fleet, river


@pytest.fixture
def toy():
    programmes.register("tests.toy")
    yield river(fleets=[fleet(observer_share=0.25)])
    programmes.PROGRAMMES.pop()


def test_a_kind_of_study_from_outside_is_scored_and_reported(toy, tmp_path):
    results = abm.simulate(toy, replicates=200)
    did = abm.summarise(results).loc["expanded_catch"]
    assert abs(did.relative_bias - (0.25 / 0.5 - 1)) < 4 * did.relative_bias_se
    abm.report.write_report(results, tmp_path / "toy.html")
    assert "The expanded catch is off by -50%." in (tmp_path / "toy.html").read_text()


def test_a_kind_of_study_from_outside_is_stressed(toy, tmp_path):
    results = abm.stress(toy, replicates=50)
    bias = results.measures("expanded_catch", "fewer observers: 0.4")["relative_bias"]
    assert abs(bias.value - (0.4 / 0.5 - 1)) < 4 * bias.se
    abm.report.write_study_report(results, tmp_path / "toy.html")
    page = (tmp_path / "toy.html").read_text()
    assert "greatest threat to the estimate is fewer observers" in page
    assert "Hiring some more helps: it takes bias from -20% to -" in page


@pytest.mark.parametrize("programme", programmes.PROGRAMMES, ids=lambda each: each.package)
def test_each_kind_of_study_has_files_of_the_same_names(programme):
    folder = Path(programmes.__file__).parent / programme.package.rpartition(".")[2]
    assert {path.stem for path in folder.iterdir()} >= {"scoring", "stress", "findings", "sheets"}
