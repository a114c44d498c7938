"""The report of `steelhead estimate survival`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.estimators import Estimate
from abm.estimators.telemetry import cormack_jolly_seber, m_array
from abm.pages.parts import Findings, listed
from abm.pages.style import BLUE, GREY
from abm.sheets.checks import Check, checked, unrelated
from abm.sheets.command import PARTS
from abm.sheets.figures import name_ticks, panels, plain_numbers
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page

Heard = NDArray[np.bool_]  # by fish and line

_POOR_LINE = 0.5  # assumed
_ASSUMPTIONS = [
    "Tags last to the end, stay in their fish, and do not change its survival.",
    "A fish that stops or turns back counts as dead, and a tag carried on by a predator as alive.",
    "Fish fare independently, and pass the lines in the order given.",
]


def _checks(histories: Sequence[Heard]) -> list[Check]:
    detection, survival = [], []
    for heard in histories:
        beyond = heard[:, ::-1].cumsum(axis=1)[:, ::-1] > heard
        last, this, later = heard[:, :-1], heard[:, 1:], beyond[:, 1:]
        detection.append(unrelated(last, this, among=later))
        survival.append(unrelated(last, later, among=this))
    needs = "three lines, and more fish that were missed at one line but heard further on"
    return [
        Check(
            "Lines independent",
            "a fish missed at one line is no more or less likely to be missed at the next",
            detection,
            "Mantel and Haenszel's test, among the fish heard beyond both lines.",
            "If some tags are hard to hear everywhere, survival tends to come out too low.",
            needs,
        ),
        Check(
            "Same prospects",
            "the fish at a line are equally likely to be heard again, whether or not the last "
            "line heard them",
            survival,
            "the same test, among the fish heard at each line.",
            "The fish are then not alike. Try estimating apart for each kind, with `--by`.",
            needs,
        ),
    ]


def page(groups: Sequence[tuple[str, list[str], Heard]]) -> Page:
    names, lines, histories = zip(*groups, strict=True)
    fits = [cormack_jolly_seber(m_array(heard)) for heard in histories]
    ends = [int(np.flatnonzero(x.cumulative.ok).max(initial=0)) for x in fits]
    places = [own[end] for own, end in zip(lines, ends, strict=True)]
    parts: list[Any] = [
        np.array([getattr(x.cumulative, n)[end] for x, end in zip(fits, ends, strict=True)])
        for n in PARTS
    ]
    one_end = len(set(places)) == 1
    labels = [name + f" (to {x})" * (not one_end) for name, x in zip(names, places, strict=True)]
    cases = Cases(labels, Estimate(*parts), noun="group")
    end = places[0] if one_end else "the last line at which it is known"
    findings = overview(cases, f"survival from release to {end}", form=".1%")

    def survival(axes: Any, case: int) -> None:
        found, steps = fits[case].cumulative, np.arange(len(lines[case])) + 1
        axes.bar(steps, histories[case].mean(axis=0), color=GREY, width=0.5)
        axes.vlines(steps, found.lower, found.upper, color=BLUE)
        axes.plot([0, *steps], [1, *found.estimate], "o-", color=BLUE, markersize=4, lw=1)
        plain_numbers(axes.yaxis, "%")
        name_ticks(axes, ["release", *lines[case]])

    caption = (
        "Bars are the share of the fish that each line heard. Dots are the share estimated to have "
        "reached it, with 95% intervals."
    )
    verdicts = [
        "Survival through the last reach cannot be told from the efficiency of the last line, so "
        "only their product is given."
    ]
    poor = [
        line
        for own, fit in zip(lines, fits, strict=True)
        for line, upper in zip(own, fit.efficiency.upper, strict=True)
        if upper < _POOR_LINE
    ]
    if poor:
        who = " of at least one group" * (len(names) > 1)
        where = listed(list(dict.fromkeys(poor)))
        verdicts.append(f"Under half of the passing fish{who} were heard at {where}.")
    pictures = panels(names, range(len(names)), survival, caption, x="Line", y="Share of the fish")
    findings += Findings(verdicts, pictures) + checked(names, _checks(histories), "group")
    return Page("Survival past lines of receivers", findings, _ASSUMPTIONS)
