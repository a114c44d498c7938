"""Close in on the posterior in three rounds.

The seed fixes an endless list of candidates from the prior, and candidate n is run as replicate n.
The first round runs the head of the list. Each later one runs only the next candidates that lie in
the region where the posterior so far has any weight. Within that region the table is then still a
sample of the prior, so no draw needs a weight (Deistler, Gonçalves and Macke 2022).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.inference import Inference, Region
from abm.experiments.fitting.priors import values_at
from abm.experiments.fitting.simulating import Problem, Row

Simulate = Callable[[list[int], Floats], list[Row]]  # given candidates' numbers and values

LEAST_SIMULATIONS = 1000
_MOST_NARROWING = 6  # in one round: it bounds the harm of a poor early guess
_LEAST_POSSIBLE = 0.25


class Posterior(NamedTuple):
    draws: Floats  # by draw and key
    prior: Floats  # the settings of the first round that the scenario could take
    inference: Inference


def candidates(problem: Problem, count: int) -> Floats:
    shares = np.random.default_rng([problem.seed, 0]).random((count, len(problem.priors)))
    return values_at(problem.priors, shares)


def posterior_of(problem: Problem, real: Floats, simulations: int, simulate: Simulate) -> Posterior:
    """Return draws of the keys, given the summaries `real`."""
    sizes = [simulations // 4, simulations // 4, simulations - 2 * (simulations // 4)]
    values = candidates(problem, sum(n * _MOST_NARROWING**r for r, n in enumerate(sizes)))
    inside, rows = np.arange(len(values)), dict[int, Row]()
    for index, size in enumerate(sizes):
        fresh = inside[inside > max(rows, default=-1)]
        chosen = fresh[:size].tolist()
        rows.update(zip(chosen, simulate(chosen, values[chosen]), strict=True))
        table = {n: row for n in inside[inside <= chosen[-1]] if (row := rows[n]) is not None}
        if index == 0:
            prior = values[list(table)]
            if len(table) < _LEAST_POSSIBLE * size:
                raise InputError(
                    f"free: the scenario can take only {len(table) / size:.0%} of the settings in "
                    "these ranges, as one key limits another. Narrow the ranges."
                )
        summaries = np.array(list(table.values()))
        inference = Inference(problem.priors, values[list(table)], summaries, real)
        draws = inference.draws()
        if index + 1 < len(sizes):
            reach = Region(problem.priors, draws).reach(values[inside])
            ahead = np.sort(reach[inside > chosen[-1]])
            inside = inside[reach <= max(1.0, ahead[len(ahead) // _MOST_NARROWING])]
    draws = np.stack([p.rounded(x) for p, x in zip(problem.priors, draws.T, strict=True)], axis=-1)
    return Posterior(draws, prior, inference)
