"""Labelle's (2009) spreadsheet and its Monte Carlo, kept as the published baseline.

It rounds expected counts where real fish would be drawn, so it leaves out sampling error.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from abm.estimators.catchability import labelle_interval
from abm.estimators.result import Floats


def _rounded(values: Floats) -> Floats:
    """Round halves up, as a spreadsheet does, even when binary fractions leave them just short."""
    return np.floor(values + 0.5 + 1e-9)


@np.errstate(divide="ignore", invalid="ignore")
def labelle_spreadsheet(
    *, tagged: ArrayLike, acoustic_share: ArrayLike, loss: ArrayLike, catchability: ArrayLike
) -> dict[str, Floats]:
    """Return the rows of Tables 2 and 3. `loss` is (..., season, fleet); q is (..., season).

    `estimate`, `sd`, `lower` and `upper` pool the seasons so far, as Eq. 6 to 8 do. Table 3 instead
    divides by each year's own releases: its rows S, T and V are the ones named `printed_`.
    """
    floy = np.asarray(tagged, dtype=float)
    acoustic = _rounded(floy * np.asarray(acoustic_share))
    passed = _rounded(acoustic * (1 - np.atleast_2d(loss)))
    effective = (floy * passed / acoustic).sum(axis=-1)
    recovered = _rounded(effective * np.asarray(catchability))
    pooled = effective.cumsum(axis=-1)
    q = recovered.cumsum(axis=-1) / pooled
    rows = {
        "acoustic_passed": passed,
        "estimated_loss": 1 - passed / acoustic,
        "effective_releases": effective,
        "recovered": recovered,
        "estimate": q,
    }
    for prefix, releases in (("", pooled), ("printed_", effective)):
        sd, half_width = labelle_interval(q, releases)
        limits = {"sd": sd, "lower": q - half_width, "upper": q + half_width}
        rows |= {prefix + name: values for name, values in limits.items()}
    return rows


def labelle_monte_carlo(
    *,
    tagged: ArrayLike = (700, 700),
    acoustic_share: ArrayLike = 0.05,
    loss: ArrayLike = (0.3, 0.7),
    loss_bound: float = 0.1,
    catchability: float = 0.0056,
    catchability_bound: float = 0.001,
    seasons: int = 1,
    trials: int = 100_000,
    truncated: bool = True,
    seed: int = 1,
) -> Floats:
    """Return the pooled estimate after each season, as (trial, season). Defaults are published.

    The paper gives bounds for its normal errors but no SD. Half the bound is assumed, with the
    errors cut off at the bound if `truncated`.
    """
    generator = np.random.default_rng(seed)

    def errors(*shape: int) -> Floats:
        tail = ndtr(-2.0) if truncated else 0.0
        return ndtri(generator.uniform(tail, 1 - tail, (trials, seasons, *shape))) / 2

    losses = np.atleast_1d(loss)
    return labelle_spreadsheet(
        tagged=tagged,
        acoustic_share=acoustic_share,
        loss=np.clip(losses + loss_bound * errors(len(losses)), 0, 1),
        catchability=np.maximum(catchability + catchability_bound * errors(), 0),
    )["estimate"]
