"""Reproduce Hoffmann and Alexandersdottir (2004), and measure the biases that they could bound."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.estimators import cwt

OUTPUT = Path("results/hoffmann")
REPLICATES = 1000
HARVEST_RATES = {"MSF 1": 0.15, "MSF 2": 0.1, "NSF 1": 0.2, "NSF 2": 0.1}  # published: Table 4
SCORES = ["question", "truth", "mean", "relative_bias", "relative_bias_se", "coverage"]


def salmon_river() -> pd.DataFrame:
    """Return Table 3, from the published recoveries of section 2.3."""
    sport, troll, escaped = np.eye(3, dtype=bool)
    pair = cwt.DoubleIndex(
        marked=cwt.already_expanded([105.01, 7.48, 611.64], se=np.sqrt([132.12, 48.44, 22_054])),
        unmarked=cwt.already_expanded([0, 7.48, 856.5], se=np.sqrt([0, 48.44, 26_591])),
        marked_released=72_236,
        unmarked_released=68_234,
    )
    release, escapement, nonselective = (
        cwt.paired_ratio(pair, selective=sport, release_mortality=0.14, ratio_from=source)
        for source in (None, escaped, troll)
    )
    bound = cwt.bias_bound(pair, selective=sport, escapement=escaped, release_mortality=0.14)
    unbiased = cwt.already_expanded(0)
    found = {
        "release": cwt.mse_interval(release, bias=bound, direction="low"),
        "escapement": cwt.mse_interval(escapement, bias=bound, direction="high"),
        "non-selective": cwt.mse_interval(nonselective, bias=unbiased, direction="unknown"),
    }
    parts = ["estimate", "se", "lower", "upper"]
    rows = [[getattr(each, part) for part in parts] for each in found.values()]
    return pd.DataFrame(rows, index=list(found), columns=parts)


def table_4_scenario() -> abm.Scenario:
    """Return 1,000 marked and 1,000 unmarked fish, in four fisheries that are sampled in full."""
    start, census = date(2000, 1, 1), {"share": 1}
    fleets = [
        {
            "name": name,
            "gear": "sport",
            "area": f"Area {name}",
            "openings": [start + timedelta(3 * number + 1)],
            "catch_rate": {"rate": rate, "gives": "h"},
            "sampling": census,
            **({"keeps": "clipped", "mortality": 0.1} if "MSF" in name else {"keeps": "all"}),
        }
        for number, (name, rate) in enumerate(HARVEST_RATES.items())
    ]
    areas = [{"name": f"Area {name}", "residence_days": 3} for name in HARVEST_RATES]
    hatchery = {"name": "Escapement", "residence_days": 1, "sampling": census}
    release = {"run_size": 1000, "peak": start, "sd_days": 0}
    stocks = [
        {"name": "marked", "tag_code": "000001", "clipped": True, **release},
        {"name": "unmarked", "tag_code": "000002", "double_index_of": "marked", **release},
    ]
    keys = {"areas": [*areas, hatchery], "stocks": stocks, "fleets": fleets}
    return abm.Scenario.from_mapping({"name": "table-4", "start": start, "days": 15, **keys})


def table_4() -> pd.DataFrame:
    results = abm.simulate(table_4_scenario(), replicates=10 * REPLICATES)
    escaped = results["truth/coded_in_stratum"][:, 0, -1:]
    fates = np.concatenate([results["truth/coded_deaths"][:, 0], escaped], axis=1)
    columns = {"marked": fates[..., 0], "unmarked": fates[..., 1]}
    for name in ("deaths_release", "rate_with_dit", "rate_without_dit"):
        columns[name] = results[f"estimates/{name}/estimate"][:, 0, :, 1]
    table: dict[str, pd.Series] = {}
    for name, values in columns.items():
        frame = pd.DataFrame(values, columns=[*HARVEST_RATES, "Escapement"][: values.shape[1]])
        table |= {name: frame.mean(), f"{name}_se": frame.sem()}
    return pd.DataFrame(table).loc[[*HARVEST_RATES, "Escapement"]]


def scores(results: abm.Results, *prefixes: str) -> pd.DataFrame:
    table = abm.summarise(results)
    return table.loc[table.index.str.startswith(prefixes), [*SCORES, "coverage_se"]]


def show(name: str, title: str, table: pd.DataFrame) -> None:
    table.to_csv(OUTPUT / f"{name}.csv")
    print(f"\n{title}\n{table.round(4).to_string()}")


def main() -> None:
    OUTPUT.mkdir(parents=True, exist_ok=True)
    show("table-3", "Table 3: unmarked deaths of Salmon River coho", salmon_river())
    show("table-4", "Table 4: the mean of individually simulated cohorts", table_4())
    for name, title in (
        ("coho", "Figure 2, path D: every fish meets every fishery"),
        ("chinook", "Figure 2, path C: sub-groups mix as they return"),
    ):
        results = abm.simulate(abm.load(name), replicates=REPLICATES)
        abm.report.write_report(results, OUTPUT / f"{name}.html")
        show(name, title, scores(results, "ratio_", "deaths_", "total_deaths_", "rate_with"))
    visual = {f"fleets.{fleet}.sampling.detection": "visual" for fleet in ("troll", "net")}
    for name, title, changes, prefixes in (
        ("visual", "Coho, with troll and net sampled by eye", visual, ("exploitation_rate",)),
        ("clip", "Coho, if the clip kills 5%", {"stocks.clipped.clip_mortality": 0.05}, ()),
    ):
        results = abm.simulate(abm.load("coho", changes), replicates=REPLICATES // 2)
        show(name, title, scores(results, *prefixes, "deaths_release", "total_deaths_equal_s"))
    print(f"\nColumns ending in _se are Monte Carlo SEs. Tables and reports are in {OUTPUT}.")


if __name__ == "__main__":
    main()
