"""What follows from the estimates of cases: sums over strata, and densities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from abm.estimators import Estimate

Labels = Mapping[str, Sequence[str]]

TOTAL = "total"
_MAIN = ("estimate", "se", "lower", "upper")
_ADDITIVE = ("total_catch", "known", "area")


def stacked(cases: Sequence[Estimate]) -> Estimate:
    """Join single cases, whose strata may differ in number."""

    def stack(values: Sequence[Any]) -> Any:
        return np.array(values) if np.ndim(values[0]) == 0 else padded(values)

    main = {name: stack([getattr(case, name) for case in cases]) for name in (*_MAIN, "status")}
    details = {name: stack([case.details[name] for case in cases]) for name in cases[0].details}
    return Estimate(**main, details=details)


def padded(series: Sequence[Any]) -> Any:
    """Return series as the rows of an array, with NaN after the shorter ones."""
    rows = np.full((len(series), max(map(len, series))), np.nan)
    for row, values in zip(rows, series, strict=True):
        row[: len(values)] = values
    return rows


def summed(found: Estimate, group: Any, confidence: float) -> Estimate:
    """Add independent estimates and their variances, by `group` from 0. The interval is normal.

    A sum has no estimate unless all its strata have one, and takes the first failure's status.
    """
    total, variance = (np.bincount(group, x) for x in (found.estimate, found.se**2))
    status = np.full(len(total), "ok", dtype=found.status.dtype)
    failed = np.flatnonzero(found.status != "ok")[::-1]
    status[group[failed]] = found.status[failed]
    reach = ndtri((1 + confidence) / 2) * np.sqrt(variance)
    return Estimate(total, np.sqrt(variance), np.maximum(total - reach, 0), total + reach, status)


def with_sums(
    labels: Labels,
    found: Estimate,
    *,
    over: str,
    within: Sequence[str],
    confidence: float,
    one_place: bool,
) -> tuple[Labels, Estimate]:
    """Add a row for each sum over the column `over`, of the cases that agree in those `within`."""
    members: dict[tuple[str, ...], list[int]] = {}
    for case in range(len(found.status)):
        members.setdefault(tuple(labels[name][case] for name in within), []).append(case)
    group = np.empty(len(found.status), dtype=int)
    for number, cases in enumerate(members.values()):
        group[cases] = number
    sums = summed(found, group, confidence)

    def label(name: str, cases: list[int]) -> str:
        values = {labels[name][case] for case in cases}
        return TOTAL if name == over else values.pop() if len(values) == 1 else ""

    def detail(name: str, values: Any) -> Any:
        if name == "area" and one_place:  # kinds of fish share their site's area
            areas = [set(values[cases].tolist()) for cases in members.values()]
            return np.concatenate([values, [x.pop() if len(x) == 1 else np.nan for x in areas]])
        if name in _ADDITIVE:
            return np.concatenate([values, np.bincount(group, values)])
        empty = "" if values.dtype.kind == "U" else np.nan
        return np.concatenate([values, np.full((len(members), *values.shape[1:]), empty)])

    parts = {x: np.concatenate([getattr(found, x), getattr(sums, x)]) for x in (*_MAIN, "status")}
    return (
        {name: [*x, *(label(name, c) for c in members.values())] for name, x in labels.items()},
        Estimate(**parts, details={name: detail(name, x) for name, x in found.details.items()}),
    )


def with_densities(found: Estimate) -> Estimate:
    """Divide by the detail `area`, which is taken as exact."""
    names = ("density", "density_se", "density_lower", "density_upper")
    area = found.details["area"]
    densities = {name: getattr(found, part) / area for name, part in zip(names, _MAIN, strict=True)}
    return replace(found, details={**found.details, **densities})
