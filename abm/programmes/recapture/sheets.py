"""`steelhead estimate recapture`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.sheets import cases as sheets
from abm.sheets import command as shared

if TYPE_CHECKING:
    from abm.estimators import Estimate
    from abm.tables.cases import Source

_METHODS = "petersen, chapman, ricker, bailey, schnabel, schumacher-eschmeyer, darroch, chao"
_INTERVALS = (
    "Two samples: hypergeometric (default), binomial, wilson, poisson, normal or suggested. "
    "schnabel: poisson (default), normal or suggested."
)


def _stacked(cases: Sequence["Estimate"]) -> "Estimate":
    """Join single cases, whose strata may differ in number."""
    from itertools import zip_longest

    import numpy as np

    from abm.estimators import Estimate

    def stack(values: Sequence[Any]) -> Any:
        if np.ndim(values[0]) == 0:
            return np.array(values)
        return np.array(list(zip_longest(*values, fillvalue=np.nan))).T

    main = {name: stack([getattr(case, name) for case in cases]) for name in shared.PARTS}
    details = {name: stack([case.details[name] for case in cases]) for name in cases[0].details}
    return Estimate(**main, details=details)


@shared.reads_table
def recapture(
    source: "Source",
    method: Annotated[str, typer.Option(help=_METHODS)] = "chapman",
    by: sheets.By = None,
    blank: sheets.Blank = None,
    interval: Annotated[str | None, typer.Option(help=_INTERVALS)] = None,
    chapman_correction: Annotated[
        bool, typer.Option("--chapman-correction", help="schnabel: add 1 to the recaptures.")
    ] = False,
    occasions: Annotated[
        int | None, typer.Option(help="chao: how many times the site was fished.")
    ] = None,
    form: shared.Format = "table",
) -> None:
    """The fish in closed populations, from marks and recaptures.

    FILE has the columns site, marked, caught (with the recaptures) and recaptured.

    For schnabel and schumacher-eschmeyer: site, sample, caught, recaptured and perhaps released.

    For darroch: site, stratum, marked, recovery1, recovery2, ... with a row for each release
    stratum, and a row for the stratum 'unmarked'.

    For chao: site, times1, times2, ... or else site, times and fish.
    """
    from abm.estimators import recapture as estimators
    from abm.tables import field_sheets

    methods: dict[str, tuple[Callable[..., Estimate], Callable[..., Any]]] = {
        "petersen": (estimators.petersen, field_sheets.read_two_samples),
        "chapman": (estimators.chapman, field_sheets.read_two_samples),
        "ricker": (estimators.ricker, field_sheets.read_two_samples),
        "bailey": (estimators.bailey, field_sheets.read_two_samples),
        "schnabel": (estimators.schnabel, field_sheets.read_many_samples),
        "schumacher-eschmeyer": (estimators.schumacher_eschmeyer, field_sheets.read_many_samples),
        "darroch": (estimators.darroch, field_sheets.read_strata),
        "chao": (estimators.chao, field_sheets.read_frequencies),
    }
    function, read = shared.choose(method, methods)
    options = sheets.given_options(
        method,
        function,
        interval=interval,
        chapman_correction=chapman_correction,
        occasions=occasions,
    )
    found = read(replace(source, by=by or (), blank=blank))
    if method == "darroch":
        found, cases = found
        result = _stacked([function(**counts) for counts in cases])
    else:
        result = sheets.call(function, found.counts, options)
    sheets.report(found, result, form)


COMMANDS = [recapture]
