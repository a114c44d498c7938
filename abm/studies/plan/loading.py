"""Find and read study files."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from abm.errors import InputError, suggest
from abm.scenario import Scenario, load, shipped
from abm.scenario.loading import syntax_error
from abm.scenario.messages import explain
from abm.scenario.overrides import editable
from abm.studies.plan.study import Changes, Questions, Study
from abm.studies.stress import stress_worlds
from abm.tables import read_text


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


def read_toml(path: Path, source: str) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise syntax_error(source, text, error) from None


def find(source: str, known: Mapping[str, Path], kind: str) -> Path:
    if (path := Path(source)).is_file():
        return path
    if source not in known:
        hint = suggest(source, [*known, *map(str, path.parent.glob("*.toml"))])
        raise InputError(f"{source}: there is no such file or shipped {kind}. {hint}")
    return known[source]


def anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Start the paths of input tables from the study's folder."""
    if isinstance(value, Mapping):
        if "values" in value and "key" in value:
            return {**value, "values": anchored(value["values"], folder, str(value["key"]))}
        return {name: anchored(item, folder, str(name)) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [anchored(item, folder, key) for item in value]
    if key.strip("[]'").rpartition(".")[2] == "file" and isinstance(value, str | Path):
        return value if value == "none" else str((folder / Path(value).expanduser()).absolute())
    return value


def as_overrides(changes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: None if value == "none" else value for key, value in changes.items()}


def overrides_in(changes: Mapping[str, Any]) -> dict[str, Any]:
    return as_overrides(TypeAdapter(Changes).validate_python(changes))


def scenario_source(name: str | os.PathLike[str], folder: Path) -> str:
    beside = folder / name
    return str(beside if beside.is_file() or name not in shipped() else shipped()[str(name)])


def _base(given: Any, changes: Mapping[str, Any], folder: Path) -> Scenario:
    overrides = overrides_in(changes)
    if isinstance(given, Scenario):
        return given.changed(overrides)
    if isinstance(given, Mapping):
        return Scenario.from_mapping(given, overrides, folder=folder)
    if isinstance(given, str | os.PathLike):
        return load(scenario_source(given, folder), overrides)
    raise InputError('scenario: write a file or a shipped name in quotes, like "skeena-tyee".')


def resolved(written: StudyFile, folder: Path) -> Study:
    scenario = _base(written.scenario, written.set or {}, folder)
    keys = {key: value for key, value in written if key in Questions.model_fields}
    aim = written.goal.estimator if written.goal else None
    worlds = [*written.worlds, *stress_worlds(scenario, written.stress_worlds, aim)]
    return Study.model_validate(
        keys | {"worlds": worlds, "stress_worlds": (), "scenario": scenario}
    )


def from_source(source: str, error: InputError | list[str]) -> InputError:
    lines = error if isinstance(error, list) else str(error).splitlines()
    return InputError("\n".join(f"{source}: {line}" for line in lines))


def load_study(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    *,
    replicates: int | None = None,
    seed: int | None = None,
) -> Study:
    """Read a study from a path, a shipped name or a mapping of its keys.

    Giving `replicates` fixes their number, in place of any `until`.
    """
    folder = Path()
    if isinstance(study, Study):
        source, data = study.name, editable(study)
    elif isinstance(study, Mapping):
        source, data = "study", dict(study)
    else:
        source = os.fspath(study)
        path = find(source, shipped() | shipped_studies(), "study")
        folder, data = path.parent, read_toml(path, source)
        if "scenario" not in data and "start" in data:
            raise InputError(
                f"{source}: this is a scenario, not a study. Use `steelhead stress` on it, or "
                f"write a study with scenario = '{source}'."
            )
    data |= {} if seed is None else {"seed": seed}
    data |= {} if replicates is None else {"replicates": replicates, "until": None}
    data = anchored(data, folder)
    try:
        return resolved(StudyFile.model_validate(data), folder)
    except ValidationError as error:
        raise from_source(source, explain(error, StudyFile, data)) from None
    except InputError as error:
        raise from_source(source, error) from None
