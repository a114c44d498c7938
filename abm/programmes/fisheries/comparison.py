"""Where and why blocks and individual fish disagree, and what a second schedule changes."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.measures.statistics import Measure, mean_of
from abm.pages.parts import Findings, Picture, Table, with_se
from abm.pages.style import BLUE, INK, ORANGE, canvas, label_dates, styled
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
_HEADER = ["Block", "Individual", "Gap"]
_NOISE = "Monte Carlo noise"


def _measures(results: Results) -> list[str]:
    return [name.replace("_", " ") for name in results.labels("measure")]


def _with_all_stocks(values: Array) -> Array:
    """Add all the stocks to an array that ends in (stock, measure)."""
    return np.swapaxes(with_total(np.swapaxes(values, -1, -2)), -1, -2)


def causes(results: Results) -> dict[str, Array]:
    """Return the change that each cause makes, as (replicate, measure). They sum to the gap."""
    steps = results["comparison/steps"].sum(axis=2)
    changes = dict(
        zip(results.labels("step")[1:], np.diff(steps, axis=1).swapaxes(0, 1), strict=True)
    )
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
        [name[0].upper() + name[1:], *(with_se(mean_of(column), "+,.1f") for column in change.T)]
        for name, change in causes(results).items()
    ]
    note = (
        "Each cause is switched on after those above it, for the same fish. Rounding covers both "
        "transit times and the prorating of openings. Noise is what is left when identical fish "
        "move in blocks: its expectation is 0."
    )
    yield Table(
        "Causes of the gap: individual less block", ["Cause", *_measures(results)], rows, note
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
    left.barh(
        [name[0].upper() + name[1:] for name in changes], values, xerr=1.96 * errors, color=BLUE
    )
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


def _clear(measure: Measure) -> bool:
    return abs(measure.value) > 2 * measure.se


def _verdicts(results: Results) -> Iterator[str]:
    block = results["block/by_stock"][:, _DEATHS].sum()
    deaths = {name: change[:, _DEATHS] for name, change in causes(results).items()}
    noise = mean_of(deaths.pop(_NOISE))
    # The paired changes leave out the noise, which is known to have expectation 0.
    gap = mean_of(np.sum(list(deaths.values()), axis=0))
    if _clear(gap) and block:
        yield (
            f"Individual fish suffer {abs(gap.value) / block:.1%} "
            f"{'more' if gap.value > 0 else 'fewer'} "
            f"fishing deaths than the block model's {block:,.0f}: a gap of {gap.value:+,.1f} fish "
            f"(Monte Carlo SE {gap.se:.1f})."
        )
    else:
        yield f"Individual fish and the block model agree on fishing deaths: about {block:,.0f}."
    parts = sorted(((n, mean_of(d)) for n, d in deaths.items()), key=lambda p: -abs(p[1].value))
    if named := [f"{name} {part.value:+,.1f}" for name, part in parts if _clear(part)]:
        yield f"The causes, largest first, in fish: {'; '.join(named)}."
    yield (
        f"As a check, identical fish moving in blocks differ from the block model by "
        f"{noise.value:+,.1f} deaths (Monte Carlo SE {noise.se:.1f}). The tables include this."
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
    verdicts = [
        f"The second schedule changes the {before:,.0f} fishing deaths by {change.value:+,.1f} "
        f"(Monte Carlo SE {change.se:.1f}). The block model says {block[-1, _DEATHS]:+,.1f}."
    ]
    if "second/exposed" in results and "truth/fisheries_met" in results:
        run = np.maximum(results["truth/fates"].sum(axis=(2, 3)), 1)
        shares = exposed_share(results)[..., -1], results["second/exposed"].sum(axis=-1) / run
        verdicts.append(
            f"The share of the run that meets an open fishery goes from {shares[0].mean():.1%} to "
            f"{shares[1].mean():.1%}."
        )
    header = ["Stock", "First", "Second", "Paired change", "Block model's change"]
    return Findings(verdicts, [], [Table("The second schedule, for the same fish", header, rows)])


def findings(results: Results) -> Findings:
    if "comparison/steps" not in results:
        return Findings()
    caption = "Why the models differ, with 95% Monte Carlo limits, and when."
    found = Findings(
        list(_verdicts(results)),
        [Picture(partial(plot_gap, results), caption)],
        list(_tables(results)),
    )
    return _second(results) + found if "second/individual" in results else found
