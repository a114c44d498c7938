"""The report of a study."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from abm.report import design, factors, stress
from abm.report.assumptions import assumptions
from abm.report.page import write_page
from abm.report.parts import Findings, plural
from abm.studies.archive.reader import StudyResults
from abm.studies.running.run import largest_se


def _stopping(results: StudyResults) -> list[str]:
    if not (until := results.study.until):
        return []
    count, what = results.replicates, until.measure.replace("_", " ")
    worst = largest_se(results, results.study, results.headline, len(results.conditions), count)
    if worst <= until.se:
        return [f"{count:,} replicates brought the Monte Carlo SE of {what} within {until.se:g}."]
    if math.isfinite(worst):
        fix = f"its Monte Carlo SE is still {worst:.2g}. Raise `until.most_replicates`"
    else:
        fix = "some condition gives it no Monte Carlo SE. Watch another measure"
    return [f"After {count:,} replicates, {what} missed its target of {until.se:g}: {fix}."]


def findings(results: StudyResults) -> Findings:
    results.require_finished()
    topic = stress if results.study.stress else design if results.study.goal else factors
    with results.opened():
        return topic.findings(results) + Findings(_stopping(results))


def _assumptions(results: StudyResults) -> Iterator[str]:
    yield "All conditions share their random numbers, so differences between them are paired."
    if results.study.stress:
        yield "How far each assumption is broken is itself assumed, and is not a measurement."
    for world in results.study.worlds:
        changes = "; ".join(f"{key} = {value}" for key, value in world.set.items())
        if len(changes) < 300:
            yield f"In the world '{world.name}': {changes or 'nothing is changed'}."
    yield "The rest describes the base scenario, which each condition then changes."
    yield from assumptions(results.scenario)


def write_study_report(
    results: StudyResults, path: str | os.PathLike[str], *, found: Findings | None = None
) -> None:
    """Write a self-contained HTML report of a study."""
    extent = plural(len(results.conditions), "condition")
    write_page(
        Path(path),
        found or findings(results),
        title=results.study.name,
        subtitle=f"{results.study.description} {extent} of {results.replicates:,} replicates.",
        assumptions=list(_assumptions(results)),
        source=results.toml,
        provenance=results.provenance,
    )
