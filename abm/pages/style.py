"""One look for every figure."""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, SHADE = "#1c2430", "#9aa3ad", "#e6ecf2"

_SETTINGS: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "date.converter": "concise",
    "font.size": 9.5,
    "legend.frameon": False,
    "text.parse_math": False,  # users' names may hold dollar signs
}


def styled(plot: "Callable[Arguments, Figure]") -> "Callable[Arguments, Figure]":
    """Draw a plot in the house style, leaving the user's Matplotlib settings as they were."""

    @wraps(plot)
    def draw(*arguments: Arguments.args, **options: Arguments.kwargs) -> "Figure":
        from matplotlib import rc_context
        from matplotlib.rcsetup import cycler

        with rc_context(_SETTINGS | {"axes.prop_cycle": cycler(color=COLOURS)}):
            return plot(*arguments, **options)

    return draw


def label_dates(axes: Any) -> None:
    """Label the horizontal axis with days and months."""
    from matplotlib import dates

    untyped: Any = dates
    axes.xaxis.set_major_locator(untyped.AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(untyped.DateFormatter("%d %b"))


def canvas(rows: int = 1, columns: int = 1, *, height: float = 3.2, **options: Any) -> Any:
    """Return a figure as wide as the page, and its axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.4, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)
