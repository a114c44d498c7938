"""Cormack-Jolly-Seber survival from each case's histories, and its report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from abm.estimators import Estimate
from abm.estimators.histories import cjs_by_time, cjs_constant, release_array
from abm.estimators.result import Floats
from abm.pages.parts import Findings
from abm.programmes.recapture.sheets.page import MARKS_KEPT
from abm.sheets import cases as sheets
from abm.sheets.checks import Check, checked, likelihood_ratio, unrelated
from abm.sheets.command import PARTS
from abm.sheets.figures import Fit, fitted_counts
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Draft, Page
from abm.tables.cases import FieldSheet
from abm.tables.field_sheets import Histories


def _released(case: Histories) -> Floats:
    counts, samples = release_array(case.captures, count=case.count), case.samples()
    counts[:, -1] -= samples["caught"] - samples["released"]
    return counts


def _columns(fit: Estimate, by_time: Estimate, constant: Estimate) -> dict[str, Any]:
    """Return a case's printed columns, with a value for each of its rows."""
    columns = {part: np.atleast_1d(getattr(fit, part)) for part in PARTS}
    recapture, rows = fit.details["recapture"], len(columns["status"])
    for part in PARTS[:4]:
        columns[f"recapture_{part}".removesuffix("_estimate")] = np.atleast_1d(
            getattr(recapture, part)
        )
    if fit is by_time:
        last = np.arange(rows) == rows - 1
        columns["survival_times_recapture"] = np.where(last, fit.details["last_product"], np.nan)
    aics = {"aic": fit, "aic_cjs": by_time, "aic_cjs_constant": constant}
    return columns | {name: np.full(rows, x.details["aic"]) for name, x in aics.items()}


def _checks(
    method: str,
    cases: Sequence[Histories],
    by_time: Sequence[Estimate],
    constant: Sequence[Estimate],
) -> list[Check]:
    transience, response = [], []
    for case in cases:
        caught, count = case.captures, case.count[:, None]
        before = caught.cumsum(axis=1) > caught
        after = caught[:, ::-1].cumsum(axis=1)[:, ::-1] > caught
        put_back = caught & (after | ~case.lost[:, None])
        transience.append(unrelated(before, after, among=count * put_back))
        response.append(unrelated(caught[:, :-1], caught[:, 1:], count * (before & after)[:, :-1]))
    checks = [
        Check(
            "New fish stay",
            "newly marked fish are as likely to be caught again as those marked earlier",
            transience,
            "Mantel and Haenszel's test, among the fish released on each occasion.",
            "If new fish are only passing through, or marking kills some, survival is too low.",
            "three occasions, with more recaptures",
        ),
        Check(
            "No trap response",
            "being caught on one occasion has no bearing on being caught on the next",
            response,
            "the same test, among the fish known to be alive before and after.",
            "Fish may be trap-shy or trap-happy, or may differ in catchability.",
            "four occasions, and more fish that were missed and then caught later",
        ),
    ]
    steady = Check(
        "Constant rates",
        "survival and recapture are the same in every interval",
        [likelihood_ratio(*pair) for pair in zip(constant, by_time, strict=True)],
        "the likelihood ratio of cjs-constant and cjs.",
        "This method allows for that." if method == "cjs" else "Use `--method cjs`.",
        "three occasions, with recaptures",
    )
    return [*checks, steady]


def estimate(method: str, found: FieldSheet, cases: list[Histories], form: str) -> Draft:
    arrays = list(map(_released, cases))
    by_time, constant = (list(map(model, arrays)) for model in (cjs_by_time, cjs_constant))
    fits = by_time if method == "cjs" else constant
    parts = [_columns(*each) for each in zip(fits, by_time, constant, strict=True)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    result = Estimate(**{part: columns.pop(part) for part in PARTS}, details=columns)
    case = np.repeat(np.arange(len(cases)), [len(part["status"]) for part in parts])
    step = np.concatenate([np.arange(len(part["status"])) for part in parts]) + 1
    labels = {name: np.array(texts)[case].tolist() for name, texts in found.labels.items()}
    ends = {"from": step.astype(str).tolist(), "to": (step + 1).astype(str).tolist()}
    sheets.print_cases(found, labels | ends if method == "cjs" else labels, result, form)

    def page() -> Page:
        whole = Cases.of(found.labels, result)
        shown, verdicts = whole, []
        if method == "cjs":
            kept = np.append(np.diff(case) == 0, False) | (result.status != "not_identifiable")
            names = [
                f"{whole.names[x]}, " * (len(cases) > 1) + f"occasions {at} to {at + 1}"
                for x, at in zip(case[kept], step[kept], strict=True)
            ]
            inner = Estimate(*(getattr(result, part)[kept] for part in PARTS))
            shown = replace(whole, names=names, found=inner, noun="interval")
            verdicts.append("In the last interval, only survival times recapture can be known.")
            if (inner.estimate > 1 + 1e-9).any():
                verdicts.append("A survival above 1 comes by chance. A cap would bias it.")
        recaptures = {
            at: Fit(arrays[at][:, :-1].sum(axis=1)[:-1], expected[:-1, :-1].sum(axis=1))
            for at, expected in enumerate(fit.details["expected"] for fit in constant)
            if constant[at].ok
        }
        caption = (
            "Bars are the fish from each release that were caught again. Dots are what constant "
            "survival and recapture would give."
        )
        checks = _checks(method, cases, by_time, constant)
        pictures = fitted_counts(
            whole.names,
            recaptures,
            x="Occasion of release",
            y="Fish caught again",
            p_values=np.array(checks[-1].p_values),
            caption=caption,
        )
        findings = overview(shown, "survival between occasions", form=".1%")
        findings += Findings(verdicts, pictures) + checked(whole.names, checks)
        assumptions = ["A fish that leaves for good counts as dead.", MARKS_KEPT]
        assumptions += ["The occasions are evenly spaced."] * (method != "cjs")
        return Page(f"Survival from capture histories: {method}", findings, assumptions)

    return page
