"""What a stress test found: which broken assumption does most harm, and how soon."""

import math
from collections.abc import Iterator
from functools import partial

from abm.experiments.archive.summaries import StudyResults
from abm.experiments.stress import outcomes
from abm.experiments.stress.outcomes import Outcome, Ranked, Subject, breaks, harms
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING, TOGETHER, Stress
from abm.pages.parts import NO_VALUE, Findings, Picture, Table, with_se
from abm.pages.stress_figures import plot_breaking_points, plot_stress

_MOST_COLUMNS = 6
_NOTABLE_LOSS = 0.1
_HEADER = ["Bias", "Coverage", "Within 25%", "Failed"]


def _does(outcome: Outcome) -> str:
    bias, coverage = outcome.relative_bias.value, outcome.coverage.value
    if not math.isfinite(bias):
        return "has no bias to measure, since it always fails or its truth is 0"
    said = f"is {abs(bias):.0%} too {'high' if bias > 0 else 'low'} on average"
    if abs(bias) < max(2 * outcome.relative_bias.se, 0.005):
        said = "shows no clear bias"
    if outcome.failure_rate.value >= 0.01:
        said += f", fails in {outcome.failure_rate.value:.0%} of cases"
    if math.isfinite(coverage):
        said += f", and its 95% interval holds the truth {coverage:.0%} of the time"
    return said


def _breaks_at(each: Ranked, *, in_words: bool = False) -> str:
    (level, se, cause), levels = each.breach, each.assumption.levels
    if math.isnan(level):
        return f"not by {levels[-1]:g}"
    if levels[0] == 1 and not any(x % 1 for x in levels):  # counts, or on and off
        point = f"by {next(x for x in levels if x >= level):g}"
    elif in_words:
        point = f"at about {level:.{2 + (each.assumption.holds_at >= 1)}g}"
    else:
        point = f"{level:.3g} ± {2 * se:.1g}"
    return f"{point} ({cause})"


def _about(each: Ranked) -> str:
    name, assumption = each.assumption.name, each.assumption
    return (
        f"{name[0].upper()}{name[1:]} ({assumption.scale}). At {each.level:g} the estimate "
        f"{_does(each.outcome)}. The tolerance is passed {_breaks_at(each, in_words=True)}. "
        f"{assumption.remedy}"
    ).strip()


def _headline(ranked: list[Ranked], found: dict[str, Outcome], stress: Stress) -> str:
    if not math.isfinite(found[HOLDING].relative_bias.value):
        return f"Even when all its assumptions hold, the estimate {_does(found[HOLDING])}."
    if not (count := sum(breaks(each.outcome, stress) for each in ranked)):
        together = ", but together they do" * breaks(found[TOGETHER], stress)
        return (
            f"None of {len(ranked)} assumptions, plausibly broken on its own, takes the estimate "
            f"beyond tolerance{together}."
        )
    shift = ranked[0].outcome.added_bias.value
    effect = f"shifts it by {shift:+.0%}" if math.isfinite(shift) else "makes it fail"
    return (
        f"The greatest threat to the estimate is {ranked[0].assumption.name}, which plausibly "
        f"{effect}. Of {len(ranked)} assumptions, {count} can take it beyond tolerance alone."
    )


def _verdicts(found: dict[str, Outcome], ranked: list[Ranked], stress: Stress) -> Iterator[str]:
    holding = found[HOLDING]
    near = f"{holding.within.value:.0%} of estimates are within 25% of the truth"
    hint = ": this design is imprecise before anything goes wrong" * (holding.within.value < 0.8)
    yield f"With every assumption holding, the estimate {_does(holding)}. {near}{hint}."
    yield from (_about(each) for each in ranked if breaks(each.outcome, stress))
    rest = [each for each in ranked if not breaks(each.outcome, stress)]
    if later := [
        f"{r.assumption.name} {_breaks_at(r, in_words=True)}" for r in rest if r.breach.cause
    ]:
        yield f"Tolerable at the plausible level, but not if worse: {'; '.join(later)}."
    if never := [each.assumption.name for each in rest if not each.breach.cause]:
        yield f"Within tolerance at every level tried: {', '.join(never)}."
    if blurring := [
        f"{each.assumption.name} ({each.outcome.within.value:.0%})"
        for each in rest
        if each.outcome.within.value < holding.within.value - _NOTABLE_LOSS
    ]:
        yield f"Within tolerance, but with far fewer estimates within 25%: {', '.join(blurring)}."
    close = [
        each.assumption.name
        for each in ranked
        if breaks(each.outcome, stress, margin=-2) != breaks(each.outcome, stress, margin=2)
    ]
    if close:
        yield f"Too close to the tolerance to call without more replicates: {', '.join(close)}."
    yield (
        f"With all of them broken together the estimate {_does(found[TOGETHER])}. Biases of "
        f"opposite sign can cancel there. In the scenario as written it {_does(found[AS_WRITTEN])}."
    )


def _cells(outcome: Outcome) -> list[str]:
    shares = (outcome.coverage, outcome.within, outcome.failure_rate)
    return [with_se(outcome.relative_bias, "+.1%"), *(with_se(share, ".1%") for share in shares)]


def _tables(found: dict[str, Outcome], ranked: list[Ranked], stress: Stress) -> list[Table]:
    def row(name: str, level: str, outcome: Outcome, point: str) -> list[str]:
        return [name, level, with_se(outcome.added_bias, "+.1%"), *_cells(outcome)[:3], point]

    rows = [row(r.assumption.name, f"{r.level:g}", r.outcome, _breaks_at(r)) for r in ranked]
    rows += [row(name, NO_VALUE, found[name], NO_VALUE) for name in (HOLDING, TOGETHER, AS_WRITTEN)]
    note = (
        f"An assumption is beyond tolerance when it adds {stress.bias_tolerance:.0%} of bias, or "
        f"costs {100 * stress.coverage_tolerance:g} points of coverage or of estimates that can be "
        "made. Breaking points are interpolated between the levels run, ± 2 Monte Carlo "
        "SEs. SEs are in brackets."
    )
    levels = [
        [f"{r.assumption.name}: {r.assumption.scale}" if not n else "", f"{level:g}", *_cells(did)]
        for r in ranked
        for n, (level, did) in enumerate(zip(r.assumption.levels, r.by_level, strict=True))
    ]
    header = ["Broken assumption", "Level", "Added bias", *_HEADER[:3], "Breaking point"]
    return [
        Table("Assumptions, at their plausible levels", header, rows, note),
        Table("Every level", ["Broken assumption", "Level", *_HEADER], levels, brief=False),
    ]


def _of_others(results: StudyResults, subjects: list[Subject], ranked: list[Ranked]) -> Findings:
    stress = outcomes.stress_of(results)
    found = [outcomes.outcomes(results, subject) for subject in subjects]
    worlds = {r.assumption.name: r.assumption.world(r.assumption.plausible) for r in ranked}
    verdicts = []
    for subject, did in zip(subjects[1:], found[1:], strict=True):
        further = [
            f"{name} ({did[world].added_bias.value:+.0%})"
            for name, world in worlds.items()
            if harms(did[world], stress).get("bias", (0,))[0] > 1
            and not breaks(found[0][world], stress)
        ]
        if further:
            verdicts.append(f"'{subject.title}' is also biased by {', '.join(further)}.")
    named = {HOLDING: HOLDING, **worlds, TOGETHER: TOGETHER, AS_WRITTEN: AS_WRITTEN}
    rows = [
        [name, *(with_se(did[world].relative_bias, "+.1%") for did in found)]
        for name, world in named.items()
    ]
    header = ["Broken assumption", *(subject.title for subject in subjects)]
    note = "At the plausible levels. To rank by another, use --estimator and --question."
    table = Table("Bias of related estimates", header, rows, note, brief=False)
    return Findings(verdicts, tables=[table] if subjects[1:] else [])


def findings(results: StudyResults) -> Findings:
    stress, subjects = outcomes.stress_of(results), outcomes.subjects(results)[:_MOST_COLUMNS]
    found = outcomes.outcomes(results, subjects[0])
    ranked = outcomes.ranking(found, stress)
    verdicts = [
        _headline(ranked, found, stress),
        f"The estimate tested: {subjects[0].title}. The tolerance: {stress.bias_tolerance:.0%} of "
        f"added bias, or {100 * stress.coverage_tolerance:g} points less coverage.",
    ]
    pictures = [
        Picture(
            partial(plot_stress, results),
            "Each assumption broken alone, the most harmful first. Bars and large dots are the "
            "plausible level, and small dots the other levels. Shading is within tolerance.",
        ),
        Picture(
            partial(plot_breaking_points, results),
            "The bias that each broken assumption adds, ± 2 Monte Carlo SEs. A dashed line marks "
            "where bias, coverage or failures first pass their tolerance.",
        ),
    ]
    own = Findings(
        [*verdicts, *_verdicts(found, ranked, stress)], pictures, _tables(found, ranked, stress)
    )
    return own + _of_others(results, subjects, ranked)
