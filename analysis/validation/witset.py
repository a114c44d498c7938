"""Fit the weekly sheet of Witset Canyon, for the run and for weeks that are left out.

The sheet is the Moricetown example of BTSPAS (Bonner and Schwarz), which publishes its own estimate
of the run. Nobody knows the true number.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from validation.record import Prediction
from validation.sheets import fit_sheet

BTSPAS, PASSED, FOLDS = 22_078, 40 / 66, 3
CANYON = abm.load("witset-canyon").changed({"mark_recapture.also_score": []})
# The scenario's trends were worked out from the whole sheet, so they are freed here.
FREE = {
    "stocks.Bulkley.run_size": (10_000, 80_000, "log"),
    "stocks.Bulkley.peak": (date(2010, 7, 24), date(2010, 9, 10)),
    "stocks.Bulkley.sd_days": (3, 30, "log"),
    "stocks.Bulkley.late_sd_days": (7, 70, "log"),
    "stations.seine.catch_share": (0.03, 0.5, "log"),
    "stations.seine.trend": (-2, 2),
    "stations.seine.daily_cv": (0, 3),
    "stations.seine.fallback.share": (0.29, 0.5),  # the mean and SD that 26 of 66 fish give
    "stations.dip net.catch_share": (0.05, 0.6, "log"),
    "stations.dip net.trend": (-2, 2),
    "stations.dip net.daily_cv": (0, 3),
    "areas.Canyon.holding.days": (2, 30, "log"),
}


def _without(sheet: pd.DataFrame, weeks: pd.Index) -> pd.DataFrame:
    """Leave out these weeks' tags and catches, and the recaptures that were made in them."""
    kept = sheet.drop(index=weeks)
    for lag, column in enumerate(kept.filter(like="lag")):
        kept.loc[(kept.index + lag).isin(weeks), column] = 0
    return kept


def _run(sheet: pd.DataFrame) -> Prediction:
    """Count the fish that passed the dip net. The naive rule is Chapman's, less fallback."""
    again = sheet.filter(like="lag").to_numpy().sum()
    chapman = (PASSED * sheet["marked"].sum() + 1) * (sheet["unmarked"].sum() + again + 1) / (
        again + 1
    ) - 1
    fitted = fit_sheet(CANYON, sheet.reset_index(), free=FREE, simulations=4000)
    print(f"p = {fitted.p_value:.2f}", fitted.summary().to_string(), sep="\n")
    passed = abm.simulate(fitted, replicates=300, threads=1)["truth/station_exposed"][:, 0, -1]
    return Prediction.of(
        "Witset", "The run, beside BTSPAS's estimate", 2010, passed, BTSPAS, chapman
    )


def _weeks(sheet: pd.DataFrame, weeks: pd.Index) -> Iterator[Prediction]:
    """The naive rules are the mean catch of the two weeks beside it, and the pooled share."""
    kept = _without(sheet, weeks)
    fitted = fit_sheet(CANYON, kept.reset_index(), free=FREE, simulations=2000)
    print(f"Without weeks {weeks.tolist()}: p = {fitted.p_value:.2f}")
    seasons = abm.simulate(fitted, replicates=300, threads=1)
    marked, caught, again = (
        seasons[f"observations/period_{name}"][:, 0] for name in ("tagged", "catch", "recovered")
    )
    shares = 100 * sheet.filter(like="lag").sum(axis=1) / sheet["marked"]
    others = sheet.drop(index=weeks)
    pooled = np.average(shares[others.index].fillna(0), weights=others["marked"])
    for week in weeks:
        at, catch = week - sheet.index[0], sheet["unmarked"]
        draws, beside = (
            caught[:, at] - again[..., at].sum(axis=1),
            catch[[week - 1, week + 1]].mean(),
        )
        yield Prediction.of("Witset", "Unmarked catch in a week", week, draws, catch[week], beside)
        some = marked[:, at] > 0
        draws = 100 * again[some, at].sum(axis=1) / marked[some, at]
        yield Prediction.of(
            "Witset", "A week's tags recaptured, %", week, draws, shares[week], pooled
        )


def predict(data: Path) -> Iterator[Prediction]:
    sheet = pd.read_csv(data / "recapture/moricetown-2010-weekly.csv", index_col="week")
    yield _run(sheet)
    for fold in range(FOLDS):
        yield from _weeks(sheet, sheet.index[1:-1][fold::FOLDS])
