"""Whether a crew's passes count the fish in closed sites."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.measures.statistics import mean_of, ratio_of
from abm.pages.parts import Findings, Picture, Table, number, with_se
from abm.pages.style import BLUE, GREY, ORANGE, canvas, styled
from abm.programmes.common import abundance
from abm.programmes.sites import treatment_findings as treatment
from abm.programmes.sites.setting import setting as setting
from abm.results import Results
from abm.scenario import Scenario, Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTABLE_CHANGE = 0.02  # assumed: in catchability from the first pass to the last, as a share


def _by_pass(results: Results) -> list[Floats]:
    """Return the fish present, their summed chances and the catch, by replicate and pass."""
    paths = ("truth/pass_present", "truth/pass_chance", "observations/pass_catch")
    return [results[path].mean(axis=(1, 2)) for path in paths]


@styled
@np.errstate(divide="ignore", invalid="ignore")
def plot_passes(results: Results) -> "Figure":
    """Plot the mean catch and the true catchability on each pass through a closed site."""
    if results.scenario.survey is None:
        raise InputError("plot_passes needs the results of a scenario with [[sites]].")
    present, chance, catch = (values.mean(axis=0) for values in _by_pass(results))
    passes, catchability = results.labels("pass"), chance / present
    figure, (left, right) = canvas(1, 2, height=2.9, sharex=True)
    left.bar(passes, catch, color=BLUE, label="Unmarked")
    if "observations/pass_recaptured" in results:
        marked = results["observations/pass_recaptured"].mean(axis=(0, 1, 2))
        left.bar(passes, marked, bottom=catch - marked, color=ORANGE, label="Marked")
        left.margins(y=0.25)
        left.legend(ncols=2, loc="upper center")
    left.set(title="Catch at an average site", xlabel="Pass", ylabel="Fish")
    right.axhline(catchability[0], color=GREY, ls="--", label="If it stayed as on pass 1")
    right.plot(passes, catchability, "o-", color=BLUE, label="True")
    right.set(title="Mean catchability of the fish present", xlabel="Pass", ylim=(0, 1))
    right.set_xticks(passes[:: 1 + len(passes) // 13])
    right.legend()
    return figure


def _marking_faults(scenario: Scenario, survey: Survey) -> Iterator[str]:
    by_length = survey.length_cv and survey.length_effect
    if survey.catchability_variance or by_length or scenario.fish.catchability.varies:
        yield "The same fish are easy to catch each time, which makes the site look emptier."
    if survey.after_capture != 1:
        ease, look = ("harder", "fuller") if survey.after_capture < 1 else ("easier", "emptier")
        yield f"Marked fish become {ease} to catch, which makes the site look {look}."


def _causes(results: Results) -> Iterator[str]:
    survey = results.scenario.survey
    present, chance, _ = (values.sum(axis=0) for values in _by_pass(results))
    if survey is None or not (present[0] and present[-1]):
        return
    first, last = chance[[0, -1]] / present[[0, -1]]
    if abs(last - first) > _NOTABLE_CHANGE * first:
        words = (
            f"Mean catchability {'falls' if last < first else 'rises'} from {number(first)} on the "
            f"first pass to {number(last)} on the last."
        )
        if survey.method == "removal" and last < first:
            words += " The catches then drop as if the site were nearer empty than it is."
        yield words
    if survey.method == "marking" and survey.passes > 1:
        caught, marked = (results[f"observations/pass_{n}"] for n in ("catch", "recaptured"))
        yield (
            f"At an average site the crew handles {(caught - marked).sum(axis=-1).mean():,.1f} "
            f"different fish, and makes {marked.sum(axis=-1).mean():,.1f} recaptures."
        )
        yield from _marking_faults(results.scenario, survey)
    if survey.leak_out or survey.leak_in:
        yield "Fish get past the stop nets. The truth is the number present on the first pass."


def _pass_table(results: Results) -> Table:
    present, chance, catch = (values.T for values in _by_pass(results))
    rows = [
        [
            str(label),
            with_se(mean_of(present[index]), ",.1f"),
            with_se(ratio_of(chance[index], present[index]), ".3f"),
            with_se(mean_of(catch[index]), ",.1f"),
        ]
        for index, label in enumerate(results.labels("pass"))
    ]
    header = ["Pass", "Fish present", "Mean catchability", "Catch"]
    return Table("Passes, at an average site", header, rows, brief=False)


def unscored(scenario: Scenario) -> Iterator[str]:
    if scenario.survey:
        yield "The list in `survey.estimators` is empty."


def findings(results: Results) -> Findings:
    if results.scenario.survey is None:
        return Findings()
    passes = Findings(
        pictures=[
            Picture(
                partial(plot_passes, results), "The catches, and the true catchability behind them."
            )
        ],
        tables=[_pass_table(results)],
    )
    if not abundance.scored(results):
        return passes
    counts = abundance.findings(results, case="site visit", causes=list(_causes(results)))
    return treatment.findings(results) + counts + passes
