"""The one shape in which a study holds all that it measures."""

import json
from typing import NamedTuple, Protocol

import numpy as np

from abm.estimators.result import Floats
from abm.measures.cases import Cases, population_truth

ESTIMATES = "estimates/"
MAIN, FRESH = "", "confirmation/"  # the stages of a study, as the groups that hold them
PARTS = {
    "estimate": "Estimate",
    "truth": "What it aims at",
    "se": "Standard error",
    "lower": "Lower 95% limit",
    "upper": "Upper 95% limit",
    "status": "Status",
}

# Raise the revision whenever a rule is corrected. The first release recorded none.
FIRST_RULES, RULES_REVISION = 1, 2
_RELEASE, _RULES = "steelhead-abm", "rules revision"


class Block(NamedTuple):
    """An estimator or an output, for some replicates of one condition.

    `values` is (replicate, question, case, part). Cases are repeats of one question, such as
    seasons and sites. An estimator has `PARTS`, and an output has one part.
    """

    title: str
    units: str
    questions: tuple[str, ...]
    values: Floats
    of_sample: bool = False  # its truth is that of a few tagged fish, but it aims at the population

    def cases(self, question: str) -> Cases:
        parts = np.moveaxis(self.values[:, self.questions.index(question)], -1, 0)
        if len(parts) == 1:
            return Cases(parts[0], parts[0])
        return Cases(
            parts[0], population_truth(parts[1]) if self.of_sample else parts[1], *parts[2:5]
        )

    @property
    def answerable(self) -> list[str]:
        """Its questions, but for any of several that never has a truth."""
        several = len(self.questions) > 1
        return [q for q in self.questions if not several or np.isfinite(self.cases(q).truth).any()]


class Store(Protocol):
    def block(
        self, path: str, condition: int, replicates: range | None = None, *, stage: str = MAIN
    ) -> Block | None:
        """Return the replicates asked for, or else all. None if the condition has no such thing."""


class Origin(NamedTuple):
    """Which study some numbers belong to, and what made them."""

    identity: dict[str, str]  # all that the user chose and that its results depend on
    release: str
    rules_revision: int = RULES_REVISION

    def to_json(self) -> str:
        return json.dumps(self.identity | {_RELEASE: self.release, _RULES: self.rules_revision})

    @classmethod
    def from_json(cls, text: str) -> "Origin":
        keys = json.loads(text)
        release, revision = keys.pop(_RELEASE, ""), keys.pop(_RULES, FIRST_RULES)
        return cls(keys, release, revision)


def counts_path(stage: str) -> str:
    """Return where a file says how many replicates of a stage each condition has."""
    return f"conditions/{stage.replace('/', '_')}replicates"


def fresh_seed(seed: int) -> int:
    """Return the seed that confirms a design. Neighbouring seeds share no random numbers."""
    return (seed + 1) % 2**63
