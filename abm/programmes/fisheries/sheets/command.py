"""`steelhead estimate catch-rate`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from abm.errors import InputError
from abm.sheets import command as shared
from abm.sheets.command import refuse
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.estimators.result import Estimate
    from abm.tables.cases import Source
    from abm.tables.catch_days import Season
    from abm.tables.reader import Table

_TIMING = {"opening": "cpue", "landing": "arrivals", "given": "available"}


def _run_sizes(table: "Table", seasons: list["Season"], given: float | None) -> list[float]:
    import numpy as np

    from abm.tables.catch_days import daily_values
    from abm.tables.recoveries import one_value

    if table.has("run_size"):
        refuse("a table that has the column", run_size=given)
        sizes = daily_values(table, "run_size")
        numbers, found = np.array(list(table.rows)), []
        for season in seasons:
            own = replace(table, rows={r: table.rows[r] for r in numbers[season.rows].tolist()})
            found.append(one_value(own, "run_size", sizes[season.rows], season.day >= 0))
        return found
    if given is None or len(seasons) > 1:
        raise InputError(
            f"{table.path}: the size of the run is needed. Add a column run_size or, for a single "
            "season, give --run-size."
        )
    if not 0 < given < float("inf"):
        raise InputError(f"--run-size: {given:g} is no size. Give the number of fish.")
    return [given]


def _by_season(
    table: "Table", method: str, seasons: list["Season"], sizes: list[float], window: dict[str, int]
) -> Iterator["Estimate"]:
    import numpy as np

    from abm.estimators.catch_rates import landing_rate, opening_catch_rate
    from abm.tables.catch_days import daily_values
    from abm.tables.recoveries import amounts

    catch = daily_values(table, "catch")
    timing = daily_values(table, "cpue") if method == "opening" else amounts(table, "arrivals")
    for season, size in zip(seasons, sizes, strict=True):
        caught = season.daily(catch, absent=np.nan)
        place = f"{table.path}" + (f", season {season.name}" if len(seasons) > 1 else "")
        if method == "landing":
            if absent := len(caught) - len(season.day):
                shared.note(
                    f"{place}: days with no row are taken to have no arrivals ({absent} in all)."
                )
            arrivals = season.daily(timing, absent=0.0)
            yield landing_rate(landed=caught, arrivals=arrivals, run_size=size)
            continue
        cpue = season.daily(timing, absent=np.nan)
        steps = np.diff(np.flatnonzero(~np.isnan(cpue))) - 1
        if steps.any():
            gaps = f"{steps.sum()} of the days, at most {steps.max()} in a row"
            shared.note(f"{place}: cpue is interpolated on {gaps}.")
        yield opening_catch_rate(catch=caught, cpue=cpue, run_size=size, **window)


def _by_row(seasons: list["Season"], results: list["Estimate"]) -> "Estimate":
    """Put the seasons' daily estimates back in the order of the file."""
    import numpy as np

    from abm.estimators.result import make_estimate

    order = np.concatenate([season.rows for season in seasons]).argsort()

    def gathered(values: list[Any]) -> Any:
        return np.concatenate([x[s.day] for x, s in zip(values, seasons, strict=True)])[order]

    status = gathered([result.status for result in results])
    return make_estimate(
        gathered([result.estimate for result in results]),
        failures=[(status != "ok", status)],
        details={name: gathered([x.details[name] for x in results]) for name in results[0].details},
    )


@writes_report
@shared.reads_table
def catch_rate(
    source: "Source",
    method: Annotated[
        str | None, typer.Option(help="opening, landing or given. [default: as the columns show]")
    ] = None,
    fit: Annotated[
        Literal["linear", "logarithmic"] | None,
        typer.Option(help="Print the slope of rate on effort, instead of the days."),
    ] = None,
    run_size: Annotated[float | None, typer.Option(help="Escapement plus fish killed.")] = None,
    days_before: Annotated[
        int | None, typer.Option(min=0, max=366, help="Of cpue, for an opening. [default: 2]")
    ] = None,
    days_after: Annotated[
        int | None, typer.Option(min=0, max=366, help="Of cpue, for an opening. [default: 4]")
    ] = None,
    by: Annotated[str | None, typer.Option(help="The column of seasons, such as year.")] = None,
    date_order: shared.DateOrder = None,
    form: shared.Format = "table",
) -> Draft:
    """Daily catch rates, and their fit to effort (Hill, Bison and Tautz 2000).

    FILE has a row for each day, with date, catch (blank if closed or not surveyed) and, for --fit,
    effort. The fish available come from a test fishery's cpue (opening), from the timing of
    arrivals (landing), or from a column available (given).
    """
    import numpy as np

    from abm.estimators.catch_rates import daily_catch_rate, fit_rate_to_effort
    from abm.programmes.fisheries.sheets import page
    from abm.tables import catch_days
    from abm.tables.accounting import account
    from abm.tables.text import some

    columns = list(_TIMING.values()) if method is None else [shared.choose(method, _TIMING)]
    table = source.table(*(("date", "catch", column) for column in columns), usual=catch_days.usual)
    method, *others = [name for name, x in _TIMING.items() if x in columns and table.has(x)]
    if others:
        raise InputError(
            f"{source.path}: its columns suit {method} and {others[0]}. Give --method."
        )
    window = {"days_before": days_before, "days_after": days_after}
    if method != "opening":
        refuse(method, **window)
    if method == "given":
        refuse(method, run_size=run_size)
        catch, available = (catch_days.daily_values(table, x) for x in ("catch", "available"))
        rates = daily_catch_rate(catch=catch, available=available)
    else:
        seasons = catch_days.read_seasons(table, by=by, date_order=date_order)
        days = {name: number for name, number in window.items() if number is not None}
        sizes = _run_sizes(table, seasons, run_size)
        rates = _by_row(seasons, list(_by_season(table, method, seasons, sizes, days)))

    if fit is None:
        labels = {by: catch_days.season_names(table, by).tolist()} if by else {}
        labels["date"] = list(table.texts("date").values())
        account(table, source.columns, known=["effort|year|season"])
        shared.print_estimates(labels, rates, form)
        return lambda: page.daily(method, labels, rates, by)
    effort, rows = catch_days.daily_values(table, "effort"), np.array(list(table.rows))
    account(table, source.columns, known=["date|year|season"])
    reasons = np.where(rates.ok & ~(effort > 0), "no effort", rates.status)
    closed = (rates.status == "no_catch_record") & ~(effort > 0)
    for reason in np.unique(reasons[(reasons != "ok") & ~closed]):
        unused = rows[(reasons == reason) & ~closed]
        shared.note(
            f"{table.path}: the fit leaves out {len(unused)} of the rows ({some(unused)}): "
            f"{reason}."
        )
    line = fit_rate_to_effort(rate=rates.estimate, effort=effort, form=fit)
    shared.print_estimates({"fit": [fit]}, line, form)
    return lambda: page.against_effort(method, fit, rates.estimate, effort, line)
