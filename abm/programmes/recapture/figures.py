"""Draw a mark-recapture study period by period."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.recording import rerun
from abm.pages.style import BLUE, GREY, INK, ORANGE, canvas, label_dates, styled
from abm.programmes.common.breaches import noun_for
from abm.programmes.recapture.design import Design
from abm.programmes.recapture.methods import Counts
from abm.results import Results
from abm.rules.outcomes import Happening

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FISH_REPLAYED = 200_000  # assumed: more would keep the reader waiting
_MOST_PERIODS_FITTED = 100  # and so would more of these
_MOST_LABELS = 6


def fish_at_risk(results: Results, design: Design) -> Floats:
    """Return the fish of which the marks are a share. A trap that tests itself meets some twice."""
    own = results["observations/tagged"][..., design.at] * design.tests_itself
    return np.asarray(results["estimates/chapman/truth"] + own)


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_recaptures(results: Results) -> "Figure":
    """Plot the two rates by period, of which a pooled estimate needs one to be level."""
    if results.scenario.mark_recapture is None or "chapman" not in results.estimators:
        raise InputError("plot_recaptures needs the results of a scenario with [mark_recapture].")
    design = Design(results.scenario)
    tagged, caught, recovered = (
        results[f"observations/period_{name}"].sum(axis=(0, 1))
        for name in ("tagged", "catch", "recovered")
    )
    figure, (left, right) = canvas(1, 2, height=2.9)
    rates = recovered.sum(axis=1) / tagged, recovered.sum(axis=0) / caught
    for axes, shares, starts in zip(
        (left, right), rates, results.scenario.recapture_periods, strict=True
    ):
        axes.bar(range(len(starts)), 100 * shares, color=BLUE, width=0.6)
        ticks = range(0, len(starts), -(-len(starts) // _MOST_LABELS))
        axes.set_xticks(ticks, [f"{starts[tick].day} {starts[tick]:%b}" for tick in ticks])
        axes.margins(y=0.25)
    # The bars pool the seasons, so one with a larger catch must count for more here too.
    marks, catch = (results[f"observations/period_{n}"].sum(axis=2) for n in ("tagged", "catch"))
    in_run = 100 * np.nansum(catch * marks / fish_at_risk(results, design)) / catch.sum()
    right.axhline(in_run, color=INK, ls="--", lw=1, label="Tagged share of the whole run")
    right.legend(loc="upper center")
    left.set(title="Tags recovered (%)", xlabel="Tagged in the period from")
    title = f"Tagged share of the {noun_for(design.station)}'s catch (%)"
    right.set(title=title, xlabel="Caught in the period from")
    return figure


def true_passage(results: Results, design: Design) -> tuple[Floats, Floats] | None:
    """Replay the first season, for the fish that reach the station and all its passages by period.

    Return None if the run is too large, or if it was not made by the built-in rules alone.
    """
    scenario, first = results.scenario, int(results.labels("replicate")[0])
    if scenario.run_size * scenario.seasons > _MOST_FISH_REPLAYED:
        return None
    again = rerun(results, first)
    catch = "observations/period_catch"
    if "events/kind" not in again or not np.array_equal(again[catch][0], results[catch][0]):
        return None
    kind = again["events/kind"]
    here = (kind == Happening.PASSED_STATION) & (again["events/fleet"] == design.at)
    if design.station is scenario.test_fishery:
        here = kind == Happening.PASSED_TEST_NET
    here &= again["events/season"] == 0
    days = again["events/time"][here].astype(int).clip(max=scenario.days - 1)
    firsts = np.unique(again["events/fish"][here], return_index=True)[1]
    fish, passages = (np.bincount(each, minlength=scenario.days) for each in (days[firsts], days))
    return design.by_period(fish.astype(float)), design.by_period(passages.astype(float))


def _band(axes: Any, days: Any, details: Any, name: str, scale: float) -> None:
    middle, low, high = (scale * details[name + end] for end in ("", "_lower", "_upper"))
    axes.fill_between(days, low, high, color=BLUE, alpha=0.18, lw=0)
    axes.plot(days, middle, color=BLUE, marker=".", label="Time-stratified fit, with 95% limits")


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_weeks(results: Results) -> "Figure":
    """Plot the first season's run, efficiency and marks, with a time-stratified fit to them."""
    design = Design(results.scenario)
    paths = [path for path in results.variables if path.startswith("observations/")]
    seen = {path.removeprefix("observations/"): results[path][:1] for path in paths}
    counts, length, name = Counts(design, seen), design.period_days or 1, design.station.name
    starts = np.array(results.scenario.recapture_periods[1], "datetime64[h]")
    days, width = starts + np.timedelta64(12 * length, "h"), 0.8 * length
    each = "a week" if length == 7 else f"in {length} days" if length > 1 else "a day"

    figure, (run, efficiency, marks) = canvas(3, height=6.6, sharex=True)
    catch = seen["period_catch"][0, 0]
    if truth := true_passage(results, design):
        run.bar(days, truth[0], width, color=GREY, alpha=0.55, label="Truth")
        efficiency.bar(days, 100 * catch / truth[1], width, color=GREY, alpha=0.55)
    quick = np.count_nonzero(catch) <= _MOST_PERIODS_FITTED
    fit = counts.fit_weeks((0, 0), fallback=design.line_beyond is not None) if quick else None
    if fit and fit.ok:
        _band(run, days[fit.details["periods"]], fit.details, "run", 1)
        _band(efficiency, days[fit.details["periods"]], fit.details, "efficiency", 100)
    else:
        why = "There are too many periods to fit quickly. Raise period_days."
        if fit:
            why = fit.details.get("reason") or f"{fit.status.replace('_', ' ').capitalize()}."
        run.annotate(f"No fit. {why}", (0.01, 0.9), xycoords="axes fraction", wrap=True)
    run.plot(days, catch, color=INK, lw=1, marker=".", label="Catch")
    run.set(title=f"Fish that reach '{name}', {each}", ylim=(0, None))
    figure.legend(*run.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    efficiency.set(
        title="Efficiency: the share of passing fish that it catches (%)", ylim=(0, None)
    )
    marks.bar(days, counts.marked[0, 0], width, color=ORANGE, alpha=0.45, label="Released")
    again = counts.recaptured[0, 0].sum(axis=1)
    marks.bar(days, again, width, color=ORANGE, label="Of those, recaptured")
    marks.set(title=f"Marked fish, {each}")
    marks.margins(y=0.3)
    marks.legend(loc="upper right", ncols=2)
    label_dates(marks)
    return figure
