"""What a double-index pair can tell of the unclipped fish that selective fisheries kill."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from abm.measures.statistics import Measure, mean_of
from abm.pages.parts import NO_VALUE, Findings, Picture, Table, listed, number, percent, with_se
from abm.pages.verdict import Finding
from abm.programmes.cohort.answers import SOURCES, TOTAL_METHODS, Answers, answers
from abm.programmes.cohort.figures import plot_unclipped_deaths, plot_unclipped_ratio
from abm.results import Results

_BY_FISHERY = {**SOURCES, "terminal": "Terminal"}


def _biases(found: list[Answers]) -> str:
    return listed([f"{each.place} ({each.did.relative_bias.value:+.0%})" for each in found])


def _paired(results: Results, stock: str) -> Iterator[str]:
    low: list[set[str]] = []
    for source, words in (
        ("release", "the ratio of unclipped to clipped fish (λ) taken at release"),
        ("escapement", "that ratio taken from the escapement"),
    ):
        found = [a for a in answers(results, f"deaths_{source}").values() if a.stock == stock]
        parts = [
            f"too {word} in {_biases(biased)}"
            for direction, word in ((-1, "low"), (1, "high"))
            if (biased := [each for each in found if each.direction == direction])
        ]
        low.append({each.place for each in found if each.direction < 0})
        if any(each.made.any() for each in found):
            outcome = f"are {', and '.join(parts)}" if parts else "show no clear bias"
            yield f"With {words}, estimated deaths after release of group '{stock}' {outcome}."
    if both := sorted(low[0] & low[1]):
        yield Finding(
            f"Both ratios are too low in {listed(both)}, so the gap between them does not bound "
            "the bias there.",
            "Mixing at return with fish that met less selective fishing can do "
            "this, and so can missed tags or too low a figure for release mortality.",
        )


def _totals(results: Results, stock: str) -> Iterator[str]:
    def total(method: str) -> Answers | None:
        found = answers(results, f"total_deaths_{method}").get((stock, ""))
        return found if found and found.made.any() else None

    made = [(found, title) for method, title in TOTAL_METHODS.items() if (found := total(method))]
    if len(made) > 1:
        made.sort(key=lambda each: each[0].rmse.value)
        errors = [f"{number(found.rmse.value)} by '{title}'" for found, title in made]
        best, second = (found.rmse for found, _ in made[:2])
        clear = Measure(second.value - best.value, math.hypot(best.se, second.se)).side_of()
        yield Finding(
            f"Selective fisheries kill {number(made[0][0].did.truth.value)} tagged fish of "
            f"'{stock}', and the typical (root mean square) error in that number runs from "
            f"{errors[0]} to {errors[-1]}.",
            "" if clear else "The best two methods are too close to call.",
        )
    plain, printed, widened = (total(f"release{form}") for form in ("", "_printed", "_mse"))
    if plain and printed and widened:
        yield Finding(
            "With λ at release, the 95% interval of Hoffmann and Alexandersdottir (2004) holds "
            f"those deaths in {percent(printed.did.coverage.value)} of cohorts.",
            "Allowing for "
            f"chance in the fates of fish makes that {percent(plain.did.coverage.value)}; their "
            f"interval widened for bias gives {percent(widened.did.coverage.value)}.",
        )


def _need_for_pairs(results: Results, stock: str) -> Iterator[str]:
    paired, alone = (answers(results, f"rate_{name}_dit") for name in ("with", "without"))
    whole = {fleet.name for fleet in results.scenario.fleets if fleet.keeps == "all"}
    keys = [key for key in alone if key[0] == stock and key[1] in whole and key in paired]
    if biased := [key for key in keys if alone[key].direction and paired[key].made.any()]:
        key = max(biased, key=lambda key: abs(alone[key].did.relative_bias.value))
        yield (
            f"Were only clipped fish tagged, the exploitation rate of unclipped fish in "
            f"'{key[1]}', which keeps both, would be off by "
            f"{alone[key].did.relative_bias.value:+.1%}; with both tagged, it is off by "
            f"{paired[key].did.relative_bias.value:+z.1%}."
        )


def _power(gap: Answers) -> Measure:
    return mean_of(np.greater(gap.lower, 0) | np.less(gap.upper, 0))


def _bias_table(results: Results, title: str, columns: dict[str, str], form: str) -> Table:
    found = {heading: each for name, heading in columns.items() if (each := answers(results, name))}
    rows = [
        [
            first.label,
            with_se(first.did.truth, form),
            *(each[key].bias if key in each else NO_VALUE for each in found.values()),
        ]
        for key, first in next(iter(found.values()), {}).items()
    ]
    return Table(title, ["Fishery", "Truth", *found], rows)


def _total_table(results: Results) -> Table:
    rows = []
    for method, title in TOTAL_METHODS.items():
        others = [answers(results, f"total_deaths_{method}_{form}") for form in ("printed", "mse")]
        for key, found in answers(results, f"total_deaths_{method}").items():
            covers = [each[key].coverage if key in each else NO_VALUE for each in others]
            errors = [with_se(found.did.truth), found.bias, with_se(found.rmse)]
            failed = f"{found.did.failed:,}"
            rows.append([f"{found.stock}: {title}", *errors, found.coverage, *covers, failed])
    header = ["Method", "Truth", "Bias", "RMSE", "Coverage", "Printed SE", "MSE interval", "Failed"]
    note = (
        "Coverage is of an interval that allows for chance in the fates of fish. The next two "
        "columns give it for the published intervals, which leave that out."
    )
    for bound in answers(results, "bias_bound").values():
        note += (
            f" The bias bound for '{bound.stock}' averages {with_se(bound.did.mean)} fish, and λ "
            f"at release really misses {with_se(bound.did.truth)}."
        )
    return Table("Unclipped deaths in all selective fisheries", header, rows, note)


def _tables(results: Results, gaps: list[Answers]) -> list[Table]:
    ratios = {f"ratio_{source}": title for source, title in SOURCES.items()}
    deaths = {f"deaths_{method}": title for method, title in _BY_FISHERY.items()}
    rates = {"rate_with_dit": "With DIT", "rate_without_dit": "Without DIT"}
    returns = [
        [
            gap.stock,
            *(with_se(each, "+.3%") for each in (gap.did.truth, gap.did.mean)),
            with_se(_power(gap), ".1%"),
        ]
        for gap in gaps
    ]
    header = ["Stock", "Truth", "Mean estimate", "Significant at 5%"]
    return [
        _bias_table(results, "Bias in λ, by its source", ratios, ".3f"),
        _bias_table(results, "Bias in unclipped deaths, by source of λ", deaths, ",.1f"),
        _total_table(results),
        _bias_table(results, "Bias in the exploitation rate of unclipped fish", rates, ".2%"),
        Table("Return rate, unclipped less clipped", header, returns),
    ]


def findings(results: Results, *, judged: bool) -> Findings:
    gaps = list(answers(results, "return_rate_difference").values())
    verdicts: list[str] = []
    for gap in gaps if judged else ():
        for topic in (_paired, _totals, _need_for_pairs):
            verdicts += topic(results, gap.stock)
        if gap.made.any():
            verdicts.append(
                f"A test at the 5% level finds that '{gap.stock}' and its clipped partner return "
                f"at different rates in {percent(_power(gap).value)} of cohorts."
            )
    pictures = [
        Picture(
            partial(plot_unclipped_ratio, results),
            "λ from each source (mean and middle 90%), and the ratio in which each selective "
            "fishery really catches the two groups.",
        ),
        Picture(
            partial(plot_unclipped_deaths, results),
            "Each method's estimates of unclipped deaths: mean and middle 90%.",
        ),
    ]
    tables = [table for table in _tables(results, gaps) if table.rows]
    drawn = pictures if answers(results, "ratio_release") else []
    return Findings(verdicts, drawn, tables, heading="Unclipped fish, from double-index tags")
