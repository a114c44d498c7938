"""`steelhead estimate histories`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.report import Draft, writes_report

if TYPE_CHECKING:
    from abm.tables.cases import Source

# Each method, and the options that are its own.
_METHODS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["m0", "mt", "mb", "chao", "mixture"], ("sum_over",)),
    "jackknife": ("sum_over", "order"),
    "huggins": ("sum_over", "covariate", "time"),
    "cjs": (),
    "cjs-constant": (),
}


@writes_report
@shared.reads_table
def histories(
    source: "Source",
    method: Annotated[str, typer.Option(help=", ".join(_METHODS))] = "mt",
    order: Annotated[
        int | None, typer.Option(min=1, max=5, help="jackknife: its order. [default: by test]")
    ] = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="huggins: like length, length^2 or sex. Repeatable. [default: all but ID columns]",
        ),
    ] = None,
    time: Annotated[
        Literal["constant", "additive", "interacting"] | None,
        typer.Option(help="huggins: how occasions differ. [default: by AIC]"),
    ] = None,
    by: sheets.By = None,
    blank: Annotated[
        Literal["zero"] | None, typer.Option(help="Read a blank occasion as not caught.")
    ] = None,
    sum_over: sheets.SumOver = None,
    groups: Annotated[
        int | None, typer.Option(min=1, help="The columns of counts in a MARK .inp file.")
    ] = None,
    form: shared.Format = "table",
) -> Draft:
    """The fish in closed populations, or survival in open ones, from capture histories.

    FILE has a column history, like 0110, and perhaps site, count and covariates. It may instead
    have a column of 0 and 1 for each occasion, or be a MARK .inp file.

    In m0 the chance of capture is constant. It differs by occasion in mt, after first capture in
    mb, among fish in chao, jackknife and mixture, and with covariates in huggins. Each model's AIC
    is printed: lower is better.

    cjs gives survival through each interval, with new fish marked on any occasion, and
    cjs-constant one survival for all.
    """
    from abm.programmes.recapture.sheets.histories import closed, survival
    from abm.tables.field_sheets import read_histories

    own = {"order": order, "covariate": covariate, "time": time, "sum_over": sum_over}
    uses = shared.choose(method, _METHODS)
    shared.refuse(method, **{name: x for name, x in own.items() if name not in uses})
    source = replace(source, by=by or (), blank=blank, groups=groups)
    found, cases = read_histories(source, covariates=True)
    if method != "huggins" and (idle := [*cases[0].covariates, *cases[0].factors]):
        fix = "--by estimates apart for each value of a column"
        fix += ", and huggins takes covariates" * (not method.startswith("cjs"))
        shared.note(f"{source.path}: {method} does not use {', '.join(idle)}. {fix}.")
    if method.startswith("cjs"):
        return survival.estimate(method, found, cases, form)
    return closed.estimate(method, found, cases, form, own)
