"""`steelhead run`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from abm.cli import options


def run(
    scenario: options.ScenarioName,
    replicates: Annotated[
        int | None, typer.Option(help="[default: 1000; 1 for mesa or events]")
    ] = None,
    seed: options.Seed = 1,
    engine: Annotated[
        Literal["compiled", "mesa"], typer.Option(help="Mesa gives the same results, slowly.")
    ] = "compiled",
    threads: options.Threads = None,
    settings: options.Settings = None,
    detail: Annotated[
        Literal["totals", "daily", "events"],
        typer.Option(help="Keep totals, each day's counts too, or every fish and event as well."),
    ] = "totals",
    output: options.Output = None,
    report: options.Report = True,
) -> None:
    """Simulate a scenario, score its estimators, and write the results and a report."""
    plan = options.load_scenario(scenario, settings)
    path = options.output_path(output, Path(scenario).stem)
    if replicates is None:
        replicates = 1000 if engine == "compiled" and detail != "events" else 1

    from abm.cli.terminal import progress_bar, show
    from abm.report.run import findings, write_report
    from abm.studies.simulate import simulate

    with progress_bar(replicates) as advance:
        results = simulate(
            plan,
            replicates=replicates,
            seed=seed,
            engine=engine,
            threads=threads,
            detail=detail,
            output=path,
            progress=advance,
        )
    show(findings(results))
    typer.echo(f"Results: {path}")
    page = path.with_suffix(".html")
    if report:
        write_report(results, page)
        typer.echo(f"Report:  {page}")
    elif page.exists():
        typer.echo(f"Warning: {page} is from an earlier run.", err=True)
