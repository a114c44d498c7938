"""Whether coded-wire recoveries give a cohort's exploitation rates, and how precisely."""

import math
from collections.abc import Iterator
from functools import partial

from abm.measures.statistics import Measure
from abm.pages.parts import (
    ENOUGH_REPLICATES,
    Findings,
    Picture,
    Table,
    listed,
    percent,
    plural,
    with_se,
)
from abm.pages.verdict import Caveat, Detail, Finding
from abm.programmes.cohort import double_index_findings as double_index
from abm.programmes.cohort.answers import Answers, answers, simple_rates
from abm.programmes.cohort.figures import plot_exploitation, plot_rate_variance
from abm.programmes.cohort.groups import Group, tag_groups
from abm.programmes.cohort.scoring import estimator_names
from abm.results import Results
from abm.scenario import Scenario

_VARIANCE_SLACK = 0.1  # assumed: it moves an SE by 5%
_NO_RATE = "There is no exploitation rate to estimate: it takes a fishery, and tagged survivors."
_BRACKETS = "Monte Carlo SEs are in brackets."


def _headline(rate: Answers) -> str:
    did, subject = rate.did, f"the simple exploitation rate of group '{rate.stock}'"
    if did.failed == did.cases:
        return f"These samples give no estimate of {subject}. Sample its catch and escapement."
    if did.cases - did.failed < ENOUGH_REPLICATES:
        return (
            f"Too few cohorts to judge {subject}: there are {did.cases - did.failed:,} estimates "
            f"of it. Run {ENOUGH_REPLICATES} or more."
        )
    if not did.truth.value:
        return f"No fish of '{rate.stock}' are landed, so its simple exploitation rate is 0."
    verb = ("give", "overstate", "understate")[rate.direction]
    pse = f" has a relative SE (PSE) of {did.cv.value:.1%}, and" * math.isfinite(did.cv.value)
    return (
        f"These tags {verb} {subject}{'' if rate.direction else ' with no clear bias'}: of the "
        f"fish that are landed or escape, {did.truth.value:.1%} are landed, and the mean estimate "
        f"is {did.mean.value:.1%}. The estimate{pse} holds the truth within its 95% interval in "
        f"{percent(did.coverage.value)} of cohorts."
    )


def _misses(ratio: Measure, among: int = 1) -> bool:
    return abs(ratio.value - 1) > _VARIANCE_SLACK and bool(ratio.side_of(1, among=among))


def _variance(delta: Answers, printed: Answers) -> Iterator[str]:
    ratios = delta.variance_ratio, printed.variance_ratio
    if not all(math.isfinite(ratio.se) for ratio in ratios):
        return
    verdict = {
        (False, False): "Neither formula for this rate's variance is clearly off",
        (False, True): "The published formula for this rate's variance is off",
        (True, False): "The delta method's formula for this rate's variance is off",
        (True, True): "Both formulas for this rate's variance are off",
    }[_misses(ratios[0]), _misses(ratios[1])]
    yield (Caveat if _misses(ratios[0]) else Detail)(
        f"{verdict}.",
        f"The delta method, which the interval uses, gives {ratios[0].value:.2f} times "
        f"the simulated variance (Monte Carlo SE {ratios[0].se:.2f}). The formula published in "
        f"Alexandersdottir and others' review gives {ratios[1].value:.2f} times "
        f"({ratios[1].se:.2f}); it ignores that the catch is part of the cohort.",
    )


def _expansions(strata: list[Answers]) -> Iterator[str]:
    made = [each for each in strata if each.made.sum() >= ENOUGH_REPLICATES]
    subject = "tagged fish in a catch or escapement, expanded from its sample,"
    if biased := [each for each in made if each.direction]:
        named = [f"{each.label} ({each.did.relative_bias.value:+.0%})" for each in biased]
        yield f"The count of {subject} is biased for {listed(named)}."
    elif made:
        yield Detail(f"No count of {subject} shows a clear bias ({plural(len(made), 'count')}).")
    varying = [each for each in made if math.isfinite(each.variance_ratio.se)]
    if off := [each for each in varying if _misses(each.variance_ratio, len(varying))]:
        named = [f"{each.label} ({each.variance_ratio.value:.2f} times)" for each in off]
        yield Detail(
            f"The count's estimated variance misses the simulated one for {listed(named)}."
        )
    elif varying:
        ratios = [each.variance_ratio.value for each in varying]
        yield Detail(
            f"The estimated variances of those counts are {min(ratios):.2f} to {max(ratios):.2f} "
            "times the simulated ones, and none is clearly off."
        )


def _unsampled(strata: list[Answers]) -> Iterator[str]:
    missed = [each for each in strata if not each.made.any() and each.did.truth.value]
    if missed:
        share = sum(e.did.truth.value for e in missed) / sum(e.did.truth.value for e in strata)
        yield Caveat(
            f"There is no sample of {listed(list(dict.fromkeys(each.place for each in missed)))}, "
            f"where {percent(share)} of the landed and escaped tags are, so the rates "
            "count them as 0."
        )


def _by_eye(scenario: Scenario) -> Iterator[str]:
    for group in tag_groups(scenario):
        strata = zip(scenario.strata, group.can_be_in, strict=True)
        blind = [each.name for each, met in strata if met and each.sampling.detection == "visual"]
        if blind and not group.stock.clipped:
            yield Caveat(
                f"Visual sampling of {listed(blind)} finds no tag of '{group.stock.name}', because "
                "samplers look only in clipped fish."
            )


def _unseen_deaths(results: Results, group: Group) -> str:
    """Say how a group's full rate treats the fish that die after release, if that lowers it."""
    name, fleets = group.stock.name, results.labels("fleet")[group.selective_fleets]
    if group.stock.clipped or not len(fleets):
        return ""
    if (name, fleets[0]) not in answers(results, "full_fishery_rate"):
        return "It leaves out the fish that die after release, which no recovery shows."
    deaths = answers(results, "total_deaths_release").get((name, ""))
    if not deaths or deaths.direction >= 0:
        return ""
    short = -deaths.did.relative_bias.value
    return f"It includes deaths after release, whose estimate is {short:.0%} too low."


def _full(results: Results) -> Iterator[str]:
    full = answers(results, "full_exploitation_rate")
    for group in tag_groups(results.scenario):
        if (rate := full.get((group.stock.name, ""))) and rate.direction:
            yield Finding(
                f"The full exploitation rate of '{rate.stock}', which is the share of its recruits "
                f"that fishing kills, is biased by {rate.did.relative_bias.value:+.1%}.",
                _unseen_deaths(results, group) if rate.direction < 0 else "",
            )
    if not full and "exploitation_rate" in results.estimators:
        yield "For the full exploitation rate, give an `age` to each area of catch or escapement."


def _cells(found: Answers, form: str) -> list[str]:
    return [found.label, with_se(found.did.truth, form), found.bias, with_se(found.did.cv, ".1%")]


def _variance_cell(found: Answers) -> str:
    return with_se(found.variance_ratio, ".2f")


def _tables(results: Results, strata: list[Answers]) -> list[Table]:
    def rows(found: list[Answers], form: str) -> list[list[str]]:
        return [
            [*_cells(each, form), _variance_cell(each), each.coverage, f"{each.did.failed:,}"]
            for each in found
        ]

    simple = [
        [
            *_cells(delta, ".1%"),
            *map(_variance_cell, (delta, printed)),
            delta.coverage,
            f"{delta.did.failed:,}",
        ]
        for delta, printed in simple_rates(results)
    ]
    full = answers(results, "full_exploitation_rate") | answers(results, "full_fishery_rate")
    start, end = ["Truth", "Bias", "PSE"], ["Coverage", "Failed"]
    return [
        Table(
            "Simple exploitation rates",
            ["Stock and fishery", *start, "Delta", "Printed", *end],
            simple,
            f"{_BRACKETS} Delta and Printed are each form of Var(SER) over the simulated variance. "
            "Coverage is of the delta form's 95% interval. An estimate fails if its fishery has no "
            "sample or no tag is recovered.",
            main=len(simple) <= 20,
        ),
        Table(
            "Full exploitation rates",
            ["Stock and fishery", *start, "Variance", *end],
            rows(sorted(full.values(), key=lambda each: each.stock), ".1%"),
            "These count incidental and natural deaths. Variance is the formula's over the "
            "simulated one.",
        ),
        Table(
            "Tagged fish, expanded from recoveries",
            ["Stock and stratum", *start, "Variance", *end],
            rows(strata, ",.1f"),
        ),
    ]


def setting(scenario: Scenario) -> Iterator[str]:
    for stratum in scenario.strata:
        plan = stratum.sampling
        words = [f"{plan.shares[stratum.period]:.0%} sampled", f"{plan.detection} detection"]
        words.append(f"total estimated with a PSE of {plan.pse:.0%}" if plan.pse else "total known")
        if plan.voluntary_return or plan.assumed_awareness:
            words.append(
                f"anglers send in {plan.voluntary_return:.0%} of other clipped heads, taken to be "
                f"{plan.assumed_awareness:.0%}"
            )
        if plan.hidden_share:
            words.append(f"{plan.hidden_share:.0%} out of the samplers' reach")
        yield f"{stratum.name}: {'; '.join(words)}."
    if scenario.strata:
        mistaken = [
            f"{fleet._believed_mortality:.0%} for {fleet.name}, where it is {fleet.mortality:.0%}"
            for fleet in scenario.fleets
            if fleet._believed_mortality != fleet.mortality
        ]
        yield (
            "The analyst knows the rates of natural and drop-off mortality, but not those of tag "
            "loss or clip mortality. Release mortality is "
            + (f"taken to be {'; '.join(mistaken)}." if mistaken else "known.")
        )


def findings(results: Results) -> Findings:
    if "expansion" not in results.estimators:
        return Findings()
    rates, strata = simple_rates(results), list(answers(results, "expansion").values())
    judged = results.replicates * results.scenario.seasons >= ENOUGH_REPLICATES
    verdicts = [_headline(rates[0][0]) if rates else _NO_RATE]
    if judged:
        verdicts += _variance(*rates[0]) if rates else []
        verdicts += [_headline(rate) for rate, _ in rates[1:] if not rate.place and rate.direction]
        verdicts += [*_expansions(strata), *_full(results)]
    verdicts += [*_unsampled(strata), *_by_eye(results.scenario)]
    pictures = [
        Picture(
            partial(plot_exploitation, results),
            "Estimates of each simple exploitation rate (mean and middle 90%), beside the truth.",
        ),
        Picture(
            partial(plot_rate_variance, results),
            "Each formula's variance for those rates, over the simulated variance, with two Monte "
            "Carlo SEs either side. A formula that holds lies on the line.",
        ),
    ]
    tables = [table for table in _tables(results, strata) if table.rows]
    drawn, tabled = pictures[: 1 + judged] if rates else [], estimator_names(results.scenario)
    found = Findings(verdicts, drawn, tables, tabled, "Exploitation rates")
    return found + double_index.findings(results, judged=judged)
