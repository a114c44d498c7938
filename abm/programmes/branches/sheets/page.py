"""The report on a river's detections: its map, how the arrays did, and what the data can test."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from abm.estimators import Estimate, Status
from abm.estimators.branches import Paths, array_detection
from abm.estimators.branches.paths import FEW_HEARD_TWICE
from abm.estimators.result import make_estimate
from abm.pages.parts import NO_VALUE, Findings, Picture, Table, listed
from abm.pages.verdict import Caveat
from abm.programmes.branches import figures
from abm.sheets.checks import Check, checked, same_share
from abm.sheets.overview import Cases
from abm.sheets.report import Page

_UNTESTED = [
    "The tagged fish are a fair sample of the run, in timing, size and origin.",
    "No tag is lost, and tagging changes no fish's fate.",
    "An array hears the fish that end just above it as well as those that go on.",
    "A fish ends in the last branch that it entered. One that overshoots, and is missed on its "
    "return, is counted where it turned.",
]


def cautions(paths: Paths, found: Estimate) -> Iterator[str]:
    nodes, basis = np.array(paths.network.nodes), found.details["basis"]
    if found.status[0] == Status.IMPOSSIBLE_COUNTS:
        yield (
            "The arrays seem to have missed far more fish than went unheard, so there is no "
            "estimate. Check the links, and that every tagged fish is counted (--tagged)."
        )
        return
    for which, words in (
        (basis == "minimum", "Nothing shows what was missed at {}, so the estimate is a minimum."),
        (
            basis == "rough",
            f"Under {FEW_HEARD_TWICE} fish show what was missed at {{}}, so the estimate is rough.",
        ),
        (~found.ok, "No fish ends at or beyond {}. Either none went there, or no array worked."),
    ):
        if which.any():
            yield words.format(listed(nodes[which].tolist(), 6))


def _same(heard: Any, groups: Any) -> float:
    return same_share(np.bincount(groups, heard), np.bincount(groups)) if len(groups) else np.nan


def checks(paths: Paths) -> list[Check]:
    """Test each array on the fish that must have passed it, since they were heard beyond."""
    network, p = paths.network, np.full((3, len(paths.network.nodes)), np.nan)
    passed = network.leads_to[:, paths.end]
    for node in range(1, len(network.nodes)):
        if not (children := network.children[node]):
            continue
        beyond, heard = passed[children].any(axis=0), paths.heard_at(node)
        branch = np.array(children)[passed[children].argmax(axis=0)]
        rows = paths.heard[beyond][:, paths.row_node == node]
        if rows.shape[1] > 1:
            p[0, node] = _same(rows[:, 0], rows[:, 1:].any(axis=1))
        further = beyond & (paths.end != branch)
        by_next = (paths.heard & (paths.row_node == branch[:, None])).any(axis=1)
        p[1, node] = _same(heard[further], by_next[further])
        p[2, node] = _same(heard[beyond], branch[beyond])
    return [
        Check(
            "Rows",
            "an array's rows of antennas miss fish independently",
            p[0],
            "among fish heard beyond the array, one row's detection of those that the rest did and "
            "did not hear.",
            "Rows that miss the same fish make the estimate too low. Try --pool-rows.",
            "an array with two rows, and fish heard beyond it",
        ),
        Check(
            "Next array",
            "one array and the next miss fish independently",
            p[1],
            "among fish heard beyond the next array, the detection of those that it did and did "
            "not hear.",
            "Arrays that miss the same fish, as in a flood, make the estimate too low.",
            "three arrays on one path, of which the first two miss some fish",
        ),
        Check(
            "Destination",
            "an array hears fish equally well wherever they are bound",
            p[2],
            "the detection of the fish of each branch beyond the array.",
            "It may then hear the fish that end just above it better or worse too.",
            "an array that misses some fish, with a fork beyond it",
        ),
    ]


def _verdicts(paths: Paths, cases: Cases, form: str) -> Iterator[str]:
    network, found = paths.network, cases.found
    if not (heard := cases.estimated[1:]):
        yield "These data give no estimate beyond the tagging site."
        return
    first = sorted(set(network.children[0]) & set(heard), key=lambda x: -found.estimate[x])
    at = "to be at least" if found.details["basis"][first[0]] == "minimum" else "at"
    yield (
        f"The {'share of the run' if form else 'escapement'} at or beyond {cases.names[first[0]]}"
        + f", the largest branch from {cases.names[0]}," * (len(first) > 1)
        + f" is estimated {at} {cases.stated(first[0], form)}."
    )
    unheard = found.estimate / found.estimate[0] * paths.tagged - paths.known
    if unheard[most := int(np.nanargmax(unheard))] >= 1:
        yield (
            f"Missed fish count most at {cases.names[most]}: {paths.known[most]:,} tagged fish are "
            f"known to have reached it, and an estimated {unheard[most]:,.0f} more did so unheard."
        )


def _pictures(paths: Paths, cases: Cases, form: str) -> Iterator[Picture]:
    found, shown = cases.found, cases.estimated
    shares = np.nan_to_num(found.estimate / found.estimate[0])
    labels = {x: f"{cases.names[x]} {found.estimate[x]:{form or ',.0f'}}" for x in shown}
    labels = {node: label.replace(" 0.0%", " <0.1%") for node, label in labels.items()}
    minimum = np.flatnonzero(found.details["basis"] == "minimum").tolist()
    yield Picture(
        partial(figures.plot_river, paths.network, shares, labels, minimum),
        "The paths from the tagging site, with the estimate of what ends at or beyond each node. "
        "At an open circle it is a minimum. Nodes that no fish is known to reach are left out.",
    )
    largest = sorted(sorted(shown[1:], key=lambda node: -shares[node])[:25])
    limits = (x[largest] / found.estimate[0] for x in (found.lower, found.upper))
    yield Picture(
        partial(
            figures.plot_intervals,
            [cases.names[node] for node in largest],
            make_estimate(shares[largest], np.nan, *limits),
            paths.known[largest] / paths.tagged,
            ("Estimate, with its 95% interval", "Tags heard there or beyond"),
            "Percentage of the run",
        ),
        "The fit beside the counts. The gap between them is the correction for missed fish."
        + " These are the 25 largest." * (len(shown) > 26),
    )


def _detection(paths: Paths) -> Table:
    cases, rows = Cases(paths.rows, array_detection(paths)), []
    for row in np.argsort(paths.row_node, kind="stable"):
        if (node := paths.row_node[row]) and paths.known[node]:
            chance = cases.stated(row, ".1%") if cases.found.ok[row] else NO_VALUE
            counts = f"{paths.heard_by_row[row]:,}", f"{paths.known[node]:,}"
            rows.append([paths.rows[row], *counts, chance.replace("95% interval ", "")])
    header = ["Array or row", "Fish heard", "Known to pass", "Detection (95% interval)"]
    return Table("Detection", header, rows, "Only detections on a fish's final path are counted.")


def page(paths: Paths, found: Estimate, run_size: float | None) -> Page:
    cases, form = Cases(paths.network.nodes, found, "node"), "" if run_size else ".1%"
    findings = Findings(list(_verdicts(paths, cases, form)))
    if cases.estimated[1:]:
        findings += Findings([], list(_pictures(paths, cases, form)))
        findings += checked(cases.names, checks(paths), "array")
        findings += Findings(list(map(Caveat, cautions(paths, found))), tables=[_detection(paths)])
    known = ["The run size is known without error."] if run_size else []
    return Page("Escapement to the branches of a river", findings, _UNTESTED + known)
