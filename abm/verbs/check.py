"""Find as many of a file's problems as can be found at once.

Checks across sections run only on valid keys. So each bad key is patched in a copy, and the copy
is checked again. Of what that finds, only problems that a patch cannot have caused are kept.
"""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from abm.errors import InputError
from abm.experiments.hooks import Hooks
from abm.experiments.programme import prepared
from abm.experiments.running.workload import workload_of
from abm.experiments.study import loading
from abm.experiments.study.keys import Study
from abm.programmes import PROGRAMMES
from abm.scenario import Scenario, loads, shipped
from abm.scenario.cautions import cautions
from abm.scenario.loading import find, parse_toml
from abm.scenario.messages import dotted_key, explain, problem_of
from abm.scenario.overrides import anchored, apply_overrides, editable
from abm.tables import read_text
from abm.verbs.study import resolved

Model = TypeVar("Model", bound=BaseModel)

_STAND_INS = (0.5, 2, date(2000, 1, 1))
_MOST_ROUNDS = 40
_MOST_WARNINGS = 20


class Diagnosis(NamedTuple):
    problems: list[str]
    warnings: list[str]
    summary: str = ""


def _place(data: Any, location: tuple[int | str, ...]) -> tuple[Any, Any]:
    """Return the container and key of the deepest part of a location that exists."""
    parent = key = None
    for part in location:
        listed = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if listed or (isinstance(data, dict) and part in data):
            parent, key, data = data, part, data[part]
    return parent, key


class _Patcher:
    """Patches a copy of a file's keys, and remembers what it has guessed or removed."""

    def __init__(self, root: type[BaseModel], data: Mapping[str, Any]) -> None:
        self.root, self.data = root, editable(data)
        self.guessed: dict[str, int] = {}  # how many stand-ins each key has had
        self.removed: list[str] = []  # the names of things, and of lists, that have gone

    def patch(self, error: Any) -> bool:
        """Patch one error, and return whether that was possible."""
        location, kind = error["loc"], error["type"]
        key, (parent, place) = dotted_key(self.data, location), _place(self.data, location)
        near = re.search(r"Did you mean '(.*)'\?$", problem_of(error, self.root))
        tried = self.guessed.get(key, 0)
        if kind == "missing":
            holder = self.data if parent is None else parent[place]
            if isinstance(holder, dict) and not tried:
                holder[location[-1]], self.guessed[key] = _STAND_INS[0], 1
                return True
        if parent is None:
            return False
        if kind == "extra_forbidden":
            value = parent.pop(place)
            if near and near[1] not in parent:
                parent[near[1]] = value
            else:
                self.guessed[key] = len(_STAND_INS)
            return True
        self.guessed[key] = tried + 1
        scalar = not isinstance(parent[place], dict | list)
        if near and scalar and not tried:
            parent[place] = near[1]
        elif scalar and tried < len(_STAND_INS):
            parent[place] = _STAND_INS[tried]
        else:
            gone = parent.pop(place)
            self.removed += re.findall(r"'name': '(.*?)'", str(gone))
        return True

    def is_innocent(self, line: str) -> bool:
        """Return whether a problem would be there whatever the patched keys should have been."""
        key, _, problem = line.partition(": ")
        if any(f"{key}.".startswith(f"{guessed}.") for guessed in self.guessed):
            return False
        if any(f"'{name}'" in problem for name in self.removed):
            return False
        if "there is no" in problem and any(each.endswith(".name") for each in self.guessed):
            return False
        if "outside the season" in problem:
            return not any(re.search(r"\b(start|days|openings)\b", g) for g in self.guessed)
        certain = ("there is no", "is used", "unknown key")
        return not self.guessed or any(words in problem for words in certain)


def _validated(
    root: type[Model], data: Mapping[str, Any], folder: Path
) -> tuple[Model | None, list[str]]:
    """Return every problem found, and the model if patches that guess nothing make it valid."""
    patcher, found = _Patcher(root, data), dict[str, None]()
    for round_ in range(_MOST_ROUNDS):
        try:
            model = root.model_validate(patcher.data, context={"folder": folder})
        except ValidationError as error:
            lines = explain(error, root, patcher.data)
            found |= dict.fromkeys(filter(patcher.is_innocent, lines) if round_ else lines)
            errors = [each for each in error.errors() if each["type"] != "too_short"]
            first = min(errors or error.errors(), key=lambda e: e["type"] != "extra_forbidden")
            if not patcher.patch(first):
                break
        else:
            harmless = all(key.split(".")[0] not in ("scenario", "set") for key in patcher.guessed)
            usable = not patcher.guessed or (root is loading.StudyFile and harmless)
            return model if usable else None, _without_echoes(list(found))
    return None, _without_echoes(list(found))


def _without_echoes(lines: list[str]) -> list[str]:
    """A key that is misspelt is not also missing."""
    meant = {
        ".".join([*found[1].split(".")[:-1], found[2]]) + ": this key is missing. Add it."
        for line in lines
        if (found := re.fullmatch(r"(.*): unknown key. Did you mean '(.*)'\?", line))
    }
    return [line for line in lines if line not in meant]


def _lines(error: InputError, source: str) -> list[str]:
    return [line.removeprefix(f"{source}: ") for line in str(error).splitlines()]


def _of_scenario(data: Mapping[str, Any], folder: Path) -> tuple[Scenario | None, list[str]]:
    scenario, problems = _validated(Scenario, data, folder)
    if scenario:
        try:
            prepared(scenario, PROGRAMMES)
        except InputError as error:
            return None, problems + _lines(error, scenario.name)
    return scenario, problems


def _of_base(data: Mapping[str, Any], folder: Path) -> tuple[Scenario | None, list[str]]:
    given, changes = data.get("scenario"), data.get("set")
    if not isinstance(given, str | dict):
        return None, [] if given is None else ["scenario: write a file or a name, in quotes."]
    name = given if isinstance(given, str) else "scenario"
    try:
        if isinstance(given, str):
            path = find(loading.scenario_source(given, folder), shipped(), "scenario")
            given, folder = parse_toml(read_text(path), name), path.parent
        overrides = loading.overrides_in(changes if isinstance(changes, dict) else {})
        scenario, problems = _of_scenario(apply_overrides(given, overrides), folder)
    except InputError as error:
        return None, [f"scenario: {line}" for line in str(error).splitlines()]
    return scenario, [f"{name}: {line}" for line in problems]


def _warnings(study: Study, tomls: Mapping[str, str]) -> list[str]:
    found = dict.fromkeys(cautions(study.scenario), "")
    for label, toml in tomls.items():
        for caution in cautions(loads(toml)) if len(found) < _MOST_WARNINGS else ():
            found.setdefault(caution, f" (In: {label}.)")
    return [caution + where for caution, where in found.items()]


def _of_study(data: Mapping[str, Any], folder: Path, source: str) -> Diagnosis:
    data = anchored(data, folder)
    written, problems = _validated(loading.StudyFile, data, folder)
    scenario, in_base = _of_base(data, folder)
    problems += in_base
    if written and scenario:
        try:
            study = resolved(written.model_copy(update={"scenario": scenario, "set": {}}), folder)
            workload = workload_of(study, Hooks(tuple(PROGRAMMES)), source=source)
        except ValidationError as error:
            problems += explain(error, Study, data)
        except InputError as error:
            problems += _lines(error, source)
        else:
            warnings = _warnings(study, {each.label: each.toml for each in workload.conditions})
            return Diagnosis(problems, warnings, f"a study with {workload.size}")
    return Diagnosis(problems, cautions(scenario) if scenario else [])


def diagnose(source: str) -> Diagnosis:
    """Check a scenario or a study, given as a path or a shipped name. It runs nothing."""
    path = find(source, shipped() | loading.shipped_studies(), "scenario or study")
    data = parse_toml(read_text(path), source)
    of_study = loading.StudyFile.model_fields.keys() - Scenario.model_fields.keys()
    of_scenario = Scenario.model_fields.keys() - loading.StudyFile.model_fields.keys()
    if len(of_study & data.keys()) > len(of_scenario & data.keys()):
        return _of_study(data, path.parent, source)
    scenario, problems = _of_scenario(data, path.parent)
    if scenario is None:
        return Diagnosis(problems, [])
    size = f"{scenario.run_size:,} fish over {scenario.days:,} day{'s' * (scenario.days > 1)}"
    return Diagnosis(problems, cautions(scenario), f"a scenario of {size}")
