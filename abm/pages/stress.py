"""What a stress test found: which broken assumptions do harm, and what can be done about them."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import chain, repeat

from abm.experiments.archive.summaries import StudyResults
from abm.experiments.stress.outcomes import Noise, Scores, subjects
from abm.experiments.stress.remedies import Effect, tried
from abm.experiments.stress.threats import FEW_REPLICATES, Threat, Verdict, excess, ranking
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING, TOGETHER
from abm.pages import stress_tables
from abm.pages.parts import Findings, Picture, Table, capital, listed, plural
from abm.pages.stress_figures import plot_breaking_points, plot_stress
from abm.pages.stress_remedies import cure, every_cure, remedies_for, remedies_said
from abm.pages.stress_words import (
    AS_WRITTEN_WORDS,
    does,
    give_or_take,
    harm_done,
    in_doubt,
    starts,
    with_bias,
)
from abm.pages.verdict import Caveat, Detail, Finding

_MOST_ESTIMATES = 6
_NOTABLE_LOSS = 0.1  # in the share of estimates within 25%
_USUALLY = 0.8
_VERBS = {
    Verdict.HARM: ("does harm", "do harm"),
    Verdict.TOO_CLOSE: ("is too close to call", "are too close to call"),
    Verdict.NO_HARM: ("does no harm", "do no harm"),
    Verdict.DOES_NOT_APPLY: ("does not apply", "do not apply"),
}


def _with(verdict: Verdict, threats: list[Threat]) -> list[Threat]:
    return [each for each in threats if each.verdict == verdict]


def _names(threats: list[Threat]) -> str:
    return ", ".join(each.name for each in threats)


def _is_faulty(scores: Scores, world: str = HOLDING) -> bool:
    """Return whether, in this world, it is beyond tolerance, or often fails or misleads."""
    did, noise = scores.outcome(world), scores.noise
    bias = did.relative_bias._replace(value=abs(did.relative_bias.value))
    return (
        noise.above(bias, scores.stress.bias_tolerance)
        or noise.above(did.failure_rate, 1 - _USUALLY)
        or noise.below(did.coverage, _USUALLY)
    )


def _greatest(threats: list[Threat]) -> str:
    first, noise = threats[0], threats[0].scores.noise
    by_bias, size = first.size
    rivals = [
        each
        for each in threats[1:]
        if each.size[0] == by_bias and not noise.above(excess(size, each.size[1]), 0)
    ]
    if tied := _with(Verdict.HARM, rivals):
        names = listed(with_bias(each) if by_bias else each.name for each in (first, *tied))
        return f"The greatest threats to the estimate, too alike in size to rank, are {names}."
    surely = " that is beyond doubt" * bool(_with(Verdict.TOO_CLOSE, rivals))
    return f"The greatest threat to the estimate{surely} is {first.name}, which {harm_done(first)}."


def _most_bias(threats: list[Threat], noise: Noise) -> str:
    biases = [(each, each.outcome.added_bias) for each in threats]
    if not (clear := [bias for _, bias in biases if noise.sign(bias)]):
        return ""
    most = max(clear, key=lambda bias: abs(bias.value))
    named = [
        each for each, bias in biases if bias in clear and not noise.above(excess(most, bias), 0)
    ]
    return f"The largest bias that is beyond doubt comes from {listed(map(with_bias, named))}."


def _headline(threats: list[Threat]) -> str:
    if _with(Verdict.HARM, threats):
        return _greatest(threats)
    if close := len(_with(Verdict.TOO_CLOSE, threats)):
        undecided = f"{close} {'is' if close == 1 else 'are'} too close to call"
        return f"No broken assumption is shown to harm the estimate, but {undecided}."
    if _with(Verdict.NO_HARM, threats):
        return "No assumption, broken to a plausible level, takes the estimate beyond tolerance."
    return "None of the broken assumptions applies to the estimate."


def _tally(threats: list[Threat], scores: Scores) -> str:
    found = [each.verdict for each in threats]
    found += [Verdict.DOES_NOT_APPLY] * len(scores.stress.does_not_apply)
    counts = [
        f"{count} {verbs[count > 1]}"
        for verdict, verbs in _VERBS.items()
        if (count := found.count(verdict))
    ]
    return (
        f"Of {plural(len(found), 'assumption')} behind '{scores.subject.title}', {listed(counts)}."
    )


def _terms(scores: Scores) -> str:
    stress, has_interval = scores.stress, math.isfinite(scores.outcome(HOLDING).coverage.value)
    coverage = "its coverage (how often its 95% interval holds the truth) or " * has_interval
    return (
        "A broken assumption does harm if, at a "
        f"plausible level, it adds a bias of over {100 * stress.bias_tolerance:g}%, or takes over "
        f"{100 * stress.coverage_tolerance:g} points from {coverage}how often it can be made. "
        "Each ± is a 95% margin for Monte Carlo noise."
    )


def _with_nothing_broken(scores: Scores) -> str:
    holding, noise = scores.outcome(HOLDING), scores.noise
    even = "Even with" if noise.sign(holding.relative_bias) else "With"
    start = f"{even} nothing broken, the estimate"
    if faulty := _is_faulty(scores):
        start = "The estimate is unsound even with nothing broken: it"
    far = noise.below(holding.within, _USUALLY)
    return (Caveat if faulty or far else Finding)(
        f"{start} {does(holding, noise)}; it is within 25% of the truth in "
        f"{'only ' * far}{holding.within.value:.0%} of cases."
    )


def _about(threat: Threat) -> str:
    return Detail(
        f"{capital(threat.name)} ({threat.assumption.scale}) does harm.",
        f"At {threat.level:g} it {harm_done(threat)}.",
        starts(threat),
        every_cure(threat),
    )


def _the_rest(threats: list[Threat], scores: Scores) -> Iterator[str]:
    noise, (close, harmless) = (
        scores.noise,
        (_with(verdict, threats) for verdict in (Verdict.TOO_CLOSE, Verdict.NO_HARM)),
    )
    for each in threats:
        if each.needs_another_cause and (written := each.as_written):
            needed = f" {every_cure(each)}" * (each.verdict != Verdict.HARM)
            yield (
                f"{capital(each.name)} acts together with something else: it adds a bias of "
                f"{give_or_take(written.added_bias, noise)} {AS_WRITTEN_WORDS}, but "
                f"{give_or_take(each.alone.added_bias, noise)} when all else holds.{needed}"
            )
    if close and noise.replicates < FEW_REPLICATES:
        yield f"{noise.replicates} replicates are too few to call: {_names(close)}."
    elif close:
        yield (
            f"Too close to call in {noise.replicates:,} replicates, with the change in doubt: "
            f"{'; '.join(map(in_doubt, close))}."
        )
    if harmless:
        yield f"No harm to this estimate at the plausible level: {_names(harmless)}."
    if later := [
        f"{each.name} ({each.assumption.scale}) at {each.harmful_levels[0]:g}"
        for each in (*close, *harmless)
        if each.harmful_levels
    ]:
        yield f"At other levels, these do harm: {'; '.join(later)}."
    if blurring := [
        f"{each.name} ({-100 * each.outcome.added_within.value:.0f} points fewer)"
        for each in (*close, *harmless)
        if noise.below(each.outcome.added_within, -_NOTABLE_LOSS)
    ]:
        yield f"These leave far fewer estimates within 25% of the truth: {', '.join(blurring)}."
    idle = _with(Verdict.DOES_NOT_APPLY, threats)
    reasons = [f"{_names(idle)} (no replicate's estimate or truth changes)"] * bool(idle)
    for reason in dict.fromkeys((stated := scores.stress.does_not_apply).values()):
        reasons.append(f"{', '.join(name for name in stated if stated[name] == reason)} ({reason})")
    if reasons:
        yield f"Does not apply to this estimate: {'; '.join(reasons)}."


def _as_a_whole(threats: list[Threat], scores: Scores) -> Iterator[str]:
    noise = scores.noise
    if threats[1:]:
        signs = {noise.sign(each.alone.added_bias) for each in threats}
        cancel = " Biases of opposite sign partly cancel there." * (signs >= {1, -1})
        together = does(scores.outcome(TOGETHER), noise)
        yield Detail(f"With every assumption broken at once, the estimate {together}.{cancel}")
    causes: dict[str, str] = {}  # assumptions that the same changes mend count once
    for each in sorted(threats, key=lambda each: scores.stress.assumptions.index(each.assumption)):
        if (already := each.already) and noise.sign(already.added_bias):
            said = f"{each.name} ({give_or_take(already.added_bias, noise)})"
            causes.setdefault(str(each.assumption.holds), said)
    own = f"Bias is added by what the scenario already breaks: {', '.join(causes.values())}."
    written = does(scores.outcome(AS_WRITTEN), noise)
    kind: type[Finding] = Caveat if _is_faulty(scores, AS_WRITTEN) else Finding
    if scores.outcome(AS_WRITTEN, HOLDING).unchanged:
        kind = Detail  # the verdict has said it of the world with nothing broken
    yield kind(f"{capital(AS_WRITTEN_WORDS)}, the estimate {written}.")
    yield from [Detail(own)] if causes else []
    if found := tried(scores, scores.stress.remedies, AS_WRITTEN):
        yield Detail("Remedies were also tried on it as it stands.", remedies_said(found))


def _unsound(others: list[Scores]) -> list[str]:
    """Name the related estimates that are faulty with nothing broken."""
    said = [
        f"'{each.subject.title}' {does(each.outcome(HOLDING), each.noise)}"
        for each in others
        if _is_faulty(each)
    ]
    kinds = chain([Finding], repeat(Detail))
    return [
        kind(f"Even with nothing broken, {words}.")
        for kind, words in zip(kinds, said, strict=False)
    ]


def _of_another(scores: Scores, leading: list[Threat]) -> Iterator[str]:
    """Say what harms a related estimate, and not the one that is ranked."""
    title, told = scores.subject.title, {each.name for each in _with(Verdict.HARM, leading)}
    threats = [Threat(each, scores) for each in scores.stress.assumptions if each.name not in told]
    if harmful := sorted(_with(Verdict.HARM, threats), key=lambda each: each.size, reverse=True):
        harms = "; by ".join(f"{each.name}, which {harm_done(each)}" for each in harmful)
        found = remedies_for(harmful[0])
        helps = remedies_said([each for each in found if each.effect == Effect.HELPS][:1])
        against = f" Against {harmful[0].name}, {helps[0].lower()}{helps[1:]}" if helps else ""
        yield Detail(f"'{title}' is harmed by {harms}.{against}")


def _filled(*tables: Table) -> list[Table]:
    return [table for table in tables if table.rows]


def findings(results: StudyResults) -> Findings:
    scores, *others = (Scores(results, each) for each in subjects(results)[:_MOST_ESTIMATES])
    caution = [Caveat(scores.stress.caution)] * bool(scores.stress.caution)
    baselines = [scores.outcome(world) for world in (HOLDING, AS_WRITTEN)]
    if not any(math.isfinite(each.relative_bias.value) for each in baselines):
        return Findings(
            [
                f"Nothing can be scored: with nothing broken, '{scores.subject.title}' "
                f"{does(baselines[0], scores.noise)}. `steelhead run` shows what is caught.",
                *caution,
            ],
            tables=stress_tables.of_related([scores, *others]),
        )
    threats = ranking(scores)
    harmful = _with(Verdict.HARM, threats)
    verdicts = [
        _headline(threats),
        *caution,
        _tally(threats, scores),
        cure(harmful[0]) if harmful else _most_bias(threats, scores.noise),
        _with_nothing_broken(scores),
        Detail(_terms(scores)),
    ]
    pictures = [
        Picture(
            partial(plot_stress, results),
            "What each assumption adds when it is broken to its plausible level, with 95% Monte "
            "Carlo margins. Shading is within tolerance.",
        ),
        Picture(
            partial(plot_breaking_points, results),
            "The bias that each assumption adds when it is broken alone. A dashed line marks where "
            "bias, coverage or failures pass their tolerance, if some level clearly does harm.",
        ),
    ]
    related = [*_unsound(others), *(said for each in others for said in _of_another(each, threats))]
    return (
        Findings(
            list(filter(None, verdicts)),
            pictures[:1],
            _filled(stress_tables.verdicts(threats), stress_tables.best_remedies(threats)),
            heading="What each broken assumption does",
        )
        + Findings(
            [*map(_about, harmful), *map(Detail, _the_rest(threats, scores))],
            pictures[1:],
            heading="Assumption by assumption",
        )
        + Findings(
            related, [], stress_tables.of_related([scores, *others]), heading="Related estimates"
        )
        + Findings(
            list(_as_a_whole(threats, scores)),
            tables=[stress_tables.every_level(threats, scores)],
            heading="All together, and level by level",
        )
        + Findings(
            tables=_filled(
                stress_tables.remedies(threats, scores), stress_tables.untested(threats)
            ),
            heading="Every remedy",
        )
    )
