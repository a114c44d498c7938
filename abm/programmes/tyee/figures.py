"""Estimates of the test net's catchability, beside Labelle's spreadsheet, and their intervals."""

import math
from typing import TYPE_CHECKING

import numpy as np

from abm.estimators import labelle_monte_carlo
from abm.estimators.result import Floats
from abm.measures.runs import performance_of
from abm.pages.style import BLUE, INK, ORANGE, RED, SHADE, canvas, styled
from abm.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN, FULL = "test_fishery_catchability", "catchability_full_interval"
INTERVALS_SHOWN = 50


def spreadsheet(results: Results) -> Floats:
    """Return what Labelle's Monte Carlo gives for the same releases and losses, over the true q."""
    tagged, acoustic, passed = (
        results[f"observations/{name}"].mean(axis=(0, 1))
        for name in ("tagged", "acoustic_tagged", "acoustic_passed")
    )
    used, q = acoustic >= 0.5, performance_of(results, MAIN).truth.value
    if not (used.any() and q > 0):
        return np.empty(0)
    seasons = results.scenario.seasons
    estimates = labelle_monte_carlo(
        tagged=tagged[used],
        acoustic_share=acoustic[used] / tagged[used],
        loss=1 - passed[used] / acoustic[used],
        catchability=q,
        catchability_bound=q * 0.001 / 0.0056,  # the published bound, in proportion
        seasons=seasons,
        trials=max(1000, 20_000 // seasons),
    )[:, -1]
    return estimates[np.isfinite(estimates)] / q


def part_of(results: Results, estimator: str, part: str = "estimate") -> Floats:
    return results[f"estimates/{estimator}/{part}"]


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_catchability(results: Results) -> "Figure":
    """Plot the estimates of q over the truth, beside the spreadsheet's prediction."""
    ratios = part_of(results, MAIN, "estimate") / part_of(results, MAIN, "truth")
    ratios = ratios[np.isfinite(ratios)]
    figure, axes = canvas()
    top = max(2.0, math.ceil(np.quantile(ratios, 0.995))) if len(ratios) else 2.0
    edges = np.linspace(0, top, 41)
    axes.axvspan(0.75, 1.25, color=SHADE, label="Within 25% of the truth")
    for values, label, look in (
        (ratios, "Fish by fish", {"color": BLUE, "fill": True, "alpha": 0.85}),
        (spreadsheet(results), "Labelle's spreadsheet", {"color": ORANGE, "lw": 1.8}),
    ):
        if len(values):
            counts, _ = np.histogram(np.minimum(values, top), edges)
            axes.stairs(100 * counts / len(values), edges, label=label, **look)
    axes.axvline(1, color=INK, lw=1, label="Truth")
    if len(ratios):
        axes.axvline(ratios.mean(), color=INK, ls="--", lw=1, label="Mean estimate")
    axes.set(xlabel="Estimated q / true q", ylabel="Replicates (%)", xlim=(0, top))
    axes.legend()
    return figure


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_intervals(results: Results) -> "Figure":
    """Plot both 95% intervals for q in the first 50 replicates."""
    figure, panels = canvas(1, 2, sharey=True)
    titles = {MAIN: "Labelle's interval", FULL: "Full interval"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        truth = part_of(results, name, "truth")[:INTERVALS_SHOWN]
        estimate, lower, upper = (
            part_of(results, name, part)[:INTERVALS_SHOWN] / truth
            for part in ("estimate", "lower", "upper")
        )
        order = np.argsort(estimate)
        covers = ((lower <= 1) & (upper >= 1))[order]
        ranks = np.arange(1, len(order) + 1)
        for chosen, colour, label in ((covers, BLUE, "Covers"), (~covers, RED, "Misses")):
            rows = order[chosen]
            axes.vlines(ranks[chosen], lower[rows], upper[rows], color=colour, lw=1.3)
            marker = "." if colour == BLUE else "x"
            axes.plot(ranks[chosen], estimate[rows], marker, ms=4, color=colour, label=label)
        axes.axhline(1, color=INK, lw=1)
        axes.set(title=title, xlabel="Replicate, in order of estimate")
    panels[0].set(ylabel="Estimated q / true q")
    panels[0].legend(loc="upper left")
    return figure
