"""The report on a time-stratified fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from abm.estimators import Estimate
from abm.pages.parts import Findings, listed, percent
from abm.pages.style import BLUE, GREY, INK, ORANGE
from abm.pages.verdict import Caveat
from abm.programmes.recapture.sheets.page import assumptions
from abm.programmes.recapture.sheets.request import Request
from abm.sheets.checks import Check, checked
from abm.sheets.figures import name_ticks, panels, plain_numbers
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page
from abm.tables.field_sheets import TrapSeason

_BUSY_END = 0.05  # assumed: a first or last stratum with this share of the run has more beyond it


def remarks(season: TrapSeason, fit: Estimate) -> list[str]:
    """Say why a fit failed, and what the screening changed."""
    details = fit.details
    stopped, jumps, aside = (
        listed(np.array(season.names)[details[name]].tolist())
        for name in ("stopped", "jumps_after", "set_aside")
    )
    other = details["estimate_with_all_releases"]
    sentences = {
        Caveat(details["reason"]): details["reason"],
        f"With no unmarked catch, the trap is taken as stopped in stratum {stopped}.": stopped,
        f"The run is taken to jump after stratum {jumps}.": jumps,
        Caveat(
            f"The marks of stratum {aside} are set aside: too few came back.",
            "Check the field notes.",
            f"With them, the estimate is {other:,.0f}." * bool(other > 0),
        ): aside,
    }
    return [sentence for sentence, applies in sentences.items() if applies]


def _verdicts(
    request: Request, seasons: Sequence[TrapSeason], fits: Sequence[Estimate], cases: Cases
) -> list[str]:
    known, one = cases.estimated, len(fits) == 1

    def where(which: list[int]) -> str:
        return (
            "" if one else f" in {len(which):,} of the {len(known):,} seasons ({cases.some(which)})"
        )

    verdicts = remarks(seasons[0], fits[0]) if one else []
    if not one and (screened := [x for x in known if remarks(seasons[x], fits[x])]):
        verdicts.append(Caveat(f"The screening changed the fit{where(screened)}."))
    if filled := [x for x in known if fits[x].details["interpolated_share"] > 0]:
        most = percent(max(fits[x].details["interpolated_share"] for x in filled))
        verdicts.append(
            f"Strata with no known catch are filled in from the rest{where(filled)}, and "
            f"hold {'at most ' * (not one)}{most} of the run."
        )
    ends = {x: fits[x].details["run"][[0, -1]].max() / fits[x].estimate for x in known}
    if busy := [x for x in known if ends[x] > _BUSY_END]:
        verdicts.append(
            Caveat(
                f"The first or last stratum holds over {_BUSY_END:.0%} of the run{where(busy)}, "
                "and fish that passed before or after the sheet's strata are not counted."
            )
        )
    clear = ndtri(1 - 0.025 / max(len(known), 1))  # allows for the number of seasons
    for at, name in enumerate(request.given.get("covariate", ())):
        scores = np.array(
            [x.details["slopes"][at] / (x.details["slopes_se"][at] or np.nan) for x in fits]
        )
        ways = {"rises": scores > clear, "falls": scores < -clear}
        found = {way: [x for x in known if holds[x]] for way, holds in ways.items()}
        said = [f"Efficiency {way} with '{name}'{where(x)}." for way, x in found.items() if x]
        verdicts += said or [f"Efficiency shows no clear trend with '{name}'."] * bool(known)
    return verdicts


def page(
    request: Request, seasons: Sequence[TrapSeason], fits: Sequence[Estimate], cases: Cases
) -> Page:
    def band(axes: Any, case: int, name: str) -> Any:
        details, places = fits[case].details, np.arange(len(seasons[case].names))
        limits = details[f"{name}_lower"], details[f"{name}_upper"]
        axes.fill_between(places, *limits, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(places, details[name], color=BLUE, linewidth=1.3)
        name_ticks(axes, seasons[case].names)
        return places

    def run(axes: Any, case: int) -> None:
        axes.bar(band(axes, case, "run"), seasons[case].unmarked, color=GREY, width=0.7)
        axes.set_ylim(0, min(axes.get_ylim()[1], 3 * fits[case].details["run"].max()))

    def recaptures(axes: Any, case: int) -> None:
        season, fitted = seasons[case], fits[case].details["fitted_recaptured"]
        seen, used = np.nansum(season.recaptured, axis=1), np.isfinite(fitted).any(axis=1)
        places = np.arange(len(seen))
        axes.bar(places, seen, color=[GREY if x else ORANGE for x in used], width=0.7)
        axes.plot(places[used], np.nansum(fitted, axis=1)[used], "o", color=INK, markersize=3)
        name_ticks(axes, season.names)

    def efficiency(axes: Any, case: int) -> None:
        band(axes, case, "efficiency")
        axes.set_ylim(0, None)
        plain_numbers(axes.yaxis, "%")

    fit_p, equal_p = (
        np.where(cases.found.ok, [fit.details[name] for fit in fits], np.nan)
        for name in ("fit_p_value", "equal_recapture_p_value")
    )
    drawings = {
        "Fish": (run, "The run, with its 95% interval. Bars are the unmarked catch."),
        "Efficiency": (efficiency, "The share of passing fish caught, with its 95% interval."),
        "Recaptures": (
            recaptures,
            "Bars are each release's recaptures, in orange if set aside. Dots are the fit.",
        ),
    }
    pictures = [
        picture
        for y, (draw, caption) in drawings.items()
        for picture in panels(
            cases.names, cases.estimated, draw, caption, x="Stratum", y=y, p_values=fit_p
        )
    ]
    checks = [
        Check(
            "Fit",
            "the model describes the recaptures",
            fit_p,
            "how often recaptures drawn from the fit match it worse than the real ones. This finds "
            "only gross misfit.",
            "Look for a miscopied count or a failed release. See `--set-aside-marks`.",
            "an estimate",
        ),
        Check(
            "One rate",
            "every release is recaptured at the same rate",
            equal_p,
            "χ² among the releases that were used.",
            "This method does not assume it, but a pooled Petersen estimate could be biased.",
            "two releases with some recaptures",
        ),
    ]
    given, findings = request.given, overview(replace(cases, noun="season"), "the whole run")
    findings += Findings(_verdicts(request, seasons, fits, cases), pictures)
    passing = (
        "Every marked fish goes on to pass the trap. If some do not, the estimate is too high."
    )
    if "available" in given:
        passing = f"All season, the share of marks that pass the trap is {given['available']}."
    whole = "The marks came out of the unmarked catch, so they are counted once."
    others = [
        passing,
        whole
        if "one_trap" in given
        else "The marked fish are not in the unmarked catch, and are added to the run.",
        "Within a stratum, marked and unmarked fish are equally easy to catch.",
        *assumptions(request)[1:],
    ]
    return Page(
        "Time-stratified Petersen", findings + checked(cases.names, checks, "season"), others
    )
