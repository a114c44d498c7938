"""Run one replicate each of many variants of a scenario, with no file between."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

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
Use = Callable[[Scenario, Arrays], Arrays]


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
        self._options: dict[str, Any] = {
            "detail": detail,
            "histories": histories,
            "behaviour": behaviour,
        }

    def _replicate(
        self, values: Values, replicate: int, seed: int
    ) -> tuple[Scenario, bool, Arrays]:
        try:
            scenario, alike = self._variants.at(values)
        except InputError as error:
            settings = ", ".join(f"{key} = {value}" for key, value in values.items())
            raise InputError(f"{error} (In set {replicate}: {settings}.)") from None
        world = self._worlds.world(scenario) if alike else build_world(scenario, self._behaviour)
        engine = CompiledEngine(scenario, seed=seed, world=world, **self._options)
        arrays = engine.run(range(replicate, replicate + 1))
        return scenario, alike, {p: a for p, a in arrays.items() if not p.startswith("mean_")}

    def run(
        self, sets: Sequence[Values], replicates: Sequence[int], seed: int, use: Use
    ) -> list[Arrays]:
        """Run each set as its replicate, and return what `use` makes of them, in order.

        `use` is given a scenario and arrays by replicate. If it reads none of the keys, it takes
        all the sets at once, and there is one result. Otherwise there is one for each set.
        """
        pairs = zip(sets, replicates, strict=True)
        scenarios, alike, parts = zip(
            *(self._replicate(*pair, seed) for pair in pairs), strict=True
        )
        if (
            all(alike)
            and len({tuple((p, a.shape) for p, a in part.items()) for part in parts}) == 1
        ):
            joined = {path: np.concatenate([part[path] for part in parts]) for path in parts[0]}
            found, differs = self._variants.watch(lambda scenario: use(scenario, joined))
            if not differs:
                return [found]
        return list(map(use, scenarios, parts))
