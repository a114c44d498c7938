"""Hill, Bison and Tautz (2000), Appendices C and E."""

import numpy as np
import pytest
from scipy import stats

from abm.estimators.catch_rates import (
    daily_catch_rate,
    fit_rate_to_effort,
    landing_rate,
    opening_catch_rate,
)

ROD_HOURS = [958, 659, 477, 413, 417, 558, 315, 179, 365, 654, 397, 162, 471, 264]
LANDED = [46, 14, 47, 51, 33, 31, 25, 21, 31, 42, 39, 11, 25, 11]
AVAILABLE = [1634, 1931, *[1984] * 4, *[2042] * 4, 2103, *[2159] * 3]
THOUSANDTHS = [28, 7, 24, 26, 17, 16, 12, 10, 15, 21, 18, 5, 12, 5]
NAN = np.nan


def test_table_e1_and_its_refit():
    rates = daily_catch_rate(catch=LANDED, available=AVAILABLE).estimate
    printed = np.divide(THOUSANDTHS, 1000)
    assert rates == pytest.approx(printed, abs=0.0006)  # landings are rounded too
    fits = fit_rate_to_effort(rate=[rates, printed], effort=ROD_HOURS, form="logarithmic")
    assert round(fits.estimate[0], 4) == 0.0094
    assert round(fits.details["intercept"][0], 4) == -0.0410
    assert round(fits.details["r_squared"][0], 2) == 0.39


@pytest.mark.parametrize(("form", "scale"), [("linear", np.asarray), ("logarithmic", np.log)])
def test_the_fit_is_scipys_without_the_days_that_lack_a_rate_or_effort(form, scale):
    rates = np.divide(LANDED, AVAILABLE)
    found = fit_rate_to_effort(
        rate=[*rates, NAN, 0, 0.1], effort=[*ROD_HOURS, 9, 0, NAN], form=form
    )
    line = stats.linregress(scale(ROD_HOURS), rates)
    assert (found.estimate, found.se) == pytest.approx((line.slope, line.stderr))
    assert found.upper == pytest.approx(line.slope + stats.t.ppf(0.975, 12) * line.stderr)
    assert list(found.details.values()) == pytest.approx(
        [line.intercept, line.intercept_stderr, line.rvalue**2, line.pvalue, 14]
    )


def test_fits_that_cannot_be_made():
    found = fit_rate_to_effort(
        rate=[[0.1, 0.2, NAN], [0.1, 0.2, 0.3], [0.1, 0.2, 0.3]],
        effort=[[1, 2, 3], [0.1] * 3, [1, 2, -3]],
    )
    assert list(found.status) == ["too_few_days", "constant_effort", "impossible_counts"]


def test_an_opening_draws_on_two_days_before_and_four_after():
    cpue = np.array([1, 2, NAN, 4, 5, 6, 7, 8, 9, 10])  # sums to 55 once the gap is filled
    catch = [5, NAN, NAN, 1260, 9999, NAN, 5, NAN, NAN, NAN]
    found = opening_catch_rate(catch=catch, cpue=[cpue, 3 * cpue], run_size=[5500, 11_000])
    assert found.details["available"][:, 3] == pytest.approx([3500, 7000])
    assert found.estimate[:, 3] == pytest.approx([0.36, 0.18])
    assert found.details["elemental_rate"][0, 3] == pytest.approx(0.2)
    assert list(found.status[0, [0, 1, 4, 6]]) == [
        "window_outside_index",
        "no_catch_record",
        "catch_exceeds_available",
        "window_outside_index",
    ]
    narrow = opening_catch_rate(catch=catch, cpue=cpue, run_size=5500, days_before=0, days_after=1)
    assert narrow.estimate[0] == pytest.approx(5 / 300)


def test_gaps_are_bridged_and_the_ends_are_not_extended():
    found = opening_catch_rate(
        catch=1, cpue=[NAN, 1, NAN, NAN, 4, NAN], run_size=100, days_before=0, days_after=0
    )
    assert found.details["available"] == pytest.approx([NAN, 10, 20, 30, 40, NAN], nan_ok=True)
    assert opening_catch_rate(catch=1, cpue=[0] * 9, run_size=9).status[3] == "no_run_timing"


def test_fish_can_be_landed_from_the_day_they_arrive():
    found = landing_rate(landed=[0, 10, NAN, 30], arrivals=[0, 1, 2, 1], run_size=2000)
    assert found.estimate == pytest.approx([NAN, 0.02, NAN, 0.015], nan_ok=True)
    assert list(found.status) == ["no_fish_available", "ok", "no_catch_record", "ok"]
    unknown = landing_rate(landed=1, arrivals=[1, NAN], run_size=9)
    assert list(unknown.status) == ["impossible_counts"] * 2
