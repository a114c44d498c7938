"""`steelhead compare`."""

from pathlib import Path
from typing import Annotated

import typer

from abm.cli import options


def compare(
    scenario: options.ScenarioName,
    against: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="A second schedule: a table of openings, or a scenario."),
    ] = None,
    against_settings: Annotated[
        list[str] | None,
        typer.Option(
            "--against-set", metavar="KEY=VALUE", help="Change a key for the second schedule only."
        ),
    ] = None,
    replicates: Annotated[int, typer.Option(help="Seasons of individual fish.")] = 1000,
    seed: options.Seed = 1,
    threads: options.Threads = None,
    settings: options.Settings = None,
    output: options.Output = None,
    report: options.Report = True,
) -> None:
    """Set the block model beside individual fish, and one schedule beside another."""
    from abm.scenario import shipped

    first, second = options.load_scenario(scenario, settings), None
    changes = against_settings or []
    if against and (against in shipped() or Path(against).suffix.casefold() == ".toml"):
        second = options.load_scenario(against, [*(settings or ()), *changes])
    elif against or changes:
        table = {"schedule.file": against} if against else {}
        second = options.load_scenario(scenario, [*(settings or ()), *changes], table)

    from abm.cli.terminal import conclude, progress_bar
    from abm.verbs.compare import compare

    with options.output_file(output, f"{Path(scenario).stem}-compare", report=report) as path:
        with progress_bar(replicates) as advance:
            results = compare(
                first,
                against=second,
                replicates=replicates,
                seed=seed,
                threads=threads,
                output=path,
                progress=advance,
            )
        conclude(results, path, report=report)
