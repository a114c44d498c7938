"""The table of how each estimator did."""

from collections import Counter

from abm.measures.cases import Performance
from abm.measures.runs import performances, questions
from abm.pages.parts import Findings, Table, with_se
from abm.results import Results

HEADER = ["Truth", "Bias", "CV", "Coverage", "Failed"]
_MOST_ROWS = 8  # for one estimator; a longer list belongs in its topic's own table


def title_of(results: Results, estimator: str) -> str:
    return results.variables[f"estimates/{estimator}/estimate"].description


def failures_of(results: Results, estimator: str, question: str = "") -> str:
    """Say why estimates failed, as counts by status."""
    codes = results[f"estimates/{estimator}/status"][questions(results, estimator)[question]]
    statuses = Counter(results.labels("outcome")[codes.ravel()])
    reasons = [f"{count:,} {name}" for name, count in statuses.items() if name != "ok"]
    return ", ".join(reasons).replace("_", " ") or "no truth to compare with"


def cells(did: Performance) -> list[str]:
    """Return the cells under `HEADER`."""
    bias = with_se(did.relative_bias, "+z.1%") if did.truth.value else with_se(did.bias, "+.3f")
    spread = [with_se(did.cv, ".3f"), with_se(did.coverage, ".1%")]
    return [with_se(did.truth), bias, *spread, f"{did.failed:,}"]


def tables(results: Results, names: list[str]) -> list[Table]:
    """Return the table of these estimators, if it has any row."""
    rows, failures, unlisted = [], [], []
    for name in names:
        scored = performances(results, name)
        if len(scored) > _MOST_ROWS:
            unlisted.append(name)
            continue
        for question, did in scored.items():
            title = title_of(results, name) + (f": {question}" if question else "")
            rows.append([title, *cells(did)])
            if did.failed:
                failures.append(f"{title}: {failures_of(results, name, question)}.")
    note = "Monte Carlo SEs are in brackets. Coverage is of the 95% interval."
    if failures:
        note += " Failed estimates are left out of bias, CV and coverage. " + " ".join(failures)
    if unlisted:
        note += f" Too many rows to list, but in abm.summarise(results): {', '.join(unlisted)}."
    return [Table("Estimators", ["Estimator", *HEADER], rows, note, main=True)] if rows else []


def findings(results: Results, tabled: list[str]) -> Findings:
    rest = [name for name in results.estimators if name not in tabled]
    heading = "The other estimators" if tabled else "Every estimator"
    return Findings(tables=tables(results, rest), heading=heading)
