"""Fit the known numbers of every other survey at West Brook, and predict those of the rest.

The USGS Conte Laboratory caught these fish both before and after a two-pass survey, so they were
known to be alive.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import abm
from abm.estimators.result import Floats
from validation.record import Prediction
from validation.sheets import fit_sheet


def _fit_surveys(surveys: pd.DataFrame) -> abm.Fit:
    sites = [{"name": name, "fish": 1} for name in surveys["site"]]  # the sheet gives their numbers
    brook = abm.load("closed-site").changed({"sites": sites, "survey.passes": 2})
    free = {
        "survey.catchability": (0.2, 0.9),
        "survey.site_sd": (0, 1.5),
        "fish.catchability.cv": (0, 2),
    }
    return fit_sheet(brook, surveys, free=free, simulations=2000)


def _numbers(fitted: abm.Fit, caught: Floats) -> Floats:
    """Return draws of the fish in new surveys, from their total catches alone.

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
    return caught + generator.negative_binomial(caught, share[:, None])


def predict(data: Path) -> Iterator[Prediction]:
    surveys = pd.read_csv(data / "recapture/west-brook-surveys.csv")
    for half in (0, 1):
        fitted, unseen = _fit_surveys(surveys[half::2]), surveys[1 - half :: 2]
        print(f"p = {fitted.p_value:.3f}", fitted.summary().to_string(), sep="\n")
        passes = unseen[["pass1", "pass2"]].to_numpy()
        removal, draws = abm.estimators.carle_strub(passes), _numbers(fitted, passes.sum(axis=1))
        held = unseen["known"].between(removal.lower, removal.upper).sum()
        print(f"Carle and Strub's 95% intervals held {held} of {len(unseen)}")
        for case in zip(unseen["site"], draws.T, unseen["known"], removal.estimate, strict=True):
            yield Prediction.of("West Brook", "Fish known to be alive", *case)
