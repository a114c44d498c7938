"""What happened to the run: the findings that every scenario has."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.measures.statistics import mean_of
from abm.pages.parts import Findings, Picture, Table, listed, with_se
from abm.pages.style import BLUE, COLOURS, GREY, INK, canvas, label_dates, styled
from abm.pages.verdict import Caveat, Detail, Finding
from abm.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FATES = {
    "escapement": "escape",
    "fishing_deaths": "die of fishing",
    "natural_deaths": "die naturally",
    "strays": "stray",
}


def _words(label: str) -> str:
    return label.replace("_", " ").capitalize()


@styled
def plot_season(results: Results) -> "Figure":
    """Plot the mean daily run, escapement and catch."""
    days, fishes = results.labels("day"), "mean_daily/catch" in results
    figure, axes = canvas(1 + fishes, height=2.4 * (1 + fishes), sharex=True, squeeze=False)
    run, scenario = axes[0, 0], results.scenario
    entries, areas = results["mean_daily/entries"], list(results.labels("area"))
    starting = np.zeros(len(days))
    for index, stock in enumerate(scenario.stocks):
        routes = scenario.routes_of(stock)
        heads = {r.areas[0] for r in routes} - {name for r in routes for name in r.areas[1:]}
        starting += entries[:, [areas.index(name) for name in heads], index].sum(axis=1)
    run.fill_between(days, starting, step="mid", color=GREY, alpha=0.5, lw=0, label="Setting out")
    escaping = results["mean_daily/escapement"].sum(axis=1)
    run.plot(
        days,
        escaping,
        drawstyle="steps-mid",
        color=INK,
        lw=1.2,
        label="Reaching the end of the route",
    )
    run.set(ylabel="Fish a day", ylim=(0, None))
    run.legend()
    if fishes:
        catch, names = results["mean_daily/catch"].sum(axis=2), list(results.labels("fleet"))
        order = list(np.argsort(-catch.sum(axis=0), kind="stable"))
        shown = order if len(order) <= len(COLOURS) else order[: len(COLOURS) - 1]
        layers, labels = [catch[:, i] for i in shown], [names[i] for i in shown]
        if rest := order[len(shown) :]:
            layers, labels = [*layers, catch[:, rest].sum(axis=1)], [*labels, "All others"]
        bands = axes[1, 0].stackplot(days, layers, step="mid", colors=COLOURS, lw=0)
        axes[1, 0].set(ylabel="Captures a day")
        axes[1, 0].legend(bands, labels, loc="upper left")
    axes[-1, 0].set(xlabel="Date")
    label_dates(axes[-1, 0])
    return figure


@styled
def plot_fates(results: Results) -> "Figure":
    """Plot the mean number of fish that meet each fate in a season."""
    fates = results["truth/fates"].sum(axis=2).mean(axis=(0, 1))
    names, fates = results.labels("fate")[fates >= 0.05], fates[fates >= 0.05]
    figure, axes = canvas(height=0.8 + 0.28 * len(fates))
    bars = axes.barh([_words(fate) for fate in names], fates, color=BLUE)
    axes.bar_label(bars, [f"{count:,.1f}" for count in fates], padding=3)
    axes.set(xlabel="Fish a season")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    return figure


def _fleet_table(results: Results) -> Table:
    columns = {
        "Catch": "truth/catch",
        "Deaths": "truth/deaths",
        "Releases": "truth/releases",
        "Hailed": "observations/hailed_releases",
    }
    if (scenario := results.scenario).tag_quota:
        columns |= {"Tagged": "observations/tagged"}
    if any(plan.acoustic_share for _, plan in scenario.taggers):
        columns |= {"Acoustic": "observations/acoustic_tagged"}
    if not scenario.fleets:  # only a vessel hails
        del columns["Hailed"]
    columns = {name: path for name, path in columns.items() if path in results}
    means = [results[path].mean(axis=1) for path in columns.values()]
    rows = [
        [name, *(with_se(mean_of(values[:, index]), ",.1f") for values in means)]
        for index, name in enumerate(results.labels("fleet"))
        if means[0][:, index].any()
    ]
    kind = "Fleet" if not scenario.stations else "Crew" if scenario.fleets else "Station"
    return Table(f"{kind}s, mean for a season", [kind, *columns], rows, main=len(rows) <= 8)


def findings(results: Results, *, aside: bool) -> Findings:
    """`aside` keeps the totals out of the verdict of a report that is about something else."""
    if results.scenario.sites:
        return Findings()
    seasons = results.scenario.seasons
    totals = {
        path.removeprefix("totals/"): mean_of(results[path] / seasons)
        for path in results.variables
        if path.startswith("totals/")
    }
    run = totals["run_size"].value

    def fish(name: str) -> str:
        return f"{totals[name].value:,.0f} ({totals[name].value / (run or 1):.1%})"

    verbs = _FATES | (
        {"strays": "fall back for good or stray"} if results.scenario._falls_back else {}
    )
    fates = [
        f"{fish(name)} {verb}"
        for name, verb in verbs.items()
        if name in ("escapement", "fishing_deaths") or totals[name].value >= 0.5
    ]
    verdicts: list[str] = [
        (Detail if aside else Finding)(
            f"Of {run:,.0f} fish in a season, on average {listed(fates)}.",
            f"There are {totals['catch'].value:,.0f} captures.",
        )
    ]
    if totals["en_route"].value > 0.01 * run:
        verdicts.append(
            Caveat(
                f"{fish('en_route')} of the fish are still swimming when the season ends, and are "
                "not counted as escapement.",
                "Raise `days` to follow them to the end.",
            )
        )
    labels = {"strays": "Strays, and fish that fall back"} if results.scenario._falls_back else {}
    rows = [
        [labels.get(name, _words(name)), with_se(total, ",.1f")]
        for name, total in totals.items()
        if total.value
    ]
    tables = [Table("Fish, mean for a season", ["Total", "Fish (Monte Carlo SE)"], rows, main=True)]
    daily = "The fish that set out on their route and that finish it each day"
    daily += ", and below them the captures, stacked by gear" * ("mean_daily/catch" in results)
    pictures = [
        Picture(partial(plot_season, results), f"{daily}, in the mean of all seasons."),
        Picture(partial(plot_fates, results), "How the fish end, in the mean of all seasons."),
    ]
    # A cohort lives for years, and its days would be hairlines.
    pictures = pictures[1:] if results.scenario.strata else pictures
    fleets = [_fleet_table(results)] if "truth/catch" in results else []
    return Findings(verdicts, pictures, tables + fleets, heading="The season")
