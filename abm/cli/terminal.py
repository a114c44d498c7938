"""Show progress and findings in the terminal."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table

from abm.cli.options import COMPILING
from abm.pages.page import is_our_page
from abm.pages.parts import Findings
from abm.results import Results
from abm.rules.jit import when_compiling
from abm.verbs.report import findings, write_findings


def _console(*, stderr: bool = False) -> Console:
    """Return a console that prints users' names as they are."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not (stderr or console.is_terminal):
        console.width = max(console.width, 120)
    return console


@contextmanager
def progress_bar(total: int, unit: str = "Replicates") -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar on standard error."""
    console = _console(stderr=True)
    columns = (
        progress.TextColumn(unit),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with (
        progress.Progress(*columns, console=console) as bar,
        when_compiling(lambda: console.print(COMPILING)),
    ):
        task = bar.add_task(unit, total=total)
        yield lambda done: bar.advance(task, done)


@contextmanager
def progress_in_rounds(unit: str = "Replicates") -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows progress, with a new bar for each round of work."""
    advance, shown, total = None, 0, 0

    def update(done: int, planned: int) -> None:
        nonlocal advance, shown, total
        if planned > total:
            bars.close()
            advance, total = bars.enter_context(progress_bar(planned - shown, unit)), planned
        if advance:
            advance(done - shown)
        shown = done

    with ExitStack() as bars:
        yield update


def say(statements: list[str]) -> None:
    """Print a headline, and a list under it."""
    console = _console()
    console.print(f"\n{statements[0]}", style="bold")
    for statement in statements[1:]:
        console.print(f"- {statement}")


def show(findings: Findings) -> None:
    """Print the verdict, and the main tables of the leading topic."""
    console, (said, below) = _console(), findings.verdict
    say(said)
    for statement in below:
        console.print(f"\n{statement}")
    main = ([table for table in section.tables if table.main] for section in findings.sections)
    for table in next(filter(None, main), []):
        shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, words in zip(table.header, table.in_words, strict=True):
            shown.add_column(name, justify="left" if words else "right", overflow="fold")
        for row in table.rows:
            shown.add_row(*row)
        console.print(f"\n{table.title}", style="bold")
        console.print(shown)
        if table.note:
            console.print(table.note, style="dim")
    console.print()


def announce(path: Path, write_report: Callable[[Path], None] | None) -> None:
    """Say where the results are, and write any report beside them."""
    typer.echo(f"Results: {path}")
    page = path.with_suffix(".html")
    if write_report:
        write_report(page)
        typer.echo(f"Report:  {page}")
        return
    typer.echo(f"For the rest of the findings: steelhead report {path}")
    if is_our_page(page):
        typer.echo(f"Warning: {page} is from an earlier run.", err=True)


def conclude(results: Results, path: Path, *, report: bool) -> None:
    """Show what a run found, and write its report beside its results."""
    found = findings(results)
    show(found)
    announce(path, partial(write_findings, results, found) if report else None)
