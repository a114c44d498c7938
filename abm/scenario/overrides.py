"""Change values at dotted keys, as `--set` does."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from abm.errors import InputError, suggest

# Two ways of saying one thing. Setting a key on one side removes the keys on the other.
_RIVALS = (
    ({"timing"}, {"peak", "sd_days", "late_sd_days"}),
    ({"catch_share"}, {"catch_share_per_hour"}),
    ({"catch_share", "catch_share_per_hour"}, {"catch_share_by_day"}),
    ({"period_days"}, {"new_release_periods", "new_recovery_periods"}),
    ({"vessels"}, {"vessel_days"}),
    ({"cv"}, {"ratio"}),
    ({"hours"}, {"last"}),
    ({"file"}, {"openings", "first", "dates", "values", "source"}),
    ({"speed_km_per_day"}, {"temperature", "residence_days"}),
    ({"spacing_m"}, {"units"}),
    ({"decline_ratio"}, {"decline_rate", "decline_floor"}),
)


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE settings. A value is TOML, or `none` to remove the key, or else plain text."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {setting}: write KEY=VALUE, like fish.catchability.cv=0.8.")
        overrides.pop(key, None)  # the last setting of a key also takes the last place
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            if text[0] in "[{\"'":
                raise InputError(f"--set {key}: the value is not valid TOML: {error}.") from None
            overrides[key] = None if text.casefold() == "none" else text
    return overrides


def editable(value: Any) -> Any:
    """Return a deep copy made of dicts and lists."""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): editable(item) for key, item in value.items()}
    return [editable(item) for item in value] if isinstance(value, list | tuple) else value


def anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Start the paths of input tables from `folder`. A study's factor has `key` and `values`."""
    if isinstance(value, Mapping):
        if "values" in value and "key" in value:
            return {**value, "values": anchored(value["values"], folder, str(value["key"]))}
        return {name: anchored(item, folder, str(name)) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [anchored(item, folder, key) for item in value]
    if key.strip("[]'").rpartition(".")[2] == "file" and isinstance(value, str | Path):
        return value if value == "none" else str((folder / Path(value).expanduser()).absolute())
    return value


def _pick(items: list[Any], path: str, key: str) -> tuple[int, str]:
    """Return the index of the item that begins `path`, and the rest. Names may hold dots."""
    labels = [
        str(item["name"]) if isinstance(item, dict) and "name" in item else str(number)
        for number, item in enumerate(items, 1)
    ]
    matches = [label for label in labels if f"{path}.".startswith(f"{label}.")]
    if not matches:
        name = path.partition(".")[0]
        raise InputError(f"{key}: nothing there is named '{name}'. {suggest(name, labels)}")
    label = max(matches, key=len)
    return labels.index(label), path[len(label) + 1 :]


def _set(node: Any, path: str, value: Any, key: str) -> None:
    place: int | str
    if isinstance(node, list):
        place, rest = _pick(node, path, key)
    elif isinstance(node, dict):
        place, _, rest = path.partition(".")
        if value is None and place not in node:
            raise InputError(f"{key}: there is no '{place}' to remove. {suggest(place, node)}")
        for one, other in _RIVALS if value is not None else ():
            for rival in other if place in one else one if place in other else ():
                node.pop(rival, None)
        if value and place in ("cv", "ratio") and node.get("distribution") == "fixed":
            del node["distribution"]
        node.setdefault(place, {})
    else:
        whole = key.removesuffix(f".{path}")
        raise InputError(f"{key}: `{whole}` is a single value with no '{path}'. Set it whole.")
    if rest:
        _set(node[place], rest, value, key)
    elif value is None:
        del node[place]
    else:
        node[place] = value


def apply_overrides(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of `data` with the overrides applied in order."""
    changed = editable(data)
    for key, value in overrides.items():
        _set(changed, key, anchored(editable(value), Path(), key), key)
    return changed
