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
    from abm.sheets.overview import Cases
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


def warn_of(sheet: "FieldSheet") -> None:
    _warn(sheet.taken_as_ended, "rows that end in blanks. See the column 'passes'")
    _warn(list(dict.fromkeys(sheet.notes)), "problems. See the statuses")


def _with_sums(
    sheet: "FieldSheet", found: "Estimate", over: str, confidence: float
) -> tuple["Labels", "Estimate"]:
    from abm.sheets.sums import with_sums
    from abm.tables import names

    labels, over = sheet.labels, label_named(sheet, over, "--sum-over")
    one_place = names.is_a(f"{names.SPECIES}|{names.CLASS}", over)
    # Sums never mix species or years, though only `by` names the cases.
    apart = f"{names.SPECIES}|{names.CLASS}|year|season" + f"|{names.PLACE}" * one_place
    within = [x for x in labels if x != over and (x in sheet.by or names.is_a(apart, x))]
    return with_sums(
        labels, found, over=over, within=within, confidence=confidence, one_place=one_place
    )


def label_named(sheet: "FieldSheet", name: str, option: str) -> str:
    """Return the label of the cases that an option names, in our spelling or the file's."""
    from abm.tables.cells import fold
    from abm.tables.reader import written

    labels = sheet.labels
    known = {fold(x): label for label in labels for x in (label, written(sheet.table, label))}
    if fold(name) not in known:
        raise InputError(f"{option}: no case is named by '{name}'. {suggest(name, labels)}")
    return known[fold(name)]


def settled(sheet: "FieldSheet", found: "Estimate", confidence: float = 0.95) -> "Cases":
    """Return the estimates by name, less any that rest on an unsettled blank."""
    import numpy as np

    from abm.sheets.overview import Cases

    unsettled = np.isin(np.arange(len(sheet.rows)), list(sheet.unsettled))

    def kept(values: Any) -> Any:
        empty: Any = "" if values.dtype.kind == "U" else np.nan
        return np.where(unsettled, empty, values.T).T

    main = {name: kept(getattr(found, name)) for name in ("estimate", "se", "lower", "upper")}
    given: dict[str, Any] = {x: sheet.counts[x] for x in ("known", "area") if x in sheet.counts}
    details = {name: kept(values) for name, values in {**found.details, **given}.items()}
    status = np.where(unsettled, BLANK_CELL, found.status)
    shown = replace(found, **main, status=status, details=details)
    return Cases.of(sheet.labels, shown, confidence=confidence)


def print_cases(sheet: "FieldSheet", labels: "Labels", shown: "Estimate", form: str) -> None:
    """Print estimates, and then the sheet's notes."""
    taken = {*shared.PARTS, *shown.details}
    shared.print_estimates(
        {f"{x}_given" if x in taken else x: labels[x] for x in labels}, shown, form
    )
    warn_of(sheet)


def report(
    sheet: "FieldSheet",
    found: "Estimate",
    form: str,
    *,
    sum_over: str | None = None,
    confidence: float = 0.95,
) -> "Cases":
    """Print the settled estimates, with any sums and densities."""
    from abm.sheets.sums import with_densities

    cases = settled(sheet, found, confidence)
    labels: Labels = sheet.labels
    shown = cases.found
    if over := sum_over or sheet.sum_over:
        labels, shown = _with_sums(sheet, shown, over, confidence)
    print_cases(sheet, labels, with_densities(shown) if "area" in shown.details else shown, form)
    return cases
