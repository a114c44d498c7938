"""Measure the peak memory of a study as its replicates grow tenfold, each in a new process."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

STUDY = """
name = "memory"
scenario = "river-recapture"
set = { stocks.summer.run_size = 300, fleets.seine.tagging.quota = 30 }

[[factors]]
key = "test_fishery.catch_share"
values = [0.1, 0.2, 0.3, 0.4]
"""


def measure(folder: Path, replicates: int) -> str:
    output = folder / f"{replicates}.h5"
    options = ["--replicates", str(replicates), "--output", str(output)]
    command = [sys.executable, "-m", "abm", "study", str(folder / "study.toml"), *options]
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    seconds, size = time.perf_counter() - started, output.stat().st_size / 1e6
    return f"{replicates:>10,} {peak / 1e6:>10.0f} {size:>10.1f} {seconds:>8.0f}"


def main() -> None:
    print("replicates  peak (MB)  file (MB)  seconds")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(STUDY, encoding="utf-8")
        measure(folder, 2)  # compiling the rules would set a peak of its own
        for replicates in (1000, 10_000, 100_000):
            print(measure(folder, replicates), flush=True)


if __name__ == "__main__":
    main()
