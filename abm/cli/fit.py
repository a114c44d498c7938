"""`steelhead fit`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from abm.cli import options
from abm.errors import InputError
from abm.sheets import command as shared


def fit(
    scenario: options.ScenarioName,
    data: Annotated[
        list[Path],
        typer.Option(metavar="FILE...", help="Field sheets, as `steelhead estimate` reads them."),
    ],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW:HIGH...",
            help="A key to fit, and its range. Add :log if every ratio is as likely as any other. "
            "[default: the usual keys for these data]",
        ),
    ] = None,
    settings: options.Settings = None,
    simulations: Annotated[int, typer.Option(help="More give a closer approximation.")] = 6000,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    output: options.Output = None,
    report: options.Report = True,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    totals: shared.Totals = None,
    column: shared.Column = None,
    date_order: shared.DateOrder = None,
    blank: Annotated[
        Literal["not-fished", "zero"] | None, typer.Option(help="What a blank count means.")
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(help="Of receivers' local times, like America/Vancouver.")
    ] = None,
) -> None:
    """Learn what field data say about a scenario's keys.

    If it is stopped, the same command resumes it. Give the result to run, stress or study as
    --fitted.
    """
    from abm.cli.terminal import announce, progress_in_rounds, show
    from abm.experiments.fitting.priors import parse_ranges
    from abm.pages.fit import findings, write_findings
    from abm.results.hdf5 import FIT
    from abm.verbs.fit import fit

    files, ranges = list(data), list(free or ())
    for word in more or ():  # --data and --free may each be followed by several
        if "=" not in word or Path(word).exists():
            files.append(Path(word))
        elif free and ":" in word:
            ranges.append(word)
        else:
            raise InputError(f"{word}: put --free or --set before it.")
    reading = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "totals": totals}
    reading |= {"date_order": date_order, "blank": blank, "time_zone": time_zone}
    plan = options.load_scenario(scenario, settings)
    stem = f"{Path(scenario).stem}-fit"
    with options.output_file(output, stem, report=report, kind=FIT.name) as path:
        with progress_in_rounds("Simulations") as progress:
            fitted = fit(
                plan,
                files,
                free=parse_ranges(ranges),
                simulations=simulations,
                seed=seed,
                reading=reading | {"columns": shared.renamed(column)},
                output=path,
                threads=threads,
                scheduler=scheduler,
                progress=progress,
            )
        show(found := findings(fitted))
        announce(path, partial(write_findings, fitted, found) if report else None)
