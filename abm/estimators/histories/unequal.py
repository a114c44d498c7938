"""Estimate N when some fish are easier to catch than others (model Mh).

All rest on fⱼ, the fish caught exactly j times in t occasions, and take every fish as put back.
"""

from math import comb, factorial

import numpy as np
from scipy.special import chdtrc, expit, log_expit, logit

from abm.estimators.histories.closed import Chances, binomial_fit, fit_model, m0
from abm.estimators.histories.newton import maximise
from abm.estimators.histories.tallies import Counts, Tallies, fit_tallies
from abm.estimators.recapture import frequencies
from abm.estimators.recapture.shared import log_normal_limits
from abm.estimators.removal.search import Rows
from abm.estimators.removal.series import Fit
from abm.estimators.result import Estimate, Floats, Status

HIGHEST_ORDER = 5  # published (Burnham and Overton 1979)
_TEST_LEVEL = 0.05  # published, likewise


def _spread(counts: Counts, abundance: Floats) -> dict[str, Floats]:
    """Return the CV of capture chance: CV² = N t Σ j(j − 1)fⱼ / ((t − 1)(Σ j fⱼ)²) − 1."""
    f, t = counts.frequencies, counts.frequencies.shape[1]
    j = np.arange(1.0, t + 1)
    square = abundance * t * (f @ (j * (j - 1))) / ((t - 1) * (f @ j) ** 2) - 1
    return {"seen": counts.seen, "capture_chance_cv": np.sqrt(np.maximum(square, 0))}


def chao(tallies: Tallies) -> Estimate:
    """Estimate N = S + (t − 1) f₁² / 2t f₂ (Chao 1987), a lower bound where fish differ.

    The details are the fish `seen`, and the `capture_chance_cv` among fish that this N implies.
    """

    def fit(counts: Counts) -> Fit:
        occasions = max(counts.frequencies.shape[1], 2)
        found = frequencies.chao(counts.frequencies, occasions=occasions)
        return Fit(
            found.estimate, found.se, found.lower, found.upper, _spread(counts, found.estimate)
        )

    return fit_tallies(tallies, fit)


def _jackknife_weights(order: int, t: int) -> list[float]:
    """Return aⱼ in N = Σ aⱼ fⱼ. Leaving out i occasions loses C(i, j)/C(t, j) of the fⱼ fish."""
    return [
        1
        - sum((-1) ** i * comb(order, i) * (t - i) ** order * comb(i, j) for i in range(order + 1))
        / (factorial(order) * comb(t, j))
        for j in range(1, t + 1)
    ]


def jackknife(tallies: Tallies, *, order: int | None = None) -> Estimate:
    """Estimate N = Σ aⱼ fⱼ, with variance Σ aⱼ² fⱼ − N (Burnham and Overton 1978, 1979).

    Order 1 is S + (t − 1) f₁/t. Higher orders have less bias and more variance, and need more
    occasions than the order. Without `order`, it is the first whose estimate does not differ at
    the 5% level from the next, or whose next is below the fish seen. The interval takes the fish
    never seen as log-normal, and the order as given.

    The details are those of `chao`, the `order`, and for orders 1 to 5 `estimate_by_order`,
    `se_by_order` and `p_value_by_order`, the test against the next.
    """
    if order is not None and order not in range(1, HIGHEST_ORDER + 1):
        raise ValueError(f"order must be a whole number from 1 to {HIGHEST_ORDER}, not {order}.")

    def fit(counts: Counts) -> Fit:
        f, seen, t = counts.frequencies, counts.seen[:, None], counts.frequencies.shape[1]
        weights = np.full((t, HIGHEST_ORDER + 1), np.nan)
        for each in range(1, min(HIGHEST_ORDER + 1, t)):
            weights[:, each - 1] = _jackknife_weights(each, t)
        estimates, steps = f @ weights, np.diff(weights)
        variances = f @ weights**2 - estimates
        rise = f @ steps
        p_values = chdtrc(1, rise**2 * (seen - 1) / (seen * (f @ steps**2) - rise**2))
        usable = estimates >= seen
        stops = ~((p_values < _TEST_LEVEL) & usable[:, 1:])
        column = stops.argmax(axis=1) if order is None else np.full(len(f), int(order) - 1)
        chosen = np.arange(len(f)), column
        abundance, variance = estimates[chosen], variances[chosen]
        details = _spread(counts, abundance) | {
            "order": column + 1.0,
            "estimate_by_order": estimates[:, :-1],
            "se_by_order": np.sqrt(variances[:, :-1]),
            "p_value_by_order": p_values,
        }
        limits = log_normal_limits(counts.seen, abundance - counts.seen, variance)
        failures = [(~usable[chosen], Status.NOT_IDENTIFIABLE)]
        return Fit(abundance, np.sqrt(variance), *limits, details, failures)

    return fit_tallies(tallies, fit, fewest_occasions=int(order or 1) + 1)


def _by_moments(f: Floats, abundance: Floats) -> Floats:
    """Return the logits of a share and two chances that match three moments (Blischke 1962)."""
    t = f.shape[1]
    falling = np.cumprod((np.arange(1, t + 1)[:, None] - np.arange(3)) / (t - np.arange(3)), axis=1)
    mean, second, third = (f @ falling).T / abundance
    variance = np.maximum(second - mean**2, 0.01 * mean**2 * (1 - mean) ** 2 + 1e-30)
    lean = np.where(second > mean**2, (third - 3 * mean * second + 2 * mean**3) / variance, 0)
    rise = np.sqrt(lean**2 / 4 + variance) + lean / 2
    rise = np.minimum(np.maximum(rise, variance / (0.9 * mean)), 0.9 * (1 - mean)) + 1e-30
    fall = np.minimum(variance / rise, 0.9 * mean)
    start = np.stack([fall / (rise + fall), mean - fall, mean + rise], axis=1)
    return logit(np.clip(start, 1e-20, 1 - 1e-9))


def _two_kinds(counts: Counts, abundance: Floats) -> Chances:
    t = counts.frequencies.shape[1]
    f, j = np.column_stack([abundance - counts.seen, counts.frequencies]), np.arange(t + 1.0)

    def surface(rows: Rows, logits: Floats) -> tuple[Floats, Floats, Floats]:
        share, low, high = logits.T[..., None]
        hard = log_expit(-share) + j * low + t * log_expit(-low)
        easy = log_expit(share) + j * high + t * log_expit(-high)
        fish, is_hard, is_easy = f[rows % len(f)], expit(hard - easy), expit(easy - hard)
        among = [fish, fish * is_hard, fish * is_easy]
        gaps = np.stack([np.ones(fish.shape), t * expit(low) - j, j - t * expit(high)], axis=1)
        terms = [fish * (is_easy - expit(share)), -among[1] * gaps[:, 1], among[2] * gaps[:, 2]]
        # The information that knowing each fish's kind would give, less what is missing.
        known = np.stack(among, axis=1).sum(axis=2) * [1, t, t] * expit(logits) * expit(-logits)
        missing = (gaps * (among[1] * is_easy)[:, None]) @ gaps.mT
        return (
            np.vecdot(fish, np.logaddexp(hard, easy)),
            np.stack(terms, axis=1).sum(axis=2),
            known[:, None] * np.eye(3) - missing,
        )

    # There can be several peaks. The other starts are a few very easy fish, and a few very hard.
    height, p = binomial_fit(f @ j, t * abundance)
    rare, most = 1 / (abundance + 1), np.where(f > 0, j, 0).max(axis=1) / (t + 0.5)
    others = [[rare, 0.9 * p, most], [np.full(len(p), 0.8), 0.2 * p, p / (0.8 + 0.2 * p + 1e-6)]]
    starts = logit(np.hstack(others).T)
    top = maximise(surface, np.vstack([_by_moments(f[:, 1:], abundance), starts]), gain=1e-10)
    best = top.height.reshape(3, len(f)).argmax(axis=0) * len(f) + np.arange(len(f))
    point, alike = top.point[best], (height >= top.height[best] - 1e-8)[:, None]
    shares = np.where(alike, [1, 0], expit(point[:, :1] * [-1, 1]))
    chances = np.where(alike, p[:, None], expit(point[:, 1:]))[..., None]
    return Chances(np.maximum(height, top.height[best]), chances, chances, shares)


def mixture(tallies: Tallies) -> Estimate:
    """Estimate N when fish are of two kinds, each with its own chance (Pledger 2000).

    It needs four occasions. The data often cannot rule out a great many fish that are almost
    never caught (Link 2003): the interval then has no upper end, and if that fits best the status
    is `not_identifiable`. The details are those of `m0`, and each kind's `kind_share` and
    `kind_chance`. Where one kind fits as well as two, N is that of `m0`, and the second kind has
    a share of 0.
    """

    def fit(counts: Counts) -> Fit:
        counts = counts._replace(released=counts.caught)
        alike = np.fmax(m0(Tallies(*counts)).estimate, counts.seen)
        found = fit_model(
            _two_kinds, 3, counts, if_unbounded=Status.NOT_IDENTIFIABLE, simpler=alike
        )
        kinds = _two_kinds(counts, found.estimate)
        found.details.update(kind_share=kinds.shares, kind_chance=kinds.first[..., 0])
        return found

    return fit_tallies(tallies, fit, fewest_occasions=4)
