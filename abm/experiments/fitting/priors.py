"""The keys that a fit leaves free, and what is believed of each before the data are seen."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from pydantic import ValidationError

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.scenario import Scenario
from abm.scenario.overrides import apply_overrides, editable

Range = Sequence[Any]  # (low, high), or (low, high, "log")

_EDGE = 1e-6  # how near its ends a range is tried, as a share of it
_TRIALS = 40  # settings of the other keys, with which a value is tried before it is refused
_LIKE = "like fish.catchability.cv=0:1.5"


@dataclass(frozen=True)
class Prior:
    """Even between `low` and `high`, or even in the logarithm. A date counts days from `origin`.

    A whole number is the nearest to a continuous one, whose range is half a unit wider at each end.
    """

    key: str
    low: float
    high: float
    log: bool = False
    whole: bool = False
    origin: str = ""

    @property
    def ends(self) -> tuple[float, float]:
        return self.low - self.whole / 2, self.high + self.whole / 2

    @property
    def is_positive(self) -> bool:
        return self.ends[0] > 0 and not self.origin

    def at(self, share: Floats, *, log: bool | None = None) -> Floats:
        """Return the values at these shares of the way along the range."""
        low, high = self.ends
        logged = self.log if log is None else log
        return low * (high / low) ** share if logged else low + share * (high - low)

    def share_at(self, values: Floats, *, log: bool | None = None) -> Floats:
        low, high = self.ends
        if self.log if log is None else log:
            return np.log(values / low) / math.log(high / low)
        return (values - low) / (high - low)

    def rounded(self, values: Floats) -> Floats:
        return np.clip(np.rint(values) if self.whole else values, self.low, self.high)

    def setting(self, value: float) -> float | int | date:
        """Return a value as a scenario takes it."""
        value = min(max(round(value) if self.whole else value, self.low), self.high)
        if self.origin:
            return date.fromisoformat(self.origin) + timedelta(int(value))
        return int(value) if self.whole else float(value)


def settings(priors: Sequence[Prior], values: Iterable[float]) -> dict[str, Any]:
    return {each.key: each.setting(value) for each, value in zip(priors, values, strict=True)}


def values_at(priors: Sequence[Prior], shares: Floats) -> Floats:
    return np.stack([each.at(x) for each, x in zip(priors, shares.T, strict=True)], axis=-1)


def parse_ranges(texts: Iterable[str]) -> dict[str, Range]:
    """Read KEY=LOW:HIGH, or KEY=LOW:HIGH:log."""
    ranges: dict[str, Range] = {}
    for text in texts:
        key, _, rest = (part.strip() for part in text.rpartition("="))
        parts = [part.strip() for part in rest.split(":")]
        if not key or len(parts) not in (2, 3):
            raise InputError(f"--free {text}: write KEY=LOW:HIGH, {_LIKE}.")
        if key in ranges:
            raise InputError(f"--free {key}: it is given twice. Give it once.")
        ranges[key] = parts
    return ranges


def _end(key: str, value: object) -> float | date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value) if value.count("-") == 2 else float(value)
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"free {key}: {value!r} is not a number, or a date like 2026-08-20.")
    return float(value)


def _takes_whole_numbers(scenario: Scenario, key: str) -> bool:
    try:
        Scenario.model_validate(apply_overrides(editable(scenario), {key: 1.5}))
    except ValidationError as error:
        return any(each["type"] == "int_from_float" for each in error.errors())
    return False


def _prior(scenario: Scenario, key: str, given: Range) -> Prior:
    if not isinstance(given, tuple | list | np.ndarray) or list(given[2:]) not in ([], ["log"]):
        raise InputError(f"free {key}: give its low and high ends, and after them only 'log'.")
    if len(given) < 2:
        raise InputError(f"free {key}: give both its low and its high end.")
    low, high, log = _end(key, given[0]), _end(key, given[1]), len(given) == 3
    if isinstance(low, date) and isinstance(high, date) and not log:
        days = scenario.day_number(low), scenario.day_number(high)
        prior = Prior(key, *days, whole=True, origin=scenario.start.isoformat())
    elif isinstance(low, date) or isinstance(high, date):
        raise InputError(f"free {key}: give two numbers, or else two dates and no 'log'.")
    else:
        prior = Prior(key, low, high, log, _takes_whole_numbers(scenario, key))
    if prior.low >= prior.high:
        raise InputError(f"free {key}: {given[0]} is not below {given[1]}. Put the low end first.")
    if prior.whole and (prior.low % 1 or prior.high % 1):
        raise InputError(f"free {key}: it takes whole numbers. Give whole numbers for its ends.")
    if log and prior.low <= 0:
        raise InputError(f"free {key}: a range on the log scale must start above 0. Raise it.")
    return prior


def _first_possible(
    scenario: Scenario, priors: Sequence[Prior], fixed: Mapping[str, Any]
) -> dict[str, Any]:
    """Return settings that the scenario can take. Some keys limit others, so several are tried."""
    shares = np.random.default_rng(0).random((_TRIALS, len(priors)))
    shares[0], errors = 0.5, []
    for values in values_at(priors, shares):
        try:
            scenario.changed(tried := settings(priors, values) | dict(fixed))
        except InputError as error:
            errors.append(error)
        else:
            return tried
    raise errors[0]


def example_of(scenario: Scenario, priors: Sequence[Prior]) -> dict[str, Any]:
    return _first_possible(scenario, priors, {})


def can_be(scenario: Scenario, priors: Sequence[Prior], key: str, value: object) -> bool:
    with suppress(InputError):
        return bool(_first_possible(scenario, priors, {key: value}))
    return False


def priors_for(scenario: Scenario, free: Mapping[str, Range]) -> tuple[Prior, ...]:
    """Return the priors, or raise InputError if the scenario cannot take all of some range."""
    priors = tuple(_prior(scenario, key, given) for key, given in free.items())
    example_of(scenario, priors)
    for prior in priors:
        for value in map(prior.setting, prior.at(np.array([_EDGE, 1 - _EDGE]))):
            try:
                _first_possible(scenario, priors, {prior.key: value})
            except InputError as error:
                raise InputError(f"free {prior.key}: narrow its range. {error}") from None
    return priors
