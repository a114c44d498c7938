"""How a release spreads over the strata that follow it.

`shares` takes parameters of shape (..., k), and returns the share that arrives at each lag. With
them comes the chain rule, from slopes in the shares' logarithms to slopes in the parameters.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from abm.estimators.result import Floats

Kind = Literal["free", "log-normal"]
ChainRule = Callable[[Floats], Floats]

_STRAYS = 1e-6  # the share added to each lag, so that one very late fish cannot break a fit


class Travel(NamedTuple):
    shares: Callable[[Floats], tuple[Floats, ChainRule]]
    centre: Floats  # of the prior for the season's mean parameters


def free(lags: int) -> Travel:
    """Give each lag the logit of the chance that a fish still on its way arrives then."""
    reached = np.tri(lags, lags - 1)

    def shares(logits: Floats) -> tuple[Floats, ChainRule]:
        arriving = expit(logits)
        share = np.ones((*logits.shape[:-1], lags))
        share[..., 1:] = np.cumprod(1 - arriving, axis=-1)
        share[..., :-1] *= arriving
        return share, lambda pull: pull[..., :-1] - arriving * (pull @ reached)

    return Travel(shares, -np.log(np.arange(lags - 1.0, 0, -1)))  # every lag equally likely


def log_normal(lags: int, mean_lag: float) -> Travel:
    """Give the log of travel time a mean and a log SD. Lag k is a time between k and k + 1.

    The distribution is cut off at the last lag (Schwarz and Dempson 1994 do not cut it off).
    """
    edges = np.log(np.arange(1, lags + 1))

    def shares(parameters: Floats) -> tuple[Floats, ChainRule]:
        sd = np.exp(parameters[..., 1:])
        score = (edges - parameters[..., :1]) / sd
        mass = np.diff(ndtr(score), prepend=0) + _STRAYS
        total = mass.sum(axis=-1, keepdims=True)

        def chain_rule(pull: Floats) -> Floats:
            by_mass = pull / mass - pull.sum(axis=-1, keepdims=True) / total
            by_score = np.diff(by_mass, append=0) * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
            return np.stack([(by_score / sd).sum(axis=-1), np.vecdot(by_score, score)], -1)

        return mass / total, chain_rule

    return Travel(shares, np.log([mean_lag + 0.5, 0.5]))
