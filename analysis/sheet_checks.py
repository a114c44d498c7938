"""How often the checks in the reports on field sheets raise a false alarm.

    python analysis/sheet_checks.py [STUDIES]

Each study is drawn, by code of its own, so that the assumption under test holds.
"""

import sys
from collections.abc import Callable

import numpy as np

from abm.estimators import histories
from abm.programmes.recapture.sheets.page import marks_at_large, spread_p_value, steady_p_value
from abm.programmes.sites.sheets.page import constant_p_value, third_pass_excess
from abm.sheets.checks import normal_p_value, same_share, unrelated

Generator = np.random.Generator


def _removals(generator: Generator, fish: int, sites: int) -> np.ndarray:
    return generator.multinomial(fish, [0.5, 0.25, 0.125, 0.125], sites)[:, :3] * 1.0


def _closed(generator: Generator, fish: int, studies: int) -> histories.Tallies:
    return histories.tally(generator.random((studies, fish, 5)) < [0.2, 0.3, 0.15, 0.35, 0.25])


def constant(generator: Generator, fish: int, studies: int) -> list[float]:
    return [constant_p_value(x, np.ones(3)) for x in _removals(generator, fish, studies)]


def shared_trend(generator: Generator, fish: int, studies: int) -> list[float]:
    sites = (_removals(generator, fish // 5, 10) for _ in range(studies))
    return [normal_p_value(*third_pass_excess(catches)) for catches in sites]


def marks_build_up(generator: Generator, fish: int, studies: int) -> list[float]:
    caught, again = map(np.asarray, _closed(generator, fish, studies)[:2])
    marks = marks_at_large({"caught": caught, "recaptured": again})
    return list(map(steady_p_value, caught, again, marks))


def fish_alike(generator: Generator, fish: int, studies: int) -> list[float]:
    tallies = _closed(generator, fish, studies)
    expected = histories.mt(tallies).details["expected_frequencies"]
    return list(map(spread_p_value, np.asarray(tallies.frequencies), expected))


def one_rate(generator: Generator, fish: int, studies: int) -> list[float]:
    trials = np.array([1, 2, 4, 2, 1]) * fish // 2
    return [same_share(generator.binomial(trials, 0.1), trials) for _ in range(studies)]


def lines_independent(generator: Generator, fish: int, studies: int) -> list[float]:
    alive = (generator.random((studies, fish, 5)) < 0.9).cumprod(axis=2) > 0
    heard = alive & (generator.random(alive.shape) < 0.7)
    beyond = heard[..., ::-1].cumsum(axis=2)[..., ::-1] > heard
    return list(map(unrelated, heard[..., :-1], heard[..., 1:], beyond[..., 1:]))


CHECKS: list[Callable[[Generator, int, int], list[float]]] = [
    constant,
    shared_trend,
    marks_build_up,
    fish_alike,
    one_rate,
    lines_independent,
]


def main(studies: int = 4000) -> None:
    print("check, fish, studies tested, % with p < 0.05 (SE), % with p < 0.001")
    for check in CHECKS:
        for fish in (50, 400):
            p = np.array(check(np.random.default_rng(fish), fish, studies))
            p = p[np.isfinite(p)]
            low, se = 100 * np.mean(p < 0.05), 100 * np.sqrt(0.05 * 0.95 / len(p))
            rare = 100 * np.mean(p < 0.001)
            print(f"{check.__name__}, {fish}, {len(p)}, {low:.1f} ({se:.1f}), {rare:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
