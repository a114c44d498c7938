"""The report on a matrix of strata, whether the method pools them or keeps them apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.estimators import Estimate
from abm.estimators.recapture import pooling
from abm.estimators.result import Floats
from abm.pages.parts import Findings
from abm.pages.verdict import Caveat
from abm.programmes.recapture.sheets.page import NUMBER, assumptions
from abm.programmes.recapture.sheets.request import Request, in_sheets_names
from abm.sheets.checks import Check, checked, same_share
from abm.sheets.figures import Fit, fitted_counts
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page


def _group_names(names: Sequence[str], groups: pooling.Groups) -> list[str]:
    pools = [[names[at] for at in np.flatnonzero(groups == x).tolist()] for x in np.unique(groups)]
    return ["-".join(dict.fromkeys([pool[0], pool[-1]])) for pool in pools]


class Matrix(NamedTuple):
    """One case's counts and pools, and what the sheet calls its strata."""

    table: pooling.Table
    release_names: list[str]
    recovery_names: list[str]

    @property
    def releases(self) -> list[str]:
        return _group_names(self.release_names, self.table.rows)

    @property
    def recoveries(self) -> list[str]:
        return _group_names(self.recovery_names, self.table.columns)


def _poolable(table: pooling.Table) -> float:
    """Either of two conditions justifies pooling, so return the greater p-value."""
    by_release, by_recovery = (table.recaptured.sum(axis=axis) for axis in (1, 0))
    tests = (
        same_share(by_release, table.marked),
        same_share(by_recovery, by_recovery + table.unmarked),
    )
    return float(np.max(tests))


def _at_one_rate(hits: Floats, trials: Floats, labels: Sequence[str]) -> Fit:
    return Fit(hits, trials * hits.sum() / trials.sum(), labels)


def page(
    request: Request, matrices: Sequence[Matrix], fits: Sequence[Estimate] | None, cases: Cases
) -> Page:
    """`fits` are Darroch's or Schaefer's. Without them, a two-sample method pooled the strata."""
    follows = (
        "The estimate may then be biased, and its interval too narrow. Use `--method darroch "
        "--pool auto`, or for a trap `--method time-stratified`."
    )
    if request.method == "darroch":
        follows = "A pooled estimate would need it, but Darroch's does not."
    elif "pool" in request.given and not fits:
        follows = "This sum needs it only within each pool, which was not tested."
    usable = [case for case in cases.estimated if matrices[case].table.recaptured.any()]
    p_values: Any = np.full(len(matrices), np.nan)
    p_values[usable] = [_poolable(matrices[case].table) for case in usable]
    checks = [
        Check(
            "Strata alike",
            "either the rate of recapture or the share marked is the same in all strata",
            p_values,
            "the greater p-value of two χ² tests, one among releases and one among recoveries.",
            follows,
            "two strata of release and two of recovery, with some recaptures",
        )
    ]
    by_release = {
        case: _at_one_rate(x.table.recaptured.sum(axis=1), x.table.marked, x.release_names)
        for case, x in ((case, matrices[case]) for case in usable)
    }
    caption = "Bars are each release's recaptures, and dots are what one rate for all would give."
    pictures = fitted_counts(
        cases.names,
        by_release,
        x="Release stratum",
        y="Recaptures",
        p_values=p_values,
        caption=caption,
    )
    verdicts: list[str] = []
    if fits and len(fits) == 1:
        (matrix,) = matrices
        reason = in_sheets_names(fits[0].details["reason"], *matrix[1:])
        verdicts += [Caveat(reason)] * bool(reason)
        for kind, names, pools in (
            ("releases", matrix.release_names, matrix.releases),
            ("recoveries", matrix.recovery_names, matrix.recoveries),
        ):
            verdicts += [f"The {kind} are pooled as {', '.join(pools)}."] * (
                len(pools) < len(names)
            )
    if fits and request.method == "darroch":
        fit_p = np.full(len(fits), np.nan)
        fit_p[usable] = [fits[case].details["p_value"] for case in usable]
        checks.insert(
            0,
            Check(
                "Darroch's fit",
                "unmarked fish move and are caught as the marked fish of their stratum are",
                fit_p,
                "χ² of the pooled matrix.",
                "Do not trust the estimate. Look for a recovery stratum with many unmarked fish "
                "and few marks.",
                "more strata of recovery than of release; with as many, the model fits exactly",
            ),
        )
        unmarked = {
            case: Fit(seen, fits[case].details["fitted_unmarked"][: len(seen)], x.recoveries)
            for case, x in ((case, matrices[case]) for case in usable)
            for seen in [x.table.pooled[2]]
        }
        y = "Unmarked catch"
        pictures[:0] = fitted_counts(
            cases.names, unmarked, x="Recovery stratum", y=y, p_values=fit_p
        )
    findings = overview(cases, NUMBER) + Findings(verdicts, pictures) + checked(cases.names, checks)
    alike = "Within a stratum or a pool, every fish has the same chance of capture."
    return Page(f"Mark-recapture: {request.method}", findings, [*assumptions(request), alike])
