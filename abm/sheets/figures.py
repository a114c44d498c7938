"""Figures for field sheets, which stay legible for one case or for hundreds."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from abm.estimators import Estimate
from abm.pages.parts import Picture, capital
from abm.pages.style import BLUE, GREY, INK, ORANGE, canvas, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED, MOST_PANELS = 40, 12
_MOST_TICKS = 14


class Fit(NamedTuple):
    """One case's counts, and those that the model expects."""

    observed: Any
    fitted: Any
    labels: Sequence[object] | None = None  # 1, 2, ... if there are none


def short(name: str, most: int = 34) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def plain_numbers(axis: Any, form: str = "") -> None:
    from matplotlib.ticker import NullFormatter

    axis.set_major_formatter(lambda x, _: f"{100 * x:g}%" if form.endswith("%") else f"{x:,.10g}")
    axis.set_minor_formatter(NullFormatter())


def name_ticks(axes: Any, labels: Sequence[object]) -> None:
    """Label the places 0, 1, ..., with as many names as there is room for."""
    texts = [short(str(label), 16) for label in labels]
    room = 100 // axes.get_gridspec().ncols // (max(map(len, texts), default=1) + 2)
    step = math.ceil(len(texts) / max(2, min(room, _MOST_TICKS))) or 1
    axes.set_xticks(range(0, len(texts), step), texts[::step])


@styled
def intervals(names: Sequence[str], found: Estimate, label: str, form: str = "") -> "Figure":
    """Plot estimates by name or, if they are many, by rank. An endless interval leaves the plot."""
    known = np.flatnonzero(np.isfinite(found.estimate))
    if not (named := len(known) <= MOST_NAMED):
        known = known[np.argsort(-found.estimate[known], kind="stable")]
    values, lower, upper = found.estimate[known], found.lower[known], found.upper[known]
    figure, axes = canvas(height=0.9 + 0.22 * len(known) if named else 4.2)
    places = np.arange(len(known)) + 1
    axes.plot(values, places, "o", color=BLUE, markersize=5 if named else 2.5, zorder=3)
    if values.min() >= 0 and values.max() > 100 * max(values[values > 0].min(initial=np.inf), 1):
        axes.set_xscale("symlog", linthresh=1)
    edge = np.nanmax([*values, *upper[upper <= 5 * np.abs(values).max()]])
    edge += 0.05 * abs(edge)
    axes.hlines(places, lower, np.minimum(upper, edge), color=GREY, linewidth=1.5 if named else 0.7)
    axes.plot(np.full(len(known), edge)[upper > edge], places[upper > edge], ">", color=GREY, ms=4)
    axes.set(xlabel=capital(label), ylim=(len(known) + 0.7, 0.3))
    if named:
        axes.set_yticks(places, [short(names[case]) for case in known.tolist()])
    else:
        axes.set_ylabel("Rank")
    plain_numbers(axes.xaxis, form)
    return figure


@styled
def _grid(titles: Mapping[int, str], draw: Callable[[Any, int], None], x: str, y: str) -> "Figure":
    columns = 1 if len(titles) == 1 else 2 if len(titles) in (2, 4) else 3
    rows = math.ceil(len(titles) / columns)
    figure, axes = canvas(rows, columns, height=max(3, 0.5 + 1.7 * rows), squeeze=False)
    for panel, (case, title) in zip(axes.flat, titles.items(), strict=False):
        plain_numbers(panel.yaxis)
        draw(panel, case)
        panel.set_title(short(title, 90 // columns))
    for panel in axes.flat[len(titles) :]:
        panel.set_visible(False)
    figure.supxlabel(x, fontsize=10)
    figure.supylabel(y, fontsize=10)
    return figure


def panels(
    names: Sequence[str],
    cases: Sequence[int],
    draw: Callable[[Any, int], None],
    caption: str,
    *,
    x: str,
    y: str,
    p_values: Any = None,
) -> list[Picture]:
    """Call `draw(axes, case)` for each case. Of many, draw those with the least `p_values`."""
    if len(cases) > MOST_PANELS:
        tested = p_values is not None and np.isfinite(p_values[list(cases)]).sum() >= MOST_PANELS
        which = f"{MOST_PANELS} that do worst in the check" if tested else f"first {MOST_PANELS}"
        caption += f" These are the {which}, of {len(cases):,}."
        if tested:
            cases = sorted(cases, key=lambda case: np.nan_to_num(p_values[case], nan=2))
    titles = {case: names[case] * (len(names) > 1) for case in cases[:MOST_PANELS]}
    return [Picture(partial(_grid, titles, draw, x, y), caption)] * bool(titles)


def bars(axes: Any, fit: Fit) -> None:
    places = np.arange(len(fit.observed))
    axes.bar(places, fit.observed, color=GREY, width=0.7)
    axes.plot(places, fit.fitted, "o-", color=BLUE, markersize=4 if len(places) < 30 else 2, lw=1)
    name_ticks(axes, range(1, len(places) + 1) if fit.labels is None else fit.labels)


@styled
def _all_counts(fits: Sequence[Fit], label: str) -> "Figure":
    figure, axes = canvas(height=3.6)
    observed, fitted = (np.concatenate([fit[part] for fit in fits]) for part in (0, 1))
    axes.plot(fitted, observed, "o", color=ORANGE, markersize=3, alpha=0.6)
    top = np.nanmax([1, *observed, *fitted])
    axes.plot([0, top], [0, top], color=INK, linewidth=0.8)
    root = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))
    axes.set_xscale("function", functions=root)
    axes.set_yscale("function", functions=root)
    axes.set(xlabel=f"{label}, expected", ylabel=f"{label}, observed")
    axes.set(xlim=(-top / 2000, 1.1 * top), ylim=(-top / 2000, 1.1 * top))
    return figure


def fitted_counts(
    names: Sequence[str],
    fits: Mapping[int, Fit],
    *,
    x: str,
    y: str,
    p_values: Any = None,
    caption: str = "Bars are what was observed, and dots are what the fitted model expects.",
) -> list[Picture]:
    """Draw observed counts beside the model's: case by case, and all together if they are many."""
    pictures = panels(
        names,
        list(fits),
        lambda axes, case: bars(axes, fits[case]),
        f"{y}, by {x.lower()}. {caption}",
        x=x,
        y=y,
        p_values=p_values,
    )
    caption = "Every count against what is expected, on square-root scales. The line is a match."
    together = Picture(partial(_all_counts, list(fits.values()), y), caption)
    return pictures + [together] * (len(fits) > MOST_PANELS)
