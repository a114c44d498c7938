"""`steelhead study`, `steelhead stress` and `steelhead replay`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm.cli import options
from abm.programmes import PROGRAMMES

if TYPE_CHECKING:
    from abm.experiments.drawing import Draws
    from abm.experiments.running.workload import Workload
    from abm.experiments.study.keys import Study

Output = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.h5",
        help="If it holds this study, that is resumed or extended. [default: a new file]",
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Start afresh, discarding the run or study in --output.")
]


def _unfinished(workload: "Workload", stem: str) -> Path | None:
    """Return a file in this folder in which the same study was cut short."""
    from abm.experiments.archive.summaries import StudyResults
    from abm.experiments.running.resuming import identity_of
    from abm.results.hdf5 import STUDY, format_of

    for checkpoint in sorted(Path().glob("*.h5.checkpoint")):
        path = checkpoint.with_suffix("")
        ours = path.name.startswith(stem) and format_of(path) == STUDY
        if ours and StudyResults(path).identity == identity_of(workload):
            return path
    return None


def _conduct(
    study: "Study",
    draws: "Draws | None",
    source: str,
    suffix: str,
    *,
    output: Path | None,
    overwrite: bool,
    threads: int | None,
    scheduler: str | None,
    report: bool,
) -> None:
    from abm.cli.terminal import announce, progress_in_rounds, show
    from abm.experiments.hooks import Hooks
    from abm.experiments.running.run import carry_out
    from abm.experiments.running.workload import workload_of
    from abm.pages.study import findings
    from abm.verbs.report import write_study_report

    workload = workload_of(study, Hooks(tuple(PROGRAMMES), draws=draws), source=source)
    stem = Path(source).stem + suffix
    chosen = output or (None if overwrite else _unfinished(workload, stem))
    with options.output_file(chosen, stem, report=report, kind=None) as path:
        typer.echo(f"{'Up to ' * bool(workload.study.until)}{workload.size}.", err=True)
        doing = "Taking up" if path.exists() and not overwrite else "Saving to"
        typer.echo(f"{doing} {path}. If it is stopped, the same command resumes it.", err=True)
        with progress_in_rounds() as progress:
            results = carry_out(
                workload,
                output=path,
                overwrite=overwrite,
                threads=threads,
                scheduler=scheduler,
                progress=progress,
            )
        found = findings(results)
        show(found)
        announce(path, partial(write_study_report, results, found=found) if report else None)


def study(
    name: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file, or the name of a shipped study.")
    ],
    replicates: Annotated[
        int | None, typer.Option(help="A fixed number for each condition. [default: the study's]")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The same seed gives the same fish. [default: the study's]")
    ] = None,
    fitted: options.Fitted = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    output: Output = None,
    overwrite: Overwrite = False,
    report: options.Report = True,
) -> None:
    """Score estimators over a grid or a sample of conditions, or find the cheapest design."""
    from abm.scenario.cautions import cautions
    from abm.verbs.study import fitted_study

    loaded, draws = fitted_study(name, fitted, replicates=replicates, seed=seed)
    for caution in cautions(loaded.scenario):
        typer.echo(f"Warning: {name}: {caution}", err=True)
    _conduct(
        loaded,
        draws,
        name,
        "",
        output=output,
        overwrite=overwrite,
        threads=threads,
        scheduler=scheduler,
        report=report,
    )


def stress(
    scenario: options.ScenarioName,
    estimator: Annotated[
        str | None, typer.Option(help="The one to rank by. [default: the scenario's main one]")
    ] = None,
    question: Annotated[
        str | None, typer.Option(help="Its reach, stock or fishery. [default: the first]")
    ] = None,
    bias_tolerance: Annotated[
        float, typer.Option(help="The most relative bias that a broken assumption may add.")
    ] = 0.1,
    coverage_tolerance: Annotated[
        float, typer.Option(help="The most coverage that it may take away.")
    ] = 0.05,
    replicates: Annotated[
        int | None,
        typer.Option(help="For each world. [default: 100 to 2,000, by the time they take]"),
    ] = None,
    seed: options.Seed = 1,
    fitted: options.Fitted = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    output: Output = None,
    overwrite: Overwrite = False,
    report: options.Report = True,
) -> None:
    """Break an estimator's assumptions one at a time, and rank them by the harm that they do."""
    from abm.verbs.stress import stress_study

    plan, draws = options.load_fitted(scenario, settings, fitted)
    loaded = stress_study(
        plan,
        estimator=estimator,
        replicates=replicates,
        seed=seed,
        question=question,
        bias_tolerance=bias_tolerance,
        coverage_tolerance=coverage_tolerance,
    )
    _conduct(
        loaded,
        draws,
        scenario,
        "-stress",
        output=output,
        overwrite=overwrite,
        threads=threads,
        scheduler=scheduler,
        report=report,
    )


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="A study's results.")],
    condition: Annotated[str, typer.Option(help="Its label, or its number from 0.")] = "0",
    replicate: Annotated[int, typer.Option(help="From 0.")] = 0,
    confirmation: Annotated[
        bool, typer.Option("--confirmation", help="From the fresh seed that confirmed a design.")
    ] = False,
    output: options.Output = None,
    report: options.Report = True,
) -> None:
    """Run one replicate of a study again, keeping every fish and event."""
    from abm.cli.terminal import conclude, progress_bar
    from abm.experiments.archive.summaries import StudyResults
    from abm.verbs.replay import replay

    source = StudyResults(file)
    with options.output_file(output, f"{file.stem}-replay", report=report) as path:
        with progress_bar(1) as advance:
            results = replay(
                source,
                condition=condition,
                replicate=replicate,
                confirmation=confirmation,
                output=path,
            )
            advance(1)
        conclude(results, path, report=report)
