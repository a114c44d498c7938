"""Check the branch estimator against a long Gibbs run and DABOM, and measure its coverage.

python analysis/branches.py coverage
python analysis/branches.py mcmc DETECTIONS.csv LINKS.csv
python analysis/branches.py dabom FOLDER

FOLDER holds the Priest Rapids histories, with dabom-detection.csv and dabom-escapement.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.estimators.branches import Network, Paths, array_detection, branch_shares
from abm.estimators.branches.posterior import STOPPING
from abm.estimators.result import Floats
from abm.experiments.study.loading import as_overrides
from abm.programmes.branches.sheets.following import read_network, read_paths
from abm.programmes.branches.stress import recipe
from abm.tables.cases import Source
from abm.tables.telemetry.branches import read_links
from validation.priest_rapids import RIVERS, YEARS, Histories

DRAWS, BATCHES, REPLICATES = 100_000, 20, 1000


def gibbs(
    paths: Paths, stopping: float, count: int = DRAWS, *, stuck: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Draw the tagged fish at each node, the run's shares, and each row's detection.

    It draws where each fish truly ended, then the chances of each move and each detection. Where
    nothing shows what a node missed, no fish ends there unheard.

    If `stuck`, no unheard fish enters a node that forks. That is what becomes of a sampler which
    keeps a fish's choice at each fork apart, and redraws one at a time: entering such a node needs
    two to change at once, from "stopped short" and "not here".
    """
    generator, network = np.random.default_rng(1), paths.network
    on_path, parent = network.leads_to.astype(float), np.array(network.parent[1:])
    live, beyond = paths.known > 0, network.leads_to & ~np.eye(len(on_path), dtype=bool)
    free = (paths.overlap[paths.row_node] > 0) & (paths.heard_by_row > 0)
    allowed = np.eye(len(on_path)) + beyond * (paths.overlap > 0)
    if stuck:
        forks = np.array([len(each) > 1 for each in network.children])
        allowed *= ~((beyond & forks) @ network.leads_to)
    fish, ends = paths.known.astype(float), paths.ended.astype(float)
    draws: tuple[list[Floats], ...] = ([], [], [])
    for _ in range(count + 1000):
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


def _with_populations(network: Network, shares: Floats) -> pd.Series:
    at = pd.Series(np.nan_to_num(shares), network.nodes)
    below = at.iloc[network.children[0]].drop("RIA").sum()
    pool = at["WEA"] - at.iloc[network.children[network.index["WEA"]]].sum()
    rivers = {name: at[node] for name, node in RIVERS.items()}
    return pd.concat([pd.Series(rivers | {"WellsPool": pool, "BelowPriest": below}), at])


def _beside_dabom(folder: Path, histories: Histories, year: int) -> tuple[pd.DataFrame, ...]:
    """Return one year's percentages of the run, and its chances of detection."""
    network, fish, rows = histories = histories.of(year)
    escapement, detection = (
        pd.read_csv(folder / f"dabom-{name}.csv", index_col=0).loc[year]
        for name in ("escapement", "detection")
    )
    mean, sd = (escapement.pivot_table(x, "location", "origin") for x in ("estimate", "se"))
    weight = fish["origin"].value_counts(normalize=True)  # wild and hatchery, as the tags are
    weight /= mean.loc[["RIA", "BelowPriest", "PRA_bb"]].sum()
    no_outlets = Network(read_links(Source(folder / "network.csv")).pairs)
    ours = histories.paths()
    alike = Histories(no_outlets, fish, rows[rows["first"] < f"{year}-06-01"]).paths()
    _, stuck, stuck_detection = gibbs(alike, 1.0, 3000, stuck=True)
    found = {
        "heard": alike.known / alike.tagged,
        "stuck": stuck.mean(axis=0),
        "their rules": branch_shares(alike).estimate,
        "ours": branch_shares(ours).estimate,
        "pooled": branch_shares(ours.with_rows_pooled()).estimate,
    }
    shares = pd.DataFrame({name: _with_populations(network, x) for name, x in found.items()})
    shares["DABOM"], shares["SD"] = mean @ weight, np.sqrt(sd**2 @ weight**2)
    chances = pd.DataFrame({"stuck": stuck_detection.mean(axis=0)}, alike.rows)
    chances["ours"] = pd.Series(array_detection(ours).estimate, ours.rows)
    chances[["DABOM", "SD", "tags"]] = detection.set_index("node")[["estimate", "se", "n_tags"]]
    return 100 * shares[shares["heard"] * alike.tagged >= 20], chances.query("tags >= 20 & SD > 0")


def _without(histories: Histories, mouth: str, upper: str) -> pd.DataFrame:
    """Return a river's mean percentage, with and without the arrays of its upper part."""
    network, fish, rows = histories
    hidden = network.leads_to[network.index[upper], rows["node"].map(network.node_of)]
    at, found = network.index[mouth], {}
    for name, kept in (("every array", rows), (f"none from {upper} up", rows[~hidden])):
        years = [Histories(network, fish, kept).of(year).paths() for year in YEARS]
        pairs = [(x.known[at] / x.tagged, branch_shares(x).estimate[at]) for x in years]
        found[f"{mouth}, {name}"] = 100 * np.mean(pairs, axis=0)
    return pd.DataFrame(found, ["heard", "ours"]).T


def dabom(folder: Path) -> None:
    histories = Histories.read(folder)
    print(
        pd.concat([_without(histories, "LWE", "TUM"), _without(histories, "LMR", "MRC")]).round(1)
    )
    years = (_beside_dabom(folder, histories, year) for year in YEARS)
    shares, chances = map(pd.concat, zip(*years, strict=True))
    is_site = shares.index.isin(histories.network.nodes)
    print(shares[~is_site].groupby(level=0, sort=False).mean().round(1).to_string())
    tables = {"Populations": shares[~is_site], "Sites": shares[is_site], "Detection": chances}
    for title, table in tables.items():
        table = table.dropna(subset="DABOM")
        for name in table.columns.drop(["DABOM", "SD", "tags"], errors="ignore"):
            gap = (table[name] - table["DABOM"]).abs()
            near = gap <= 2 * table["SD"]
            print(f"{title}, {name}: {near.sum()} of {len(gap)} within 2 SD", end="; ")
            print(f"mean gap {gap.mean():.3f}; beyond: {gap.index[~near].value_counts().to_dict()}")


def ideal() -> abm.Scenario:
    """Make every assumption hold. Stocks of fixed size would vary less than the interval allows."""
    written = abm.load("priest-rapids")
    plan = recipe(written)
    assert plan
    holding = written.changed(as_overrides(plan.stress().holding))
    stocks = {f"{stock.name} fish": stock for stock in written.stocks}
    fork = {name: stock.run_size / written.run_size for name, stock in stocks.items()}
    one = written.stocks[-1].model_copy(update={"run_size": written.run_size, "route": (fork,)})
    paths = {f"paths.{name}": stock.route for name, stock in stocks.items()}
    return holding.changed(paths | {"stocks": [one]})


def coverage(scenario: abm.Scenario) -> None:
    scores = abm.summarise(abm.simulate(scenario, replicates=REPLICATES, seed=1, threads=1))
    shown = ["truth", "relative_bias", "relative_bias_se", "cv", "coverage", "coverage_se"]
    table = scores.loc["branch_share"].set_index("question")[shown]
    print(table.round(4).to_string())


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["coverage"]:
            coverage(ideal())
        case ["mcmc", detections, links]:
            mcmc(detections, links)
        case ["dabom", folder]:
            dabom(Path(folder))
        case _:
            sys.exit(__doc__)
