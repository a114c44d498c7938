"""Set the branch estimator beside DABOM at Priest Rapids, and derive the scenario's figures.

    python analysis/priest_rapids.py FOLDER [dabom | derive | travel]

FOLDER holds the Washington Department of Fish and Wildlife's data for spawn years 2011 to 2015:
fish.csv, network.csv, detections-YYYY.csv, dabom-detection.csv and dabom-escapement.csv.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

import abm
from abm.estimators.branches import Network, Paths, array_detection, branch_shares, follow_fish
from abm.tables.cases import Source
from abm.tables.telemetry.branches import read_links

YEARS = range(2011, 2016)
RIVERS = {"Wenatchee": "LWE", "Entiat": "ENL", "Methow": "LMR", "Okanogan": "OKL"}
REACHES = {("PRA", "RIA"): 91, ("RIA", "RRF"): 33, ("RRF", "WEA"): 67}
QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9, 0.95]


def read(folder: Path) -> tuple[Network, pd.DataFrame, pd.DataFrame]:
    """Return the network, the fish and their detections. A fish's number includes its year."""
    links, fish = read_links(Source(folder / "network.csv")), pd.read_csv(folder / "fish.csv")
    rows = pd.concat(
        pd.read_csv(folder / f"detections-{year}.csv", parse_dates=["first"]).assign(
            spawn_year=year
        )
        for year in YEARS
    )
    for table in (fish, rows):
        table["fish"] += 10_000 * table["spawn_year"]
    return Network(links.pairs, outlets=links.outlets), fish.set_index("fish"), rows


def follow(network: Network, rows: pd.DataFrame) -> Paths:
    return follow_fish(network, fish=rows["fish"], node=rows["node"], time=rows["first"])


def populations(paths: Paths, shares: Any) -> dict[str, float]:
    network = paths.network
    at = dict(zip(network.nodes, np.nan_to_num(shares), strict=True))
    below = [network.nodes[child] for child in network.children[0]]
    return {name: at[node] for name, node in RIVERS.items()} | {
        "WellsPool": at["WEA"] - at["LMR"] - at["OKL"] - at["FST"],
        "BelowPriest": sum(at[name] for name in below if name != "RIA"),
    }


def dabom(folder: Path) -> None:
    network, fish, every = read(folder)
    no_outlets = Network(read_links(Source(folder / "network.csv")).pairs)
    escapement = pd.read_csv(folder / "dabom-escapement.csv")
    detection = pd.read_csv(folder / "dabom-detection.csv")
    shares, chances, same = [], [], []
    for year, rows in every.groupby("spawn_year"):
        # DABOM has shares for wild and hatchery fish. Weight them as the tags are.
        own = escapement[escapement["spawn_year"] == year]
        mean, sd = (own.pivot_table(x, "location", "origin") for x in ("estimate", "se"))
        weight = fish[fish["spawn_year"] == year]["origin"].value_counts(normalize=True)
        weight /= mean.loc[["RIA", "BelowPriest", "PRA_bb"]].sum()
        ours, kept = follow(network, rows), follow(no_outlets, rows[rows["keep"] == 1])
        alike = follow(no_outlets, rows[rows["first"] < f"{year}-06-01"])
        table = pd.DataFrame(
            {
                "ours": populations(ours, branch_shares(ours).estimate),
                "ours, pooled": populations(ours, branch_shares(ours.with_rows_pooled()).estimate),
                "ours, keep": populations(kept, branch_shares(kept).estimate),
                "heard, their rules": populations(alike, alike.known / alike.tagged),
            }
        )
        table["DABOM"] = (mean * weight).sum(axis=1)
        table["DABOM SD"] = np.hypot(*(sd * weight).to_numpy().T)[
            mean.index.get_indexer(table.index)
        ]
        shares.append(100 * table.assign(year=year / 100))

        theirs = detection[detection["spawn_year"] == year].set_index("node")
        for name, paths in (("ours", ours), ("ours, keep", kept)):
            theirs[name] = pd.Series(array_detection(paths).estimate, paths.rows)
        final = fish[fish["spawn_year"] == year]["final_node"].dropna().map(network.node_of)
        known = pd.Series(network.leads_to[:, final].sum(axis=1)[kept.row_node], kept.rows)
        theirs["if none is unheard"] = (theirs["n_tags"] + 1) / (known + 2)
        chances.append(theirs[(theirs["n_tags"] >= 20) & (theirs["se"] > 0)])

        ends = pd.Series(ours.end, ours.fish)
        used = pd.DataFrame({"ours": ours.use == 0, "keep": rows["keep"].to_numpy() == 1})
        used = used.groupby([rows["fish"].to_numpy(), rows["node"].to_numpy()]).any()
        same.append(
            {
                "end as by keep": (ends[kept.fish] == kept.end).mean(),
                "end as final_node": (ends[final.index] == final).mean(),
                "a fish's row of antennas kept alike": (used["ours"] == used["keep"]).mean(),
            }
        )
    table, rates = pd.concat(shares), pd.concat(chances)
    print(
        table.round(1).to_string(), table.groupby(level=0).mean().round(1).to_string(), sep="\n\n"
    )
    for name in ("ours", "ours, keep", "heard, their rules"):
        gap = (table[name] - table["DABOM"]).abs()
        near = (gap <= 2 * table["DABOM SD"]).sum()
        print(f"{name}: {near} of {len(gap)} within 2 SD; mean gap {gap.mean():.2f} points")
    for name in ("ours", "ours, keep"):
        gap = (rates[name] - rates["estimate"]).abs()
        far = gap > 2 * rates["se"]
        print(f"Detection, {name}: {(~far).sum()} of {len(gap)} within 2 SD; median gap")
        print(f"  {gap.median():.3f}; beyond: {gap.index[far].value_counts().to_dict()}")
    print(rates[rates.index.str.match("RIA|RRF|WEA|LWE|LMR|TWR")].round(3).to_string())
    print(pd.DataFrame(same, index=YEARS).round(3))


def reach_days(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each fish's days from first detection to first, given `fish`, `node` and `day`."""
    first = rows.groupby(["fish", "node"], observed=True)["day"].min().unstack()
    days = pd.DataFrame({f"{a} to {b}": first[b] - first[a] for a, b in REACHES})
    return days.where(days > 0)


def described(days: pd.DataFrame) -> pd.DataFrame:
    table = days.quantile(QUANTILES).T
    table["over 3 medians"] = (days > 3 * days.median()).sum() / days.count()
    ranks = days.corr("spearman").to_numpy()
    return table.assign(rank_correlation_with_last=[np.nan, *np.diag(ranks, 1)])


def observed_days(rows: pd.DataFrame) -> pd.DataFrame:
    return reach_days(rows.assign(day=(rows["first"] - rows["first"].min()) / pd.Timedelta("1D")))


def fit_travel(target: pd.DataFrame) -> None:
    """Fit lognormal speeds and holding to the quantiles, the long delays and the correlations."""
    generator = np.random.default_rng(1)
    own, *scores = generator.standard_normal((7, 40_000, 1))
    local, wait, chance = (
        np.hstack(scores[:3]),
        np.hstack(scores[3:]),
        generator.random((40_000, 3)),
    )

    def lognormal(score: Any, cv: Any) -> Any:
        return np.exp(np.sqrt(np.log1p(cv**2)) * score) / np.sqrt(1 + cv**2)

    def misfit(x: Any) -> Any:
        (cv, carryover), (speed, share, days, days_cv) = x[:2], x[2:].reshape(4, 3)
        pace = speed * lognormal(np.sqrt(carryover) * own + np.sqrt(1 - carryover) * local, cv)
        times = np.array(list(REACHES.values())) / pace
        times += (chance < share) * days * lognormal(wait, days_cv)
        got, want = described(pd.DataFrame(times)).to_numpy(), target.to_numpy()
        gaps = np.log(got[:, :6] / want[:, :6]) * [2, 1, 2, 1, 2, 0.5]
        return np.concatenate([gaps.ravel(), 8 * (got - want)[:, 6], 4 * (got - want)[1:, 7]])

    start = [0.35, 0.6, 21, 20, 26, 0.2, 0.3, 0.25, 8, 8, 10, 1.5, 1.5, 1.5]
    most = [1, 1, *[60] * 3, *[0.5] * 3, *[60] * 3, *[3] * 3]
    found = optimize.least_squares(
        misfit, start, bounds=(0.01, most), x_scale=start, diff_step=0.03, max_nfev=12
    ).x
    print(f"CV of speed {found[0]:.2f}, carryover {found[1]:.2f}")
    names = ["km a day", "share holding", "days", "CV of days"]
    print(pd.DataFrame(found[2:].reshape(4, 3), names, target.index).round(2))


def derive(folder: Path) -> None:
    network, fish, rows = read(folder)
    paths = follow(network, rows)
    shares = pd.Series(branch_shares(paths).estimate, network.nodes)
    print(f"{paths.tagged / len(YEARS):.0f} tags a year", populations(paths, shares.to_numpy()))
    print(shares[[*(network.nodes[x] for x in network.children[0]), "RRF", "WEA"]].round(4))
    print(pd.Series(array_detection(paths).estimate, paths.rows).filter(regex=_ARRAYS).round(3))
    totals = pd.read_csv(folder / "dabom-escapement.csv").set_index("location")["estimate"]
    print(f"Mean run {totals[['RIA', 'BelowPriest', 'PRA_bb']].sum() / len(YEARS):.0f}")
    for node in map(network.index.__getitem__, RIVERS.values()):
        upper = (paths.known[node] - paths.ended[node]) / paths.tagged / shares.iloc[node]
        print(f"Heard beyond {network.nodes[node]}: {upper:.2f}")

    trapped = pd.to_datetime(fish["trap_date"])
    fish["day"] = trapped.dt.day_of_year - 182 - trapped.dt.is_leap_year  # from 1 July
    first = rows.groupby(["fish", "node"])["first"].min().unstack()
    for dam in ("RIA", "RRF", "WEA"):
        fish[dam] = first[dam].notna()
    ended = pd.Series(paths.end, paths.fish)
    below = [x for x in network.children[0] if network.nodes[x] != "RIA"]
    groups = {name: [network.index[node]] for name, node in RIVERS.items()} | {"Below": below}
    fish["group"] = "Mainstem"
    for name, nodes in groups.items():
        fish.loc[ended.index[np.max(network.leads_to[nodes], axis=0)[ended]], "group"] = name
    traits = fish.groupby("group").agg(
        {"day": ["mean", "std"], "fork_cm": ["mean", "std"]}
        | dict.fromkeys(["RIA", "RRF", "WEA"], "mean")
    )
    print(traits.round(2), fish["day"].quantile([0, 0.001, 0.999, 1]), sep="\n")
    print(trapped.dt.day_name().value_counts(), fish["population"].value_counts(normalize=True))
    for name, far in (("Wenatchee", "RRF"), ("Entiat", "WEA"), ("Below", "RIA")):
        own = rows[rows["fish"].isin(fish.index[(fish["group"] == name) & fish[far]])]
        home = own[np.max(network.leads_to[groups[name]], axis=0)[own["node"].map(network.node_of)]]
        days = (home.groupby("fish")["first"].min() - first[far]).dropna() / pd.Timedelta("1D")
        days = days[days > 0]
        print(f"{name}: {days.mean():.0f} days (CV {stats.variation(days):.1f}) from {far} to home")
    fit_travel(described(observed_days(rows)))


def travel(folder: Path) -> None:
    """Show the scenario's tag histories beside those that it was calibrated to."""
    results = abm.simulate(abm.load("priest-rapids"), replicates=10, detail="events", threads=1)
    rows = results.frame("encounters").rename(columns={"place": "node", "time": "day"})
    rows["fish"] = rows["tag"] + 100_000 * rows["replicate"].astype(int)
    print("Observed", described(observed_days(read(folder)[2])).round(2).to_string(), sep="\n")
    print("Simulated", described(reach_days(rows)).round(2).to_string(), sep="\n")
    heard = pd.crosstab(rows["fish"], rows["node"]) > 0
    below, home = (heard.filter(regex=x).any(axis=1) for x in ("ICH|PRO|Lower", "LWE|Wenatchee"))
    print(f"{len(heard) / 10:.0f} tags; {below.mean():.1%} are heard below the dam")
    print(f"{heard['RRF'][home].mean():.1%} of Wenatchee fish are heard at RRF")


_ARRAYS = "RIA|RRF|WEA|LWE|ENL|LMR|OKL|ICH|PRO"

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for part in (dabom, derive, travel):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]))
