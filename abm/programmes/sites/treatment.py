"""Compare the fish in two periods of years, as a before-and-after experiment does."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from abm.estimators import Estimate, Status
from abm.estimators.result import make_estimate
from abm.measures.statistics import Measure, mean_of
from abm.scenario import Scenario


@np.errstate(divide="ignore", invalid="ignore")
def treatment_effect(totals: ArrayLike, *, treatment_from: int) -> Estimate:
    """Estimate after / before, as the ratio of geometric means of yearly totals (the last axis).

    `treatment_from` is the first year of the second period, counted from 1. The interval is
    Student's two-sample t on the logarithms. Years are its units, since all sites share a year's
    luck, so it needs three years or more.
    """
    logs = np.log(np.asarray(totals, dtype=float))
    periods = before, after = np.split(logs, [treatment_from - 1], axis=-1)
    change = after.mean(axis=-1) - before.mean(axis=-1)
    freedom = logs.shape[-1] - 2 or np.nan
    variance = sum(period.var(axis=-1) * period.shape[-1] for period in periods) / freedom
    se = np.sqrt(variance * sum(1 / period.shape[-1] for period in periods))
    ratio, reach = np.exp(change), np.exp(stdtrit(freedom, 0.975) * se)
    failures = [(~np.isfinite(logs).all(axis=-1), Status.NO_CATCH.value)]
    return make_estimate(ratio, ratio * se, ratio / reach, ratio * reach, failures=failures)


def planned_effect(scenario: Scenario) -> float:
    """Return the true after / before, free of the luck of particular years."""
    factors, survey = scenario.years.run_size_factors, scenario.survey
    if not (factors and survey and survey.treatment_from):
        return 1.0
    return treatment_effect(factors, treatment_from=survey.treatment_from).estimate


def false_effect(estimated: Estimate, actual: Estimate) -> Measure:
    """Return the share by which estimation inflates after / before, as a geometric mean.

    `actual` is the effect in the true totals of the same replicates, so the years' luck cancels.
    """
    error = mean_of(np.log(estimated.estimate / actual.estimate), estimated.ok & actual.ok)
    return Measure(math.expm1(error.value), math.exp(error.value) * error.se)


def power(effect: Estimate, scale: float = 1.0) -> tuple[Measure, Measure]:
    """Return how often a rise is reported, and a fall, were the later totals `scale` times as big.

    A replicate with no interval reports neither.
    """
    return mean_of(effect.lower * scale > 1), mean_of(effect.upper * scale < 1)


@np.errstate(divide="ignore")
def detectable(effect: Estimate, goal: float) -> tuple[float, float]:
    """Return the scales at which `power` reaches `goal`, for a rise and a fall. NaN if never."""
    rise = np.quantile(1 / np.nan_to_num(effect.lower), goal, method="inverted_cdf")
    fall = 1 / np.quantile(np.nan_to_num(effect.upper, nan=np.inf), goal, method="inverted_cdf")
    return float(rise) if rise < np.inf else math.nan, float(fall) or math.nan
