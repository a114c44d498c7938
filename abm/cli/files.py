"""Commands that make one file from another: `init` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from abm.cli import options
from abm.errors import InputError, suggest


def init(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the names.")] = None,
    output: Annotated[Path | None, typer.Option(help="[default: NAME.toml]")] = None,
) -> None:
    """Copy a shipped scenario here, to edit."""
    from abm.results.files import replacing
    from abm.scenario import load, shipped

    if name is None:
        for each in shipped():
            typer.echo(f"{each:<18}{load(shipped()[each]).description}")
        return
    if name not in shipped():
        raise InputError(f"there is no shipped scenario '{name}'. {suggest(name, shipped())}")
    path = output or Path(f"{name}.toml")
    if path.exists():
        raise InputError(f"{path}: it exists already. Choose another name with --output.")
    with replacing(path) as scratch:
        scratch.write_bytes(shipped()[name].read_bytes())
    typer.echo(f"Wrote {path}. Edit it, then: steelhead run {path}")


def report(
    file: options.ResultsFile,
    output: Annotated[Path | None, typer.Option(help="[default: FILE.html]")] = None,
) -> None:
    """Write the HTML report of a results file."""
    from abm.report import write_report
    from abm.results import Results

    results = Results(file)
    page = output or file.with_suffix(".html")
    if page.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"--output {page}: a report is a web page. End its name in .html.")
    write_report(results, page)
    typer.echo(f"Report: {page}")
