"""What a user can add to a study from Python."""

import hashlib
import inspect
import logging
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from abm.engines.behaviour import Behaviour, check_behaviour
from abm.engines.room import Detail
from abm.engines.tallies import LABELS, Arrays
from abm.errors import InputError, suggest
from abm.estimators.result import Estimate, Floats, Status, make_estimate
from abm.experiments.drawing import Draws
from abm.experiments.programme import Programme, need_histories
from abm.experiments.scoring import Target, scored
from abm.experiments.sweeping import Replicate, Sweeper
from abm.results.layout import Variable
from abm.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from abm.engines.compiled import CompiledEngine
    from abm.engines.model import MesaEngine, SteelheadModel


_PARTS = ("estimate", "se", "lower", "upper")


@dataclass(frozen=True)
class Estimator:
    """An estimator of your own, and what it aims at.

    Args:
        function: Given one replicate's observations by name, each with the season as its first
            axis, it returns a number, (estimate, lower, upper), (estimate, lower, upper, se) or
            an `Estimate`. Each is an array if the truth is one. NaN or an error is a failure.
            Where fish are tagged or marked, "encounters" is a frame of each tag's history.
        truth: The name of an estimator whose truth it shares, or a path such as "totals/catch".
    """

    function: Callable[[Mapping[str, Any]], Estimate | ArrayLike | tuple[ArrayLike, ...]]
    truth: str = field(kw_only=True)
    title: str = field(default="", kw_only=True)


class Failure(NamedTuple):
    estimator: str
    row: int
    words: str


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


def _answers(
    name: str, own: Estimator, scenario: Scenario, arrays: Arrays, truth: Floats
) -> tuple[dict[str, Floats], Failure | None]:
    """Run an estimator on each replicate alone, so that batching cannot change its answers."""
    seen = {p.removeprefix("observations/"): a for p, a in arrays.items() if "observations/" in p}
    parts, first = {part: np.full(truth.shape, np.nan) for part in _PARTS}, None
    for row in range(len(truth)):
        given: dict[str, Any] = {key: values[row].copy() for key, values in seen.items()}
        if "encounters" in given:
            given["encounters"] = _frame(scenario, given["encounters"])
        try:
            answer = own.function(given)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            words = f"{type(error).__name__}: {error} (line {place.lineno}, in {place.name})"
            first = first or Failure(name, row, words)
            continue
        estimate = _as_estimate(name, answer)
        shape, alone = np.shape(estimate.estimate), truth[row].size == 1
        if shape != truth.shape[1:] and not (alone and np.size(estimate.estimate) == 1):
            raise InputError(
                f"estimators.{name}: its estimate has shape {shape}, but the truth "
                f"'{own.truth}' has shape {truth.shape[1:]}. Return one for each."
            )
        for part, values in parts.items():
            values[row] = np.reshape(getattr(estimate, part), truth.shape[1:])
    return parts, first


def own_scores(
    scenario: Scenario,
    arrays: Arrays,
    variables: Mapping[str, Variable],
    own: Mapping[str, Estimator],
) -> tuple[Arrays, dict[str, Variable], list[Failure]]:
    """Score the user's estimators, given the built-in scores. One that raises has failed."""
    scores: Arrays = {}
    described, failures = dict[str, Variable](), []
    truths = {
        path.removeprefix("estimates/").removesuffix("/truth"): path
        for path in arrays
        if path.endswith("/truth") or path.startswith(("totals/", "truth/", "outputs/"))
    }
    for name, each in own.items():
        if f"estimates/{name}/truth" in arrays:
            raise InputError(f"estimators.{name}: a built-in one has this name. Choose another.")
        if each.truth not in truths:
            hint = suggest(each.truth, truths)
            raise InputError(f"estimators.{name}: there is no truth '{each.truth}'. {hint}")
        truth, about = arrays[truths[each.truth]], variables[truths[each.truth]]
        of_sample = variables.get(f"estimates/{each.truth}/estimate", about).of_sample
        target = Target(
            each.title or name, truth, about.description, about.units, about.dimensions, of_sample
        )
        parts, failure = _answers(name, each, scenario, arrays, truth)
        status = np.where(np.isfinite(parts["estimate"]), Status.OK.value, Status.FAILED.value)
        found, meanings = scored(
            name, Estimate(**cast(dict[str, Any], parts), status=status), target
        )
        scores, described = scores | found, described | meanings
        failures += [failure] if failure else []
    return scores, described, failures


class FailureLog:
    """Shows the first error that each of the user's estimators raises."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def show(self, failures: Iterable[Failure], replicates: range, condition: str = "") -> None:
        for name, row, words in (each for each in failures if each.estimator not in self._shown):
            self._shown.add(name)
            place = f"condition '{condition}', " * bool(condition) + f"replicate {replicates[row]}"
            logging.getLogger("abm.studies").warning(
                "Warning: estimators.%s raised an error in %s: %s. Each one is a failure.",
                *(name, place, words),
            )


def signature_of(code: Any) -> str:
    try:
        source = inspect.getsource(code)
    except (OSError, TypeError):
        source = ""
    name = getattr(code, "__qualname__", type(code).__qualname__)
    return f"{name}, source {hashlib.sha256(source.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Hooks:
    """The code that a study runs besides the rules, and any fit that its replicates draw from."""

    programmes: tuple[Programme, ...]
    estimators: Mapping[str, Estimator] = field(default_factory=dict)
    model: "type[SteelheadModel] | None" = None
    behaviour: type[Behaviour] | None = None
    draws: Draws | None = None

    def __post_init__(self) -> None:
        for name, estimator in self.estimators.items():
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise InputError(f"estimators: name {name!r} with letters, digits and _ only.")
            if not isinstance(estimator, Estimator):
                raise InputError(f"estimators.{name}: pass abm.Estimator(function, truth=...).")

    def need_histories(self, scenario: Scenario) -> bool:
        marks = scenario.taggers or (scenario.survey and scenario.survey.method == "marking")
        return bool(self.estimators and marks) or need_histories(scenario, self.programmes)

    def engine(
        self, scenario: Scenario, *, seed: int, detail: Detail = "totals"
    ) -> "CompiledEngine | MesaEngine":
        check_behaviour(scenario, self.behaviour)
        options: dict[str, Any] = {"seed": seed, "detail": detail, "behaviour": self.behaviour}
        options["histories"] = self.need_histories(scenario)
        if self.model:
            from abm.engines.model import MesaEngine

            return MesaEngine(scenario, model=self.model, **options)
        from abm.engines.compiled import CompiledEngine

        return CompiledEngine(scenario, **options)

    @property
    def signatures(self) -> dict[str, str]:
        """What a file records of them, so that it is not resumed with other code."""
        found = {
            f"own estimator {name}": f"{signature_of(each.function)}, truth {each.truth}"
            for name, each in self.estimators.items()
        }
        if self.model:
            agents = [getattr(self.model, n) for n in dir(self.model) if n.endswith("_class")]
            own = [agent for agent in agents if not agent.__module__.startswith("abm.")]
            found["own model"] = "; ".join(map(signature_of, [self.model, *own]))
        found |= {"fitted": self.draws.source} if self.draws else {}
        return found | ({"own behaviour": signature_of(self.behaviour)} if self.behaviour else {})


class Drawn:
    """Runs replicates of a scenario, each with its own draw from a fit."""

    def __init__(
        self,
        scenario: Scenario,
        hooks: Hooks,
        draws: Draws,
        *,
        seed: int,
        detail: Detail = "totals",
    ) -> None:
        self._hooks, self._draws, self._seed, self._detail = hooks, draws, seed, detail
        self.sweeper = Sweeper(
            scenario,
            draws.middle(scenario),
            detail=detail,
            histories=hooks.need_histories(scenario),
            behaviour=hooks.behaviour,
        )

    def values(self, replicates: range) -> list[dict[str, Any]]:
        return [self._draws.of(number, self._seed, self.sweeper.takes) for number in replicates]

    def replicate(self, values: Mapping[str, Any], number: int) -> Replicate:
        if not self._hooks.model:
            return self.sweeper.replicate(values, number, self._seed)
        own = self.sweeper.with_arrays(values, {})
        engine = self._hooks.engine(own.scenario, seed=self._seed, detail=self._detail)
        return own._replace(arrays=engine.run(range(number, number + 1)))
