"""Estimators for capture histories: a row for each fish, with 1 for each occasion that caught it.

The closed models estimate N. All but `huggins` need only what `tally` counts, and take any
number of cases at once. The `cjs_` models estimate survival where fish can die or leave.
"""

from collections.abc import Callable

from abm.estimators.histories.closed import m0, mb, mt
from abm.estimators.histories.covariates import huggins
from abm.estimators.histories.later_releases import cjs_by_time, cjs_constant, release_array
from abm.estimators.histories.tallies import Tallies, tally
from abm.estimators.histories.unequal import chao, jackknife, mixture
from abm.estimators.result import Estimate

__all__ = [
    "chao",
    "cjs_by_time",
    "cjs_constant",
    "huggins",
    "jackknife",
    "m0",
    "mb",
    "mixture",
    "mt",
    "release_array",
    "tally",
]

# Each needs only the tallies, and also takes its function's options.
METHODS: dict[str, Callable[..., Estimate]] = {
    "m0": m0,
    "mt": mt,
    "mb": mb,
    "chao": chao,
    "jackknife": jackknife,
    "mixture": mixture,
}
