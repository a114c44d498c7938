"""Darroch's and Schaefer's estimators, and the pooling of a sheet's strata."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.estimators import Estimate
from abm.estimators import recapture as estimators
from abm.estimators.recapture import pooling
from abm.estimators.recapture.pooled import limits_of
from abm.programmes.recapture.sheets import strata_page
from abm.programmes.recapture.sheets.request import Fitted, Request, in_sheets_names, spans
from abm.programmes.recapture.sheets.strata_page import Matrix
from abm.sheets import command as shared
from abm.sheets.sums import stacked
from abm.tables import field_sheets
from abm.tables.cases import FieldSheet

POOLING = ("pool", "pool_releases", "pool_recoveries")

_PRINTED = ("chi_square", "degrees_of_freedom", "p_value", "retention", "uncorrected")


def _groups(option: str, text: str, cases: Sequence[Sequence[str]]) -> list[pooling.Groups]:
    found = []
    for names, pools in zip(cases, spans(option, text, cases), strict=True):
        listed = [place for pool in pools for place in pool]
        if len(set(listed)) < len(listed):
            raise InputError(
                f"{shared.flag(option)}: '{text}' has a stratum twice. Give each once."
            )
        labels = np.arange(len(names))
        for pool in filter(None, pools):
            labels[pool] = pool[0]
        found.append(pooling.read_groups(option, labels, len(names)))
    return found


def _columns_kept(found: FieldSheet, case: int, count: int) -> list[str]:
    """Return the numbers of a matrix's recovery columns, less those that are NA for this case."""
    columns = map(found.table.numbers, found.numbered_columns("recovery"))
    kept = [
        number
        for number, cells in enumerate(columns, 1)
        if any(cells[row] is not None for row in found.rows[case])
    ]
    return list(map(str, kept if len(kept) == count else range(1, count + 1)))


def read(request: Request) -> tuple[FieldSheet, list[Matrix]]:
    """Read each case's matrix, with its strata grouped as the options say."""
    if request.layout == "strata":
        found, cases = field_sheets.read_strata(request.source, request.table)
        columns = [_columns_kept(found, at, len(x.unmarked)) for at, x in enumerate(cases)]
    else:
        found, seasons = field_sheets.read_trap(request.source, request.table)
        cases = [season.strata() for season in seasons]
        columns = [np.array(x.names)[~np.isnan(x.unmarked)].tolist() for x in seasons]
        if any(np.isnan(season.unmarked).any() for season in seasons):
            shared.note(f"{request.method} makes no allowance for times that were not fished.")
    rows, given = [case.names for case in cases], request.given
    by_row, by_column = ([np.arange(len(x)) for x in each] for each in (rows, columns))
    if "pool" in given:
        shared.refuse("--pool", **{name: given.get(name) for name in POOLING[1:]})
    if given.get("pool", "auto") != "auto":
        matrix = request.layout == "strata"
        if matrix and list(map(len, rows)) != list(map(len, columns)):
            raise InputError(
                "--pool needs a recovery stratum for each release stratum. For darroch or "
                "schaefer, give --pool-releases and --pool-recoveries."
            )
        by_row = _groups("pool", given["pool"], rows)
        by_column = by_row if matrix else _groups("pool", given["pool"], columns)
    if "pool_releases" in given:
        by_row = _groups("pool_releases", given["pool_releases"], rows)
    if "pool_recoveries" in given:
        by_column = _groups("pool_recoveries", given["pool_recoveries"], columns)
    return found, [
        Matrix(pooling.Table(*case[1:], by_row[at], by_column[at]), rows[at], columns[at])
        for at, case in enumerate(cases)
    ]


def at_level(found: Estimate, table: pooling.Table, confidence: float = 0.95) -> Estimate:
    """Give the log-normal interval at any level."""
    lower, upper = limits_of(table, found.estimate, found.se, confidence)
    return replace(found, lower=lower, upper=upper)


def _fit(request: Request, case: Matrix) -> tuple[Matrix, Estimate, Estimate]:
    """Return the matrix as it was pooled, the whole fit, and the part of it that is printed."""
    table, given = case.table, request.given
    counts: dict[str, Any] = dict(zip(("marked", "recaptured", "unmarked"), table, strict=False))
    chosen = any(name in given for name in POOLING)
    groups: dict[str, Any] = {"release_groups": table.rows, "recovery_groups": table.columns}
    if given.get("pool") == "auto" or (request.method == "schaefer" and not chosen):
        groups = {}
    if request.method == "schaefer":
        fit = estimators.schaefer(**counts, **groups)
    else:
        fit = estimators.pooled_darroch(**counts, **groups, allow_bound="allow_bound" in given)
    rows, columns = fit.details["release_groups"], fit.details["recovery_groups"]
    case = case._replace(table=table._replace(rows=rows, columns=columns))
    as_released = request.method == "darroch" and not chosen and "allow_bound" not in given
    shown = estimators.darroch(**counts) if as_released else fit
    shown = request.corrected(request.call({"found": shown, "table": table}))
    if not as_released:
        details = {name: shown.details[name] for name in _PRINTED if name in shown.details}
        details |= {"releases": " ".join(case.releases), "recoveries": " ".join(case.recoveries)}
        details["release_abundance"] = shown.details["release_abundance"][: len(case.releases)]
        shown = replace(shown, details=details)
    return case, fit, shown


def _warning(request: Request, case: Matrix, fit: Estimate) -> str:
    details = fit.details
    words = in_sheets_names(details["reason"], case.release_names, case.recovery_names)
    if fit.ok and details.get("recovery_at_fault", np.zeros(0)).any():
        words += (
            f" Do not trust the estimate (χ² = {details['chi_square']:.3g}, "
            f"{details['degrees_of_freedom']} df, p = {details['p_value']:.1g})."
        )
    if "Pool" in words and request.given.get("pool") != "auto":
        words += " --pool auto chooses the pools for you."
    return words


def stratified(request: Request) -> Fitted:
    found, cases = read(request)
    for rows, case in zip(found.rows, cases, strict=True):
        if not len(case.table.unmarked):
            raise InputError(f"{found.table.path}, row {rows[0]}: this case has no unmarked catch.")
    pooled, fits, shown = zip(*(_fit(request, case) for case in cases), strict=True)
    for rows, case, fit in zip(found.rows, pooled, fits, strict=True):
        if words := _warning(request, case, fit):
            found.notes.append(f"{found.table.path}, row {rows[0]}: {words}")
    return Fitted(found, stacked(shown), partial(strata_page.page, request, pooled, fits))
