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
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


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
            advance, total = bars.enter_context(progress_bar(planned - done, unit)), planned
        if advance:
            advance(done - shown)
        shown = done

    with ExitStack() as bars:
        yield update


def show(findings: Findings) -> None:
    console = _console()
    if not console.is_terminal:
        console.width = max(console.width, 120)
    for table in (table for table in findings.tables if table.brief):
        shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for index, name in enumerate(table.header):
            shown.add_column(name, justify="right" if index else "left", overflow="fold")
        for row in table.rows:
            shown.add_row(*row)
        console.print(f"\n{table.title}", style="bold")
        console.print(shown)
        if table.note:
            console.print(table.note, style="dim")
    console.print(f"\n{findings.verdicts[0]}", style="bold")
    for verdict in findings.verdicts[1:]:
        console.print(f"- {verdict}")
    console.print()


def announce(path: Path, write_report: Callable[[Path], None] | None) -> None:
    """Say where the results are, and write any report beside them."""
    typer.echo(f"Results: {path}")
    page = path.with_suffix(".html")
    if write_report:
        write_report(page)
        typer.echo(f"Report:  {page}")
    elif is_our_page(page):
        typer.echo(f"Warning: {page} is from an earlier run.", err=True)


def conclude(results: Results, path: Path, *, report: bool) -> None:
    """Show what a run found, and write its report beside its results."""
    found = findings(results)
    show(found)
    if varying := results.provenance.get("fitted"):
        typer.echo(varying)
    announce(path, partial(write_findings, results, found) if report else None)
