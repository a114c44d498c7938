from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from abm.estimators.telemetry import (
    confirmed_detections,
    cormack_jolly_seber,
    m_array,
    passages,
    travel_times,
)

CASES = 4000


def chance(history, survival, efficiency):
    """The chance of a history, summed over the last line that the fish reached alive."""
    total = 0.0
    for reached in range(len(history) + 1):
        if not any(history[reached:]):
            heard = np.where(history, efficiency, 1 - np.asarray(efficiency))[:reached]
            dies = 1 - survival[reached] if reached < len(history) else 1
            total += np.prod(survival[:reached]) * heard.prod() * dies
    return total


def draw(fish, survival, efficiency, cases=CASES):
    random, shape = np.random.default_rng(1), (cases, fish, len(survival))
    alive = np.logical_and.accumulate(random.random(shape, np.float32) < survival, axis=-1)
    return alive & (random.random(shape, np.float32) < efficiency)


def truths(fit, survival, efficiency):
    return [
        (fit.survival, survival),
        (fit.cumulative, np.cumprod(survival)),
        (fit.efficiency, efficiency),
    ]


def test_the_m_array_counts_next_detections():
    histories = [[1, 1, 0], [1, 0, 1], [0, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert m_array(histories).tolist() == [[3, 0, 1, 1], [0, 1, 1, 1], [0, 0, 0, 1], [0, 0, 0, 2]]


def test_cjs_matches_a_numerical_maximum_and_its_curvature():
    histories = draw(400, [0.85, 0.7, 0.8, 0.9], [0.6, 0.8, 0.5, 0.7], cases=1)[0]
    patterns, counts = np.unique(histories, axis=0, return_counts=True)

    def cost(x):  # survival through the last reach stands for its product with the efficiency
        return -counts @ np.log([chance(each, x[:4], [*x[4:], 1]) for each in patterns])

    best = optimize.minimize(cost, [0.5] * 7, bounds=[(0.01, 0.99)] * 7, tol=1e-13).x
    steps = 1e-4 * np.eye(7)
    curvature = [
        [
            cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)
            for a in steps
        ]
        for b in steps
    ]
    covariance = np.linalg.inv(np.array(curvature) / 4e-8)
    fit = cormack_jolly_seber(m_array(histories))
    for part, expected in [("estimate", best), ("se", np.sqrt(np.diag(covariance)))]:
        survival, last, efficiency = (
            getattr(e, part) for e in (fit.survival, fit.last_reach, fit.efficiency)
        )
        assert [*survival[:3], last, *efficiency[:3]] == pytest.approx(expected, abs=2e-5)
    slope = best[:3].prod() / best[:3]
    assert fit.cumulative.estimate[2] == pytest.approx(best[:3].prod(), abs=2e-5)
    assert fit.cumulative.se[2] == pytest.approx(
        np.sqrt(slope @ covariance[:3, :3] @ slope), abs=2e-5
    )


def test_cjs_is_unbiased_with_nominal_coverage():
    survival, efficiency = [0.9, 0.75, 0.85, 0.9], [0.8, 0.7, 0.9, 0.85]
    fit = cormack_jolly_seber(m_array(draw(500, survival, efficiency)))
    for found, truth in truths(fit, survival, efficiency):
        for line in range(3):
            estimates = found.estimate[:, line]
            assert abs(estimates.mean() - truth[line]) < 4 * estimates.std() / np.sqrt(CASES)
            covered = (found.lower[:, line] <= truth[line]) & (truth[line] <= found.upper[:, line])
            assert abs(covered.mean() - 0.95) < 4 * np.sqrt(0.95 * 0.05 / CASES)


@pytest.mark.parametrize("fish", [25, 100])
@pytest.mark.parametrize(
    ("survival", "efficiency"), [(1, 0.8), (0.98, 1), (0.99, 0.99), (0.95, 0.9), (0.6, 0.4)]
)
def test_intervals_cover_at_the_boundary_and_with_few_fish(fish, survival, efficiency):
    rates = [survival] * 4, [efficiency] * 4
    fit = cormack_jolly_seber(m_array(draw(fish, *rates)))
    for found, truth in truths(fit, *rates):
        covered = ((found.lower <= truth) & (truth <= found.upper)).sum(axis=0)[:3]
        cases = found.ok.sum(axis=0)[:3]
        assert (covered / cases > 0.95 - 4 * np.sqrt(0.95 * 0.05 / cases)).all()


def test_with_no_loss_the_interval_is_the_exact_binomial_one():
    fit = cormack_jolly_seber(m_array(np.ones((40, 2), dtype=bool)))
    exact = stats.binomtest(40, 40).proportion_ci()
    for found in (fit.survival, fit.efficiency):
        assert (found.estimate[0], found.lower[0], found.upper[0]) == pytest.approx((1, *exact))


def test_every_small_study_gets_an_interval_or_a_reason():
    patterns = list(product([0, 1], repeat=3))
    fit = cormack_jolly_seber(m_array(list(product(patterns, repeat=4))))
    for found in (fit.survival, fit.cumulative, fit.efficiency, fit.last_reach):
        assert np.isnan(found.estimate[~found.ok]).all()
        lower, value, upper = (
            part[found.ok] for part in (found.lower, found.estimate, found.upper)
        )
        assert ((lower >= 0) & (lower <= value) & (lower < upper)).all()
        assert ((value <= upper) & (upper <= np.maximum(value, 1))).all()


def test_a_survival_above_1_lies_within_its_interval():
    found = cormack_jolly_seber(m_array([[1, 1]] * 6 + [[1, 0]] * 3 + [[0, 1]] * 2)).survival
    assert found.lower[0] < 1 < found.estimate[0] == found.upper[0] == pytest.approx(12 / 11)


def test_what_cannot_be_estimated_says_why():
    fit = cormack_jolly_seber(m_array([[1, 0, 1, 1], [1, 0, 0, 1], [0, 0, 1, 0], [0, 0, 0, 0]]))
    assert fit.survival.status.tolist() == ["ok", "none_heard", "none_heard", "last_line"]
    assert fit.cumulative.status.tolist() == ["ok", "none_heard", "ok", "last_line"]
    assert fit.efficiency.estimate[1] == 0
    assert cormack_jolly_seber(m_array([[1, 0]])).survival.status[0] == "none_heard_again"
    assert cormack_jolly_seber(m_array([[1], [0]])).last_reach.estimate == 0.5
    counts = [[[0, 0], [0, 0]], [[2, 1], [0, 1]], [[2, -1], [0, 2]], [[2, 1], [1, 1]]]
    statuses = cormack_jolly_seber(counts).last_reach.status.tolist()
    assert statuses == ["no_tags", *["impossible_counts"] * 3]


@pytest.fixture
def heard():
    random = np.random.default_rng(1)
    return [random.integers(0, high, 300) for high in (1000, 20, 6)]


def test_the_filter_matches_a_search_of_all_pairs(heard):
    time, tag, receiver = heard
    near = (
        (abs(time - time[:, None]) <= 90) & (tag == tag[:, None]) & (receiver == receiver[:, None])
    )
    found = confirmed_detections(time=time, tag=tag, receiver=receiver, within=90)
    assert found.tolist() == (near.sum(axis=1) > 1).tolist()
    assert confirmed_detections(time=[0, 90], tag=["a", "a"], receiver=[1, 1], within=90).all()
    assert confirmed_detections(time=[], tag=[], receiver=[], within=90).shape == (0,)


@pytest.mark.parametrize("least", [1, 3])
def test_passages_match_a_plain_loop(heard, least):
    time, fish, receiver = heard
    expected = np.full((21, 3), np.nan)
    for one, on in product(range(20), range(6)):
        if len(times := time[(fish == one) & (receiver == on)]) >= least:
            expected[one, on // 2] = np.fmin(expected[one, on // 2], times.min())
    sizes = {"fish_count": 21, "line_count": 3, "min_detections": least}
    found = passages(time=time, fish=fish, receiver=receiver, line=receiver // 2, **sizes)
    np.testing.assert_array_equal(found.first_arrival, expected)
    np.testing.assert_array_equal(found.histories, ~np.isnan(expected))


def test_travel_times_match_a_t_test():
    gap = np.nan
    arrivals = [
        [0, 2, 3, gap],
        [1, 6, gap, 9],
        [2, 1, gap, gap],
        [0, gap, 4, gap],
        [3, 4, gap, gap],
    ]
    found = travel_times([arrivals, arrivals])
    interval = stats.ttest_1samp([2, 5, -1, 1], 0).confidence_interval()
    assert (found.lower[1, 0], found.upper[1, 0]) == pytest.approx(interval)
    np.testing.assert_array_equal(found.estimate[1], [1.75, 1, gap])
    assert [found.details[name][1, 0] for name in ("fish", "median", "reversed")] == [4, 1.5, 1]
    assert found.status[1].tolist() == ["ok", "ok", "none_heard"]
    assert np.isnan(found.se[1, 1])
