"""Models M0, Mt and Mb of Otis et al. (1978), and the fitting that they share with the mixture.

With S fish seen and f₀ = N − S never seen, let g(N) be the greatest log chance of all N
histories. The estimate maximises the likelihood given that a fish was seen (Sanathanan 1972),

    g(N) − S ln(S/N) − f₀ ln(f₀/N),

and its SE is from that curve's bend. The interval is from the full likelihood, g(N) + ln N!/f₀!:
it holds every N within z²/2 of that profile's peak, and the estimate.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from abm.estimators.histories.tallies import Counts, Tallies, before, expected_tallies, fit_tallies
from abm.estimators.removal.search import Curve, Rows, find_limits, find_peak, scan, usual_shares
from abm.estimators.removal.series import Fit, log_arrangements
from abm.estimators.result import Z_95, Estimate, Floats, Status

_STEP = 0.003  # of f₀, for the second difference
_TIE = 1e-6  # log likelihoods that differ by less are the same, as far as a search can tell


class Chances(NamedTuple):
    """A model's best fit at some N. Chances have the axes case, kind of fish and occasion."""

    log_chance: Floats  # g(N)
    first: Floats  # of capture, for a fish with no mark
    again: Floats  # for a marked one
    shares: Floats  # of each kind


Model = Callable[[Counts, Floats], Chances]


def binomial_fit(caught: Floats, exposed: Floats) -> tuple[Floats, Floats]:
    """Return the greatest log chance of these captures and escapes, and the p that gives it."""
    chance = np.where(exposed > 0, np.minimum(caught / exposed, 1), 0)
    return xlogy(caught, chance) + xlog1py(np.maximum(exposed - caught, 0), -chance), chance


def _given_seen(seen: Floats, share: Floats) -> Floats:
    return -seen * np.log(share) - xlog1py(seen / share - seen, -share)


def _in_full(seen: Floats, share: Floats) -> Floats:
    return log_arrangements(seen / share, seen)


def fit_model(
    model: Model,
    parameters: int,
    counts: Counts,
    *,
    if_unbounded: Status,
    simpler: Floats | None = None,
) -> Fit:
    """Fit N. The details are those that the docstring of `m0` lists.

    `simpler` is the N of a model within this one. A narrow peak may lie beside it, so it is
    scanned too, and it is the estimate unless some other N fits better.
    """
    seen, everyone = counts.seen, np.arange(len(counts.caught))

    def log_chance(rows: Rows, share: Floats) -> Floats:
        return model(counts.of(rows), seen[rows] / share).log_chance

    def plus(term: Callable[[Floats, Floats], Floats]) -> Curve:
        return lambda rows, share: log_chance(rows, share) + term(seen[rows], share)

    shares = usual_shares(len(seen))
    if simpler is not None:
        own = np.clip(seen / simpler, shares[:, 1], 1 - 1e-9)
        nearest = everyone, 1 + np.abs(shares[:, 1:-1] - own[:, None]).argmin(axis=1)
        shares[nearest] = own
    scanned = scan(log_chance, shares)
    peak, full_peak = (
        find_peak(plus(term), shares, scanned + term(seen[:, None], shares), seen)
        for term in (_given_seen, _in_full)
    )
    if simpler is not None:
        tied = peak.unbounded & (peak.height - scanned[nearest] - _given_seen(seen, own) < _TIE)
        peak = peak._replace(share=np.where(tied, own, peak.share), unbounded=peak.unbounded ^ tied)
    lower, upper = find_limits(plus(_in_full), full_peak, seen, Z_95**2 / 2)

    abundance = seen / peak.share
    step = _STEP * (abundance - seen)
    sides = sum(plus(_given_seen)(everyone, seen / (abundance + way)) for way in (-step, step))
    se = np.where(step > 1e-6, step / np.sqrt(2 * peak.height - sides), np.sqrt(abundance - seen))

    _, first, again, kinds = model(counts, abundance)
    kept = np.where(counts.caught > 0, counts.released / counts.caught, 1)
    each_occasion = np.ones(kept.shape[1])
    details = {
        "seen": seen,
        "log_likelihood": peak.height,
        "parameters": np.full(len(seen), float(parameters)),
        "aic": 2 * (parameters - peak.height),
        "capture_chance": (kinds[..., None] * first).sum(axis=1) * each_occasion,
        **expected_tallies(abundance[:, None] * kinds, first, again, kept),
    }
    limits = np.minimum(lower, abundance), np.maximum(upper, abundance)
    return Fit(abundance, se, *limits, details, [(peak.unbounded, if_unbounded)])


def _present(counts: Counts, abundance: Floats) -> Floats:
    return abundance[:, None] - before(counts.caught - counts.released)


def _one_kind(log_chance: Floats, first: Floats, again: Floats) -> Chances:
    return Chances(log_chance, first[:, None], again[:, None], np.ones((len(first), 1)))


def _constant(counts: Counts, abundance: Floats) -> Chances:
    height, p = binomial_fit(counts.caught.sum(axis=1), _present(counts, abundance).sum(axis=1))
    return _one_kind(height, p[:, None], p[:, None])


def _by_time(counts: Counts, abundance: Floats) -> Chances:
    heights, p = binomial_fit(counts.caught, _present(counts, abundance))
    return _one_kind(heights.sum(axis=1), p, p)


def _recapture_fit(counts: Counts) -> tuple[Floats, Floats]:
    at_large = before(counts.released - counts.recaptured)
    return binomial_fit(counts.recaptured.sum(axis=1), at_large.sum(axis=1))


def _by_behaviour(counts: Counts, abundance: Floats) -> Chances:
    unmarked = abundance[:, None] - before(counts.caught - counts.recaptured)
    (new, p), (old, c) = binomial_fit(counts.seen, unmarked.sum(axis=1)), _recapture_fit(counts)
    return _one_kind(new + old, p[:, None], c[:, None])


def m0(tallies: Tallies) -> Estimate:
    """Estimate N when every fish has one chance of capture, p, on every occasion.

    N solves S/N = 1 − (1 − p)ᵗ, with p = Σ nⱼ / tN for catches nⱼ on t occasions. A fish that is
    not put back is not counted as present afterwards.

    The details are the fish `seen`; `log_likelihood`, `parameters` and `aic`, which can be set
    beside those of the other closed models; and for each occasion an unmarked fish's mean
    `capture_chance`, `expected_caught`, `expected_recaptured` and `expected_frequencies`.
    """
    fit = partial(fit_model, _constant, 1, if_unbounded=Status.NOT_IDENTIFIABLE)
    return fit_tallies(tallies, fit)


def mt(tallies: Tallies) -> Estimate:
    """Estimate N when the chance differs by occasion: 1 − S/N = Π (1 − nⱼ/N) (Darroch 1958).

    With two occasions this is Petersen's estimate. The details are those of `m0`.
    """

    def fit(counts: Counts) -> Fit:
        occasions = counts.caught.shape[1]
        return fit_model(_by_time, occasions, counts, if_unbounded=Status.NOT_IDENTIFIABLE)

    return fit_tallies(tallies, fit)


def mb(tallies: Tallies) -> Estimate:
    """Estimate N when a fish's chance changes once it has been caught.

    Only first captures then bear on N, as in a removal, so they must fall from occasion to
    occasion. The details are those of `m0`, and the marked fish's `recapture_chance`.
    """

    def fit(counts: Counts) -> Fit:
        found = fit_model(_by_behaviour, 2, counts, if_unbounded=Status.NO_DEPLETION)
        found.details["recapture_chance"] = _recapture_fit(counts)[1]
        return found

    return fit_tallies(tallies, fit, needs_recapture=False)
