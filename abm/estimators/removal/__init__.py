"""Estimate the fish in a closed site from the catches of successive passes.

Passes run along the last axis of `catches`; any axes before it are separate cases. Pad a shorter
series with NaN at its end.
"""

from collections.abc import Callable
from functools import partial

from abm.estimators.removal.bayesian import bayes
from abm.estimators.removal.constant import (
    burnham,
    carle_strub,
    robson_regier,
    seber_three_pass,
    seber_two_pass,
    zippin,
)
from abm.estimators.removal.field_rule import another_pass
from abm.estimators.removal.hierarchy import Calibration, hierarchical
from abm.estimators.removal.likelihood import (
    aic,
    likelihood_ratio_test,
    maximum_likelihood,
    moran,
    schnute,
)
from abm.estimators.removal.regression import delury, leslie
from abm.estimators.result import Estimate

# Each needs only the catches, and also takes its function's options.
METHODS: dict[str, Callable[..., Estimate]] = {
    "leslie": leslie,
    "delury": delury,
    "zippin": zippin,
    "carle-strub": carle_strub,
    "burnham": burnham,
    "seber-2": seber_two_pass,
    "robson-regier": robson_regier,
    "seber-3": seber_three_pass,
    "moran": moran,
    "schnute": schnute,
    **{f"ml-{model}": partial(maximum_likelihood, model=model) for model in range(1, 5)},
    **{f"bayes-{model}": partial(bayes, model=model) for model in range(1, 5)},
}
