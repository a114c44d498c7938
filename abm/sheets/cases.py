"""What `steelhead estimate removal` and `recapture` share."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from inspect import signature
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from abm.errors import InputError, suggest
from abm.sheets import command as shared

if TYPE_CHECKING:
    from abm.estimators import Estimate
    from abm.sheets.sums import Labels
    from abm.tables.cases import FieldSheet

By = Annotated[
    list[str] | None,
    typer.Option(help="A column that names the case; repeat it for several. [default: site]"),
]
Blank = Annotated[
    Literal["not-fished", "zero"] | None,
    typer.Option(
        help="What a blank count means. Without it, blanks that end a row of passes are taken as "
        "not fished, and any other leaves its case without an estimate."
    ),
]
SumOver = Annotated[
    str | None, typer.Option(help="Add sums over this column of strata, such as sex or site.")
]

BLANK_CELL = "blank_cell"
_MOST_NOTES = 20


def given_options(method: str, function: Callable[..., Any], **options: Any) -> dict[str, Any]:
    """Return the options that were given, refusing any that this method would ignore."""
    taken = signature(function).parameters
    shared.refuse(method, **{name: x for name, x in options.items() if name not in taken})
    return {name: x for name, x in options.items() if x is not None and x is not False}


def call(
    function: Callable[..., "Estimate"], counts: Mapping[str, Any], options: Mapping[str, Any]
) -> "Estimate":
    """Run an estimator, and put its complaint about an option in the command line's terms."""
    try:
        return function(**counts, **options)
    except ValueError as problem:
        name, _, rest = str(problem).partition(" ")
        if name not in signature(function).parameters:
            raise
        raise InputError(f"{shared.flag(name)} {rest}") from None


def _warn(notes: list[str], rest: str) -> None:
    for note in notes[:_MOST_NOTES]:
        shared.say(f"Warning: {note}")
    if len(notes) > _MOST_NOTES:
        shared.say(f"Warning: and {len(notes) - _MOST_NOTES} more {rest}.")


def _with_sums(
    sheet: "FieldSheet", found: "Estimate", over: str, confidence: float
) -> tuple["Labels", "Estimate"]:
    from abm.sheets.sums import with_sums
    from abm.tables import names
    from abm.tables.cells import fold
    from abm.tables.reader import written

    labels = sheet.labels
    known = {fold(x): name for name in labels for x in (name, written(sheet.table, name))}
    if fold(over) not in known:
        raise InputError(f"--sum-over: no case is named by '{over}'. {suggest(over, labels)}")
    over = known[fold(over)]
    one_place = names.is_a(f"{names.SPECIES}|{names.CLASS}", over)
    # Sums never mix species or years, though only `by` names the cases.
    apart = f"{names.SPECIES}|{names.CLASS}|year|season" + f"|{names.PLACE}" * one_place
    within = [x for x in labels if x != over and (x in sheet.by or names.is_a(apart, x))]
    return with_sums(
        labels, found, over=over, within=within, confidence=confidence, one_place=one_place
    )


def report(
    sheet: "FieldSheet",
    found: "Estimate",
    form: str,
    *,
    sum_over: str | None = None,
    confidence: float = 0.95,
) -> None:
    """Print the estimates, less any that rest on an unsettled blank, and then the sheet's notes."""
    import numpy as np

    from abm.sheets.sums import with_densities

    unsettled = np.isin(np.arange(len(sheet.rows)), list(sheet.unsettled))

    def settled(values: Any) -> Any:
        empty: Any = "" if values.dtype.kind == "U" else np.nan
        return np.where(unsettled, empty, values.T).T

    main = {name: settled(getattr(found, name)) for name in ("estimate", "se", "lower", "upper")}
    given: dict[str, Any] = {x: sheet.counts[x] for x in ("known", "area") if x in sheet.counts}
    details = {name: settled(values) for name, values in {**found.details, **given}.items()}
    status = np.where(unsettled, BLANK_CELL, found.status)
    shown = replace(found, **main, status=status, details=details)
    labels: Labels = sheet.labels
    if over := sum_over or sheet.sum_over:
        labels, shown = _with_sums(sheet, shown, over, confidence)
    shown = with_densities(shown) if "area" in details else shown
    taken = {*shared.PARTS, *shown.details}
    shared.print_estimates(
        {f"{x}_given" if x in taken else x: labels[x] for x in labels}, shown, form
    )
    _warn(sheet.taken_as_ended, "rows that end in blanks. See the column 'passes'")
    _warn(list(dict.fromkeys(sheet.notes)), "problems. See the statuses")
