"""Find and read scenario files."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError, suggest
from abm.scenario.scenario import Scenario
from abm.tables.text import read_text, tell

_PACKAGE = Path(__file__).parents[1]
_WINDOWS_PATH = "Put a Windows path in 'single quotes', or write it with /."
# A file's name that is valid only because \n, \t and the like are escapes.
_ESCAPED_PATH = re.compile(
    r'"(?:[^"\\]|\\\\)*\\[btnfr][^"]*\.(csv|tsv|txt|xls\w?|ods|toml|h5)"', re.I
)
_THOUSANDS = re.compile(r"(\w+) *= *([1-9]\d{0,2})\.(\d\d0)\b")
_FISH = ("run_size", "other_fish", "quota", "count")
_OFTEN_LARGE = re.compile("cost|budget|limit|tags|replicates|threshold|abundance|vessels")


def shipped() -> dict[str, Path]:
    """Return the scenarios that come with the package, by name."""
    in_wheel, in_checkout = _PACKAGE / "configs", _PACKAGE.parent / "configs"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _syntax_error(source: str, text: str, error: tomllib.TOMLDecodeError) -> InputError:
    found, lines = re.search(r"line (\d+)", str(error)), text.split("\n")
    line = lines[int(found[1]) - 1].strip() if found else ""
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        fix = "Use straight quotes."
    elif "\\" in line:
        fix = _WINDOWS_PATH
    else:
        fix = (
            'Write key = value, with text in "quotes", numbers like 0.5 and dates like 2006-07-25.'
        )
    return InputError(f"{source}: not valid TOML: {error}{f': {line:.80}' if line else ''}\n{fix}")


def find(source: str, known: Mapping[str, Path], kind: str) -> Path:
    if (path := Path(source)).is_file():
        return path
    if source not in known:
        hint = suggest(source, [*known, *map(str, path.parent.glob("*.toml"))])
        raise InputError(f"{source}: there is no such file or shipped {kind}. {hint}")
    return known[source]


def _check_lines(text: str, source: str) -> None:
    """Catch what is valid TOML, but unlikely to be what its author meant."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("#"):
            continue
        if (path := _ESCAPED_PATH.search(line)) and re.search(
            r"(file|scenario) *= *$", line[: path.start()]
        ):
            raise InputError(
                f"{source}, line {number}: in {path[0]}, the backslash and the letter after it "
                f"make a special character. {_WINDOWS_PATH}"
            )
        for key, whole, part in _THOUSANDS.findall(line.partition("#")[0]):
            small = f"{float(f'{whole}.{part}'):g}"
            problem = (
                f"{source}, line {number}: {key} = {whole}.{part} is {small}, since a point does "
                f"not mark thousands. Write {whole}{part} or {small}."
            )
            if key in _FISH:
                raise InputError(problem)
            if _OFTEN_LARGE.search(key):
                tell(problem)


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(source, text, error) from None
    _check_lines(text, source)
    return data


def loads(
    text: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    source: str = "scenario",
    folder: Path = Path(),
) -> Scenario:
    """Read a scenario from TOML text. Its tables are looked for from `folder`."""
    return Scenario.from_mapping(parse_toml(text, source), overrides, source=source, folder=folder)


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario from a path or a shipped name, with new values at any dotted keys."""
    path = find(source := os.fspath(scenario), shipped(), "scenario")
    return loads(read_text(path), overrides, source=source, folder=path.parent)
