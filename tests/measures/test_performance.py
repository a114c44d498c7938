import numpy as np
import pytest

from abm.measures.cases import performance
from abm.measures.statistics import cv_of


def test_measures_match_a_hand_calculation_and_failures_are_counted():
    did = performance([8, 10, 15, np.nan], 10, lower=[7, 9, 11, np.nan], upper=[9, 11, 19, np.nan])
    assert (did.cases, did.failed) == (4, 1)
    assert did.bias == pytest.approx((1, (13 / 3) ** 0.5))
    assert did.relative_bias == pytest.approx((0.1, (13 / 3) ** 0.5 / 10))
    assert did.cv.value == pytest.approx(13**0.5 / 11)
    assert did.coverage.value == pytest.approx(1 / 3)
    assert did.within_25.value == 0.5


def test_the_se_of_a_cv_is_right_for_a_skewed_estimator():
    # For exponential values the sample CV has variance 1/n, where normal theory would say 1.5/n.
    values = np.random.default_rng(1).exponential(size=1_000_000)
    assert cv_of(values).se == pytest.approx(1e-3, rel=0.05)
