"""Stress the coded-wire exploitation rate, and the double-index estimates beside it."""

from abm.experiments.stress.recipe import (
    Changes,
    DoesNotApply,
    Recipe,
    broken,
    of_each,
    remedy,
    setting,
)
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.cohort import double_index_stress
from abm.programmes.cohort.scoring import estimator_names
from abm.programmes.common import breaches
from abm.scenario import Sampling, Scenario

_GUIDELINE = 0.2  # published: the sampling rate of Alexandersdottir and others' review
_LIGHT, _HIDDEN = 0.05, 0.2
_ESTIMATORS = (
    "exploitation_rate",
    "full_exploitation_rate",
    "total_deaths_release",
    "total_deaths_nonselective",
    "total_deaths_escapement",
)

Plans = dict[str, Sampling | None]  # by the dotted key of each place's sampling


def _shares(plan: Sampling | None) -> list[float]:
    """Return its sampling rates, with the guideline for any period that has none."""
    most = 1 - plan.hidden_share if plan else 1
    return [share or min(_GUIDELINE, most) for share in (plan.shares if plan else [0])]


def _sampled(plans: Plans) -> Changes:
    lacking = (key for key, plan in plans.items() if not (plan and all(plan.shares)))
    return {f"{key}.share": _shares(plans[key]) for key in lacking}


def _unsampled(name: str, places: str, plans: Plans) -> Assumption | DoesNotApply:
    """The places that are sampled least are taken to be the first to be left out."""
    keys, most = sorted(plans, key=lambda key: max(_shares(plans[key]))), len(plans) - 1
    if most < 1:
        return DoesNotApply(name, f"there are not two {places} to choose between")

    def at_rate(count: int, rate: float) -> Changes:
        return {f"{key}.share": [rate] * len(_shares(plans[key])) for key in keys[:count]}

    levels = sorted({1, (most + 1) // 3 or 1, most})
    lightly = at_rate(levels[(len(levels) - 1) // 2], _LIGHT)
    return broken(
        name,
        f"number of {places} left unsampled",
        levels,
        lambda count: at_rate(count, 0),
        holds=_sampled(plans),
        remedies=[remedy(f"sampling {_LIGHT:.0%} of the fish in those places", lightly)],
    )


def _out_of_reach(fisheries: Plans) -> Assumption | DoesNotApply:
    name = "catch out of reach"
    reachable = [k for k, plan in fisheries.items() if plan and max(plan.shares) <= 1 - _HIDDEN]
    if not reachable:
        return DoesNotApply(name, "no sampled fishery leaves a fifth of its catch unexamined")
    hidden, tagged = (
        [f"{key}.{part}" for key in reachable] for part in ("hidden_share", "hidden_tagged_share")
    )
    return broken(
        name,
        "share of tags in the fifth of each catch that samplers cannot reach",
        (0.25, 0.3, 0.45),
        lambda share: setting(*hidden)(_HIDDEN) | setting(*tagged)(share),
        holds_at=_HIDDEN,
        holds=breaches.unset(
            (f"{key}.hidden_tagged_share", plan and plan.hidden_tagged_share)
            for key, plan in fisheries.items()
        ),
    )


def _more_sampling(plans: Plans) -> Remedy:
    doubled = {
        f"{key}.share": [min(2 * share, 1 - plan.hidden_share) for share in plan.shares]
        for key, plan in plans.items()
        if plan
    }
    return remedy("doubling every sampling rate", doubled or _sampled(plans))


def recipe(scenario: Scenario) -> Recipe | None:
    known = estimator_names(scenario) if scenario.strata else []
    if not (estimators := [name for name in _ESTIMATORS if name in known]):
        return None
    strata = scenario.strata
    fisheries = {f"fleets.{s.fleet.name}.sampling": s.fleet.sampling for s in strata if s.fleet}
    ends = {f"areas.{s.area.name}.sampling": s.area.sampling for s in strata if not s.fleet}
    plans, coded = fisheries | ends, [stock for stock in scenario.stocks if stock.tag_code]
    sampled = {key: plan for key, plan in plans.items() if plan}
    others = double_index_stress.other_methods(known)
    assumptions = [
        _unsampled("unsampled fisheries", "fisheries", fisheries),
        _unsampled("unsampled escapement", "places of escapement", ends),
        _out_of_reach(fisheries),
        broken(
            "uncertain totals",
            "relative SE of each catch and escapement",
            (0.1, 0.2, 0.4),
            setting(*(f"{key}.pse" for key in sampled)),
        ),
        broken(
            "wire tag loss",
            "share of fish that lose their tag",
            (0.02, 0.05, 0.15),
            setting(*of_each("stocks", coded, "tag_loss")),
        ),
        breaches.unequal(scenario, "catchability", *others),
    ]
    if any(stock.double_index_of for stock in coded):
        detection = [f"{key}.detection" for key in fisheries if key in sampled]
        assumptions += double_index_stress.assumptions(scenario, detection, others)
    holding = _sampled(plans) | {
        **{f"{key}.detection": "electronic" for key in sampled},
        **breaches.unset(
            (f"{key}.{part}", getattr(plan, part))
            for key, plan in sampled.items()
            for part in ("awareness_factor", "hidden_tagged_share")
        ),
    }
    return Recipe(estimators, holding, assumptions, [_more_sampling(plans), *others])
