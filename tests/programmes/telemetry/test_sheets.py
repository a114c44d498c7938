import csv
import io

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from abm.errors import InputError
from abm.programmes.telemetry.sheets import survival
from abm.tables import telemetry

START = np.datetime64("2026-07-01T00:00:00")
HISTORIES = ["11"] * 6 + ["10"] * 2 + ["01"] * 3 + ["00"] * 9


def study(first_lines=""):
    """Fish take one day to the lower line and two more to the upper, and are heard twice."""
    heard = [
        ((1 + 2 * line) * 86_400 + delay, f"A69-1601-{fish}", f"VR2W-{line + 1}")
        for fish, history in enumerate(HISTORIES)
        for line in range(2)
        for delay in (0, 61)
        if history[line] == "1"
    ]
    heard += [
        (9, "A69-1601-99", "VR2W-1"),
        (9, "A69-1601-0", "VR2W-9"),
        (9, "A69-1601-19", "VR2W-2"),
    ]
    seconds, tags, receivers = zip(*heard, strict=True)
    fish = [f"A69-1601-{number}" for number in range(20)]
    return telemetry.Telemetry(
        telemetry.Detections(START + np.array(seconds, "timedelta64[s]"), tags, receivers),
        telemetry.Releases(fish, START, ["=net", "seine"] * 10, first_lines),
        telemetry.Stations(["VR2W-1", "VR2W-2"], ["Tyee", "Terrace"], [1, 2]),
    )


def run(paths, *options):
    app = typer.Typer()
    app.command()(survival)
    tables = [f"--{name}={path}" for name, path in paths.items() if name != "detections"]
    arguments = [str(paths["detections"]), *tables, "--format=csv", *options]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    rows = csv.DictReader(io.StringIO(result.stdout))
    return {(row["group"], row["quantity"], row["to"]): row for row in rows}, result.stderr


@pytest.mark.parametrize(
    "write", [telemetry.write_vue, telemetry.write_glatos, telemetry.write_actel]
)
def test_each_format_gives_the_estimates_worked_by_hand(tmp_path, write):
    rows, notes = run(write(study(), tmp_path))
    expected = {
        ("efficiency", "Tyee"): 6 / 9,
        ("survival", "Tyee"): 8 / (6 / 9) / 20,
        ("survival_times_efficiency", "Terrace"): 6 / 8,
        ("travel_days", "Tyee"): 1,
        ("travel_days", "Terrace"): 2,
    }
    assert {key: float(rows["all", *key]["estimate"]) for key in expected} == pytest.approx(
        expected
    )
    last = rows["all", "survival", "Terrace"]
    assert (last["estimate"], last["status"]) == ("", "last_line")
    assert "1 of 37 detections of transmitters that are not in the releases: A69-1601-99" in notes
    assert "1 of 37 detections on receivers not in the stations" in notes
    assert "1 of the 35 matched detections as false" in notes


def test_the_filter_and_the_minimum_each_remove_a_lone_detection(tmp_path):
    paths = telemetry.write_vue(study(), tmp_path)
    rows, _ = run(paths, "--filter-seconds=0")
    assert float(rows["all", "efficiency", "Tyee"]["estimate"]) == 6 / 10
    rows, notes = run(paths, "--filter-seconds=0", "--min-detections=2")
    assert float(rows["all", "efficiency", "Tyee"]["estimate"]) == 6 / 9
    assert "Set aside 1 detections at lines where no receiver heard the fish 2 times" in notes
    with pytest.raises(InputError, match="no detection is left"):
        run(paths, "--filter-seconds=60")


def test_groups_and_release_sites_are_kept_apart(tmp_path):
    rows, _ = run(telemetry.write_vue(study(), tmp_path), "--by-group")
    assert float(rows["'=net", "efficiency", "Tyee"]["estimate"]) == 3 / 5
    assert float(rows["seine", "efficiency", "Tyee"]["estimate"]) == 3 / 4
    rows, _ = run(telemetry.write_vue(study([""] * 10 + ["Terrace"] * 10), tmp_path))
    assert float(rows["all from Tyee", "survival", "Tyee"]["estimate"]) == pytest.approx(16 / 15)
    assert (
        float(rows["all from Terrace", "survival_times_efficiency", "Terrace"]["estimate"]) == 0.1
    )


def test_lines_in_the_wrong_order_are_pointed_out(tmp_path):
    paths = telemetry.write_vue(study(), tmp_path)
    assert "6 of 6 fish were heard at Tyee before Terrace" in run(paths, "--lines=Terrace, Tyee")[1]
    with pytest.raises(InputError, match="Did you mean 'Tyee'"):
        run(paths, "--lines=Tye")
