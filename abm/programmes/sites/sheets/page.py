"""The report of `steelhead estimate removal`."""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln, softmax

from abm.estimators.result import Floats, not_counts
from abm.pages.parts import Findings, percent, plural
from abm.sheets.checks import Check, checked, goodness_of_fit, normal_p_value
from abm.sheets.figures import Fit, fitted_counts
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page

_CHANGING = ("schnute", *(f"{kind}-{model}" for kind in ("ml", "bayes") for model in (2, 3, 4)))
_HAZARDS = np.geomspace(1e-4, 12, 1500)[:, None]  # of capture, on a pass of average effort
_MOST_FISH = 100_000  # in a site whose catches are enumerated


def _expected(
    cases: Cases, case: int, caught: Floats, effort: Floats, method: str, midpoint: bool
) -> Floats:
    """Return the catches that the method's own fit expects."""
    details, fish = cases.found.details, cases.found.estimate[case]
    if method == "hierarchical":
        return np.asarray(details["expected_catch"][case, : len(caught)])
    if method in ("leslie", "delury"):
        q, steps = (
            details["catchability_per_effort"][case],
            caught if method == "leslie" else effort,
        )
        x = steps.cumsum() - steps * (0.5 if midpoint else 1)
        return np.asarray(q * effort * (fish - x if method == "leslie" else fish * np.exp(-q * x)))
    q = np.nan_to_num(details["catchability"][case, : len(caught)])
    return np.asarray(fish * q * np.cumprod([1, *(1 - q[:-1])]))


def constant_p_value(caught: Floats, effort: Floats) -> float:
    """Test how the catch is shared among the passes, against the best constant catchability."""
    if len(caught) < 3 or not_counts(caught).any() or not (effort > 0).all():
        return np.nan
    effort = effort / effort.mean()
    logs = np.log(-np.expm1(-_HAZARDS * effort)) - _HAZARDS * (effort.cumsum() - effort)
    shares = np.maximum(softmax(logs, axis=1), 1e-300)
    best = shares[(np.log(shares) @ caught).argmax()]
    return goodness_of_fit(caught, caught.sum() * best, fitted=2).p_value


def third_pass_excess(catches: Floats) -> tuple[float, float]:
    """Return the third passes' excess over what constant catchability expects, and its variance.

    Given c₁ + c₂ + c₃ and c₂ + 2c₃, a site's catches have chances in proportion to 1/(c₁! c₂! c₃!),
    whatever its N and q. So sites with few fish can be added up without bias.
    """
    excess = variance = 0.0
    for first, second, third in catches[:, :3] if catches.shape[1] > 2 else ():
        if not_counts(first, second, third) or first + second + third > _MOST_FISH:
            continue
        moves = np.arange(-min(first, third), second // 2 + 1)
        ways = gammaln([first + moves + 1, second - 2 * moves + 1, third + moves + 1]).sum(axis=0)
        chances = softmax(-ways)
        excess -= chances @ moves
        variance += chances @ moves**2 - (chances @ moves) ** 2
    return float(excess), float(variance)


def _against_known(cases: Cases) -> list[str]:
    found = cases.found
    known = found.details.get("known", np.full(len(cases.names), np.nan))
    if not (both := np.isfinite(found.estimate) & (known > 0)).any():
        return []
    held = int(((found.lower <= known) & (known <= found.upper))[both].sum())
    return [
        f"The sheet gives the true number for {plural(both.sum(), cases.noun)}: the estimates come "
        f"to {found.estimate[both].sum() / known[both].sum():.0%} of it, and {held:,} of the "
        f"{both.sum():,} intervals {'holds' if held == 1 else 'hold'} it."
    ]


def _of_calibration(residuals: Floats) -> list[str]:
    known = np.isfinite(residuals)
    far = int((np.abs(residuals[known]) > 2).sum())
    return [
        f"The estimates are calibrated on {plural(known.sum(), 'site')} of known number, of which "
        f"{far or 'none'} {'lies' if far < 2 else 'lie'} over two SDs from the calibration line "
        "(about one in 20 would by chance)."
    ] * bool(known.any())


def page(
    method: str,
    cases: Cases,
    counts: Mapping[str, Floats],
    *,
    midpoint: bool,
    residuals: Floats | None,
) -> Page:
    catches = counts["catches"]
    effort = counts.get("effort", np.ones(catches.shape))
    fits, p_values = {}, np.full(len(catches), np.nan)
    sound = ~np.isin(cases.found.status, ("blank_cell", "missing_pass", "impossible_counts"))
    for case in np.flatnonzero(sound).tolist():
        fished = ~np.isnan(catches[case])
        caught, spent = catches[case, fished], effort[case, fished]
        p_values[case] = constant_p_value(caught, spent)
        if case in cases.estimated and caught.any():
            fits[case] = Fit(caught, _expected(cases, case, caught, spent, method, midpoint))

    allows = method in _CHANGING or residuals is not None
    follows = "This method allows for some change, but only of one form."
    if residuals is not None:
        follows = "The calibration allows for that, if it happened at the known sites too."
    low = "If it fell, the estimates are likely to be too low. See `--calibration`."
    steady = "catchability is the same on every pass"
    checks = [
        Check(
            "Constant catchability",
            steady,
            p_values,
            "χ² of the catches against the best constant catchability.",
            follows if allows else low,
            "three passes, with a few fish expected on each",
        )
    ]
    if len(catches) > 1 and "effort" not in counts and catches.shape[1] > 2:
        excess, variance = third_pass_excess(catches[sound])
        sign = "The catches level off too soon, as when the easiest fish are caught first. "
        sign = sign if excess > 0 else "The catches fall more steeply later than at first. "
        checks.append(
            Check(
                "Shared trend",
                f"{steady} up to the third",
                normal_p_value(excess, variance),
                "the first three passes of every case, each given its total and its rate of fall.",
                sign
                + (follows if allows else "The estimates are likely to be too low." * (excess > 0)),
                "more fish",
            )
        )
    verdicts = _against_known(cases) + ([] if residuals is None else _of_calibration(residuals))
    if fits and method not in ("leslie", "delury"):
        caught, fish = np.nansum(catches[list(fits)]), cases.found.estimate[list(fits)].sum()
        verdicts.append(
            f"The {caught:,.0f} fish caught are {percent(caught / fish)} of those estimated."
        )
    pictures = fitted_counts(cases.names, fits, x="Pass", y="Catch", p_values=p_values)
    assumptions = ["No fish enters or leaves a site while it is fished, and none is put back."]
    if residuals is not None:
        assumptions.append(
            "The sites are like those of known number, and were fished in the same way."
        )
    elif not allows:
        assumptions.append(
            "Every fish is equally catchable on every pass. Catchability often falls without the "
            "catches showing it, and the estimates are then too low."
        )
    if "effort" not in counts:
        assumptions.append("Every pass has the same effort.")
    findings = overview(cases, "the number of fish") + Findings(verdicts, pictures)
    return Page(f"Removal: {method}", findings + checked(cases.names, checks), assumptions)
