"""Whether a tagging programme pins down the test net's catchability."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.estimators import labelle_monte_carlo
from abm.estimators.result import Floats
from abm.measures.cases import Performance
from abm.measures.runs import performance_of
from abm.measures.statistics import cv_of, ratio_of
from abm.pages.parts import Findings, Picture, number, plural
from abm.pages.scores import failures_of
from abm.pages.style import BLUE, INK, ORANGE, RED, canvas, styled
from abm.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN, FULL = "test_fishery_catchability", "catchability_full_interval"
_ENOUGH_REPLICATES = 100


def _spreadsheet(results: Results) -> Floats:
    """Return what Labelle's Monte Carlo gives for the same releases and losses, over the true q."""
    tagged, acoustic, passed = (
        results[f"observations/{name}"].mean(axis=(0, 1))
        for name in ("tagged", "acoustic_tagged", "acoustic_passed")
    )
    used, q = acoustic >= 0.5, performance_of(results, MAIN).truth.value
    if not (used.any() and q > 0):
        return np.empty(0)
    seasons = results.scenario.seasons
    estimates = labelle_monte_carlo(
        tagged=tagged[used],
        acoustic_share=acoustic[used] / tagged[used],
        loss=1 - passed[used] / acoustic[used],
        catchability=q,
        catchability_bound=q * 0.001 / 0.0056,  # the published bound, in proportion
        seasons=seasons,
        trials=max(1000, 20_000 // seasons),
    )[:, -1]
    return estimates[np.isfinite(estimates)] / q


def _part(results: Results, estimator: str, part: str) -> Floats:
    return results[f"estimates/{estimator}/{part}"]


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_catchability(results: Results) -> "Figure":
    """Plot the estimates of q over the truth, beside the spreadsheet's prediction."""
    ratios = _part(results, MAIN, "estimate") / _part(results, MAIN, "truth")
    ratios = ratios[np.isfinite(ratios)]
    figure, axes = canvas()
    top = max(2.0, math.ceil(np.quantile(ratios, 0.995))) if len(ratios) else 2.0
    edges = np.linspace(0, top, 41)
    axes.axvspan(0.75, 1.25, color="#e9edf1", label="Within 25% of the truth")
    for values, label, look in (
        (ratios, "Fish by fish", {"color": BLUE, "fill": True, "alpha": 0.85}),
        (_spreadsheet(results), "Labelle's spreadsheet", {"color": ORANGE, "lw": 1.8}),
    ):
        if len(values):
            counts, _ = np.histogram(np.minimum(values, top), edges)
            axes.stairs(100 * counts / len(values), edges, label=label, **look)
    axes.axvline(1, color=INK, lw=1, label="Truth")
    if len(ratios):
        axes.axvline(ratios.mean(), color=INK, ls="--", lw=1, label="Mean estimate")
    axes.set(xlabel="Estimated q / true q", ylabel="Replicates (%)", xlim=(0, top))
    axes.legend()
    return figure


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_intervals(results: Results) -> "Figure":
    """Plot both 95% intervals for q in the first 50 replicates."""
    figure, panels = canvas(1, 2, sharey=True)
    titles = {MAIN: "Labelle's interval", FULL: "Full interval"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        truth = _part(results, name, "truth")[:50]
        estimate, lower, upper = (
            _part(results, name, part)[:50] / truth for part in ("estimate", "lower", "upper")
        )
        order = np.argsort(estimate)
        covers = ((lower <= 1) & (upper >= 1))[order]
        ranks = np.arange(1, len(order) + 1)
        for chosen, colour, label in ((covers, BLUE, "Covers"), (~covers, RED, "Misses")):
            rows = order[chosen]
            axes.vlines(ranks[chosen], lower[rows], upper[rows], color=colour, lw=1.3)
            marker = "." if colour == BLUE else "x"
            axes.plot(ranks[chosen], estimate[rows], marker, ms=4, color=colour, label=label)
        axes.axhline(1, color=INK, lw=1)
        axes.set(title=title, xlabel="Replicate, in order of estimate")
    panels[0].set(ylabel="Estimated q / true q")
    panels[0].legend(loc="upper left")
    return figure


def _headline(results: Results, did: Performance) -> str:
    scenario, share = results.scenario, did.within_25
    length = "one season" if scenario.seasons == 1 else f"{scenario.seasons} seasons"
    design = f"{length} of this tagging"
    if did.cases < _ENOUGH_REPLICATES:
        return (
            f"Too few replicates to judge {design}: the estimate of q is within 25% of the truth "
            f"in {round(share.value * did.cases)} of {did.cases}. Run {_ENOUGH_REPLICATES} or more."
        )
    if abs(share.value - 0.9) < 2 * share.se:
        answer = "may or may not"
    else:
        answer = "will" if share.value > 0.9 else "will not"
    return (
        f"{design.capitalize()} {answer} pin down the test net's catchability q: the estimate is "
        f"within 25% of the truth in {share.value:.0%} of replicates, against a goal of 90%."
    )


def _precision(results: Results, did: Performance) -> Iterator[str]:
    recovered = results["observations/recovered"].sum(axis=(1, 2))
    if not math.isfinite(did.cv.value):
        return
    words = (
        f"Its CV is {did.cv.value:.2f}. It rests on {recovered.mean():.1f} recovered tags on "
        f"average, and on none in {np.mean(recovered == 0):.1%} of replicates."
    )
    if math.isfinite(predicted := cv_of(_spreadsheet(results)).value):
        words += (
            f" Labelle's spreadsheet predicts {predicted:.2f} for the same design, because it "
            "rounds the expected recoveries where real ones vary by chance."
        )
    if did.cv.value > 0.11:
        needed = results.scenario.seasons * (did.cv.value / 0.1) ** 2
        words += f" A CV of 0.10 would take about {needed:,.0f} seasons."
    yield words


def _bias(results: Results, did: Performance) -> Iterator[str]:
    bias = did.relative_bias
    if not math.isfinite(bias.se):
        return
    size = f"{bias.value:+.1%}, Monte Carlo SE {bias.se:.1%}"
    if abs(bias.value) > 2 * bias.se:
        yield (
            f"q is biased {'upward' if bias.value > 0 else 'downward'} ({size}): the mean estimate "
            f"is {number(did.mean.value)} and the truth {number(did.truth.value)}."
        )
    else:
        yield f"No bias in q stands out from the noise of these replicates ({size})."
    exposed, chance = (results[f"truth/net_tagged_{n}"].sum(axis=1) for n in ("exposed", "chance"))
    selection = ratio_of(chance, exposed * np.nan_to_num(_part(results, MAIN, "truth")))
    excess = selection.value - 1
    if results.scenario.fish.catchability.varies and abs(excess) > max(0.005, 3 * selection.se):
        yield (
            f"Tagging net-caught fish biases q {'upward' if excess > 0 else 'downward'} by "
            f"{abs(excess):.1%} (Monte Carlo SE {selection.se:.2%}): the tagged fish that pass are "
            f"that much {'more' if excess > 0 else 'less'} catchable than the run as a whole. "
            "More tags or seasons will not remove this."
        )


def _cautions(results: Results, did: Performance) -> Iterator[str]:
    if did.failed:
        yield (
            f"There was no estimate in {did.failed:,} of {plural(did.cases, 'replicate')} "
            f"({failures_of(results, MAIN)})."
        )
    tagged = results["observations/tagged"]
    for index, fleet in enumerate(results.scenario.fleets):
        if fleet.tagging and (mean := tagged[..., index].mean()) < 0.98 * fleet.tagging.quota:
            yield (
                f"The fishery cannot supply the quota of {fleet.tagging.quota:,} tags for "
                f"'{fleet.name}': its observers tag {mean:,.0f} on average."
            )


def _index(results: Results) -> Iterator[str]:
    net = results.scenario.test_fishery
    if not (net and net.expansion_factor and "escapement_from_index" in results.estimators):
        return
    bias = performance_of(results, "escapement_from_index").relative_bias.value
    if bias > -1:
        per_hour = net.expansion_of == "index"
        basis = f"catch per hour ({net.hours_per_day:g} hours a day)" if per_hour else "catch"
        yield (
            f"Multiplying the net's {basis} by {net.expansion_factor:g} misses the number of "
            f"passing fish by {bias:+.0%}. With q as this scenario sets it, the factor would have "
            f"to be {net.expansion_factor / (1 + bias):,.0f}."
        )


def findings(results: Results) -> Findings:
    if MAIN not in results.estimators:
        return Findings(list(_index(results)))
    did = performance_of(results, MAIN)
    verdicts = [_headline(results, did)]
    if did.cases - did.failed >= _ENOUGH_REPLICATES:
        verdicts += [*_precision(results, did), *_bias(results, did)]
        verdicts.append(
            f"Labelle's 95% interval holds the truth in {did.coverage.value:.0%} of replicates, "
            f"and reaches down to 0 in {np.mean(_part(results, MAIN, 'lower') == 0):.0%}. "
            "The full interval, which allows for few recoveries and uncertain tag loss, holds it "
            f"in {performance_of(results, FULL).coverage.value:.0%}."
        )
    verdicts += [*_cautions(results, did), *_index(results)]
    pictures = [
        Picture(
            partial(plot_catchability, results),
            "Estimates of q from simulated fish, and from the spreadsheet for the same design. "
            "The last bar includes any larger values.",
        ),
        Picture(partial(plot_intervals, results), "95% intervals for q, in up to 50 replicates."),
    ]
    return Findings(verdicts, pictures if did.failed < did.cases else [])
