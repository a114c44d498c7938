"""The `steelhead` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import errno
import gc
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

import typer

from abm.cli import check, compare, export, files, fit, plan, run, study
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
    fit.fit,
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


def _fail(message: object) -> NoReturn:
    with suppress(OSError):
        typer.echo(f"Error: {message}", err=True)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # or Python would try again as it exits, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(2)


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
        _fail(error)
    except MemoryError:
        _fail("there is not enough memory. Use fewer fish, replicates or threads, or less detail.")
    except OSError as error:
        if not error.errno:
            raise
        full = error.errno in (errno.ENOSPC, errno.EFBIG)
        place = error.filename or ("the output could not be written" if full else "it stopped")
        _fail(f"{place}: {error.strerror}.")
