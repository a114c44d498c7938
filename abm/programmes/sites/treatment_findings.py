"""Whether a before-and-after survey sees a change that is there, and none that is not."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError
from abm.estimators import Estimate
from abm.estimators.result import Floats
from abm.measures.statistics import Measure, mean_of
from abm.pages.parts import (
    ENOUGH_REPLICATES,
    NOTABLE_BIAS,
    Findings,
    Picture,
    Table,
    percent,
    with_se,
)
from abm.pages.style import BLUE, GREY, INK, SHADE, canvas, styled
from abm.pages.verdict import Caveat, Finding
from abm.programmes.common.abundance import scored, short_title
from abm.programmes.sites.fieldwork import catches_made, fish_handled
from abm.programmes.sites.scoring import EFFECT, yearly_totals
from abm.programmes.sites.treatment import (
    detectable,
    false_effect,
    planned_effect,
    power,
    treatment_effect,
)
from abm.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANGES = (-0.5, -0.25, 0.0, 0.25, 0.5, 1.0)
_POWER = 0.8  # assumed: the usual goal
_OF_POWER = (
    "How often the study reports a rise, and a fall, for each true change. The level line is at "
    f"{_POWER:.0%}."
)


def _first_treated(results: Results) -> int:
    survey = results.scenario.survey
    if survey is None or not survey.treatment_from:
        raise InputError("There is no treatment in these results. Set `survey.treatment_from`.")
    return survey.treatment_from


def _totals(results: Results, name: str | None) -> Floats:
    """Return an estimator's totals by replicate and year, or with no name the true ones."""
    if name is None:
        return results["truth/pass_present"][..., 0].sum(axis=-1)
    counts = [f"observations/pass_{part}" for part in ("catch", "recaptured")]
    catches, *again = (results[path] for path in counts if path in results)
    handled = fish_handled(catches_made(results.scenario, catches), *again)
    return yearly_totals(results[f"estimates/{name}/estimate"], handled)


def _effect(results: Results, name: str | None) -> Estimate:
    return treatment_effect(_totals(results, name), treatment_from=_first_treated(results))


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_drift(results: Results) -> "Figure":
    """Plot catchability by year, and the share of the fish that each estimator accounts for."""
    first, truth = _first_treated(results), _totals(results, None).sum(axis=0)
    years = results.scenario.start.year + results.labels("season")
    figure, (left, right) = canvas(1, 2, sharex=True)
    chance = results["truth/pass_chance"][..., 0].sum(axis=(0, 2))
    left.plot(years, chance / truth, "o-", color=INK, ms=4)
    left.set(title="Mean catchability on the first pass", ylim=(0, 1))
    for name in scored(results):
        share = _totals(results, name).sum(axis=0) / truth
        right.plot(years, share, "o-", ms=4, label=short_title(results, name))
    right.axhline(1, color=INK, lw=1)
    right.set(title="Estimated total / true total")
    right.legend()
    for axes in (left, right):
        axes.axvspan(years[first - 1] - 0.5, years[-1] + 0.5, color=SHADE, zorder=0)
        axes.set(xlabel="Year (treatment shaded)", xlim=(years[0] - 0.5, years[-1] + 0.5))
        axes.set_xticks(years[:: 1 + len(years) // 8])
    return figure


@styled
def plot_power(results: Results) -> "Figure":
    """Plot the chance of reporting a rise or a fall, against the true change."""
    _first_treated(results)
    changes, planned = np.linspace(-0.6, 1.2, 91), planned_effect(results.scenario)
    figure, panels = canvas(1, 2, height=2.9, sharey=True)
    main = scored(results)[0]
    for name, label, look in (
        (main, short_title(results, main), {"color": BLUE, "lw": 2}),
        (None, "If every fish were counted", {"color": INK, "lw": 1, "ls": "--"}),
    ):
        effect = _effect(results, name)
        curves = np.array([power(effect, (1 + change) / planned) for change in changes])
        for axes, curve in zip(panels, curves[..., 0].T, strict=True):
            axes.plot(100 * changes, 100 * curve, label=label, **look)
    for axes, title in zip(panels, ("A rise is reported", "A fall is reported"), strict=True):
        axes.axhline(100 * _POWER, color=GREY, lw=0.8)
        axes.axvline(0, color=GREY, lw=0.8)
        axes.set(title=title, xlabel="True change in the fish (%)", ylim=(0, 101))
    panels[0].set(ylabel="Replicates (%)")
    panels[1].legend(loc="center right")
    return figure


def _distortion(results: Results, false: Measure) -> str:
    survey, title = results.scenario.survey, short_title(results, scored(results)[0])
    size = f"Monte Carlo SE {false.se:.2%}"
    if not false.side_of():
        return f"The survey creates no clear false effect ({false.value:+z.1%}, {size})."
    drift = survey.catchability_by_season if survey else None
    # With a real change, a bias that depends on the number of fish is a second cause.
    only_drift = drift and len(set(drift)) > 1 and planned_effect(results.scenario) == 1
    cause = "The drift in catchability" if only_drift else "Estimation error"
    return (
        f"{cause} creates a false treatment effect of {false.value:+.1%} in the {title} totals "
        f"({size}), on top of any real change in the fish."
    )


def _detection(effect: Estimate, census: Estimate, planned: float) -> Iterator[str]:
    if planned != 1:
        side = int(planned < 1)
        yield Finding(
            f"The true change of {planned - 1:+.0%} is detected in "
            f"{percent(power(effect)[side].value)} of replicates.",
            f"Counting every fish would detect it in {percent(power(census)[side].value)}.",
        )
    (rise, fall), (fair_rise, fair_fall) = (power(each, 1 / planned) for each in (effect, census))
    yield Finding(
        f"With no true change, the study reports a rise in {rise.value:.1%} of replicates and a "
        f"fall in {fall.value:.1%}.",
        f"Counting every fish would give {fair_rise.value:.1%} and {fair_fall.value:.1%}.",
    )
    (up, down), (fair_up, fair_down) = (
        [planned * scale - 1 for scale in detectable(each, _POWER)] for each in (effect, census)
    )
    if np.isfinite([up, down, fair_up, fair_down]).all():
        false = false_effect(effect, census)
        helped, hidden = ("rise", "fall") if false.value > 0 else ("fall", "rise")
        notable = false.side_of() and abs(false.value) > NOTABLE_BIAS
        yield Finding(
            f"To be detected {_POWER:.0%} of the time, the true change must reach {up:+.0%} or "
            f"{down:+.0%}.",
            f"With every fish counted it would be {fair_up:+.0%} or {fair_down:+.0%}.",
            f"The false effect flatters a {helped} and hides a {hidden}." * bool(notable),
        )


def _power_table(effect: Estimate, census: Estimate, planned: float) -> Table:
    rows = []
    for change in _CHANGES:
        shares = (
            share for each in (effect, census) for share in power(each, (1 + change) / planned)
        )
        rows.append([f"{change:+.0%}" if change else "None", *(with_se(s, ".1%") for s in shares)])
    header = ["Reports a rise", "Reports a fall", "Full count: a rise", "Full count: a fall"]
    note = (
        "A change is reported when the 95% t interval for the logarithms of the yearly totals "
        "leaves out no change. Each row rescales the simulated totals of the second period, which "
        "takes the estimator's percent error as the same at any abundance. To simulate a change "
        "fish by fish, set years.run_size_factors."
    )
    return Table("Power", ["True change", *header], rows, note)


def _false_effect_table(results: Results, census: Estimate) -> Table:
    rows = []
    for name in scored(results):
        false = false_effect(_effect(results, name), census)
        failed = mean_of(np.isnan(results[f"estimates/{name}/estimate"]))
        rows.append([short_title(results, name), with_se(false, "+.2%"), with_se(failed, ".2%")])
    note = (
        "The estimated after / before, against that of the fish really there in the same "
        "replicate. A site with no estimate counts in the total as the fish caught there. The "
        "treatment effect's bias in the table of estimators also holds the luck of the years."
    )
    return Table(
        "False effect", ["Estimator", "False effect", "No estimate"], rows, note, main=True
    )


def _judged(results: Results) -> Findings:
    effect, census = _effect(results, scored(results)[0]), _effect(results, None)
    planned, false = planned_effect(results.scenario), false_effect(effect, census)
    caption = (
        "True catchability by year, and each estimator's total as a share of the true one. If that "
        "share is not level, the comparison of periods is distorted."
    )
    drift = Picture(partial(plot_drift, results), caption)
    if not math.isfinite(false.value * planned):
        return Findings(["There is no treatment effect to report: some year has no fish caught."])
    if results.replicates < ENOUGH_REPLICATES:
        words = (
            f"Too few replicates to judge the treatment effect. Run {ENOUGH_REPLICATES} or more."
        )
        return Findings([words], [drift])
    verdicts, tables = [_distortion(results, false)], [_false_effect_table(results, census)]
    if failed := np.count_nonzero(~effect.ok):
        verdicts.append(
            Caveat(f"In {failed:,} replicates some year had no catch, so there was no test.")
        )
    if np.isnan(effect.lower).all():
        return Findings([*verdicts, "Testing for a change takes three seasons."], [drift], tables)
    return Findings(
        [*verdicts, *_detection(effect, census, planned)],
        [drift, Picture(partial(plot_power, results), _OF_POWER)],
        [*tables, _power_table(effect, census, planned)],
    )


def findings(results: Results) -> Findings:
    if EFFECT not in results.estimators:
        return Findings()
    return replace(_judged(results), heading="The treatment effect")
