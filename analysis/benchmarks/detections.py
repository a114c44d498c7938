"""Time the reading of a VUE file, and its reduction to capture histories."""

import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from abm.estimators.telemetry import confirmed_detections, passages
from abm.tables import telemetry

LINES, RECEIVERS, BURSTS, ROWS_FOR_A_FISH = 5, 20, 20, 200  # assumed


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


def measure(rows: int) -> tuple[float, float]:
    """Return the CPU seconds to read `rows` detections, and to reduce them."""
    with TemporaryDirectory() as folder:
        files = telemetry.write_vue(study(rows), Path(folder))
        began = time.process_time()
        loaded = telemetry.read_telemetry(
            files["detections"], releases=files["releases"], stations=files["stations"]
        )
        read = time.process_time()
    found = telemetry.match_detections(loaded)
    kept = confirmed_detections(
        time=found.time, tag=found.fish, receiver=found.receiver, within=1800
    )
    passages(
        time=found.time[kept],
        fish=found.fish[kept],
        receiver=found.receiver[kept],
        line=found.line[kept],
        fish_count=len(found.released),
        line_count=len(found.lines),
        min_detections=2,
    )
    return read - began, time.process_time() - read


def main(sizes: Sequence[int] = (100_000, 1_000_000)) -> None:
    print("Detections read and reduced to histories, in CPU seconds")
    print(f"{'rows':>10} {'read':>6} {'reduce':>7} {'total':>6} {'total for a million':>20}")
    for rows in sizes:
        read, reduce = measure(rows)
        total = read + reduce
        print(f"{rows:>10,} {read:>6.2f} {reduce:>7.2f} {total:>6.2f} {total / rows * 1e6:>20.2f}")


if __name__ == "__main__":
    main()
