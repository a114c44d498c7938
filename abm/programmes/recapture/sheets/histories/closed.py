"""Fit the closed models to each case's histories."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from abm.estimators import Estimate, histories
from abm.programmes.recapture.sheets.histories import covariates
from abm.programmes.recapture.sheets.histories.closed_page import page
from abm.sheets import cases as sheets
from abm.sheets import command as shared
from abm.sheets.report import Draft
from abm.sheets.sums import stacked
from abm.tables.cases import FieldSheet
from abm.tables.field_sheets import Histories

_COMPARED = ("m0", "mt", "mb", "mixture")
_PRINTED = {
    "mb": ("recapture_chance",),
    "chao": ("capture_chance_cv",),
    "jackknife": ("order", "capture_chance_cv"),
    "huggins": ("log_likelihood",),
}
_CLEARLY_BETTER = 10  # assumed: a gap in AIC that leaves a model next to no support


def _each(function: Callable[..., Estimate], cases: Sequence[Histories]) -> list[Estimate]:
    """Fit the cases that have the same occasions in one call, which is much the quickest."""
    fits = {}
    for occasions in {case.occasions for case in cases}:
        alike = [at for at, case in enumerate(cases) if case.occasions == occasions]
        counts = [cases[at].samples() | {"frequencies": cases[at].frequencies()} for at in alike]
        found = function(histories.Tallies(**{x: [c[x] for c in counts] for x in counts[0]}))
        for row, at in enumerate(alike):
            parts = {part: getattr(found, part)[row] for part in shared.PARTS}
            fits[at] = Estimate(**parts, details={k: x[row] for k, x in found.details.items()})
    return [fits[at] for at in range(len(cases))]


def _row(method: str, case: Histories, fits: Mapping[str, Estimate]) -> Estimate:
    fit = fits[method]
    details: dict[str, Any] = {"seen": case.count.sum(), "occasions": str(case.occasions)}
    details |= {name: fit.details.get(name, np.nan) for name in _PRINTED.get(method, ())}
    if method == "huggins":
        details["time"] = fit.details.get("time", "")
    details["aic"] = fit.details.get("aic", np.nan)
    details |= {f"aic_{name}": fits[name].details["aic"] for name in _COMPARED}
    return replace(fit, details=details)


def _note_better(method: str, fits: Sequence[Mapping[str, Estimate]]) -> None:
    beaten = []
    for models in fits:
        aic = {name: x.details["aic"] for name, x in models.items() if x.ok and "aic" in x.details}
        if method in aic and aic[method] - min(aic.values()) > _CLEARLY_BETTER:
            beaten.append(min(aic, key=aic.__getitem__))
    if beaten:
        where = f" in {len(beaten):,} of the {len(fits):,} cases" * (len(fits) > 1)
        shared.note(
            f"By AIC, {' or '.join(dict.fromkeys(beaten))} fits far better than {method}{where}."
        )


def estimate(
    method: str, found: FieldSheet, cases: list[Histories], form: str, given: Mapping[str, Any]
) -> Draft:
    jackknife = partial(histories.jackknife, order=given["order"])
    models: dict[str, Callable[..., Estimate]] = {**histories.METHODS, "jackknife": jackknife}
    wanted = {name: _each(x, cases) for name, x in models.items() if name in (method, *_COMPARED)}
    if method == "huggins":
        wanted[method] = covariates.fit(found, cases, given["covariate"], given["time"])
    fits = [{name: each[at] for name, each in wanted.items()} for at in range(len(cases))]
    if lost := [at for at, case in enumerate(cases) if case.lost.any()]:
        if method not in ("m0", "mt", "mb"):
            shared.note(f"{method} takes every fish as put back. m0, mt and mb allow for the rest.")
        for at in lost:  # these likelihoods are of other data, so they are not set side by side
            for name in fits[at].keys() & {"mixture", "huggins"}:
                fit = fits[at][name]
                fits[at][name] = replace(fit, details={**fit.details, "aic": np.nan})
    _note_better(method, fits)
    rows = [_row(method, case, each) for case, each in zip(cases, fits, strict=True)]
    shown = sheets.report(found, stacked(rows), form, sum_over=given["sum_over"])
    return lambda: page(method, shown, cases, fits)
