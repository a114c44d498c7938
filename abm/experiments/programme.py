"""What a kind of study provides. Its files are imported only when they are needed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm.scenario import Scenario


@dataclass(frozen=True)
class Programme:
    """A folder of these files. Any file, and any name in one, may be left out.

    scoring.py
        `estimate(scenario, seen)` returns Estimates by name, from the observations alone.
        `truths(scenario, arrays)` returns a Target for each. `on_request(scenario)` returns
        functions of `seen` that run only if a study names them. `prepared(scenario, names)`
        returns the scenario ready to score these, or raises InputError. If
        `needs_histories(scenario)`, `seen["encounters"][replicate, season]` holds the columns of
        that season's encounters. `seconds(scenario)` is about how long it takes to score a season
        of a prepared scenario, if that is slow.
    stress.py
        `recipe(scenario)` returns a Recipe, or None for a scenario of another kind.
    findings.py
        `findings(results)` returns Findings, from whose statements `pages/verdict.py` chooses the
        verdict. `setting(scenario)` yields what it assumes, in words, and `unscored(scenario)` why
        it has nothing to score.
    fitting.py
        `kinds(scenario)` returns a SheetKind for each kind of field sheet that it can be fitted to.
    sheets.py
        `COMMANDS` are the commands of `steelhead estimate` for its field sheets.
    """

    package: str

    def _get(self, file: str, name: str, default: Any) -> Any:
        module = f"{self.package}.{file}"
        return getattr(import_module(module), name, default) if find_spec(module) else default

    def ask(self, file: str, function: str, *arguments: object, default: Any = None) -> Any:
        """Call one of its functions, or return `default` if it has none."""
        return self._get(file, function, lambda *_: default)(*arguments)

    def on_request(self, scenario: Scenario) -> Mapping[str, Callable[..., Any]]:
        return self.ask("scoring", "on_request", scenario, default={})

    @property
    def commands(self) -> Sequence[Callable[..., None]]:
        return self._get("sheets", "COMMANDS", ())


def prepared(
    scenario: Scenario, programmes: Iterable[Programme], names: Sequence[str] = ()
) -> Scenario:
    """Return the scenario ready to score these estimators, or raise InputError."""
    for programme in programmes:
        scenario = programme.ask("scoring", "prepared", scenario, names, default=scenario)
    return scenario


def need_histories(scenario: Scenario, programmes: Iterable[Programme]) -> bool:
    return any(each.ask("scoring", "needs_histories", scenario) for each in programmes)
