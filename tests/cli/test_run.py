import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

import abm


def test_init_then_run_leaves_results_and_a_report_that_shows_the_bias(steelhead):
    assert steelhead("init", "skeena-tyee").returncode == 0
    assert steelhead("init", "skeena-tyee").returncode == 2
    run = steelhead(
        "run", "skeena-tyee.toml", "--replicates", 200, "--set", "fish.catchability.cv=0.8"
    )
    assert run.returncode == 0
    assert "Coverage" in run.stdout
    page = Path("skeena-tyee.html").read_text()
    assert "will not pin down" in page
    assert 50 < float(re.search(r"net-caught fish biases q upward by ([\d.]+)%", page)[1]) < 64
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_a_second_run_takes_a_new_name_and_can_be_reported_and_exported(steelhead):
    for _ in range(2):
        steelhead("run", "two-reaches", "--replicates", 2, "--no-report")
    assert sorted(map(str, Path().iterdir())) == ["two-reaches-2.h5", "two-reaches.h5"]
    assert steelhead("report", "two-reaches.h5").returncode == 0
    assert steelhead("export", "two-reaches.h5").returncode == 0
    assert Path("two-reaches.html").exists()
    assert Path("two-reaches-csv/totals.csv").read_text().startswith("replicate,run_size,catch")


def test_failed_estimates_are_counted_with_their_cause(steelhead):
    run = steelhead(
        "run",
        "labelle-ideal",
        "--replicates",
        3,
        "--set",
        "receivers=[]",
        "--set",
        "test_fishery.catch_share=0",
    )
    assert "no estimate in 3 of 3 replicates (3 none heard)" in " ".join(run.stdout.split())


def test_names_stay_text_in_the_terminal_and_the_report(steelhead):
    name = "[/b]<i>$\\x$"
    run = steelhead(
        "run", "two-reaches", "--replicates", 1, "--set", f"fleets.gillnet.name='{name}'"
    )
    assert name in run.stdout
    assert "[/b]&lt;i&gt;" in Path("two-reaches.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "skeena-tye"], "Did you mean 'skeena-tyee'"),
        (["run", "two-reaches", "--set", "dayz=3"], "two-reaches: dayz: unknown key"),
        (["run", "two-reaches", "--replicates", 0], "replicates: 0"),
        (["run", "two-reaches", "--seed", -1], "seed: -1"),
        (["run", "two-reaches", "--output", "."], "a folder"),
        (["report", "absent.h5"], "absent.h5: there is no such file"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(steelhead, arguments, words):
    run = steelhead(*arguments)
    assert (run.returncode, words in run.stderr, list(Path().iterdir())) == (2, True, [])


@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_a_killed_run_leaves_the_earlier_file_alone(tmp_path, stop):
    output = tmp_path / "run.h5"
    abm.simulate(abm.load("two-reaches"), output=output)
    before = output.read_bytes()
    command = [sys.executable, "-m", "abm", "run", "gauntlet", "--replicates", "100000"]
    with subprocess.Popen([*command, "--output", output], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(
            p.stat().st_size for p in tmp_path.glob("*.partial")
        ):
            time.sleep(0.05)
        getattr(process, stop)()
    assert process.returncode not in (0, 1, 2)
    assert output.read_bytes() == before


def test_estimate_labelle_reproduces_table_2(steelhead):
    Path("tags.csv").write_text(
        "Fleet,Tagged,Acoustic tagged,Acoustic passed,Recovered\nPS,700,35,25,3\nGN,700,35,11,1\n"
    )
    header, row = steelhead("estimate", "labelle", "tags.csv", "--format", "csv").stdout.split()
    assert header.startswith("case,estimate,se,lower,upper,status")
    assert row.startswith(f"all,{4 / 720},")


def test_the_compiled_path_does_not_import_mesa():
    script = (
        "import abm, sys; abm.simulate(abm.load('two-reaches')); sys.exit('mesa' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("name", [n for n in abm.scenario.shipped() if not abm.load(n).sites])
def test_the_block_engine_reports_on_every_migrating_scenario(steelhead, name):
    run = steelhead("run", name, "--engine", "block", "--no-report")
    assert (run.returncode, "Escapement" in run.stdout) == (0, True)


def test_a_disk_that_fills_gets_a_message_and_leaves_the_earlier_file_alone(tmp_path):
    resource = pytest.importorskip("resource")
    output = tmp_path / "run.h5"
    abm.simulate(abm.load("two-reaches"), output=output)
    before = output.read_bytes()
    run = subprocess.run(
        [sys.executable, "-m", "abm", "run", "gauntlet", "--detail", "events", "--output", output],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
        capture_output=True,
        text=True,
    )
    assert (run.returncode, "could not be written (File too large)" in run.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), output.read_bytes()) == ([output], before)
