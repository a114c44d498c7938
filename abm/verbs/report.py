"""Write the report of a run, or of a study."""

import os
from pathlib import Path

from abm.experiments.archive.summaries import StudyResults
from abm.pages import scores, season, study
from abm.pages.fitted import fitted, without_fit
from abm.pages.page import write_page
from abm.pages.parts import Findings, plural
from abm.pages.setting import setting
from abm.pages.verdict import Finding
from abm.programmes import PROGRAMMES
from abm.programmes.fisheries import comparison
from abm.results import Results


def _unscored(results: Results, found: Findings) -> Findings:
    """A study that lacks a part leads with that. A plain fishery never sought a score."""
    scenario = results.scenario
    why = [r for each in PROGRAMMES for r in each.ask("findings", "unscored", scenario, default=())]
    if why:
        return Findings([Finding(f"No estimator was scored. {why[0]}", *why[1:])]) + found
    return found + Findings(["No estimator was scored, as no crew here collects what one needs."])


def findings(results: Results) -> Findings:
    own = (
        each.ask("findings", "findings", results, default=Findings()) for each in PROGRAMMES[::-1]
    )
    found = sum(own, compared := comparison.findings(results))
    judged = bool(results.estimators or compared.verdicts)
    found += scores.findings(results, found.tabled) + season.findings(results, aside=judged)
    if not (judged or results.provenance["engine"] == "block"):
        found = _unscored(results, found)
    return found + fitted(results.scenario.description)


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
        subtitle=f"{without_fit(scenario.description)} {extent}.",
        assumptions=list(setting(scenario, PROGRAMMES)),
        source=scenario.to_toml(),
        provenance={k: v for k, v in results.provenance.items() if k != "second_scenario"},
    )


def write_study_report(
    results: StudyResults, path: str | os.PathLike[str], *, found: Findings | None = None
) -> None:
    """Write a self-contained HTML report of a study."""
    write_page(
        Path(path),
        found or study.findings(results),
        title=results.study.name,
        subtitle=f"{without_fit(results.study.description)} {results._extent}.",
        assumptions=[*study.setting(results), *setting(results.scenario, PROGRAMMES)],
        source=results.toml,
        provenance=results.provenance,
    )
