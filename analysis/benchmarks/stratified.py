"""Measure the CPU time of one fit by each stratified estimator."""

import time
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

from abm.estimators import Estimate, pooled_darroch, schaefer, time_stratified
from stratified_coverage import season, table

FITS = 20
LAGS = (0.3, 0.5, 0.2)
SEASONS: dict[str, dict[str, Any]] = {
    "20 weeks": {},
    "20 weeks, 3 lags, fallback": {"lags": LAGS, "available": 0.6},
    "20 weeks, 8 lags": {"lags": (0.1, 0.4, 0.2, 0.1, 0.05, 0.05, 0.05, 0.05)},
    "120 days": {"weeks": 120},
}


def _report(name: str, method: Callable[..., Estimate], cases: list[dict[str, Any]]) -> None:
    seconds = []
    for counts in cases:
        start = time.process_time()
        method(**counts)
        seconds.append(time.process_time() - start)
    print(f"  {name:<46}{median(seconds):>8.3f}{max(seconds):>8.3f}")


def main() -> None:
    generator = np.random.default_rng(1)
    print(f"Stratified estimators: CPU seconds for a fit, median and worst of {FITS}")
    print("  (target: about 0.1 for 20 weeks)")
    for name, design in SEASONS.items():
        cases = [season(generator, **design)[0] for _ in range(FITS)]
        _report(f"time-stratified, {name}", time_stratified, cases)
    tables = [table(generator, 0.06, 0.1, 10_000)[0] for _ in range(FITS)]
    _report("Darroch, 6 by 6, pooled automatically", pooled_darroch, tables)
    _report("Schaefer, 6 by 6", schaefer, tables)


if __name__ == "__main__":
    main()
