"""`steelhead estimate recapture`."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from abm.errors import InputError
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.tables.cases import Source

_METHODS = (
    "petersen, chapman, ricker, bailey, schnabel, schumacher-eschmeyer, darroch, schaefer, "
    "time-stratified, chao"
)
_INTERVALS = (
    "Two samples: hypergeometric (default), binomial, wilson, poisson, normal or suggested. "
    "schnabel: poisson (default), normal or suggested."
)
_pooling = partial(typer.Option, rich_help_panel="Pooling strata")
_season = partial(typer.Option, rich_help_panel="time-stratified")
_shedding = partial(typer.Option, rich_help_panel="Tag loss")


@writes_report
@shared.reads_table
def recapture(
    source: "Source",
    method: Annotated[
        str | None, typer.Option(help=f"{_METHODS}. [default: as the columns show]")
    ] = None,
    by: sheets.By = None,
    blank: sheets.Blank = None,
    interval: Annotated[str | None, typer.Option(help=_INTERVALS)] = None,
    chapman_correction: Annotated[
        bool, typer.Option("--chapman-correction", help="schnabel: add 1 to the recaptures.")
    ] = False,
    occasions: Annotated[
        int | None, typer.Option(help="chao: how many times the site was fished.")
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(help="The interval's level. [default: 0.95]")
    ] = None,
    pool: Annotated[
        str | None,
        _pooling(help="Strata to join, like 1-2,3-4, or auto. Two-sample estimates are summed."),
    ] = None,
    pool_releases: Annotated[str | None, _pooling(help="darroch, schaefer: rows to join.")] = None,
    pool_recoveries: Annotated[str | None, _pooling(help="Columns to join, likewise.")] = None,
    allow_bound: Annotated[
        bool, _pooling("--allow-bound", help="darroch: accept a stratum with no unmarked fish.")
    ] = False,
    available: Annotated[
        str | None,
        _season(help="The share of marks that go on to pass, or a telemetry sample like 40/66."),
    ] = None,
    one_trap: Annotated[
        bool, _season("--one-trap", help="Marks came from the unmarked catch, and went upstream.")
    ] = False,
    effort: Annotated[
        str | None, _season(metavar="COLUMN", help="The share of each row's time that was fished.")
    ] = None,
    covariate: Annotated[
        list[str] | None, _season(metavar="COLUMN", help="What may explain efficiency. Repeatable.")
    ] = None,
    jumps_after: Annotated[
        str | None, _season(help="Strata after which the run may jump, like 22,39.")
    ] = None,
    set_aside_marks: Annotated[
        str | None, _season(help="Releases whose recaptures are not to be believed, like 38,41.")
    ] = None,
    set_aside_catch: Annotated[
        str | None, _season(help="Strata whose unmarked catch is not to be believed.")
    ] = None,
    no_screen: Annotated[
        bool, _season("--no-screen", help="Do not look for stoppages, jumps and failed releases.")
    ] = False,
    travel: Annotated[
        Literal["free", "log-normal"] | None, _season(help="How recaptures spread over the lags.")
    ] = None,
    recaptures: Annotated[
        Path | None, _season(help="A row for each recaptured fish: dates released and recaptured.")
    ] = None,
    join: Annotated[
        int | None, _season(min=1, help="Join so many rows into each stratum, as 7 for days.")
    ] = None,
    strata: Annotated[bool, _season("--strata", help="Print a row for each stratum.")] = False,
    tag_loss: Annotated[
        float | None, _shedding(help="The known chance that a tag is shed.")
    ] = None,
    one_tag: Annotated[
        int | None, _shedding(min=0, help="Double-tagged fish recaptured with one tag left.")
    ] = None,
    two_tags: Annotated[int | None, _shedding(min=0, help="Those recaptured with both.")] = None,
    double_tagged: Annotated[
        float | None, _shedding(help="The share of the marked fish that were given two tags.")
    ] = None,
    sum_over: sheets.SumOver = None,
    groups: Annotated[
        int | None, typer.Option(min=1, help="The columns of counts in a MARK .inp file.")
    ] = None,
    date_order: shared.DateOrder = None,
    form: shared.Format = "table",
) -> Draft:
    """The fish in closed populations, from marks and recaptures.

    FILE has the columns site, marked, caught (with the recaptures) and recaptured. Usual names
    such as M, C and R also serve, and --column settles any others.

    For many samples: site, sample, caught, recaptured and perhaps marked or released.

    For a trap: site, week, marked, recaptured and unmarked; or recaptured_lag0, recaptured_lag1,
    ... if marks take time to arrive. time-stratified gives the whole run, marked fish included.

    For darroch and schaefer: site, stratum, marked, recovery1, recovery2, ... with a row for each
    release stratum, and a row for the stratum 'unmarked'.

    For chao: site, times1, times2, ... or else site, times and fish.

    Capture histories may be strings like 0110, columns of 0 and 1, or a MARK .inp file.
    """
    given = {name: x for name, x in locals().items() if x is not None and x is not False}
    from abm.programmes.recapture.sheets import methods, seasons
    from abm.programmes.recapture.sheets.request import Request
    from abm.tables.field_sheets import layout_of, open_marks

    if method is not None:
        shared.choose(method, methods.METHODS)
    source = replace(source, by=by or (), blank=blank, date_order=date_order, groups=groups)
    try:
        table = open_marks(source)
    except InputError:
        with suppress(InputError):
            return seasons.list_lags(source, form)
        raise
    layout = layout_of(table)
    if method is None and (pool == "auto" or pool_releases or pool_recoveries):
        method = "darroch"
    method = method or ("chapman" if pool else methods.usual_method(table, layout))
    function, run, uses = methods.METHODS[method]
    options = sheets.given_options(
        method,
        function,
        interval=interval,
        chapman_correction=chapman_correction,
        occasions=occasions,
        confidence=confidence,
    )
    others = {name for each in methods.METHODS.values() for name in each.options} - set(uses)
    for name in sorted(others & given.keys()):
        takers = " or ".join(key for key, each in methods.METHODS.items() if name in each.options)
        shared.refuse(f"{method}, but to --method {takers}", **{name: given[name]})
    if strata:
        shared.refuse("--strata", sum_over=sum_over)
    fitted = run(Request(source, table, layout, method, function, options, given))
    if strata and fitted.print_strata:
        fitted.print_strata(cases := sheets.settled(fitted.sheet, fitted.found), form)
    else:
        level = confidence or 0.95
        cases = sheets.report(fitted.sheet, fitted.found, form, sum_over=sum_over, confidence=level)
    return lambda: fitted.page(cases)
