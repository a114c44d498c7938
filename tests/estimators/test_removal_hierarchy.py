"""Hierarchical removal, against MCMC, simulated sites and West Brook."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm.estimators.removal import Calibration, hierarchical
from analysis import hierarchical_removal as study

NAN = np.nan
SITES = [[38, 20, 9], [20, 9, 4], [51, 22, 13], [7, 4, 2]]
KNOWN = Calibration([100, 60, 200, 90], [[40, 15, 8], [22, 10, 5], [85, 30, 14], [30, 16, NAN]])


def test_west_brook_is_corrected_by_its_other_surveys(shared):
    surveys = pd.read_csv(shared / "field-data/recapture/west-brook-surveys.csv")
    found = study.scores(study.each_fitted(study.west_brook(surveys)), surveys["known"].to_numpy())
    assert found["failed"] == 0
    assert abs(found["bias"]) < 0.05
    assert found["coverage"] >= 0.85


@pytest.mark.parametrize("name", ["12 sites of 60 fish", "falling, 15 known sites"])
def test_intervals_cover_where_the_model_holds(name):
    drawn = study.STUDIES[name](np.random.default_rng(1), 25)
    found = study.scores(drawn.fit(), drawn.abundance)
    assert found["coverage"] == pytest.approx(0.95, abs=4 * found["coverage SE"])
    assert abs(found["bias"]) < 4 * found["bias SE"]


@pytest.mark.parametrize("groups", [None, np.array([0, 0, 1, 1])])
def test_the_posterior_matches_importance_sampling(groups):
    random, catches, draws = (
        np.random.default_rng(1),
        np.array([[5, 1], [9, 2], [4, 3], [6, 0]]),
        400_000,
    )
    logits = random.logistic(size=(draws, 1)) + random.normal(size=(draws, 1)) * random.normal(
        size=(draws, 4)
    )
    if groups is not None:
        logits += random.normal(size=(draws, 1)) * random.normal(size=(draws, 2))[:, groups]
    q = 1 / (1 + np.exp(-logits[((logits > -6) & (logits < 5)).all(axis=1)]))
    weights = ((1 - q) ** catches[:, 1] / (2 - q) ** catches.sum(axis=1)).prod(axis=1)
    caught = 1 - (1 - q) ** 2
    found = hierarchical(catches, groups=groups)
    assert found.details["share_caught"] == pytest.approx(
        weights @ caught / weights.sum(), abs=0.004
    )
    total = catches.sum(axis=1)
    below = stats.beta.cdf(caught, total, found.upper - total + 0.5)
    assert weights @ below / weights.sum() == pytest.approx(0.975, abs=0.002)


def test_a_rising_or_single_catch_borrows_from_the_other_sites():
    alike = [[5000, 2500, 1250]] * 12
    found = hierarchical([*alike, [3, 5, 6], [400, NAN, NAN]])
    assert found.estimate[[0, -2, -1]] == pytest.approx([10_000, 16, 800], rel=0.02)
    assert found.details["typical_catchability"][0] == pytest.approx(0.5, abs=0.01)
    assert found.details["expected_catch"][0] == pytest.approx(alike[0], rel=0.01)
    assert found.details["fit_p_value"][-2] < 0.01 < found.details["fit_p_value"][0]


def test_a_site_borrows_most_from_its_own_group():
    catches = [[800, 160]] * 4 + [[80, NAN]] + [[400, 240]] * 4 + [[80, NAN]]
    found = hierarchical(catches, groups=["2020"] * 5 + ["2021"] * 5)
    assert found.estimate[[4, 9]] == pytest.approx([100, 200], rel=0.03)


@pytest.mark.parametrize("calibration", [None, KNOWN])
def test_a_bad_site_says_why_and_leaves_the_others_alone(calibration):
    bad = [[0, 0, 0], [3, -1, 0], [3, NAN, 1], [NAN] * 3]
    found, clean = (hierarchical(each, calibration=calibration) for each in (bad + SITES, SITES))
    reasons = ["no_catch", "impossible_counts", "missing_pass", "too_few_passes"]
    assert found.status.tolist() == reasons + ["ok"] * 4
    np.testing.assert_allclose(found.upper, [NAN] * 4 + [*clean.upper])
    both = hierarchical([bad, SITES], calibration=calibration)
    np.testing.assert_allclose(both.estimate, [[NAN] * 4, clean.estimate])


def test_what_the_sites_cannot_show_is_named():
    assert set(hierarchical(SITES[:2]).status) == {"too_few_sites"}
    assert set(hierarchical([[30, 31, 33]] * 4).status) == {"no_depletion"}
    two = Calibration(KNOWN.known[:2], KNOWN.catches[:2])
    assert set(hierarchical(SITES, calibration=two).status) == {"too_few_sites"}
    found = hierarchical([[9, 5, 3, 1], [9, 5, NAN, NAN], [9, NAN, NAN, NAN]], calibration=KNOWN)
    assert found.status.tolist() == ["too_many_passes", "ok", "ok"]


def test_an_interval_holds_its_estimate_and_the_catch():
    random = np.random.default_rng(1)
    catches = random.integers(0, 10 ** random.integers(0, 7, (12, 5, 1)) + 1, (12, 5, 3))
    catches //= random.choice([1, 3, 1000], (12, 1, 1)) ** np.arange(3)
    removed = catches[::-1]
    known = Calibration(removed.sum(axis=-1) * random.choice([1, 2, 50], (12, 1)), removed)
    for found in (
        hierarchical(catches),
        hierarchical(catches, calibration=known, groups=list("aabbc")),
    ):
        ordered = np.stack([catches.sum(axis=-1), found.lower, found.estimate, found.upper])
        assert found.ok.sum() > 20
        assert (np.diff(ordered[:, found.ok], axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [1, 2]}, "groups must have a label for each of the 4 rows"),
        ({"calibration": Calibration([9, 5], [[4, 2], [4, 2]])}, "site 2 has a catch greater"),
        ({"calibration": Calibration([9, NAN], [[4, 2], [4, 2]])}, "site 2 has a known number"),
        ({"calibration": Calibration([9, 9], [[4, -2], [4, 2]])}, "site 1 has catches"),
        ({"calibration": Calibration([9], [[4, 2], [4, 2]])}, "for each site"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        hierarchical(SITES, **options)
