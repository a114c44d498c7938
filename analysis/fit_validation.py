"""Fit real data whose answers are known, and predict what the fit has not seen.

    python analysis/fit_validation.py [FIELD_DATA]

The cottontails are Edwards and Eberhardt's (1967): 135 were penned. West Brook's fish were caught
both before and after a two-pass survey by the USGS Conte Laboratory, so were known to be alive.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import abm
from abm.estimators.result import Floats
from abm.experiments.fitting.file import ENDS, interval, rival_in
from abm.tables import field_sheets
from abm.tables.cases import Source

PENNED, FISH = 135, "sites.site.fish"


def exact_numbers(frequencies: Floats, fitted: abm.Fit) -> Floats:
    """Return the 5%, 50% and 95% points of N, from the likelihood that the simulator stands for.

    An animal's chance is 1 − (1 − q)^g, where g is gamma with mean 1. The priors are the fit's.
    """
    number, chance, spread = fitted.priors
    sizes, grid = np.arange(number.low, number.high + 1), (np.arange(120) + 0.5) / 120
    passes, seen, mass = len(frequencies), frequencies.sum(), []
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    for cv in spread.at(grid):
        own = stats.gamma.isf(stats.norm.sf(nodes), cv**-2, scale=cv**2)
        chances = 1 - (1 - chance.at(grid)[:, None]) ** own
        cells = stats.binom.logpmf(np.arange(passes + 1)[:, None, None], passes, chances)
        cells = special.logsumexp(cells, axis=-1, b=weights / weights.sum())
        mass.append(frequencies @ cells[1:] + (sizes - seen)[:, None] * cells[0])
    logs = special.logsumexp(mass, axis=(0, 2)) - number.log * np.log(sizes)
    logs += special.gammaln(sizes + 1) - special.gammaln(sizes - seen + 1)
    return sizes[np.searchsorted(np.cumsum(special.softmax(logs)), [ENDS[0], 0.5, ENDS[1]])]


def _interval(draws: Floats) -> str:
    return "{:.0f} ({:.0f} to {:.0f})".format(*interval(draws))


def cottontails(path: Path) -> None:
    pen = abm.load("closed-site").changed({"survey.method": "marking", "survey.passes": 18})
    fitted = abm.fit(pen, path)
    print(f"Cottontails: {PENNED} penned; p = {fitted.p_value:.2f}")
    print(f"  gamma catchability: {_interval(fitted[f'posterior/{FISH}'])}")
    exact = exact_numbers(field_sheets.read_histories(Source(path))[1][0].frequencies(), fitted)
    print("  the same model's exact posterior: {1:.0f} ({0:.0f} to {2:.0f})".format(*exact))
    if rival := rival_in(fitted):
        print(f"  {rival[0]}: {_interval(rival[2][FISH])}")


def _fit_surveys(surveys: pd.DataFrame) -> abm.Fit:
    sites = [{"name": name, "fish": 1} for name in surveys["site"]]  # the sheet gives their numbers
    brook = abm.load("closed-site").changed({"sites": sites, "survey.passes": 2})
    free = {
        "survey.catchability": (0.2, 0.9),
        "survey.site_sd": (0, 1.5),
        "fish.catchability.cv": (0, 2),
    }
    with tempfile.TemporaryDirectory() as folder:
        surveys.to_csv(path := Path(folder, "surveys.csv"), index=False)
        return abm.fit(brook, path, free=free, simulations=2000)


def _numbers(fitted: abm.Fit, caught: Floats) -> Floats:
    """Return the median and interval of the fish in new surveys, from their total catches alone.

    A draw and a new site's effect give the share that two passes catch: 1 − E (1 − q)^(2g). Given
    that share, the fish missed are negative binomial, under a prior that is even in log N.
    """
    generator, draws = (
        np.random.default_rng(1),
        fitted.posterior.sample(4000, replace=True, random_state=1),
    )
    chance, spread, cv = draws.to_numpy().T
    first = special.expit(special.logit(chance) + spread * generator.normal(size=len(draws)))
    share = 1 - (1 - 2 * np.log1p(-first) * cv**2) ** -(cv**-2.0)
    return interval(caught + generator.negative_binomial(caught, share[:, None]))


def west_brook(path: Path) -> None:
    """Fit the known numbers of every other survey, and predict those of the rest."""
    surveys, halves = pd.read_csv(path), []
    for half in (0, 1):
        fitted, unseen = _fit_surveys(surveys[half::2]), surveys[1 - half :: 2]
        print(f"\nWest Brook, half {half + 1}; p = {fitted.p_value:.3f}")
        print(fitted.summary()[["median", "lower", "upper"]].round(2).to_string())
        middle, low, high = _numbers(fitted, (unseen["pass1"] + unseen["pass2"]).to_numpy())
        halves.append(unseen.assign(predicted=middle, lower=low, upper=high))
    found = pd.concat(halves).sort_index()
    print(found.round().to_string(index=False))
    removal = abm.estimators.carle_strub(found[["pass1", "pass2"]].to_numpy())
    known = found["known"].to_numpy()
    for name, middle, low, high in (
        ("The fit, 90% intervals", found["predicted"], found["lower"], found["upper"]),
        ("Carle-Strub, 95% intervals", removal.estimate, removal.lower, removal.upper),
    ):
        held, ratio = ((low <= known) & (known <= high)).sum(), np.median(middle / known)
        print(f"{name}: {held} of {len(known)} held; median over known {ratio:.2f}")


if __name__ == "__main__":
    data = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared/field-data"
    cottontails(data / "recapture/known-n-cottontails.csv")
    west_brook(data / "recapture/west-brook-surveys.csv")
