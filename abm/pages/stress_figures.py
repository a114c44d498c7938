"""The figures of a stress test."""

import math
import textwrap
from typing import TYPE_CHECKING

from abm.experiments.archive.summaries import StudyResults
from abm.experiments.stress import outcomes
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING, TOGETHER
from abm.pages.style import BLUE, GREY, INK, RED, canvas, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHADE = "#e4ecf2"


@styled
def plot_stress(results: StudyResults) -> "Figure":
    """Plot bias and coverage for each broken assumption, ranked by harm."""
    stress = outcomes.stress_of(results)
    found = outcomes.outcomes(results, outcomes.subjects(results)[0])
    rows = [(HOLDING, found[HOLDING], list[outcomes.Outcome]())]
    rows += [(r.assumption.name, r.outcome, r.by_level) for r in outcomes.ranking(found, stress)]
    rows += [(name, found[name], []) for name in (TOGETHER, AS_WRITTEN)]
    bias, coverage = (100 * each.value for each in found[HOLDING][:2])
    columns = 1 + math.isfinite(coverage)
    figure, axes = canvas(1, columns, height=1.2 + 0.32 * len(rows), sharey=True, squeeze=False)
    left, right = axes[0, 0], axes[0, -1]
    reach = 100 * stress.bias_tolerance
    if math.isfinite(bias):
        left.axvspan(bias - reach, bias + reach, color=_SHADE, zorder=0)
    left.axvline(0, color=INK, linewidth=0.8)
    for row, (_, did, by_level) in enumerate(rows):
        colour = GREY if not by_level else RED if outcomes.breaks(did, stress) else BLUE
        value, se = (100 * part for part in did.relative_bias)
        left.barh(row, value, 0.6, xerr=2 * se, color=colour, error_kw={"linewidth": 0.8})
        others = [each for each in by_level if each is not did]
        left.plot([100 * o.relative_bias.value for o in others], [row] * len(others), ".", c=INK)
        if columns > 1:
            right.plot([100 * o.coverage.value for o in others], [row] * len(others), ".", c=INK)
            value, se = (100 * part for part in did.coverage)
            right.errorbar(value, row, xerr=2 * se, fmt="o", markersize=8, color=colour)
    left.set_yticks(range(len(rows)), [name for name, *_ in rows])
    left.set(xlabel="Bias (% of the truth)", ylim=(len(rows) - 0.4, -0.6))
    left.use_sticky_edges = False
    for colour, label in ((RED, "beyond tolerance"), (BLUE, "within tolerance")):
        left.plot([], [], "s", color=colour, label=label)
    figure.legend(loc="outside upper right", ncols=2)
    if columns > 1:
        right.axvspan(coverage - 100 * stress.coverage_tolerance, 100, color=_SHADE, zorder=0)
        right.axvline(95, color=INK, linewidth=0.8)
        right.set_xlabel("95% intervals that hold the truth (%)")
    return figure


@styled
def plot_breaking_points(results: StudyResults) -> "Figure":
    """Plot the bias that each assumption adds against how far it is broken."""
    stress = outcomes.stress_of(results)
    ranked = outcomes.ranking(outcomes.outcomes(results, outcomes.subjects(results)[0]), stress)
    rows, reach = math.ceil(len(ranked) / 3), 100 * stress.bias_tolerance
    figure, axes = canvas(rows, 3, height=2.2 * rows, sharey=True, squeeze=False)
    for panel, each in zip(axes.flat, ranked, strict=False):
        assumption, added = each.assumption, [did.added_bias for did in each.by_level]
        panel.axhspan(-reach, reach, color=_SHADE, zorder=0)
        panel.errorbar(
            [assumption.holds_at, *assumption.levels],
            [0, *(100 * bias.value for bias in added)],
            [0, *(200 * bias.se for bias in added)],
            fmt="o-",
            markersize=4,
        )
        if each.breach.cause:
            panel.axvline(each.breach.level, color=RED, linestyle="--", linewidth=1)
        panel.set_title(assumption.name)
        panel.set_xlabel(textwrap.fill(assumption.scale, 40), fontsize=8)
    for panel in axes.flat[len(ranked) :]:
        panel.set_visible(False)
    for panel in axes[:, 0]:
        panel.set_ylabel("Added bias (%)")
    return figure
