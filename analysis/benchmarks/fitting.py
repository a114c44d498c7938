"""Time whole fits, with their checks and any rival model, on all cores.

The sheets are simulated, and have the size and layout of the cottontails' and of Witset Canyon's.
"""

import tempfile
import time
from pathlib import Path

import abm
from fit_calibration import histories, weekly

PEN = abm.load("closed-site").changed(
    {
        "sites.site.fish": 135,
        "survey.method": "marking",
        "survey.passes": 18,
        "survey.catchability": 0.06,
        "fish.catchability.cv": 0.9,
    }
)
TARGET_SECONDS = {"cottontails": 60, "Witset": 300}


def main() -> None:
    witset = abm.load("witset-canyon")
    print("Fits: the usual keys and simulations, in wall time")
    for name, scenario, sheet in (("cottontails", PEN, histories), ("Witset", witset, weekly)):
        with tempfile.TemporaryDirectory() as folder:
            sheet(scenario, 1).to_csv(path := Path(folder, "sheet.csv"), index=False)  # compiles
            planned: list[int] = []
            start = time.perf_counter()
            fitted = abm.fit(scenario, path, progress=lambda _, total: planned.append(total))  # noqa: B023
            seconds = time.perf_counter() - start
        print(
            f"  {name:<12}{len(fitted.priors):>2} keys {seconds:6.1f} s (target "
            f"{TARGET_SECONDS[name]}): {1 / seconds:.3f} fits and {planned[-1] / seconds:,.0f} "
            "simulated data sets a second"
        )
