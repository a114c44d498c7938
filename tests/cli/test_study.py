import csv
from pathlib import Path

import pytest
import tomli_w

from abm.experiments.study.loading import shipped_studies
from abm.scenario import shipped
from tests.experiments.studies import small
from tests.experiments.test_search import passes


def write(name, keys):
    Path(name).write_text(tomli_w.dumps(keys), encoding="utf-8")
    return name


def test_a_study_is_run_extended_reported_exported_and_replayed(steelhead):
    name = write("mine.toml", small(worlds=[{"name": "<b>$x$</b>"}, {"name": "[red]"}]))
    run = steelhead("study", name)
    assert (run.returncode, "net = 0.4, [red]" in run.stdout) == (0, True)
    assert "&lt;b&gt;$x$" in Path("mine.html").read_text(encoding="utf-8")
    more = steelhead("study", name, "--replicates", 30, "--output", "mine.h5", "--no-report")
    assert "40/40" in more.stderr
    changed = steelhead("study", name, "--seed", 2, "--output", "mine.h5")
    assert (changed.returncode, "seed: was 1, is now 2" in changed.stderr) == (2, True)
    assert steelhead("report", "mine.h5").returncode == 0
    assert "of 30 replicates" in Path("mine.html").read_text(encoding="utf-8")
    assert steelhead("export", "mine.h5").returncode == 0
    with Path("mine-csv/summary.csv").open(encoding="utf-8") as table:
        assert [row["cases"] for row in csv.DictReader(table)] == ["30"] * 4
    assert steelhead("replay", "mine.h5", "--replicate", 29, "--no-report").returncode == 0
    assert steelhead("replay", "mine.h5", "--replicate", 30).returncode == 2
    assert steelhead("replay", "mine.h5", "--output", "mine.h5").returncode == 2


def test_stress_and_design_reports_have_a_verdict_and_figures(steelhead):
    stress = steelhead("stress", "closed-site", "--replicates", 30, "--output", "stress.h5")
    design = steelhead("study", write("design.toml", passes([3, 4])))
    assert "greatest threat" in stress.stdout
    assert "cheapest design that meets the goal has passes = 4" in design.stdout
    pages = [Path(f"{name}.html").read_text(encoding="utf-8") for name in ("stress", "design")]
    assert [page.count("<img") for page in pages] == [2, 1]


@pytest.mark.parametrize("name", shipped() | shipped_studies())
def test_every_shipped_file_is_valid(steelhead, name):
    assert f"{name} is valid" in steelhead("check", name).stdout


def edited(name, *changes):
    text = shipped()[name].read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    Path("edited.toml").write_text(text, encoding="utf-8")
    return "edited.toml"


def test_check_finds_a_misspelt_key_a_bad_rate_and_an_unknown_area_together(steelhead):
    changes = (
        ("sd_days", "sd_day"),
        ("rate = 0.1", "rate = 10"),
        ('area = "Sound"', 'area = "Sond"'),
    )
    checked = steelhead("check", edited("two-reaches", *changes, ("run_size = ", "runsize = ")))
    assert checked.returncode == 2
    assert "has 4 problems" in checked.stderr
    for words in (
        "mean 'sd_days'",
        "mean 'run_size'",
        "catch_rate: 10 is too large",
        "mean 'Sound'",
    ):
        assert words in checked.stderr


@pytest.mark.parametrize(
    "change",
    [
        ("days = 153", 'days = "many"'),
        ("start = 2006-06-01", "start = 6"),
        ("length_km = 6", "length_km = -6"),
        ("vessel_days = 682", "vessel_days = -1"),
        ('name = "Area 4"', 'nam = "Area 4"'),
        ('name = "Area 4"', "name = 4"),
        ('gear = "seine"', 'gear = "sein"'),
    ],
)
def test_check_does_not_invent_problems_that_follow_from_one(steelhead, change):
    assert "has 1 problem." in steelhead("check", edited("skeena-tyee", change)).stderr


def test_check_finds_a_study_s_problems_together_and_warns_of_quotas(steelhead):
    factors = [{"key": "fleets.sein.mortality", "values": [0.1]}]
    keys = small(replicats=5, seed=-1, factors=factors, estimators=["chapmen"])
    checked = steelhead("check", write("bad.toml", keys))
    for words in ("mean 'replicates'", "seed: -1", "mean 'seine'", "mean 'chapman'"):
        assert words in checked.stderr
    factors = [{"key": "fleets.seine.tagging.quota", "values": [100, 5000]}]
    checked = steelhead("check", write("greedy.toml", small(factors=factors)))
    assert (checked.returncode, "too few for 5,000 tags" in checked.stderr) == (0, True)
