"""Nothing that writes replaces a file of the user's, or one that is in use."""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Barrier

import h5py
import pandas as pd
import pytest

import abm
from abm.cli.options import output_file
from abm.results.locks import reserving
from tests.support import assert_same, river

STUDY = """
name = "x"
scenario = "closed-site"
replicates = 4
estimators = ["carle_strub"]
factors = [{name = "=1+1", key = "survey.catchability", values = [0.3, 0.6]}]
"""
RUNNERS = {
    "run": ["run", "two-reaches", "--replicates", 2],
    "compare": ["compare", "two-reaches", "--replicates", 2],
    "stress": ["stress", "closed-site", "--replicates", 4, "--overwrite"],
    "study": ["study", "study.toml", "--overwrite"],
    "replay": ["replay", "study.h5"],
}
FORMS = ["csv", "vue", "glatos", "actel", "mark"]
FIRST = {"csv": "totals.csv", "mark": "histories.inp"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    (folder / "study.toml").write_text(STUDY)
    abm.run_study(folder / "study.toml", output=folder / "study.h5", threads=1)
    scenario = abm.load("tyee-telemetry", {"stocks.summer.run_size": 300})
    for seed, name in enumerate(("run.h5", "other.h5")):
        abm.simulate(scenario, seed=seed, detail="events", output=folder / name)
    return folder


@pytest.fixture(autouse=True)
def _here(made, steelhead, tmp_path):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture
def refused(steelhead):
    """Assert that a command is refused before any replicate is run, and changes nothing."""

    def check(words, *command):
        before, run = contents(), steelhead(*command)
        assert (run.returncode, contents()) == (2, before)
        assert words in run.stderr
        assert "Replicates" not in run.stderr

    return check


@pytest.mark.parametrize("command", RUNNERS.values(), ids=RUNNERS)
def test_no_command_replaces_a_page_or_data_of_the_users(refused, command):
    Path("notes.html").write_text("<!doctype html>\n<p>My notes on steelhead-abm results</p>")
    refused("notes.html: the report would replace", *command, "--output", "notes.h5")
    refused("not an HDF5 file", *command, "--output", "study.toml")
    with h5py.File("sonar.h5", "w") as file:
        file["counts"] = range(1000)
    refused("holds other data", *command, "--output", "sonar.h5")
    Path("sonar.h5").write_bytes(Path("sonar.h5").read_bytes()[:3000])
    refused("holds other data", *command, "--output", "sonar.h5")


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("command", RUNNERS.values(), ids=RUNNERS)
def test_no_command_replaces_a_file_that_is_open(refused, command, mode):
    with h5py.File("run.h5", mode):
        refused("it is open in another program", *command, "--output", "run.h5")


def test_a_file_that_another_program_is_changing_is_not_called_damaged(refused):
    script = "import h5py; file = h5py.File('study.h5', 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as holder:
        holder.stdout.readline()
        for command in ("report", "export", "replay"):
            refused("it is open in another program", command, "study.h5")
        refused("it is open in another program", *RUNNERS["run"], "--output", "study.h5")
        holder.communicate(b"\n")
    assert abm.StudyResults("study.h5").replicates == 4


def test_functions_refuse_as_the_commands_do():
    run, study = abm.Results("other.h5"), abm.StudyResults("study.h5")
    writers = [
        run.save,
        lambda path: abm.simulate(river(), output=path),
        lambda path: abm.compare(river(), replicates=2, output=path),
        lambda path: abm.run_study("study.toml", output=path, overwrite=True),
        lambda path: abm.replay(study, output=path),
        lambda path: abm.report.write_study_report(study, path),
    ]
    h5py.File("mine.h5", "w").close()
    before = contents()
    for write in writers:
        with pytest.raises(abm.InputError, match="did not write"):
            write("mine.h5")
        with h5py.File("run.h5"), pytest.raises(abm.InputError, match="open in another program"):
            write("run.h5")
    assert contents() == before
    run.save("other.h5")
    assert contents() == before


def test_a_report_replaces_its_own_page_unless_it_was_edited(steelhead, refused):
    page = Path("study.html")
    assert steelhead("report", "study.h5").returncode == 0
    first = page.read_text(encoding="utf-8")
    released = re.sub('<meta name="generator".*\n', "", first)
    for earlier in (first.replace("\n", "\r\n"), released):
        page.write_bytes(earlier.encode())
        assert steelhead("report", "study.h5").returncode == 0
    page.write_text(first.replace("<h2>", "<p>My comment</p><h2>"), encoding="utf-8")
    refused("changed since", "report", "study.h5")
    with pytest.raises(abm.InputError, match="changed since"):
        abm.report.write_report(abm.simulate(river()), page)
    run = steelhead(*RUNNERS["study"], "--output", "study.h5", "--no-report")
    assert (run.returncode, "earlier run" in run.stderr) == (0, False)


def test_init_replaces_nothing(refused):
    refused("exists already", "init", "two-reaches", "--output", "study.toml")


@pytest.mark.parametrize("form", FORMS)
def test_an_export_replaces_earlier_exports_and_nothing_else(steelhead, refused, form):
    options, path = ["--format", form, "--output", "."], Path(FIRST.get(form, "detections.csv"))
    path.write_text("Date and Time (UTC),Receiver\n2026-07-02 10:00:05,VR2W-109924\n")
    refused(f"would replace {path}", "export", "run.h5", *options)
    assert steelhead("export", "run.h5", *options, "--overwrite").returncode == 0
    first = path.read_bytes()
    assert steelhead("export", "other.h5", *options).returncode == 0
    assert path.read_bytes() != first

    Path(f".~lock.{path}#").touch()
    refused("open in another program", "export", "run.h5", *options, "--overwrite")
    Path(f".~lock.{path}#").unlink()
    path.write_bytes(path.read_bytes() + b"a row of my own\r\n")
    refused("changed since", "export", "run.h5", *options)


RELEASED = {
    "releases.csv": "transmitter,released_utc,group,first_line\n"
    "A69-1601-1,2006-07-10 08:00:00,seine,\nA69-1601-2,2006-07-10 09:00:00,seine,\n",
    "detections.csv": "Date and Time (UTC),Receiver,Transmitter\n"
    "2006-07-12 10:00:05,VR2W-100002,A69-1601-2\n",
}


def test_an_export_of_the_first_release_is_replaced_but_not_field_data_beside_it():
    results = abm.Results("run.h5")
    for name, text in RELEASED.items():
        Path(name).write_text(text.replace("100002", "109924"), newline="\r\n")
    with pytest.raises(abm.InputError, match=r"would replace detections\.csv, which"):
        abm.export_telemetry(results, ".", form="vue")
    Path("detections.csv").write_text(RELEASED["detections.csv"], newline="\r\n")
    assert Path("detections.csv") in abm.export_telemetry(results, ".", form="vue").paths

    for source in (results, abm.StudyResults("study.h5")):
        paths = source.to_csv("tables")
        Path("tables/.steelhead-abm.json").unlink()
        assert source.to_csv("tables") == paths


def test_a_studys_tables_are_guarded_and_their_headers_stay_text(steelhead, refused):
    Path("summary.csv").write_text("site,fish\nA,3\n")
    refused("would replace summary.csv", "export", "study.h5", "--output", ".")
    with pytest.raises(abm.InputError, match=r"would replace summary\.csv"):
        abm.StudyResults("study.h5").to_csv(".")
    for options in (["--overwrite"], []):
        assert steelhead("export", "study.h5", "--output", ".", *options).returncode == 0
    assert pd.read_csv("summary.csv")["'=1+1"].tolist() == [0.3, 0.6]


def test_runs_that_start_at_once_take_different_names():
    together = Barrier(6, timeout=60)

    def start(_):
        together.wait()
        with output_file(None, "run", report=True) as path:
            together.wait()
            return path.name

    before = contents()
    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(start, range(6))) == [f"run-{n}.h5" for n in range(2, 8)]
    assert contents() == before


def test_a_name_that_another_run_holds_is_passed_over_or_refused(steelhead, refused):
    with ThreadPoolExecutor(1) as other, ExitStack() as held:
        other.submit(held.enter_context, reserving(Path("two-reaches.h5"))).result()
        refused("Another run is using it", *RUNNERS["run"], "--output", "two-reaches.h5")
        assert "Results: two-reaches-2.h5" in steelhead(*RUNNERS["run"], "--no-report").stdout
    Path("two-reaches.h5.reserved").touch()  # as a killed run leaves it
    assert "Results: two-reaches.h5" in steelhead(*RUNNERS["run"], "--no-report").stdout
    assert not list(Path().glob("*.reserved"))


def test_a_file_that_appears_or_is_opened_during_a_run_is_kept_and_so_is_the_run():
    with pytest.raises(abm.InputError, match=r"was changed by another program.*late-new\.h5"):
        abm.simulate(river(), output="late.h5", progress=lambda _: Path("late.h5").write_text("!"))
    assert Path("late.h5").read_text() == "!"
    before = Path("run.h5").read_bytes()
    with ExitStack() as held, pytest.raises(abm.InputError, match=r"is open.*run-new\.h5"):
        abm.simulate(
            river(), output="run.h5", progress=lambda _: held.enter_context(h5py.File("run.h5"))
        )
    assert Path("run.h5").read_bytes() == before
    assert_same(abm.Results("late-new.h5"), abm.Results("run-new.h5"))
