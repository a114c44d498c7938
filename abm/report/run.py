"""The report of a run."""

import os
from pathlib import Path

from abm.report import (
    cohort,
    comparison,
    fisheries,
    recapture,
    scores,
    season,
    sites,
    telemetry,
    tyee,
)
from abm.report.assumptions import assumptions
from abm.report.page import write_page
from abm.report.parts import Findings, plural
from abm.results import Results

TOPICS = (comparison, sites, cohort, telemetry, recapture, tyee, fisheries, scores, season)


def findings(results: Results) -> Findings:
    return sum((topic.findings(results) for topic in TOPICS), Findings())


def write_report(results: Results, path: str | os.PathLike[str]) -> None:
    """Write a self-contained HTML report of a run."""
    write_findings(results, findings(results), path)


def write_findings(results: Results, found: Findings, path: str | os.PathLike[str]) -> None:
    scenario, block = results.scenario, results.provenance["engine"] == "block"
    extent = "The block model" if block else plural(results.replicates, "replicate")
    write_page(
        Path(path),
        found,
        title=scenario.name,
        subtitle=f"{scenario.description} {extent}.",
        assumptions=list(assumptions(scenario)),
        source=scenario.to_toml(),
        provenance={k: v for k, v in results.provenance.items() if k != "second_scenario"},
    )
