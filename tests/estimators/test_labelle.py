import numpy as np
import pytest
from scipy import stats

from abm import estimators
from abm.measures.statistics import cv_of
from tests.support import assert_mean

TABLE_2 = {"tagged": [700, 700], "acoustic_tagged": [35, 35], "acoustic_passed": [25, 11]}


def test_labelle_table_2_by_the_equations():
    found = estimators.labelle(**TABLE_2, recovered=4)
    assert found.details["effective_releases"] == 720
    assert np.round([found.estimate, found.se, found.lower, found.upper], 4).tolist() == [
        0.0056,
        0.0028,
        0,
        0.0117,
    ]
    assert estimators.tag_loss(
        tagged=700, acoustic_tagged=35, acoustic_passed=25
    ).estimate == pytest.approx(0.29, abs=0.005)


def test_labelle_table_2_by_the_spreadsheet():
    rows = estimators.labelle_spreadsheet(
        tagged=[700, 700], acoustic_share=0.05, loss=[0.3, 0.7], catchability=0.0056
    )
    assert rows["acoustic_passed"].tolist() == [[25, 11]]
    assert (rows["effective_releases"], rows["recovered"]) == (720, 4)
    printed = {"estimate": 0.0056, "sd": 0.0028, "lower": -0.0006, "upper": 0.0117}
    assert {name: round(rows[name][0], 4) for name in printed} == printed


def test_labelle_table_3():
    loss = [[0.213, 0.718], [0.346, 0.705], [0.310, 0.666], [0.283, 0.687], [0.236, 0.664]]
    q = [0.00507, 0.00485, 0.00459, 0.00573, 0.00599]
    rows = estimators.labelle_spreadsheet(
        tagged=700, acoustic_share=0.05, loss=loss, catchability=q
    )
    assert rows["effective_releases"].tolist() == [760, 660, 720, 720, 780]
    assert rows["recovered"].tolist() == [4, 3, 3, 4, 5]
    assert rows["estimate"].round(5).tolist() == [0.00526, 0.00493, 0.00467, 0.00490, 0.00522]
    assert rows["printed_sd"].round(4).tolist() == [0.0026, 0.0027, 0.0025, 0.0026, 0.0026]
    assert rows["printed_upper"].round(4).tolist() == [0.0111, 0.0110, 0.0103, 0.0107, 0.0109]
    pooled = estimators.labelle(
        tagged=700,
        acoustic_tagged=35,
        acoustic_passed=rows["acoustic_passed"].ravel(),
        recovered=19,
    )
    assert (pooled.estimate, pooled.upper) == pytest.approx((rows["estimate"][4], rows["upper"][4]))


@pytest.mark.parametrize(
    ("truncated", "cvs"), [(True, [0.104, 0.060, 0.046]), (False, [0.114, 0.066, 0.051])]
)
def test_labelle_monte_carlo_gives_the_recomputed_cvs(truncated, cvs):
    trials = estimators.labelle_monte_carlo(seasons=5, truncated=truncated)
    for season, expected in zip((0, 2, 4), cvs, strict=True):
        cv = cv_of(trials[:, season])
        assert abs(cv.value - expected) < 0.0005 + 4 * cv.se  # the figures have three decimals


@pytest.mark.parametrize("recovered", range(5))
def test_the_full_interval_is_the_exact_poisson_one_when_loss_is_known(recovered):
    found = estimators.labelle_full(
        tagged=500, acoustic_tagged=500, acoustic_passed=400, recovered=recovered
    )
    lower = stats.chi2.ppf(0.025, 2 * recovered) / 2 if recovered else 0
    upper = stats.chi2.ppf(0.975, 2 * recovered + 2) / 2
    assert (found.lower, found.upper) == pytest.approx((lower / 400, upper / 400), rel=1e-5)


def binomial_programme(q, acoustic, trials=20_000):
    generator = np.random.default_rng(1)
    passed = generator.binomial(acoustic, [0.7, 0.3], (trials, 2))
    floy = passed + generator.binomial(700 - acoustic, [0.7, 0.3], (trials, 2))
    recovered = generator.binomial(floy.sum(axis=1), q)
    return {
        "tagged": 700,
        "acoustic_tagged": acoustic,
        "acoustic_passed": passed,
        "recovered": recovered,
    }


@pytest.mark.parametrize("acoustic", [10, 35])
@pytest.mark.parametrize("q", [0.0005, 0.002, 0.0056, 0.02, 0.2])
def test_the_full_interval_covers_at_few_recoveries_and_with_uncertain_loss(q, acoustic):
    found = estimators.labelle_full(**binomial_programme(q, acoustic))
    covers = ((found.lower <= q) & (q <= found.upper))[found.ok]
    assert covers.mean() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(covers))


def test_labelles_interval_fails_where_tag_loss_is_the_main_error():
    found = estimators.labelle(**binomial_programme(0.2, 10))
    assert np.mean((found.lower <= 0.2) & (found.upper >= 0.2)) < 0.7


def test_each_case_gets_a_status_that_says_why_it_failed():
    found = estimators.labelle(
        tagged=[[700], [0], [700], [700], [700], [700], [np.nan]],
        acoustic_tagged=[[35], [0], [0], [35], [35], [35], [35]],
        acoustic_passed=[[20], [0], [0], [0], [36], [20], [20]],
        recovered=[0, 0, 1, 1, 1, 1.5, 1],
    )
    assert found.status.tolist() == [
        "ok",
        "no_tags",
        "no_acoustic_tags",
        "none_heard",
        *["impossible_counts"] * 3,
    ]
    assert np.isnan(found.estimate[1:]).all()


def test_the_simple_ratios_have_exact_binomial_intervals():
    exact = stats.binomtest(4, 1400).proportion_ci()
    crude = estimators.crude_catchability(tagged=[700, 700], recovered=4)
    assert (crude.estimate, crude.lower, crude.upper) == pytest.approx((4 / 1400, *exact))
    assert (
        estimators.acoustic_catchability(acoustic_passed=[25, 11], acoustic_recovered=1).estimate
        == 1 / 36
    )
    assert estimators.line_efficiency(heard_at_both=27, heard_at_other=30).estimate == 0.9


def test_shedding_is_recovered_from_double_tags():
    counts = np.random.default_rng(1).multinomial(2000, [0.04, 0.32, 0.64], 2000)
    found = estimators.floy_shedding(one_tag=counts[:, 1], two_tags=counts[:, 2])
    assert_mean(found.estimate, 0.2)
    assert_mean((found.estimate - 0.2) ** 2, np.mean(found.se**2))


def test_escapement_expands_catch_per_hour_or_divides_by_q():
    assert (
        estimators.escapement_from_index(
            catch=332, expansion_factor=245, hours_per_day=2.5
        ).estimate
        == 32_536
    )
    q = estimators.labelle_full(**TABLE_2, recovered=[4, 0])
    found = estimators.escapement_from_catchability(catch=180, catchability=q)
    assert found.estimate[0] == pytest.approx(180 * 720 / 4)
    assert found.status.tolist() == ["ok", "no_recoveries"]
