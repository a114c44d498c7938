"""Predict a screw trap's next year, week by week, from fits to the years before it.

Each earlier year is fitted alone, with the timing of its own catch by four-week spells. The
forecast takes each of those years' worlds equally often. The records are those of wild steelhead
at Marsh Creek, Idaho, as published with Boldemeyer's MYTSBE.
"""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.estimators.result import Floats
from validation.record import Prediction
from validation.sheets import describe, fit_sheet

WEEKS, SPELL, FIRST_PREDICTED = 32, 4, 2010
TRAP = abm.load("smolt-trap").changed(
    {
        "stocks.flood migrants": None,
        "stations.trap.follows": None,
        "stations.trap.year_cv": 0,
        "mark_recapture.also_score": [],
    }
)
FREE = {
    "stocks.migrants.run_size": (1000, 40_000, "log"),
    "stations.trap.catch_share": (0.01, 0.4, "log"),
    "stations.trap.daily_cv": (0, 3),
}


def _sheets(path: Path) -> dict[int, pd.DataFrame]:
    days = pd.read_csv(path, parse_dates=["date"]).rename(columns={"released_upstream": "marked"})
    year = days["date"].dt.year
    since = days["date"] - pd.to_datetime(year.astype(str) + f"{TRAP.start:-%m-%d}")
    days["week"] = since.dt.days // 7 + 1
    within = days[days["week"].between(1, WEEKS)]
    return {
        number: rows.groupby("week")[["marked", "recaptured", "unmarked"]].sum()
        for number, rows in within.groupby(year)
    }


def _fit(sheet: pd.DataFrame) -> abm.Fit:
    spells = sheet["unmarked"].groupby((sheet.index - 1) // SPELL).mean()
    days = [0, *(7 * SPELL * (spells.index + 0.5)), 7 * WEEKS]
    timing = {
        "dates": [TRAP.start + timedelta(int(day)) for day in days],
        "values": np.pad(spells, 1, "edge").tolist(),
    }
    trap = TRAP.changed({"stocks.migrants.timing": timing})
    return fit_sheet(trap, sheet.reset_index(), free=FREE, simulations=1500)


def _seasons(fitted: abm.Fit, seed: int) -> dict[str, Floats]:
    """Return simulated counts by season and week."""
    results = abm.simulate(fitted, replicates=100, seed=seed, threads=1)
    again = results["observations/period_recovered"][:, 0].sum(axis=1)
    return {"unmarked": results["observations/period_catch"][:, 0] - again, "recaptured": again}


def predict(data: Path) -> Iterator[Prediction]:
    sheets = _sheets(data / "recapture/marsh-creek-trap-daily.csv")
    fits = {year: _fit(sheet) for year, sheet in sheets.items() if year < max(sheets)}
    print(*(describe(fits, key) for key in FREE), sep="\n")
    seasons = {year: _seasons(fitted, year) for year, fitted in fits.items()}
    for year in range(FIRST_PREDICTED, max(sheets) + 1):
        earlier = [each for each in fits if each < year]
        for column, what in (("unmarked", "unmarked catch"), ("recaptured", "recaptures")):
            draws = np.vstack([seasons[each][column] for each in earlier])
            usual = pd.DataFrame({each: sheets[each][column] for each in earlier}).median(axis=1)
            for week, count in sheets[year][column].items():
                names = "Marsh Creek", f"Next year's {what} in a week", f"{year} week {week}"
                yield Prediction.of(*names, draws[:, week - 1], count, usual[week])
