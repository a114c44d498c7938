"""`steelhead estimate removal`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from abm.errors import InputError
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.tables.cases import FieldSheet, Source

_METHODS = (
    "zippin, carle-strub, burnham, seber-2, robson-regier, seber-3, moran, schnute, "
    "ml-1 to ml-4, bayes-1 to bayes-4, leslie, delury, hierarchical"
)
_RISE_BY_CHANCE = 0.001  # assumed


def _checks(catches: Any) -> dict[str, Any]:
    import numpy as np

    from abm.estimators.removal import aic, another_pass, likelihood_ratio_test
    from abm.estimators.removal.likelihood import NESTED, PARAMETERS

    advice = another_pass(catches)
    checks = {f"aic_model_{model}": aic(catches, model=model) for model in PARAMETERS}
    for simple, general in NESTED:
        test = likelihood_ratio_test(catches, simple=simple, general=general)
        checks[f"p_{simple}_against_{general}"] = test.p_value
    answer = np.where(advice.needed, "yes", "no")
    return checks | {"another_pass": np.where(advice.status == "ok", answer, "")}


def _note_rising_catches(found: "FieldSheet") -> None:
    """Name the cases in which a pass caught far more than the one before, for its effort."""
    import numpy as np
    from scipy.special import betainc

    catches = found.counts["catch"]
    effort = found.counts.get("effort", np.ones_like(catches))
    effort = np.where(effort > 0, effort, 1)
    earlier, later = catches[:, :-1], catches[:, 1:]
    share = effort[:, 1:] / (effort[:, :-1] + effort[:, 1:])
    chance = betainc(later, earlier + 1, share)  # of so many in the later pass, with no depletion
    for case, place in np.argwhere((later > 0) & (chance < _RISE_BY_CHANCE)).tolist():
        found.notes.append(
            f"{found.table.path}, row {found.rows[case][0]}: the catches rise, from "
            f"{earlier[case, place]:g} to {later[case, place]:g} on pass {place + 2}, so the "
            "estimate means little. Check their order, and that no comma has split a number."
        )


@writes_report
@shared.reads_table
def removal(
    source: "Source",
    method: Annotated[str, typer.Option(help=_METHODS)] = "carle-strub",
    by: sheets.By = None,
    blank: sheets.Blank = None,
    checks: Annotated[
        bool,
        typer.Option("--checks", help="Add AIC, likelihood-ratio tests and Schnute's field rule."),
    ] = False,
    confidence: Annotated[float, typer.Option(help="The interval's level.")] = 0.95,
    point: Annotated[
        Literal["mean", "median"] | None, typer.Option(help="bayes: the estimate. [default: mean]")
    ] = None,
    prior_catchability: Annotated[
        float | None, typer.Option(help="bayes: the mean of an informative prior on pass 1.")
    ] = None,
    prior_sd: Annotated[
        float | None, typer.Option(help="bayes: that prior's SD. [default: 0.1]")
    ] = None,
    max_abundance: Annotated[
        float | None, typer.Option(help="bayes: the prior's limit on N. [default: 22026]")
    ] = None,
    midpoint: Annotated[
        bool, typer.Option("--midpoint", help="leslie, delury: Ricker's correction.")
    ] = False,
    visits: Annotated[
        Path | None, typer.Option(help="A sheet of the passes fished, if empty ones have no row.")
    ] = None,
    calibration: Annotated[
        Path | None,
        typer.Option(metavar="KNOWN", help="hierarchical: a sheet of site, known, pass1, ..."),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(
            help="hierarchical: a column, such as year, whose values each have their own typical "
            "catchability. Repeatable. [default: any of species and life stage]"
        ),
    ] = None,
    sum_over: sheets.SumOver = None,
    date_order: shared.DateOrder = None,
    form: shared.Format = "table",
) -> Draft:
    """The fish in closed sites, from the catches of successive passes.

    FILE has the columns site, pass1, pass2, ... or else site, pass and catch, or else a row for
    each fish with its pass. Other usual names serve too, and --column settles the rest. An area
    gives densities.

    For leslie and delury it may add effort1, effort2, ... or effort. Where a site had fewer
    passes, write NA. Blanks at the end of a row are read the same way, with a warning; --blank zero
    reads them as 0.
    """
    import numpy as np

    from abm.estimators.removal import METHODS, hierarchical
    from abm.programmes.sites.sheets import many_sites
    from abm.programmes.sites.sheets.page import page
    from abm.tables.field_sheets import read_removals

    function = shared.choose(method, {**METHODS, "hierarchical": hierarchical})
    if function is not hierarchical:
        shared.refuse(method, calibration=calibration, group=group)
    options = sheets.given_options(
        method,
        function,
        confidence=confidence,
        point=point,
        prior_catchability=prior_catchability,
        prior_sd=prior_sd,
        max_abundance=max_abundance,
        midpoint=midpoint,
    )
    if prior_sd is not None and prior_catchability is None:
        raise InputError("--prior-sd needs a mean. Give --prior-catchability too.")
    takes_effort = method in ("leslie", "delury")
    source = replace(source, by=by or (), blank=blank, date_order=date_order)
    if calibration:
        source, options["calibration"] = many_sites.read_calibration(source, calibration)
    found = read_removals(source, whole=not takes_effort, visits=visits)
    _note_rising_catches(found)
    catches, effort = found.counts["catch"], found.counts.get("effort")
    counts = {"catches": catches}
    if effort is not None and takes_effort:
        counts["effort"] = effort
    elif takes_effort:
        found.notes.insert(
            0, f"{source.path}: no column is named effort or effort1, so every effort is 1."
        )
    if effort is not None and (checks or not takes_effort):
        uneven = np.count_nonzero(np.fmax.reduce(effort, axis=1) > np.fmin.reduce(effort, axis=1))
        if uneven:
            found.notes.insert(
                0,
                f"{source.path}: effort differs between passes in {uneven} of {len(effort)} cases. "
                "Only the leslie and delury estimates use it; all else takes the passes as equal.",
            )
    if function is hierarchical:
        options["groups"] = many_sites.groups(found, group)
        if sum_over or found.sum_over:
            shared.note("The sites share one fit, so the SEs of their sums are too small.")
    result = sheets.call(function, counts, options)
    details = {
        "passes": (~np.isnan(catches)).sum(axis=1).astype(str),
        "total_catch": np.nansum(catches, axis=1),
        **{name: x for name, x in result.details.items() if name != "calibration_residual"},
        **(_checks(catches) if checks else {}),
    }
    cases = sheets.report(
        found, replace(result, details=details), form, sum_over=sum_over, confidence=confidence
    )
    residuals = result.details.get("calibration_residual")
    return lambda: page(method, cases, counts, midpoint=midpoint, residuals=residuals)
