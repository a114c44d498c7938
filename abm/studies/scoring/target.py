"""What a family of estimators must provide to be scored."""

from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from abm.engines.tallies import Arrays
from abm.estimators import Estimate
from abm.scenario import Scenario


class Target(NamedTuple):
    """What an estimator aims at."""

    title: str  # of the estimator
    truth: ArrayLike
    meaning: str  # of the truth
    units: str = "1"
    dimensions: tuple[str, ...] = ("replicate",)


class Family(Protocol):
    def estimate(self, scenario: Scenario, seen: Arrays) -> dict[str, Estimate]: ...
    def truths(self, scenario: Scenario, arrays: Arrays) -> dict[str, Target]: ...
