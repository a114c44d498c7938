"""Figures of how the coded-wire and double-index estimators did."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.estimators.result import Floats
from abm.pages.style import BLUE, GREEN, INK, ORANGE, canvas, styled
from abm.programmes.cohort.answers import SOURCES, TOTAL_METHODS, answers, simple_rates
from abm.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 30
_TRUTH: dict[str, Any] = {"marker": "|", "ms": 15, "mew": 1.8, "ls": "", "color": INK, "zorder": 3}


def _rows(labels: list[str], each: float = 0.27) -> Any:
    figure, axes = canvas(height=1.2 + each * max(len(labels), 1))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    return figure, axes


def _spread(axes: Any, row: float, values: Floats, **look: Any) -> None:
    """Draw the mean and the middle 90%."""
    if (finite := values[np.isfinite(values)]).size:
        axes.plot(np.quantile(finite, [0.05, 0.95]), [row, row], color=look["color"], lw=2)
        axes.plot(finite.mean(), row, ls="", ms=5, **{"marker": "o", **look})


def _legend(figure: "Figure", axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        figure.legend(once.values(), once.keys(), loc="outside upper right", ncols=len(once))


@styled
def plot_exploitation(results: Results) -> "Figure":
    """Plot the estimates of each simple exploitation rate beside its mean truth."""
    rates = [delta for delta, _ in simple_rates(results)][:_MOST_ROWS]
    figure, axes = _rows([rate.label for rate in rates])
    for row, rate in enumerate(rates):
        _spread(axes, row, 100 * rate.estimate, color=BLUE, label="Mean estimate")
        axes.plot(100 * rate.did.truth.value, row, label="Mean truth", **_TRUTH)
    axes.set(xlabel="Simple exploitation rate (%)", xlim=(0, None))
    _legend(figure, axes)
    return figure


@styled
def plot_rate_variance(results: Results) -> "Figure":
    """Plot each form of Var(SER) over the simulated variance, against the size of the rate."""
    figure, axes = canvas()
    rates = simple_rates(results)
    for form, (label, colour, marker) in enumerate(
        [("Delta method", BLUE, "o"), ("As printed", ORANGE, "s")]
    ):
        found = [pair[form] for pair in rates]
        axes.errorbar(
            [100 * rate.did.truth.value for rate in found],
            [rate.variance_ratio.value for rate in found],
            [2 * rate.variance_ratio.se for rate in found],
            fmt=marker,
            ms=4,
            lw=1,
            color=colour,
            label=label,
        )
    axes.axhline(1, color=INK, lw=1)
    axes.set(xlabel="True rate (%)", ylabel="Formula's variance / simulated", xlim=(0, None))
    axes.legend(loc="upper left")
    return figure


@styled
def plot_unclipped_ratio(results: Results) -> "Figure":
    """Plot λ from each source beside the true λ in each selective fishery."""
    sources = {source: answers(results, f"ratio_{source}") for source in SOURCES}
    fisheries = dict(list(sources["release"].items())[: _MOST_ROWS // 2])
    figure, axes = _rows([each.label for each in fisheries.values()], each=0.6)
    looks = list(zip((-0.22, 0, 0.22), (BLUE, GREEN, ORANGE), "o^s", strict=True))
    for row, (key, fishery) in enumerate(fisheries.items()):
        axes.plot(fishery.did.truth.value, row, label="Mean truth", **_TRUTH | {"ms": 30})
        for (source, found), (shift, colour, marker) in zip(sources.items(), looks, strict=True):
            if key in found:
                look = {"color": colour, "marker": marker, "label": SOURCES[source]}
                _spread(axes, row + shift, found[key].estimate, **look)
    axes.set(xlabel="λ: unclipped tagged fish for each clipped one")
    _legend(figure, axes)
    return figure


@styled
def plot_unclipped_deaths(results: Results) -> "Figure":
    """Plot each method's estimates of unclipped deaths in all selective fisheries."""
    found = [
        (title, each)
        for method, title in TOTAL_METHODS.items()
        for each in answers(results, f"total_deaths_{method}").values()
    ][:_MOST_ROWS]
    several = len({each.stock for _, each in found}) > 1
    figure, axes = _rows([f"{each.stock}: {title}" if several else title for title, each in found])
    for row, (_, each) in enumerate(found):
        _spread(axes, row, each.estimate, color=BLUE, label="Mean estimate")
        axes.plot(each.did.truth.value, row, label="Mean truth", **_TRUTH)
    axes.set(xlabel="Unclipped tagged fish killed in selective fisheries")
    _legend(figure, axes)
    return figure
