"""Measure speed and memory, as ratios within one run. Run it alone on an idle machine.

python analysis/benchmark.py [PART ...]
"""

import sys

from benchmarks import (
    branches,
    cohort,
    detections,
    engines,
    fitting,
    removal,
    scaling,
    scripts,
    sheets,
    stratified,
    study_memory,
)

PARTS = {
    "engines": engines.main,
    "scripts": scripts.main,
    "scaling": scaling.main,
    "removal": removal.main,
    "stratified": stratified.main,
    "branches": branches.main,
    "fitting": fitting.main,
    "sheets": sheets.main,
    "detections": detections.main,
    "cohort": cohort.main,
    "study-memory": study_memory.main,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part '{min(unknown)}'. Choose from: {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
        print()
