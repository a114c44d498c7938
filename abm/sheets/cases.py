"""What `steelhead estimate removal` and `recapture` share."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from inspect import signature
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from abm.errors import InputError
from abm.sheets import command as shared

if TYPE_CHECKING:
    from abm.estimators import Estimate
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
        typer.echo(f"Warning: {note}", err=True)
    if len(notes) > _MOST_NOTES:
        typer.echo(f"Warning: and {len(notes) - _MOST_NOTES} more {rest}.", err=True)


def report(sheet: "FieldSheet", found: "Estimate", form: str) -> None:
    """Print the estimates, less any that rest on an unsettled blank, and then the sheet's notes."""
    import numpy as np

    unsettled = np.isin(np.arange(len(sheet.rows)), list(sheet.unsettled))

    def settled(values: Any) -> Any:
        empty: Any = "" if values.dtype.kind == "U" else np.nan
        return np.where(unsettled, empty, values.T).T

    main = {name: settled(getattr(found, name)) for name in ("estimate", "se", "lower", "upper")}
    details = {name: settled(values) for name, values in found.details.items()}
    status = np.where(unsettled, BLANK_CELL, found.status)
    shown = replace(found, **main, status=status, details=details)
    shared.print_estimates(sheet.labels, shown, form)
    _warn(sheet.taken_as_ended, "rows that end in blanks. See the column 'passes'")
    _warn(list(dict.fromkeys(sheet.notes)), "problems. See the statuses")
