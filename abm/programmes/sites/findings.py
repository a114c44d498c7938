"""Whether a crew's passes count the fish in closed sites."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.measures.cases import performance
from abm.measures.statistics import mean_of, ratio_of
from abm.pages.parts import Findings, Picture, Table, bias_in_words, number, percent, with_se
from abm.pages.style import BLUE, GREY, ORANGE, canvas, styled
from abm.pages.verdict import Caveat, Finding
from abm.programmes.common import abundance
from abm.programmes.sites import treatment_findings as treatment
from abm.programmes.sites.fieldwork import known_sites, passes_fished
from abm.programmes.sites.methods import POOLED
from abm.programmes.sites.setting import setting as setting
from abm.results import Results
from abm.rules.records import Array
from abm.scenario import Scenario, Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTABLE_CHANGE = 0.02  # assumed: in catchability from the first pass to the last, as a share


def _fished(results: Results) -> Array:
    return passes_fished(results.scenario, results["observations/pass_catch"])


def _by_pass(results: Results) -> list[Floats]:
    """Return the fish present, their summed chances and the catch, by replicate and pass.

    A pass that the crew did not fish catches nothing. The truths are those of fishing every pass.
    """
    catch = results["observations/pass_catch"] * _fished(results)
    counts = results["truth/pass_present"], results["truth/pass_chance"], catch
    return [each.mean(axis=(1, 2)) for each in counts]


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
    by_length = survey.length_cv and (survey.length_effect or survey.selectivity)
    if survey.catchability_variance or by_length or scenario.fish.catchability.varies:
        yield (
            "The same fish are easy to catch each time, which makes the site look emptier to an "
            "estimator that takes fish as alike."
        )
    if survey.after_capture != 1:
        ease, look = ("harder", "fuller") if survey.after_capture < 1 else ("easier", "emptier")
        yield Finding(
            f"Marked fish become {ease} to catch, which makes the site look {look} to an estimator "
            "that rests on recaptures.",
            "Mb uses only first captures.",
        )


def _stopping(results: Results, survey: Survey) -> Iterator[str]:
    if (fewest := survey.fewest_passes) and fewest < survey.passes:
        passes = _fished(results).sum(axis=-1)[..., ~known_sites(results.scenario)]
        where = " to a site of unknown number" if survey.known_sites else ""
        yield Finding(
            f"With the stopping rule, the crew fishes {passes.mean():.2f} passes on an average "
            f"visit{where}.",
            f"It goes beyond {fewest} on {percent((passes > fewest).mean())} of them.",
        )


def _calibration(results: Results, survey: Survey) -> Iterator[str]:
    if not survey.known_sites:
        return
    if POOLED not in results.estimators:
        yield f"No estimator here uses the known sites: add `{POOLED}` to `survey.estimators`."
        return
    others = ~known_sites(results.scenario)
    estimate, truth, lower, upper = (
        part[..., others] for part in abundance.parts_of(results, POOLED)
    )
    did = performance(estimate, truth, lower=lower, upper=upper)
    words = f"The calibrated scores take in {survey.known_sites} known sites, which have no error"
    if np.isfinite(did.relative_bias.se):
        words += (
            f"; at the other {others.sum():,} alone, the estimate "
            f"{bias_in_words(did.relative_bias)}, and its interval holds the truth in "
            f"{percent(did.coverage.value)} of visits"
        )
    yield Caveat(f"{words}.")


def _causes(results: Results) -> Iterator[str]:
    survey = results.scenario.survey
    present, chance, _ = (values.sum(axis=0) for values in _by_pass(results))
    if survey is None or not (present[0] and present[-1]):
        return
    yield from _calibration(results, survey)
    yield from _stopping(results, survey)
    first, last = chance[[0, -1]] / present[[0, -1]]
    if abs(last - first) > _NOTABLE_CHANGE * first:
        end = "the last that may be fished" if survey.fewest_passes else "the last"
        words = (
            f"Mean catchability {'falls' if last < first else 'rises'} from {number(first)} on the "
            f"first pass to {number(last)} on {end}"
        )
        if survey.method == "removal" and last < first:
            words += ", so the catches drop as if the site were nearer empty than it is"
        yield f"{words}."
    if survey.method == "marking" and survey.passes > 1:
        caught, marked = (results[f"observations/pass_{n}"] for n in ("catch", "recaptured"))
        yield (
            f"At an average site the crew handles {(caught - marked).sum(axis=-1).mean():,.1f} "
            f"different fish, and makes {marked.sum(axis=-1).mean():,.1f} recaptures."
        )
        yield from _marking_faults(results.scenario, survey)
    if survey.leak_out or survey.leak_in:
        yield "Fish get past the stop nets, and the truth is the number present on the first pass."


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
    fished, note = _fished(results).mean(axis=(1, 2)).T, ""
    if (fished < 1).any():
        header.append("Visits that fish it")
        rows = [[*row, with_se(mean_of(s), ".1%")] for row, s in zip(rows, fished, strict=True)]
        note = (
            "A pass that is not fished catches nothing. The fish present and their catchability "
            "are those that the crew would meet if it fished every pass."
        )
    return Table("Passes, at an average site", header, rows, note)


def unscored(scenario: Scenario) -> Iterator[str]:
    if scenario.survey:
        yield "The list in `survey.estimators` is empty."


def findings(results: Results) -> Findings:
    if results.scenario.survey is None:
        return Findings()
    passes = Findings(
        pictures=[
            Picture(
                partial(plot_passes, results),
                "The mean catch on each pass, and the true catchability behind it.",
            )
        ],
        tables=[_pass_table(results)],
        heading="Pass by pass",
    )
    if not abundance.scored(results):
        return passes
    counts = abundance.findings(results, case="site visit", causes=list(_causes(results)))
    return treatment.findings(results) + counts + passes
