"""`steelhead check`."""

from typing import Annotated

import typer

from abm.errors import InputError


def check(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A scenario or a study: a path or a shipped name.")
    ],
) -> None:
    """Report all that is wrong with a scenario or a study, and warn of what is suspect."""
    from abm.verbs.check import diagnose

    found = diagnose(file)
    for warning in found.warnings:
        typer.echo(f"Warning: {file}: {warning}", err=True)
    if count := len(found.problems):
        head = f"{file} has {count} problem{'s' * (count > 1)}."
        raise InputError("\n".join([head, *(f"{file}: {line}" for line in found.problems)]))
    typer.echo(f"{file} is valid: {found.summary}.")
