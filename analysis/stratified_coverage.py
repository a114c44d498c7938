"""Measure the bias and coverage of the stratified estimators where their assumptions hold.

    python analysis/stratified_coverage.py [SEASONS] [DESIGN ...]

The seasons are drawn here, from binomials and multinomials, and share no code with the estimators
or the simulator. The run is a bell with noise, which is not the spline that the model assumes.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from abm import estimators
from abm.estimators import Estimate

Trial = Callable[[np.random.Generator], tuple[Estimate, float]]


def season(
    generator: np.random.Generator,
    *,
    weeks: int = 20,
    run: int = 20_000,
    efficiency: float = 0.1,
    scatter: float = 0.4,
    marking: float = 0.08,
    lags: tuple[float, ...] = (1.0,),
    available: float = 1.0,
    one_trap: bool = False,
    unmarked_weeks: int = 0,
    floods: int = 0,
    flow_slope: float = 0.0,
) -> tuple[dict[str, Any], float]:
    """Return the arguments of `time_stratified`, and the fish that passed the trap.

    With one trap, `marking` is the share of the catch that is marked, and otherwise of the run.
    """
    time = np.linspace(-3, 3, weeks) - generator.uniform(-0.4, 0.4)
    bell = np.exp(-(time**2) / 2 + generator.normal(0, 0.3, weeks))
    fish = generator.multinomial(run, bell / bell.sum())
    flow = generator.normal(size=weeks)
    chance = expit(logit(efficiency) + flow_slope * flow + generator.normal(0, scatter, weeks))
    stopped = generator.choice(np.arange(weeks // 4, 3 * weeks // 4), floods, replace=False)
    chance[stopped] = 0
    share = np.full(weeks, marking)
    share[generator.choice(weeks, unmarked_weeks, replace=False)] = 0

    def travel(leaving: Any) -> Any:
        timing = np.array(lags) * np.exp(generator.normal(0, 0.3, (weeks, len(lags))))
        return generator.multinomial(leaving, timing / timing.sum(axis=1, keepdims=True))

    arrival = np.arange(weeks)[:, None] + np.arange(len(lags))
    unmarked = generator.binomial(fish, chance)
    marked = generator.binomial(unmarked if one_trap else fish, share)
    passing = generator.binomial(marked, available)
    if not one_trap:
        arriving = np.bincount(arrival.ravel(), travel(fish - marked).ravel())[:weeks].astype(int)
        unmarked = generator.binomial(arriving, chance)
        run = arriving.sum() + passing.sum()
    recaptured = generator.binomial(travel(passing), np.append(chance, [0] * len(lags))[arrival])
    counts = {"marked": marked, "recaptured": recaptured, "one_trap": one_trap}
    counts["unmarked"] = np.where(chance > 0, unmarked, np.nan)
    if available < 1:
        counts["available"] = (generator.binomial(66, available), 66)
    if flow_slope:
        counts["covariates"] = flow
    return counts, run


def _weekly(generator: np.random.Generator, **design: Any) -> tuple[Estimate, float]:
    counts, run = season(generator, **design)
    return estimators.time_stratified(**counts, detailed=False), run


def table(
    generator: np.random.Generator, marking: Any, recovery: Any, run: int
) -> tuple[dict[str, Any], float]:
    """Return a table of six strata by six, in which fish are recovered up to two strata late."""
    fish = generator.multinomial(run, np.array([1, 4, 8, 8, 4, 1]) / 26)
    moves = sum(share * np.eye(6, k=lag) for lag, share in enumerate([0.6, 0.3, 0.1]))
    chances = moves / np.sum(moves, axis=1, keepdims=True) * recovery
    fates = np.column_stack([chances, 1 - chances.sum(axis=1)])
    marked = generator.binomial(fish, marking)
    recaptured = generator.multinomial(marked, fates)[:, :-1]
    unmarked = generator.multinomial(fish - marked, fates)[:, :-1].sum(axis=0)
    return {"marked": marked, "recaptured": recaptured, "unmarked": unmarked}, run


def _tabled(
    generator: np.random.Generator, method: Callable[..., Estimate], run: int, even: bool = False
) -> tuple[Estimate, float]:
    marking = 0.06 if even else np.linspace(0.1, 0.03, 6)
    counts, _ = table(generator, marking, np.linspace(0.18, 0.06, 6), run)
    return method(**counts), run


def _shed(generator: np.random.Generator) -> tuple[Estimate, float]:
    """Double-tag 1,000 of 20,000 fish, lose three tags in ten, and catch a tenth of the run."""
    none, one, two = generator.binomial(generator.multinomial(1000, [0.09, 0.42, 0.49]), 0.1)
    caught = generator.binomial(19_000, 0.1) + none + one + two
    found = estimators.chapman(marked=1000, caught=caught, recaptured=one + two)
    shed = estimators.floy_shedding(one_tag=one, two_tags=two)
    return estimators.correct_for_tag_loss(found, shed=shed, double_tagged=1), 20_000


_LAGS = (0.3, 0.5, 0.2)
DESIGNS: dict[str, Trial] = {
    "two-stations": _weekly,
    "even-efficiency": partial(_weekly, scatter=0),
    "one-trap": partial(_weekly, one_trap=True, marking=0.5, unmarked_weeks=4),
    "sparse": partial(_weekly, one_trap=True, marking=0.8, run=5000, efficiency=0.06),
    "floods": partial(_weekly, floods=2, unmarked_weeks=3),
    "covariate": partial(_weekly, flow_slope=-0.5, scatter=0.2, unmarked_weeks=6),
    "lags": partial(_weekly, lags=_LAGS),
    "lags-fallback": partial(_weekly, lags=_LAGS, available=0.6, efficiency=0.2, weeks=14),
    "darroch": partial(_tabled, method=estimators.pooled_darroch, run=60_000),
    "darroch-sparse": partial(_tabled, method=estimators.pooled_darroch, run=10_000),
    "schaefer": partial(_tabled, method=estimators.schaefer, run=60_000, even=True),
    "tag-loss": _shed,
}


def score(design: str, seasons: int, seed: int = 1) -> dict[str, Any]:
    """Return each season's relative error, and whether it failed, missed or was screened."""
    generator = np.random.default_rng(seed)
    rows = []
    for _ in range(seasons):
        found, truth = DESIGNS[design](generator)
        screened = any(np.any(found.details.get(name, 0)) for name in ("set_aside", "jumps_after"))
        error = found.estimate / truth - 1
        rows.append((error, not found.ok, found.upper < truth, found.lower > truth, screened))
    names = ("error", "failed", "low", "high", "screened")
    return dict(zip(names, np.transpose(rows), strict=True))


def main(seasons: str = "1000", *designs: str) -> None:
    print(f"{seasons} seasons each. Percentages, with Monte Carlo SEs.")
    print(f"{'':<17}{'bias':>12}{'RMSE':>7}{'coverage':>13}  too low, too high, failed, screened")
    for design in designs or DESIGNS:
        scores = score(design, int(seasons))
        ok = scores["failed"] == 0
        error, covered = 100 * scores["error"][ok], 100 * (1 - scores["low"] - scores["high"])[ok]
        bias, coverage = (
            f"{x.mean():.1f} ({x.std() / len(x) ** 0.5:.1f})" for x in (error, covered)
        )
        rest = "".join(f"{100 * scores[name].mean():9.1f}" for name in list(scores)[2:4])
        rest += "".join(f"{100 * scores[name].mean():9.1f}" for name in ("failed", "screened"))
        print(
            f"{design:<17}{bias:>12}{np.mean(error**2) ** 0.5:7.1f}{coverage:>13}{rest}", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
