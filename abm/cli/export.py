"""`steelhead export`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from abm.cli import options
from abm.errors import InputError


def _study_to_csv(file: Path, folder: Path, *, overwrite: bool) -> list[Path]:
    from abm.experiments.archive.summaries import StudyResults
    from abm.results.folders import exporting, header_of, is_earlier_table

    def recognise(path: Path) -> bool:
        return is_earlier_table(path, header_of(new / path.name))

    with exporting(folder, (), overwrite=overwrite, recognise=recognise) as new:
        return [folder / path.name for path in StudyResults(file).to_csv(new)]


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
        Path | None, typer.Option(metavar="FOLDER", help="[default: FILE-FORMAT]")
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace files even if they are not earlier exports."),
    ] = False,
) -> None:
    """Write results as tidy CSV, or a season's detections for other programs."""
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
        if (held := format_of(file)) == STUDY:
            to_csv: Callable[..., list[Path]] = partial(_study_to_csv, file)
        else:
            to_csv = (Fit if held == FIT else Results)(file).to_csv
        for path in to_csv(folder, overwrite=overwrite):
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
