"""Check the time-stratified Petersen's approximation against a long MCMC run of the same model.

    python analysis/stratified_mcmc.py [FOLDER] [ITERATIONS]

FOLDER may hold BTSPAS's example data, as `trinity-weekly.csv`, `conne1987-daily.csv` and
`moricetown-2010-weekly.csv`: a label, marks, recaptures by lag, then the unmarked catch.

The chain takes its priors and its proposals from the estimator. It accepts or rejects them by a
likelihood that is written out afresh here, and it adds up the run by itself.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.special import expit, ndtr, xlogy

from abm.estimators import time_stratified
from abm.estimators.recapture.weekly.laplace import approximate
from abm.estimators.recapture.weekly.model import TrapModel
from abm.estimators.recapture.weekly.season import Season
from abm.estimators.result import Floats
from stratified_coverage import season

LEVELS = (0.025, 0.5, 0.975)


def log_likelihood(model: TrapModel, x: Floats) -> float:
    releases, lags = model.recaptured.shape
    timing, rate = x[model.timing].reshape(releases, -1), expit(x[model.rates])
    if model.kind == "log-normal":
        by_then = ndtr((np.log(np.arange(1, lags + 1)) - timing[:, :1]) / np.exp(timing[:, 1:]))
        shares = np.diff(by_then, prepend=0) + 1e-6
        shares /= shares.sum(axis=1, keepdims=True)
    else:
        shares = -np.diff(np.cumprod(expit(-timing), axis=1), prepend=1, append=0)
    cells = shares * model.watched * rate[model.arrivals]
    catch = np.exp(x[model.runs]) * model.effort * rate[: model.strata]
    marks = xlogy(model.recaptured, cells).sum() + xlogy(model.missed, 1 - cells.sum(axis=1)).sum()
    return float(marks + (xlogy(model.unmarked, catch) - catch).sum())


class Frame:
    """For one set of SDs, the map x = middle + root z under which z is nearly standard normal."""

    def __init__(self, model: TrapModel, log_sds: Floats, near: Floats, bend: Floats) -> None:
        factors = np.hstack([f * sd for f, sd in zip(model.factors, np.exp(log_sds), strict=True)])
        prior = np.linalg.cholesky(model.vague + factors @ factors.T)
        self.model, self.log_sds = model, log_sds
        self.precision = cho_solve((prior, True), np.eye(len(near)))
        self.lower = np.linalg.cholesky(self.precision + bend)
        pull = model.score(near) - self.precision @ (near - model.centre)
        self.middle = near + cho_solve((self.lower, True), pull)
        self.root = solve_triangular(self.lower, np.eye(len(near)), lower=True).T
        volume = np.log(prior.diagonal() * self.lower.diagonal()).sum()
        self.constant = model.sd_prior(log_sds)[0] - volume

    def x(self, z: Floats) -> Floats:
        return self.middle + self.root @ z

    def log_density(self, z: Floats) -> float:
        off = self.x(z) - self.model.centre
        return (
            self.constant + log_likelihood(self.model, self.x(z)) - off @ self.precision @ off / 2
        )

    def gradient(self, z: Floats) -> Floats:
        x = self.x(z)
        return (self.model.score(x) - self.precision @ (x - self.model.centre)) @ self.root


@np.errstate(all="ignore")
def chain(model: TrapModel, iterations: int, generator: np.random.Generator) -> Floats:
    """Alternate a Hamiltonian move of z with a random walk of the SDs, and drop the first tenth."""
    guide = approximate(model)
    near, bend = guide.parts[0].mode, model.information(guide.parts[0].mode)
    strides = 1.2 * np.std([part.log_sds for part in guide.parts], axis=0)
    frame, z = Frame(model, guide.parts[0].log_sds, near, bend), np.zeros(len(near))
    here, draws = frame.log_density(z), []
    for _ in range(iterations):
        step, push = np.exp(generator.uniform(-3, -0.7)), generator.standard_normal(len(z))
        moved, speed = z, push + step / 2 * frame.gradient(z)
        for kick in [step] * 5 + [step / 2]:
            moved = moved + step * speed
            speed = speed + kick * frame.gradient(moved)
        there = frame.log_density(moved)
        if -generator.exponential() < there - here - (speed @ speed - push @ push) / 2:
            z, here = moved, there
        other = Frame(model, generator.normal(frame.log_sds, strides), near, bend)
        if -generator.exponential() < (there := other.log_density(z)) - here:
            frame, here = other, there
        draws.append(frame.x(z))
    return np.array(draws[iterations // 10 :])


def sampled_runs(counts: dict[str, Any], details: Any, iterations: int) -> Floats:
    """Return the chain's draws of the whole run, for the season as the estimator screened it."""
    generator, marked = np.random.default_rng(1), np.asarray(counts["marked"], dtype=float)
    recaptured = np.where(details["set_aside"][:, None], np.nan, counts["recaptured"])
    effort, covariates = 1.0 - details["stopped"], np.empty((len(marked), 0))
    data = Season(
        marked, recaptured, counts["unmarked"], effort, covariates, details["jumps_after"]
    )
    model = TrapModel(data, counts.get("travel"))
    x = chain(model, iterations, generator)
    share = np.ones(len(x))
    if "available" in counts:
        passed, tagged = counts["available"]
        share = generator.beta(passed + 0.5, tagged - passed + 0.5, len(x))
    efficiency = expit(x[:, model.rates][:, : model.strata]) * model.effort / share[:, None]
    missed = np.exp(x[:, model.runs]) * share[:, None] * (1 - efficiency).clip(0)
    runs = model.unmarked.sum() + generator.poisson(missed.sum(axis=1).clip(max=1e15))
    return runs + (0 if counts.get("one_trap") else generator.binomial(int(marked.sum()), share))


def field_data(path: Path) -> dict[str, Any]:
    table = np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]
    return {"marked": table[:, 0], "recaptured": table[:, 1:-1], "unmarked": table[:, -1]}


def cases(folder: Path | None) -> dict[str, dict[str, Any]]:
    def drawn(**design: Any) -> dict[str, Any]:
        return season(np.random.default_rng(2), **design)[0]

    late = drawn()
    late["unmarked"][:7] = np.nan
    made = {
        "ordinary": drawn(),
        "floods": drawn(floods=2, unmarked_weeks=3),
        "sparse": drawn(one_trap=True, marking=0.8, run=5000, efficiency=0.06),
        "very sparse": drawn(one_trap=True, marking=0.8, run=2000, efficiency=0.05),
        "late start": late,
    }
    if folder is None:
        return made
    return made | {
        "Trinity": field_data(folder / "trinity-weekly.csv"),
        "Conne": field_data(folder / "conne1987-daily.csv") | {"travel": "log-normal"},
        "Moricetown": field_data(folder / "moricetown-2010-weekly.csv") | {"available": (40, 66)},
    }


def main(folder: str = "", iterations: str = "20000") -> None:
    print("Lower limit, median and upper limit. Monte Carlo SEs are from 10 batches of the chain.")
    for name, counts in cases(Path(folder) if folder else None).items():
        found = time_stratified(**counts)
        runs = sampled_runs(counts, found.details, int(iterations))
        sampled = np.quantile(runs, LEVELS)
        batches = np.array([np.quantile(batch, LEVELS) for batch in np.array_split(runs, 10)])
        errors = batches.std(axis=0, ddof=1) / np.sqrt(10) / sampled
        gaps = np.array([found.lower, found.estimate, found.upper]) / sampled - 1
        inside = np.mean((found.lower <= runs) & (runs <= found.upper))
        print(f"{name}, {np.nansum(counts['recaptured']):.0f} recaptures")
        print("  chain     ", *(f"{each:>15,.0f}" for each in sampled))
        print("  we differ ", *(f"{g:>+8.1%} ({e:.1%})" for g, e in zip(gaps, errors, strict=True)))
        print(f"  our interval holds {inside:.1%} of the chain", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
