"""`steelhead estimate`: one command for each family of estimators."""

import typer

from abm.cli.estimate import catch_rate, cwt, dit, labelle, recapture, removal, survival

app = typer.Typer(help="Run estimators on your own tables.", no_args_is_help=True)
for command in (
    labelle.labelle,
    removal.removal,
    recapture.recapture,
    survival.survival,
    cwt.cwt,
    dit.dit,
    catch_rate.catch_rate,
):
    app.command()(command)
