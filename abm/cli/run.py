"""`steelhead run`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from abm.cli import options
from abm.experiments.limits import MOST_CORE_HOURS


def run(
    scenario: options.ScenarioName,
    replicates: Annotated[
        int | None, typer.Option(help="Times to simulate it. [default: 1000; 1 for mesa or events]")
    ] = None,
    seed: options.Seed = 1,
    engine: Annotated[
        Literal["compiled", "mesa", "block"],
        typer.Option(help="Mesa gives the same results, slowly. Block is Hill's daily model."),
    ] = "compiled",
    threads: options.Threads = None,
    settings: options.Settings = None,
    fitted: options.Fitted = None,
    detail: Annotated[
        Literal["totals", "daily", "events"],
        typer.Option(help="Keep totals, each day's counts too, or every fish and event as well."),
    ] = "totals",
    output: options.Output = None,
    report: options.Report = True,
    most_core_hours: Annotated[
        float, typer.Option(help="A run that is expected to take longer is refused.")
    ] = MOST_CORE_HOURS,
) -> None:
    """Simulate a scenario, score its estimators, and write the results and a report."""
    plan, draws = options.load_fitted(scenario, settings, fitted)
    if replicates is None:
        replicates = 1000 if engine == "compiled" and detail != "events" else 1
    if engine == "block":
        from abm.engines.block import left_out

        if parts := left_out(plan):
            typer.echo(f"Note: the block model leaves out {', '.join(parts)}.", err=True)

    from abm.cli.terminal import conclude, progress_bar
    from abm.verbs.simulate import simulate

    with options.output_file(output, Path(scenario).stem, report=report) as path:
        with progress_bar(1 if engine == "block" else replicates) as advance:
            results = simulate(
                plan,
                replicates=replicates,
                seed=seed,
                engine=engine,
                threads=threads,
                detail=detail,
                fitted=draws,
                output=path,
                progress=advance,
                most_core_hours=most_core_hours,
            )
        conclude(results, path, report=report)
