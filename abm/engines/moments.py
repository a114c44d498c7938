"""The fish that a behaviour is handed: a `Moment`, with methods and the behaviour's own state."""

import math
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import overload_method, register_model

from abm.rules import chance
from abm.rules.chance import Purpose
from abm.rules.outcomes import Fault
from abm.rules.records import dtype_of
from abm.rules.season import Moment

SEEN = [name for name in Moment.__annotations__ if name[0] != "_"]
METHODS: list[str] = []


class _FishType(types.Record):
    pass


register_model(_FishType)(RecordModel)


@cache
def moment_type(state: tuple[str, ...]) -> _FishType:
    """Return the type of a `Moment` whose `_state` has these names."""
    plain = numba.from_dtype(dtype_of(Moment))
    fields = [
        (n, {"type": f.type, "offset": f.offset}) for n, f in plain.fields.items() if n != "_state"
    ]
    size = np.dtype(float).itemsize
    fields += [(name, {"type": types.float64, "offset": size * n}) for n, name in enumerate(state)]
    return _FishType(fields, plain.size, plain.aligned)


def _method(function: Callable[..., Any]) -> None:
    METHODS.append(function.__name__)
    overload_method(_FishType, function.__name__, strict=False)(
        wraps(function)(lambda *_, **__: function)
    )


def _by_name(method: str, field: str) -> None:
    """Add a method that says whether a name, written in quotes, is that of one of the labels."""

    def typed(fish: Any, name: Any) -> Any:
        if not isinstance(name, types.StringLiteral):
            return None
        label = chance.label(name.literal_value)
        return lambda fish, name: fish[field] == label

    METHODS.append(method)
    overload_method(_FishType, method, prefer_literal=True, strict=False)(typed)


_by_name("is_in", "_area")
_by_name("is_of", "_stock")
_by_name("meets", "_crew")


@_method
def uniform(fish: Moment) -> float:
    fish._draws += 1
    return chance.uniform(fish._key, Purpose.BEHAVIOUR, fish._draws)


@_method
def normal(fish: Moment) -> float:
    fish._draws += 1
    return chance.normal(fish._key, Purpose.BEHAVIOUR, fish._draws)


@_method
def scale_catchability(fish: Moment, factor: float) -> None:
    fish._catchability_factor *= factor
    fish.catchability *= factor
    if not 0 <= factor < math.inf:
        fish._fault = Fault.FACTOR.value


@_method
def scale_speed(fish: Moment, factor: float) -> None:
    fish._speed_factor *= factor
    fish.speed *= factor
    if not 0 <= factor < math.inf:
        fish._fault = Fault.FACTOR.value


@_method
def hold(fish: Moment, days: float) -> None:
    fish._hold_days = max(fish._hold_days, days)
    if not 0 <= days < math.inf:
        fish._fault = Fault.HOLD.value


@_method
def fall_back(fish: Moment, km: float, days: float = math.inf) -> None:
    fish._drop_km, fish._then_waits = km, days
    if not (km > 0 and days >= 0.01):
        fish._fault = Fault.FALLBACK.value


@_method
def avoid(fish: Moment) -> None:
    fish._avoids = True


@_method
def stray(fish: Moment) -> None:
    fish._strays = True


@_method
def die(fish: Moment) -> None:
    fish._dies = True
