"""Reproduce Tables 2-3 and Figures 2-5 of Labelle (2009), and set individual fish beside them.

python analysis/labelle.py [REPLICATES]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import abm
from abm.estimators import labelle_monte_carlo, labelle_spreadsheet

FOLDER = Path("results")
Q, NAME = 0.0056, "test_fishery_catchability"
SHOWN = [NAME, "escapement_from_tags", "escapement_from_index"]
SHOWN += ["release_mortality", "deaths_after_release"]
COLUMNS = [
    "question",
    "truth",
    "mean",
    "relative_bias",
    "relative_bias_se",
    "cv",
    "cv_se",
    "within_25",
]

# The draws that Table 3 prints: losses from seines and gillnets, and q, for each year.
LOSSES = [[0.213, 0.718], [0.346, 0.705], [0.310, 0.666], [0.283, 0.687], [0.236, 0.664]]
CATCHABILITIES = [0.00507, 0.00485, 0.00459, 0.00573, 0.00599]

# Each panel's tags from each fleet, acoustic share and seasons; and the CVs that the paper prints.
FIGURES = {
    2: [(700, 0.05, 1), (700, 0.1, 1)],
    3: [(2000, 0.05, 1), (2000, 0.1, 1)],
    4: [(700, 0.05, 2), (700, 0.05, 3)],
    5: [(700, 0.05, 4), (700, 0.05, 5)],
}
PRINTED_CV = {(700, 0.05, 1): 0.102, (700, 0.05, 3): 0.062, (700, 0.05, 5): 0.049}


def table(loss: list[list[float]], catchability: list[float]) -> pd.DataFrame:
    rows = labelle_spreadsheet(
        tagged=700, acoustic_share=0.05, loss=loss, catchability=catchability
    )
    shown = {
        "I  transmitters passing, seine": rows["acoustic_passed"][:, 0],
        "J  transmitters passing, gillnet": rows["acoustic_passed"][:, 1],
        "K  estimated loss, seine": rows["estimated_loss"][:, 0].round(2),
        "L  estimated loss, gillnet": rows["estimated_loss"][:, 1].round(2),
        "O  effective releases": rows["effective_releases"],
        "Q  recoveries": rows["recovered"],
        "R  estimated q": rows["estimate"].round(5),
        "S  SD": rows["printed_sd"].round(4),
        "T  lower limit": rows["printed_lower"].round(4),
        "V  upper limit": rows["printed_upper"].round(4),
        "   SD, pooled as Eq. 7 has it": rows["sd"].round(4),
    }
    return pd.DataFrame(shown, index=[f"year {n + 1}" for n in range(len(loss))]).T


def fish_by_fish(tags: int, share: float, seasons: int, replicates: int) -> abm.Results:
    """Run a design with all of Labelle's assumptions holding, and enough fish to fill it."""
    changes: dict[str, float] = {"seasons": seasons, "stocks.summer.run_size": tags * 12}
    for fleet in ("gillnet", "seine"):
        changes[f"fleets.{fleet}.tagging.quota"] = tags
        changes[f"fleets.{fleet}.tagging.acoustic_share"] = share
    return abm.simulate(abm.load("labelle-ideal", changes), replicates=replicates)


def measures(results: abm.Results) -> dict[str, str]:
    row = abm.summarise(results).loc[NAME]
    names = ("relative_bias", "cv", "coverage", "within_25")
    return {name: f"{row[name]:.3f} ({row[f'{name}_se']:.3f})" for name in names}


def reading(q: float, run_size: int) -> dict[str, Any]:
    """Return another q for 2006. The fleets' rates keep the releases of Table 1, to first order."""
    base = abm.load("skeena-tyee")
    scale = base.run_size / run_size
    rates = {f"fleets.{f.name}.catch_rate.q": (f.rate.q or 0) * scale for f in base.fleets}
    return {"test_fishery.catch_share": q, "stocks.summer.run_size": run_size, **rates}


def season_of_2006(replicates: int) -> None:
    """Print the 2006 season under other assumptions, readings of q and designs."""
    healthy = {f"fleets.{name}.tagging.acoustic_select": "healthy" for name in ("gillnet", "seine")}
    unequal = {"fish.catchability.cv": 0.5}
    changes: dict[str, dict[str, Any]] = {
        "as shipped": {},
        **{f"catchability CV {cv}": {"fish.catchability.cv": cv} for cv in (0, 0.5, 0.8)},
        **{
            f"CV 0.5, carryover {share}": unequal | {"fish.catchability_carryover": share}
            for share in (0.5, 0)
        },
        "transmitters on healthy fish": healthy,
        "q = 0.0056 a day": {"test_fishery.catch_share": Q},
        "q = 0.0056 an hour": reading(2.5 * Q, 28_000),
    }
    scenarios = {name: abm.load("skeena-tyee", change) for name, change in changes.items()}
    scenarios |= {name: abm.load(name) for name in ("tyee-seine-only", "tyee-tangle-net")}
    for name, scenario in scenarios.items():
        results = abm.simulate(scenario, replicates=replicates)
        index, recovered = (results[f"observations/{n}"].sum() for n in ("index", "recovered"))
        print(f"\n{name}: index {index / replicates:.1f}, recoveries {recovered / replicates:.1f}")
        print(abm.summarise(results).loc[SHOWN, COLUMNS].round(4).to_string())


def main(replicates: int = 4000) -> None:
    print("Table 2", table([[0.3, 0.7]], [Q]).to_string(float_format="%g"), sep="\n")
    print("\nTable 3", table(LOSSES, CATCHABILITIES).to_string(float_format="%g"), sep="\n")

    figure, rows = Figure(figsize=(10, 11), layout="constrained"), []
    edges = np.linspace(0, 0.014, 71)
    for panels, (number, designs) in zip(figure.subplots(4, 2), FIGURES.items(), strict=True):
        for axes, design in zip(panels, designs, strict=True):
            tags, share, seasons = design
            sheet = labelle_monte_carlo(tagged=tags, acoustic_share=share, seasons=seasons)[:, -1]
            results = fish_by_fish(tags, share, seasons, replicates)
            for values, label, colour in (
                (sheet, "Spreadsheet", "#E69F00"),
                (results[f"estimates/{NAME}/estimate"], "Fish by fish", "#0072B2"),
            ):
                counts, _ = np.histogram(np.minimum(values, edges[-1]), edges)
                axes.stairs(
                    100 * counts / len(values),
                    edges,
                    fill=True,
                    alpha=0.7,
                    color=colour,
                    label=label,
                )
            axes.axvline(Q, color="black", lw=0.8)
            title = f"Figure {number}: {tags} + {tags} tags, {share:.0%} acoustic, {seasons} yr"
            axes.set(title=title, xlabel="Estimated q", ylabel="Trials (%)")
            cvs = {
                "printed cv": PRINTED_CV.get(design),
                "spreadsheet cv": sheet.std() / sheet.mean(),
            }
            rows.append(
                {"tags": tags, "acoustic": share, "seasons": seasons} | cvs | measures(results)
            )
    figure.axes[0].legend(frameon=False)
    FOLDER.mkdir(exist_ok=True)
    figure.savefig(FOLDER / "labelle-figures.png", dpi=110)
    print(f"\nFigures 2-5, and {replicates:,} replicates fish by fish (Monte Carlo SEs)")
    print(pd.DataFrame(rows).round(3).to_string(index=False, na_rep=""))

    season_of_2006(replicates)
    print(f"\nFigures: {FOLDER / 'labelle-figures.png'}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
