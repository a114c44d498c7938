"""The table and the figure that open docs/validation.md."""

import io
import math
import re
import textwrap
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from abm.pages.style import BLUE, GREY, RED, canvas, styled

PAGE = Path(__file__).parents[2] / "docs/validation.md"
_HEAD = ("Data", "What is predicted", "Predicted", "Observed", "Held", "Error", "Naive error")
_ACROSS = 4


def _number(value: float) -> str:
    rounded = float(f"{value:.{3 if abs(value) >= 10 else 2}g}")
    return "" if math.isnan(value) else f"{rounded:,.10g}".replace("-", "−")


def _held(cases: pd.DataFrame) -> pd.Series:
    return cases["observed"].between(cases["lower"], cases["upper"])


def table(predictions: pd.DataFrame) -> str:
    """Give the median case's figures, how many intervals held, and mean absolute errors."""
    rows = [_HEAD, ("---",) * len(_HEAD)]
    for (place, what), cases in predictions.groupby(["place", "what"], sort=False):
        middle = cases[["median", "lower", "upper", "observed"]].median().map(_number)
        errors = cases[["median", "naive"]].sub(cases["observed"], axis=0).abs().mean(skipna=False)
        predicted = "{median} ({lower} to {upper})".format(**middle)
        held = f"{_held(cases).sum()} of {len(cases)}"
        rows.append((place, what, predicted, middle["observed"], held, *errors.map(_number)))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


@styled
def figure(predictions: pd.DataFrame) -> Figure:
    groups = predictions.groupby(["place", "what"], sort=False)
    rows = math.ceil(len(groups) / _ACROSS)
    drawn, panels = canvas(rows, _ACROSS, height=1.9 * rows + 0.3, squeeze=False)
    for spare in panels.flat[len(groups) :]:
        spare.remove()
    for ((place, what), cases), axes in zip(groups, panels.flat, strict=False):
        for held, some in cases.groupby(_held(cases)):
            colour = BLUE if held else RED
            axes.vlines(some["observed"], some["lower"], some["upper"], colour, lw=0.8, alpha=0.5)
            axes.plot(some["observed"], some["median"], "o", color=colour, markersize=2.5)
        values = cases[["lower", "upper", "observed"]].to_numpy()
        axes.plot(*[[values.min(), values.max()]] * 2, color=GREY, lw=0.8, zorder=0)
        axes.locator_params(nbins=3)
        axes.tick_params(labelsize=7.5)
        axes.set_title(f"{place}\n{textwrap.fill(what, 26)}", fontsize=8)
    drawn.supxlabel("Observed", fontsize=10)
    drawn.supylabel("Predicted, with its 90% interval", fontsize=10)
    return drawn


def publish(predictions: pd.DataFrame) -> None:
    """Replace the page's first table, and its picture."""
    page = PAGE.read_text(encoding="utf-8")
    page = re.sub(r"(?m)(^\|.*\n)+", lambda _: table(predictions), page, count=1)
    PAGE.write_text(page, encoding="utf-8")
    figure(predictions).savefig(drawn := io.BytesIO(), format="png", dpi=110)
    few_colours = Image.open(drawn).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)
    few_colours.save(PAGE.parent / "images/validation.png", optimize=True)
