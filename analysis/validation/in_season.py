"""Predict the rest of a test net's season from its catch so far, as an in-season update does.

Each year is fitted alone. The ranges of its keys, and the naive rule, come from the other years.
The catches are Fisheries and Oceans Canada's, at Tyee on the Skeena and at Albion on the Fraser.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import abm
from abm.estimators.result import Floats
from abm.scenario import Scenario
from validation.record import Prediction
from validation.sheets import describe, fit_sheet

DAILY_CV, SIMULATIONS = "test_fishery.daily_cv", 1200
_REACH = 2  # of a range, in SDs among the other years


class Net(NamedTuple):
    place: str
    scenario: Scenario
    catches: pd.DataFrame  # by day of the season and year; NaN on a day that was not fished
    today: date  # the last day that a forecast sees


def _river(shipped: str, start: date, days: int) -> Scenario:
    """Return a shipped scenario's test net alone, with one run of the fish that reach it."""
    net = abm.load(shipped).test_fishery
    assert net
    return Scenario.from_mapping(
        {
            "name": net.name,
            "start": start,
            "days": days,
            "areas": [{"name": "river", "length_km": 1}],
            "stocks": [
                {"name": "run", "run_size": 1, "peak": start, "sd_days": 1, "speed_km_per_day": 50}
            ],
            "test_fishery": {"area": "river", "catch_share": net.q},
        }
    )


def tyee(data: Path) -> Net:
    """Only the years that were fished to mid-September saw nearly all of their run."""
    river = _river("skeena-tyee", date(2006, 5, 1), 200)
    table = pd.read_csv(data / "tyee-daily-index.csv", na_values=["N/A", "-"])
    table = table[table["Species"] == "Steelhead"]
    days = pd.to_datetime(table["Date"] + "-2006", format="%d-%b-%Y").dt.date.map(river.day_number)
    index = table.set_index(days).filter(regex=r"^\d{4}$").astype(float)
    whole = index.loc[river.day_number(date(2006, 9, 15)) :].notna().any()
    net = abm.load("skeena-tyee").test_fishery
    assert net
    return Net("Tyee", river, index.loc[:, whole] * net.hours_per_day, date(2006, 7, 31))


def albion(data: Path) -> Net:
    river = _river("fraser-thompson", date(2015, 7, 1), 200)
    catches = pd.read_csv(data / "albion-daily-catch.csv", index_col="jday")
    catches.index += river.day_number(date(2015, 1, 1)) - 1
    return Net("Albion", river, catches, date(2015, 10, 10))


def _ranges(net: Net, others: pd.DataFrame) -> dict[str, Any]:
    """Return ranges about the other years' sizes, mean days and SDs."""
    assert net.scenario.test_fishery
    filled = others.interpolate(limit_area="inside").fillna(0)
    shares, days = filled / filled.sum(), filled.index.to_numpy()[:, None]
    means = (shares * days).sum()
    spreads = (shares * (days - means.to_numpy()) ** 2).sum() ** 0.5

    def ends(values: pd.Series) -> Floats:
        return values.mean() + _REACH * values.std() * np.array([-1, 1])

    sizes = np.exp(ends(np.log(filled.sum() / net.scenario.test_fishery.q))).round()
    return {
        "stocks.run.run_size": (*sizes, "log"),
        "stocks.run.peak": [net.scenario.start + timedelta(round(x)) for x in ends(means)],
        "stocks.run.sd_days": (*np.exp(ends(np.log(spreads))), "log"),
        DAILY_CV: (0, 1.5),
    }


def _fit(net: Net, year: str, catch: pd.Series) -> abm.Fit:
    dates = [net.scenario.start + timedelta(day) for day in catch.index]
    sheet, free = (
        pd.DataFrame({"date": dates, "catch": catch}),
        _ranges(net, net.catches.drop(columns=year)),
    )
    return fit_sheet(net.scenario, sheet, free=free, simulations=SIMULATIONS)


def _forecast(net: Net, year: str, fitted: abm.Fit) -> Iterator[Prediction]:
    """The naive rule expands the catch so far by the other years' mean timing."""
    catch, today = net.catches[year].dropna(), net.scenario.day_number(net.today)
    days, ahead = catch.index.to_numpy(), catch.index > today
    results = abm.simulate(fitted, replicates=400, detail="daily", threads=1)
    draws = np.where(ahead, results["daily/catch"][:, 0, days, 0, 0], catch)
    others = net.catches.drop(columns=year).interpolate(limit_area="inside").fillna(0)
    usual = (others / others.sum()).mean(axis=1)[days].to_numpy()
    naive = np.where(ahead, usual * catch[~ahead].sum() / usual[~ahead].sum(), catch)
    seasons, when = (draws, catch.to_numpy(), naive), f"{net.today.day} {net.today:%B}"
    rest = (each[..., ahead].sum(axis=-1) for each in seasons)
    yield Prediction.of(net.place, f"Catch after {when}", year, *rest)
    middles = (each @ (days - today) / each.sum(axis=-1) for each in seasons)
    yield Prediction.of(net.place, f"Mean day of the run, from {when}", year, *middles)


def _beside_rivals(predictions: pd.DataFrame) -> None:
    """Print the gain on the naive rule, and the error of guessing the other years' median."""
    for what, years in predictions.groupby("what", sort=False):
        observed = years["observed"]
        gain = (years["naive"] - observed).abs() - (years["median"] - observed).abs()
        blind = np.mean([abs(x - observed.drop(at).median()) for at, x in observed.items()])
        print(f"{what}: a gain of {gain.mean():.1f} (SE {gain.sem():.1f}); guessing {blind:.1f}")


def predict(data: Path) -> Iterator[Prediction]:
    for net in (tyee(data), albion(data)):
        today, whole, found = net.scenario.day_number(net.today), {}, list[Prediction]()
        for year, catch in net.catches.items():
            found += _forecast(net, year, _fit(net, year, catch.loc[:today].dropna()))
            whole[year] = _fit(net, year, catch.dropna())
        print(f"{net.place}, whole seasons: {describe(whole, DAILY_CV)}")
        _beside_rivals(pd.DataFrame(found))
        yield from found
