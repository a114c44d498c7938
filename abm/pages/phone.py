"""Rearrange a figure for a phone's screen, so that its text need not shrink."""

import math
import textwrap
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from abm.pages.style import styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH_INCHES = 3.9
_LETTERS = 52  # across that width
_LETTERS_IN_A_NAME, _LINE_INCHES = 19, 0.155
_MOST_STACKED = 4  # more panels than this go two abreast


def _wrap(text: Any, letters: int) -> None:
    text.set_text(textwrap.fill(text.get_text(), letters))


def _names_of_rows(axes: Any) -> list[str]:
    from matplotlib.ticker import FixedLocator

    named = isinstance(axes.yaxis.get_major_locator(), FixedLocator) or axes.yaxis.have_units()
    return list(axes.yaxis.get_major_formatter().format_ticks(axes.get_yticks())) * named


def _beside_names(axes: Any, letters: int = _LETTERS) -> int:
    """Return how many of these letters are left beside the names of a panel's rows."""
    lines = (line for name in _names_of_rows(axes) for line in name.splitlines())
    return letters - max(map(len, lines), default=0)


def _fit_words(axes: Any, letters: int) -> float:
    """Wrap a panel's words, and return the height in inches that its rows' names then need."""
    names = [
        textwrap.wrap(name.replace(" = ", "\xa0=\xa0"), _LETTERS_IN_A_NAME)
        for name in _names_of_rows(axes)
    ]
    if names:
        axes.set_yticks(axes.get_yticks(), map("\n".join, names))
    letters = max(_beside_names(axes, letters), 20)
    for label in () if axes.axison else axes.texts:  # the names on a map
        label.set_text(textwrap.fill(label.get_text(), 8, break_long_words=False))
    axes.set_title(textwrap.fill(axes.get_title("left"), letters - 10), loc="left")
    _wrap(axes.xaxis.label, letters - 2)
    return len(names) * (0.04 + _LINE_INCHES * max(map(len, names), default=0))


def _restack(figure: "Figure", panels: list[Any]) -> float:
    """Put the panels in one or two columns, and return the height that they need."""
    was = panels[0].get_gridspec()
    columns = min(was.ncols, 1 + (len(panels) > _MOST_STACKED))
    rows, each = math.ceil(len(panels) / columns), figure.get_figheight() / was.nrows
    if columns < was.ncols:
        grid = figure.add_gridspec(rows, columns)
        for index, axes in enumerate(panels):
            shared = axes.get_shared_y_axes().get_siblings(axes)
            label = axes.get_ylabel() or max(other.get_ylabel() for other in shared)
            axes.set_subplotspec(grid[index])
            first = index % columns == 0
            axes.tick_params(labelbottom=True, labelleft=first or len(shared) == 1)
            axes.set_ylabel(label * (first or len(shared) == 1))
    needed = max(_fit_words(axes, _LETTERS // columns + 4 * (columns - 1)) for axes in panels)
    return float(
        rows * max(needed + 0.7, each * (0.85 if columns < was.ncols and not needed else 1))
    )


def _move_legend(owner: Any, legend: Any, letters: int, **place: Any) -> int:
    """Draw a key again, in as many columns as fit, and return its lines of text."""
    labels = [textwrap.fill(text.get_text(), letters - 12) for text in legend.get_texts()]
    columns = max(1, (letters - 4) // (max(map(len, labels), default=0) + 5))
    legend.remove()
    spacing = {"columnspacing": 0.8, "handletextpad": 0.4, "handlelength": 1.4}
    owner.legend(legend.legend_handles, labels, ncols=columns, **spacing, **place)
    return math.ceil(len(labels) / columns) + sum(label.count("\n") for label in labels)


def _move_legends(figure: "Figure", panels: list[Any]) -> float:
    """Put each key above what it explains, where it hides nothing, and return the added height."""
    above = {"loc": "outside upper left"}
    rows = sum(_move_legend(figure, each, _LETTERS, **above) for each in [*figure.legends])
    for axes in panels:
        if legend := axes.get_legend():
            place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
            rows += (own := _move_legend(axes, legend, _beside_names(axes), **place))
            axes.set_title(axes.get_title("left"), loc="left", pad=8 + 14.5 * own)
    return 0.2 * rows


def _thin_ticks(axes: Any) -> None:
    """Drop labels from the horizontal axis until no two touch."""
    low, high = sorted(axes.get_xlim())
    labels = [x for x in axes.get_xticklabels() if low <= x.get_position()[0] <= high]
    for step in range(1, len(labels)):
        boxes = [label.get_window_extent().padded(3) for label in labels[::step]]
        if not any(one.overlaps(other) for one, other in pairwise(boxes)):
            if step > 1:
                kept = labels[::step]
                axes.set_xticks([x.get_position()[0] for x in kept], [x.get_text() for x in kept])
            return


@styled
def narrowed(figure: "Figure") -> "Figure":
    """Change a figure in place: stack its panels, wrap its words, and thin its ticks."""
    for spare in [axes for axes in figure.axes if not axes.get_visible()]:
        spare.remove()
    panels = figure.axes
    for text in figure.texts:
        _wrap(text, _LETTERS - 4)
    figure.set_size_inches(WIDTH_INCHES, _restack(figure, panels) + _move_legends(figure, panels))
    figure.draw_without_rendering()
    for axes in panels:
        _thin_ticks(axes)
    return figure
