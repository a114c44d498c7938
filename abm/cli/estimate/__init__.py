"""`steelhead estimate`: one command for each family of estimators."""

import typer

from abm.cli.estimate import labelle

app = typer.Typer(help="Run estimators on your own tables.", no_args_is_help=True)
for command in (labelle.labelle,):
    app.command()(command)
