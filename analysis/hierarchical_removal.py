"""Measure the hierarchical removal model's coverage, and check it against a long MCMC run.

Give the path of a table of West Brook's surveys (site, known, pass1, pass2) to add those data.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from abm.estimators import Estimate, removal
from abm.estimators.result import Floats

CASES = 400
CHAINS, SWEEPS, WARM_UP = 64, 8000, 2000

Random = np.random.Generator


class Study(NamedTuple):
    abundance: Floats
    catches: Floats
    groups: NDArray[np.intp] | None = None
    calibration: removal.Calibration | None = None

    def fit(self) -> Estimate:
        return removal.hierarchical(self.catches, groups=self.groups, calibration=self.calibration)


def fish(
    random: Random,
    cases: int,
    *,
    sites: int = 12,
    size: float = 60,
    years: int = 1,
    fall: float = 0,
    known: int = 0,
) -> Study:
    """Fish three passes. The logit of catchability drops by about `fall` after the first."""
    shape, year = (cases, sites + known), np.arange(sites + known) % years
    abundance = np.ceil(size * random.lognormal(0, 0.5, shape)).astype(int)
    first = random.normal(0, 0.4, shape) + random.normal(0, 0.4 * (years > 1), shape)[:, year]
    later = first - fall * random.normal(1, 0.3, shape)
    left, passes = abundance, []
    for logits in (first, later, later):
        passes.append(random.binomial(left, expit(logits)))
        left = left - passes[-1]
    catches = np.stack(passes, axis=-1).astype(float)
    calibration = removal.Calibration(abundance[:, sites:], catches[:, sites:]) if known else None
    groups = year[:sites] if years > 1 else None
    return Study(abundance[:, :sites], catches[:, :sites], groups, calibration)


STUDIES: dict[str, Callable[[Random, int], Study]] = {
    "12 sites of 60 fish": fish,
    "12 sites of 10": partial(fish, size=10),
    "4 sites of 60": partial(fish, sites=4),
    "6 sites in 4 years": partial(fish, sites=24, years=4),
    "falling catchability": partial(fish, fall=0.9),
    "falling, 15 known sites": partial(fish, fall=0.9, known=15),
    "falling, 4 known sites": partial(fish, fall=0.9, known=4),
    "falling, 15 known, sites of 10": partial(fish, fall=0.9, known=15, size=10),
}


def west_brook(surveys: pd.DataFrame) -> list[Study]:
    """Return a study for each survey, calibrated on all the others."""
    known, catches = surveys["known"].to_numpy(), surveys[["pass1", "pass2"]].to_numpy(float)
    return [
        Study(known[one], catches[one], None, removal.Calibration(known[~one], catches[~one]))
        for one in np.eye(len(known), dtype=bool)
    ]


def scores(found: Estimate, truth: Floats) -> dict[str, float]:
    """Score the sites with an estimate. The sites of one study count once in a Monte Carlo SE."""
    error = pd.DataFrame(found.estimate / truth - 1)
    covered = pd.DataFrame((found.lower <= truth) & (truth <= found.upper)).where(error.notna())
    bias, coverage = error.mean(axis=1), covered.astype(float).mean(axis=1)
    return {
        "failed": 1 - found.ok.mean(),
        "bias": bias.mean(),
        "bias SE": bias.sem(),
        "coverage": coverage.mean(),
        "coverage SE": coverage.sem(),
        "RMSE": np.sqrt(np.nanmean(error**2)),
    }


def each_fitted(studies: list[Study]) -> Estimate:
    fits, parts = [study.fit() for study in studies], ("estimate", "se", "lower", "upper", "status")
    joined: dict[str, Any] = {part: np.hstack([getattr(f, part) for f in fits]) for part in parts}
    return Estimate(**joined)


def sample(study: Study, random: Random, sweeps: int = SWEEPS, warm_up: int = WARM_UP) -> Floats:
    """Draw N, as (draw, chain, site), by Metropolis steps on the whole model with no shortcut."""
    known, fished = map(np.asarray, study.calibration or (np.empty(0), study.catches[:0]))
    catches, calibrated = np.vstack([fished, study.catches]), len(known) > 0
    total, passes = catches.sum(axis=1), catches.shape[1]
    escapes = catches @ np.arange(passes)
    group = np.zeros(len(total), int) if study.groups is None else study.groups
    sizes = dict.fromkeys(["mean", "site_sd"], 1) | {"site": len(total)}
    if study.groups is not None:
        sizes |= {"group_sd": 1, "group": group.max() + 1}
    if calibrated:
        sizes |= dict.fromkeys(["intercept", "slope", "line_sd"], 1) | {"line": len(total)}

    def model(state: dict[str, Floats]) -> tuple[Floats, Floats]:
        z = state["mean"] + np.abs(state["site_sd"]) * state["site"]
        if "group" in state:
            z = z + np.abs(state["group_sd"]) * state["group"][:, group]
        missed = log_expit(-z)
        ever = np.log(-np.expm1(passes * missed))
        fit, y = total * (z + missed - ever) + escapes * missed, ever - passes * missed
        if calibrated:
            y = state["intercept"] + (0.5 + 0.5 * state["slope"]) * (y - 2)
            y += np.abs(state["line_sd"]) * state["line"]
            own = y[:, : len(known)]
            fit[:, : len(known)] += total[: len(known)] * own + known * log_expit(-own)
        return np.where((z > -6) & (z < 5), fit, -np.inf), y

    def prior(name: str, value: Floats) -> Any:
        if name == "mean":
            return log_expit(value) + log_expit(-value)
        return 0 if name == "intercept" else -(value**2) / 2

    state = {name: random.normal(0.3, 0.1, (CHAINS, size)) for name, size in sizes.items()}
    steps, draws = dict.fromkeys(sizes, 0.3), []
    fit = model(state)[0]
    for sweep in range(sweeps):
        for name, size in sizes.items():
            trial = state[name] + steps[name] * random.normal(size=(CHAINS, size))
            new = model(state | {name: trial})[0]
            owner = group if name == "group" else np.arange(len(total)) % size
            gain = np.maximum(new - fit, -1e9) @ np.eye(size)[owner]
            taken = gain + prior(name, trial) - prior(name, state[name]) > -random.exponential(
                size=gain.shape
            )
            state[name], fit = (
                np.where(taken, trial, state[name]),
                np.where(taken[:, owner], new, fit),
            )
            if sweep < warm_up:
                steps[name] *= np.exp(0.1 * (taken.mean() - 0.4))
        if sweep >= warm_up and sweep % 2 == 0:
            caught, chance = total[len(known) :], expit(model(state)[1][:, len(known) :])
            missed = random.negative_binomial(np.maximum(caught, 1), chance)
            draws.append(caught + np.maximum(missed + random.uniform(-0.5, 0.5, missed.shape), 0))
    return np.array(draws)


def against_mcmc(study: Study, random: Random, **length: int) -> dict[str, float]:
    """Return the worst gap over the sites, and the largest Monte Carlo SE, as shares of N."""
    found, draws, levels = study.fit(), sample(study, random, **length), [0.025, 0.5, 0.975]
    sampled = np.quantile(draws, levels, axis=(0, 1))
    eighths = [np.quantile(part, levels, axis=(0, 1)) for part in np.split(draws, 8, axis=1)]
    errors = (np.std(eighths, axis=0, ddof=1) / np.sqrt(8) / sampled)[:, found.ok]
    gaps = (np.stack([found.lower, found.estimate, found.upper]) / sampled - 1)[:, found.ok]
    row: dict[str, float] = {}
    for name, gap, error in zip(("lower", "median", "upper"), gaps, errors, strict=True):
        row |= {name: gap[np.abs(gap).argmax()], f"{name} SE": error.max()}
    return row


def first_case(study: Study) -> Study:
    known = study.calibration and removal.Calibration(
        *(np.asarray(x)[0] for x in study.calibration)
    )
    return Study(study.abundance[0], study.catches[0], study.groups, known)


def main() -> None:
    rows, singles = {}, {}
    for name, draw in STUDIES.items():
        study, start = draw(np.random.default_rng(1), CASES), time.process_time()
        found = study.fit()
        milliseconds = 1000 * (time.process_time() - start) / CASES
        alone = removal.carle_strub(study.catches)
        for method, each in {"hierarchical": found, "Carle-Strub": alone}.items():
            rows[name, method] = scores(each, study.abundance)
        rows[name, "hierarchical"]["ms a fit"] = milliseconds
        singles[name] = first_case(study)
    if len(sys.argv) > 1:
        studies = west_brook(surveys := pd.read_csv(sys.argv[1]))
        pooled = removal.hierarchical(surveys[["pass1", "pass2"]])
        for method, each in {"calibrated": each_fitted(studies), "not": pooled}.items():
            rows["West Brook", method] = scores(each, surveys["known"].to_numpy())
        singles["West Brook"] = studies[0]
    print(f"{CASES} studies each\n{pd.DataFrame(rows).T.round(4).to_string()}", flush=True)
    gaps = {name: against_mcmc(study, np.random.default_rng(1)) for name, study in singles.items()}
    print(f"\nThe worst site against MCMC\n{pd.DataFrame(gaps).T.round(4).to_string()}")


if __name__ == "__main__":
    main()
