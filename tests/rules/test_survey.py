"""Each option of a survey, against its closed form or an integral worked out here."""

import numpy as np
import pytest
from scipy import special, stats

import abm
from tests.support import assert_drivers_agree, assert_mean

FISH, Q = 100, 0.5
PASSES = np.arange(4)
SCORES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
WEIGHTS = WEIGHTS / WEIGHTS.sum()

EVERYTHING = {
    "seasons": 3,
    "sites": [
        {"name": "pool", "fish": 40, "count": 2},
        {"name": "riffle", "fish": 25, "catchability": 0.3, "length_mm": 70},
        {"name": "dry", "fish": 0},
    ],
    "years": {"run_size_cv": 0.2, "stock_cv": 0.3, "run_size_factors": [1, 1.5, 2]},
    "fish.catchability": {"distribution": "gamma", "cv": 0.3},
    "survey.catchability_by_season": [0.4, 0.5, 0.6],
    "survey.catchability_variance": 0.03,
    "survey.site_sd": 0.4,
    "survey.length_cv": 0.2,
    "survey.length_effect": 0.02,
    "survey.decline_ratio": 1.2,
    "survey.leak_out": 0.05,
    "survey.leak_in": 0.1,
    "survey.treatment_from": 2,
}
MARKING = {"survey.method": "marking", "survey.after_capture": 0.7, "survey.mortality": 0.1}


def closed_site(overrides):
    return abm.load("closed-site").changed(overrides)


def fished(overrides=None, replicates=2000, **survey):
    settings = {f"survey.{key}": value for key, value in {"passes": 4, **survey}.items()}
    scenario = closed_site({"survey.estimators": []} | settings | (overrides or {}))
    return abm.simulate(scenario, replicates=replicates)


def by_pass(results, path):
    return results[path][:, 0, 0]


def removed_on(chances):
    """Return the chance of first capture on each pass, from the chances along the last axis."""
    chances = np.asarray(chances, dtype=float)
    return chances * np.cumprod(1 - chances, axis=-1) / (1 - chances)


def mixture(logits):
    """Return those chances, averaged over a logit that is a function of a normal score."""
    chances = special.expit(logits)[:, None]
    return WEIGHTS @ (chances * (1 - chances) ** PASSES)


@pytest.mark.parametrize(
    ("survey", "chances"),
    [
        ({}, [Q] * 4),
        ({"decline_ratio": 1.6}, Q / 1.6**PASSES),
        ({"decline_ratio": 0.85}, Q / 0.85**PASSES),
        ({"decline_rate": 0.7}, Q * np.exp(-0.7 * PASSES)),
        ({"decline_rate": 0.7, "decline_floor": 0.4}, Q * (0.4 + 0.6 * np.exp(-0.7 * PASSES))),
    ],
)
def test_catches_of_like_fish_are_multinomial(survey, chances):
    catches, shares = by_pass(fished(**survey), "observations/pass_catch"), removed_on(chances)
    assert_mean(catches, FISH * shares)
    errors = catches - FISH * shares
    covariance = FISH * (np.diag(shares) - np.outer(shares, shares))
    assert_mean(errors[:, :, None] * errors[:, None], covariance)


@pytest.mark.parametrize(("mean", "variance"), [(0.5, 0.05), (0.3, 0.02), (0.6, 0.18)])
def test_beta_catchability_falls_as_model_4_says(mean, variance):
    results = fished(catchability=mean, catchability_variance=variance)
    eta = mean * (1 - mean) / variance - 1
    expected = mean * eta / (eta + PASSES)
    present = by_pass(results, "truth/pass_present")
    for path in ("truth/pass_chance", "observations/pass_catch"):
        assert_mean(by_pass(results, path) - expected * present, 0)
    assert_mean(by_pass(results, "observations/pass_catch"), FISH * removed_on(expected))


def test_the_chances_of_single_fish_are_beta():
    scenario = closed_site({"sites.site.fish": 5000, "survey.catchability_variance": 0.05})
    chances = abm.simulate(scenario, detail="events")["fish/pass_chance"]
    assert stats.kstest(chances, stats.beta(2, 2).cdf).pvalue > 1e-4


@pytest.mark.parametrize("mean_length", [None, 70])
def test_long_fish_are_caught_first(mean_length):
    site = {"sites.site.length_mm": mean_length} if mean_length else {}
    results = fished(site, length_cv=0.3, length_effect=0.03)
    sigma = np.sqrt(np.log1p(0.3**2))
    lengths = (mean_length or 100) * np.exp(sigma * SCORES - sigma**2 / 2)
    expected = FISH * mixture(0.03 * (lengths - 100))
    assert_mean(by_pass(results, "observations/pass_catch"), expected)


def test_a_gamma_multiplier_acts_on_the_hazard():
    results = fished({"fish.catchability": {"distribution": "gamma", "cv": 0.8}})
    left = (1 - 0.8**2 * PASSES * np.log(1 - Q)) ** -(0.8**-2)
    assert_mean(by_pass(results, "truth/pass_present"), FISH * left)


def test_sites_differ_and_keep_their_catchability():
    results = fished({"seasons": 2, "sites.site.count": 2}, catchability=0.3, site_sd=0.8)
    expected = FISH * mixture(special.logit(0.3) + 0.8 * SCORES)
    assert_mean(by_pass(results, "observations/pass_catch"), expected)
    effects = special.logit(results["truth/pass_chance"][..., 0] / FISH) - special.logit(0.3)
    np.testing.assert_allclose(effects[:, 0], effects[:, 1], atol=1e-5)
    assert_mean(effects[:, 0] ** 2, 0.8**2)
    assert_mean(effects[:, 0, 0] * effects[:, 0, 1], 0)


def test_a_sites_own_catchability_moves_with_the_season():
    sites = [{"name": "usual", "fish": FISH}, {"name": "deep", "fish": FISH, "catchability": 0.2}]
    results = fished({"seasons": 2, "sites": sites}, catchability_by_season=[0.5, 0.75])
    # The second season triples the odds: 1 to 4 becomes 3 to 4.
    expected = FISH * np.array([[0.5, 0.2], [0.75, 3 / 7]])
    assert_mean(results["observations/pass_catch"][..., 0], expected)


def test_fish_leak_out():
    results = fished(leak_out=0.2)
    present = FISH * ((1 - Q) * 0.8) ** PASSES
    assert_mean(by_pass(results, "observations/pass_catch"), Q * present)
    assert_mean(results["totals/strays"], (present[:-1] * (1 - Q) * 0.2).sum())


@pytest.mark.parametrize("leak_out", [0, 0.2])
def test_fish_leak_in(leak_out):
    results, present = fished(leak_in=0.125, leak_out=leak_out), [FISH]
    for _ in PASSES[1:]:
        present.append(present[-1] * (1 - Q) * (1 - leak_out) + 12.5)
    assert_mean(by_pass(results, "truth/pass_present"), present)
    assert_mean(by_pass(results, "observations/pass_catch"), Q * np.array(present))


@pytest.mark.parametrize(("after", "mortality"), [(1, 0), (0.4, 0), (1.5, 0), (0.6, 0.3)])
def test_marked_fish_turn_shy_or_die(after, mortality):
    results = fished(method="marking", after_capture=after, mortality=mortality)
    new, marked = FISH * removed_on([Q] * 4), [0.0]
    for fresh in new[:-1]:
        marked.append(marked[-1] * (1 - Q * after * mortality) + fresh * (1 - mortality))
    again = Q * after * np.array(marked)
    assert_mean(by_pass(results, "observations/pass_recaptured"), again)
    assert_mean(by_pass(results, "observations/pass_catch"), new + again)
    assert_mean(by_pass(results, "observations/pass_released"), (new + again) * (1 - mortality))


def test_capture_frequencies_are_beta_binomial():
    results = fished(method="marking", catchability_variance=0.05)
    expected = FISH * stats.betabinom(4, 2, 2).pmf(PASSES + 1)
    assert_mean(by_pass(results, "observations/pass_frequency"), expected)


def test_years_vary_together_and_apart():
    years = {"run_size_cv": 0.3, "stock_cv": 0.2, "run_size_factors": [1, 0.505]}
    results = fished({"seasons": 2, "sites.site.count": 2, "years": years}, 4000, passes=1)
    shares = results["truth/pass_present"][..., 0] / (FISH * np.array([[1], [0.505]]))
    assert_mean(shares, 1)
    assert_mean((shares[:, 0] - 1) ** 2, (1 + 0.3**2) * (1 + 0.2**2) - 1)
    assert_mean((shares - 1).prod(axis=2), 0.3**2)
    assert_mean((shares - 1).prod(axis=1), 0)


@pytest.mark.parametrize("method", [{}, MARKING], ids=["removal", "marking"])
def test_both_drivers_agree(method):
    results = assert_drivers_agree(closed_site(EVERYTHING | method))
    assert results["totals/catch"] > 0
    assert results["totals/strays"] > 0


@pytest.mark.parametrize("method", [{}, MARKING], ids=["removal", "marking"])
def test_fish_are_conserved(method):
    results = abm.simulate(closed_site(EVERYTHING | method), replicates=50)
    ends = ("removed", "strays", "fishing_deaths", "escapement")
    total = {name: results[f"totals/{name}"] for name in (*ends, "run_size", "catch")}
    np.testing.assert_array_equal(sum(total[name] for name in ends), total["run_size"])
    catch = results["observations/pass_catch"]
    np.testing.assert_array_equal(catch.sum(axis=(1, 2, 3)), total["catch"])
    put_back = results["observations/pass_released"] if method else 0 * catch
    taken = (catch - put_back).sum(axis=(1, 2, 3))
    np.testing.assert_array_equal(taken, total["fishing_deaths" if method else "removed"])
    left = (results["truth/pass_present"] - catch + put_back)[..., -1]
    np.testing.assert_array_equal(left.sum(axis=(1, 2)), total["escapement"])
    if method:
        times = results["observations/pass_frequency"] @ results.labels("pass")
        np.testing.assert_array_equal(times, catch.sum(axis=-1))
