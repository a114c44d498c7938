import csv
import io
import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest

import abm
from abm.estimators.telemetry import m_array
from abm.experiments.drawing import Draws
from abm.programmes.telemetry.export import field_study
from tests.receivers import LOGISTIC, channel, line
from tests.support import day, river


def study(**keys):
    """Return a river in which collisions, false detections and the filter all change histories."""
    lines = [
        {"name": "among the nets", "area": "Sound", "detection": 0.9},
        line("A", "A", spacing_m=500, range=LOGISTIC, false_per_day=300, false_per_collision=0.5),
        {"name": "B", "area": "B", "detection": 0.7, "recovered": day(30)},
        line("C", "C", spacing_m=400, range=LOGISTIC, deployed=day(22), loss=0.2),
    ]
    settings = {"time_zone": "America/Vancouver", "filter_delays": 1.1}
    tags = {"burst_seconds": 5, "battery_days": 5, "battery_cv": 0.5}
    return channel(lines, fish=200, deaths=[0.1] * 3, tags=tags, telemetry=settings, **keys)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "run.h5"
    abm.simulate(study(seasons=2), replicates=2, first_replicate=3, seed=7, output=path)
    return path


@pytest.mark.parametrize("form", ["vue", "glatos", "actel"])
def test_export_then_estimate_gives_what_the_simulation_counted(steelhead, tmp_path, form):
    results = abm.simulate(study(), replicates=2, output=tmp_path / "run.h5")
    done = steelhead("export", "run.h5", "--format", form, "--replicate", 1)
    assert done.returncode == 0
    assert all(path.name in done.stdout for path in (tmp_path / f"run-{form}").glob("*.csv"))
    assert f"run-{form}" in done.stdout
    fitted = steelhead(*shlex.split(done.stderr.splitlines()[-1])[1:], "--format", "csv")
    assert "as false" in fitted.stderr
    rows = list(csv.DictReader(io.StringIO(fitted.stdout)))

    def column(quantity, name):
        return [float(row[name] or "nan") for row in rows if row["quantity"] == quantity]

    assert column("efficiency", "fish") == results["observations/line_heard"][1, 0].tolist()
    for quantity, name, slack in (
        ("survival", "reach_survival", 0),
        ("efficiency", "line_efficiency", 0),
        ("travel_days", "travel_days", 1 / 86_400),
    ):
        for part in ("estimate", "lower", "upper"):
            stored = results[f"estimates/{name}/{part}"][1]
            np.testing.assert_allclose(column(quantity, part), stored, 1e-12, slack)


@pytest.mark.parametrize(("replicate", "season"), [(3, 0), (3, 1), (4, 1)])
def test_mark_gets_the_histories_that_the_simulation_counted(steelhead, saved, replicate, season):
    chosen = "--replicate", replicate, "--season", season
    assert steelhead("export", saved, "--format", "mark", *chosen, "--output", "m").returncode == 0
    found = re.findall(r"\*/ 1([01]+) 1;", Path("m/histories.inp").read_text())
    counted = abm.Results(saved)["observations/next_heard"][replicate - 3, season]
    np.testing.assert_array_equal(m_array([list(map(int, each)) for each in found]), counted)


def test_a_replay_gives_the_detections_of_a_run_with_events(saved):
    whole = abm.simulate(study(seasons=2), replicates=5, seed=7, detail="events")
    one, other = (field_study(r, replicate=4, season=1) for r in (whole, abm.Results(saved)))
    assert len(one.detections.time) > 1000
    for name in ("time", "transmitter", "receiver"):
        assert (getattr(one.detections, name) == getattr(other.detections, name)).all()


def test_a_replay_of_a_fitted_run_takes_that_replicates_draw():
    stock = f"stocks.{study().stocks[0].name}"
    draws = Draws(
        "a fit", {f"{stock}.run_size": (60, 80, 99), f"{stock}.peak": (day(9), day(11), day(13))}
    )
    runs = [
        abm.simulate(study(), fitted=draws, replicates=4, detail=x) for x in ("totals", "events")
    ]
    assert len(set(runs[0]["totals/run_size"])) > 1
    for replicate in range(4):
        one, other = (field_study(each, replicate=replicate) for each in runs)
        assert np.array_equal(one.detections.time, other.detections.time)


def test_times_go_out_in_utc(saved):
    stations = field_study(abm.Results(saved)).stations
    assert stations.deployed[-1] == np.datetime64("2026-07-23T07:00:00")  # midnight, summer time


def test_a_file_that_a_replay_does_not_match_is_refused(steelhead, saved):
    Path("run.h5").write_bytes(saved.read_bytes())
    with h5py.File("run.h5", "r+") as file:
        file["totals/catch"][0] += 1
    done = steelhead("export", "run.h5", "--format", "vue")
    assert done.returncode == 2
    assert "totals/catch" in done.stderr
    assert not Path("run-vue").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--format", "vue", "--replicate", 0], "3 to 4"),
        (["--format", "vue", "--season", 2], "0 to 1"),
        (["--season", 0], "CSV holds them all"),
        (["--format", "otn"], "glatos"),
    ],
)
def test_a_bad_choice_is_refused(steelhead, saved, options, message):
    done = steelhead("export", saved, *options)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    ("scenario", "engine", "message"),
    [
        (river(), "compiled", "no [[receivers]]"),
        (river(receivers=[line(area="Mouth")]), "compiled", "no fish got a transmitter"),
        (river(), "block", "no run of individual fish"),
    ],
)
def test_a_run_without_telemetry_is_refused(steelhead, scenario, engine, message):
    abm.simulate(scenario, engine=engine, output="run.h5")
    done = steelhead("export", "run.h5", "--format", "vue")
    assert done.returncode == 2
    assert message in done.stderr
