"""Stress the coded-wire exploitation rate, and the double-index estimates beside it."""

from abm.experiments.stress.recipe import Changes, Recipe, broken, of_each, setting
from abm.programmes.cohort.scoring import estimator_names
from abm.programmes.common import breaches
from abm.scenario import Sampling, Scenario

_GUIDELINE = 0.2  # published: the sampling rate of Alexandersdottir and others' review
_HIDDEN = 0.2
_ESTIMATORS = (
    "exploitation_rate",
    "full_exploitation_rate",
    "total_deaths_release",
    "total_deaths_nonselective",
    "total_deaths_escapement",
)


def _thorough(sampling: Sampling | None) -> Changes:
    """Return sampling that reaches every stratum and every tag, and knows its totals."""
    sampling = sampling or Sampling(share=0)
    kept = sampling.model_dump(include={"new_periods", "other_fish"})
    return kept | {"share": [share or _GUIDELINE for share in sampling.shares]}


def _counts(most: int) -> list[int]:
    return sorted({1, (most + 1) // 3 or 1, most}) if most else []


def recipe(scenario: Scenario) -> Recipe | None:
    known = estimator_names(scenario) if scenario.strata else []
    if not (estimators := [name for name in _ESTIMATORS if name in known]):
        return None
    plans = {
        f"fleets.{s.fleet.name}.sampling" if s.fleet else f"areas.{s.area.name}.sampling": (
            _thorough((s.fleet or s.area).sampling)
        )
        for s in scenario.strata
    }
    coded = [stock for stock in scenario.stocks if stock.tag_code]
    clipped = [stock for stock in coded if stock.clipped]
    tag_loss = of_each("stocks", coded, "tag_loss")
    clip_mortality = of_each("stocks", clipped, "clip_mortality")
    holding = {"fish": {}, **plans, **dict.fromkeys(tag_loss + clip_mortality, 0)}

    # The places that are sampled least are taken to be the first to be left out.
    by_effort = sorted(plans, key=lambda key: max(plans[key]["share"]))
    fisheries, ends = ([k for k in by_effort if k.startswith(s)] for s in ("fleets", "areas"))
    reachable = [key for key in fisheries if max(plans[key]["share"]) <= 1 - _HIDDEN]
    assumptions = [
        broken(
            name,
            scale,
            levels,
            lambda count, keys=keys: {f"{key}.share": 0 for key in keys[:count]},  # type: ignore[misc]
            remedy="Sample everywhere that the fish go, however lightly.",
        )
        for name, scale, keys in (
            ("unsampled fisheries", "number of fisheries left unsampled", fisheries),
            ("unsampled escapement", "number of places of escapement left unsampled", ends),
        )
        if (levels := _counts(len(keys) - 1))
    ]
    assumptions += [
        broken(
            "catch out of reach",
            "share of tags in the fifth of each catch that samplers cannot reach",
            (0.25, 0.3, 0.45),
            lambda share: (
                {f"{key}.hidden_share": _HIDDEN for key in reachable}
                | {f"{key}.hidden_tagged_share": share for key in reachable}
            ),
            holds_at=_HIDDEN,
            remedy="Sample freezer boats and remote landings as strata of their own.",
        ),
        broken(
            "uncertain totals",
            "relative SE of each catch and escapement",
            (0.1, 0.2, 0.4),
            setting(*(f"{key}.pse" for key in plans)),
            remedy="Count the escapement better: it is usually the largest stratum.",
        ),
        broken(
            "wire tag loss",
            "share of fish that lose their tag",
            (0.02, 0.05, 0.15),
            setting(*tag_loss),
            remedy="Check retention before release.",
        ),
        breaches.unequal_catchability("Take λ from a fishery close to the selective one."),
    ]
    if any(stock.double_index_of for stock in coded):
        assumptions += [
            broken(
                "deaths from the clip",
                "share of clipped fish that die of the clip",
                (0.02, 0.05, 0.15),
                setting(*clip_mortality),
                remedy="Take λ from a non-selective fishery, and not from the release.",
            ),
            broken(
                "visual sampling",
                "1 if only clipped fish in the catch are checked for tags",
                (1,),
                lambda _: {f"{key}.detection": "visual" for key in fisheries},
                remedy="Use electronic detectors wherever unclipped fish are landed.",
            ),
        ]
    return Recipe(estimators, holding, [each for each in assumptions if any(each.changes)])
