"""What a stress test found: which broken assumptions do harm, and what can be done about them."""

import math
from collections.abc import Iterator
from functools import partial

from abm.experiments.archive.summaries import StudyResults
from abm.experiments.stress.outcomes import Noise, Scores, subjects
from abm.experiments.stress.remedies import Effect, tried
from abm.experiments.stress.threats import FEW_REPLICATES, Threat, Verdict, excess, ranking
from abm.experiments.study.worlds import AS_WRITTEN, HOLDING, TOGETHER
from abm.pages import stress_tables
from abm.pages.parts import Findings, Picture, plural
from abm.pages.stress_figures import plot_breaking_points, plot_stress
from abm.pages.stress_words import (
    AS_WRITTEN_WORDS,
    capital,
    does,
    give_or_take,
    harm_done,
    in_doubt,
    listed,
    remedies_said,
    starts,
    with_bias,
)

_MOST_ESTIMATES = 6
_NOTABLE_LOSS = 0.1  # in the share of estimates within 25%
_USUALLY = 0.8


def _with(verdict: Verdict, threats: list[Threat]) -> list[Threat]:
    return [each for each in threats if each.verdict == verdict]


def _names(threats: list[Threat]) -> str:
    return ", ".join(each.name for each in threats)


def _is_faulty(scores: Scores) -> bool:
    """Return whether, with nothing broken, it is beyond tolerance, or often fails or misleads."""
    holding, noise = scores.outcome(HOLDING), scores.noise
    bias = holding.relative_bias._replace(value=abs(holding.relative_bias.value))
    return (
        noise.above(bias, scores.stress.bias_tolerance)
        or noise.above(holding.failure_rate, 1 - _USUALLY)
        or noise.below(holding.coverage, _USUALLY)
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
    return f" The largest bias that is beyond doubt comes from {listed(map(with_bias, named))}."


def _headline(threats: list[Threat], scores: Scores) -> str:
    harmful, close = (len(_with(v, threats)) for v in (Verdict.HARM, Verdict.TOO_CLOSE))
    tested = len(threats) - len(_with(Verdict.DOES_NOT_APPLY, threats))
    undecided = f"{close} {'is' if close == 1 else 'are'} too close to call"
    if harmful:
        tally = [f"{harmful} {'does' if harmful == 1 else 'do'} harm", *[undecided] * bool(close)]
        said = f"{_greatest(threats)} Of {plural(tested, 'assumption')} tested, {listed(tally)}."
    elif close:
        said = f"No broken assumption is shown to harm the estimate, but {undecided}."
    elif tested:
        said = "No assumption, broken to a plausible level, takes the estimate beyond tolerance."
    else:
        said = "None of the broken assumptions applies to the estimate."
    said += "" if harmful else _most_bias(threats, scores.noise)
    return said + " The estimate is unsound even with nothing broken." * _is_faulty(scores)


def _terms(scores: Scores) -> str:
    stress, has_interval = scores.stress, math.isfinite(scores.outcome(HOLDING).coverage.value)
    coverage = "its coverage (how often its 95% interval holds the truth) or " * has_interval
    return (
        f"The estimate tested: {scores.subject.title}. A broken assumption does harm if, at a "
        f"plausible level, it adds a bias of over {100 * stress.bias_tolerance:g}%, or takes over "
        f"{100 * stress.coverage_tolerance:g} points from {coverage}how often it can be made. "
        "Each ± is a 95% margin for Monte Carlo noise."
    )


def _with_nothing_broken(scores: Scores) -> str:
    holding, noise = scores.outcome(HOLDING), scores.noise
    even = "Even with" if noise.sign(holding.relative_bias) else "With"
    often = ", so it is often far off before anything goes wrong"
    return (
        f"{even} nothing broken, the estimate {does(holding, noise)}. It is within 25% "
        f"of the truth in {holding.within.value:.0%} of cases"
        f"{often * noise.below(holding.within, _USUALLY)}."
    )


def _remedies(threat: Threat) -> str:
    scores, assumption = threat.scores, threat.assumption
    if not (found := tried(scores, assumption.remedies, threat.pair.broken)):
        return "No remedy was tested."
    said, written = remedies_said(found), assumption.as_written
    helped = [each.remedy for each in found if each.effect == Effect.HELPS]
    if written is None:
        return said
    if written == threat.pair:
        offset = "Its bias offsets another there, so that curing it alone may gain nothing. "
        return offset * threat.offsets_another + said
    there = tried(scores, helped, written.broken)
    if names := [each.remedy.name for each in there if each.effect != Effect.HELPS]:
        offset = " this bias offsets another, and" * threat.offsets_another
        said += f" But {AS_WRITTEN_WORDS}{offset} no net gain is shown from {listed(names, 'or')}."
    return said


def _about(threat: Threat) -> str:
    return (
        f"{capital(threat.name)} ({threat.assumption.scale}) does harm. At {threat.level:g} it "
        f"{harm_done(threat)}.{starts(threat)} {_remedies(threat)}"
    )


def _the_rest(threats: list[Threat], scores: Scores) -> Iterator[str]:
    noise, (close, harmless) = (
        scores.noise,
        (_with(verdict, threats) for verdict in (Verdict.TOO_CLOSE, Verdict.NO_HARM)),
    )
    for each in threats:
        if each.needs_another_cause and (written := each.as_written):
            needed = f" {_remedies(each)}" * (each.verdict != Verdict.HARM)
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
        yield f"With every assumption broken at once, the estimate {together}.{cancel}"
    causes: dict[str, str] = {}  # assumptions that the same changes mend count once
    for each in sorted(threats, key=lambda each: scores.stress.assumptions.index(each.assumption)):
        if (already := each.already) and noise.sign(already.added_bias):
            said = f"{each.name} ({give_or_take(already.added_bias, noise)})"
            causes.setdefault(str(each.assumption.holds), said)
    own = f" Bias is added by what it already breaks: {', '.join(causes.values())}."
    written = does(scores.outcome(AS_WRITTEN), noise)
    yield f"{capital(AS_WRITTEN_WORDS)}, the estimate {written}.{own * bool(causes)}"
    if found := tried(scores, scores.stress.remedies, AS_WRITTEN):
        yield f"Remedies were also tried on it as it stands. {remedies_said(found)}"


def _of_another(scores: Scores, leading: list[Threat]) -> Iterator[str]:
    """Say what is wrong with a related estimate, and not with the one that is ranked."""
    title, told = scores.subject.title, {each.name for each in _with(Verdict.HARM, leading)}
    if _is_faulty(scores):
        yield f"Even with nothing broken, '{title}' {does(scores.outcome(HOLDING), scores.noise)}."
    threats = [Threat(each, scores) for each in scores.stress.assumptions if each.name not in told]
    if harmful := sorted(_with(Verdict.HARM, threats), key=lambda each: each.size, reverse=True):
        harms = "; by ".join(f"{each.name}, which {harm_done(each)}" for each in harmful)
        found = tried(scores, harmful[0].assumption.remedies, harmful[0].pair.broken)
        helps = remedies_said([each for each in found if each.effect == Effect.HELPS][:1])
        against = f" Against {harmful[0].name}, {helps[0].lower()}{helps[1:]}" if helps else ""
        yield f"'{title}' is harmed by {harms}.{against}"


def findings(results: StudyResults) -> Findings:
    scores, *others = (Scores(results, each) for each in subjects(results)[:_MOST_ESTIMATES])
    caution = [scores.stress.caution] * bool(scores.stress.caution)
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
    verdicts = [
        _headline(threats, scores),
        *caution,
        _terms(scores),
        _with_nothing_broken(scores),
        *map(_about, _with(Verdict.HARM, threats)),
        *_the_rest(threats, scores),
        *_as_a_whole(threats, scores),
        *(said for other in others for said in _of_another(other, threats)),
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
    return Findings(verdicts, pictures, stress_tables.tables(threats, [scores, *others]))
