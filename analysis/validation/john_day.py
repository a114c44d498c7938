"""Predict how long John Day steelhead take from Bonneville Dam to McNary Dam, given the water.

The detections are from PTAGIS, as gathered by Markus Min, for fish that passed Bonneville in 2005
to 2014. Only fish that overshoot the John Day River pass McNary. `abm.fit` is given the odd years
and predicts the even ones, and then the other way about. The fit to all ten is printed last.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

import abm
from abm.experiments.sweeping import Sweeper
from validation.record import Prediction
from validation.sheets import fit_sheet

START, DAYS, KM = pd.Timestamp("2005-06-01"), 3860, 236
SLOW_DAYS = 20  # assumed: it lies between the quick fish and those that hold
SIMULATIONS, DRAWS = 4000, 200
FREE = {
    "stocks.run.speed_km_per_day": (15, 50, "log"),
    "fish.speed.cv": (0.1, 0.6),
    "areas.River.holding.share": (0.1, 0.9),
    "areas.River.holding.per_degree": (-1, 2),
    "areas.River.holding.days": (15, 90, "log"),
    "areas.River.holding.days_cv": (0.1, 1.5),
}
WHAT: dict[str, Callable[[pd.Series], Any]] = {
    "Days to McNary, median": np.median,
    f"% taking over {SLOW_DAYS} days": lambda days: 100 * (days > SLOW_DAYS).mean(),
}


def read(folder: Path) -> tuple[pd.DataFrame, pd.Series]:
    """Return the fish that were heard at both dams, and the water at Bonneville by day."""
    rows = pd.read_csv(folder / "detections.csv", parse_dates=["first"])
    water = pd.read_csv(folder / "temperature.csv", parse_dates=["date"], index_col="date")["BON"]
    first = rows.groupby(["fish", "site"])["first"].min().unstack()
    fish = first.loc[first["MCN"] > first["BON"], ["BON", "MCN"]]
    days = (fish["MCN"] - fish["BON"]) / pd.Timedelta("1D")
    warmth = water[fish["BON"].dt.normalize()].to_numpy()
    fish = fish.assign(days=days, year=fish["BON"].dt.year, warmth=warmth)
    return fish[days < 365], water[START:]  # any longer trip joins two different runs


def river(fish: pd.DataFrame, water: pd.Series) -> abm.Scenario:
    """Return one long season, in which as many fish reach Bonneville on days like these."""
    by_day = np.bincount((fish["BON"] - START).dt.days).tolist()
    start, holding = START.date(), {"share": 0.5, "temperature": "water"}
    run = {"run_size": len(fish), "speed_km_per_day": 25}
    trap = {"gear": "ladder_trap", "catch_share": 1, "tagging": {"tag": "pit"}}
    keys: dict[str, Any] = {
        "fish": {"speed": {"distribution": "lognormal", "cv": 0.3}},
        "temperatures": [{"name": "water", "first": start, "values": water.tolist()}],
        "areas": [
            {"name": "Ladder", "length_km": 0.01},
            {"name": "River", "length_km": KM + 1, "holding": holding},
        ],
        "stocks": [{"name": "run", "timing": {"first": start, "values": by_day}, **run}],
        "stations": [{"name": "BON", "area": "Ladder", **trap}],
        "receivers": [{"name": "MCN", "area": "River", "km": KM, "reads": "pit", "detection": 1}],
    }
    return abm.Scenario.from_mapping({"name": "john-day", "start": start, "days": DAYS, **keys})


def fit(fish: pd.DataFrame, water: pd.Series) -> abm.Fit:
    sheet = fish[["BON", "MCN"]].rename_axis(columns="node").stack().rename("time")
    fitted = fit_sheet(river(fish, water), sheet.reset_index(), free=FREE, simulations=SIMULATIONS)
    print(f"{len(fish)} fish, p = {fitted.p_value:.3f}", fitted.summary().to_string(), sep="\n")
    return fitted


def drawn(fitted: abm.Fit, fish: pd.DataFrame, water: pd.Series) -> pd.DataFrame:
    """Simulate some fish many times over, knowing only when they came and the water."""
    sets: list[Any] = fitted.posterior[:DRAWS].to_dict("records")
    sweeper, found = Sweeper(river(fish, water), sets[0], histories=True), []
    for number, keys in enumerate(sets):
        rows = sweeper.replicate(keys, number, 2).arrays["observations/encounters"][0, 0]
        times = pd.Series(rows["time"]).groupby(rows["tag"])
        days = (times.max() - times.min())[times.size() > 1]
        found.append({what: measure(days) for what, measure in WHAT.items()})
    return pd.DataFrame(found)


def log_odds_per_degree(fish: pd.DataFrame, *, given_date: bool) -> str:
    """Regress being slow on the water, with or without a parabola in the date."""
    months = (fish["BON"].dt.day_of_year - 213) / 30
    columns = [fish["warmth"] - 20, months**0, *([months, months**2] if given_date else [])]
    design, slow = np.column_stack(columns), (fish["days"] > SLOW_DAYS).to_numpy()
    slopes = optimize.root(
        lambda x: (slow - special.expit(design @ x)) @ design, np.zeros(len(columns))
    ).x
    chance = special.expit(design @ slopes)
    variance = np.linalg.inv((design.T * chance * (1 - chance)) @ design)[0, 0]
    return f"{slopes[0]:.2f} (SE {variance**0.5:.2f})"


def predict(data: Path) -> Iterator[Prediction]:
    fish, water = read(data / "john-day")
    for _, unseen in fish.groupby(fish["year"] % 2):
        known = fish.drop(unseen.index)
        fitted = fit(known, water)
        for year, own in unseen.groupby("year"):
            draws = drawn(fitted, own, water)
            for what, measure in WHAT.items():
                observed, naive = measure(own["days"]), measure(known["days"])
                yield Prediction.of("John Day", what, year, draws[what].to_numpy(), observed, naive)
    fit(fish, water)
    for given_date in (False, True):
        slope = log_odds_per_degree(fish, given_date=given_date)
        print(f"Log odds of being slow for each °C{', given the date' * given_date}: {slope}")
