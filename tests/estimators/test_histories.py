"""The estimators for capture histories, against peers' answers, closed forms and brute force."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from abm.estimators import cormack_jolly_seber, histories, m_array, removal
from abm.estimators.histories import Tallies, tally
from analysis import histories as study
from tests.support import assert_mean

# Snowshoe hares (Cormack 1989): the catch and recaptures of six days, and the frequencies.
HARE = Tallies([16, 28, 20, 26, 23, 32], [0, 4, 11, 17, 17, 28], [25, 22, 13, 5, 1, 2])


def read(shared, name, column):
    table = pd.read_csv(shared / "field-data/recapture" / name, dtype={column: str})
    return table, [[int(digit) for digit in history] for history in table[column]]


def holds_its_estimate(found):
    lower, value, upper = (
        np.asarray(x)[found.ok] for x in (found.lower, found.estimate, found.upper)
    )
    assert np.isnan(np.asarray(found.estimate)[~np.asarray(found.ok)]).all()
    assert ((lower <= value * (1 + 1e-9)) & (value <= upper * (1 + 1e-9))).all()


def test_tallies_count_fish_and_skip_empty_rows():
    found = tally([[1, 1, 0], [0, 1, 1], [0, 0, 0], [1, 1, 1], [0, 0, 1]], count=[2, 1, 9, 1, 3])
    np.testing.assert_array_equal(found[:3], [[3, 4, 5], [0, 3, 2], [3, 3, 1]])


@pytest.mark.parametrize(
    ("method", "estimate", "se"),
    [("m0", 75.43, 3.455), ("mt", 75.07, 3.35), ("mb", 81.15, 8.26), ("chao", 79.84, 6.37)],
)
def test_hare_matches_rcapture(method, estimate, se):
    found = histories.METHODS[method](HARE)
    assert (found.estimate, found.se) == pytest.approx((estimate, se), abs=0.005)


def test_the_hares_histories_give_those_tallies(shared):
    found = tally(pd.read_csv(shared / "field-data/recapture/hare.csv"))
    np.testing.assert_array_equal(found[:3], HARE[:3])


def test_jackknife_matches_the_printed_formulas():
    (f1, f2, f3, *_), t = HARE.frequencies, 6
    third = (3 * t - 6) / t * f1 - (3 * t * t - 15 * t + 19) / (t * (t - 1)) * f2
    third += 68 + (t - 3) ** 3 / (t * (t - 1) * (t - 2)) * f3
    found = [histories.jackknife(HARE, order=order) for order in (1, 2, 3)]
    assert [each.estimate for each in found] == pytest.approx([88.83, 93.77, third], abs=0.005)
    assert found[0].se ** 2 == pytest.approx(f1 * 5 / 6 * 11 / 6)
    assert histories.jackknife(HARE).details["order"] == 1


def test_jackknife_goes_on_while_the_next_order_differs():
    frequencies = np.zeros(18)
    frequencies[:7] = [43, 16, 8, 6, 0, 2, 1]  # cottontails (Edwards and Eberhardt 1967)
    new, again = np.zeros((2, 18))
    new[0], again[1:7] = 76, [33, 17, 9, 3, 3, 1]  # any order of captures gives the same answer
    found = histories.jackknife(Tallies(new + again, again, frequencies))
    assert found.details["order"] == 3
    assert (found.details["p_value_by_order"][:3] < 0.05).tolist() == [True, True, False]


def test_two_occasions_give_petersens_and_sebers_estimates():
    tallies = tally([[1, 0], [1, 1], [0, 1]], count=[90, 30, 50])
    by_time, shy = histories.mt(tallies), histories.mb(tallies)
    assert by_time.estimate == pytest.approx(120 * 80 / 30)
    assert by_time.se**2 == pytest.approx(120 * 80 * 90 * 50 / 30**3, rel=1e-4)
    seber = removal.seber_two_pass([120, 50])
    assert (shy.estimate, shy.se) == pytest.approx((seber.estimate, seber.se), rel=1e-4)
    assert shy.upper == pytest.approx(removal.maximum_likelihood([120, 50], model=1).upper)
    assert shy.details["recapture_chance"] == 0.25


def test_fish_that_are_not_put_back_are_allowed_for():
    found = histories.mt(Tallies([120, 80], [0, 30], [140, 30], released=[100, 80]))
    assert found.estimate == pytest.approx(100 * 80 / 30 + 20)
    assert found.details["expected_recaptured"] == pytest.approx([0, 30])
    assert found.details["expected_frequencies"] == pytest.approx([140, 30])


@pytest.mark.parametrize(
    "frequencies", [HARE.frequencies, [60, 25, 14, 11, 6, 1], [20, 25, 9, 1, 0, 2]]
)
def test_the_mixture_matches_a_general_optimiser(frequencies):
    times = np.arange(7)

    def chances(x):
        share, low, high = special.expit(x)
        return (1 - share) * stats.binom.pmf(times, 6, low) + share * stats.binom.pmf(
            times, 6, high
        )

    def cost(x):
        each = chances(x)
        return -(frequencies @ np.log(each[1:] / special.comb(6, times[1:]) / (1 - each[0])))

    fits = [optimize.minimize(cost, start, tol=1e-9) for start in ([-3, -1, 2], [0, -2, 0])]
    best = min(fits, key=lambda fit: fit.fun)
    found = histories.mixture(tally(np.tri(6), count=frequencies))
    assert found.details["aic"] == pytest.approx(6 + 2 * best.fun, abs=1e-5)
    assert found.estimate == pytest.approx(sum(frequencies) / (1 - chances(best.x)[0]), rel=1e-4)
    expected = found.estimate * chances(best.x)[1:]
    assert found.details["expected_frequencies"] == pytest.approx(expected, abs=0.01)


def test_the_mixture_fails_on_like_fish_only_where_endless_fish_fit_better_than_m0():
    caught = np.random.default_rng(1).random((40, 400, 5)) < 0.3
    found, alike = (model(tally(caught)) for model in (histories.mixture, histories.m0))
    once = tally(caught).frequencies[:, 0]
    # Endless fish that are hardly ever caught can only add to those caught once.
    too_few_once = once < alike.details["expected_frequencies"][:, 0]
    assert found.ok[too_few_once].all()
    gain = found.details["log_likelihood"] - alike.details["log_likelihood"]
    assert (gain[found.ok] > -1e-6).all()
    tied = gain < 1e-8
    assert tied.any()
    assert found.estimate[tied] == pytest.approx(alike.estimate[tied], rel=1e-4)
    assert found.details["kind_share"][tied, 1] == pytest.approx(0, abs=1e-3)
    assert found.ok[6]  # its peak is narrow, and 0.9 above a ridge that runs to endless fish


def test_huggins_with_no_covariate_or_a_class_is_m0_or_mt():
    random = np.random.default_rng(1)
    small, large = (study.catch(random, (150, 5), study.BY_TIME * k) for k in (1, 2))
    small[:, 2] = large[:, 2] = False
    for time, model in (("constant", histories.m0), ("additive", histories.mt)):
        found, expected = histories.huggins(small, time=time), model(tally(small))
        assert (found.estimate, found.se) == pytest.approx((expected.estimate, expected.se), 1e-4)
        for name, values in expected.details.items():
            assert found.details[name] == pytest.approx(values, abs=1e-3), name
    is_large = np.repeat([0, 1], 150)
    repeated = np.column_stack([is_large, 1 - is_large, np.ones(300)])
    found = histories.huggins(np.vstack([small, large]), covariates=repeated, time="interacting")
    apart = histories.mt(tally([small, large]))
    assert found.estimate == pytest.approx(apart.estimate.sum(), rel=1e-5)
    assert found.se == pytest.approx(np.hypot(*apart.se), rel=1e-4)


def test_pike_matches_the_petersen_package(shared):
    table, caught = read(shared, "pike.csv", "cap_hist")
    found = histories.huggins(caught)
    assert (found.estimate, found.se) == pytest.approx((49_535.5, 3628.6), abs=0.05)
    length = table["length"]
    found = histories.huggins(caught, covariates=np.column_stack([length, length**2]))
    assert found.details["time"] == "interacting"
    assert found.details["log_likelihood"] == pytest.approx(-3575.331, abs=5e-4)
    # The package's figures are 0.0003 SE from the root of the score equations, which is this.
    assert (found.estimate, found.se) == pytest.approx((59_209.9, 9365.6), abs=2.5)
    terms = np.vander((length - length.mean()) / length.std(), 3, increasing=True)

    def chances(coefficients):
        p = special.expit(terms @ coefficients.reshape(3, 2))
        return p, 1 - (1 - p).prod(axis=1, keepdims=True)

    def score(coefficients):
        return (terms.T @ (caught - np.divide(*chances(coefficients)))).ravel()

    root = optimize.root(score, [-2, -3.5, 0, 0, 0, 0], tol=1e-13).x
    assert found.estimate == pytest.approx((1 / chances(root)[1]).sum(), abs=0.05)


def test_dipper_matches_lebreton(shared):
    counts = histories.release_array(read(shared, "dipper.csv", "ch")[1])
    by_time, constant = histories.cjs_by_time(counts), histories.cjs_constant(counts)
    assert by_time.estimate[:5] == pytest.approx([0.7182, 0.4347, 0.4782, 0.6261, 0.5985], abs=5e-5)
    assert by_time.status[5] == "not_identifiable"
    found = constant.estimate, constant.details["recapture"].estimate
    assert found == pytest.approx((0.5602, 0.9026), abs=5e-5)


def test_cjs_matches_the_multinomial_likelihood():
    counts = study.releases(np.random.default_rng(1), 1, 80, 0.6, 0.5)[0]

    def expected(survival, recapture):
        cells = np.zeros((7, 7))
        for i, j in zip(*np.triu_indices(6), strict=True):
            cells[i, j] = survival ** (j - i + 1) * (1 - recapture) ** (j - i) * recapture
        cells[:, -1] = 1 - cells.sum(axis=1)
        return cells

    def cost(x):
        return -special.xlogy(counts, expected(*x)).sum()

    best = optimize.minimize(cost, [0.5, 0.5], bounds=[(0.05, 0.95)] * 2, tol=1e-13)
    found, general = histories.cjs_constant(counts), histories.cjs_by_time(counts)
    assert [found.estimate, found.details["recapture"].estimate] == pytest.approx(best.x, abs=1e-5)
    assert found.details["aic"] == pytest.approx(2 * best.fun + 4)
    released = counts.sum(axis=1, keepdims=True)
    assert found.details["expected"] == pytest.approx(released * expected(*best.x), abs=0.01)
    for limit in (found.lower, found.upper):
        lowest = optimize.minimize_scalar(lambda p, s=limit: cost([s, p]), bounds=(0.05, 0.95))
        assert 2 * (lowest.fun - best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)
    height = special.xlogy(counts, general.details["expected"] / released).sum()
    assert general.details["aic"] == pytest.approx(22 - 2 * height)


def test_one_release_gives_what_receiver_lines_do():
    heard = study.catch(np.random.default_rng(1), (200, 4), [0.7, 0.6, 0.4, 0.3])
    counts = histories.release_array(np.column_stack([np.ones(200), heard]))
    np.testing.assert_array_equal(counts, m_array(heard))
    found, lines = histories.cjs_by_time(counts), cormack_jolly_seber(counts)
    np.testing.assert_allclose(found.lower, lines.survival.lower)
    np.testing.assert_allclose(found.details["recapture"].estimate, lines.efficiency.estimate)
    np.testing.assert_allclose(found.details["recapture"].se, lines.efficiency.se)


def test_the_trap_response_test_holds_its_size_and_finds_shy_fish():
    random = np.random.default_rng(1)
    alike = histories.cjs_by_time(study.releases(random, 1000, 60, 0.8, 0.5))
    assert_mean(alike.details["trap_response_p_value"] < 0.05, 0.05)
    caught = study.catch(random, (500, 6), 0.5)
    for occasion in range(1, 6):
        caught[::2, occasion] &= ~caught[::2, occasion - 1]
    assert histories.cjs_by_time(histories.release_array(caught)).details["trap_response_z"] < -4


@pytest.mark.parametrize("name", study.WHERE_THE_MODEL_HOLDS)
def test_intervals_cover_where_the_model_holds(name):
    cases = 100 if name in ("huggins", "mixture") else 600
    for _, found, truth in study.WHERE_THE_MODEL_HOLDS[name](np.random.default_rng(1), cases):
        scores = study.scores(found, truth)
        assert scores["failed"] < 0.01
        assert scores["coverage"] == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / cases))


@pytest.fixture(scope="module")
def tiny_studies():
    random = np.random.default_rng(1)
    chances = random.random((200, 1, 4)) ** random.choice([0, 0.3, 1, 4], (200, 1, 1))
    return study.catch(random, (200, 6, 4), chances * (random.random((200, 6, 1)) < 0.7))


@pytest.mark.parametrize("name", histories.METHODS)
def test_a_tiny_study_gets_an_interval_or_a_reason_whatever_its_neighbours(name, tiny_studies):
    method = histories.METHODS[name]
    found = method(tally(tiny_studies))
    holds_its_estimate(found)
    assert (found.lower >= found.details["seen"] - 1e-9)[found.ok].all()
    assert (found.se >= 0)[found.ok].all()
    for index in range(3):
        alone = method(tally(tiny_studies[index]))
        assert alone.status == found.status[index]
        np.testing.assert_allclose(alone.estimate, found.estimate[index], rtol=1e-6)


def test_so_do_huggins_and_cjs(tiny_studies):
    for caught in tiny_studies[:40]:
        holds_its_estimate(histories.huggins(caught, covariates=np.arange(6)))
    for method in (histories.cjs_by_time, histories.cjs_constant):
        found = method(histories.release_array(tiny_studies))
        holds_its_estimate(found)
        holds_its_estimate(found.details["recapture"])
        assert "not_converged" not in found.status


@pytest.mark.parametrize("name", histories.METHODS)
def test_a_closed_model_says_why_it_fails(name):
    method, none = histories.METHODS[name], [0] * 4
    caught = [none, [2] * 4, [3, 1, 0, 0], [3, 1, 0, 0], [1, 0, 0, 0], [np.nan, 0, 0, 0]]
    recaptured = [none, none, [0, 2, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0], none]
    frequencies = [none, [8, 0, 0, 0], [0, 2, 0, 0], [3, 0, 0, 0], none, none]
    unmarked = "no_depletion" if name == "mb" else "no_recoveries"
    statuses = method(Tallies(caught, recaptured, frequencies)).status.tolist()
    assert statuses == ["no_catch", unmarked, *["impossible_counts"] * 4]
    assert method(tally([[1], [1]])).status == "too_few_occasions"
    assert method(tally(np.empty((0, 3, 4)))).estimate.shape == (0,)


def test_what_the_data_cannot_show_is_named():
    three = tally(list(product([0, 1], repeat=3)))
    assert histories.mixture(three).status == "too_few_occasions"
    assert histories.jackknife(three, order=3).status == "too_few_occasions"
    assert histories.mixture(tally(np.tri(5), count=[60, 1, 5, 8, 4])).status == "not_identifiable"
    caught, is_small = [[1, 1], [1, 0], [0, 1], [1, 0], [0, 1]], [0, 0, 0, 1, 1]
    assert histories.huggins(caught, covariates=is_small).status == "not_identifiable"
    assert histories.huggins(np.eye(2)).status == "no_recoveries"
    for caught, status in [
        ([[1], [1]], "too_few_occasions"),
        ([[1, 1], [1, 0]], "too_few_occasions"),
        ([[0, 0, 1]], "no_tags"),
        (np.eye(3), "no_recoveries"),
    ]:
        assert histories.cjs_constant(histories.release_array(caught)).status == status
        assert histories.cjs_by_time(histories.release_array(caught)).status[0] == status
    assert histories.cjs_constant(-np.eye(3)).status == "impossible_counts"


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("histories", lambda: tally([[1, 2]])),
        ("count", lambda: tally([[1, 1], [0, 1]], count=[1, -1])),
        ("count", lambda: tally([[1, 1], [0, 1]], count=[1, 2, 3])),
        ("order", lambda: histories.jackknife(HARE, order=6)),
        ("time", lambda: histories.huggins([[1, 1]], time="linear")),
        ("covariates", lambda: histories.huggins([[1, 1], [0, 1]], covariates=[3, np.nan])),
        ("counts", lambda: histories.cjs_constant([[1, 2, 3]])),
    ],
)
def test_a_bad_argument_is_named(name, call):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()
