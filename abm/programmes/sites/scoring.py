"""Score the estimators of closed sites, for each site in each season."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError, suggest
from abm.estimators import Estimate, Status
from abm.estimators.removal.hierarchy import FEWEST_SITES
from abm.experiments.scoring import Target
from abm.programmes.sites import fieldwork
from abm.programmes.sites.methods import METHODS, POOLED, UNCALIBRATED, handled
from abm.programmes.sites.treatment import planned_effect, treatment_effect
from abm.rules.records import Array
from abm.scenario import Scenario, Survey

EFFECT = "treatment_effect"

# Assumed: those in common use that are quick. The first gives the headline.
_USUAL = {
    "removal": ("carle_strub", "zippin", "moran", "schnute"),
    "marking": ("chapman", "petersen", "schnabel", "schumacher_eschmeyer", "chao"),
}

SLOW = {POOLED: 0.002, "mixture": 0.01, "huggins": 0.003}  # derived: seconds for each visit

_TITLES = {
    "carle_strub": "Carle-Strub",
    "delury": "DeLury",
    UNCALIBRATED: "Uncalibrated hierarchical",
    "robson_regier": "Robson-Regier",
    "schumacher_eschmeyer": "Schumacher-Eschmeyer",
    "seber_2": "Seber, two passes",
    "seber_3": "Seber, three passes",
    "total_catch": "Total catch",
    **{f"ml_{model}": f"Model {model}, maximum likelihood" for model in range(1, 5)},
    **{f"bayes_{model}": f"Model {model}, Bayesian" for model in range(1, 5)},
}


_WRONG_PASSES = (Status.TOO_FEW_PASSES, Status.TOO_MANY_PASSES, Status.TOO_FEW_OCCASIONS)


@cache
def _suits(method: str, name: str, passes: int) -> bool:
    """Return whether an estimator can use this many passes."""
    if name in (POOLED, UNCALIBRATED, "huggins") or (method, passes) == ("marking", 1):
        return passes > 1 or name == "total_catch"
    nothing = {
        f"pass_{n}": np.zeros(passes) for n in ("catch", "recaptured", "released", "frequency")
    }
    return METHODS[method][name](nothing).status not in _WRONG_PASSES


def _lack(scenario: Scenario, survey: Survey, name: str) -> str:
    """Return what an estimator of this kind of survey lacks here, if anything."""
    if name == POOLED and survey.known_sites:
        return ""
    for key in ("passes", "fewest_passes"):
        if (passes := getattr(survey, key)) and not _suits(survey.method, name, passes):
            return f"cannot use {key} = {passes}. Change `survey.{key}`"
    if name in (POOLED, UNCALIBRATED) and len(scenario.stocks) * scenario.seasons < FEWEST_SITES:
        return f"needs {FEWEST_SITES} site visits or more. Raise a site's `count`"
    return ""


def usable(scenario: Scenario, survey: Survey) -> list[str]:
    return [name for name in METHODS[survey.method] if not _lack(scenario, survey, name)]


def _objection(scenario: Scenario, survey: Survey, name: str) -> str:
    method = survey.method
    other = "marking" if method == "removal" else "removal"
    if name in METHODS[method] and not _lack(scenario, survey, name):
        return ""
    names = usable(scenario, survey)
    choices = f"choose from: {', '.join(names)}."
    if name in METHODS[method]:
        return f"'{name}' {_lack(scenario, survey, name)}, or {choices}"
    if name in METHODS[other]:
        return f"'{name}' needs method = \"{other}\". Set `survey.method`, or {choices}"
    return f"there is no '{name}' for a {method} survey. {suggest(name, names)}"


def chosen(scenario: Scenario) -> list[str]:
    """Return the names of the estimators to score, or raise InputError for one that cannot be."""
    if (survey := scenario.survey) is None:
        return []
    if (survey.known_sites or 0) >= len(scenario.stocks):
        raise InputError(
            f"{scenario.name}: survey.known_sites: {survey.known_sites} leaves no site to "
            f"estimate, out of {len(scenario.stocks)}. Lower it, or raise a site's `count`."
        )
    if survey.estimators is None:
        usual = [POOLED] * bool(survey.known_sites) + [*_USUAL[survey.method]]
        return [name for name in usual if not _lack(scenario, survey, name)] or ["total_catch"]
    names = list(dict.fromkeys(name.replace("-", "_") for name in survey.estimators))
    problems = [_objection(scenario, survey, name) for name in names]
    if survey.treatment_from and not names:
        problems.append("`treatment_from` needs an estimator. Name one, or remove this key.")
    if any(problems):
        lines = (f"{scenario.name}: survey.estimators: {line}" for line in problems if line)
        raise InputError("\n".join(lines))
    return names


def prepared(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """A survey runs only the estimators that it lists, so list those that are asked for."""
    if scenario.survey and names:
        headline = chosen(scenario)[: bool(scenario.survey.treatment_from)]
        listed = dict.fromkeys([*headline, *(name for name in names if name != EFFECT)])
        scenario = scenario.changed({"survey.estimators": list(listed)})
    chosen(scenario)
    return scenario


def seconds(scenario: Scenario) -> float:
    return len(scenario.stocks) * sum(SLOW.get(name, 0) for name in chosen(scenario))


def needs_histories(scenario: Scenario) -> bool:
    return "huggins" in ((scenario.survey and scenario.survey.estimators) or ())


def yearly_totals(estimates: Array, caught: Array) -> Array:
    """Sum over sites. A site with no estimate counts as the fish that were caught in it."""
    return np.where(np.isfinite(estimates), estimates, caught).sum(axis=-1)


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    if (survey := scenario.survey) is None:
        return {}
    names, seen = chosen(scenario), fieldwork.field_sheets(scenario, seen)
    estimates = {name: METHODS[survey.method][name](seen) for name in names}
    if survey.treatment_from:
        totals = yearly_totals(next(iter(estimates.values())).estimate, handled(seen))
        estimates[EFFECT] = treatment_effect(totals, treatment_from=survey.treatment_from)
    return estimates


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    calibrated = scenario.survey and scenario.survey.known_sites
    titles = _TITLES | ({POOLED: "Calibrated hierarchical"} if calibrated else {})
    targets = {
        name: Target(
            titles.get(name, name.capitalize()),
            arrays["truth/pass_present"][..., 0],
            "Fish in the site on the first pass",
            "fish",
            ("replicate", "season", "stock"),
        )
        for name in chosen(scenario)
    }
    if scenario.survey and scenario.survey.treatment_from:
        targets[EFFECT] = Target(
            "Treatment effect, after / before",
            planned_effect(scenario),
            "The ratio that years.run_size_factors sets between the periods; 1 is no effect",
        )
    return targets
