"""`steelhead app`."""

from importlib import metadata
from typing import Annotated

import typer

from abm.cli import options
from abm.errors import InputError

_EXTRA = ("solara", "solara-assets", "altair")


def app(
    scenario: options.ScenarioName = "skeena-tyee",
    port: Annotated[
        int, typer.Option(help="The port on this computer. 0 picks a free one.")
    ] = 8765,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    browser: Annotated[bool, typer.Option(help="Open the page in your web browser.")] = True,
) -> None:
    """Watch one season in your web browser, fish by fish."""
    if missing := [name for name in _EXTRA if not any(metadata.distributions(name=name))]:
        raise InputError(
            f"the app needs packages that are not installed ({', '.join(missing)}). In the folder "
            'that you installed steelhead-abm from, run: python -m pip install ".[app]"'
        )
    plan = options.load_scenario(scenario, settings)

    import webbrowser

    from abm.dashboard.server import listen, serve
    from abm.experiments.recording import checked_seed
    from abm.rules.jit import when_compiling

    def ready(address: str) -> None:
        typer.echo(f"The app is at {address}  Press Ctrl+C to stop it.")
        if browser:
            webbrowser.open(address)

    seed = checked_seed(seed)
    with listen(port) as listener, when_compiling(lambda: typer.echo(options.COMPILING, err=True)):
        typer.echo(f"Setting up {plan.name} ...", err=True)
        serve(plan, seed, listener, ready)
