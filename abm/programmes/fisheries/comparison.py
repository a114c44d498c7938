"""Where and why blocks and individual fish disagree, and what a second schedule changes."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.measures.statistics import Measure, mean_of
from abm.pages.parts import Findings, Picture, Table, capital, with_se
from abm.pages.style import BLUE, INK, ORANGE, canvas, label_dates, styled
from abm.pages.verdict import Detail
from abm.programmes.fisheries.findings import (
    exposed_share,
    grouped,
    groupings,
    stock_names,
    with_total,
)
from abm.results import Results
from abm.rules.records import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEATHS = 1  # along the dimension `measure`
_HEADER = ["Block", "Individual", "Gap and luck"]
_FEWEST_PAIRS = 20  # assumed: the replicates that it takes to trust a paired SE
_NAMES = {"whole-day rounding": "dropping whole-day rounding"}
_NOISE = "luck of these replicates"


def _measures(results: Results) -> list[str]:
    return [name.replace("_", " ") for name in results.labels("measure")]


def _with_all_stocks(values: Array) -> Array:
    """Add all the stocks to an array that ends in (stock, measure)."""
    return np.swapaxes(with_total(np.swapaxes(values, -1, -2)), -1, -2)


def causes(results: Results) -> dict[str, Array]:
    """Return the change that each cause makes, as (replicate, measure). They sum to the gap."""
    steps = results["comparison/steps"].sum(axis=2)
    names = [_NAMES.get(name, name) for name in map(str, results.labels("step")[1:])]
    changes = dict(zip(names, np.diff(steps, axis=1).swapaxes(0, 1), strict=True))
    return changes | {_NOISE: steps[:, 0] - results["block/by_stock"].sum(axis=0)}


def _row(name: str, block: float, individual: Array) -> list[str]:
    return [
        name,
        f"{block:,.1f}",
        with_se(mean_of(individual), ",.1f"),
        with_se(mean_of(individual - block), "+,.1f"),
    ]


def _side_by_side(
    title: str, first: str, block: Mapping[str, Array], individual: Mapping[str, Array]
) -> Table:
    rows = [
        _row(n, float(block[n]), individual[n])
        for n in block
        if max(block[n], individual[n].mean()) >= 0.05
    ]
    return Table(title, [first, *_HEADER], rows, "Rows under 0.05 fish are left out.")


def _tables(results: Results) -> Iterator[Table]:
    rows = [
        [capital(name), *(with_se(mean_of(column), "+,.1f") for column in change.T)]
        for name, change in causes(results).items()
    ]
    note = (
        "Each cause is switched on after those above it, for the same fish. Rounding covers both "
        "transit times and the prorating of openings. Luck is what is left when identical fish "
        "move in blocks: its expectation is 0."
    )
    yield Table(
        "Causes of the gap: individual less block",
        ["Cause", *_measures(results)],
        rows,
        note,
        main=True,
    )

    block = _with_all_stocks(results["block/by_stock"])
    individual = _with_all_stocks(results["comparison/steps"][:, -1])
    rows = [
        _row(f"{name}: {measure}", block[stock, index], individual[:, stock, index])
        for stock, name in enumerate(stock_names(results))
        for index, measure in enumerate(_measures(results))
    ]
    yield Table("By stock", ["Stock", *_HEADER], rows, "Monte Carlo SEs are in brackets.")
    if "block/catch_by_stock" not in results:
        return
    for kind in ("area", "gear"):
        labels = groupings(results.scenario)[kind]
        blocks = grouped(results["block/catch_by_stock"].sum(axis=-1), labels, 0)
        fish = grouped(results["truth/catch"].mean(axis=1), labels, 1)
        yield _side_by_side(f"Catch by {kind}", kind.capitalize(), blocks, fish)
    weeks = results.labels("week")
    blocks = dict(zip(weeks, results["block/weekly_catch"], strict=True))
    fish = dict(zip(weeks, results["comparison/weekly_catch"].T, strict=True))
    yield _side_by_side("Catch by week", "Week ending", blocks, fish)


@styled
def plot_gap(results: Results) -> "Figure":
    """Plot what each cause adds to fishing deaths, and the weekly catch in both models."""
    figure, (left, right) = canvas(1, 2)
    changes = {name: mean_of(change[:, _DEATHS]) for name, change in causes(results).items()}
    values, errors = np.array(list(changes.values())).T
    left.barh([capital(name) for name in changes], values, xerr=1.96 * errors, color=BLUE)
    left.axvline(0, color=INK, lw=0.8)
    left.invert_yaxis()
    left.set(xlabel="Change in fishing deaths (fish)")
    weeks = results.labels("week").astype("datetime64[D]")
    block, fish = results["block/weekly_catch"], results["comparison/weekly_catch"].mean(axis=0)
    fished = np.flatnonzero(block + fish > 0.001 * (block + fish).max())
    shown = slice(max(0, fished[0] - 1), fished[-1] + 2) if len(fished) else slice(None)
    right.plot(weeks[shown], block[shown], "s--", ms=4, color=ORANGE, label="Block")
    right.plot(weeks[shown], fish[shown], "o-", ms=4, color=BLUE, label="Individual")
    right.set(xlabel="Week ending", ylabel="Catch (fish)")
    label_dates(right)
    right.legend()
    return figure


def _causes_in_words(changes: dict[str, Measure], gap: float) -> Iterator[str]:
    """List the clear causes, and then whatever else it takes to sum to the gap as printed."""
    ranked = sorted(changes.items(), key=lambda pair: -abs(pair[1].value))
    tries = sum(bool(change.se) for change in changes.values())
    clear = {n: round(each.value, 1) for n, each in ranked if each.side_of(among=tries)}
    if not clear:
        return
    rest = gap - sum(clear.values())
    if len(clear) >= tries:  # the rest is only rounding
        clear[next(iter(clear))] += rest
    else:
        clear["others, each within Monte Carlo noise,"] = rest
    named = "; ".join(f"{name} {change:+z,.1f}" for name, change in clear.items())
    yield f"The causes of the gap, in fish: {named}."


def _verdicts(results: Results) -> Iterator[str]:
    block = round(float(results["block/by_stock"][:, _DEATHS].sum()), 1)
    deaths = {name: change[:, _DEATHS] for name, change in causes(results).items()}
    noise = mean_of(deaths.pop(_NOISE))
    # The paired changes leave out the noise, which is known to have expectation 0.
    gap = mean_of(np.sum(list(deaths.values()), axis=0))
    shown = round(gap.value, 1)
    size = f"{shown:+z,.1f} fish (Monte Carlo SE {gap.se:.1f})"
    if gap.side_of() and block and results.replicates >= _FEWEST_PAIRS:
        yield (
            f"Individual fish suffer {abs(shown) / block:.1%} {'more' if shown > 0 else 'fewer'} "
            f"fishing deaths than the block model, which takes all fish to be alike: "
            f"{block + shown:,.1f} against {block:,.1f}, a gap of {size}."
        )
    else:
        yield (
            f"These replicates show no clear gap between individual fish and the block model's "
            f"{block:,.1f} fishing deaths: it is {size}."
        )
    if results.replicates >= _FEWEST_PAIRS:
        yield from _causes_in_words({name: mean_of(d) for name, d in deaths.items()}, shown)
    mean = round(float(results["comparison/steps"][:, -1, :, _DEATHS].sum(axis=1).mean()), 1)
    yield Detail(
        f"The tables and the totals below are plain means, with {mean:,.1f} deaths: the block "
        f"model's {block:,.1f}, the gap of {shown:+z,.1f}, and {mean - block - shown:+z,.1f} from "
        f"the luck of these {results.replicates:,} replicates (Monte Carlo SE {noise.se:.1f}). "
        "That luck is measured by moving the same fish as identical blocks."
    )


def _second(results: Results) -> Findings:
    first, second = (
        _with_all_stocks(a)
        for a in (results["comparison/steps"][:, -1], results["second/individual"])
    )
    block = _with_all_stocks(results["second/block"] - results["block/by_stock"])
    rows = [
        [
            f"{name}: {measure}",
            *(f"{each[:, stock, index].mean():,.1f}" for each in (first, second)),
            with_se(mean_of((second - first)[:, stock, index]), "+,.1f"),
            f"{block[stock, index]:+,.1f}",
        ]
        for stock, name in enumerate(stock_names(results))
        for index, measure in enumerate(_measures(results))
    ]
    change, before = mean_of((second - first)[:, -1, _DEATHS]), first[:, -1, _DEATHS].mean()
    doubtful = change.value and not change.side_of()
    verdicts = [
        f"The second schedule changes the {before:,.1f} fishing deaths by {change.value:+z,.1f} "
        f"(Monte Carlo SE {change.se:.1f}){', which may be chance' if doubtful else ''}; the block "
        f"model says {block[-1, _DEATHS]:+z,.1f}."
    ]
    if "second/exposed" in results and "truth/fisheries_met" in results:
        run = np.maximum(results["truth/fates"].sum(axis=(2, 3)), 1)
        shares = exposed_share(results)[..., -1], results["second/exposed"].sum(axis=-1) / run
        verdicts.append(
            f"The share of the run that meets an open fishery goes from {shares[0].mean():.1%} to "
            f"{shares[1].mean():.1%}."
        )
    header = ["Stock", "First", "Second", "Paired change", "Block model's change"]
    table = Table("The second schedule, for the same fish", header, rows, main=True)
    return Findings(verdicts, [], [table], heading="The second schedule")


def findings(results: Results) -> Findings:
    if "comparison/steps" not in results:
        return Findings()
    caption = (
        "What each cause adds to the block model's fishing deaths, with 95% Monte Carlo limits, "
        "and each model's catch by week."
    )
    found = Findings(
        list(_verdicts(results)),
        [Picture(partial(plot_gap, results), caption)],
        list(_tables(results)),
        heading="Blocks and individual fish",
    )
    return _second(results) + found if "second/individual" in results else found
