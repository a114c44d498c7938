"""Measure how many distinct four-pass series each removal model fits in a second of CPU time."""

import time

import numpy as np

from abm.estimators.removal import METHODS
from abm.estimators.result import Floats

SERIES = 3000
TARGETS = {"moran": 5000, "schnute": 5000, "ml-3": 2000, "ml-4": 2000}
TARGETS |= {f"bayes-{model}": 1000 for model in range(1, 5)}


def distinct_series(count: int) -> Floats:
    """Fish sites of 100 over the range of van Dishoeck's (2009) grid, and drop the repeats."""
    generator = np.random.default_rng(1)
    first, ratio = generator.uniform([0.2, 1], [0.8, 2], (3 * count, 2)).T
    left, catches = np.full(3 * count, 100), []
    for index in range(4):
        catches.append(generator.binomial(left, first * ratio**-index))
        left = left - catches[-1]
    return generator.permutation(np.unique(np.transpose(catches), axis=0))[:count].astype(float)


def main() -> None:
    series = distinct_series(SERIES)
    print("Removal estimators: distinct four-pass series a CPU second, N = 100, with intervals")
    for name in [*TARGETS, "zippin", "carle-strub", "burnham"]:
        METHODS[name](series[0])  # loads or compiles any kernel
        start = time.process_time()
        METHODS[name](series)
        rate = len(series) / max(time.process_time() - start, 1e-6)
        target = f"  (target {TARGETS[name]:,})" if name in TARGETS else ""
        print(f"  {name:<12}{rate:>10,.0f}{target}")


if __name__ == "__main__":
    main()
