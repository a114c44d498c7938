"""The options and the output that every command of `steelhead estimate` shares."""

import csv
import logging
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer

from abm.errors import InputError, suggest

if TYPE_CHECKING:
    from abm.estimators import Estimate
    from abm.tables.cases import Source

Method = TypeVar("Method")
Result = TypeVar("Result")

PARTS = ("estimate", "se", "lower", "upper", "status")

File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or Excel table.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, in a workbook that has several.")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1252, if the text is not Unicode.")]
Decimal = Annotated[Literal["point", "comma"] | None, typer.Option(help="For numbers like 1,234.")]
Totals = Annotated[
    Literal["skip", "keep"] | None, typer.Option(help="For rows that look like totals.")
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=YOURS", help="Read your column as this one, like catch=count. Repeatable."
    ),
]
Format = Annotated[
    Literal["table", "csv"], typer.Option("--format", help="csv is unrounded, for other programs.")
]
DateOrder = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option(help="For dates like 03/04/2026.")
]


@dataclass
class Printed:
    """What a command has printed, which its report repeats."""

    messages: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)


PRINTED: ContextVar[Printed | None] = ContextVar("printed", default=None)


def say(message: str) -> None:
    typer.echo(message, err=True)
    if printed := PRINTED.get():
        printed.messages.append(message)


def note(text: str) -> None:
    say(f"Note: {text}")


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def renamed(pairs: Sequence[str] | None) -> dict[str, str]:
    """Return the file's name for each column that `--column` gives."""
    columns: dict[str, str] = {}
    for pair in pairs or ():
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not (ours and theirs):
            raise InputError(f"--column: '{pair}' needs two names. Write it like catch=count.")
        if ours in columns or theirs in columns.values():
            raise InputError(f"--column: '{pair}' repeats a name. Give each column once.")
        columns[ours] = theirs
    return columns


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def choose(name: str, methods: Mapping[str, Method]) -> Method:
    if name not in methods:
        raise InputError(f"--method: there is no '{name}'. {suggest(name, methods)}")
    return methods[name]


def _cell(value: Any, form: str) -> str:
    from abm.tables.text import inert

    if not isinstance(value, float):
        return inert(str(value)) if form == "csv" else str(value)
    if math.isnan(value):
        return ""
    return repr(value) if form == "csv" else f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def print_columns(columns: Mapping[str, Sequence[Any]], form: str) -> None:
    """Print a table. A value that does not exist is an empty cell; a limit with no end is inf."""
    if printed := PRINTED.get():
        printed.columns = {name: [_cell(x, "table") for x in columns[name]] for name in columns}
    rows = [[_cell(value, form) for value in row] for row in zip(*columns.values(), strict=True)]
    if form == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows([list(columns), *rows])
        return
    widths = [max(map(len, cells)) for cells in zip(columns, *rows, strict=True)]
    for row in [list(columns), *rows]:
        typer.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def print_estimates(cases: Mapping[str, Sequence[Any]], found: "Estimate", form: str) -> None:
    """Print a row for each case: the columns that name it, its estimate, then any details."""
    import numpy as np

    parts = {name: getattr(found, name) for name in PARTS}
    columns = dict(cases)
    for name, values in (parts | dict(found.details)).items():
        array = np.atleast_1d(values)
        if array.ndim == 1:
            columns[name] = array.tolist()
        else:
            columns |= {f"{name}_{n}": part.tolist() for n, part in enumerate(array.T, 1)}
    print_columns(columns, form)


def declare(command: Callable[..., Any], parameters: Sequence[Parameter]) -> None:
    """Tell Typer the arguments and options of a function that takes them all as keywords."""
    vars(command).update(__signature__=Signature(parameters))
    command.__annotations__ = {each.name: each.annotation for each in parameters}


def reads_table(command: Callable[..., Result]) -> Callable[..., Result]:
    """Give a command FILE and the options that settle how it is read, as its first argument."""

    def source(
        file: File,
        sheet: Sheet = None,
        encoding: Encoding = None,
        decimal: Decimal = None,
        totals: Totals = None,
        column: Column = None,
    ) -> "Source":
        from abm.tables.cases import Source

        return Source(file, (), None, sheet, encoding, decimal, totals, renamed(column))

    file, *options = (shared := signature(source).parameters).values()
    _, *own = signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> Result:
        from abm.tables.text import NOTES

        NOTES.addHandler(echo := _Echo())
        try:
            return command(source(**{name: given.pop(name) for name in shared}), **given)
        finally:
            NOTES.removeHandler(echo)

    declare(run, [file, *own, *options])
    return run


def refuse(reason: str, **options: object) -> None:
    """Refuse the options that were given but would be ignored."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"{flag(name)} does not apply to {reason}. Leave it out.")
