"""Many scenarios that differ only in a few numbers, each made without going over the rest.

Which work those numbers bear on is found by watching, not from a list. The work is done once on a
copy that notes when one of them is read. Work that reads none would come out the same for any.
"""

import numbers
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from abm.scenario.checks import STAGES
from abm.scenario.daily import FromFile
from abm.scenario.scenario import Scenario

Result = TypeVar("Result")
Path = tuple[str | int, ...]
Tree = dict[str | int, Any]  # by field or place in a list; a leaf is the key whose value goes there


def _path(node: Any, key: str) -> Path | None:
    """Return the way to a plain value in a section, or None if the key names anything else."""
    if isinstance(node, tuple):
        labels = [getattr(item, "name", str(number)) for number, item in enumerate(node, 1)]
        name = max((x for x in labels if key.startswith(f"{x}.")), key=len, default=None)
        rest = None if name is None else _path(node[labels.index(name)], key[len(name) + 1 :])
        return rest and (labels.index(name), *rest)
    if not isinstance(node, BaseModel) or isinstance(node, FromFile):
        return None
    field, _, further = key.partition(".")
    if not further:
        return None if isinstance(node, Scenario) else (field,)
    rest = _path(getattr(node, field, None), further)
    return rest and (field, *rest)


def _tree(scenario: Scenario, keys: Sequence[str]) -> Tree | None:
    tree: Tree = {}
    for key in keys:
        if not (path := _path(scenario, key)) or (path[0], path[-1]) == ("sites", "count"):
            return None
        paths = [path]
        if (path[0], path[-1]) == ("sites", "fish"):  # each site is laid out as a stock
            names = scenario.sites[int(path[1])].names
            paths += [("stocks", scenario.area_numbers[name], "run_size") for name in names]
        for *way, field in paths:
            branch = tree
            for step in way:
                branch = branch.setdefault(step, {})
            branch[field] = key
    return tree


def _rebuilt(node: Any, tree: Tree, make: Callable[[Any, dict[str, Any], Tree], Any]) -> Any:
    """Copy the sections along the tree's branches, each by `make(section, fields, leaves)`."""
    inner = {step: branch for step, branch in tree.items() if isinstance(branch, dict)}
    if isinstance(node, tuple):
        return tuple(_rebuilt(x, inner[n], make) if n in inner else x for n, x in enumerate(node))
    fields = {name: getattr(node, name) for name in type(node).model_fields} | (
        node.model_extra or {}
    )
    fields |= {
        str(name): _rebuilt(fields[str(name)], branch, make) for name, branch in inner.items()
    }
    if isinstance(node, Scenario):
        return Scenario.model_construct(**fields)
    return make(node, fields, {step: key for step, key in tree.items() if step not in inner})


def _watched(kind: type[BaseModel], fields: set[Any], seen: list[str]) -> type[BaseModel]:
    """Return a kind of section that adds to `seen` whenever one of these fields may be read."""
    telling = {*fields, "__dict__", "__pydantic_extra__"}

    def get(section: Any, name: str) -> Any:
        if name in telling:
            seen.append(name)
        return object.__getattribute__(section, name)

    def equals(section: Any, other: Any) -> bool:
        if not isinstance(other, kind) or getattr(section, "name", 0) != getattr(other, "name", 0):
            return False
        return dict(section) == dict(other)

    methods = {"__getattribute__": get, "__eq__": equals, "__hash__": lambda x: hash(tuple(x))}
    # Pydantic would look for docstrings with Python's parser, which two threads can crash in 3.11.
    about = {"__module__": __name__, "model_config": ConfigDict(use_attribute_docstrings=False)}
    return type(kind.__name__, (kind,), methods | about)


def _lines(check: Callable[[Scenario], Iterable[str]], scenario: Scenario) -> list[str]:
    return list(check(scenario))


class Variants:
    """The scenarios that differ from `base` in the keys of `example`."""

    def __init__(self, scenario: Scenario, example: Mapping[str, Any]) -> None:
        self._scenario, self.base = scenario, scenario.changed(example)
        self._tree = _tree(self.base, list(example)) if self._are_plain(example) else None
        self._kinds: dict[int, type[BaseModel]] = {}
        self._watching, self._seen = threading.Lock(), list[str]()
        checks = [check for stage in STAGES for check in stage]
        self._checks = [check for check in checks if self.bear_on(partial(_lines, check))]

    @staticmethod
    def _are_plain(values: Mapping[str, Any]) -> bool:
        return all(isinstance(value, numbers.Real | date) for value in values.values())

    def _watch(self, section: Any, fields: dict[str, Any], leaves: Tree) -> Any:
        if leaves and id(section) not in self._kinds:
            self._kinds[id(section)] = _watched(type(section), set(leaves), self._seen)
        return self._kinds.get(id(section), type(section)).model_construct(**fields)

    def watch(self, work: Callable[[Scenario], Result]) -> tuple[Result, bool]:
        """Do some work on the base. Return its result, and whether the keys may bear on that."""
        if self._tree is None:
            return work(self.base), True
        with self._watching:
            watched = _rebuilt(self.base, self._tree, self._watch)
            self._seen.clear()
            return work(watched), bool(self._seen)

    def bear_on(self, work: Callable[[Scenario], object]) -> bool:
        return self._tree is None or self.watch(work)[1]

    def at(self, values: Mapping[str, Any]) -> tuple[Scenario, bool]:
        """Return the scenario with these values, and whether nothing else in it has changed."""

        def checked(section: Any, fields: dict[str, Any], leaves: Tree) -> Any:
            return section.model_validate(
                fields | {name: values[key] for name, key in leaves.items()}
            )

        if self._tree is not None and self._are_plain(values):
            with suppress(ValidationError):
                scenario = _rebuilt(self.base, self._tree, checked)
                if not any(line for check in self._checks for line in check(scenario)):
                    return scenario, True
        return self._scenario.changed(values), False  # which says what is wrong, if anything is
