"""Arguments that several commands share, and what they do with them."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm.errors import InputError

if TYPE_CHECKING:
    from abm.scenario import Scenario

COMPILING = "Compiling the rules for this computer. This happens once, and takes up to a minute."

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a shipped scenario.")
]
ResultsFile = Annotated[Path, typer.Argument(metavar="FILE.h5", help="A results file.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same fish.")]
Threads = Annotated[int | None, typer.Option(help="[default: all cores]")]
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
    typer.Option(metavar="FILE.h5", help="[default: a new file named after the scenario]"),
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


def output_path(chosen: Path | None, stem: str) -> Path:
    """Return the file that the user chose, or else one that replaces nothing."""
    if chosen is not None:
        if chosen.suffix.casefold() == ".html":
            raise InputError(f"--output {chosen}: this names the results file. End it in .h5.")
        return chosen
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    free = (n for n in names if not (Path(f"{n}.h5").exists() or Path(f"{n}.html").exists()))
    return Path(f"{next(free)}.h5")
