"""Models 1 to 4 against brute force, and against van Dishoeck's (2009) tables."""

from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
import pytest
from scipy import optimize, special, stats

from abm.estimators import removal
from abm.estimators.removal.posterior import Prior, integrate
from abm.estimators.removal.profile import profile
from tests.support import assert_mean

MODELS = [1, 2, 3, 4]


def catchability(model, passes, first, final, a, eta):
    first, final, a, eta = (np.asarray(x)[..., None] for x in (first, final, a, eta))
    j = np.arange(passes)
    return {
        1: lambda: first + 0 * j,
        2: lambda: np.where(j == 0, first, final),
        3: lambda: first + (final - first) * (1 - a**j),
        4: lambda: first * eta / (eta + j),
    }[model]()


def log_likelihood(catches, abundance, q):
    """Return the log of a product of binomials, one for each pass."""
    left = np.asarray(abundance)[..., None] - np.cumsum(catches)
    ways = special.gammaln(left + catches + 1) - special.gammaln(left + 1)
    chances = special.xlogy(catches, q) + special.xlog1py(left, -q)
    return (ways - special.gammaln(np.add(catches, 1)) + chances).sum(axis=-1)


def fish(generator, trials, passes, first, ratio, abundance):
    left, catches = np.full(trials, abundance), []
    for index in range(passes):
        catches.append(generator.binomial(left, first * ratio**-index))
        left = left - catches[-1]
    return np.stack(catches, axis=1)


def test_zippin_and_carle_strub_are_the_least_n_in_exact_arithmetic():
    series = [*product(range(9), repeat=2), *product(range(5), repeat=3)]
    padded = [[*catches, np.nan][:3] for catches in series]
    found = zip(removal.zippin(padded).estimate, removal.carle_strub(padded).estimate, strict=True)
    for catches, (zippin, carle_strub) in zip(series, found, strict=True):
        k, t = len(catches), sum(catches)
        x = sum(c * (k - i) for i, c in enumerate(catches, 1))
        by_zippin = (
            n
            for n in range(t, 3000)
            if (2 * n + 1) * (k * n - x - t) ** k < (2 * (n - t) + 1) * (k * n - x) ** k
        )
        level = x <= (t - 1) * (k - 1) / 2 - 1
        np.testing.assert_equal(zippin, np.nan if level else next(by_zippin, np.nan), str(catches))
        assert carle_strub == next(
            n
            for n in range(t, 3000)
            if prod(Fraction(k * n - x - t + 1 + i, k * n - x + 2 + i) for i in range(k))
            < Fraction(n - t + 1, n + 1)
        )


@pytest.mark.parametrize("model", [3, 4])
@pytest.mark.parametrize("catches", [[96, 22, 17, 13], [150, 60, 31, 14, 9, 4], [9, 12, 3, 0, 1]])
def test_maximum_likelihood_matches_a_general_optimiser(model, catches):
    def best(abundance):
        def misfit(logits):
            q = catchability(model, len(catches), *special.expit(logits), np.exp(logits[2]))
            return -log_likelihood(catches, abundance, q)

        start = special.logit(catches[0] / abundance)
        options = {"method": "Nelder-Mead", "options": {"fatol": 1e-8, "xatol": 10}}
        return -min(optimize.minimize(misfit, [start, start, x], **options).fun for x in (-2, 1))

    found = removal.maximum_likelihood(catches, model=model)
    top = found.details["log_likelihood"]
    assert top == pytest.approx(best(found.estimate), abs=1e-4)
    assert top == pytest.approx(
        log_likelihood(catches, found.estimate, found.details["catchability"])
    )
    assert top >= max(best(sum(catches) * factor) for factor in (1.01, 1.1, 1.5)) - 1e-7
    floor = top - stats.chi2.ppf(0.95, 1) / 2
    for limit, edge in ((found.lower, sum(catches)), (found.upper, np.inf)):
        if limit == edge:
            assert best(min(limit, 1e6)) > floor
        else:
            assert best(limit) == pytest.approx(floor, abs=1e-4)


@pytest.mark.parametrize("scale", [1, 10, 1000, 100_000])
def test_model_3_finds_the_narrow_peak_of_large_catches(scale):
    found = removal.maximum_likelihood(np.multiply([1000, 600, 300, 200], scale), model=3)
    assert found.estimate == pytest.approx(2338 * scale, rel=2e-3)


@pytest.mark.parametrize("model", MODELS)
@np.errstate(divide="ignore", invalid="ignore")
def test_the_search_misses_nothing_that_a_fine_grid_finds(model):
    generator = np.random.default_rng(1)
    abundance = (10 ** generator.uniform(1.5, 7, 25)).astype(int)
    first, ratio = generator.uniform([0.3, 0.95], [0.7, 1.2], (25, 2)).T
    series = [*fish(generator, 25, 4, first, ratio, abundance), [46, 22, 7, 7], [41, 17, 8, 5]]
    found = removal.maximum_likelihood(series, model=model)
    tops = (2 if model == 1 else 4 if model == 3 else 3) - removal.aic(series, model=model) / 2
    for catches, top, lower, upper in zip(series, tops, found.lower, found.upper, strict=True):
        grid = sum(catches) / np.linspace(0.001, 1, 2000)
        heights = profile(np.tile(catches, (len(grid), 1)).astype(float), grid, model)[0]
        assert heights.max() <= top + 1e-6, catches
        within = grid[heights > top - 1.92]
        assert not ((within < lower) | (within > upper)).any(), catches


def test_a_general_model_never_fits_worse_than_one_nested_in_it():
    catches = fish(np.random.default_rng(1), 60, 4, 0.45, 1.5, abundance=20)
    parameters = {1: 2, 2: 3, 3: 4, 4: 3}
    deviance = {m: removal.aic(catches, model=m) - 2 * parameters[m] for m in MODELS}
    for simple, general in [(1, 2), (2, 3), (1, 4)]:
        assert (deviance[general] <= deviance[simple] + 1e-7).all()


def test_likelihood_ratio_matches_fsas_minima_and_holds_its_size():
    test = removal.likelihood_ratio_test([96, 22, 17, 13], simple=1, general=2)
    assert test.statistic == pytest.approx(2 * (8.0233 - 2.6107), abs=1e-3)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))
    catches = fish(np.random.default_rng(2), 4000, 5, 0.4, 1.0, abundance=2000)
    assert_mean(removal.likelihood_ratio_test(catches, simple=1, general=2).p_value < 0.05, 0.05)
    with pytest.raises(ValueError, match="not nested"):
        removal.likelihood_ratio_test(catches, simple=2, general=4)


@pytest.mark.parametrize("model", MODELS)
def test_informative_posterior_matches_importance_sampling(model):
    generator, catches, shape = np.random.default_rng(model), [9, 4, 3], (40, 10_000)
    abundance = np.exp(generator.uniform(np.log(16), np.log(200), shape))
    q = catchability(
        model,
        3,
        generator.beta(9.2, 13.8, shape),  # mean 0.4 and SD 0.1
        *generator.beta(1.1, 1.1, (2, *shape)),
        np.exp(generator.uniform(0, 10, shape)),
    )
    deviance = -2 * log_likelihood(catches, abundance, q)
    weight = np.exp(-deviance / 2)

    def mean(values):
        return (weight * values).sum(axis=1) / weight.sum(axis=1)

    found = removal.bayes(catches, model=model, prior_catchability=0.4, max_abundance=200)
    mean_q = np.stack([mean(q[..., index]) for index in range(3)], axis=1)
    assert_mean(mean(abundance), found.estimate)
    assert_mean(mean((abundance - found.estimate) ** 2), found.se**2)
    assert_mean(mean(abundance < found.upper), 0.975)
    assert_mean(mean_q, found.details["catchability"])
    assert_mean(
        mean(deviance) + (mean(deviance**2) - mean(deviance) ** 2) / 2, found.details["dic"]
    )
    at_means = -2 * log_likelihood(catches, mean(abundance), mean_q)
    assert_mean(2 * mean(deviance) - at_means, found.details["dic_plug_in"])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("catches", [[500, 240, 150, 110], [60, 3, 1, 0, 0, 0, 0, 0], [5, 20, 2]])
def test_more_nodes_change_nothing(model, catches):
    arguments = (np.array([catches], float), model, Prior(1.1, 1.1, np.exp(10)), np.array([0.975]))
    usual, fine = integrate(*arguments), integrate(*arguments, refinement=1.4)
    assert usual.mean == pytest.approx(fine.mean, rel=1e-5)
    assert usual.quantiles == pytest.approx(fine.quantiles, rel=1e-4)
    assert usual.catchability == pytest.approx(fine.catchability, rel=1e-3)


def test_the_median_can_be_the_estimate():
    assert removal.bayes([58, 23, 11], model=1, point="median").estimate == pytest.approx(99.9907)


def test_the_priors_limit_is_never_passed_off_as_an_estimate():
    catches = [[100, 100, 100], [12000, 6000, 3000], [20000, 3000, 500], [90000, 10, 0]]
    statuses = removal.bayes(catches, model=1).status.tolist()
    assert statuses == ["at_prior_limit"] * 3 + ["too_many_fish"]
    raised = removal.bayes(catches[1], model=1, max_abundance=1e5)
    assert raised.estimate == pytest.approx(24_000, rel=1e-3)
