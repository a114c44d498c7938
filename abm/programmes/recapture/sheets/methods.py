"""Run a mark-recapture method on whichever layout a sheet has."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.estimators import Estimate
from abm.estimators import recapture as estimators
from abm.programmes.recapture.sheets import page, seasons, strata, strata_page
from abm.programmes.recapture.sheets.request import TAG_LOSS, Fitted, Request
from abm.programmes.recapture.sheets.strata_page import Matrix
from abm.sheets import command as shared
from abm.sheets.sums import padded, summed
from abm.tables import field_sheets
from abm.tables.cases import FieldSheet
from abm.tables.field_sheets.marks import Layout
from abm.tables.reader import Table


def _in_two_samples(request: Request) -> tuple[FieldSheet, Mapping[str, Any]]:
    shared.refuse(f"{request.method} on this sheet", pool=request.given.get("pool"))
    found, cases = field_sheets.read_histories(request.source, request.table)
    if longer := [case.occasions for case in cases if case.occasions != 2]:
        raise InputError(
            f"{found.table.path}: {request.method} is for two occasions, and the histories have "
            f"{longer[0]}. Give --method schnabel or chao, or use `steelhead estimate histories`."
        )
    samples = [case.samples() for case in cases]
    parts = {"marked": ("released", 0), "caught": ("caught", 1), "recaptured": ("recaptured", 1)}
    return found, {k: [x[name][at] for x in samples] for k, (name, at) in parts.items()}


def _summed_over_pools(request: Request, found: FieldSheet, cases: list[Matrix]) -> Estimate:
    shared.refuse("a sum over pools", interval=request.options.get("interval"))
    if request.given["pool"] == "auto":
        raise InputError("--pool auto is for darroch and schaefer. Name the pools, like 1-2,3-4.")
    pools = [case.table.pooled for case in cases]
    for rows, (_, again, _) in zip(found.rows, pools, strict=True):
        if again.shape[0] != again.shape[1] or (again > np.diag(np.diag(again))).any():
            raise InputError(
                f"{found.table.path}, row {rows[0]}: some of this case's fish were recaptured "
                "outside the pool in which they were marked. Pool more, or give --method darroch."
            )
    marked, again, unmarked = np.hstack([[a, np.diag(m), u] for a, m, u in pools])
    each = request.call({"marked": marked, "caught": unmarked + again, "recaptured": again})
    group = np.repeat(np.arange(len(cases)), [len(pool[0]) for pool in pools])
    total = summed(each, group, request.options.get("confidence", 0.95))
    parts = np.split(each.estimate, np.flatnonzero(np.diff(group)) + 1)
    return replace(total, details={"abundance": padded(parts)})


def _over_strata(request: Request) -> Fitted:
    found, cases = strata.read(request)
    if "pool" in request.given:
        result = _summed_over_pools(request, found, cases)
    else:
        shared.note(
            f"{found.table.path}: all strata are pooled, which can mislead if the chance of "
            "capture changed. --pool 1-2,3-4 sums over groups of them, and --method darroch or "
            "time-stratified keeps them apart."
        )
        marked, again, unmarked = np.array([[x.sum() for x in case.table[:3]] for case in cases]).T
        result = request.call({"marked": marked, "caught": unmarked + again, "recaptured": again})
    return Fitted(found, request.corrected(result), partial(strata_page.page, request, cases, None))


def two_samples(request: Request) -> Fitted:
    if request.layout == "histories":
        found, counts = _in_two_samples(request)
    elif request.layout in ("trap", "strata") or "pool" in request.given:
        return _over_strata(request)
    else:
        found = field_sheets.read_two_samples(request.source, request.table)
        counts = found.counts
    result = request.corrected(request.call(counts))
    return Fitted(found, result, partial(page.of_two_samples, request, counts))


def many_samples(request: Request) -> Fitted:
    if request.layout == "histories":
        found, cases = field_sheets.read_histories(request.source, request.table)
        samples = [case.samples() for case in cases]
        counts = {name: padded([x[name] for x in samples]) for name in samples[0]}
    else:
        found = field_sheets.read_many_samples(request.source, request.table)
        counts = found.counts
    return Fitted(found, request.call(counts), partial(page.of_many_samples, request, counts))


def frequencies(request: Request) -> Fitted:
    if request.layout == "histories":
        found, cases = field_sheets.read_histories(request.source, request.table)
        times = np.nan_to_num(padded([case.frequencies() for case in cases]))
        counts = {"frequencies": times, "occasions": np.array([x.occasions for x in cases])}
    else:
        found = field_sheets.read_frequencies(request.source, request.table)
        counts = found.counts
    return Fitted(found, request.call(counts), partial(page.of_frequencies, request, counts))


class Method(NamedTuple):
    function: Callable[..., Estimate]  # whose own arguments are options too
    run: Callable[[Request], Fitted]
    options: tuple[str, ...] = ()  # the others that it uses


METHODS = {
    **{
        name: Method(getattr(estimators, name), two_samples, ("pool", *TAG_LOSS))
        for name in ("petersen", "chapman", "ricker", "bailey")
    },
    "schnabel": Method(estimators.schnabel, many_samples),
    "schumacher-eschmeyer": Method(estimators.schumacher_eschmeyer, many_samples),
    "darroch": Method(
        strata.at_level, strata.stratified, (*strata.POOLING, "allow_bound", *TAG_LOSS)
    ),
    "schaefer": Method(strata.at_level, strata.stratified, (*strata.POOLING, *TAG_LOSS)),
    "time-stratified": Method(
        estimators.time_stratified, seasons.time_stratified, (*seasons.OPTIONS, *TAG_LOSS)
    ),
    "chao": Method(estimators.chao, frequencies),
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
