"""The table of how each estimator did."""

from collections import Counter

from abm.report.parts import Findings, Table, with_se
from abm.results import Results
from abm.studies.performance import performance_of


def title_of(results: Results, estimator: str) -> str:
    return results.variables[f"estimates/{estimator}/estimate"].description


def failures_of(results: Results, estimator: str) -> str:
    """Say why estimates failed, as counts by status."""
    statuses = Counter(results.labels("outcome")[results[f"estimates/{estimator}/status"].ravel()])
    reasons = [f"{count:,} {name}" for name, count in statuses.items() if name != "ok"]
    return ", ".join(reasons).replace("_", " ") or "no truth to compare with"


def findings(results: Results) -> Findings:
    rows, failures = [], []
    for name in results.estimators:
        did, title = performance_of(results, name), title_of(results, name)
        bias = with_se(did.relative_bias, "+.1%") if did.truth.value else with_se(did.bias, "+.3f")
        spread = [with_se(did.cv, ".3f"), with_se(did.coverage, ".1%")]
        rows.append([title, with_se(did.truth), bias, *spread, f"{did.failed:,}"])
        if did.failed:
            failures.append(f"{title}: {failures_of(results, name)}.")
    note = "Monte Carlo SEs are in brackets. Coverage is of the 95% interval."
    if failures:
        note += " Failed estimates are left out of bias, CV and coverage. " + " ".join(failures)
    header = ["Estimator", "Truth", "Bias", "CV", "Coverage", "Failed"]
    return Findings(tables=[Table("Estimators", header, rows, note)] if rows else [])
