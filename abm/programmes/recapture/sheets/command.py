"""`steelhead estimate recapture`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from abm.sheets import cases as sheets
from abm.sheets import command as shared

if TYPE_CHECKING:
    from abm.tables.cases import Source

_METHODS = "petersen, chapman, ricker, bailey, schnabel, schumacher-eschmeyer, darroch, chao"
_INTERVALS = (
    "Two samples: hypergeometric (default), binomial, wilson, poisson, normal or suggested. "
    "schnabel: poisson (default), normal or suggested."
)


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
        str | None, typer.Option(help="Strata to join, like 1-2,3-4. Estimates are then summed.")
    ] = None,
    sum_over: sheets.SumOver = None,
    groups: Annotated[
        int | None, typer.Option(min=1, help="The columns of counts in a MARK .inp file.")
    ] = None,
    date_order: shared.DateOrder = None,
    form: shared.Format = "table",
) -> None:
    """The fish in closed populations, from marks and recaptures.

    FILE has the columns site, marked, caught (with the recaptures) and recaptured. Usual names
    such as M, C and R also serve, and --column settles any others.

    For many samples: site, sample, caught, recaptured and perhaps marked or released.

    For a trap: site, week, marked, recaptured and unmarked.

    For darroch: site, stratum, marked, recovery1, recovery2, ... with a row for each release
    stratum, and a row for the stratum 'unmarked'.

    For chao: site, times1, times2, ... or else site, times and fish.

    Capture histories may be strings like 0110, columns of 0 and 1, or a MARK .inp file.
    """
    from abm.programmes.recapture.sheets import methods
    from abm.tables.field_sheets import layout_of, open_marks

    if method is not None:
        shared.choose(method, methods.METHODS)
    source = replace(source, by=by or (), blank=blank, date_order=date_order, groups=groups)
    table = open_marks(source)
    layout = layout_of(table)
    method = method or ("chapman" if pool else methods.usual_method(table, layout))
    function, run = methods.METHODS[method]
    options = sheets.given_options(
        method,
        function,
        interval=interval,
        chapman_correction=chapman_correction,
        occasions=occasions,
        confidence=confidence,
    )
    if layout == "histories" or run not in (methods.two_samples, methods.stratified):
        shared.refuse(f"{method} on this sheet", pool=pool)
    found, result = run(methods.Request(source, table, layout, method, function, options, pool))
    sheets.report(found, result, form, sum_over=sum_over, confidence=confidence or 0.95)
