"""The Fraser-Thompson model of Hill, Bison and Tautz (2000), in blocks and fish by fish.

    python analysis/hill.py [OPENINGS.csv]

With a table of openings, it also runs each of the years 2004 to 2016.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import abm

FOLDER = Path("results")
REPLICATES = 2000
ABOVE_HOPE = {
    "Hope": ["Hope-Sawmill", "Sawmill-Lytton"],
    "Marguerite": [
        "Lytton-Texas",
        "Texas-Kelly",
        "Kelly-Deadman",
        "Deadman-Chilcotin",
        "Chilcotin",
    ],
}


def outcome(scenario: abm.Scenario) -> dict[str, float]:
    block = abm.simulate(scenario, engine="block")
    fish = abm.simulate(scenario, replicates=REPLICATES)
    deaths = fish["totals/fishing_deaths"] / scenario.run_size
    exposed = 1 - fish["truth/fisheries_met"][..., 0].sum(axis=(1, 2)) / scenario.run_size
    thompson = list(fish.labels("area")).index("Thompson")
    return {
        "block mortality": block["totals/fishing_deaths"][0] / scenario.run_size,
        "individual": deaths.mean(),
        "its SE": deaths.std() / np.sqrt(REPLICATES),
        "exposed": exposed.mean(),
        "within goal": np.mean(exposed <= 0.2),
        "winter in Thompson": fish["truth/overwintered"][:, 0, thompson].sum(axis=1).mean(),
    }


def dfo_assumptions(base: abm.Scenario) -> dict[str, Any]:
    """Return the route and speeds of DFO's exposure model: the north, at about twice the pace."""
    changes: dict[str, Any] = {
        f"areas.{area.name}.speed_km_per_day": 20 for area in base.areas if area.speed_km_per_day
    }
    for stock in base.stocks:
        changes[f"stocks.{stock.name}.speed_km_per_day"] = 34.8
        changes[f"stocks.{stock.name}.route"] = ["north", *(stock.route or ())[1:]]
    return changes


def variations(base: abm.Scenario) -> dict[str, dict[str, Any]]:
    commercial = [fleet.name for fleet in base.fleets if fleet.sector_name == "commercial"]
    weekends = [str(day) for day in base.week_ends if day.month in (9, 10)]
    food = [fleet.name for fleet in base.fleets if fleet.gear in ("set_net", "dip_net")]
    us_opening = [{"start": "2016-10-10", "last": "2016-10-31"}]
    us = [fleet.name for fleet in base.fleets if fleet.sector_name == "US"]
    return {
        "as shipped": {},
        "DFO's route and speeds": dfo_assumptions(base),
        "rates prorated by hours": {
            f"fleets.{fleet.name}.catch_rate": fleet.rate.model_copy(update={"per": "24 hours"})
            for fleet in base.fleets
            if fleet.rate.gives == "mu"
        },
        "half of commercial catch survives": {f"fleets.{n}.mortality": 0.5 for n in commercial},
        "no Area 12 troll catch": {"fleets.Area 12 troll.catch_rate": 0},
        "set and dip nets on Saturdays": {f"fleets.{name}.openings": weekends for name in food},
        "US fleets fish 10-31 October": {f"fleets.{name}.openings": us_opening for name in us},
        "Renn's line above Hope": {
            f"areas.{area}.temperature": table
            for table, areas in ABOVE_HOPE.items()
            for area in areas
        },
        "smoothing index 0.8": {"migration.smoothing": 0.8},
        "next block rule": {"fleets.Area 29 gillnet.next_block_rule": True},
        "a long late tail": {f"stocks.{stock.name}.late_sd_days": 22 for stock in base.stocks},
        "repeated capture wears fish down": {"condition.death_sensitivity": 8},
        "commercial cap of 50": {"caps": [{"name": "all", "fleets": commercial, "limit": 50}]},
    }


def small_run(base: abm.Scenario) -> None:
    """The run of 2020 (COSEWIC): 284 Thompson fish and 42 Chilcotin. The thresholds are assumed."""
    sizes = {"Nicola-Bonaparte": 241, "Deadman": 43, "Chilcotin": 42}
    scenario = base.changed({f"stocks.{name}.run_size": size for name, size in sizes.items()})
    fates = abm.simulate(scenario, replicates=10 * REPLICATES).frame("truth/fates")
    escaped = fates[fates["fate"].isin(["escaped", "overwintered"])]
    by_stock = escaped.pivot_table("fates", "replicate", "stock", aggfunc="sum")
    for name, threshold, fish in (
        ("Thompson", 200, by_stock["Nicola-Bonaparte"] + by_stock["Deadman"]),
        ("Chilcotin", 30, by_stock["Chilcotin"]),
    ):
        print(
            f"{name}: mean {fish.mean():.1f}, under {threshold} in {np.mean(fish < threshold):.2%}"
        )


def main(openings: str | None = None) -> None:
    base = abm.load("fraser-thompson")
    table = {name: outcome(base.changed(change)) for name, change in variations(base).items()}
    print("Fishing mortality and exposure, as shares of the run, under the openings of 2016")
    print(pd.DataFrame(table).T.round(3).to_string())
    if openings:
        years = {
            year: outcome(base.changed({"schedule.file": openings, "schedule.year": year}))
            for year in range(2004, 2017)
        }
        print(
            "\nThe same run under each year's openings",
            pd.DataFrame(years).T.round(3).to_string(),
            sep="\n",
        )
    print("\nThe run of 2020 under the openings of 2016")
    small_run(base)
    results = abm.compare(base, replicates=REPLICATES, output=FOLDER / "hill.h5")
    abm.report.write_report(results, FOLDER / "hill.html")
    print(f"\nWhere and why the two models differ: {FOLDER / 'hill.html'}")


if __name__ == "__main__":
    main(*sys.argv[1:])
