"""`steelhead export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from abm.cli import options
from abm.errors import InputError


def export(
    file: options.ResultsFile,
    form: Annotated[
        Literal["csv", "vue", "glatos", "actel", "mark"],
        typer.Option("--format", help="csv is every table. The rest are one season's telemetry."),
    ] = "csv",
    replicate: Annotated[
        int | None, typer.Option(help="For telemetry, counted from 0. [default: the first]")
    ] = None,
    season: Annotated[
        int | None, typer.Option(help="For telemetry, counted from 0. [default: 0]")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to write. [default: FILE-FORMAT]")
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace files even if they are not earlier exports."),
    ] = False,
) -> None:
    """Write results as tidy CSV, or a season's detections for other programs."""
    from abm.experiments.archive.summaries import StudyResults
    from abm.experiments.fitting.file import Fit
    from abm.results import Results
    from abm.results.hdf5 import FIT, STUDY, format_of

    folder = output or file.with_name(f"{file.stem}-{form}")
    if form == "csv":
        if (replicate, season) != (None, None):
            raise InputError(
                "--replicate and --season choose a season of telemetry, and CSV holds them all. "
                "Leave them out, or add --format vue, glatos, actel or mark."
            )
        held = format_of(file)
        reader = StudyResults if held == STUDY else Fit if held == FIT else Results
        for path in reader(file).to_csv(folder, overwrite=overwrite):
            typer.echo(path)
        return

    from abm.programmes.telemetry.export import export_telemetry

    results = Results(file)
    try:
        paths, command = export_telemetry(
            results, folder, form=form, replicate=replicate, season=season or 0, overwrite=overwrite
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for path in paths:
        typer.echo(path)
    if command:
        typer.echo("Times are in UTC. To screen and fit as the simulation did:", err=True)
        typer.echo(f"  {command}", err=True)
