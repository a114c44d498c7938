import math

import numpy as np
import pytest
from scipy import stats

from abm.measures.cases import Cases, measures, paired_difference, ratios

NAN = math.nan


def test_every_measure_matches_a_hand_calculation():
    # The errors are −2, 0, 5 and 1, and one case fails.
    cases = Cases(
        [8, 10, 15, 11, NAN], 10, [1, 1, 3, 1, NAN], [7, 9, 11, 8, NAN], [9, 11, 19, 14, NAN]
    )
    did = measures(cases, null=8.5)
    by_hand = {
        "bias": (1, math.sqrt(26 / 3 / 4)),
        "relative_bias": (0.1, math.sqrt(26 / 3 / 4) / 10),
        "mse": (7.5, math.sqrt(417 / 3 / 4)),
        "rmse": (math.sqrt(7.5), math.sqrt(417 / 3 / 4) / (2 * math.sqrt(7.5))),
        # Squared deviations 9, 1, 16 and 0, each times 4/3, have a mean with SE 4/3 √(169/12).
        "empirical_se": (math.sqrt(26 / 3), 4 / 3 * math.sqrt(169 / 12) / (2 * math.sqrt(26 / 3))),
        "model_se": (math.sqrt(3), 2 / (2 * math.sqrt(3))),
        "coverage": (0.5, math.sqrt(0.25 / 3)),
        "interval_width": (4.5, 1.5),
        "power": (0.4, math.sqrt(0.24 / 4)),
        "within": (0.6, math.sqrt(0.24 / 4)),
        "failure_rate": (0.2, 0.2),
    }
    for name, expected in by_hand.items():
        assert did[name] == pytest.approx(expected), name
    medians = ("bias", "relative_bias", "relative_error", "interval_width")
    assert [did[f"median_{name}"].value for name in medians] == pytest.approx([0.5, 0.05, 0.15, 4])


def _t_intervals(random, shape):
    sample = random.normal(10, 3, (*shape, 9))
    mean, se = sample.mean(axis=-1), sample.std(axis=-1, ddof=1) / 3
    reach = stats.t.ppf(0.975, 8) * se
    return Cases(mean, 10, se, mean - reach, mean + reach)


def test_the_mean_of_nine_normal_values_has_its_known_measures_and_ses():
    count, critical = 40_000, stats.t.ppf(0.975, 8)
    did = measures(_t_intervals(np.random.default_rng(1), (count,)), null=8)
    power = stats.nct.sf(critical, 8, 2) + stats.nct.cdf(-critical, 8, 2)
    root = stats.chi(8, scale=8**-0.5)  # of the estimated SE
    known = {  # the value, and the SD of one replicate's part in it
        "bias": (0, 1),
        "empirical_se": (1, 0.5**0.5),
        "rmse": (1, 0.5**0.5),
        "model_se": (1, 0.25),
        "coverage": (0.95, math.sqrt(0.95 * 0.05)),
        "interval_width": (2 * critical * root.mean(), 2 * critical * root.std()),
        "power": (power, math.sqrt(power * (1 - power))),
    }
    for name, (value, sd) in known.items():
        assert abs(did[name].value - value) < 4 * sd / count**0.5, name
        assert did[name].se == pytest.approx(sd / count**0.5, rel=0.05), name


def test_reported_ses_match_the_spread_of_repeated_studies_when_cases_share_luck():
    random, repeats, found = np.random.default_rng(1), 300, []
    for _ in range(repeats):
        estimate, truth, se, lower, upper = _t_intervals(random, (200, 4))
        luck = random.normal(0, 1, (200, 1))
        found.append(
            measures(Cases(estimate + luck, truth, se, lower + luck, upper + luck), null=8)
        )
    for name in found[0].keys() - {"truth", "failure_rate"}:
        values, errors = np.transpose([did[name] for did in found])
        ratio = np.sqrt(np.mean(errors**2)) / values.std(ddof=1)
        assert abs(ratio - 1) < 4 / math.sqrt(2 * repeats), name


def test_a_cauchy_estimator_has_a_median_with_the_known_se():
    count = 200_000
    did = measures(Cases(10 + np.random.default_rng(1).standard_cauchy(count), 10))
    se = math.pi / 2 / count**0.5
    assert abs(did["median_bias"].value) < 4 * se
    # The SE rests on a gap of about 2 √count values, so its own relative SE is 1 / √ of that.
    assert did["median_bias"].se == pytest.approx(se, rel=4 / (2 * count**0.5) ** 0.5)


def test_pairing_removes_shared_luck():
    one, other = (ratios(Cases(values, 1))["mean"] for values in ([11, 22, 36], [10, 20, 30]))
    assert paired_difference(one, other) == pytest.approx((3, math.sqrt(7 / 3)))


def test_failures_and_endless_intervals_give_no_false_numbers():
    failed = measures(Cases([NAN, NAN], 1))
    assert failed["failure_rate"].value == 1
    assert all(math.isnan(failed[name].value) for name in ("bias", "rmse", "coverage", "power"))
    endless = measures(Cases([1, 2, 3], 2, NAN, 0, [4, 5, math.inf]))
    assert (endless["interval_width"].value, endless["median_interval_width"].value) == (
        math.inf,
        5,
    )
