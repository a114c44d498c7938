"""The figures of a fit."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.experiments.fitting.file import ENDS, Fit, curves_in
from abm.pages.style import BLUE, GREY, INK, canvas, label_dates, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BINS, _MOST_PANELS, _MOST_NAMED = 40, 24, 6


def _panels(count: int, *, across: int, height: float) -> tuple["Figure", Any]:
    columns = 2 if count == 4 else min(count, across)
    rows = math.ceil(count / columns)
    figure, axes = canvas(rows, columns, height=height * rows + 0.3, squeeze=False)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, axes.flat[:count]


@styled
def plot_posterior(fit: Fit) -> "Figure":
    """Draw each key's posterior over its prior."""
    from matplotlib.ticker import LogLocator, NullFormatter

    priors = fit.priors[-_MOST_PANELS:]
    figure, panels = _panels(len(priors), across=3, height=1.9)
    for prior, axes in zip(priors, panels, strict=True):
        edges = prior.at(np.linspace(0, 1, _BINS + 1))
        edges = (
            np.unique(np.rint(edges + 0.5 - 1e-9 * np.arange(len(edges))) - 0.5)
            if prior.whole
            else edges
        )
        widths = np.diff(prior.share_at(edges))
        places = (
            edges + (np.datetime64(prior.origin) - np.datetime64("1970")).astype(int)
            if prior.origin
            else edges
        )
        for group, colour, alpha in (("prior", GREY, 0.45), ("posterior", BLUE, 0.75)):
            counts = np.histogram(fit[f"{group}/{prior.key}"], edges)[0]
            axes.stairs(
                counts / counts.sum() / widths, places, fill=True, color=colour, alpha=alpha
            )
        axes.set(title=textwrap.fill(prior.key, 34), yticks=[], xlim=places[[0, -1]])
        axes.spines["left"].set_visible(False)
        if prior.origin:
            label_dates(axes)
            axes.set_xticks(np.rint(np.linspace(places[0], places[-1], 7)[1::2]))
        elif prior.log:
            axes.set_xscale("log")
            span = prior.high / prior.low
            if span < 4:
                axes.set_xticks([prior.low, prior.high])
            else:
                axes.xaxis.set_major_locator(
                    LogLocator(subs=(1,) if span > 200 else (1, 3) if span > 15 else (1, 2, 5))
                )
            axes.xaxis.set_major_formatter("{x:,g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.locator_params(axis="x", nbins=4)
    return figure


@styled
def plot_predictions(fit: Fit) -> "Figure":
    """Draw the real data over data simulated from the posterior."""
    import pandas as pd

    curves = curves_in(fit)
    figure, panels = _panels(len(curves), across=3, height=2.4)
    for (curve, simulated), axes in zip(curves, panels, strict=True):
        bands = pd.DataFrame(simulated).quantile([*ENDS, 0.25, 0.75]).to_numpy(copy=True)
        bands[:, np.isnan(curve.values)] = np.nan
        for low, high in (bands[:2], bands[2:]):
            if len(curve.places) > 24:
                axes.fill_between(curve.places, low, high, color=BLUE, alpha=0.25, lw=0, step="mid")
            else:
                width = 0.7 * np.diff(curve.places).min(initial=np.ptp(curve.places) or 1)
                axes.bar(curve.places, high - low, width, low, color=BLUE, alpha=0.25)
        axes.plot(curve.places, curve.values, "o", color=INK, markersize=3)
        axes.set(title=textwrap.fill(curve.title, 34), xlabel=curve.along)
        axes.set_ylim(bottom=min(0, axes.get_ylim()[0]), top=1.05 * axes.get_ylim()[1])
        axes.locator_params(axis="x", integer=bool((curve.places % 1 == 0).all()), nbins=6)
    return figure


@styled
def plot_ranks(fit: Fit) -> "Figure":
    """Draw the coverage of central intervals in simulated data, against their nominal level."""
    figure, axes = canvas(height=3)
    levels, trials = np.linspace(0, 1, 51), len(fit["trial"])
    noise = 2 * np.sqrt(levels * (1 - levels) / trials)
    band = {"color": GREY, "alpha": 0.35, "lw": 0, "label": "Calibrated, within 2 SE"}
    axes.fill_between(levels, levels - noise, levels + noise, **band)
    named = len(fit.priors) <= _MOST_NAMED
    for prior in fit.priors:
        needed = np.abs(2 * fit[f"ranks/{prior.key}"] - 1)
        style = {"label": prior.key} if named else {"color": BLUE, "alpha": 0.6}
        axes.plot(levels, (needed <= levels[:, None]).mean(axis=1), lw=1.2, **style)
    axes.set(xlabel="Level of the interval", ylabel="Share that held the truth")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:.0%}")
    axes.legend(loc="upper left")
    return figure
