"""Run an estimator that fits one table at a time over an array of tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Estimate, Status

_PARTS = ("estimate", "se", "lower", "upper", "status")


def failure(status: Status, reason: str, details: Mapping[str, Any] | None = None) -> Estimate:
    said = {**(details or {}), "reason": reason}
    return Estimate(np.nan, np.nan, np.nan, np.nan, status.value, said)


def each_case(shape: tuple[int, ...], fit: Callable[[tuple[int, ...]], Estimate]) -> Estimate:
    """Stack `fit(index)` over `shape`. Every case must give details of the same names and sizes."""
    if not shape:
        return fit(())
    if 0 in shape:
        raise InputError("There are no cases to estimate.")
    cases = [fit(index) for index in np.ndindex(shape)]

    def stacked(values: list[Any]) -> Any:
        return np.array(values).reshape(shape + np.shape(values[0]))

    parts = {part: stacked([getattr(case, part) for case in cases]) for part in _PARTS}
    details = {name: stacked([case.details[name] for case in cases]) for name in cases[0].details}
    return Estimate(**parts, details=details)


def listed(chosen: Any, singular: str, plural: str) -> str:
    """Name the strata that a mask picks, counting from 1."""
    *first, last = (str(place + 1) for place in np.flatnonzero(chosen))
    return f"{plural} {', '.join(first)} and {last}" if first else f"{singular} {last}"
