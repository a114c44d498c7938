"""Test the claims of Alexandersdottir and others' review of the coded-wire programme.

The coho scenario's fish are followed from recruitment, which leaves out only the deaths that no
estimator sees, and makes many more replicates affordable.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import abm

OUTPUT = Path("results/alexandersdottir")
REPLICATES = 10_000
GROUNDS = "areas.Spawning grounds.sampling"
VIOLATIONS: dict[str, dict[str, Any]] = {
    "spawning grounds unsampled": {f"{GROUNDS}.share": 0},
    "net sampled by eye": {"fleets.net.sampling.detection": "visual"},
    "freezer boats take 30% of the troll catch and 50% of its tags": {
        "fleets.troll.sampling.hidden_share": 0.3,
        "fleets.troll.sampling.hidden_tagged_share": 0.5,
    },
    "ocean anglers send in 20% of heads, taken to be 30%, with no sample": {
        "fleets.ocean sport.sampling": {
            "share": 0,
            "voluntary_return": 0.2,
            "awareness_factor": 0.3,
        }
    },
}


def recruits() -> abm.Scenario:
    coho = abm.load("coho")
    first = coho.areas[0]
    sizes = {
        f"stocks.{stock.name}.run_size": round(stock.run_size * (1 - first.natural_mortality))
        for stock in coho.stocks
    }
    return coho.changed({f"areas.{first.name}.natural_mortality": 0, **sizes})


def biases(results: abm.Results, estimators: list[str]) -> pd.DataFrame:
    columns = ["question", "truth", "relative_bias", "relative_bias_se", "coverage", "coverage_se"]
    return abm.summarise(results).loc[estimators, columns].reset_index()


def variances(results: abm.Results, estimator: str) -> pd.DataFrame:
    """Return the mean estimated variance over the simulated one, with its Monte Carlo SE."""
    estimate, se, truth = (
        results[f"estimates/{estimator}/{part}"].reshape(results.replicates, -1)
        for part in ("estimate", "se", "truth")
    )
    asked = np.isfinite(truth).any(axis=0)
    errors, claimed = (estimate - truth)[:, asked], se[:, asked] ** 2
    squares = (errors - errors.mean(axis=0)) ** 2
    simulated = np.where(squares.any(axis=0), squares.mean(axis=0), np.nan)  # a census has none
    ratio = claimed.mean(axis=0) / simulated
    influence = (claimed - ratio * squares) / simulated
    return biases(results, [estimator]).assign(
        variance_ratio=ratio, variance_ratio_se=influence.std(axis=0) / np.sqrt(len(errors))
    )


def violations(scenario: abm.Scenario) -> pd.DataFrame:
    """Return the biases that each broken assumption causes: those over 5% and three SEs."""
    tables = []
    for name, changes in VIOLATIONS.items():
        results = abm.simulate(scenario.changed(changes), replicates=REPLICATES // 5)
        table = biases(results, ["exploitation_rate", "fishery_rate", "expansion"])
        clear = table.relative_bias.abs() > np.maximum(3 * table.relative_bias_se, 0.05)
        tables.append(table[clear].assign(violation=name).set_index("violation"))
    return pd.concat(tables)


def plans() -> pd.DataFrame:
    """Return the tags for a PSE of 20% at a sample rate of 20%, and the PSE that they give."""
    rows = []
    for rate in (0.02, 0.1, 0.3, 0.6):
        plan = abm.plan(
            target_pse=0.2, exploitation_rate=rate, survival=0.02, sample_rate=0.2, replicates=0
        )
        # As above, only the fish that are caught or escape need to be followed.
        alive = plan.scenario().changed(
            {"stocks.tagged.run_size": round(plan.tags * 0.02), "areas.Sea.natural_mortality": 0}
        )
        did = abm.summarise(abm.simulate(alive, replicates=4000)).loc["exploitation_rate"]
        formulas = {"delta_pse": plan.formula_pse(), "printed_pse": plan.formula_pse("printed")}
        simulated = {"simulated_pse": did.cv, "simulated_pse_se": did.cv_se}
        rows.append({"rate": rate, "tags": plan.tags, **formulas, **simulated})
    return pd.DataFrame(rows).set_index("rate")


def show(name: str, title: str, table: pd.DataFrame) -> None:
    table.to_csv(OUTPUT / f"{name}.csv")
    print(f"\n{title}\n{table.round(4).to_string()}")


def main() -> None:
    OUTPUT.mkdir(parents=True, exist_ok=True)
    scenario = recruits()
    results = abm.simulate(scenario, replicates=REPLICATES)
    abm.report.write_report(results, OUTPUT / "assumptions-hold.html")
    show("expansions", "Expansions, with assumptions holding", variances(results, "expansion"))
    forms = [
        f"{rate}_rate{form}" for rate in ("exploitation", "fishery") for form in ("", "_printed")
    ]
    rates = pd.concat([variances(results, name) for name in forms], ignore_index=True)
    show("rates", "Simple exploitation rates, with each form of Var(SER)", rates)
    show("violations", "Broken assumptions", violations(scenario))
    show("plans", "Tags for a PSE of 20%, at 2% survival", plans())
    print(f"\nColumns ending in _se are Monte Carlo SEs. Tables and a report are in {OUTPUT}.")


if __name__ == "__main__":
    main()
