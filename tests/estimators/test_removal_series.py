"""Every removal method on awkward series."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.estimators import removal

NAN = np.nan
AWKWARD = [
    [38, 26, 12, 7],
    [38, 26, 12, NAN],
    [38, 26, NAN, NAN],
    [38, NAN, NAN, NAN],
    [NAN, NAN, NAN, NAN],
    [0, 0, 0, 0],
    [2, 5, 9, 14],
    [1, 0, 0, 0],
    [0, 0, 0, 1],
    [38, NAN, 12, 7],
    [38, -1, 12, 7],
    [38, np.inf, 12, 7],
    [38, 26, 12, 7],
]


@pytest.mark.parametrize("name", removal.METHODS)
def test_a_series_gets_the_same_answer_alone_as_among_bad_ones(name):
    method = removal.METHODS[name]
    together = method(AWKWARD)
    assert together.status[[3, 4]].tolist() == ["too_few_passes"] * 2
    assert together.status[9:12].tolist() == ["missing_pass"] + ["impossible_counts"] * 2
    assert together.ok.any()
    np.testing.assert_array_equal(together.ok, np.isfinite(together.estimate))
    for index, catches in enumerate(AWKWARD):
        alone = method(catches[:3] if index == 1 else catches)
        assert alone.status == together.status[index]
        assert type(alone.estimate) is float
        assert alone.details.keys() == together.details.keys()
        for part in ("estimate", "se", "lower", "upper"):
            np.testing.assert_allclose(getattr(alone, part), getattr(together, part)[index], 1e-9)


@pytest.mark.parametrize("name", removal.METHODS)
def test_cases_keep_their_shape(name):
    found = removal.METHODS[name](np.broadcast_to([20, 9, 4], (2, 5, 3)))
    assert found.estimate.shape == found.status.shape == (2, 5)
    assert {values.shape for values in found.details.values()} <= {(2, 5), (2, 5, 3)}
    assert removal.METHODS[name](np.empty((0, 4))).estimate.shape == (0,)


@pytest.mark.parametrize("name", ["zippin", "burnham", "moran", "schnute", "ml-4", "leslie"])
def test_empty_and_rising_series_say_why_they_have_no_estimate(name):
    found = removal.METHODS[name]([[0, 0, 0, 0], [2, 5, 9, 14]])
    assert found.status.tolist() == ["no_catch", "no_depletion"]


@pytest.mark.parametrize("name", removal.METHODS)
def test_no_method_makes_fish_out_of_no_catch(name):
    found = removal.METHODS[name]([[0, 0, NAN, NAN], [0, 0, 0, NAN], [0, 0, 0, 0]])
    assert "no_catch" in found.status or name == "carle-strub"
    assert not (found.estimate > 0).any()


def test_a_pass_not_fished_has_no_catchability_and_half_a_fish_is_impossible():
    found = removal.bayes([[38, 26, 12, NAN], [38, 26.5, 12, 3]], model=2)
    assert np.isnan(found.details["catchability"]).tolist() == [[False] * 3 + [True], [True] * 4]
    assert found.status[1] == "impossible_counts"


@settings(max_examples=40)
@given(st.lists(st.integers(0, 3) | st.integers(0, 10**7), min_size=1, max_size=6))
def test_an_estimate_is_within_its_interval_and_no_less_than_the_catch(catches):
    for name, method in removal.METHODS.items():
        found = method([min(count, 30) for count in catches] if "bayes" in name else catches)
        assert found.ok == np.isfinite(found.estimate), name
        assert not found.lower > found.estimate * (1 + 1e-12), name
        assert not found.upper < found.estimate * (1 - 1e-12), name
        if name not in ("leslie", "delury") and "bayes" not in name:
            assert not found.lower < sum(catches), name


@pytest.mark.parametrize(
    ("catches", "needed"),
    [
        ([100, 50, 25], False),
        ([100, 75], False),
        ([100, 76], True),
        ([100, 10, 4], True),
        ([100, 20, 10], False),
        ([100, 90, 20], False),
        ([100, 0, 1], True),
        ([5, 0, 0], False),
        ([100], True),
        ([100, 80, NAN], True),
    ],
)
def test_schnutes_field_rule(catches, needed):
    assert removal.another_pass(catches).needed is needed


def test_the_field_rule_names_bad_series():
    advice = removal.another_pass([[10, 9], [10, -9]])
    assert advice.status.tolist() == ["ok", "impossible_counts"]
    np.testing.assert_equal(advice.escape_ratio, [0.9, NAN])


@pytest.mark.parametrize(
    "options",
    [
        {"model": 5},
        {"confidence": 95},
        {"point": "mode"},
        {"max_abundance": 0},
        {"prior_catchability": 40},
        {"prior_sd": 0.4, "prior_catchability": 0.2},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must"):
        removal.bayes([5, 2, 1], **{"model": 1} | options)


def test_importing_the_estimators_leaves_the_slow_libraries_alone():
    code = (
        "import sys, abm.estimators.removal, abm.estimators.recapture;"
        "print({'numba', 'scipy.stats', 'scipy.optimize'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
