"""Time a function, or a whole `steelhead` command with its peak memory."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from statistics import median
from typing import NamedTuple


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
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        began, megabytes = time.perf_counter(), math.nan
        command = [sys.executable, "-m", "abm", *map(str, arguments)]
        variables = {**os.environ, **(environment or {})}
        process = subprocess.Popen(command, cwd=folder, env=variables, stdout=output, stderr=output)
        if sys.platform == "linux":
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode, megabytes = (
                os.waitstatus_to_exitcode(status),
                usage.ru_maxrss / 1024,
            )
        if process.wait():
            output.seek(0)
            raise RuntimeError(output.read().decode())
        return Usage(time.perf_counter() - began, megabytes)


def run(scenario: str, replicates: int, *options: object, threads: int = 1) -> Usage:
    """Use `steelhead run`, with its results written but no report."""
    return steelhead(
        "run", scenario, "--replicates", replicates, "--threads", threads, "--no-report", *options
    )
