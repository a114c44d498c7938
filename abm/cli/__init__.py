"""The `steelhead` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import signal
import sys

import typer

from abm.cli import check, compare, export, files, plan, run, study
from abm.cli.app import app as watch
from abm.errors import InputError
from abm.programmes import PROGRAMMES

commands = typer.Typer(
    help="Simulate steelhead fish by fish, and score fisheries estimators against the truth.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    files.init,
    check.check,
    run.run,
    compare.compare,
    study.stress,
    study.study,
    study.replay,
    plan.plan,
    files.report,
    export.export,
):
    commands.command()(command)
commands.command("app")(watch)
estimate = typer.Typer(help="Run estimators on your own tables.", no_args_is_help=True)
for reader in (command for programme in PROGRAMMES for command in programme.commands):
    estimate.command()(reader)
commands.add_typer(estimate, name="estimate")


def main() -> None:
    # Importing makes many objects and no garbage: searching them would take a fifth of a short run.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Unwinding, where the default is to die at once, lets a half-written file be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A Windows pipe's own code page may lack the letters of a name.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        commands(prog_name="steelhead")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
