"""Measure the time and memory that a cohort of 200,000 tagged fish takes, on one thread."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import abm
from abm.verbs.simulate import EngineName

AS_SHIPPED: dict[str, float] = {}
ALL_RECRUITED = {"areas.Before age 3.natural_mortality": 0.0}
CASES: list[tuple[str, EngineName, dict[str, float], int]] = [
    ("compiled, 3% recruited", "compiled", AS_SHIPPED, 100),
    ("compiled, all recruited", "compiled", ALL_RECRUITED, 20),
    ("mesa, 3% recruited", "mesa", AS_SHIPPED, 1),
]


def peak_megabytes() -> float:
    """Return the most memory that this process has held, or NaN where the system does not say."""
    if (status := Path("/proc/self/status")).exists():  # Linux's rusage counts the parent's too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return float("nan")


def measure(engine: EngineName, changes: dict[str, float], replicates: int) -> tuple[float, ...]:
    """Return the fish, the CPU seconds a cohort, and the peak memory before and after."""
    scenario = abm.load("chinook", changes)
    tiny = scenario.changed({f"stocks.{stock.name}.run_size": 100 for stock in scenario.stocks})
    abm.simulate(tiny, engine=engine, threads=1)  # loads or compiles the rules
    before, start = peak_megabytes(), time.process_time()
    abm.simulate(scenario, replicates=replicates, engine=engine, threads=1)
    return scenario.run_size, (time.process_time() - start) / replicates, before, peak_megabytes()


def main() -> None:
    print("The chinook cohort, simulated, sampled and scored: CPU time and peak resident memory")
    for label, engine, changes, replicates in CASES:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
            job = fresh.submit(measure, engine, changes, replicates)
            fish, seconds, before, peak = job.result()
        print(
            f"  {label:<25}{fish:>9,.0f} fish{seconds:>9.3f} s a cohort"
            f"{peak:>7,.0f} MB ({before:,.0f} MB before the run)"
        )


if __name__ == "__main__":
    main()
