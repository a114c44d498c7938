"""The reports of `steelhead estimate catch-rate`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtr

from abm.estimators.result import Estimate, Floats
from abm.pages.parts import Findings, plural
from abm.pages.style import BLUE, GREY
from abm.pages.verdict import Caveat
from abm.sheets.checks import Check, checked
from abm.sheets.figures import name_ticks, panels, plain_numbers
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page

_FEWEST_DAYS = 10  # assumed: with fewer, the test of runs of residuals is a poor guide
_ASSUMED = {
    "opening": "The test fishery catches the same share of passing fish every day, every fish "
    "spends the same days in the fishery, and the size of the run is right.",
    "landing": "Fish stay in the fishery once they arrive, the tagged fish arrive as the rest do, "
    "and the size of the run is right.",
    "given": "The numbers of fish available are right.",
}
_CATCH = "The catches are fully and rightly recorded."


def daily(
    method: str, labels: Mapping[str, Sequence[str]], rates: Estimate, by: str | None
) -> Page:
    fished = rates.status != "no_catch_record"
    parts = (rates.estimate, rates.se, rates.lower, rates.upper, rates.status)
    days = Cases.of(
        {name: np.array(x)[fished].tolist() for name, x in labels.items()},
        Estimate(*(x[fished] for x in parts)),
        noun="day",
    )
    season = np.array(labels[by] if by else [""] * len(fished))
    names = list(dict.fromkeys(season[rates.ok].tolist()))

    def draw(axes: Any, case: int) -> None:
        rows = season == names[case]
        axes.plot(rates.estimate[rows], "o", color=BLUE, markersize=3)
        axes.set(xlim=(-1, rows.sum()), ylim=(0, None))
        plain_numbers(axes.yaxis, "%")
        name_ticks(axes, np.array(labels["date"])[rows].tolist())

    caption = "The share of the available fish that was caught each day, in the sheet's order."
    over = int((rates.status == "catch_exceeds_available").sum())
    verdicts = [
        Caveat(
            f"On {plural(over, 'day')} the catch is more than the fish available, so the size of "
            "the run, its timing or that catch must be wrong."
        )
        if over
        else "No day's catch is more than the fish available. These data can check no more.",
        "The rates have no intervals, though any error in the fish available passes into them.",
    ]
    pictures = panels(names, range(len(names)), draw, caption, x="Date", y="Catch rate")
    findings = overview(days, "the daily catch rate", form=".1%", draw=False)
    findings += Findings(verdicts, pictures)
    return Page(f"Daily catch rates: {method}", findings, [_ASSUMED[method], _CATCH])


@np.errstate(divide="ignore", invalid="ignore")
def _bend(x: Floats, y: Floats) -> float:
    """Return the p-value of a squared term, by Student's t."""
    if len(x) < 4 or len(np.unique(x)) < 3:
        return np.nan
    x = (x - x.mean()) / x.std()
    bend, miss = (each - np.polyval(np.polyfit(x, each, 1), x) for each in (x**2, y))
    if not miss @ miss > 1e-20 * (y @ y):
        return np.nan
    link = min((bend @ miss) ** 2 / (bend @ bend * (miss @ miss)), 1)
    return float(2 * stdtr(len(x) - 3, -np.sqrt((len(x) - 3) * link / np.float64(1 - link))))


def _runs(misses: Floats) -> float:
    """Return the one-sided p-value of von Neumann's ratio, which is small if neighbours agree."""
    days = len(misses)
    if days < _FEWEST_DAYS or not misses @ misses > 1e-24:
        return np.nan
    ratio = (np.diff(misses) ** 2).sum() / (misses @ misses)
    return float(ndtr((ratio / 2 - 1) / np.sqrt((days - 2) / (days**2 - 1))))


def against_effort(method: str, form: str, rate: Floats, effort: Floats, line: Estimate) -> Page:
    title, assumptions = f"Catch rate and effort: {form}", [_ASSUMED[method], _CATCH]
    logged, cases = form == "logarithmic", Cases.of({"fit": ["the fit"]}, line)
    unit = "the natural log of effort" if logged else "effort"
    findings = overview(cases, f"the change in catch rate for each unit of {unit}", form=".3g")
    if not line.ok:
        return Page(title, findings, assumptions)
    used = ~np.isnan(rate) & (effort > 0)
    rate, effort = rate[used], effort[used]
    x = np.log(effort) if logged else effort

    def draw(axes: Any, _: int) -> None:
        grid = np.linspace(effort.min(), effort.max(), 100)
        fitted = line.details["intercept"] + line.estimate * (np.log(grid) if logged else grid)
        axes.plot(effort, rate, "o", color=GREY, markersize=4)
        axes.plot(grid, fitted, color=BLUE)
        plain_numbers(axes.yaxis, "%")

    way = "rises" if line.lower > 0 else "falls" if line.upper < 0 else "does not clearly change"
    verdict = f"Over these {plural(len(x), 'day')}, the catch rate {way} with effort."
    if np.isfinite(explained := line.details["r_squared"]):
        verdict += f" The fit explains {explained:.0%} of its variance."
    checks = [
        Check(
            "Shape",
            f"the catch rate is a straight line in {unit}",
            [_bend(x, rate)],
            "Student's t for a squared term.",
            "Try the other `--fit`, and do not use the line beyond the efforts that were seen.",
            "four days, with three different efforts and some scatter",
        ),
        Check(
            "Days independent",
            "each day's error is independent of the last",
            [_runs(rate - line.details["intercept"] - line.estimate * x)],
            "von Neumann's ratio, on the residuals in the sheet's order.",
            "The interval is then likely to be too narrow.",
            f"{_FEWEST_DAYS} days with some scatter",
        ),
    ]
    caption = "Each dot is a day, and the line is the fit."
    pictures = panels([""], [0], draw, caption, x="Effort", y="Catch rate")
    findings += Findings([verdict], pictures) + checked(["All days"], checks)
    return Page(title, findings, [*assumptions, "Effort is measured without error."])
