"""Figures of what receiver lines hear and miss."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import InputError
from abm.measures.statistics import Measure
from abm.pages.style import BLUE, COLOURS, GREY, INK, ORANGE, SHADE, canvas, styled
from abm.programmes.telemetry import line_trials
from abm.programmes.telemetry.events import season_rows, with_events
from abm.programmes.telemetry.scoring import net_lines
from abm.results import Results
from abm.scenario import Receiver, Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPEEDS = (0.1, 0.5, 1.0, 2.0)  # metres a second: from a slow migration to a ride on the tide
_MOST_FISH = 30


def chief_line(scenario: Scenario) -> Receiver | None:
    """Return the first line that simulates bursts, and one beside the test net if there is any."""
    lines = (*scenario.lines_beside_net(), *scenario.receivers)
    return next((line for line in lines if line and line.width_m), None)


def spaces_net_lines(scenario: Scenario) -> bool:
    """Return whether the spacing of receivers bears on the estimate of q."""
    return bool(net_lines(scenario)) and chief_line(scenario) in scenario.lines_beside_net()


def _line_of(results: Results) -> Receiver:
    if line := chief_line(results.scenario):
        return line
    raise InputError("this figure needs a line with receivers. Give one `width_m` and `spacing_m`.")


def _spacings(line: Receiver, ranges: Sequence[float]) -> list[float]:
    """Return the even spacings that are nearest to these multiples of range, and the line's own."""
    width = line.width_m or 0.0
    counts = np.clip(np.rint(width / line_trials.typical_range_m(line) / np.array(ranges)), 1, 100)
    return sorted({max(1, width / count) for count in (*counts, len(line.all_units))})


def _mark_spacing(axes: Any, line: Receiver) -> None:
    own = (line.width_m or 0.0) / len(line.all_units)
    axes.axvline(own, color=GREY, ls="--", lw=1, label=f"This design ({own:,.0f} m)")
    axes.set(xlabel="Spacing of receivers (m)", xlim=(0, None))


def _draw_bias(axes: Any, places: Sequence[float], biases: Sequence[Measure], **look: Any) -> None:
    values, errors = 100 * np.array(biases).T
    axes.errorbar(places, values, 2 * errors, marker="o", ms=4, **look)
    axes.axhline(0, color=INK, lw=0.8)


@styled
def plot_detection(results: Results) -> "Figure":
    """Plot the share of fish that a line counts, by the spacing of its receivers and fish speed."""
    line, seed = _line_of(results), results.provenance["seed"]
    spacings = _spacings(line, (1, 2, 2.4, 2.8, 4, 5.5, 8))
    figure, axes = canvas()
    for speed in _SPEEDS:
        shares = line_trials.detection_by_spacing(
            results.scenario, line, spacings, speed, seed=seed
        )
        label = f"{speed:g} m/s ({speed * line_trials.KM_PER_DAY:.0f} km a day)"
        axes.plot(spacings, 100 * shares, marker="o", ms=4, label=label)
    _mark_spacing(axes, line)
    axes.set(ylabel="Fish counted (%)", ylim=(0, 103))
    axes.legend(loc="lower left")
    return figure


@styled
def plot_spacing_bias(results: Results) -> "Figure":
    """Plot the bias in q that missed transmitters cause, by the spacing of the net's lines."""
    if not spaces_net_lines(results.scenario):
        raise InputError("this figure needs a line with `width_m` beside a test net. Add one.")
    line = _line_of(results)
    spacings = _spacings(line, (2, 4, 5.5, 8))
    missed = line_trials.missed_by_spacing(results, spacings)
    figure, axes = canvas()
    _draw_bias(axes, spacings, [m.bias for m in missed], color=ORANGE, label="Labelle's estimate")
    if "catchability_cjs" in results.estimators:
        corrected = [m.corrected_bias for m in missed]
        _draw_bias(axes, spacings, corrected, color=BLUE, label="Corrected by upriver lines")
    _mark_spacing(axes, line)
    axes.set(ylabel="Bias in q from missed fish (%)")
    axes.legend(loc="upper left")
    return figure


@styled
def plot_survival_bias(results: Results) -> "Figure":
    """Plot the bias of CJS survival when the same fish are missed, and when batteries die."""
    scenario, seed = results.scenario, results.provenance["seed"]
    line = _line_of(results)
    figure, (left, right) = canvas(1, 2, sharey=True)
    carryovers, lives = (0, 0.5, 0.8, 0.95, 1), (1, 1.25, 1.5, 2, 3)
    biases = [line_trials.survival_bias(scenario, line, seed=seed, carryover=c) for c in carryovers]
    _draw_bias(left, carryovers, biases, color=BLUE)
    biases = [line_trials.survival_bias(scenario, line, seed=seed, battery_life=b) for b in lives]
    _draw_bias(right, lives, biases, color=BLUE)
    left.set(
        title="The same fish are missed at each line",
        xlabel="Correlation of a fish's place across the river",
        ylabel="Bias in survival (%)",
    )
    right.set(title="Batteries die", xlabel="Mean battery life / time to reach the line")
    return figure


@styled
def plot_abacus(results: Results) -> "Figure":
    """Plot when each line heard each of some transmitters, in the run's first season."""
    scenario, first = results.scenario, int(results.labels("replicate")[0])
    rows = partial(season_rows, with_events(results, first), first, 0)

    def dates(days: Any) -> Any:
        return np.datetime64(scenario.start) + (days * 1440).astype("timedelta64[m]")

    acoustic, fish, released = rows("tags", "acoustic", "fish", "time")
    shown = np.flatnonzero(acoustic)[np.argsort(released[acoustic != 0])]
    shown = shown[:: max(1, -(-len(shown) // _MOST_FISH))]
    row_of = {number: row for row, number in enumerate(fish[shown].tolist(), 1)}
    heard, time, unit, false = rows("detections", "fish", "time", "unit", "false")
    row = np.array([row_of.get(number, 0) for number in heard.tolist()], dtype=int)
    sizes = [len(line.all_units) for line in scenario.receivers]
    line_of = np.repeat(np.arange(len(sizes)), sizes)[unit]

    figure, axes = canvas(height=4.4)
    axes.plot(dates(released[shown]), list(row_of.values()), "|", color=INK, label="Release")
    for number, line in enumerate(scenario.receivers):
        chosen = (row > 0) & (line_of == number) & (false == 0)
        hours, at = np.unique([np.floor(time[chosen] * 24), row[chosen]], axis=1)
        look = {"color": COLOURS[number % len(COLOURS)], "marker": "o^sDv"[number % 5]}
        axes.plot(dates(hours / 24), at, ls="", ms=4.5, label=line.name, **look)
    axes.set_xlim(axes.get_xlim())  # false detections come all season, and would widen it
    if (chosen := (row > 0) & (false != 0)).any():
        when = dates(time[chosen])
        axes.plot(when, row[chosen], "x", ms=3, color=GREY, zorder=1, label="False detection")
    axes.set(ylabel="Transmitter, in order of release")
    axes.grid(axis="y", color=SHADE)
    figure.legend(loc="outside right upper")
    return figure
