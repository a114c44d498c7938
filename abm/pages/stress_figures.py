"""The figures of a stress test."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

from abm.experiments.archive.summaries import StudyResults
from abm.experiments.stress.outcomes import Noise, Scores
from abm.experiments.stress.threats import Threat, Verdict, ranking
from abm.experiments.study.worlds import HOLDING
from abm.measures.statistics import Measure
from abm.pages.style import BLUE, GREY, INK, ORANGE, RED, SHADE, canvas, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {
    Verdict.HARM: RED,
    Verdict.TOO_CLOSE: ORANGE,
    Verdict.NO_HARM: BLUE,
    Verdict.DOES_NOT_APPLY: GREY,
}


def _in_points(measure: Measure, noise: Noise) -> tuple[float, float]:
    margin = noise.margin(measure)
    return 100 * measure.value, 100 * margin if math.isfinite(margin) else math.nan


def _dots(panel: Any, threats: list[Threat], measure: str) -> None:
    for row, each in enumerate(threats):
        colour, shift = _COLOURS[each.verdict], 0.17 * (each.as_written is not None)
        for did, at, face in ((each.alone, -shift, colour), (each.as_written, shift, "white")):
            if did:
                value, margin = _in_points(getattr(did, measure), each.scores.noise)
                panel.errorbar(value, row + at, xerr=margin, fmt="o", color=colour, mfc=face, lw=1)
    panel.axvline(0, color=INK, linewidth=0.8, zorder=1)
    panel.use_sticky_edges = False


@styled
def plot_stress(results: StudyResults) -> "Figure":
    """Plot the bias that each broken assumption adds and the coverage it costs, ranked by harm."""
    threats = ranking(scores := Scores(results))
    columns = 1 + math.isfinite(scores.outcome(HOLDING).coverage.value)
    figure, axes = canvas(1, columns, height=1.4 + 0.4 * len(threats), sharey=True, squeeze=False)
    left, reach = axes[0, 0], 100 * scores.stress.bias_tolerance
    left.axvspan(-reach, reach, color=SHADE, zorder=0)
    _dots(left, threats, "added_bias")
    left.set_yticks(range(len(threats)), [each.name for each in threats])
    left.set(xlabel="Added bias (% of the truth)", ylim=(len(threats) - 0.4, -0.6))
    if columns > 1:
        right, reach = axes[0, 1], 100 * scores.stress.coverage_tolerance
        _dots(right, threats, "added_coverage")
        low, high = right.get_xlim()
        right.axvspan(-reach, high := max(high, reach), color=SHADE, zorder=0)
        right.set(xlabel="Change in coverage (points)", xlim=(min(low, -1.5 * reach), high))
    for verdict in dict.fromkeys(each.verdict for each in threats):
        left.plot([], [], "s", color=_COLOURS[verdict], label=verdict.value)
    if any(each.as_written for each in threats):
        left.plot([], [], "o", color=INK, label="alone")
        left.plot([], [], "o", color=INK, mfc="white", label="as written")
    figure.legend(loc="outside upper right", ncols=6, columnspacing=1, handletextpad=0.1)
    return figure


@styled
def plot_breaking_points(results: StudyResults) -> "Figure":
    """Plot the bias that each assumption adds against how far it is broken."""
    threats = ranking(scores := Scores(results))
    threats = [each for each in threats if each.verdict != Verdict.DOES_NOT_APPLY] or threats
    rows, reach = math.ceil(len(threats) / 3), 100 * scores.stress.bias_tolerance
    figure, axes = canvas(rows, 3, height=2.2 * rows, sharey=True, squeeze=False)
    for panel, each in zip(axes.flat, threats, strict=False):
        assumption = each.assumption
        added = [(0.0, 0.0), *(_in_points(did.added_bias, scores.noise) for did in each.by_level)]
        values, margins = zip(*added, strict=True)
        panel.axhspan(-reach, reach, color=SHADE, zorder=0)
        levels = [assumption.holds_at, *assumption.levels]
        panel.errorbar(levels, values, margins, fmt="o-", markersize=4)
        if each.breach.cause:
            panel.axvline(each.breach.level, color=RED, linestyle="--", linewidth=1)
        panel.set_title(assumption.name)
        panel.set_xlabel(textwrap.fill(assumption.scale, 40), fontsize=8)
    for panel in axes.flat[len(threats) :]:
        panel.set_visible(False)
    for panel in axes[:, 0]:
        panel.set_ylabel("Added bias (%)")
    return figure
