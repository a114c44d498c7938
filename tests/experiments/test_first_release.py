"""What the first release left behind resumes if its numbers still hold, and is kept if they do not.

The release made every file in the archive, which must never be rewritten. Each NAME.h5 was
stopped part way. A second fleet in the same area brings in a rule that has been corrected.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

import abm
from abm.experiments.running import batch
from abm.pages.study import findings
from abm.report import write_study_report
from tests.experiments.studies import assert_same_files, contents
from tests.experiments.test_resuming import Counter


@pytest.fixture
def old(tmp_path):
    with ZipFile(Path(__file__).with_name("inputs") / "first-release.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path


def bytes_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("name", "saved"), [("one-fleet.h5", 8), ("one-fleet-finished.h5", 24)])
def test_work_whose_numbers_hold_is_taken_up(old, name, saved):
    study, before = old / "one-fleet.toml", contents(old / "one-fleet-finished.h5")
    abm.run_study(study, output=old / "afresh.h5", progress=(afresh := Counter()))
    results = abm.run_study(study, output=old / name, progress=(resumed := Counter()))
    assert resumed.planned == afresh.planned - saved
    assert_same_files(old / "afresh.h5", old / name)
    np.testing.assert_array_equal(results["totals/catch"][:8], before["totals/catch"])


@pytest.mark.parametrize("name", ["two-fleets.h5", "two-fleets-finished.h5"])
def test_work_under_a_corrected_rule_is_kept_and_says_why(old, name):
    before = bytes_in(old)
    with pytest.raises(abm.InputError, match=r"(?s)corrected.*only from the fleet that caught it"):
        abm.run_study(old / "two-fleets.toml", output=old / name)
    assert bytes_in(old) == before


def test_a_change_that_only_a_later_replicate_shows_is_refused(old):
    with closing(sqlite3.connect(old / "one-fleet.h5.checkpoint")) as database, database:
        where = "WHERE path = 'totals/catch' AND condition = 1"
        (data,) = database.execute(f"SELECT data FROM blocks {where}").fetchone()
        database.execute(f"UPDATE blocks SET data = ? {where}", [data[:-8] + bytes(8)])
    before = bytes_in(old)
    with pytest.raises(abm.InputError, match="no longer gives the same totals/catch"):
        abm.run_study(old / "one-fleet.toml", output=old / "one-fleet.h5")
    assert bytes_in(old) == before


def test_an_output_that_is_newer_than_the_work_is_left_out(old, monkeypatch):
    blocks_of = batch.blocks_of

    def with_more(*arguments):
        blocks, failures = blocks_of(*arguments)
        return blocks | {"totals/new": blocks["totals/catch"]}, failures

    monkeypatch.setattr(batch, "blocks_of", with_more)
    results = abm.run_study(old / "one-fleet.toml", output=old / "one-fleet.h5")
    assert "totals/new" not in results.paths()


@pytest.mark.parametrize(("name", "corrected"), [("one-fleet", False), ("two-fleets", True)])
def test_a_finished_search_opens_and_reports(old, name, corrected):
    results = abm.StudyResults(old / f"{name}-finished.h5")
    assert (results.replicate_counts(), results.provenance["format_version"]) == ([8, 8], 1)
    verdicts = findings(results).verdicts
    assert "too close to call" in verdicts[0]  # eight replicates cannot show 90%
    assert ("since been corrected" in verdicts[-1]) == corrected
    write_study_report(results, old / "report.html")
    if corrected:
        with pytest.raises(abm.InputError, match="corrected"):
            abm.replay(results)
    else:
        assert abm.replay(results)["totals/catch"] == results["totals/catch"][0, 0]
