"""Estimate catch, exploitation and unmarked deaths from coded-wire and double-index tags.

Strata lie along the last axis, and any axes before it are separate cases. A set of strata is named
by a boolean mask that broadcasts against them. A PSE is a fraction: 0.2 is 20%.
"""

from abm.estimators.cwt.double_index import (
    DoubleIndex,
    bias_bound,
    compare_return_rates,
    equal_exploitation_rate,
    equal_marine_survival,
    mse_interval,
    paired_ratio,
    terminal_method,
    unmarked_rate_with_dit,
    unmarked_rate_without_dit,
    unmarked_ratio,
)
from abm.estimators.cwt.expansion import (
    already_expanded,
    expand_recoveries,
    expand_voluntary,
    expand_weights,
    sum_strata,
)
from abm.estimators.cwt.exploitation import (
    full_exploitation_rate,
    reconstruct_cohort,
    simple_exploitation_rate,
)
from abm.estimators.cwt.planning import expected_pse, sample_rate_needed, tags_needed

__all__ = [
    "DoubleIndex",
    "already_expanded",
    "bias_bound",
    "compare_return_rates",
    "equal_exploitation_rate",
    "equal_marine_survival",
    "expand_recoveries",
    "expand_voluntary",
    "expand_weights",
    "expected_pse",
    "full_exploitation_rate",
    "mse_interval",
    "paired_ratio",
    "reconstruct_cohort",
    "sample_rate_needed",
    "simple_exploitation_rate",
    "sum_strata",
    "tags_needed",
    "terminal_method",
    "unmarked_rate_with_dit",
    "unmarked_rate_without_dit",
    "unmarked_ratio",
]
