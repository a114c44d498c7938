"""The reports of `steelhead estimate cwt` and `dit`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from abm.estimators.result import Floats
from abm.pages.parts import Findings, percent
from abm.pages.style import BLUE, GREY, INK, ORANGE
from abm.pages.verdict import Caveat
from abm.programmes.cohort.sheets.tag_groups import expand
from abm.sheets.checks import Check, checked
from abm.sheets.figures import MOST_NAMED, name_ticks, panels, plain_numbers
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page
from abm.tables.recoveries import Recoveries, members

Lines = Sequence[Mapping[str, Any]]

_THIN_SAMPLE = 0.2  # assumed: the usual target for sampling a catch
_FEWEST_TAGS = 10  # assumed: with fewer, a normal test is a poor guide
_SAMPLING = [
    "Each stratum's sample is a random part of it, and every tag in the sample is found and read.",
    "The sheet has every fishery and escapement that the tagged fish reached.",
]
_RATES = {"simple": "the simple exploitation rate", "full": "the full exploitation rate"}


@np.errstate(divide="ignore", invalid="ignore")
def _sampling(found: Recoveries, role: str) -> Findings:
    """Say how much of the estimate rests on thin samples."""
    counts, strata = found.counts[role], expand(found, role)
    unsampled = int((strata.status == "no_sample").sum())
    lack, what = ("weight", "recoveries") if "weights" in counts else ("sample", "strata")
    verdicts: list[str] = [
        Caveat(
            f"There is no {lack} for {unsampled:,} of the {len(strata.status):,} {what}.",
            "A sum that leaves them out lacks any tagged fish that they stand for.",
        )
    ] * bool(unsampled)
    if "weights" in counts:
        share = 1 / counts["weights"]
    elif "sampled" in counts and "voluntary" not in counts:
        share = counts["sampled"] / counts["total"]
    else:
        return Findings([*verdicts, "How well each stratum was sampled is not checked here."])
    known = strata.ok & np.isfinite(share)
    share, fish = share[known], strata.estimate[known]
    if not fish.any():
        return Findings(verdicts)
    who, target = "tagged" if role == "tagged" else "marked", f"{_THIN_SAMPLE:.0%}"
    thin = share < _THIN_SAMPLE - 1e-9
    verdicts.append(
        f"Samples of under {target} lie behind {percent(fish[thin].sum() / fish.sum())} of the "
        f"estimated {who} fish; the thinnest is {share.min():.1%}, where one tag stands for "
        f"{1 / share.min():,.0f} fish."
        if thin.any()
        else f"Every sample that was expanded is {target} or more of its stratum."
    )

    def draw(axes: Any, _: int) -> None:
        edges = np.linspace(0, 1, 21)
        axes.hist(np.minimum(share + 1e-9, 1), edges, weights=fish, color=GREY, rwidth=0.9)
        axes.axvline(_THIN_SAMPLE, color=INK, linewidth=0.8)
        plain_numbers(axes.xaxis, "%")

    caption = f"How well the estimated fish were sampled. The line is at {target}."
    y = f"Estimated {who} fish"
    return Findings(
        verdicts, panels([""], [0], draw, caption, x="Share of the stratum sampled", y=y)
    )


def of_strata(found: Recoveries) -> Page:
    labels = {
        name: found.labels[name].tolist()
        for name in (found.by, "fishery", "row")
        if name in found.labels
    }
    cases = Cases.of(labels, expand(found, "tagged"), noun="row")
    findings = overview(cases, "the number of tagged fish") + _sampling(found, "tagged")
    return Page("Coded-wire tags: expansion", findings, _SAMPLING[:1])


def _of_lines(lines: Lines, subject: str, form: str) -> Findings:
    """Head with each group's last line, which is its whole; then draw its fisheries."""
    by = next(iter(lines[0]))
    wholes = list({line[by]: line for line in lines}.values())
    findings = overview(Cases.of_rows(wholes, [by], noun="tag group"), subject, form=form)
    if len(lines) == len(wholes):
        return findings
    each = Cases.of_rows(lines, [by, "fishery"] if wholes[1:] else ["fishery"])
    if len(lines) <= 2 * len(wholes) or len(lines) > MOST_NAMED:
        return findings
    return Findings(findings.verdicts, overview(each, subject, form=form).pictures)


def of_sums(method: str, found: Recoveries, lines: Lines) -> Page:
    subject = _RATES.get(method, "the number of tagged fish")
    findings = _of_lines(lines, f"{subject} over all fisheries", ".1%" * (method in _RATES))
    given = ["The rates of natural and incidental mortality that were given are right."]
    assumptions = _SAMPLING + given * (method == "full")
    return Page(f"Coded-wire tags: {method}", findings + _sampling(found, "tagged"), assumptions)


def _same_ratio(fish: Floats, variance: Floats, ratio: float) -> float:
    """Test that unmarked = ratio × marked. Sampling and the chance in fates both add variance."""
    weights = np.array([ratio, 1])
    # If it holds, the two estimates share out their sum in this ratio.
    due = fish.sum() * np.array([1, ratio]) / (1 + ratio)
    per_fish = np.where(fish > 0, 1 + variance / np.maximum(fish, 1e-300), np.nan)
    if not fish.any():
        return np.nan
    per_fish = np.nan_to_num(per_fish, nan=np.nanmax(per_fish))
    if not (due / per_fish).sum() >= _FEWEST_TAGS:
        return np.nan
    return float(2 * ndtr(-abs(fish[1] - ratio * fish[0]) / np.sqrt(weights**2 @ (due * per_fish))))


def of_pairs(method: str, found: Recoveries, lines: Lines) -> Page:
    subject, form = "the number of unmarked fish killed by selective fishing", ""
    if method.startswith("rate-"):
        subject, form = "the exploitation rate of unmarked fish", ".1%"
    elif method == "return-rates":
        subject, form = "the unmarked return rate less the marked", ".3%"
    strata = [expand(found, role) for role in ("marked", "unmarked")]
    usable = strata[0].ok & strata[1].ok
    fish, variance = np.array([x.estimate for x in strata]), np.array([x.se**2 for x in strata])
    pairs, kind = members(found.group), np.asarray(found.kind)
    names = list(pairs)
    ratios = [u / m if m and u else np.nan for m, u in map(found.released.__getitem__, names)]

    def tested(where: str) -> list[float]:
        chosen = [rows[usable[rows] & (kind[rows] == where)] for rows in pairs.values()]
        return [
            _same_ratio(fish[:, rows].sum(axis=1), variance[:, rows].sum(axis=1), ratio)
            for rows, ratio in zip(chosen, ratios, strict=True)
        ]

    def draw(axes: Any, case: int) -> None:
        rows = pairs[names[case]]
        places = members(found.fishery[rows := rows[usable[rows]]])
        sums = np.array([fish[:, rows[x]].sum(axis=1) for x in places.values()]).reshape(-1, 2)
        steps = np.arange(len(places))
        axes.bar(steps - 0.2, sums[:, 0] * ratios[case], 0.4, color=BLUE)
        axes.bar(steps + 0.2, sums[:, 1], 0.4, color=ORANGE)
        name_ticks(axes, list(places))

    needs = f"about {_FEWEST_TAGS} tags recovered there"
    checks = [
        Check(
            "Non-selective catch",
            "non-selective fisheries catch unmarked and marked fish in the ratio of their release",
            tested("nonselective"),
            "a normal test that allows for sampling and for chance.",
            "Either earlier selective fishing had changed the ratio, or unmarked tags were missed, "
            "or the two groups were not alike.",
            needs,
        ),
        Check(
            "Escapement",
            "unmarked and marked fish escape in the ratio of their release",
            tested("escapement"),
            "the same test.",
            "More unmarked fish are to be expected after selective fishing, and a paired ratio is "
            "then biased in a way that its interval leaves out. Fewer suggest missed tags.",
            needs,
        ),
    ]
    caption = (
        "Orange is the unmarked fish that were landed or escaped. Blue is the marked fish, scaled "
        "to the same release. A selective fishery lands few or no unmarked fish."
    )
    pictures = panels(names, range(len(names)), draw, caption, x="Fishery", y="Estimated fish")
    findings = _of_lines(lines, subject, form) + Findings(pictures=pictures)
    findings += _sampling(found, "marked") + checked(names, checks, "pair")
    assumptions = [
        "Marked and unmarked fish are alike in all but the mark.",
        "Any release mortality that was given is right, and has no error of its own.",
        *_SAMPLING,
    ]
    return Page(f"Double-index tags: {method}", findings, assumptions)
