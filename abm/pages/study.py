"""The findings of a study."""

import math
from collections.abc import Iterator

from abm.experiments.archive.layout import ESTIMATES
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.running.resuming import corrections_since
from abm.experiments.running.run import largest_se
from abm.pages import factors, search, stress
from abm.pages.fitted import fitted
from abm.pages.parts import Findings
from abm.pages.verdict import Caveat, Detail


def _stopping(results: StudyResults) -> list[str]:
    if not (until := results.study.until):
        return []
    count, what = min(results.replicate_counts()), until.measure.replace("_", " ")
    what += f" for `{results.headline.removeprefix(ESTIMATES)}`"
    worst = largest_se(results, results.study, results.headline, len(results.conditions), count)
    if worst <= until.se:
        return [
            Detail(f"With {count:,} replicates, no Monte Carlo SE of {what} is above {until.se:g}.")
        ]
    if math.isfinite(worst):
        why = f"its largest Monte Carlo SE is still {worst:.2g}"
        fix = "Raise `until.most_replicates`."
    else:
        why, fix = "some condition gives it no Monte Carlo SE", "Watch another measure."
    unmet = f"After {count:,} replicates, {what} is not known to an SE of {until.se:g}"
    return [Caveat(f"{unmet}: {why}.", fix)]


def _outdated(results: StudyResults) -> list[str]:
    if not (reasons := corrections_since(results.origin, results.conditions)):
        return []
    head = "These results come from rules that have since been corrected, so run the study again."
    return [Caveat(head, *reasons)]


def findings(results: StudyResults) -> Findings:
    results.require_finished()
    topic = stress if results.study.stress else search if results.study.goal else factors
    with results.opened():
        limits = Findings(_stopping(results) + _outdated(results), heading="How it was run")
        return topic.findings(results) + limits + fitted(results.study.description)


def setting(results: StudyResults) -> Iterator[str]:
    if results.conditions[1:]:
        yield "All conditions share their random numbers, so differences between them are paired."
    if results.study.stress:
        yield "How far each assumption is broken is itself assumed, and is not a measurement."
    for world in results.study.worlds:
        changes = "; ".join(f"{key} = {value}" for key, value in world.set.items())
        if len(changes) < 300:
            yield f"In the world '{world.name}': {changes or 'nothing is changed'}."
    yield "The rest describes the base scenario, which each condition then changes."
