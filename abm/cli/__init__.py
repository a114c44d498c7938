"""The `steelhead` command. Each command imports what it needs, so that `--help` is quick."""

import signal
import sys

import typer

from abm.cli import compare, estimate, export, files, run
from abm.errors import InputError

app = typer.Typer(
    help="Simulate steelhead fish by fish, and score fisheries estimators against the truth.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (run.run, compare.compare, files.init, files.report, export.export):
    app.command()(command)
app.add_typer(estimate.app, name="estimate")


def main() -> None:
    # Unwinding, where the default is to die at once, lets a half-written file be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(
                errors="backslashreplace"
            )  # a Windows pipe may lack a name's letters
    try:
        app(prog_name="steelhead")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
