"""Measure the CPU time of one fit of escapement to branches, from detections to intervals."""

import time

import numpy as np

from abm.estimators.branches import Network, branch_shares, follow_fish

TARGET_SECONDS = 0.1  # for 2,000 fish
ARRAYS = 80  # Priest Rapids has 73


def detections(fish: int) -> tuple[list[int], list[str]]:
    """Send fish up a river that forks in three at every array, each of which has two rows."""
    generator, who, where = np.random.default_rng(1), list(range(fish)), ["0"] * fish
    for one in range(fish):
        node = 0
        while (
            node := 3 * node + 1 + int(3 * generator.random())
        ) <= ARRAYS and generator.random() < 0.85:
            rows = [f"{node}{row}" for row in ("B0", "A0") if generator.random() < 0.6]
            who.extend([one] * len(rows))
            where.extend(rows)
    return who, where


def main() -> None:
    links = [(str((node - 1) // 3), str(node)) for node in range(1, ARRAYS + 1)]
    print(f"Escapement to branches: CPU seconds for one fit, with {ARRAYS} arrays")
    for fish in (2000, 20_000):
        who, where = detections(fish)
        start = time.process_time()
        for _ in range(5):
            branch_shares(follow_fish(Network(links), fish=who, node=where, time=range(len(who))))
        target = f"  (target {TARGET_SECONDS})" * (fish == 2000)
        print(f"  {fish:>7,} fish{(time.process_time() - start) / 5:>8.3f}{target}")


if __name__ == "__main__":
    main()
