"""Tests of an estimator's assumptions, and the sentences that their results allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr

from abm.estimators import Estimate
from abm.pages.parts import NO_VALUE, Findings, Table, listed, plural
from abm.pages.verdict import Caveat, Finding

LEVEL = 0.05
_LEAST_EXPECTED = 2  # assumed: with fewer in a cell, χ² is a poor guide
_MOST_ROWS = 40
_HEADING = "Checks of the assumptions"
_SHUFFLES = 1999


@dataclass(frozen=True)
class Check:
    name: str  # heads a column
    assumption: str  # follows "the assumption that"
    p_values: Any  # by case, or one for all cases together; NaN where it cannot be tested
    how: str  # a sentence on the test
    if_broken: str  # a sentence on what follows, or what to do
    needs: str = "more data"  # follows "It needs"


class ChiSquare(NamedTuple):
    statistic: float = 0.0
    freedom: int = 0

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.freedom, self.statistic)) if self.freedom > 0 else np.nan


def goodness_of_fit(
    observed: Any, expected: Any, *, fitted: int, variance: Any = None
) -> ChiSquare:
    """Pearson's test, less `fitted` degrees of freedom. Sparse cells join their neighbours.

    Counts are Poisson or multinomial, unless each has its own `variance`.
    """
    variance = expected if variance is None else variance
    cells: list[Any] = []
    held = np.zeros(2)
    for cell in zip(np.subtract(observed, expected), variance, strict=True):
        held = held + cell
        if held[1] >= _LEAST_EXPECTED:
            cells.append(held)
            held = np.zeros(2)
    if not cells or not np.isfinite(held).all():
        return ChiSquare()
    cells[-1] = cells[-1] + held
    return ChiSquare(sum(gap**2 / spread for gap, spread in cells), len(cells) - fitted)


def same_share(hits: Any, trials: Any) -> float:
    """Return the p-value of Pearson's test that groups share one chance, given all the hits.

    Where counts are sparse, it comes from seeded draws of the exact distribution.
    """
    hits, trials = np.asarray(hits, dtype=float), np.asarray(trials, dtype=float)
    usable = (trials > 0) & (hits >= 0) & (hits <= trials)
    hits, trials = hits[usable], trials[usable]
    if len(hits) < 2 or not 0 < hits.sum() < trials.sum():
        return np.nan
    share = hits.sum() / trials.sum()

    def statistic(counts: Any) -> Any:
        return ((counts - share * trials) ** 2 / (trials * share * (1 - share))).sum(axis=-1)

    large = ChiSquare(statistic(hits), len(hits) - 1).p_value
    if trials.min() * min(share, 1 - share) >= 5 or trials.sum() >= 1e9 or (trials % 1).any():
        return large
    draws = np.random.default_rng(0).multivariate_hypergeometric(
        trials.astype(int), int(hits.sum()), _SHUFFLES
    )
    return float((1 + (statistic(draws) >= statistic(hits) - 1e-9).sum()) / (1 + _SHUFFLES))


def normal_p_value(gap: float, variance: float) -> float:
    """Return the two-sided p-value of a count's gap from its mean, unless it varies too little."""
    enough = variance >= _LEAST_EXPECTED
    return float(2 * ndtr(-abs(gap) / np.sqrt(variance))) if enough else np.nan


def unrelated(first: Any, second: Any, among: Any) -> float:
    """Test that two yes-or-no traits are unrelated within each stratum (Mantel and Haenszel 1959).

    Each argument has a row for each kind of fish and a column for each stratum. `among` counts the
    fish of that kind which belong to that stratum.
    """
    fish, one, other, both = ((among * x).sum(axis=0) for x in (1.0, first, second, first & second))
    fish = np.maximum(fish, 1)
    spread = one * (fish - one) * other * (fish - other) / (fish**2 * np.maximum(fish - 1, 1))
    return normal_p_value((both - one * other / fish).sum(), spread.sum())


def likelihood_ratio(simple: Estimate, general: Estimate) -> float:
    """Test a fit within a more general one, from their `log_likelihood` and `parameters`."""
    gain, extra = (
        general.details.get(name, np.nan) - simple.details.get(name, np.nan)
        for name in ("log_likelihood", "parameters")
    )
    return ChiSquare(2 * max(gain, 0), int(extra)).p_value if np.isfinite(gain) else np.nan


def _p(value: float) -> str:
    if not np.isfinite(value):
        return NO_VALUE
    return "< 0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"


def _verdict(check: Check, names: Sequence[str], noun: str) -> tuple[int, str]:
    """Return a sentence, and its rank: contradictions, then doubts, passes and the untested."""
    p = np.atleast_1d(np.asarray(check.p_values, dtype=float))
    claim, tested = f"the assumption that {check.assumption}", int(np.isfinite(p).sum())
    if not tested:
        return 3, Finding(f"These data cannot test {claim}.", f"It needs {check.needs}.")
    if tested == 1:
        case = int(np.nanargmin(p))
        shown = f"(p {_p(p[case]) if p[case] < 0.001 else '= ' + _p(p[case])})"
        data = "The data" + f" of {names[case]}, which alone can be tested," * (len(p) > 1)
        data += f" of all the {noun}s together" * (len(p) < len(names))
        if p[case] < LEVEL:
            verb = "contradict" if p[case] < 0.01 else "cast doubt on"
            return int(p[case] >= 0.01), Caveat(f"{data} {verb} {claim} {shown}.", check.if_broken)
        return 2, f"{data} do not contradict {claim} {shown}."
    among = f"{plural(tested, noun)}" + " that can be tested" * (tested < len(p))
    low = int((p < LEVEL).sum())
    if clear := [names[case] for case in np.argsort(p) if p[case] < LEVEL / tested]:
        return 0, Caveat(
            f"In {len(clear):,} of the {among} ({listed(clear)}), the data contradict {claim}, "
            f"even allowing for the number of tests.",
            check.if_broken,
        )
    if low and bdtrc(low - 1, tested, LEVEL) < LEVEL:
        return 1, Caveat(
            f"Taken together, the data cast doubt on {claim}: {low:,} of the {among} fail at the "
            f"5% level, which is more than chance explains.",
            check.if_broken,
        )
    chance = f"{low:,} of them would fail at the 5% level, as chance can explain." * bool(low)
    return 2, Finding(f"None of the {among} clearly contradicts {claim}.", chance)


def checked(names: Sequence[str], checks: Sequence[Check], noun: str = "case") -> Findings:
    """Give a verdict on each check, the gravest first, and a table of the p-values."""
    ranked = sorted((_verdict(check, names, noun) for check in checks), key=lambda x: x[0])
    verdicts = [sentence for _, sentence in ranked]
    if any(rank == 2 for rank, _ in ranked):
        verdicts.append("A check that passes is no proof: small samples hide large breaches.")
    if not (run := [check for check in checks if np.isfinite(check.p_values).any()]):
        return Findings(verdicts, heading=_HEADING)
    p = np.full((len(names) + 1, len(run)), np.nan)
    for column, check in zip(p.T, run, strict=True):
        column[slice(1, None) if np.ndim(check.p_values) else 0] = check.p_values
    names = ["All together", *names]
    cases = np.flatnonzero(np.isfinite(p).any(axis=1))
    note = " ".join(f"{check.name}: {check.how}" for check in run)
    if len(cases) > _MOST_ROWS:
        note += f" These are the {_MOST_ROWS} with the least p-values, of {len(cases):,}."
        cases = cases[np.argsort(np.nanmin(p[cases], axis=1), kind="stable")[:_MOST_ROWS]]
    rows = [[names[case], *map(_p, p[case])] for case in cases]
    header = [noun.capitalize(), *(check.name for check in run)]
    return Findings(verdicts, [], [Table("P-values", header, rows, note)], heading=_HEADING)
