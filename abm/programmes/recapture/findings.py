"""Whether tagging in a fishery and recovering upstream counts the run."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError
from abm.measures.runs import performance_of
from abm.measures.statistics import ratio_of
from abm.pages.parts import NOTABLE_BIAS, Findings, Picture
from abm.pages.style import BLUE, INK, canvas, styled
from abm.programmes.common import abundance
from abm.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_recaptures(results: Results) -> "Figure":
    """Plot the two rates by period, of which a pooled estimate needs one to be level."""
    study = results.scenario.mark_recapture
    if study is None:
        raise InputError("plot_recaptures needs the results of a scenario with [mark_recapture].")
    tagged, caught, recovered = (
        results[f"observations/period_{name}"].sum(axis=(0, 1))
        for name in ("tagged", "catch", "recovered")
    )
    figure, (left, right) = canvas(1, 2, height=2.9)
    for axes, shares, starts in (
        (left, recovered.sum(axis=1) / tagged, study.new_release_periods),
        (right, recovered.sum(axis=0) / caught, study.new_recovery_periods),
    ):
        days = [f"{day.day} {day:%b}" for day in (results.scenario.start, *starts)]
        axes.bar(range(len(days)), 100 * shares, color=BLUE, width=0.6, tick_label=days)
        axes.margins(y=0.25)
    in_run = 100 * tagged.sum() / results["totals/run_size"].sum()
    right.axhline(in_run, color=INK, ls="--", lw=1, label="Tagged share of the whole run")
    right.legend(loc="upper center")
    left.set(title="Tags recovered (%)", xlabel="Tagged in the period from")
    right.set(title="Tagged share of the net's catch (%)", xlabel="Caught in the period from")
    return figure


def _causes(results: Results) -> Iterator[str]:
    tagged, caught, recovered = (
        results[f"observations/period_{name}"].reshape(results.replicates, -1).sum(axis=1)
        / results.scenario.seasons
        for name in ("tagged", "catch", "recovered")
    )
    words = (
        f"In a season {tagged.mean():,.0f} fish are tagged, and {recovered.mean():,.1f} of the "
        f"{caught.mean():,.0f} in the net are reported with tags."
    )
    if np.isfinite(cv := performance_of(results, "chapman").cv.value):
        words += f" The estimate's coefficient of variation is {cv:.2f}."
    yield words
    run = results["totals/run_size"] / results.scenario.seasons
    if not run.all():
        return
    expected = caught * tagged / run
    found = ratio_of(recovered, expected)
    # With few tags due in all the replicates, even none at all may be chance.
    if expected.sum() >= 10 and found.side_of(1) and abs(found.value - 1) > NOTABLE_BIAS:
        fewer = found.value < 1
        yield (
            f"Tags are {abs(found.value - 1):.0%} {'scarcer' if fewer else 'commoner'} in the "
            f"net's catch than in the run, which makes the run look "
            f"{'larger' if fewer else 'smaller'}. More tags will not remove this."
        )


def findings(results: Results) -> Findings:
    if results.scenario.mark_recapture is None or not abundance.scored(results):
        return Findings()
    caption = (
        "A pooled estimate can stand uneven tagging or uneven recovery, but not both. "
        "Darroch's allows for both, as far as these periods capture them."
    )
    judged = abundance.findings(results, case="season", causes=list(_causes(results)))
    return judged + Findings(pictures=[Picture(partial(plot_recaptures, results), caption)])
