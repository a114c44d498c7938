"""The report on a closed model of capture histories."""

from collections.abc import Mapping, Sequence

import numpy as np

from abm.estimators import Estimate
from abm.estimators.histories import huggins
from abm.pages.parts import NO_VALUE, Findings, Table, listed, number
from abm.pages.verdict import Finding
from abm.programmes.recapture.sheets import page as shared
from abm.programmes.recapture.sheets.histories import covariates
from abm.sheets.checks import Check, checked, goodness_of_fit, likelihood_ratio
from abm.sheets.figures import Fit, fitted_counts
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page
from abm.tables.field_sheets import Histories

Models = Mapping[str, Estimate]

_CLOSE_AIC = 2  # assumed: models within this of the best are about as well supported
_CHANCE = {
    "m0": "is the same for every fish and occasion",
    "mt": "differs by occasion",
    "mb": "changes after first capture",
    "mixture": "has one of two values",
    "huggins": "depends on covariates",
}
_IF_FISH_DIFFER = {
    "chao": "Chao's method allows for that, but then gives only a lower bound.",
    "jackknife": "The jackknife allows for that, but its interval leaves out its own bias.",
    "mixture": "The mixture allows for two kinds of fish.",
    "huggins": "This model allows only for the differences that its covariates measure.",
}
_TOO_LOW = "The estimate is then likely to be too low. Try `chao`, `mixture` or `huggins`."


def _frequencies_p(case: Histories, fit: Estimate, fitted: int) -> float:
    if not fit.ok:
        return np.nan
    expected = fit.details["expected_frequencies"]
    return goodness_of_fit(case.frequencies(), expected, fitted=fitted).p_value


def _first_captures(case: Histories, fit: Estimate) -> Fit:
    samples, details = case.samples(), fit.details
    expected = details["expected_caught"] - details["expected_recaptured"]
    return Fit(samples["caught"] - samples["recaptured"], expected)


def _covariates_p(case: Histories, names: Sequence[str]) -> float:
    traits = covariates.design(case, [(name, 1) for name in names])
    if np.isnan(traits).any():
        return np.nan
    simple, general = (
        huggins(case.captures, covariates=x, count=case.count, time="interacting")
        for x in (None, traits)
    )
    return likelihood_ratio(simple, general)


def _checks(method: str, cases: Sequence[Histories], fits: Sequence[Models]) -> list[Check]:
    both = list(zip(cases, fits, strict=True))
    if method == "mb":
        falls = [
            goodness_of_fit(*_first_captures(case, x["mb"])[:2], fitted=2).p_value
            if x["mb"].ok
            else np.nan
            for case, x in both
        ]
        how, follows = (
            "χ² of each occasion's new fish.",
            "The estimate rests on it, so distrust it.",
        )
        steady = "an unmarked fish has the same chance of capture on every occasion"
        return [
            Check("First captures", steady, falls, how, follows, "three occasions, with more fish")
        ]
    samples = [case.samples() for case in cases]
    steady_p = [
        shared.steady_p_value(x["caught"], x["recaptured"], shared.marks_at_large(x))
        for x in samples
    ]
    alike_p = [
        shared.spread_p_value(case.frequencies(), x["mt"].details["expected_frequencies"])
        for case, x in both
    ]
    checks = [shared.alike_check(alike_p, _IF_FISH_DIFFER.get(method, _TOO_LOW))]
    if method in ("m0", "mt"):
        checks.append(shared.steady_check(steady_p))
    if method in ("mixture", "huggins"):
        own = [_frequencies_p(case, x[method], 4 if method == "mixture" else 2) for case, x in both]
        words = "this model accounts for how fish differ"
        how, follows = (
            "χ² of the fish caught once, twice, and so on.",
            "The estimate may then be too low.",
        )
        checks.append(
            Check("Model's fit", words, own, how, follows, "more fish that were caught often")
        )
    if method not in ("mt", "huggins"):
        checks.append(
            Check(
                "Occasions alike",
                "the chance of capture is the same on every occasion",
                [likelihood_ratio(x["m0"], x["mt"]) for x in fits],
                "the likelihood ratio of m0 and mt.",
                "This method assumes it, and `mt` and `huggins` do not.",
                "some recaptures",
            )
        )
    if names := covariates.usual(cases):
        checks.append(
            Check(
                "Covariates",
                f"the chance of capture has nothing to do with {listed(names)}",
                [_covariates_p(case, names) for case in cases],
                "the likelihood ratio of Huggins's model with and without them.",
                "`huggins` allows for that.",
                "recaptures, and a value for every fish",
            )
        )
    return checks


def _compared(method: str, names: Sequence[str], fits: Sequence[Models]) -> Findings:
    """Rank the models that have a likelihood."""
    aics = [
        {
            name: aic
            for name, x in models.items()
            if np.isfinite(aic := x.details.get("aic", np.nan))
        }
        for models in fits
    ]
    best = [min(each, key=each.__getitem__) for each in aics if each]
    if not best:
        return Findings()
    if len(fits) > 1:
        wins = [f"{name} in {best.count(name):,}" for name in _CHANCE if name in best]
        return Findings(
            [f"By AIC, the best model is {listed(wins, 5)} of the {len(best):,} cases."]
        )
    (aic,), (models,) = aics, fits
    ranked = sorted(aic, key=aic.__getitem__)
    shown = {name: Cases.of({"": names}, models[name]).stated(0) for name in ranked}
    close = [name for name in ranked[1:] if aic[name] - aic[best[0]] < _CLOSE_AIC]
    verdict = Finding(
        f"By AIC the best model is {best[0]}, in which the chance of capture {_CHANCE[best[0]]}"
        + f"; it gives {shown[best[0]]}" * (best[0] != method)
        + ".",
        f"The data support {listed(close)} about as well." * bool(close),
        "The best fit to the fish seen can still be wrong about those never seen.",
    )
    rows = [
        [
            f"{name}: the chance {_CHANCE[name]}",
            *(number(getattr(models[name], x)) for x in ("estimate", "lower")),
            number(models[name].upper).replace(NO_VALUE, "none"),
            f"{aic[name] - aic[best[0]]:.1f}",
        ]
        for name in ranked
    ]
    header = ["Model", "Estimate", "Lower limit", "Upper limit", "AIC above the best"]
    return Findings([verdict], tables=[Table("Models compared", header, rows)])


def page(method: str, shown: Cases, cases: Sequence[Histories], fits: Sequence[Models]) -> Page:
    checks, caption = _checks(method, cases, fits), {}
    drawn = method if method in _CHANCE else "mt"
    if drawn != method:
        caption["caption"] = (
            "Bars are what was observed, and dots what to expect if fish were alike."
        )
    known = [case for case in shown.estimated if fits[case][drawn].ok]
    times = {
        x: Fit(cases[x].frequencies(), fits[x][drawn].details["expected_frequencies"])
        for x in known
    }
    new = {case: _first_captures(cases[case], fits[case][drawn]) for case in known}
    p_values = np.array(checks[0].p_values)
    pictures = [
        *fitted_counts(
            shown.names, times, x="Times caught", y="Fish", p_values=p_values, **caption
        ),
        *fitted_counts(shown.names, new, x="Occasion", y="New fish", p_values=p_values, **caption),
    ]
    findings = overview(shown, shared.NUMBER) + _compared(method, shown.names, fits)
    caution = "If fish are in truth alike, the jackknife tends to be too high."
    findings += Findings([caution] * (method == "jackknife"), pictures) + checked(
        shown.names, checks
    )
    assumptions = [
        "No fish enters, leaves or dies between the first occasion and the last.",
        shared.MARKS_KEPT,
        "No fish is so hard to catch that the histories say nothing of it.",
        *["Being caught does not change a fish's chance of being caught again."] * (method != "mb"),
    ]
    return Page(f"Capture histories: {method}", findings, assumptions)
