"""What a user can add to a study from Python."""

import hashlib
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from abm.engines.tallies import LABELS, Arrays
from abm.errors import InputError
from abm.estimators.result import Estimate, Floats, make_estimate
from abm.experiments.programme import Programme, need_histories
from abm.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from abm.engines.model import SteelheadModel


@dataclass(frozen=True)
class Estimator:
    """An estimator of your own, and what it aims at.

    Args:
        function: Given one replicate's observations by name, each with the season as its first
            axis, it returns a number, (estimate, lower, upper), (estimate, lower, upper, se) or
            an `Estimate`. Each is an array if the truth is one. NaN means that it failed.
            Where fish are tagged or marked, "encounters" is a frame of each tag's history.
        truth: The name of an estimator whose truth it shares, or a path such as "totals/catch".
    """

    function: Callable[[Mapping[str, Any]], Estimate | ArrayLike | tuple[ArrayLike, ...]]
    truth: str = field(kw_only=True)
    title: str = field(default="", kw_only=True)


def _as_estimate(name: str, answer: Any) -> Estimate:
    if isinstance(answer, Estimate):
        return answer
    if not isinstance(answer, tuple) and answer is not None:
        return make_estimate(answer)
    if answer is None or len(answer) not in (3, 4):
        raise InputError(
            f"estimators.{name}: it returned {answer!r:.60}. Return a number, "
            "(estimate, lower, upper), or that with the SE last."
        )
    return make_estimate(answer[0], answer[3] if answer[3:] else np.nan, *answer[1:3])


def _frame(scenario: Scenario, seasons: Iterable[Arrays]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.concat(
        [pd.DataFrame(each).assign(season=n) for n, each in enumerate(seasons)], ignore_index=True
    )
    labels = {"place": scenario.places, "area": list(scenario.area_numbers)}
    for column, names in (labels | {"kind": LABELS["record"], "sex": LABELS["sex"]}).items():
        if column in frame:
            frame[column] = pd.Categorical.from_codes(frame[column], names)
    return frame


def apply(
    name: str, estimator: Estimator, scenario: Scenario, arrays: Arrays, truth: Floats
) -> dict[str, Floats]:
    """Run an estimator on each replicate alone, so that batching cannot change its answers."""
    seen = {p.removeprefix("observations/"): a for p, a in arrays.items() if "observations/" in p}
    parts = {part: np.empty(truth.shape) for part in ("estimate", "se", "lower", "upper")}
    for row in range(len(truth)):
        own: dict[str, Any] = {key: values[row].copy() for key, values in seen.items()}
        if "encounters" in own:
            own["encounters"] = _frame(scenario, own["encounters"])
        answer = estimator.function(own)
        estimate = _as_estimate(name, answer)
        if (shape := np.shape(estimate.estimate)) != truth.shape[1:]:
            raise InputError(
                f"estimators.{name}: its estimate has shape {shape}, but the truth "
                f"'{estimator.truth}' has shape {truth.shape[1:]}. Return one for each."
            )
        for part, values in parts.items():
            values[row] = getattr(estimate, part)
    return parts


def _signature(code: Any) -> str:
    try:
        source = inspect.getsource(code)
    except (OSError, TypeError):
        source = ""
    name = getattr(code, "__qualname__", type(code).__qualname__)
    return f"{name}, source {hashlib.sha256(source.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Hooks:
    """The code that a study runs, besides the rules."""

    programmes: tuple[Programme, ...]
    estimators: Mapping[str, Estimator] = field(default_factory=dict)
    model: "type[SteelheadModel] | None" = None

    def __post_init__(self) -> None:
        for name, estimator in self.estimators.items():
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise InputError(f"estimators: name {name!r} with letters, digits and _ only.")
            if not isinstance(estimator, Estimator):
                raise InputError(f"estimators.{name}: pass abm.Estimator(function, truth=...).")

    def need_histories(self, scenario: Scenario) -> bool:
        marks = scenario.taggers or (scenario.survey and scenario.survey.method == "marking")
        return bool(self.estimators and marks) or need_histories(scenario, self.programmes)

    @property
    def signatures(self) -> dict[str, str]:
        """What a file records of them, so that it is not resumed with other code."""
        found = {
            f"own estimator {name}": f"{_signature(each.function)}, truth {each.truth}"
            for name, each in self.estimators.items()
        }
        if self.model:
            agents = [getattr(self.model, n) for n in dir(self.model) if n.endswith("_class")]
            own = [agent for agent in agents if not agent.__module__.startswith("abm.")]
            found["own model"] = "; ".join(map(_signature, [self.model, *own]))
        return found
