"""Score the estimators of closed sites, for each site in each season."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError, suggest
from abm.estimators import Estimate, Status, recapture, removal
from abm.estimators.removal.bayesian import reaching_the_catch
from abm.estimators.result import make_estimate
from abm.experiments.scoring import Target
from abm.programmes.sites.treatment import planned_effect, treatment_effect
from abm.rules.records import Array
from abm.scenario import Scenario, Survey

EFFECT = "treatment_effect"

Method = Callable[[Arrays], Estimate]


def fish_handled(catch: Array, recaptured: Array | int = 0) -> Array:
    """Return the number of different fish caught, over the passes on the last axis."""
    return (catch - recaptured).sum(axis=-1)


def _handled(seen: Arrays) -> Array:
    return fish_handled(seen["pass_catch"], seen.get("pass_recaptured", 0))


def _total_catch(seen: Arrays) -> Estimate:
    return make_estimate(_handled(seen))


def _from_catches(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    return estimator(seen["pass_catch"])


def _bayes(model: int, seen: Arrays) -> Estimate:
    return reaching_the_catch(removal.bayes(seen["pass_catch"], model=model), _handled(seen))


def _two_samples(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    """Take the last pass as the recapture, and all before it as the marking."""
    recaptured = seen["pass_recaptured"]
    return estimator(
        marked=(seen["pass_released"] - recaptured)[..., :-1].sum(axis=-1),
        caught=seen["pass_catch"][..., -1],
        recaptured=recaptured[..., -1],
    )


def _many_samples(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    return estimator(
        caught=seen["pass_catch"],
        recaptured=seen["pass_recaptured"],
        released=seen["pass_released"],
    )


def _chao(seen: Arrays) -> Estimate:
    return recapture.chao(seen["pass_frequency"], occasions=seen["pass_frequency"].shape[-1])


_METHODS: dict[str, dict[str, Method]] = {
    "removal": {
        **{n.replace("-", "_"): partial(_from_catches, f) for n, f in removal.METHODS.items()},
        **{f"bayes_{model}": partial(_bayes, model) for model in range(1, 5)},
        "total_catch": _total_catch,
    },
    "marking": {
        "schnabel": partial(_many_samples, recapture.schnabel),
        "schumacher_eschmeyer": partial(_many_samples, recapture.schumacher_eschmeyer),
        "chao": _chao,
        "petersen": partial(_two_samples, recapture.petersen),
        "chapman": partial(_two_samples, recapture.chapman),
        "ricker": partial(_two_samples, recapture.ricker),
        "bailey": partial(_two_samples, recapture.bailey),
        "total_catch": _total_catch,
    },
}

# Assumed: those in common use that are quick. The first gives the headline.
_USUAL = {
    "removal": ("carle_strub", "zippin", "moran", "schnute"),
    "marking": ("chapman", "petersen", "schnabel", "schumacher_eschmeyer", "chao"),
}

_TITLES = {
    "carle_strub": "Carle-Strub",
    "delury": "DeLury",
    "robson_regier": "Robson-Regier",
    "schumacher_eschmeyer": "Schumacher-Eschmeyer",
    "seber_2": "Seber, two passes",
    "seber_3": "Seber, three passes",
    "total_catch": "Total catch",
    **{f"ml_{model}": f"Model {model}, maximum likelihood" for model in range(1, 5)},
    **{f"bayes_{model}": f"Model {model}, Bayesian" for model in range(1, 5)},
}


@cache
def _suits(method: str, name: str, passes: int) -> bool:
    """Return whether an estimator can use this many passes."""
    if method == "marking":
        return passes > 1 or name == "total_catch"
    status = _METHODS[method][name]({"pass_catch": np.zeros(passes)}).status
    return status not in (Status.TOO_FEW_PASSES, Status.TOO_MANY_PASSES)


def _objection(survey: Survey, name: str) -> str:
    method, passes = survey.method, survey.passes
    other = "marking" if method == "removal" else "removal"
    if name in _METHODS[method] and _suits(method, name, passes):
        return ""
    usable = [each for each in _METHODS[method] if _suits(method, each, passes)]
    choices = f"choose from: {', '.join(usable)}."
    if name in _METHODS[method]:
        return f"'{name}' cannot use passes = {passes}. Change `survey.passes`, or {choices}"
    if name in _METHODS[other]:
        return f"'{name}' needs method = \"{other}\". Set `survey.method`, or {choices}"
    return f"there is no '{name}' for a {method} survey. {suggest(name, usable)}"


def chosen(scenario: Scenario) -> list[str]:
    """Return the names of the estimators to score, or raise InputError for one that cannot be."""
    if (survey := scenario.survey) is None:
        return []
    if survey.estimators is None:
        usual = [name for name in _USUAL[survey.method] if not _objection(survey, name)]
        return usual or ["total_catch"]
    names = list(dict.fromkeys(name.replace("-", "_") for name in survey.estimators))
    problems = [_objection(survey, name) for name in names]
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


def yearly_totals(estimates: Array, handled: Array) -> Array:
    """Sum over sites. A site with no estimate counts as the fish that were caught in it."""
    return np.where(np.isfinite(estimates), estimates, handled).sum(axis=-1)


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    if (survey := scenario.survey) is None:
        return {}
    estimates = {name: _METHODS[survey.method][name](seen) for name in chosen(scenario)}
    if survey.treatment_from:
        totals = yearly_totals(next(iter(estimates.values())).estimate, _handled(seen))
        estimates[EFFECT] = treatment_effect(totals, treatment_from=survey.treatment_from)
    return estimates


def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    targets = {
        name: Target(
            _TITLES.get(name, name.capitalize()),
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
