"""Turn pydantic's errors into lines that name the key and the fix."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from abm.errors import suggest

_BOUNDS = {
    "greater_than": ("gt", "too small", "above {}"),
    "greater_than_equal": ("ge", "too small", "of {} or more"),
    "less_than": ("lt", "too large", "below {}"),
    "less_than_equal": ("le", "too large", "of {} or less"),
}
_KINDS = {
    "float": "a number, like 0.25",
    "finite": "a finite number",
    "int": "a whole number",
    "string": 'text in quotes, like "Sound"',
    "path": 'a path in quotes, like "index.csv"',
    "tuple": "a list: in [ ], or as sections headed [[like this]]",
    "model": "a table, like { key = value }",
    "dict": "a table, like { key = value }",
}


def section_in(annotation: Any) -> type[BaseModel] | None:
    """Return the kind of section that a field holds, alone, optionally or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _keys_beside(root: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    section = root
    for part in location[:-1]:
        if isinstance(part, str) and part in section.model_fields:
            section = section_in(section.model_fields[part].annotation) or section
    return list(section.model_fields)


def dotted_key(data: Any, location: Sequence[int | str]) -> str:
    """Return the key as `--set` would take it: list items by name, or else by number from 1."""
    parts = []
    for part in location:
        if isinstance(part, int):
            data = data[part] if isinstance(data, list | tuple) else None
            name = data.get("name") if isinstance(data, Mapping) else None
            parts.append(name if isinstance(name, str) and name else str(part + 1))
        elif not part.startswith(("<", "[key]", "literal[", "function-")):  # forms of a value
            data = data.get(part) if isinstance(data, Mapping) else None
            parts.append(part)
    return ".".join(parts)


def problem_of(error: ErrorDetails, root: type[BaseModel]) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {suggest(error['loc'][-1], _keys_beside(root, error['loc']))}"
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_short":
        return "the list is empty. Give at least one."
    if kind == "literal_error":
        return f"{value!r} is not allowed. Use {context['expected']}."
    if kind in _BOUNDS:
        name, verdict, wanted = _BOUNDS[kind]
        hint = " Rates and shares are fractions: 20% is 0.2." if context[name] == 1 < value else ""
        return f"{value} is {verdict}. Use a value {wanted.format(f'{context[name]:,.10g}')}.{hint}"
    if expected := _KINDS.get(kind.split("_")[0]):
        return f"{value!r:.60} will not do here. Write {expected}."
    return f"{error['msg']}."


def explain(error: ValidationError, root: type[BaseModel], data: Any) -> list[str]:
    """Return a line for each problem, unknown keys first, as they often cause the others."""
    errors = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    lines = []
    for each in errors:
        if each["type"] == "too_short" and each["input"]:  # its items failed, and have their lines
            continue
        key = dotted_key(data, each["loc"])
        lines += [f"{key}: {line}" if key else line for line in problem_of(each, root).splitlines()]
    return lines
