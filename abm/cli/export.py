"""`steelhead export`."""

from pathlib import Path
from typing import Annotated

import typer

from abm.cli import options


def export(
    file: options.ResultsFile,
    output: Annotated[Path | None, typer.Option(help="A folder. [default: FILE-csv]")] = None,
) -> None:
    """Write each table of a results file as tidy CSV."""
    from abm.results import Results

    for path in Results(file).to_csv(output or file.with_name(f"{file.stem}-csv")):
        typer.echo(path)
