"""Run one replicate each of many variants of a scenario, with no file between."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from abm.engines.behaviour import Behaviour, check_behaviour
from abm.engines.build import Rebuilder, build_world
from abm.engines.compiled import CompiledEngine
from abm.engines.room import Detail
from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.variants import Variants

Values = Mapping[str, Any]
Made = TypeVar("Made")
# Worlds are built quicker in a row, while that code is in the processor's cache.
_BUILT_TOGETHER = 8


class Replicate(NamedTuple):
    scenario: Scenario
    alike: bool  # whether nothing but the keys has changed
    arrays: Arrays


def joined(parts: Sequence[Arrays]) -> Arrays:
    """Join the arrays of consecutive replicates. Those that are to be means are still sums."""
    by_path = {path: [part[path] for part in parts] for path in parts[0]}
    return {
        path: np.sum(each, axis=0) if path.startswith("mean_") else np.concatenate(each)
        for path, each in by_path.items()
    }


class Sweeper:
    """Runs the variants that set the keys of `example`. Several threads may call `run` at once."""

    def __init__(
        self,
        scenario: Scenario,
        example: Values,
        *,
        detail: Detail = "totals",
        histories: bool = False,
        behaviour: type[Behaviour] | None = None,
    ) -> None:
        self._variants = Variants(scenario, example)
        check_behaviour(self._variants.base, behaviour)
        self._worlds, self._behaviour = Rebuilder(self._variants, behaviour), behaviour
        self._room: dict[str, int] = {}
        self._options: dict[str, Any] = {
            "detail": detail,
            "histories": histories,
            "behaviour": behaviour,
        }

    def takes(self, values: Values) -> bool:
        """Say whether these values make a valid scenario."""
        try:
            self._variants.at(values)
        except InputError:
            return False
        return True

    def with_arrays(self, values: Values, arrays: Arrays) -> Replicate:
        """Return a replicate of this variant that was run in some other way."""
        return Replicate(*self._variants.at(values), arrays)

    def _built(self, values: Values, replicate: int, seed: int) -> Callable[[], Replicate]:
        try:
            scenario, alike = self._variants.at(values)
        except InputError as error:
            settings = ", ".join(f"{key} = {value}" for key, value in values.items())
            raise InputError(f"{error} (In set {replicate}: {settings}.)") from None
        world = self._worlds.world(scenario) if alike else build_world(scenario, self._behaviour)
        engine = CompiledEngine(scenario, seed=seed, world=world, **self._options)

        def run() -> Replicate:
            engine.room |= self._room  # or each season would overflow its logs, and be run twice
            arrays = engine.run(range(replicate, replicate + 1))
            self._room = engine.room
            return Replicate(scenario, alike, arrays)

        return run

    def replicate(self, values: Values, replicate: int, seed: int) -> Replicate:
        return self._built(values, replicate, seed)()

    def apply(
        self, use: Callable[[Scenario, Arrays], Made], done: Sequence[Replicate]
    ) -> list[Made]:
        """Return what `use` makes of some replicates, in order.

        `use` is given a scenario and arrays by replicate. If it reads none of the keys, it takes
        all the replicates at once, and there is one result. Otherwise there is one for each.
        """
        shapes = {tuple((path, a.shape) for path, a in each.arrays.items()) for each in done}
        if len(shapes) == 1 and all(each.alike for each in done):
            arrays = joined([each.arrays for each in done])
            found, differs = self._variants.watch(lambda scenario: use(scenario, arrays))
            if not differs:
                return [found]
        return [use(each.scenario, each.arrays) for each in done]

    def run(
        self,
        sets: Sequence[Values],
        replicates: Sequence[int],
        seed: int,
        use: Callable[[Scenario, Arrays], Made],
    ) -> list[Made]:
        """Run each set as its replicate, and `apply` a function to all but their daily means."""
        done, pairs = [], zip(sets, replicates, strict=True)
        while few := [self._built(*pair, seed) for pair in islice(pairs, _BUILT_TOGETHER)]:
            for whole in (run() for run in few):
                kept = {path: a for path, a in whole.arrays.items() if not path.startswith("mean_")}
                done.append(whole._replace(arrays=kept))
        return self.apply(use, done)
