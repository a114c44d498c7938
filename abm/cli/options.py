"""Arguments that several commands share, and what they do with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm.errors import InputError

if TYPE_CHECKING:
    from abm.experiments.drawing import Draws
    from abm.scenario import Scenario

COMPILING = "Compiling the rules for this computer. This happens once, and takes up to a minute."

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a shipped scenario.")
]
ResultsFile = Annotated[Path, typer.Argument(metavar="FILE.h5", help="A results file.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same fish.")]
Threads = Annotated[int | None, typer.Option(help="How many cores to use. [default: all]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, like fleets.gillnet.mortality=0.5. The value none removes it.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(metavar="FILE.h5", help="The results. [default: named after the scenario]"),
]
Fitted = Annotated[
    Path | None,
    typer.Option(metavar="FIT.h5", help="Draw each replicate's parameters from this fit."),
]
Report = Annotated[bool, typer.Option(help="Write an HTML report beside the results.")]


def load_scenario(
    name: str, settings: list[str] | None, first: dict[str, str] | None = None
) -> "Scenario":
    """Load a scenario with its overrides, and warn of anything suspect in it."""
    from abm.scenario import load
    from abm.scenario.cautions import cautions
    from abm.scenario.overrides import parse_overrides

    scenario = load(name, (first or {}) | parse_overrides(settings or ()))
    for caution in cautions(scenario):
        typer.echo(f"Warning: {name}: {caution}", err=True)
    return scenario


def load_fitted(
    name: str, settings: list[str] | None, fitted: Path | None
) -> "tuple[Scenario, Draws | None]":
    """Load a scenario at the middle values of any fit. A key that `settings` set is not drawn."""
    from abm.scenario.overrides import parse_overrides
    from abm.verbs.fitted import centred

    return centred(load_scenario(name, settings), fitted, parse_overrides(settings or ()))


@contextmanager
def output_file(
    chosen: Path | None, stem: str, *, report: bool, kind: str | None = "steelhead-abm results"
) -> Iterator[Path]:
    """Reserve the file that the user chose, or else one that replaces nothing.

    Whatever would stop it or its report from being written is refused now, before the work.
    `kind` is the format that may be replaced, or None for any of ours.
    """
    from abm.pages.page import refuse_to_replace_other_page
    from abm.results.files import refuse_to_replace_other_file
    from abm.results.locks import reserving, unused_name

    if chosen is None:
        with unused_name(stem, ".h5", ".html", ".h5.checkpoint") as path:
            yield path
        return
    if chosen.suffix.casefold() == ".html":
        raise InputError(f"--output {chosen}: this names the results file. End it in .h5.")
    refuse_to_replace_other_file(chosen, kind=kind)
    if report:
        refuse_to_replace_other_page(chosen.with_suffix(".html"))
    with reserving(chosen):
        yield chosen
