"""Read `reference/`: invented inputs, and the numbers that established software gave for them.

The sources are FSA 0.10.0, recapr 0.4.4.900 and SPAS 2026.4.1 under R 4.2.2, and for the Bayesian
models a separate numerical integration (`cont_`) and JAGS 4.3.1. Vectors are joined by `;` and
matrix rows by `|`. `doubt` is a model-labelled list of the faults in a row's output.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def rows(name):
    return list(pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv").itertuples())


def vector(text):
    return np.array(text.split(";"), dtype=float)


def close(expected, rel=1e-8, absolute=1e-9):
    return pytest.approx(expected, rel=rel, abs=absolute, nan_ok=True)
