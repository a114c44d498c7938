"""The findings of a study."""

import math
from collections.abc import Iterator

from abm.experiments.archive.summaries import StudyResults
from abm.experiments.running.run import largest_se
from abm.pages import factors, search, stress
from abm.pages.parts import Findings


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
    topic = stress if results.study.stress else search if results.study.goal else factors
    with results.opened():
        return topic.findings(results) + Findings(_stopping(results))


def setting(results: StudyResults) -> Iterator[str]:
    yield "All conditions share their random numbers, so differences between them are paired."
    if results.study.stress:
        yield "How far each assumption is broken is itself assumed, and is not a measurement."
    for world in results.study.worlds:
        changes = "; ".join(f"{key} = {value}" for key, value in world.set.items())
        if len(changes) < 300:
            yield f"In the world '{world.name}': {changes or 'nothing is changed'}."
    yield "The rest describes the base scenario, which each condition then changes."
