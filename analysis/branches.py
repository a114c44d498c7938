"""Check the branch estimator against a long Gibbs run, and measure its coverage.

python analysis/branches.py coverage
python analysis/branches.py mcmc DETECTIONS.csv LINKS.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.estimators.branches import Paths, array_detection, branch_shares
from abm.estimators.branches.posterior import STOPPING
from abm.estimators.result import Floats
from abm.experiments.study.loading import as_overrides
from abm.programmes.branches.sheets.following import read_network, read_paths
from abm.programmes.branches.stress import recipe
from abm.tables.cases import Source

DRAWS, BATCHES, REPLICATES = 100_000, 20, 1000


def gibbs(paths: Paths, stopping: float) -> tuple[Floats, Floats, Floats]:
    """Draw the tagged fish at each node, the run's shares, and each row's detection.

    It draws where each fish truly ended, then the chances of each move and each detection. Where
    nothing shows what a node missed, no fish ends there unheard.
    """
    generator, network = np.random.default_rng(1), paths.network
    on_path, parent = network.leads_to.astype(float), np.array(network.parent[1:])
    live, beyond = paths.known > 0, network.leads_to & ~np.eye(len(on_path), dtype=bool)
    free = (paths.overlap[paths.row_node] > 0) & (paths.heard_by_row > 0)
    allowed = np.eye(len(on_path)) + beyond * (paths.overlap > 0)
    fish, ends = paths.known.astype(float), paths.ended.astype(float)
    draws: tuple[list[Floats], ...] = ([], [], [])
    for _ in range(DRAWS + 1000):
        go, stop = generator.gamma(fish + 1) * live + 1e-100, generator.gamma(ends + stopping)
        total = stop + np.bincount(parent, go[1:], len(go))
        share = np.exp(np.log(np.append(1, go[1:] / total[parent])) @ on_path)
        heard = generator.beta(
            paths.heard_by_row + 1, fish[paths.row_node] - paths.heard_by_row + 1
        )
        missed = np.bincount(paths.row_node, np.log1p(-heard) * free, len(go))
        chance = allowed * share * stop / total * np.exp((beyond * missed) @ on_path) + 1e-300
        ends = generator.multinomial(paths.ended, chance / chance.sum(1, keepdims=True)).sum(0)
        fish = on_path @ ends
        for kept, draw in zip(draws, (fish / paths.tagged, share, heard), strict=True):
            kept.append(draw)
    tagged, shares, detection = (np.array(each[1000:]) for each in draws)
    return tagged, shares, detection


def mcmc(detections: str, links: str) -> None:
    network = read_network(Source(Path(links)), None)
    paths = read_paths(Source(Path(detections)), network, None, (None, None), False)
    ours, rows = branch_shares(paths), array_detection(paths)
    tagged, shares, detection = gibbs(paths, STOPPING)
    lower, upper = np.quantile(shares, [0.025, 0.975], axis=0)
    noise = tagged.reshape(BATCHES, -1, len(lower)).mean(axis=1).std(axis=0, ddof=1) / BATCHES**0.5
    gaps = {
        "mean": ours.estimate - tagged.mean(axis=0),
        "its Monte Carlo SE": noise,
        "lower": ours.lower - lower,
        "upper": ours.upper - upper,
        "mean with DABOM's prior": ours.estimate - gibbs(paths, 1.0)[0].mean(axis=0),
    }
    table = pd.DataFrame(gaps, network.nodes).div(shares.std(axis=0), axis=0)[ours.ok][1:]
    group = np.where(ours.details["basis"] == "rough", "rough", "under 20 fish")
    group = np.where((paths.known >= 20) & (group != "rough"), "20 fish or more", group)
    print("The greatest gap from the chain, in posterior SDs of the run's share")
    print(table.abs().groupby(group[ours.ok][1:]).max().round(3).to_string())
    print(table.loc[table[["lower", "upper"]].abs().max(axis=1).nlargest(5).index].round(2))
    limits = np.quantile(detection, [0.025, 0.975], axis=0)
    for name, gap in (
        ("mean", rows.estimate - detection.mean(axis=0)),
        ("limits", np.array([rows.lower, rows.upper]) - limits),
    ):
        print(f"Detection, greatest gap in the {name}: {np.nanmax(np.abs(gap)):.4f}")


def worlds() -> dict[str, abm.Scenario]:
    """Stocks of fixed size vary less than fish that each choose a river, as the interval has it."""
    written = abm.load("priest-rapids")
    plan = recipe(written)
    assert plan
    holding = written.changed(as_overrides(plan.stress().holding))
    stocks = {f"{stock.name} fish": stock for stock in written.stocks}
    fork = {name: stock.run_size / written.run_size for name, stock in stocks.items()}
    one = written.stocks[-1].model_copy(update={"run_size": written.run_size, "route": (fork,)})
    paths = {f"paths.{name}": stock.route for name, stock in stocks.items()}
    return {
        "Assumptions hold, and each fish chooses its river": holding.changed(
            paths | {"stocks": [one]}
        ),
        "As written": written,
    }


def coverage(name: str, scenario: abm.Scenario) -> None:
    scores = abm.summarise(abm.simulate(scenario, replicates=REPLICATES, seed=1, threads=1))
    shown = ["truth", "relative_bias", "relative_bias_se", "cv", "coverage", "coverage_se"]
    table = scores.loc["branch_share"].set_index("question")[shown]
    print(name, table.round(4).to_string(), sep="\n")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["coverage"]:
            for world in worlds().items():
                coverage(*world)
        case ["mcmc", detections, links]:
            mcmc(detections, links)
        case _:
            sys.exit(__doc__)
