"""Edwards and Eberhardt (1967) penned 135 cottontails, and trapped them on 18 nights."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import special, stats

import abm
from abm.estimators.result import Floats
from abm.experiments.fitting.file import ENDS, interval, rival_in
from abm.tables import field_sheets
from abm.tables.cases import Source
from validation.record import Prediction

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


def _plain_number(frequencies: Floats) -> float:
    """Return the likeliest N if every animal has one chance on every night."""
    nights, seen = len(frequencies), frequencies.sum()
    sizes, caught = np.arange(seen, 10 * seen), frequencies @ np.arange(1, nights + 1)
    chance = caught / (nights * sizes)
    logs = special.gammaln(sizes + 1) - special.gammaln(sizes - seen + 1)
    logs += caught * np.log(chance) + (nights * sizes - caught) * np.log1p(-chance)
    return sizes[logs.argmax()]


def predict(data: Path) -> Iterator[Prediction]:
    path = data / "recapture/known-n-cottontails.csv"
    pen = abm.load("closed-site").changed({"survey.method": "marking", "survey.passes": 18})
    fitted = abm.fit(pen, path)
    frequencies = field_sheets.read_histories(Source(path))[1][0].frequencies()
    print(f"p = {fitted.p_value:.2f}", fitted.summary().to_string(), sep="\n")
    print("The exact posterior:", exact_numbers(frequencies, fitted))
    if rival := rival_in(fitted):
        print(f"Under {rival[0]}:", interval(rival[2][FISH]).round())
    draws, plain = fitted[f"posterior/{FISH}"], _plain_number(frequencies)
    yield Prediction.of("Cottontails", "Animals in the pen", "the pen", draws, PENNED, plain)
