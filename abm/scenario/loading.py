"""Find and read scenario files."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError, suggest
from abm.scenario.scenario import Scenario
from abm.tables import read_text

_PACKAGE = Path(__file__).parents[1]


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
        fix = "Put a Windows path in 'single quotes', or write it with /."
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


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(source, text, error) from None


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
