"""A telemetry study in memory, whatever files it came from or goes to.

Each record takes a sequence for each field, or one value for all its rows, and holds arrays.
Times are in UTC, cut to whole seconds as most formats keep them. Names are Python strings.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

_TIMES = {"time", "deployed", "recovered"}
_WHOLE = {"notes", "order_notes", "by_station"}  # the fields that are not by row
_NUMBERS = {"order", "km", "across_m"}


def _array(name: str, values: Any) -> Any:
    if name in _NUMBERS:
        return np.asarray(values, dtype=float)
    array = np.asarray(values)
    if name not in _TIMES:
        return array if array.dtype == object else array.astype(str).astype(object)
    if array.size and array.dtype.kind in "iuf":
        raise ValueError(f"`{name}` must hold times, such as datetime64, and not plain numbers")
    return array.astype("datetime64[s]")


@dataclass(frozen=True, eq=False)
class _Record:
    def __post_init__(self) -> None:
        names = [field.name for field in fields(self) if field.name not in _WHOLE]
        arrays = [np.atleast_1d(_array(name, getattr(self, name))) for name in names]
        for name, array in zip(names, np.broadcast_arrays(*arrays), strict=True):
            if name == "time" and np.isnat(array).any():
                raise ValueError("every row needs a time")
            object.__setattr__(self, name, array.copy())


@dataclass(frozen=True, eq=False)
class Detections(_Record):
    """A row for each burst heard, with names like `A69-1601-1363` and `VR2W-109924`."""

    time: Any
    transmitter: Any
    receiver: Any
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Releases(_Record):
    """A row for each fish. One with several codes has them joined with a bar.

    `first_line` is the first line ahead of the fish. Empty means the first of all, and several
    joined with a bar mean the first of those. A code may come again, in a fish released later.
    """

    transmitter: Any
    time: Any
    group: Any = "all"
    first_line: Any = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Stations(_Record):
    """A row for each deployment of a receiver. Fish meet the lines in rising `order`.

    What is not known is NaN or NaT, and a deployment with no start or no end is open there.
    """

    receiver: Any
    line: Any
    order: Any = np.nan
    km: Any = np.nan
    across_m: Any = np.nan
    deployed: Any = "NaT"
    recovered: Any = "NaT"
    notes: tuple[str, ...] = ()
    order_notes: tuple[str, ...] = ()  # on where the order came from
    by_station: bool = False  # whether `receiver` holds the names of stations

    @property
    def lines(self) -> list[str]:
        """The lines' names, by order and then as they first appear."""
        return list(dict.fromkeys(self.line[np.argsort(self.order, kind="stable")]))


@dataclass(frozen=True, eq=False)
class Telemetry:
    """Everything that a field crew knows."""

    detections: Detections
    releases: Releases
    stations: Stations
    pit: bool = False  # PIT tags, whose codes carry a check, so that a single read is no false one
