from functools import cache

import numba
import numpy as np
from scipy import stats

from abm.rules.chance import Purpose, child, exponential, normal, uniform


@cache
def drawer(draw):
    return numba.njit(lambda key, use, n: np.array([draw(child(key, i), use, 0) for i in range(n)]))


def draws(draw, seed, purpose, size):
    return drawer(draw)(np.uint64(child(np.uint64(seed), 0)), purpose, size)


def test_normal_scores_follow_the_normal_curve_into_its_tails():
    scores = draws(normal, 1, Purpose.SPEED, 4_000_000)
    edges = np.array([-np.inf, *np.linspace(-4.25, 4.25, 69), np.inf])
    expected = len(scores) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(scores, edges)[0], expected).pvalue > 1e-4


def test_uniform_and_exponential_draws_follow_their_distributions():
    assert stats.kstest(draws(uniform, 1, Purpose.DEATH, 200_000), "uniform").pvalue > 1e-4
    assert stats.kstest(draws(exponential, 1, Purpose.THRESHOLD, 200_000), "expon").pvalue > 1e-4


def test_neighbouring_seeds_purposes_and_fish_share_nothing():
    size = 200_000
    base = draws(uniform, 1, Purpose.DEATH, size)
    others = [draws(uniform, 2, Purpose.DEATH, size), draws(uniform, 1, Purpose.DEATH_DELAY, size)]
    for other in others:
        assert not set(base) & set(other)
    for other in [*others, np.roll(base, 1)]:
        assert abs(np.corrcoef(base, other)[0, 1]) < 4 / np.sqrt(size)
