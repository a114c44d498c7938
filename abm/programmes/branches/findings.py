"""Whether tags and arrays tell how the run divides among the branches of a river."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from abm.errors import InputError
from abm.estimators.result import make_estimate
from abm.measures.cases import Performance
from abm.measures.runs import performances, questions
from abm.pages import scores
from abm.pages.parts import (
    ENOUGH_REPLICATES,
    NOTABLE_BIAS,
    Findings,
    Picture,
    Table,
    bias_in_words,
    listed,
    percent,
    plural,
    with_se,
)
from abm.pages.verdict import Caveat
from abm.programmes.branches import figures
from abm.programmes.branches.river import START, River, river_of, river_or_error
from abm.programmes.branches.scoring import CORRECTED, NAMES, UNCORRECTED
from abm.programmes.branches.truths import true_shares
from abm.results import Results
from abm.scenario import Scenario

_UNFINISHED = 0.01  # assumed: a greater share of the run still swimming spoils the truth

Scored = dict[str, Performance]


def _accuracy(scored: Scored, heard: Scored) -> Iterator[str]:
    def clear(biases: Scored) -> list[str]:
        """Return the arrays with a bias that is both notable and beyond chance, the worst first."""
        sizes = {
            name: abs(did.relative_bias.value)
            for name, did in biases.items()
            if did.relative_bias.side_of(among=len(biases))
        }
        return sorted((x for x in sizes if sizes[x] >= NOTABLE_BIAS), key=lambda x: -sizes[x])

    if biased := clear(scored):
        yield (
            f"The estimated share of the run is biased at {len(biased)} of "
            f"{plural(len(scored), 'array')}, and is furthest out at '{biased[0]}', where it "
            f"{bias_in_words(scored[biased[0]].relative_bias)}."
        )
    else:
        yield (
            f"The estimated share of the run shows no clear bias of {NOTABLE_BIAS:.0%} or more at "
            f"any array, of the {len(scored)} that can be scored."
        )
    covers = [did.coverage.value for did in scored.values()]
    widest = max(scored, key=lambda name: scored[name].cv.value)
    yield (
        f"Its 95% interval holds the truth in {percent(min(covers))} to {percent(max(covers))} of "
        f"seasons, by array, and its coefficient of variation is greatest at '{widest}', "
        f"{scored[widest].cv.value:.2f}."
    )
    if short := clear({name: heard[name] for name in scored}):
        yield (
            f"With no correction for missed fish, the share at '{short[0]}' "
            f"{bias_in_words(heard[short[0]].relative_bias)}."
        )


def _limits(results: Results, river: River) -> Iterator[str]:
    if alone := [name for name in river.rows if name not in river.estimable]:
        yield Caveat(
            f"Nothing shows what is missed at {listed([repr(name) for name in alone])}, so a share "
            "there is only a minimum, and is not scored.",
            "A second row of antennas would show it.",
        )
    fates = results["truth/fates"].sum(axis=(0, 1, 2))
    unfinished = np.isin(results.labels("fate"), ["en_route", "overwintered", "died_overwinter"])
    if fates[unfinished].sum() > _UNFINISHED * fates.sum():
        yield Caveat(
            f"{fates[unfinished].sum() / fates.sum():.0%} of the run has not finished its route "
            "when the season ends, and the truth counts those fish as arriving, so the estimates "
            "may look low.",
            "Lengthen the season with `days`.",
        )


def _table(results: Results, scored: Scored, heard: Scored) -> Table:
    rows = [
        [name, *scores.cells(did), with_se(heard[name].relative_bias, "+z.1%")]
        for name, did in scored.items()
    ]
    note = (
        "The truth is the expected share that end at or beyond the array, of the fish that reach "
        "the tagging site. Monte Carlo SEs are in brackets. Coverage is of the 95% interval."
    )
    for name in (name for name, did in scored.items() if did.failed):
        note += f" {name}: {scores.failures_of(results, CORRECTED, name)}."
    return Table(
        "Share of the run", ["Array", *scores.HEADER, "Bias if uncorrected"], rows, note, main=True
    )


def _pictures(results: Results, river: River, scored: Scored, heard: Scored) -> Iterator[Picture]:
    network = river.network
    paths = ("truth/fates", "truth/deaths_by_stock", "truth/catch_by_stock")
    truth = true_shares(results.scenario, river, {path: results[path] for path in paths})
    shares = {START: 1.0} | {name: np.nan_to_num(each).mean() for name, each in truth.items()}
    labels = {network.index[name]: f"{name} {shares[name]:.1%}" for name in river.rows}
    alone = [network.index[name] for name in river.rows if name not in river.estimable]
    widths = np.array([shares[name] for name in network.nodes])
    yield Picture(
        partial(figures.plot_river, network, widths, labels | {0: river.name}, alone),
        "The paths from the tagging site, with the true share of the run that ends at or beyond "
        "each array. An open circle is an array whose misses nothing shows.",
    )
    if not scored:
        return
    errors = results[f"estimates/{CORRECTED}/estimate"] / results[f"estimates/{CORRECTED}/truth"]
    asked = questions(results, CORRECTED)
    spread = np.transpose([np.nanquantile(errors[asked[x]] - 1, [0.025, 0.975]) for x in scored])
    biases = [[each[name].relative_bias.value for name in scored] for each in (scored, heard)]
    yield Picture(
        partial(
            figures.plot_intervals,
            list(scored),
            make_estimate(biases[0], np.nan, *spread),
            np.array(biases[1]),
            ("Estimated", "Uncorrected for missed fish"),
            "Error in the share, as a percentage of the truth",
        ),
        "The mean error at each array. Bars span the middle 95% of seasons.",
    )


def unscored(scenario: Scenario) -> Iterator[str]:
    try:
        river_or_error(scenario)
    except InputError:
        yield (
            "Escapement to branches needs each array to be reached by way of the same arrays on "
            "every route, and here routes that part join again."
        )


def findings(results: Results) -> Findings:
    if CORRECTED not in results.estimators or not (river := river_of(results.scenario)):
        return Findings()
    every, heard = performances(results, CORRECTED), performances(results, UNCORRECTED)
    every = {name: every[name] for name in river.estimable if name in every}
    scored = {name: did for name, did in every.items() if math.isfinite(did.relative_bias.value)}
    if not scored:
        verdicts = [
            "No share of the run could be estimated: no array that can be scored heard a tag."
        ]
    elif results.replicates < ENOUGH_REPLICATES:
        verdicts = [f"Too few replicates to judge the shares. Run {ENOUGH_REPLICATES} or more."]
    else:
        verdicts = list(_accuracy(scored, heard))
    return Findings(
        [*verdicts, *_limits(results, river)],
        list(_pictures(results, river, scored, heard)),
        [_table(results, every, heard)] if every else [],
        list(NAMES),
        "Shares of the run, by branch",
    )
