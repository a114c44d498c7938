"""Time a function, or a whole `steelhead` command with its peak memory."""

import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from statistics import median
from typing import NamedTuple

# The process reports its own peak. What its parent is told would include the parent's memory.
_COMMAND = """
import atexit, pathlib
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: status.exists() and print(status.read_text()))
from abm.cli import main
main()
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # NaN where the system does not say


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def interleaved(actions: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Return each action's median. Taking turns spreads any drift in the machine over them all."""
    results = [{name: action() for name, action in actions.items()} for _ in range(rounds)]
    return {name: median(each[name] for each in results) for name in actions}


def steelhead(*arguments: object, environment: Mapping[str, str] | None = None) -> Usage:
    """Run the command in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _COMMAND, *map(str, arguments)]
        variables, began = {**os.environ, **(environment or {})}, time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        elapsed = time.perf_counter() - began
    if done.returncode:
        raise RuntimeError(done.stderr)
    peak = re.search(r"VmHWM:\s+(\d+) kB", done.stdout)
    return Usage(elapsed, int(peak[1]) / 1024 if peak else math.nan)


def run(scenario: str, replicates: int, *options: object, threads: int = 1) -> Usage:
    """Use `steelhead run`, with its results written but no report."""
    return steelhead(
        "run", scenario, "--replicates", replicates, "--threads", threads, "--no-report", *options
    )
