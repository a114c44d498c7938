"""Whether tagging fish, and looking for them at a station, counts the run."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from abm.estimators.result import Floats
from abm.measures.runs import performance_of
from abm.measures.statistics import ratio_of
from abm.pages import scores
from abm.pages.parts import NOTABLE_BIAS, Findings, Picture, bias_in_words, listed
from abm.pages.verdict import Finding
from abm.programmes.common import abundance
from abm.programmes.common.breaches import noun_for
from abm.programmes.recapture.design import Design
from abm.programmes.recapture.figures import fish_at_risk, plot_recaptures, plot_weeks
from abm.results import Results
from abm.scenario import Scenario
from abm.scenario.expected import expected_passage, mean_selection
from abm.scenario.fleets import Handling
from abm.scenario.operation import share_worked, trending_share


def _fallback(design: Design) -> Iterator[str]:
    losses = [
        f"{lost:.0%} of the fish that '{crew.name}' lets go"
        for crew in design.markers
        if crew.fallback
        and (lost := crew.fallback.share * (1 - crew.fallback.returns)) >= NOTABLE_BIAS
    ]
    if losses:
        yield (
            f"Fallback is a cause: {listed(losses)} turn back for good, and an uncorrected "
            f"estimate takes their tags to have come to the {noun_for(design.station)}."
        )


@np.errstate(divide="ignore", invalid="ignore")
def _size_selection(results: Results, design: Design) -> Iterator[str]:
    """Gears that favour the same lengths make tags commoner, by E[s₁s₂] / (E[s₁] E[s₂])."""
    scenario, station = design.scenario, design.station

    def mean(*crews: Handling) -> float:
        each = [mean_selection(scenario, stock, *crews) for stock in scenario.stocks]
        return np.average(each, weights=[stock.run_size + 1e-9 for stock in scenario.stocks])

    ratios = [mean(crew, station) / (mean(crew) * mean(station)) for crew in design.markers]
    tags = results["mean_daily/tagged"][:, design.marking].sum(axis=0)
    if abs(excess := ratios @ tags / tags.sum() - 1) > NOTABLE_BIAS:
        alike = excess > 0
        yield (
            f"The gears favour fish of {'the same' if alike else 'different'} lengths, which by "
            f"itself would make tags about {abs(excess):.0%} {'commoner' if alike else 'scarcer'} "
            f"in the {noun_for(station)}'s catch, and the run look "
            f"{'smaller' if alike else 'larger'}."
        )


@np.errstate(divide="ignore", invalid="ignore")
def _uneven_trials(results: Results, design: Design) -> Iterator[str]:
    """A trap's marks come out of its catch, so it tests itself most when it is fishing best."""
    scenario, station = design.scenario, design.station
    if not design.one_trap:
        return
    share = trending_share(scenario, station)
    days = results["mean_daily/tagged"][:, design.at], expected_passage(scenario, station)
    tested, overall = (share @ weights / weights.sum() for weights in days)
    stopped = 1 - share_worked(scenario, station) @ days[1] / days[1].sum()
    if tested > (1 + NOTABLE_BIAS) * overall:
        yield Finding(
            f"Changing efficiency is a cause: the marks come out of the catch, so more are let go "
            f"when the {noun_for(station)} is fishing well.",
            f"It takes about {tested:.1%} of the fish on the days when it lets marks go, but "
            f"{overall:.1%} of the whole run.",
            f"About {stopped:.0%} of the run passes while it is stopped." * bool(stopped >= 0.01),
        )


def _counts(results: Results) -> list[Floats]:
    """Return the fish tagged, caught and recovered, by replicate and season."""
    shape = results.replicates, results.scenario.seasons, -1
    names = ("tagged", "catch", "recovered")
    return [results[f"observations/period_{name}"].reshape(shape).sum(axis=2) for name in names]


def _precision(results: Results, design: Design, counts: list[Floats]) -> str:
    tagged, caught, recovered = (each.mean() for each in counts)
    cv = performance_of(results, "chapman").cv.value
    return (
        f"In a season {tagged:,.0f} fish are tagged, and {recovered:,.1f} of the {caught:,.0f} in "
        f"the {noun_for(design.station)} are reported with tags"
        + f", which gives Chapman's estimate a coefficient of variation of {cv:.2f}"
        * math.isfinite(cv)
        + "."
    )


def _causes(results: Results, design: Design, counts: list[Floats]) -> Iterator[str]:
    noun, (tagged, caught, recovered) = noun_for(design.station), counts
    if not (run := fish_at_risk(results, design)).all():
        return
    expected = caught * tagged / run
    if design.one_trap:  # the recaptures are a part of the catch, and must not explain themselves
        expected = (caught - recovered) * tagged / results["estimates/chapman/truth"]
    found = ratio_of(recovered, expected)
    # With few tags due in all the replicates, even none at all may be chance.
    if expected.sum() >= 10 and found.side_of(1) and abs(found.value - 1) > NOTABLE_BIAS:
        fewer = found.value < 1
        yield (
            f"Tags are {abs(found.value - 1):.0%} {'scarcer' if fewer else 'commoner'} in the "
            f"{noun}'s catch than in the run, which makes the run look "
            f"{'larger' if fewer else 'smaller'}, and more tags will not remove this."
        )
        yield from _fallback(design) if fewer else _uneven_trials(results, design)


def _corrections(results: Results) -> Iterator[str]:
    for name, means in (
        ("chapman_fallback", "by the share of transmitters that pass"),
        ("chapman_tag_loss", "for lost tags"),
    ):
        if name in results.estimators:
            did = performance_of(results, name)
            if np.isfinite(did.relative_bias.se):
                yield (
                    f"Corrected {means}, Chapman's estimate {bias_in_words(did.relative_bias)}, "
                    f"with a coefficient of variation of {did.cv.value:.2f}."
                )


def findings(results: Results) -> Findings:
    if results.scenario.mark_recapture is None or not abundance.scored(results):
        return Findings()
    design, counts = Design(results.scenario), _counts(results)
    causes = [*_causes(results, design, counts), *_size_selection(results, design)]
    causes += [*_corrections(results), _precision(results, design, counts)]
    judged = abundance.findings(results, case="season", causes=causes, lead=design.also_score[:1])
    names = abundance.scored(results)
    judged = replace(judged, tables=[*scores.tables(results, names), *judged.tables], tabled=names)
    caption = (
        "The share of each period's tags that is recovered, and the tagged share of each period's "
        "catch, over all seasons. A pooled estimate needs one of the two to be level. A stratified "
        "one needs neither, as far as these periods capture the changes."
    )
    heading = "Tagging and recovery through the season"
    rates = Picture(partial(plot_recaptures, results), caption)
    if not design.period_days:
        return judged + Findings(pictures=[rates], heading=heading)
    inputs = ["counts", "hours of work"] + ["transmitters"] * (design.line_beyond is not None)
    inputs += (
        [design.station.follows.series]
        if design.station.follows and design.gauge is not None
        else []
    )
    caption = (
        "The first season, period by period: the fish that pass, the share caught, and the marks. "
        f"Any blue line is a time-stratified fit to the crews' records of {listed(inputs)}, and "
        "any grey bars are the truth."
    )
    if not any(name.startswith("time_stratified") for name in design.also_score):
        caption += " To score the fit, list time_stratified in mark_recapture.also_score."
    weeks = Picture(partial(plot_weeks, results), caption)
    return judged + Findings(pictures=[weeks, rates], heading=heading)


def setting(scenario: Scenario) -> Iterator[str]:
    if scenario.mark_recapture is None:
        return
    design = Design(scenario)
    first, name = design.first_station, design.station.name
    truth = f"the fish that reach '{first.name}'" if first else "the run before any fishing"
    words = f"Run size is estimated from the catch of '{name}', and its truth is {truth}."
    if design.tests_itself:
        words += " The fish that it marks pass it twice, and are counted once."
    if design.line_beyond is not None:
        words += f" The fish that pass are those that reach '{name}', tagged or not."
    yield words
    if not design.is_stratified:
        yield (
            "The season is one period, so a stratified estimate is just Petersen's, and a stress "
            "test tries none as a remedy. To try them, set mark_recapture.period_days = 7."
        )


def unscored(scenario: Scenario) -> Iterator[str]:
    if scenario.tag_quota and scenario.stations and not scenario.mark_recapture:
        yield "To estimate the run from a station's recaptures, add a [mark_recapture] section."
