"""Give each replicate its own draw from a fit."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from statistics import median_low
from typing import Any, Self

import numpy as np

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.overrides import apply_overrides, editable

MOST_IN_A_BATCH = 100  # replicates, as each holds its own daily means until they are joined
VARYING = "Parameters vary between replicates"  # reports look for these two phrases
MISFIT = "which does not reproduce those data"
_STREAM = 2  # keeps the choice of draws apart from a fit's own use of the same seed


@dataclass(frozen=True)
class Draws:
    """Equally weighted values of some keys, as a scenario takes them."""

    source: str  # the fit, in words
    columns: Mapping[str, tuple[Any, ...]]

    def to_json(self) -> str:
        return json.dumps([self.source, self.columns], default=date.isoformat)

    @classmethod
    def from_json(cls, text: str) -> Self:
        source, columns = json.loads(text)
        return cls(
            source,
            {
                key: tuple(date.fromisoformat(x) if isinstance(x, str) else x for x in values)
                for key, values in columns.items()
            },
        )

    def only(self, keys: Iterable[str]) -> Self:
        return replace(self, columns={key: self.columns[key] for key in keys})

    def left_by(self, changes: Mapping[str, Any], scenario: Scenario) -> tuple[str, ...]:
        """Return the keys that later changes leave: neither set, nor removed, nor outrivalled."""
        marks = {
            key: f"<drawn {number}>"
            for number, key in enumerate(self.columns)
            if not any(f"{key}.".startswith(f"{other}.") for other in changes)
        }
        given = {key: value for key, value in changes.items() if value is not None}
        left = repr(apply_overrides(apply_overrides(editable(scenario), marks), given))
        return tuple(key for key, mark in marks.items() if mark in left)

    def _from(self, first: int) -> Iterator[dict[str, Any]]:
        count = len(self)
        for row in range(first, first + count):
            yield {key: values[row % count] for key, values in self.columns.items()}

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def middle(self, scenario: Scenario) -> dict[str, Any]:
        """Return the keys' medians, or the first draw that the scenario can take if not those."""
        medians = {key: median_low(values) for key, values in self.columns.items()}
        errors = []
        for values in (medians, *self._from(0)):
            try:
                scenario.changed(values)
            except InputError as error:
                errors.append(error)
            else:
                return values
        raise InputError(f"{errors[0]} (With the values from {self.source}.)")

    def of(
        self, replicate: int, seed: int, takes: Callable[[dict[str, Any]], bool]
    ) -> dict[str, Any]:
        """Return a replicate's draw, which is the same in every condition that can take it."""
        first = int(np.random.default_rng([seed, replicate, _STREAM]).integers(len(self)))
        if values := next(filter(takes, self._from(first)), None):
            return values
        raise InputError(f"the scenario can take none of the values from {self.source}.")

    def in_words(self, overruled: Iterable[str] = ()) -> str:
        """Say what varies. `overruled` are the keys that some conditions set for themselves."""
        words = (
            f"{VARYING}: each draws {', '.join(self.columns)} from "
            f"{self.source}, passing over any draw that its scenario cannot take. Settings are "
            "shown at their middle values."
        )
        if keys := ", ".join(overruled):
            words += f" Where a world or a factor sets {keys}, its value is used and not the draw."
        return words
