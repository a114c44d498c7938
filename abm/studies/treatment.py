"""Compare the fish in two periods of years, as a before-and-after experiment does."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from abm.estimators import Estimate, Status
from abm.estimators.result import make_estimate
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
