"""Draw a river's arrays, and how well they and the estimates did."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from abm.estimators import Estimate
from abm.estimators.branches import Network
from abm.estimators.result import Floats
from abm.pages.style import BLUE, GREY, INK, ORANGE, SKY, canvas, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@styled
def plot_river(
    network: Network, shares: Floats, labels: Mapping[int, str], minimum: Sequence[int]
) -> "Figure":
    """Draw the nodes that have labels as a tree, with each stream as wide as its share."""
    children = [[child for child in each if child in labels] for each in network.children]
    depth = network.leads_to.sum(axis=0) - 1
    ends = [node for node in sorted(labels) if not children[node]]
    level = {node: float(row) for row, node in enumerate(ends)}
    for node in sorted(labels.keys() - level.keys(), reverse=True):
        level[node] = level[max(children[node], key=shares.__getitem__)]
    figure, axes = canvas(height=0.6 + (0.5 if len(ends) < 15 else 0.34) * len(ends))
    along = np.linspace(0, 1, 40)
    bend = 0.5 - 0.5 * np.cos(np.pi * np.minimum(along / 0.55, 1))
    for node, label in labels.items():
        if node:
            before = level[network.parent[node]]
            stream = depth[node] - 1 + along, before + (level[node] - before) * bend
            axes.plot(*stream, color=SKY, lw=0.7 + 13 * shares[node], solid_capstyle="butt")
        face = ORANGE if node == 0 else "white" if node in minimum else BLUE
        axes.plot(depth[node], level[node], "o", mfc=face, mec=INK, ms=6, zorder=3)
        axes.annotate(
            "\n".join(label.rsplit(" ", 1)) if len(label) > 16 else label,
            (depth[node], level[node]),
            xytext=(5, 5 + 6 * shares[node]),
            ha="right",
            bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5},
            textcoords="offset points",
            fontsize=8.5 if depth.max() < 7 else 8,
        )
    axes.set(xlim=(-0.6, depth[list(labels)].max() + 0.2), ylim=(len(ends) - 0.6, -0.8))
    axes.axis("off")
    return figure


@styled
def plot_intervals(
    names: Sequence[str], middle: Estimate, others: Floats, legend: tuple[str, str], axis: str
) -> "Figure":
    """Draw a percentage and its interval for each name, with another to compare it with."""
    figure, axes = canvas(height=1.2 + 0.2 * len(names))
    rows = np.arange(len(names))
    axes.hlines(rows, 100 * middle.lower, 100 * middle.upper, color=BLUE)
    axes.plot(100 * middle.estimate, rows, "o", color=BLUE, ms=4, label=legend[0])
    axes.plot(100 * others, rows, "|", color=ORANGE, ms=9, mew=2, label=legend[1])
    if axes.get_xlim()[0] < 0 < axes.get_xlim()[1]:
        axes.axvline(0, color=GREY, lw=0.8, zorder=0)
    axes.set(yticks=rows, yticklabels=names, ylim=(len(names) - 0.5, -0.5), xlabel=axis)
    axes.grid(axis="y", color=GREY, alpha=0.25)
    figure.legend(loc="outside upper right", ncols=2)
    return figure
