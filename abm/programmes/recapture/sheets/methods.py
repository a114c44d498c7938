"""Run a mark-recapture method on whichever layout a sheet has."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from abm.errors import InputError
from abm.estimators import Estimate
from abm.estimators import recapture as estimators
from abm.estimators.recapture.shared import log_normal_limits
from abm.estimators.result import Floats
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.sums import padded, stacked, summed
from abm.tables import field_sheets
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets import Strata
from abm.tables.field_sheets.marks import Layout
from abm.tables.reader import Table

_POOR_FIT = 0.01  # assumed


@dataclass(frozen=True)
class Request:
    source: Source
    table: Table
    layout: Layout
    method: str
    function: Callable[..., Estimate]
    options: Mapping[str, Any]
    pool: str | None

    def call(self, counts: Mapping[str, Any]) -> Estimate:
        own = {name: x for name, x in counts.items() if name != "area" and name not in self.options}
        return sheets.call(self.function, own, self.options)

    def strata(self) -> tuple[FieldSheet, list[Strata]]:
        if self.layout == "strata":
            found, cases = field_sheets.read_strata(self.source, self.table)
        else:
            found, seasons = field_sheets.read_trap(self.source, self.table)
            cases = [season.strata() for season in seasons]
            if any(np.isnan(season.unmarked).any() for season in seasons):
                shared.note(f"{self.method} makes no allowance for times that were not fished.")
        return found, [case.pooled(self.pool) for case in cases] if self.pool else cases


def _in_two_samples(request: Request) -> tuple[FieldSheet, Estimate]:
    found, cases = field_sheets.read_histories(request.source, request.table)
    if longer := [case.occasions for case in cases if case.occasions != 2]:
        raise InputError(
            f"{found.table.path}: {request.method} is for two occasions, and the histories have "
            f"{longer[0]}. Give --method schnabel or chao."
        )
    samples = [case.samples() for case in cases]
    parts = {"marked": ("released", 0), "caught": ("caught", 1), "recaptured": ("recaptured", 1)}
    return found, request.call(
        {k: [x[name][at] for x in samples] for k, (name, at) in parts.items()}
    )


def _summed_over_strata(request: Request, found: FieldSheet, cases: list[Strata]) -> Estimate:
    for rows, case in zip(found.rows, cases, strict=True):
        if (case.recaptured > np.diag(np.diag(case.recaptured))).any():
            raise InputError(
                f"{found.table.path}, row {rows[0]}: some of this case's fish were recaptured "
                "outside the pool in which they were marked. Pool more, or give --method darroch."
            )
    marked = np.concatenate([case.marked for case in cases])
    again = np.concatenate([np.diag(case.recaptured) for case in cases])
    caught = np.concatenate([case.unmarked for case in cases]) + again
    each = request.call({"marked": marked, "caught": caught, "recaptured": again})
    group = np.repeat(np.arange(len(cases)), [len(case.marked) for case in cases])
    total = summed(each, group, request.options.get("confidence", 0.95))
    parts = np.split(each.estimate, np.flatnonzero(np.diff(group)) + 1)
    return replace(total, details={"abundance": padded(parts)})


def two_samples(request: Request) -> tuple[FieldSheet, Estimate]:
    if request.layout == "histories":
        return _in_two_samples(request)
    if request.layout not in ("trap", "strata") and not request.pool:
        found = field_sheets.read_two_samples(request.source, request.table)
        return found, request.call(found.counts)
    found, cases = request.strata()
    if request.pool:
        shared.refuse("a sum over pools", interval=request.options.get("interval"))
        return found, _summed_over_strata(request, found, cases)
    shared.note(
        f"{found.table.path}: all strata are pooled, which can mislead if the chance of capture "
        "changed. --pool 1-2,3-4 sums over groups of them, and --method darroch keeps them apart."
    )
    marked, again, unmarked = np.array([[x.sum() for x in case[1:]] for case in cases]).T
    return found, request.call({"marked": marked, "caught": unmarked + again, "recaptured": again})


def many_samples(request: Request) -> tuple[FieldSheet, Estimate]:
    if request.layout != "histories":
        found = field_sheets.read_many_samples(request.source, request.table)
        return found, request.call(found.counts)
    found, cases = field_sheets.read_histories(request.source, request.table)
    samples = [case.samples() for case in cases]
    return found, request.call({name: padded([x[name] for x in samples]) for name in samples[0]})


def frequencies(request: Request) -> tuple[FieldSheet, Estimate]:
    if request.layout != "histories":
        found = field_sheets.read_frequencies(request.source, request.table)
        return found, request.call(found.counts)
    found, cases = field_sheets.read_histories(request.source, request.table)
    counts = np.nan_to_num(padded([case.frequencies() for case in cases]))
    return found, request.call({"frequencies": counts, "occasions": [x.occasions for x in cases]})


def _darroch(
    *, marked: Floats, recaptured: Floats, unmarked: Floats, confidence: float = 0.95
) -> Estimate:
    found = estimators.darroch(marked=marked, recaptured=recaptured, unmarked=unmarked)
    seen = marked.sum() + unmarked.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = log_normal_limits(seen, found.estimate - seen, found.se**2, confidence)
    return replace(found, lower=lower, upper=upper)


def stratified(request: Request) -> tuple[FieldSheet, Estimate]:
    found, cases = request.strata()
    for rows, case in zip(found.rows, cases, strict=True):
        if not len(case.unmarked):
            raise InputError(f"{found.table.path}, row {rows[0]}: this case has no unmarked catch.")
    results = [request.call(case.counts) for case in cases]
    for rows, case, result in zip(found.rows, cases, results, strict=True):
        spare, chi_square = len(case.unmarked) - len(case.marked), result.details["chi_square"]
        if spare > 0 and (p_value := chdtrc(spare, chi_square)) < _POOR_FIT:
            found.notes.append(
                f"{found.table.path}, row {rows[0]}: the model fits this case badly (χ² = "
                f"{chi_square:.3g}, {spare} df, p = {p_value:.1g}), so do not trust its estimate. "
                "Look for a recovery stratum with many unmarked fish and few marks."
            )
    return found, stacked(results)


METHODS: dict[str, tuple[Callable[..., Estimate], Callable[[Request], tuple[FieldSheet, Estimate]]]]
METHODS = {
    "petersen": (estimators.petersen, two_samples),
    "chapman": (estimators.chapman, two_samples),
    "ricker": (estimators.ricker, two_samples),
    "bailey": (estimators.bailey, two_samples),
    "schnabel": (estimators.schnabel, many_samples),
    "schumacher-eschmeyer": (estimators.schumacher_eschmeyer, many_samples),
    "darroch": (_darroch, stratified),
    "chao": (estimators.chao, frequencies),
}


def usual_method(table: Table, layout: Layout) -> str:
    """Return the method that a layout implies, and say so unless it is Chapman's."""
    if layout == "histories":
        texts = table.texts("history").values() if table.has("history") else ()
        many = table.has("occasion3") or any(sum(map(str.isdecimal, x)) > 2 for x in texts)
        layout = "many samples" if many else "two samples"
    method = {"many samples": "schnabel", "frequencies": "chao"}.get(layout, "chapman")
    if method != "chapman":
        shared.note(
            f"{table.path}: it holds {layout}, so the method is {method}, which assumes that no "
            "fish came, left or died. Give --method for another."
        )
    return method
