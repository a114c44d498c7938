"""Time whole commands on files of detections and of recoveries, at sizes ten times apart."""

import io
import time
import tracemalloc
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import typer

from abm.programmes.cohort.sheets import cwt, dit
from abm.programmes.telemetry.sheets import survival
from abm.tables import telemetry

LINES, RECEIVERS, BURSTS, ROWS_FOR_A_FISH = 5, 20, 20, 200  # assumed
ROWS_FOR_A_CODE = 50  # assumed


def study(rows: int) -> telemetry.Telemetry:
    """Return a study of `rows` detections, in visits of a fish to a receiver."""
    random = np.random.default_rng(1)
    start, visits = np.datetime64("2026-07-01T00:00:00"), rows // BURSTS
    tags = np.array([f"A69-1601-{fish + 1}" for fish in range(rows // ROWS_FOR_A_FISH)], object)
    receivers = np.array([f"VR2W-{100_001 + number}" for number in range(RECEIVERS)], object)
    delays = random.integers(45, 86, (visits, BURSTS)).cumsum(axis=1)
    seconds = (random.integers(0, 90 * 86_400, (visits, 1)) + delays).ravel()
    order = np.argsort(seconds)
    line = np.arange(RECEIVERS) % LINES + 1
    return telemetry.Telemetry(
        telemetry.Detections(
            start + seconds[order].astype("timedelta64[s]"),
            random.choice(tags, visits).repeat(BURSTS)[order],
            random.choice(receivers, visits).repeat(BURSTS)[order],
        ),
        telemetry.Releases(tags, start),
        telemetry.Stations(receivers, [f"Line {each}" for each in line], line, deployed=start),
    )


def vue(rows: int, folder: Path) -> list[object]:
    files = telemetry.write_vue(study(rows), folder)
    return ["survival", files.pop("detections"), *(f"--{x}={path}" for x, path in files.items())]


def ptagis(rows: int, folder: Path) -> list[object]:
    whole = study(rows)
    heard, fish = whole.detections, whole.releases
    times = pd.Series(np.append(fish.time, heard.time))
    events = {
        "Tag Code": np.append(fish.transmitter, heard.transmitter),
        "Event Type Name": ["Mark"] * len(fish.time) + ["Observation"] * len(heard.time),
        "Event Site Code Value": np.append(["TRAP"] * len(fish.time), heard.receiver),
        "Event Date Time Value": times.dt.strftime("%m/%d/%Y %I:%M:%S %p"),
    }
    pd.DataFrame(events).to_csv(folder / "tags.csv", index=False)
    return ["survival", folder / "tags.csv", f"--lines={','.join(whole.stations.receiver[:LINES])}"]


def rmis(rows: int, folder: Path) -> list[object]:
    """Write recoveries and releases. The tag codes and their pairs grow with the rows."""
    random, codes = np.random.default_rng(1), np.arange(rows // ROWS_FOR_A_CODE)
    releases = {
        "tag_code_or_release_id": 100_000 + codes,
        "related_group_type": "D",
        "related_group_id": codes // 2,
        "cwt_1st_mark": np.where(codes % 2, "5000", "0000"),
        "cwt_1st_mark_count": 50_000,
    }
    fishery = random.choice([10, 40, 50, 54], rows)
    recoveries = {
        "recovery_id": np.arange(rows),
        "tag_code": 100_000 + random.choice(codes, rows),
        "fishery": fishery,
        "adclip_selective_fishery": np.where(fishery == 40, "S", "N"),
        "estimated_number": random.uniform(1, 9, rows).round(2),
    }
    pd.DataFrame(releases).to_csv(folder / "releases.csv", index=False)
    pd.DataFrame(recoveries).to_csv(folder / "recoveries.csv", index=False)
    return [folder / "recoveries.csv", f"--releases={folder / 'releases.csv'}"]


# What writes each file and returns its command, and the smaller number of rows.
CASES: dict[str, tuple[Callable[[int, Path], list[object]], int]] = {
    "VUE detections": (vue, 100_000),
    "PTAGIS events": (ptagis, 10_000),
    "RMIS, cwt": (lambda *at: ["cwt", *rmis(*at), "--method=simple"], 10_000),
    "RMIS, dit": (lambda *at: ["dit", *rmis(*at), "--release-mortality=0.1"], 10_000),
}


def measure(write: Callable[[int, Path], list[object]], rows: int) -> tuple[float, float]:
    """Return a command's CPU seconds, and from a second run the most MB that it allocated."""
    app = typer.Typer()
    for command in (survival, cwt.cwt, dit.dit):
        app.command()(command)
    quiet = io.StringIO()
    with TemporaryDirectory() as folder, redirect_stdout(quiet), redirect_stderr(quiet):
        words = list(map(str, write(rows, Path(folder))))
        began = time.process_time()
        app(words, standalone_mode=False)
        seconds = time.process_time() - began
        tracemalloc.start()
        app(words, standalone_mode=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak / 1e6


def main(names: Sequence[str] = tuple(CASES)) -> None:
    print("From the file to the estimates, and what ten times the rows costs")
    print(f"{'':<15} {'rows':>10} {'CPU s':>7} {'MB':>7} {'x time':>7} {'x memory':>9}")
    for name in names:
        write, rows = CASES[name]
        measure(write, 1_000)  # so that no import is timed
        small, large = measure(write, rows), measure(write, 10 * rows)
        print(f"{name:<15} {rows:>10,} {small[0]:>7.2f} {small[1]:>7.1f}")
        ratios = f"{large[0] / small[0]:>7.1f} {large[1] / small[1]:>9.1f}"
        print(f"{'':<15} {10 * rows:>10,} {large[0]:>7.2f} {large[1]:>7.1f} {ratios}")


if __name__ == "__main__":
    main()
