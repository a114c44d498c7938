"""The tables of a stress report."""

from collections.abc import Iterator

from abm.experiments.stress.outcomes import Outcome, Scores
from abm.experiments.stress.remedies import Tried, tried
from abm.experiments.stress.threats import Threat, Verdict
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING, TOGETHER
from abm.measures.statistics import Measure
from abm.pages.parts import NO_VALUE, Table, with_se
from abm.pages.stress_remedies import best_remedy, change, idle_as_written, remedies_for
from abm.pages.stress_words import AS_WRITTEN_WORDS, breaking_point

_WHOLE = (HOLDING, TOGETHER, AS_WRITTEN)


def _signed(measure: Measure) -> str:
    return with_se(measure, "+z.1%")


def verdicts(threats: list[Threat]) -> Table:
    def row(each: Threat) -> list[str]:
        if each.verdict == Verdict.DOES_NOT_APPLY:
            return [each.name, f"{each.level:g}", each.verdict, *[NO_VALUE] * 3]
        written = _signed(each.as_written.added_bias) if each.as_written else NO_VALUE
        added = _signed(each.alone.added_bias), written
        return [each.name, f"{each.level:g}", each.verdict, *added, breaking_point(each)]

    stated = threats[0].scores.stress.does_not_apply
    rows = [[name, NO_VALUE, Verdict.DOES_NOT_APPLY, *[NO_VALUE] * 3] for name in stated]
    header = ["Broken assumption", "Level", "Verdict", "Bias added alone", "As written"]
    note = (
        "Each is broken alone, and again in the scenario as written, and gets the graver verdict. "
        "Breaking points are for the breach alone, interpolated between the levels run, ± 2 SEs. "
        "Monte Carlo SEs are in brackets."
    )
    title, every = "Assumptions, at their plausible levels", [*map(row, threats), *rows]
    return Table(title, [*header, "Breaking point"], every, note, main=True)


def best_remedies(threats: list[Threat]) -> Table:
    rows = []
    for each in (each for each in threats if each.verdict == Verdict.HARM):
        if best := best_remedy(each):
            limit = f", but shows no net gain {AS_WRITTEN_WORDS}" * bool(
                idle_as_written(each, [best])
            )
            rows.append([each.name, f"{best.remedy.name}: it takes {change(best)}{limit}"])
        else:
            count = len(remedies_for(each))
            rows.append(
                [each.name, f"{count} tested, and no gain shown" if count else "none tested"]
            )
    return Table("The best remedy tested for each harm", ["Harm", "Remedy"], rows, main=True)


def remedies(threats: list[Threat], scores: Scores) -> Table:
    def rows(name: str, found: list[Tried]) -> Iterator[list[str]]:
        for index, each in enumerate(found):
            remedy, before, after, *_ = each
            if not index:
                yield [name, "none", *_accuracy(before), NO_VALUE, NO_VALUE, NO_VALUE]
            added = after.added_size_of_bias, after.added_error
            removed = [_signed(Measure(-value, se)) for value, se in added]
            yield ["", remedy.name, *_accuracy(after), *removed, each.effect]

    def of_threat(each: Threat) -> Iterator[list[str]]:
        assumption = each.assumption
        yield from rows(each.name, tried(each.scores, assumption.remedies, assumption.alone.broken))
        pair = assumption.as_written
        if pair and not each.scores.outcome(pair.broken, assumption.alone.broken).unchanged:
            found = tried(each.scores, assumption.remedies, pair.broken)
            yield from rows(f"{each.name}, {AS_WRITTEN}", found)

    serious = [
        t for t in threats if t.verdict in (Verdict.HARM, Verdict.TOO_CLOSE) or t.worse_as_written
    ]
    header = ["Broken assumption", "Remedy", "Bias", "Error", "Bias removed", "Error removed"]
    general = rows(AS_WRITTEN, tried(scores, scores.stress.remedies, AS_WRITTEN))
    note = (
        "Error is the mean distance from the truth, over the mean truth. What is removed is in "
        "points, and paired with the same fish and no remedy. Monte Carlo SEs are in brackets."
    )
    every = [*(row for each in serious for row in of_threat(each)), *general]
    return Table("Remedies", [*header, "Verdict"], every, note)


def _accuracy(outcome: Outcome) -> list[str]:
    return [_signed(outcome.relative_bias), with_se(outcome.error, ".1%")]


def every_level(threats: list[Threat], scores: Scores) -> Table:
    def row(name: str, level: str, did: Outcome) -> list[str]:
        shares = (with_se(share, ".1%") for share in (did.coverage, did.within, did.failure_rate))
        return [name, level, _signed(did.relative_bias), *shares]

    rows = [row(name, NO_VALUE, scores.outcome(name)) for name in _WHOLE]
    for each in threats:
        assumption = each.assumption
        levels = list(zip(assumption.levels, each.by_level, strict=True))
        if assumption.given:
            levels.insert(0, (assumption.holds_at, scores.outcome(assumption.alone.baseline)))
        for index, (level, did) in enumerate(levels):
            rows.append(row(f"{each.name}: {assumption.scale}" * (not index), f"{level:g}", did))
        if written := each.as_written:
            rows.append(row("", f"{each.level:g}, {AS_WRITTEN}", written))
    header = ["Broken assumption", "Level", "Bias", "Coverage", "Within 25%", "Failed"]
    return Table("Every level", header, rows)


def of_related(every: list[Scores]) -> list[Table]:
    named = {HOLDING: HOLDING, **{a.name: a.alone.broken for a in every[0].stress.assumptions}}
    named |= {TOGETHER: TOGETHER, AS_WRITTEN: AS_WRITTEN}
    rows = [
        [name, *(_signed(each.outcome(world).relative_bias) for each in every)]
        for name, world in named.items()
    ]
    header = ["Broken assumption", *(each.subject.title for each in every)]
    note = (
        "Each broken alone, at its plausible level, with whatever it needs in order to act. To "
        "rank by another estimate, and to see its remedies, use `--estimator` and `--question`."
    )
    return [Table("Bias of related estimates", header, rows, note)] * bool(every[1:])


def untested(threats: list[Threat]) -> Table:
    rows = [[each.name, each.assumption.remedy] for each in threats if each.assumption.remedy]
    return Table("Suggestions that were not tested", ["Assumption", "Note"], rows)
