"""Hoffmann and Alexandersdottir (2004): their examples, and cohorts drawn by binomial sampling."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from abm.estimators import cwt

# Salmon River coho: the selective sport fisheries, the Area 4 troll fishery, the escapement.
SPORT, TROLL, ESCAPED = np.eye(3, dtype=bool)
SALMON_RIVER = cwt.DoubleIndex(
    marked=cwt.already_expanded([105.01, 7.48, 611.64], se=np.sqrt([132.12, 48.44, 22_054])),
    unmarked=cwt.already_expanded([0, 7.48, 856.5], se=np.sqrt([0, 48.44, 26_591])),
    marked_released=72_236,
    unmarked_released=68_234,
)
HOOKED = {"selective": SPORT, "release_mortality": 0.14}


def counted(marked, unmarked, released=1000):
    return cwt.DoubleIndex(
        marked=cwt.already_expanded(marked),
        unmarked=cwt.already_expanded(unmarked),
        marked_released=released,
        unmarked_released=released,
    )


@pytest.mark.parametrize(
    ("source", "ratio", "ratio_variance", "deaths", "se"),
    [
        (None, 0.9446, 0, 13.89, 1.52),
        (TROLL, 1, 1.73, 14.70, 19.41),
        (ESCAPED, 1.4, 0.187, 20.58, 6.74),
    ],
)
def test_salmon_river(source, ratio, ratio_variance, deaths, se):
    found = cwt.unmarked_ratio(SALMON_RIVER, ratio_from=source)
    assert (found.estimate, found.se**2) == pytest.approx((ratio, ratio_variance), abs=0.002)
    found = cwt.paired_ratio(SALMON_RIVER, ratio_from=source, **HOOKED)
    assert (found.estimate, found.se) == pytest.approx((deaths, se), abs=0.01)


def test_table_3():
    bias = cwt.bias_bound(SALMON_RIVER, escapement=ESCAPED, **HOOKED)
    assert bias.estimate == pytest.approx(6.7, abs=0.005)

    def limits(found, direction, bias=bias):
        widened = cwt.mse_interval(found, bias=bias, direction=direction)
        return widened.lower, widened.upper

    release = cwt.paired_ratio(SALMON_RIVER, **HOOKED)
    escapement = cwt.paired_ratio(SALMON_RIVER, ratio_from=ESCAPED, **HOOKED)
    # The paper adds twice an SE that it has rounded to two places.
    assert limits(release, "low") == pytest.approx((10.86, 27.62), abs=0.02)
    assert limits(escapement, "high") == pytest.approx((1.58, 34.06), abs=0.02)
    assert limits(release, "unknown") == pytest.approx((2 * 13.89 - 27.62, 27.62), abs=0.02)
    as_printed, unbiased = cwt.already_expanded(14.70, se=19.53), cwt.already_expanded(0)
    assert limits(as_printed, "unknown", unbiased) == pytest.approx((-24.36, 53.76))


def test_table_4_corrected():
    pair = counted([150, 85, 153, 61.2, 550.8], [0, 0, 195.03, 78.012, 702.108])
    each = np.eye(5, dtype=bool)[:4]
    options = {"selective": each[0] | each[1], "release_mortality": 0.1}
    deaths = cwt.paired_ratio(pair, selective=each[:2], release_mortality=0.1)
    assert deaths.estimate == pytest.approx([15, 8.5])
    with_dit = cwt.unmarked_rate_with_dit(pair, fishery=each, **options)
    assert with_dit.details["cohort"] == pytest.approx([998.65] * 4)
    assert with_dit.estimate == pytest.approx([0.015, 0.0085, 0.1953, 0.0781], abs=5e-5)
    without = cwt.unmarked_rate_without_dit(pair.marked, fishery=each, **options)
    assert without.estimate == pytest.approx([0.015, 0.0085, 0.153, 0.0612])
    assert cwt.equal_marine_survival(pair).estimate == pytest.approx(15 + 9.85)
    # The second selective fishery is the last, so the terminal method finds its true deaths.
    terminal = cwt.terminal_method(
        pair, selective=each[1], escapement=~options["selective"], release_mortality=0.1
    )
    assert terminal.estimate == pytest.approx(9.85)


def test_a_ratio_with_no_marked_fish_says_so():
    pair = counted([[5, 0, 0], [0, 0, 0]], [0, 3, 9])
    for found in (
        cwt.unmarked_ratio(pair, ratio_from=TROLL),
        cwt.paired_ratio(pair, ratio_from=ESCAPED, **HOOKED),
        cwt.equal_exploitation_rate(pair, nonselective=TROLL),
        cwt.mse_interval(
            cwt.paired_ratio(pair, **HOOKED),
            bias=cwt.bias_bound(pair, escapement=ESCAPED, **HOOKED),
            direction="low",
        ),
    ):
        assert list(found.status) == ["no_marked_fish"] * 2
        assert np.isnan(found.estimate).all()
    terminal = cwt.terminal_method(pair, escapement=ESCAPED, **HOOKED)
    assert list(terminal.status) == ["ok", "no_marked_fish"]
    assert cwt.unmarked_ratio(replace(pair, marked_released=0)).status == "no_marked_fish"
    assert cwt.unmarked_ratio(replace(pair, marked_released=-1)).status == "impossible_counts"


def test_an_unsampled_stratum_spoils_only_the_methods_that_use_it():
    strata = cwt.expand_recoveries(recovered=[4, 0, 9], sampled=[20, 0, 50], total=[100, 70, 50])
    pair = replace(SALMON_RIVER, marked=strata, unmarked=strata)
    assert cwt.paired_ratio(pair, ratio_from=ESCAPED, **HOOKED).estimate == pytest.approx(2.8)
    assert cwt.equal_marine_survival(pair).status == "no_sample"
    left = cwt.equal_marine_survival(replace(pair, leave_out_unsampled=True))
    assert left.details["strata_left_out"] == 1


def test_return_rates_counted_in_full_are_a_test_of_two_proportions():
    found = cwt.compare_return_rates(
        counted([0, 0, 500], [0, 0, 560], released=50_000), escapement=ESCAPED
    )
    table = stats.chi2_contingency([[500, 49_500], [560, 49_440]], correction=False)
    assert found.estimate == pytest.approx(0.0012)
    assert found.details["p_value"] == pytest.approx(table.pvalue, rel=1e-3)


TRIALS, RELEASED, FRACTION = 5_000, (200_000, 160_000), np.array([0.25, 0.25, 0.5])
METHODS = {
    "release": lambda pair: cwt.paired_ratio(pair, **HOOKED),
    "nonselective": lambda pair: cwt.paired_ratio(pair, ratio_from=TROLL, **HOOKED),
    "survival": cwt.equal_marine_survival,
    "exploitation": lambda pair: cwt.equal_exploitation_rate(pair, nonselective=TROLL),
    "terminal": lambda pair: cwt.terminal_method(pair, escapement=ESCAPED, **HOOKED),
}
OTHERS = {
    "bound": lambda pair: cwt.bias_bound(pair, escapement=ESCAPED, **HOOKED),
    "rate": lambda pair: cwt.unmarked_rate_with_dit(
        pair, fishery=SPORT, ratio_from=ESCAPED, **HOOKED
    ),
}


def draw_fates(random, size):
    """A troll fishery takes 30%, then a selective one catches 40%. Also return its deaths."""
    groups = []
    for released in RELEASED:
        alive = random.binomial(released, 0.1, size)
        troll = random.binomial(alive, 0.3)
        hooked = random.binomial(alive - troll, 0.4)
        groups.append(np.stack([hooked, troll, alive - troll - hooked], axis=-1))
    marked, unmarked = groups
    dead = random.binomial(unmarked[:, 0], 0.14)
    unmarked[:, 2] += unmarked[:, 0] - dead
    unmarked[:, 0] = 0
    return marked, unmarked, dead


def sample(random, marked, unmarked, fraction=FRACTION):
    marked, unmarked = (
        cwt.expand_recoveries(
            recovered=random.binomial(fish, fraction, (TRIALS, 3)),
            sampled=fraction * 1e6,
            total=1e6,
        )
        for fish in (marked, unmarked)
    )
    return cwt.DoubleIndex(
        marked=marked, unmarked=unmarked, marked_released=RELEASED[0], unmarked_released=RELEASED[1]
    )


def assert_zero_mean(values):
    assert abs(values.mean()) < 4 * values.std() / np.sqrt(len(values))


@pytest.mark.parametrize("name", METHODS | OTHERS)
def test_the_se_is_the_spread_over_samples_of_one_cohort(name):
    random = np.random.default_rng(1)
    found = (METHODS | OTHERS)[name](sample(random, *draw_fates(random, 1)[:2]))
    assert_zero_mean((found.estimate - found.estimate.mean()) ** 2 - found.se**2)


@pytest.mark.parametrize("fraction", [FRACTION, np.ones(3)])
@pytest.mark.parametrize("name", METHODS)
def test_with_chance_the_se_is_the_error_about_the_real_deaths(name, fraction):
    random = np.random.default_rng(1)
    marked, unmarked, dead = draw_fates(random, TRIALS)
    found = METHODS[name](replace(sample(random, marked, unmarked, fraction), include_chance=True))
    assert_zero_mean(found.estimate - dead)
    assert_zero_mean((found.estimate - dead) ** 2 - found.se**2)


def test_equal_return_rates_are_rejected_one_time_in_twenty():
    random = np.random.default_rng(1)
    fish = (random.binomial(released, 0.01, (TRIALS, 3)) for released in RELEASED)
    found = cwt.compare_return_rates(sample(random, *fish), escapement=ESCAPED)
    assert_zero_mean((found.details["p_value"] < 0.05) - 0.05)
