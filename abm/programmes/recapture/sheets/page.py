"""The reports on two samples, on a run of samples, and on how often fish were caught."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammaln, softmax

from abm.estimators.result import Floats
from abm.pages.parts import Findings
from abm.pages.style import BLUE, GREY, INK
from abm.pages.verdict import Caveat, Finding
from abm.programmes.recapture.sheets.request import Request
from abm.sheets.checks import Check, checked, goodness_of_fit, normal_p_value
from abm.sheets.figures import Fit, fitted_counts, panels, plain_numbers
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page

NUMBER = "the number of fish"
CLOSED = "No fish enters or leaves, and marking changes neither survival nor catchability."
MARKS_KEPT = "Every mark is kept, seen and reported."
ALIKE = (
    "Every fish is as likely to be caught as any other. If the same fish are easy to catch each "
    "time, the estimate is too low."
)

_FEW_RECAPTURES = 7  # assumed


def assumptions(request: Request) -> list[str]:
    shed = "Tags are shed as the options say, and every tag that is kept is seen and reported."
    return [CLOSED, shed if request.loses_tags else MARKS_KEPT]


def _few(cases: Cases, recaptured: Floats) -> list[str]:
    few = [case for case in cases.estimated if recaptured[case] < _FEW_RECAPTURES]
    who = f"the estimate for {cases.some(few)}" if len(cases.names) > 1 else "this estimate"
    words = f"Fewer than {_FEW_RECAPTURES} recaptures lie behind {who}, which may bias it."
    return [Caveat(words)] if few else []


def of_two_samples(request: Request, counts: Mapping[str, Any], cases: Cases) -> Page:
    marked, caught, again = (np.array(counts[x], float) for x in ("marked", "caught", "recaptured"))
    found = cases.found
    kept = found.details.get("retention", np.ones(len(marked)))

    def draw(axes: Any, case: int) -> None:
        a, n, m = marked[case], caught[case], again[case]
        value, lower, upper = (x[case] for x in (found.estimate, found.lower, found.upper))
        top = min(np.nan_to_num(upper, nan=value, posinf=4 * value) * 1.3, 6 * value) + 1
        least = max(a + n - m, 0.7 * np.nan_to_num(lower) / kept[case])
        fish = np.linspace(least, max(top / kept[case], least + 1), 200)
        logs = gammaln(fish - a + 1) + gammaln(fish - n + 1)
        logs -= gammaln(fish - a - n + m + 1) + gammaln(fish + 1)
        axes.axvspan(lower, min(upper, top), color=GREY, alpha=0.25, linewidth=0)
        axes.plot(fish * kept[case], np.exp(logs - logs.max()), color=BLUE)
        axes.axvline(value, color=INK, linewidth=0.8)
        axes.locator_params(axis="x", nbins=12 // axes.get_gridspec().ncols - 1)
        plain_numbers(axes.xaxis)

    caption = (
        "The curve shows how well each number of fish explains the recaptures. The line is the "
        "estimate, and the band is its interval."
    )
    drawn = [case for case in cases.estimated if marked[case] > 0 and caught[case] > 0]
    pictures = panels(
        cases.names, drawn, draw, caption, x="Number of fish", y="Relative likelihood"
    )
    untested = Finding(
        "The totals of two samples cannot test any of the assumptions below.",
        "Counts by week, or each fish's length, would test some.",
    )
    findings = overview(cases, NUMBER) + Findings([*_few(cases, again), untested], pictures)
    return Page(f"Mark-recapture: {request.method}", findings, [*assumptions(request), ALIKE])


def marks_at_large(counts: Mapping[str, Floats]) -> Floats:
    if "marked" in counts:
        return counts["marked"]
    added = counts.get("released", counts["caught"]) - counts["recaptured"]
    return np.asarray(added.cumsum(axis=-1) - added)


def steady_p_value(caught: Floats, recaptured: Floats, at_large: Floats) -> float:
    """Test that the share marked in each sample is in proportion to the marks at large."""
    due = caught * at_large
    if not (recaptured.any() and due.any()):
        return np.nan
    fish = due.sum() / recaptured.sum()
    variance = due / fish * (1 - at_large / fish).clip(0.05) * (1 - caught / fish).clip(0.05)
    return goodness_of_fit(recaptured, due / fish, fitted=1, variance=variance).p_value


def steady_check(p_values: Any) -> Check:
    return Check(
        "Marks build up",
        "the share of marked fish grows in step with the marks released",
        p_values,
        "χ² of each sample's recaptures.",
        "Fish may have come or gone, marks may have been lost, or marked fish may have become "
        "harder or easier to catch.",
        "three samples, with several recaptures expected in two of them",
    )


def of_many_samples(request: Request, counts: Mapping[str, Floats], cases: Cases) -> Page:
    at_large, fits, p_values = marks_at_large(counts), {}, np.full(len(cases.names), np.nan)
    for case in cases.estimated:
        taken = ~np.isnan(counts["caught"][case])
        n, m, marks = (x[case, taken] for x in (counts["caught"], counts["recaptured"], at_large))
        fits[case] = Fit(m, n * marks / cases.found.estimate[case])
        p_values[case] = steady_p_value(n, m, marks)
    pictures = fitted_counts(cases.names, fits, x="Sample", y="Recaptures", p_values=p_values)
    few = _few(cases, np.nansum(counts["recaptured"], axis=1))
    findings = overview(cases, NUMBER) + Findings(few, pictures)
    findings += checked(cases.names, [steady_check(p_values)])
    return Page(f"Mark-recapture: {request.method}", findings, [*assumptions(request), ALIKE])


def _if_alike(frequencies: Floats, occasions: float) -> Floats:
    """Return the frequencies of a binomial, or with no `occasions` a Poisson, of the same mean."""
    last = int(occasions) if np.isfinite(occasions) else len(frequencies) + 3
    times = np.arange(1, last + 1 + 60 * (not np.isfinite(occasions)))
    ways = -gammaln(times + 1) - (gammaln(last - times + 1) if np.isfinite(occasions) else 0)
    shares = softmax(ways + np.linspace(-12, 8, 2001)[:, None] * times, axis=1)
    mean = frequencies @ np.arange(1, len(frequencies) + 1) / frequencies.sum()
    best = shares[np.abs(shares @ times - mean).argmin()]
    return frequencies.sum() * np.append(best[: last - 1], best[last - 1 :].sum())


def spread_p_value(frequencies: Floats, expected: Floats) -> float:
    """Test the variance of the times that a fish was caught, given the fish and their captures.

    This is the score test for unequal catchability. It keeps the few fish caught most often, which
    χ² would join to the rest. It is one-sided, and a gamma distribution allows for its skew.
    """
    times = np.arange(len(frequencies), dtype=float)
    if (expected > 0).sum() < 3:
        return np.nan
    pairs = times * (times - 1) / 2
    bend = pairs - np.polyval(np.polyfit(times, pairs, 1, w=np.sqrt(expected)), times)
    gap, variance = frequencies @ bend, expected @ bend**2
    if np.isnan(normal_p_value(gap, variance)):
        return np.nan
    scale = max(expected @ bend**3 / (2 * variance), 1e-3)
    return float(gammaincc(variance / scale**2, max(variance / scale + gap, 0) / scale))


def alike_check(p_values: Any, if_broken: str) -> Check:
    return Check(
        "Fish alike",
        "every fish is as easy to catch as any other",
        p_values,
        "whether the times that a fish was caught vary more than chance would make them.",
        if_broken,
        "three occasions, and more fish that were caught three times",
    )


def of_frequencies(request: Request, counts: Mapping[str, Any], cases: Cases) -> Page:
    given = request.options.get("occasions", counts.get("occasions", np.nan))
    occasions, fits = np.broadcast_to(given, len(cases.names)), {}
    p_values = np.full(len(cases.names), np.nan)
    for case in cases.estimated:
        if len(seen := np.trim_zeros(np.nan_to_num(counts["frequencies"][case]), "b")):
            expected = _if_alike(seen, occasions[case])
            fits[case] = fit = Fit(np.pad(seen, (0, len(expected) - len(seen))), expected)
            p_values[case] = spread_p_value(*fit[:2])
    caption = "Bars are what was observed, and dots are what would be expected if fish were alike."
    pictures = fitted_counts(
        cases.names, fits, x="Times caught", y="Fish", p_values=p_values, caption=caption
    )
    bound = "Chao's method allows for fish that differ, but then gives only a lower bound."
    findings = overview(cases, NUMBER) + Findings(pictures=pictures)
    findings += checked(cases.names, [alike_check(p_values, bound)])
    same = "A fish's chance of capture is much the same on every occasion."
    return Page("Mark-recapture: chao", findings, [*assumptions(request), same])
