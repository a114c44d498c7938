"""The report of a run."""

import os
from pathlib import Path

from abm.report import scores, season, tyee
from abm.report.assumptions import assumptions
from abm.report.page import write_page
from abm.report.parts import Findings, plural
from abm.results import Results

TOPICS = (tyee.findings, scores.findings, season.findings)


def findings(results: Results) -> Findings:
    return sum((topic(results) for topic in TOPICS), Findings())


def write_report(results: Results, path: str | os.PathLike[str]) -> None:
    """Write a self-contained HTML report of a run."""
    scenario = results.scenario
    write_page(
        Path(path),
        findings(results),
        title=scenario.name,
        subtitle=f"{scenario.description} {plural(results.replicates, 'replicate')}.",
        assumptions=list(assumptions(scenario)),
        source=scenario.to_toml(),
        provenance=results.provenance,
    )
