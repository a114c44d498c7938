"""Rerun the simulation study of van Dishoeck (2009) on individual fish.

Every combination of N, passes (k), first-pass catchability (q0) and decline (r) is fished, and the
four Bayesian models are fitted. The script writes the whole grid, Tables 2.7 and 2.10 beside the
printed values, and figures.
"""

import argparse
import os
import tomllib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby, product
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import abm

if TYPE_CHECKING:
    import pandas as pd

# All published.
DESIGNS = [(100, 3), (100, 4), (100, 8), (25, 3), (25, 4)]  # N and k
CATCHABILITIES = (0.2, 0.4, 0.6, 0.8)
RATIOS = (1.0, 1.2, 1.4, 1.6, 1.8, 2.0)
THESIS_TRIALS = 500
DROP_ABOVE = 2  # times the truth

PRINTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
KEYS = ["fish", "passes", "q0", "r", "estimator"]
MEASURES = {
    "mpe": "MPE (%)",
    "cv": "CV (%)",
    "coverage": "Coverage (%)",
    "wider_than_truth": "Wider than N (%)",
    "failure_rate": "Failed or above 2N (%)",
}


class Condition(NamedTuple):
    fish: int
    passes: int
    q0: float
    r: float


def catches_in(condition: Condition, trials: int, seed: int) -> NDArray[Any]:
    """Electrofish one site of individual fish, and return the catches by trial and pass."""
    settings = {
        "sites.site.fish": condition.fish,
        "survey.passes": condition.passes,
        "survey.catchability": condition.q0,
        "survey.decline_ratio": condition.r,
        "survey.estimators": [],
    }
    scenario = abm.load("closed-site").changed(settings)
    results = abm.simulate(scenario, replicates=trials, seed=seed, threads=1)
    return results["observations/pass_catch"][:, 0, 0]


def _in_percent(*parts: Any) -> dict[str, float]:
    did = abm.depletion_performance(*parts)
    row: dict[str, float] = {"trials": did.cases, "failed": did.failed, "dropped": did.dropped}
    for name in MEASURES:
        row[name], row[f"{name}_se"] = (100 * part for part in getattr(did, name))
    return row


def rerun(
    fish: int, passes: int, q0: float, ratios: list[float], *, trials: int, seed: int, prior: bool
) -> "pd.DataFrame":
    """Return the thesis's measures for the total catch and each model, at each decline ratio.

    The ratios are fitted together, so that a series that turns up in several is fitted once.
    """
    import pandas as pd

    conditions = [Condition(fish, passes, q0, r) for r in ratios]
    catches = np.stack([catches_in(condition, trials, seed) for condition in conditions])
    rows = {
        (*condition, "Total catch"): _in_percent(totals, fish)
        for condition, totals in zip(conditions, catches.sum(axis=-1), strict=True)
    }
    for model in range(1, 5):
        fit = abm.estimators.bayes(catches, model=model, prior_catchability=q0 if prior else None)
        # N is real here, so a lower limit is always a sliver above the catch. Round it down.
        lower = np.where(fit.lower < catches.sum(axis=-1) + 0.5, catches.sum(axis=-1), fit.lower)
        for index, condition in enumerate(conditions):
            estimates = fit.estimate[index]
            last = fit.details["catchability"][index, estimates <= DROP_ABOVE * fish, -1]
            rows[*condition, f"Model {model}"] = {
                **_in_percent(estimates, fish, lower[index], fit.upper[index]),
                "last_q": last.mean(),
                "last_q_cv": 100 * last.std(ddof=1) / (q0 * condition.r ** (1 - passes)),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(KEYS)


def rerun_all(conditions: list[Condition], **options: Any) -> "pd.DataFrame":
    """Share the conditions out among the cores."""
    import pandas as pd

    os.environ.setdefault("OMP_NUM_THREADS", "1")  # or each worker's BLAS takes every core
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        jobs = [
            pool.submit(rerun, *design, [condition.r for condition in group], **options)
            for design, group in groupby(conditions, lambda each: (each.fish, each.passes, each.q0))
        ]
        return pd.concat([job.result() for job in jobs]).sort_index()


def _printed(name: str) -> Iterator[tuple[Condition, str, str, float]]:
    table = PRINTED[name]
    for q0, r, estimator, *values in table["rows"]:
        condition = Condition(table["fish"], table["passes"], q0, r)
        for measure, value in zip(table["measures"], values, strict=False):
            yield condition, estimator, measure, value


def _tolerance(estimator: str, measure: str, printed: float) -> float:
    """Derived: the error of the thesis's 500 trials and of its MCMC, for a rerun of 5,000."""
    mpe = 7 if estimator in ("Model 1", "Model 4") else 3.5
    tolerances = {"mpe": mpe, "cv": 4, "coverage": 7, "last_q": 0.02, "last_q_cv": 0.15 * printed}
    return tolerances.get(measure, np.nan)


def beside_print(grid: "pd.DataFrame", name: str) -> "pd.DataFrame":
    """Return each printed value of a table that the grid covers, with ours."""
    import pandas as pd

    rows = [
        {
            "q0": condition.q0,
            "r": condition.r,
            "estimator": estimator,
            "measure": measure,
            "printed": printed,
            "ours": grid.loc[(*condition, estimator), measure],
            "tolerance": _tolerance(estimator, measure, printed),
            "dropped": int(grid.loc[(*condition, estimator), "dropped"]),
        }
        for condition, estimator, measure, printed in _printed(name)
        if (*condition, estimator) in grid.index
    ]
    table = pd.DataFrame(rows)
    return table.assign(outside=(table.ours - table.printed).abs() > table.tolerance)


def show(name: str, table: "pd.DataFrame") -> None:
    def cell(row: Any) -> str:
        digits = 2 if row.measure == "last_q" else 1
        return f"{row.ours:.{digits}f} [{row.printed:.{digits}f}]{'*' if row.outside else ' '}"

    cells = table.assign(cell=[cell(row) for row in table.itertuples()])
    index = ["q0", "r", "estimator", "dropped"]
    wide = cells.pivot(index=index, columns="measure", values="cell")[PRINTED[name]["measures"]]
    judged = table.dropna(subset="tolerance")
    print(f"\n{name}: ours [printed]; * is outside the tolerance")
    print(wide.reset_index("dropped").fillna("").to_string())
    print(f"{name}: {(~judged.outside).sum()} of {len(judged)} values are within tolerance.")


def plot_design(grid: "pd.DataFrame", fish: int, passes: int) -> Figure:
    """Plot each measure against the decline, with a column for each first-pass catchability."""
    figure = Figure(figsize=(9, 10), layout="constrained")
    panels = figure.subplots(len(MEASURES), 4, sharex=True, sharey="row")
    for (measure, label), row in zip(MEASURES.items(), panels, strict=True):
        row[0].set(ylabel=label)
        for q0, axes in zip(CATCHABILITIES, row, strict=True):
            values = grid.loc[(fish, passes, q0), measure].unstack()
            for estimator in values:
                axes.plot(values.index, values[estimator], "o-", ms=3, label=estimator)
            axes.axhline(95 if measure == "coverage" else 0, color="black", lw=0.6)
    for q0, top, bottom in zip(CATCHABILITIES, panels[0], panels[-1], strict=True):
        top.set(title=f"q0 = {q0}")
        bottom.set(xlabel="Decline by pass, r")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.suptitle(f"{fish} fish, {passes} passes")
    return figure


def plot_agreement(tables: "pd.DataFrame") -> Figure:
    """Plot our values against the printed ones."""
    titles = {name: f"Table 2.7: {MEASURES[name]}" for name in ("mpe", "cv", "coverage")}
    titles["last_q"] = "Table 2.10: mean q4"
    figure = Figure(figsize=(10, 3), layout="constrained")
    panels = figure.subplots(1, 4)
    for axes, (measure, title) in zip(panels, titles.items(), strict=True):
        for estimator, rows in tables[tables.measure == measure].groupby("estimator"):
            axes.plot(rows.printed, rows.ours, "o", ms=3.5, label=estimator)
        axes.axline((axes.get_xlim()[0],) * 2, slope=1, color="black", lw=0.6)
        axes.set(title=title, xlabel="Printed")
    panels[0].set(ylabel="Fish by fish")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def main() -> None:
    import pandas as pd

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=THESIS_TRIALS, help="for each condition")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=Path("results/van-dishoeck"))
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--tables", action="store_true", help="run only Tables 2.7 and 2.10")
    only.add_argument("--informative", action="store_true", help="use the informative priors")
    options = parser.parse_args()
    if options.trials < 50 or options.seed < 0:
        parser.error("--trials must be 50 or more, and --seed 0 or more.")

    if options.tables:
        conditions = sorted({row[0] for name in PRINTED for row in _printed(name)})
    else:
        everything = product(DESIGNS, CATCHABILITIES, RATIOS)
        conditions = [Condition(*design, q0, r) for design, q0, r in everything]
    folder = options.output / "informative" if options.informative else options.output
    folder.mkdir(parents=True, exist_ok=True)
    print(f"Fishing {len(conditions)} conditions, {options.trials:,} times each.", flush=True)
    grid = rerun_all(
        conditions, trials=options.trials, seed=options.seed, prior=options.informative
    )
    if not options.tables:
        grid.to_csv(folder / "grid.csv")
        for fish, passes in DESIGNS:
            plot_design(grid, fish, passes).savefig(folder / f"{fish}-fish-{passes}-passes.png")
    if not options.informative:
        tables = {name: beside_print(grid, name) for name in PRINTED}
        for name, table in tables.items():
            show(name, table)
            table.to_csv(folder / f"{name.lower().replace(' ', '-')}.csv", index=False)
        plot_agreement(pd.concat(tables.values())).savefig(folder / "agreement.png", dpi=150)
        if options.trials < 5000:
            print(
                "The tolerances are meant for --trials 5000; fewer trials add error of their own."
            )
    print(f"Tables and figures are in {folder}.")


if __name__ == "__main__":
    main()
