"""What a manager asks of a schedule: the outputs of Hill's Appendix A, exposure, caps and risk."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.measures.statistics import mean_of, ratio_of
from abm.pages.parts import Findings, Picture, Table, listed, percent, plural, with_se
from abm.pages.style import BLUE, INK, canvas, styled
from abm.pages.verdict import Caveat
from abm.programmes.fisheries.figures import FISH_SHOWN, plot_time_distance
from abm.results import Results
from abm.rules.outcomes import Fate
from abm.rules.records import Array
from abm.scenario import Scenario
from abm.scenario.effort import stints

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def groupings(scenario: Scenario) -> dict[str, list[str]]:
    """Return each fleet's area, gear and sector, and then each station's."""
    return {
        "area": [fleet.area for fleet in scenario.fleets] + [s.area for s in scenario.all_stations],
        "gear": [catcher.gear.replace("_", " ") for catcher in scenario.catchers],
        "sector": [catcher.sector_name for catcher in scenario.catchers],
    }


def grouped(values: Array, labels: list[str], axis: int) -> dict[str, Array]:
    """Sum an axis of fleets by their labels."""
    return {
        name: np.compress(np.equal(labels, name), values, axis=axis).sum(axis=axis)
        for name in dict.fromkeys(labels)
    }


def with_total(values: Array) -> Array:
    """Add a column for all the stocks, which are the last axis."""
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def stock_names(results: Results) -> list[str]:
    return [*results.labels("stock"), "All stocks"]


def _counts(values: Array) -> list[str]:
    return [with_se(mean_of(column), ",.1f") for column in values.T]


def _stock_table(results: Results) -> Table:
    fates = with_total(np.moveaxis(results["truth/fates"].mean(axis=1), 1, 2))
    deaths = with_total(results["truth/deaths_by_stock"].mean(axis=1))
    run, harvest = fates.sum(axis=1), fates[:, Fate.TERMINAL_HARVEST]
    fishing = deaths.sum(axis=1) + harvest
    natural = fates[:, Fate.DIED_NATURALLY] + fates[:, Fate.DIED_OVERWINTER]
    sectors = grouped(deaths, groupings(results.scenario)["sector"], axis=1)

    def rates(top: Array) -> list[str]:
        return [with_se(ratio_of(a, b), ".2%") for a, b in zip(top.T, run.T, strict=True)]

    rows = [
        ["Run size", *_counts(run)],
        *([f"Deaths: {name}", *_counts(values)] for name, values in sectors.items()),
        ["Terminal harvest", *_counts(harvest)],
        ["Fishing mortality", *rates(fishing)],
    ]
    if "truth/overwintered" in results:
        wintering = with_total(results["truth/overwintered"].sum(axis=2).mean(axis=1))
        rows += [
            ["Fall escapement", *_counts(fates[:, Fate.ESCAPED])],
            ["Overwintering fish", *_counts(wintering)],
            ["Overwintering survivors", *_counts(fates[:, Fate.OVERWINTERED])],
        ]
    rows += [
        ["Total escapement", *_counts(fates[:, Fate.ESCAPED] + fates[:, Fate.OVERWINTERED])],
        ["Natural and fishing mortality", *rates(fishing + natural)],
    ]
    return Table("Summary by stock", ["", *stock_names(results)], rows)


def _catch_tables(results: Results) -> Iterator[Table]:
    catch = with_total(results["truth/catch_by_stock"].mean(axis=1))
    labels = groupings(results.scenario)
    pairs = [f"{area}, {gear}" for area, gear in zip(labels["area"], labels["gear"], strict=True)]
    rows = [[name, *_counts(v)] for name, v in grouped(catch, pairs, axis=1).items() if v.any()]
    note = "Fisheries with no catch are left out. Terminal harvest is not included."
    yield Table("Catch by area, gear and stock", ["Fishery", *stock_names(results)], rows, note)

    weekly = results["mean_weekly/catch"]
    sectors = {n: v for n, v in grouped(weekly.sum(axis=2), labels["sector"], 1).items() if v.any()}
    columns = np.column_stack([*sectors.values(), with_total(weekly.sum(axis=1))])
    rows = [
        [week, *(f"{value:,.1f}" for value in row)]
        for week, row in zip(results.labels("week"), columns, strict=True)
        if row[-1] >= 0.05
    ]
    header = ["Week ending", *sectors, *stock_names(results)]
    yield Table("Mean weekly catch, by sector and by stock", header, rows)


def _winter_table(results: Results) -> Table:
    fish = with_total(results["truth/overwintered"].mean(axis=1))
    dead = results["truth/died_overwinter"].mean(axis=1).sum(axis=-1, keepdims=True)
    rows = [
        [name, *_counts(fish[:, index]), *_counts(dead[:, index])]
        for index, name in enumerate(results.labels("area"))
        if fish[:, index, -1].mean() >= 0.05
    ]
    header = ["Area", *stock_names(results), "Die there"]
    return Table(
        "Where fish overwinter",
        header,
        rows,
        "Areas with under 0.05 fish are left out.",
    )


@np.errstate(divide="ignore", invalid="ignore")
def exposed_share(results: Results) -> Array:
    """Return the share that meets an open fishery, as (replicate, season, stock and all)."""
    met = with_total(np.moveaxis(results["truth/fisheries_met"], 2, 3))
    return np.nan_to_num(met[:, :, 1:].sum(axis=2) / met.sum(axis=2))


@styled
def plot_exposure(results: Results) -> "Figure":
    """Plot the share of the run exposed in each season, and how many fisheries each fish meets."""
    figure, (seasons, fish) = canvas(1, 2)
    shares = 100 * exposed_share(results)[..., -1].ravel()
    seasons.hist(shares, np.linspace(0, 100, 41), weights=np.full(len(shares), 100 / len(shares)))
    if plan := results.scenario.exposure:
        seasons.axvline(100 * plan.goal, color=INK, ls="--", label="Goal")
        seasons.legend()
    seasons.set(xlabel="Run that meets an open fishery (%)", ylabel="Seasons (%)")
    met = np.trim_zeros(results["truth/fisheries_met"].sum(axis=(0, 1, 2)), "b")
    fish.bar(np.arange(len(met)), 100 * met / max(1, met.sum()), color=BLUE)
    fish.set(xlabel="Open fisheries that a fish meets", ylabel="Fish (%)")
    fish.locator_params(axis="x", integer=True)
    return figure


def _bypass(scenario: Scenario) -> list[str]:
    """Say so if much of the run is routed round open fisheries, since exposure then rests on it."""
    counted = [fleet for fleet in scenario.fleets if scenario.counts_as_exposure(fleet)]
    opened = [fleet for fleet in counted if stints(scenario, fleet)]
    shares = defaultdict[tuple[str, ...], float](float)
    for stock in scenario.stocks:
        for route in scenario.routes_of(stock):
            avoided = tuple(fleet.area for fleet in opened if fleet.area not in route.areas)
            shares[avoided] += route.share * stock.run_size / (scenario.run_size or 1)
    shares.pop((), None)
    if not shares or shares[most := max(shares, key=lambda areas: shares[areas])] < 0.05:
        return []
    idle = len(counted) - len(opened)
    caveat = Caveat(
        f"The scenario sends {percent(shares[most])} of the run by a route that avoids "
        f"{len(most)} of the {plural(len(opened), 'open fleet')}, in "
        f"{listed(list(dict.fromkeys(most)), most=6)}"
        + (f", and it gives {plural(idle, 'other fleet')} no openings" if idle else "")
        + ", so set exposure beside a goal only if that is true of your river."
    )
    return [caveat]


def _exposure(results: Results) -> Findings:
    plan = results.scenario.exposure
    if plan is None or "truth/fisheries_met" not in results:
        return Findings()
    shares = exposed_share(results)
    met = with_total(np.moveaxis(results["truth/fisheries_met"].sum(axis=1), 1, 2))
    meetings = np.einsum("rms,m->rs", met, results.labels("met"))
    rows = [
        [
            name,
            with_se(mean_of(shares[..., index]), ".1%"),
            with_se(ratio_of(meetings[:, index], met[..., index].sum(axis=1)), ".2f"),
            with_se(mean_of(shares[..., index] <= plan.goal), ".1%"),
        ]
        for index, name in enumerate(stock_names(results))
    ]
    whole = shares[..., -1].ravel()
    low, high = np.quantile(whole, [0.05, 0.95])
    spread = f" ({low:.0%} to {high:.0%} in nine seasons of ten)" if len(whole) >= 20 else ""
    verdict = (
        f"On average {percent(whole.mean())} of the run meets an open fishery{spread}, and that "
        f"is within the goal of {plan.goal:.0%} in {np.sum(whole <= plan.goal):,} of "
        f"{plural(len(whole), 'simulated season')}."
    )
    header = ["Stock", "Exposed", "Fisheries met by a fish", "Seasons within the goal"]
    caption = (
        "How the share of the run that meets an open fishery varies among seasons, and how many "
        "open fisheries a fish meets."
    )
    picture = Picture(partial(plot_exposure, results), caption)
    verdicts, table = [verdict, *_bypass(results.scenario)], Table("Exposure", header, rows)
    return Findings(verdicts, [picture], [table], heading="Exposure")


def _risks(results: Results) -> Iterator[str]:
    scenario, fates = results.scenario, results["truth/fates"]
    for index, stock in enumerate(scenario.stocks):
        if stock.threshold is not None and results.provenance["engine"] != "block":
            escapement = fates[:, :, index, [Fate.ESCAPED, Fate.OVERWINTERED]].sum(axis=-1)
            yield (
                f"{stock.name} escapement falls below {stock.threshold:,g} in "
                f"{with_se(mean_of(escapement < stock.threshold), '.1%')} of seasons"
                f"{', with the Monte Carlo SE in brackets' * (results.replicates > 1)}; its mean "
                f"is {escapement.mean():,.1f}."
            )
    for index, name in enumerate(results.labels("cap") if "truth/closed_at" in results else ()):
        times = results["truth/closed_at"][..., index]
        closed = times[np.isfinite(times)]
        when = (
            f", typically on {np.datetime64(scenario.start) + int(np.median(closed))}"
            if len(closed)
            else ""
        )
        share = percent(len(closed) / times.size)
        yield f"The cap '{name}' is reached in {share} of seasons{when}."


def is_about_fisheries(scenario: Scenario) -> bool:
    """Return whether the schedule is the point, rather than a study of tags or sites."""
    return bool(scenario.fleets) and not (scenario.tag_quota or scenario.strata)


def findings(results: Results) -> Findings:
    found = _exposure(results) + Findings(list(_risks(results)), heading="Thresholds and caps")
    if not is_about_fisheries(results.scenario):
        return found
    tables = [_stock_table(results), *_catch_tables(results)]
    tables += [_winter_table(results)] if "truth/overwintered" in results else []
    caption = (
        f"The tracks of {FISH_SHOWN} fish, and the openings that they swim through. They are "
        "simulated for this figure, on the route with most fisheries, in a year of average timing."
    )
    diagram = Picture(partial(plot_time_distance, results), caption)
    return Findings([], [diagram], tables, heading="Fish and fisheries") + found


def setting(scenario: Scenario) -> Iterator[str]:
    if shift := scenario.years.timing_sd_days:
        yield f"Run timing shifts from year to year, with an SD of {shift:g} days."
    if winter := scenario.overwintering:
        yield f"Fish stop for the winter on {winter.start}, and {winter.mortality:.0%} then die."
    if schedule := scenario.schedule:
        ignored = f" Left out: {', '.join(schedule.ignore)}." if schedule.ignore else ""
        rows = plural(len(schedule.openings or ()), "opening")
        yield f"The schedule has {rows}, from {schedule.source or 'the scenario'}.{ignored}"
        opened = [fleet for fleet in scenario.fleets if stints(scenario, fleet)]
        deadly = sum(fleet.mortality == 1 for fleet in opened)
        yield (
            f"{len(opened)} of the {len(scenario.fleets)} fleets open at some time, and "
            f"{deadly} of those kill every fish that they catch."
        )
