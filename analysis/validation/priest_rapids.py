"""Predict each year's tag histories at Priest Rapids Dam from those of the other four.

The data are the Washington Department of Fish and Wildlife's, for spawn years 2011 to 2015
(doi:10.1002/nafm.10800). Where fish go, and what hears them, is counted. Speeds and holding are
fitted on the simulator, by least squares. The keys that all five years give are printed last, and
are those of the shipped scenario.
"""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import abm
from abm.estimators.branches import Network, Paths, array_detection, branch_shares, follow_fish
from abm.estimators.result import Floats
from abm.experiments.fitting.file import ENDS
from abm.experiments.sweeping import Sweeper
from abm.tables.cases import Source
from abm.tables.telemetry.branches import read_links
from validation.record import Prediction

YEARS = range(2011, 2016)
RIVERS = {"Wenatchee": "LWE", "Entiat": "ENL", "Methow": "LMR", "Okanogan": "OKL"}
DAMS = {"RIA": "To Rock Island", "RRF": "To Rocky Reach", "WEA": "To Wells"}  # and their reaches
BELOW, MAIN = "Below the dam", "Main river"
RUN = 18_650  # the mean of the authors' estimates
FITTED_TAGS, SEASONS = 40_000, 100

QUANTILES = {0.1: "Days, quickest tenth", 0.5: "Days, median", 0.9: "Days, slowest tenth"}
LONG, RANKS = "% over three medians", "Correlation of reaches"
FELL_BACK, OVERSHOT = "% ending below the dam", "% of Wenatchee fish overshooting"
SHAPE = {0.25: "Days, 25%", 0.75: "Days, 75%", 0.95: "Days, 95%"}  # fitted, but not reported
# Assumed: what a gap of 1 counts for, on the scales of `_even`.
PLAIN_WEIGHTS = dict.fromkeys(QUANTILES.values(), 2.0)
WEIGHTS = PLAIN_WEIGHTS | dict(zip(SHAPE.values(), (1, 1, 0.5), strict=True)) | {LONG: 1, RANKS: 4}

Keys = dict[str, Any]
Ranges = Mapping[str, tuple[float, float, float]]  # the least, the first guess and the most

SPEEDS: Ranges = {"fish.speed.cv": (0.05, 0.4, 1.5)} | {
    f"areas.{area}.speed_km_per_day": (5, 20, 60) for area in DAMS.values()
}
HOLDING: Ranges = {"fish.speed_carryover": (0.1, 0.7, 1.0)} | {
    f"areas.{area}.holding.{key}": ends
    for area in DAMS.values()
    for key, ends in {
        "share": (0.02, 0.25, 0.9),
        "days": (1, 10, 60),
        "days_cv": (0.5, 2, 5),
    }.items()
}
NAIVE = {"fish.speed.distribution": "gamma", "fish.speed_carryover": 1} | {
    f"areas.{area}.holding": None for area in DAMS.values()
}


class Histories(NamedTuple):
    """A fish's number includes its year."""

    network: Network
    fish: pd.DataFrame
    rows: pd.DataFrame

    @classmethod
    def read(cls, folder: Path) -> "Histories":
        links, fish = read_links(Source(folder / "network.csv")), pd.read_csv(folder / "fish.csv")
        files = {year: folder / f"detections-{year}.csv" for year in YEARS}
        rows = pd.concat(
            pd.read_csv(path, parse_dates=["first"]).assign(spawn_year=year)
            for year, path in files.items()
        )
        for table in (fish, rows):
            table["fish"] += 10_000 * table["spawn_year"]
        return cls(Network(links.pairs, outlets=links.outlets), fish.set_index("fish"), rows)

    def of(self, *years: int) -> "Histories":
        fish, rows = (x[x["spawn_year"].isin(years)] for x in (self.fish, self.rows))
        return Histories(self.network, fish, rows)

    def paths(self) -> Paths:
        rows = self.rows
        return follow_fish(self.network, fish=rows["fish"], node=rows["node"], time=rows["first"])

    def first(self) -> pd.DataFrame:
        """Return the day on which each fish was first heard at each node."""
        days = (self.rows["first"] - pd.Timestamp(0)) / pd.Timedelta("1D")
        first = days.groupby([self.rows["fish"], self.rows["node"]]).min().unstack()
        return first.reindex(self.fish.index)

    @property
    def stock(self) -> pd.Series:
        """Where the authors say that each fish ended, by the scenario's names."""
        ends = self.fish["population"].replace("BelowPriest", BELOW)
        return ends.where(ends.isin([*RIVERS, BELOW]), MAIN)

    def home(self, stock: str) -> pd.Series:
        """Return the day on which each fish of a stock was first heard in its own river."""
        first, index = self.first(), self.network.index
        on_path = self.network.leads_to[:, first.columns.map(self.network.node_of)]
        lower = ~on_path[index["RIA"]] & (first.columns != "PRA")
        arrays = on_path[index[RIVERS[stock]]] if stock in RIVERS else lower
        return first.loc[self.stock == stock, arrays].min(axis=1).dropna()

    def outcomes(self) -> pd.Series:
        return outcomes(self.first(), self.home(BELOW), self.home("Wenatchee"))


def travel(first: pd.DataFrame) -> pd.Series:
    """Describe the days from first detection to first, by statistic and reach."""
    days = pd.DataFrame({f"{a} to {b}": first[b] - first[a] for a, b in pairwise(["PRA", *DAMS])})
    days = days.where(days > 0)
    table = days.quantile([*QUANTILES, *SHAPE]).rename(QUANTILES | SHAPE).T
    table[LONG] = 100 * (days > 3 * days.median()).sum() / days.count()
    table[RANKS] = [np.nan, *np.diag(days.corr("spearman"), 1)]
    return table.unstack().dropna()


def outcomes(first: pd.DataFrame, below: pd.Series, wenatchee: pd.Series) -> pd.Series:
    """`below` and `wenatchee` are the days on which the fish that end there got there."""
    overshot = first["RRF"][wenatchee.index] < wenatchee
    shares = {(FELL_BACK, ""): len(below) / len(first), (OVERSHOT, ""): overshot.mean()}
    return pd.concat([travel(first), 100 * pd.Series(shares)])


def _even(values: pd.Series, *, back: bool = False) -> pd.Series:
    """Go to or from scales on which errors are about normal: log, logit and Fisher's."""
    what = values.index.get_level_values(0).astype(str)
    with np.errstate(all="ignore"):
        scales = (
            (100 * special.expit(values), np.tanh(values), np.exp(values))
            if back
            else (special.logit(values / 100), np.arctanh(values), np.log(values))
        )
    chosen = np.select([what.str.startswith("%"), what == RANKS], scales[:2], scales[2])
    return pd.Series(chosen, values.index)


def _season(sweeper: Sweeper, keys: Keys, number: int = 0) -> pd.DataFrame:
    """Return the day on which each tag of a simulated season was first heard at each place."""
    scenario, _, arrays = sweeper.replicate(keys, number, 1)
    rows = arrays["observations/encounters"][0, 0]
    first = np.full((rows["tag"].max() + 1, len(scenario.places)), np.nan)
    tagged = rows["tag"] >= 0
    np.fmin.at(first, (rows["tag"][tagged], rows["place"][tagged]), rows["time"][tagged])
    return pd.DataFrame(first, columns=scenario.places)


def simulated(first: pd.DataFrame) -> pd.Series:
    below, home = (first.filter(regex=x).min(axis=1).dropna() for x in ("ICH|PRO|Lower", "LWE|Wen"))
    return outcomes(first, below, home)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _division(paths: Paths, shares: pd.Series, below: float) -> Keys:
    """Divide the run as the estimator does, but put the authors' share below the dam."""
    network = paths.network
    lower = shares[[network.nodes[x] for x in network.children[0]]].drop("RIA")
    rivers = shares[list(RIVERS.values())].set_axis(list(RIVERS))
    stops = {
        "Priest Rapids Dam": 1 - lower.sum() - shares["RIA"],
        "Rock Island pool": shares["RIA"] - shares["LWE"] - shares["RRF"],
        "Rocky Reach pool": shares["RRF"] - shares["ENL"] - shares["WEA"],
    }
    rivers[MAIN] = 1 - lower.sum() - rivers.sum()
    sizes = dict(rivers * (1 - below) / rivers.sum()) | {BELOW: below}
    main = {name: _rounded(x / rivers[MAIN]) for name, x in stops.items()} | {"Wells pool": "rest"}
    fork = {"Snake": lower["ICH"], "Yakima": lower["PRO"]}
    fork = {name: _rounded(x / below) for name, x in fork.items()} | {"Lower rivers": "rest"}
    return {f"stocks.{name}.run_size": int(round(RUN * x, -1)) for name, x in sizes.items()} | {
        f"stocks.{MAIN}.route": [main],
        f"stocks.{BELOW}.route": ["Priest Rapids Dam", BELOW, fork],
    }


def _detection(paths: Paths, shares: pd.Series, scenario: abm.Scenario) -> Keys:
    chances = pd.Series(array_detection(paths).estimate, paths.rows)
    chances.index = chances.index.str.removesuffix("B0")
    for name, node in RIVERS.items():
        beyond = (paths.known - paths.ended)[paths.network.index[node]]
        chances[f"{name} upper"] = beyond / paths.tagged / shares[node]
    names = [line.name for line in scenario.receivers if line.name in chances]
    return {f"receivers.{name}.detection": _rounded(chances[name]) for name in names}


def counted(histories: Histories, scenario: abm.Scenario) -> Keys:
    """Return the keys that follow from the histories with no simulation."""
    paths, fish, stock = histories.paths(), histories.fish, histories.stock
    shares = pd.Series(branch_shares(paths).estimate, paths.network.nodes).fillna(0)
    keys = _division(paths, shares, (stock == BELOW).mean()) | _detection(paths, shares, scenario)
    trapped = pd.to_datetime(fish["trap_date"])
    day = (trapped - pd.to_datetime(trapped.dt.year.astype(str) + "-07-01")).dt.days
    for name, own in fish.assign(day=day).groupby(stock):
        keys[f"stocks.{name}.peak"] = scenario.start + timedelta(round(own["day"].mean()))
        keys[f"stocks.{name}.sd_days"] = round(own["day"].std())
        keys[f"stocks.{name}.length_mm"] = round(10 * own["fork_cm"].mean())
    for name, dam in (("Wenatchee", "RRF"), ("Entiat", "WEA"), (BELOW, "RIA")):
        home = histories.home(name)
        days = (days := home - histories.first()[dam])[days > 0]
        share = len(days) / len(home) / keys[f"receivers.{dam}.detection"]
        found = {"share": share, "days": days.mean(), "days_cv": stats.variation(days)}
        keys |= {f"areas.{name}.overshoot.{key}": _rounded(x) for key, x in found.items()}
    return keys


def fitted(scenario: abm.Scenario, observed: pd.Series, ranges: Ranges, weights: Keys) -> Keys:
    """Return the keys with which one large season's travel is most like that observed.

    The seed is fixed, so every trial has the same fish and the misfit is nearly smooth. To save
    time, the trap takes every fish and only the dams listen.
    """
    scale = FITTED_TAGS / scenario.run_size
    large = scenario.changed(
        {f"stocks.{x.name}.run_size": round(scale * x.run_size) for x in scenario.stocks}
        | {"stations.PRA.catch_share": 1, "stations.PRA.weekdays": None}
        | {"receivers": [line for line in scenario.receivers if line.name in DAMS]}
    )
    least, guess, most = np.array(list(ranges.values())).T
    sweeper = Sweeper(large, dict(zip(ranges, guess, strict=True)), histories=True)
    bounds, target = 1 + np.log(np.array([least, most]) / guess), _even(observed[list(weights)])
    weight = np.array([weights[what] for what, _ in target.index])

    def keys_at(x: Floats) -> Keys:  # x is 1 at the guess, since steps are in proportion to it
        return dict(zip(ranges, np.clip(guess * np.exp(x - 1), least, most).tolist(), strict=True))

    def misfit(x: Floats) -> Any:
        made = _even(travel(_season(sweeper, keys_at(x)))[target.index])
        return weight * (made - target).to_numpy()

    def slopes(x: Floats) -> Floats:
        here, steps = misfit(x), np.where(x + 0.1 < bounds[1], 0.1, -0.1)
        return np.transpose([misfit(x + step) - here for step in np.diag(steps)]) / steps

    found = optimize.least_squares(misfit, np.ones(len(guess)), slopes, bounds, max_nfev=7)
    return {key: _rounded(x) for key, x in keys_at(found.x).items()}


def calibrated(histories: Histories) -> Keys:
    shipped = abm.load("priest-rapids")
    keys = counted(histories, shipped)
    return keys | fitted(
        shipped.changed(keys), histories.outcomes(), {**SPEEDS, **HOLDING}, WEIGHTS
    )


def seasons(scenario: abm.Scenario, count: int) -> pd.DataFrame:
    sweeper = Sweeper(scenario, {}, histories=True)
    return pd.DataFrame([simulated(_season(sweeper, {}, number)) for number in range(count)])


def left_out(histories: Histories, year: int) -> pd.DataFrame:
    """Predict one year. The interval is Student's, for one more year like the others.

    Its variance is that among those years, or that among simulated seasons if this is greater.
    """
    others = [each for each in YEARS if each != year]
    known = histories.of(*others)
    scenario = abm.load("priest-rapids").changed(calibrated(known))
    naive = scenario.changed(NAIVE)
    naive = naive.changed(fitted(naive, known.outcomes(), SPEEDS, PLAIN_WEIGHTS))
    drawn = seasons(scenario, SEASONS).apply(_even, axis=1)
    yearly = pd.DataFrame([_even(histories.of(each).outcomes()) for each in others])
    sd = np.sqrt(np.maximum(yearly.var(), drawn.var()) * (1 + 1 / len(others)))
    middle, reach = drawn.median(), stats.t.ppf(ENDS[1], len(others) - 1) * sd
    columns = {
        "median": middle,
        "lower": middle - reach,
        "upper": middle + reach,
        "lower if years were alike": drawn.quantile(ENDS[0]),
        "upper if years were alike": drawn.quantile(ENDS[1]),
        "mean of the others": yearly.mean(),
    }
    table = pd.DataFrame({name: _even(x, back=True) for name, x in columns.items()})
    table["observed"], table["naive"] = histories.of(year).outcomes(), seasons(naive, 20).median()
    table.loc[[FELL_BACK, OVERSHOT], "naive"] = np.nan
    return table.drop(list(SHAPE.values()), level=0)


def as_shipped(histories: Histories) -> pd.DataFrame:
    """Set the shipped scenario's encounters, read as a user would, beside all five years'."""
    results = abm.simulate(abm.load("priest-rapids"), replicates=20, detail="events", threads=1)
    rows = results.frame("encounters")
    first = rows.groupby(["replicate", "tag", "place"], observed=True)["time"].min().unstack()
    return pd.DataFrame({"observed": histories.outcomes(), "shipped": simulated(first)})


def predict(data: Path) -> Iterator[Prediction]:
    histories = Histories.read(data / "priest-rapids")
    table = pd.concat({year: left_out(histories, year) for year in YEARS})
    observed = table["observed"]
    alike = observed.between(table["lower if years were alike"], table["upper if years were alike"])
    errors = table[["median", "mean of the others"]].sub(observed, axis=0).abs()
    print(f"If years were alike, {alike.sum()} of {len(alike)} intervals would hold.")
    print("Mean errors", errors.groupby(level=1).mean().round(3), sep="\n")
    print("Missed", table[~observed.between(table["lower"], table["upper"])].to_string(), sep="\n")
    print(*(f"{key} = {value}" for key, value in calibrated(histories).items()), sep="\n")
    print(as_shipped(histories).round(2))
    for (year, what, reach), row in table.iterrows():
        figures = row[["median", "lower", "upper", "observed", "naive"]]
        yield Prediction("Priest Rapids", what, f"{year} {reach}".strip(), *figures)
