"""Arithmetic on sums of strata that carries their errors and their statuses.

Strata are sampled independently, so by the delta method any function of them has the variance
Σ slope² × variance. A `Quantity` keeps its slopes, so a stratum that enters an equation twice
brings its covariance with it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.estimators.result import Z_95, Estimate, Floats, Status, floats, make_estimate

Bools = NDArray[np.bool_]
Variance = Literal["delta", "printed"]


def mask(name: str, values: ArrayLike) -> Bools:
    chosen = np.asarray(values)
    if chosen.dtype != bool:
        raise ValueError(f"{name} must be True or False for each stratum.")
    return chosen


def share(name: str, values: ArrayLike) -> Floats:
    (shares,) = floats(values)
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"{name} must be from 0 to 1.")
    return shares


def is_printed(variance: Variance) -> bool:
    if variance not in get_args(Variance):
        raise ValueError(f"variance must be 'delta' or 'printed', not '{variance}'.")
    return variance == "printed"


def not_amounts(*values: Floats) -> Bools:
    """Return where any of the values is not a finite number, 0 or more."""
    stacked = np.stack(np.broadcast_arrays(*values))
    return ~(np.isfinite(stacked) & (stacked >= 0)).all(axis=0)


class Strata:
    """One tag group's estimates, with 0 standing in for those that failed."""

    def __init__(self, found: Estimate, leave_out_unsampled: bool) -> None:
        status = np.atleast_1d(found.status)
        ok = status == Status.OK.value
        self.fish = np.where(ok, found.estimate, 0.0)
        self.variance = np.where(ok, np.square(found.se), 0.0)
        self.upper = np.where(ok, found.upper, 0.0)
        self.left_out = (status == Status.NO_SAMPLE.value) & leave_out_unsampled
        reasons = np.unique(status[~ok & ~self.left_out])
        self.failed = {str(reason): status == reason for reason in reasons}

    def sum(self, weights: ArrayLike = 1.0, *, needs_sample: bool = True) -> "Quantity":
        """Return Σ weight × fish. It fails if a stratum in it did, or if all are left out."""
        slopes, fish = floats(weights, self.fish)
        used = slopes != 0
        left_out = used & self.left_out
        failures = [((used & where).any(axis=-1), why) for why, where in self.failed.items()]
        if needs_sample:
            nothing_left = left_out.any(axis=-1) & (left_out == used).all(axis=-1)
            failures.append((nothing_left, Status.NO_SAMPLE))
        return Quantity((slopes * fish).sum(axis=-1), {self: slopes}, failures, left_out)


@dataclass(frozen=True)
class Quantity:
    """A value for each case, with its slope on every stratum behind it."""

    value: Floats
    slopes: Mapping[Strata, Floats]
    failures: list[tuple[Bools, str]]
    left_out: Bools

    @classmethod
    def known(cls, value: ArrayLike) -> "Quantity":
        return cls(np.asarray(value, dtype=float), {}, [], np.zeros(1, dtype=bool))

    def _joined(
        self, other: "Quantity", value: Floats, by_self: ArrayLike, by_other: ArrayLike
    ) -> "Quantity":
        slopes: dict[Strata, Floats] = {}
        for part, factor in ((self, by_self), (other, by_other)):
            for strata, slope in part.slopes.items():
                slopes[strata] = slopes.get(strata, 0.0) + slope * np.expand_dims(factor, -1)
        failures = self.failures + other.failures
        return Quantity(value, slopes, failures, self.left_out | other.left_out)

    def __add__(self, other: "Quantity") -> "Quantity":
        return self._joined(other, self.value + other.value, 1.0, 1.0)

    def __sub__(self, other: "Quantity") -> "Quantity":
        return self._joined(other, self.value - other.value, 1.0, -1.0)

    def __mul__(self, other: "Quantity") -> "Quantity":
        return self._joined(other, self.value * other.value, other.value, self.value)

    def over(self, other: "Quantity", *, if_none: str) -> "Quantity":
        """Divide, with a status for the cases in which there is nothing to divide by."""
        inverse = 1 / np.where(other.value == 0, np.nan, other.value)
        ratio = self.value * inverse
        return self._joined(other, ratio, inverse, -ratio * inverse).failing(
            other.value == 0, if_none
        )

    def failing(self, where: Bools, why: str) -> "Quantity":
        return replace(self, failures=[*self.failures, (where, why)])

    @property
    def variance(self) -> Floats:
        parts = ((slope**2 * strata.variance).sum(axis=-1) for strata, slope in self.slopes.items())
        return sum(parts, np.zeros(np.shape(self.value)))

    def as_estimate(
        self,
        *,
        variance: Floats | None = None,
        within: tuple[float, float] = (-np.inf, np.inf),
        details: Mapping[str, ArrayLike] | None = None,
    ) -> Estimate:
        """Return the value ± 1.96 SE, cut off at the ends of `within`.

        A total or rate with no recoveries has an SE of 0, yet fish may have been missed. Its upper
        limit puts them all in the stratum that could hide the most.
        """
        se = np.sqrt(self.variance if variance is None else variance)
        upper = self.value + Z_95 * se
        if within[0] == 0:
            for strata, slope in self.slopes.items():
                hidden = (slope * strata.upper).max(axis=-1, initial=0)
                upper = np.where(self.value == 0, np.maximum(upper, hidden), upper)
        return make_estimate(
            self.value,
            se,
            np.clip(self.value - Z_95 * se, *within),
            np.clip(upper, *within),
            failures=self.failures,
            details={**(details or {}), "strata_left_out": self.left_out.sum(axis=-1)},
        )


def rate_of(
    deaths: Quantity, cohort: Quantity, *, variance: Variance = "delta", extra: Floats | float = 0.0
) -> Estimate:
    """Return deaths over the cohort that includes them, with the PSE and the cohort as details.

    `extra` is any variance of the rate besides that of sampling.
    """
    rate = deaths.over(cohort, if_none=Status.NO_RECOVERIES)
    with np.errstate(divide="ignore", invalid="ignore"):
        if is_printed(variance):
            spread = (deaths.variance + rate.value**2 * cohort.variance) / cohort.value**2
        else:
            spread = rate.variance
        spread = spread + extra
        details = {
            "pse": np.sqrt(spread) / rate.value,
            "cohort": cohort.value,
            "cohort_se": np.sqrt(cohort.variance),
        }
    return rate.as_estimate(variance=spread, within=(0, 1), details=details)
