"""What the reports on closed sites and on mark-recapture share: how near estimates of N come."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.measures.depletion import depletion_performance
from abm.measures.runs import performance_of
from abm.pages.parts import (
    ENOUGH_REPLICATES,
    Findings,
    Picture,
    Table,
    bias_in_words,
    percent,
    plural,
    with_se,
)
from abm.pages.scores import failures_of, title_of
from abm.pages.style import BLUE, INK, ORANGE, SHADE, canvas, styled
from abm.pages.verdict import Caveat, Detail
from abm.results import Results
from abm.results.layout import pooled_dimensions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEADING = "The number of fish"
_WIDEST_RATIO = 3.0


def scored(results: Results) -> list[str]:
    """Return the estimators of abundance, the main one first."""
    cases = pooled_dimensions(results.scenario)
    about = {name: results.variables[f"estimates/{name}/estimate"] for name in results.estimators}
    return [n for n, each in about.items() if (each.dimensions, each.units) == (cases, "fish")]


def short_title(results: Results, name: str) -> str:
    return title_of(results, name).removeprefix("Run size, ")


def parts_of(results: Results, name: str) -> list[Floats]:
    return [results[f"estimates/{name}/{part}"] for part in ("estimate", "truth", "lower", "upper")]


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_abundance(results: Results) -> "Figure":
    """Plot each estimator's spread about the true N, for closed sites or mark-recapture."""
    if not (names := scored(results)):
        raise InputError("plot_abundance needs results with [[sites]] or [mark_recapture].")
    figure, axes = canvas(height=1.2 + 0.4 * len(names))
    axes.axvspan(0.75, 1.25, color=SHADE, label="Within 25%")
    axes.axvline(1, color=INK, lw=1)
    ends = [0.7, 1.3]
    for row, name in enumerate(names):
        estimate, truth, *_ = parts_of(results, name)
        ratios = (estimate / truth)[np.isfinite(estimate) & (truth > 0)]
        if not len(ratios):
            continue
        low, first, median, third, high = np.quantile(ratios, [0.025, 0.25, 0.5, 0.75, 0.975])
        axes.hlines(row, low, high, color=BLUE, lw=1.3, label="95% of estimates")
        axes.hlines(row, first, third, color=BLUE, lw=9, label="The middle half")
        axes.plot(median, row, "o", color=ORANGE, mec=INK, ms=6, label="Median")
        ends += [low, high]
    axes.set_yticks(range(len(names)), [short_title(results, name) for name in names])
    axes.set(xlabel="Estimate / true number of fish", ylim=(len(names) - 0.5, -0.5))
    axes.set_xlim(max(0, min(ends) - 0.05), min(_WIDEST_RATIO, max(ends) + 0.05))
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[:4], labels[:4], loc="outside upper center", ncols=4)
    return figure


def _headline(results: Results, name: str, case: str) -> str:
    did, title = performance_of(results, name), short_title(results, name)
    if did.failed == did.cases:
        return f"{title} never gave an estimate ({failures_of(results, name)})."
    if not did.truth.value:
        return "There were no fish to estimate."
    if results.replicates < ENOUGH_REPLICATES:
        return (
            f"Too few replicates to judge: the {title} estimate is within 25% of the truth in "
            f"{round(did.within_25.value * did.cases):,} of {plural(did.cases, case)}. "
            f"Run {ENOUGH_REPLICATES} replicates or more."
        )
    if not math.isfinite(did.relative_bias.se):
        return f"{title} gave too few estimates to judge ({failures_of(results, name)})."
    words = (
        f"The {title} estimate {bias_in_words(did.relative_bias)}: it is within 25% of the true "
        f"number of fish in {percent(did.within_25.value)} of {case}s"
    )
    if math.isfinite(did.coverage.value):
        words += f", and its 95% interval holds the truth in {percent(did.coverage.value)}"
    return f"{words}."


def _comparison(results: Results, names: list[str]) -> Iterator[str]:
    did = {short_title(results, name): performance_of(results, name) for name in names}
    biases = sorted(
        (each.relative_bias, title)
        for title, each in did.items()
        if math.isfinite(each.relative_bias.se)
    )
    if len(biases) > 1:
        low, high = (f"{bias.value:+z.1%} ({name})" for bias, name in (biases[0], biases[-1]))
        noise = max(biases[0][0].se, biases[-1][0].se)
        yield (
            f"Among the estimators, bias runs from {low} to {high}, with Monte Carlo SEs of up to "
            f"{noise:.1%}."
        )
    short = [
        f"{title} ({percent(each.coverage.value)})"
        for title, each in did.items()
        if each.coverage.value < 0.93 and each.coverage.side_of(0.95, among=len(did))
    ]
    if short:
        yield f"These 95% intervals hold the truth less often than they claim: {', '.join(short)}."


def _failures(results: Results, names: list[str], case: str) -> Iterator[str]:
    for name in names:
        did = performance_of(results, name)
        if did.failed >= 0.01 * did.cases and not (name == names[0] and did.failed == did.cases):
            yield (Caveat if name == names[0] else Detail)(
                f"{short_title(results, name)} gave no estimate in "
                f"{percent(did.failed / did.cases)} of {case}s ({failures_of(results, name)})."
            )


def _table(results: Results, names: list[str]) -> Table:
    rows = []
    for name in names:
        did = depletion_performance(*parts_of(results, name))
        shares = (did.cv, did.coverage, did.wider_than_truth, did.failure_rate)
        measures = [with_se(did.mpe, "+z.1%"), *(with_se(share, ".1%") for share in shares)]
        rows.append([short_title(results, name), *measures, f"{did.failed:,}", f"{did.dropped:,}"])
    header = ["MPE", "CV", "Coverage", "Wider than N", "Failure rate", "No estimate", "Above 2N"]
    note = (
        f"Over {plural(did.cases, 'case')} with fish, with Monte Carlo SEs in brackets. MPE is "
        "the mean percent error, and CV the SD over the true N. A failure is a case with no "
        "estimate or with one above 2N, and is left out of the first four columns. No crew could "
        "apply that rule, so the verdict and the table of estimators keep them all."
    )
    return Table("Measures of van Dishoeck (2009)", ["Estimator", *header], rows, note)


def findings(
    results: Results, *, case: str, causes: list[str], lead: Sequence[str] = ()
) -> Findings:
    """Judge the estimates. `case` names one of them, and `causes` say why they might be off.

    The estimators in `lead` are judged before the main one.
    """
    names = scored(results)
    verdicts = [_headline(results, names[0], case)]
    if results.replicates >= ENOUGH_REPLICATES:
        verdicts[:0] = [_headline(results, name, case) for name in lead if name in names[1:]]
        verdicts += [*causes, *_comparison(results, names), *_failures(results, names, case)]
    caption = (
        f"The spread of each estimator's answers, as multiples of the truth, up to "
        f"{_WIDEST_RATIO:g}. Cases with no estimate are left out."
    )
    picture = Picture(partial(plot_abundance, results), caption)
    return Findings(verdicts, [picture], [_table(results, names)], heading=HEADING)
