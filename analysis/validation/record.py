"""One prediction beside its outcome, and the files that keep them."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from abm.estimators.result import Floats
from abm.experiments.fitting.file import interval

FOLDER = Path(__file__).with_name("predictions")


class Prediction(NamedTuple):
    """Those with the same `place` and `what` make one row of the table and one panel."""

    place: str
    what: str  # short, and with its unit
    case: str  # the year, survey or weeks that the fit did not see
    median: float
    lower: float  # of a 90% interval
    upper: float
    observed: float
    naive: float = math.nan  # what a simple rule predicts from the same data

    @classmethod
    def of(
        cls,
        place: str,
        what: str,
        case: object,
        draws: Floats,
        observed: float,
        naive: float = math.nan,
    ) -> "Prediction":
        """Make one from draws of the outcome."""
        median, lower, upper = interval(draws)
        return cls(place, what, str(case), median, lower, upper, observed, naive)


def save(study: str, predictions: Iterable[Prediction]) -> None:
    table = pd.DataFrame(list(predictions))
    table.to_csv(FOLDER / f"{study}.csv", index=False, float_format="%.5g")


def saved(study: str = "*") -> pd.DataFrame:
    paths = sorted(FOLDER.glob(f"{study}.csv"))
    return pd.concat([pd.read_csv(path, dtype={"case": str}) for path in paths], ignore_index=True)
