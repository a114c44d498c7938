"""Whether the receiver lines hear enough, and what their misses do to survival and to q."""

import math
from collections.abc import Iterator
from functools import partial

from abm.measures.cases import Performance
from abm.measures.runs import performances
from abm.measures.statistics import Measure, ratio_of
from abm.pages.parts import (
    ENOUGH_REPLICATES,
    NO_VALUE,
    Findings,
    Picture,
    Table,
    number,
    percent,
    plural,
    with_se,
)
from abm.pages.scores import failures_of, title_of
from abm.pages.verdict import Caveat, Detail
from abm.programmes.telemetry import figures, line_trials
from abm.programmes.telemetry.scoring import BY_REACH
from abm.results import Results
from abm.scenario import Scenario

_NOTABLE_BIAS = 0.01  # assumed


def _by_line(results: Results, estimator: str) -> dict[str, Performance]:
    scored = performances(results, estimator).items()
    return {line: did for line, did in scored if math.isfinite(did.truth.value)}


def _bias_with_se(measure: Measure) -> str:
    error = f" (Monte Carlo SE {measure.se:.2%})" if math.isfinite(measure.se) else ""
    return f"{measure.value:+z.1%}{error}"


def _at_net(results: Results) -> Iterator[str]:
    missed = line_trials.missed_at_net(results)
    if missed is None or not math.isfinite(missed.share.value):
        return
    words = f"The receivers beside the test net miss {missed.share.value:.1%} of the transmitters"
    if missed.share.value < 0:
        words = (
            f"The receivers beside the test net count {-missed.share.value:.1%} more transmitters"
        )
        words += " than pass, through false detections or tags that lie within range"
    else:
        words += " that pass"
    if results.replicates < ENOUGH_REPLICATES:
        words = f"In just {plural(results.replicates, 'replicate')}, t{words[1:]}"
    if not math.isfinite(missed.bias.value):
        yield f"{words}, so q cannot be estimated."
        return
    words += f", which alone biases its catchability q by {_bias_with_se(missed.bias)}"
    if math.isfinite(missed.corrected_bias.value):
        words += (
            f"; corrected by the lines upriver, that bias is {_bias_with_se(missed.corrected_bias)}"
        )
    elif "catchability_cjs" not in results.estimators:
        words += "; a line further upriver would show how many they miss"
    yield f"{words}."


def _survival(results: Results) -> Iterator[str]:
    scored = _by_line(results, "reach_survival")
    scored = {line: did for line, did in scored.items() if math.isfinite(did.relative_bias.se)}
    if results.replicates < ENOUGH_REPLICATES:
        yield f"Too few replicates to judge survival by reach. Run {ENOUGH_REPLICATES} or more."
        return
    if not scored:
        yield "Survival by reach cannot be estimated: it needs fish heard at two lines or more."
        return
    biased = {
        line: did.relative_bias
        for line, did in scored.items()
        if abs(did.relative_bias.value) > _NOTABLE_BIAS
        and did.relative_bias.side_of(among=len(scored))
    }
    if biased:
        line = max(biased, key=lambda line: abs(biased[line].value))
        words = (
            f"Survival by reach (Cormack-Jolly-Seber) is biased in {len(biased)} of {len(scored)} "
            f"reaches, and most in the one that ends at '{line}': {_bias_with_se(biased[line])}"
        )
    else:
        words = (
            f"Survival by reach (Cormack-Jolly-Seber) shows no clear bias above "
            f"{_NOTABLE_BIAS:.0%} in any reach"
        )
    least = min(did.coverage.value for did in scored.values())
    yield f"{words}; its 95% interval holds the truth in {percent(least)} of replicates or more."


def _efficiencies(results: Results) -> dict[str, Measure]:
    heard, crossed = (
        results[f"truth/line_{name}"].sum(axis=1).T for name in ("crossed_and_heard", "crossed")
    )
    return dict(zip(results.labels("reach"), map(ratio_of, heard, crossed), strict=True))


def _weakest(results: Results) -> Iterator[str]:
    shares = {n: each.value for n, each in _efficiencies(results).items() if each.value >= 0}
    if not shares:
        yield Caveat(
            "No transmitter crosses a line.", "Check the fleets' `tagging` and the season's `days`."
        )
        return
    weakest = min(shares, key=lambda line: shares[line])
    released = results["observations/acoustic_tagged"].sum(axis=(1, 2)).mean()
    crossed = results["truth/line_crossed"].sum(axis=1)[:, 0].mean()
    yield Detail(
        f"Of {released:,.0f} transmitters, {crossed:,.0f} reach the first line on average. The "
        f"lines count {percent(shares[weakest])} or more of those that cross them, the least "
        f"being at '{weakest}'."
    )


def _table(results: Results) -> Table:
    rows, failures = [], []
    for estimator in BY_REACH:
        for line, did in _by_line(results, estimator).items():
            title = f"{title_of(results, estimator)}: {line}"
            spread = NO_VALUE if math.isnan(did.cv.value) else f"{did.cv.value:.3f}"
            bias, coverage = with_se(did.relative_bias, "+.1%"), with_se(did.coverage, ".1%")
            rows.append([title, number(did.truth.value), bias, spread, coverage, f"{did.failed:,}"])
            if did.failed:
                failures.append(f" {title}: {failures_of(results, estimator, line)}.")
    note = (
        "Bias is against what each replicate's tagged fish did. CV and the coverage of the 95% "
        "interval are against the mean of all replicates, as the interval is for the population. "
        "The last line's survival and efficiency cannot be told apart."
    )
    if any(line.loss for line in results.scenario.receivers):
        note += " Lost receivers make efficiency differ between replicates, which lowers coverage."
    header = ["Estimator", "Truth", "Bias", "CV", "Coverage", "Failed"]
    return Table("By reach", header, rows, note + "".join(failures), main=True)


def _pictures(results: Results) -> Iterator[Picture]:
    scenario = results.scenario
    if line := figures.chief_line(scenario):
        yield Picture(
            partial(figures.plot_detection, results),
            f"Fish counted by a line with the width and range of '{line.name}', which has "
            f"{plural(len(line.all_units), 'receiver')}. Here they are set evenly, and none is "
            "lost or deaf. Speed is over the ground as the fish crosses.",
        )
    if figures.spaces_net_lines(scenario):
        yield Picture(
            partial(figures.plot_spacing_bias, results),
            "The bias in q from transmitters that the lines beside the net miss, in short runs of "
            "this scenario. It adds to any other bias. Bars are two Monte Carlo SEs.",
        )
    yield Picture(
        partial(figures.plot_abacus, results),
        "When each line heard a sample of one season's transmitters, before any screening."
        + " Any long streak is a tag that stays in range, as on a dead fish." * bool(line),
    )
    if line:
        yield Picture(
            partial(figures.plot_survival_bias, results),
            "How Cormack-Jolly-Seber fails. This is a trial river, not the scenario: four lines, "
            f"each one receiver like those of '{line.name}' in a channel four times its range. "
            "The bias is in survival from release to the third line. Battery life has a CV of "
            f"{line_trials.TRIAL_BATTERY_CV}. Bars are two Monte Carlo SEs.",
        )


def unscored(scenario: Scenario) -> Iterator[str]:
    if not scenario.receivers or scenario.survival_lines():
        return
    if not any(plan.acoustic_share for _, plan in scenario.taggers):
        yield "There are receivers, but no crew's `tagging` has an `acoustic_share`."
    elif not (scenario.telemetry or any(line.width_m for line in scenario.receivers)):
        yield "To estimate survival between the receiver lines, add a [telemetry] section."
    else:
        yield (
            "Survival needs receiver lines that every tagged fish must cross after the last "
            "tagging area, and each of these is on a branch or no further up than the tagging."
        )


def findings(results: Results) -> Findings:
    if "reach_survival" not in results.estimators:
        return Findings()
    if not results["observations/acoustic_tagged"].any():
        words = "No fish gets a transmitter. Give `tagging` an `acoustic_share`."
        return Findings([words], tabled=list(BY_REACH))
    verdicts = [*_at_net(results), *_survival(results), *_weakest(results)]
    tables = [table] if (table := _table(results)).rows else []
    return Findings(verdicts, list(_pictures(results)), tables, list(BY_REACH), "The receivers")
