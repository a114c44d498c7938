"""Simulate data sets for a fit. A batch of them runs on any worker."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from abm.engines.behaviour import Behaviour
from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.evidence import Curve, Evidence
from abm.experiments.fitting.priors import Prior, example_of, settings
from abm.experiments.running.workers import Workers
from abm.experiments.sweeping import Sweeper
from abm.experiments.threads import GLANCE_SECONDS
from abm.scenario import loads

RELEASE = version("steelhead-abm")
_BATCH = 50

Row = Floats | None  # a data set's summaries, or None if the scenario cannot take its settings


@dataclass(frozen=True)
class Problem:
    """All that a simulated data set depends on, besides its settings and its number."""

    toml: str
    priors: tuple[Prior, ...]
    evidence: tuple[Evidence, ...]
    seed: int
    behaviour: type[Behaviour] | None = None
    release: str = RELEASE

    def summaries(self, sheets: Sequence[Arrays] | None = None) -> dict[str, float]:
        """Return those of some sheets, or else of the real ones."""
        pairs = zip(self.evidence, sheets or [each.real for each in self.evidence], strict=True)
        with np.errstate(all="ignore"):
            found = [pair for each, sheet in pairs for pair in each.summaries(sheet).items()]
        return {name: round(float(x), 9) for name, x in found}  # rounding error is no variation

    def curves(self, sheets: Sequence[Arrays] | None = None) -> list[Curve]:
        pairs = zip(self.evidence, sheets or [each.real for each in self.evidence], strict=True)
        with np.errstate(all="ignore"):
            return [curve for each, sheet in pairs for curve in each.curves(sheet)]

    @property
    def real(self) -> Floats:
        return np.array(list(self.summaries().values()), float)

    @property
    def least(self) -> dict[str, float]:
        pairs = (pair for each in self.evidence for pair in each.least.items())
        return {key: float(least) for key, least in sorted(pairs)}

    @property
    def sweeper(self) -> Sweeper:
        daily = any(each.detail == "daily" for each in self.evidence)
        histories = any(each.histories for each in self.evidence)
        return _sweeper(self.toml, self.priors, daily, histories, self.behaviour)  # type: ignore[arg-type]

    def sheets(self, values: Floats, number: int) -> list[Arrays]:
        """Simulate a season, and return its sheets. Only what crews see goes into them."""
        arrays = self.sweeper.replicate(settings(self.priors, values), number, self.seed).arrays
        seen: dict[str, Any] = {
            path.removeprefix("observations/"): each[0, 0]
            for path, each in arrays.items()
            if path.startswith("observations/")
        }
        if "daily/catch" in arrays:
            seen["daily_catch"] = arrays["daily/catch"][0, 0].sum(axis=-1)
            seen["daily_counted"] = arrays["daily/counted"][0, 0]
        return [each.observe(seen) for each in self.evidence]

    def allows(self, values: Floats) -> bool:
        """Say whether the scenario can take these settings, and the data do not rule them out."""
        chosen = settings(self.priors, values)
        enough = all(chosen.get(key, n) >= n for key, n in self.least.items())
        return enough and self.sweeper.takes(chosen)


@lru_cache(maxsize=4)
def _sweeper(
    toml: str,
    priors: tuple[Prior, ...],
    daily: bool,
    histories: bool,
    behaviour: type[Behaviour] | None,
) -> Sweeper:
    scenario = loads(toml)
    example = example_of(scenario, priors)
    return Sweeper(
        scenario,
        example,
        detail="daily" if daily else "totals",
        histories=histories,
        behaviour=behaviour,
    )


class Batch(NamedTuple):
    problem: Problem
    numbers: list[int]
    values: Floats
    with_curves: bool = False  # whose values then follow the summaries


def run_batch(batch: Batch) -> dict[int, Row]:
    problem, rows = batch.problem, dict[int, Row].fromkeys(batch.numbers)
    if problem.release != RELEASE:
        raise InputError(
            f"a worker has steelhead-abm {RELEASE}, but the fit has {problem.release}. "
            "Install the same release on every machine."
        )
    for number, values in zip(batch.numbers, batch.values, strict=True):
        try:
            sheets = problem.sheets(values, number)
        except InputError:
            if problem.sweeper.takes(settings(problem.priors, values)):
                raise
            continue
        curves = problem.curves(sheets) if batch.with_curves else []
        summaries = list(problem.summaries(sheets).values())
        rows[number] = np.concatenate([summaries, *(curve.values for curve in curves)])
    return rows


def _parts(whole: Batch) -> Iterator[Batch]:
    for first in range(0, len(whole.numbers), _BATCH):
        span = slice(first, first + _BATCH)
        yield whole._replace(numbers=whole.numbers[span], values=whole.values[span])


def run_all(pool: Workers, whole: Batch, keep: Callable[[dict[int, Row]], object]) -> None:
    """Hand each part's rows to `keep` as it finishes, in any order."""
    waiting, running = _parts(whole), set[Future[dict[int, Row]]]()
    while True:
        room = 2 * pool.threads() + 2
        while len(running) < room and (part := next(waiting, None)):
            running.add(pool.executor.submit(run_batch, part))
        if not running:
            return
        done, running = wait(running, timeout=GLANCE_SECONDS, return_when=FIRST_COMPLETED)
        for future in done:
            keep(future.result())
