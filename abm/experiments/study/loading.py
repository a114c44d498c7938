"""Find and read study files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from abm.errors import InputError
from abm.experiments.study.keys import Questions
from abm.experiments.study.worlds import Changes
from abm.scenario import Scenario, load, shipped


class StudyFile(Questions):
    """A study as it is written."""

    scenario: Any
    """A path from the study's folder, a shipped name, or a whole scenario as a table."""
    set: Changes | None = None
    """Changes to the scenario, for every condition."""


def shipped_studies() -> dict[str, Path]:
    """Return the studies that come with the package, by name."""
    folder = next(iter(shipped().values())).parent / "studies"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def as_overrides(changes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: None if value == "none" else value for key, value in changes.items()}


def overrides_in(changes: Mapping[str, Any]) -> dict[str, Any]:
    return as_overrides(TypeAdapter(Changes).validate_python(changes))


def scenario_source(name: str | os.PathLike[str], folder: Path) -> str:
    beside = folder / name
    return str(beside if beside.is_file() or name not in shipped() else shipped()[str(name)])


def base_scenario(given: Any, changes: Mapping[str, Any], folder: Path) -> Scenario:
    overrides = overrides_in(changes)
    if isinstance(given, Scenario):
        return given.changed(overrides)
    if isinstance(given, Mapping):
        return Scenario.from_mapping(given, overrides, folder=folder)
    if isinstance(given, str | os.PathLike):
        return load(scenario_source(given, folder), overrides)
    raise InputError('scenario: write a file or a shipped name in quotes, like "skeena-tyee".')


def from_source(source: str, error: InputError | list[str]) -> InputError:
    lines = error if isinstance(error, list) else str(error).splitlines()
    return InputError("\n".join(f"{source}: {line}" for line in lines))
