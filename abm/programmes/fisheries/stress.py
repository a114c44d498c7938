"""Stress the block model, by giving the fish what blocks cannot have."""

from abm.experiments.stress.recipe import DoesNotApply, Recipe, broken, of_each, setting
from abm.experiments.study.worlds import Assumption
from abm.programmes.common import breaches
from abm.programmes.fisheries.scoring import BLOCK_MODEL
from abm.scenario import Scenario

_NO_USE_OF_TAGS = (
    "no estimator can use this scenario's tags, which need a `test_fishery`, a station that "
    "recaptures them, or receivers that hear them in two places"
)


def _after_release(scenario: Scenario) -> list[Assumption | DoesNotApply]:
    assumptions = [
        broken(
            "injuries adding up",
            "rise in the log odds of death for each unit of condition lost",
            (2, 4, 8),
            setting("condition.death_sensitivity"),
        ),
        broken(
            "holding after release",
            "days that a badly harmed fish stays put",
            (1, 3, 8),
            setting("condition.holding_days"),
        ),
    ]
    some_live = any(fleet.mortality < 1 and fleet.keeps != "all" for fleet in scenario.fleets)
    reason = "no fleet releases fish alive"
    return [each if some_live else DoesNotApply(each.name, reason) for each in assumptions]


def _refusal(scenario: Scenario) -> str:
    if (
        any(each.mortality for each in scenario.catchers)
        or any(fleet.keeps != "none" or fleet.drop_off for fleet in scenario.fleets)
        or any(stock.terminal_harvest for stock in scenario.stocks)
    ):
        return ""
    harmless = "no gear kills fish, so the block model has no fishing mortality to estimate"
    return f"{_NO_USE_OF_TAGS}; and {harmless}." if scenario.tag_quota else f"{harmless}."


def recipe(scenario: Scenario) -> Recipe | None:
    if scenario.sites or not scenario.catchers:
        return None
    holding = {
        "caps": [],
        **setting("condition.straying", "condition.slowing")(0),
        **setting("tags.acoustic.handling_mortality")(0),
        **setting(*of_each("fleets", scenario.fleets, "delayed_share"))(0),
        **({"test_fishery.delayed_share": 0} if scenario.test_fishery else {}),
    }
    in_real_time = {"name": "unequal speed in real time", "given": {"movement": "individual"}}
    assumptions = [
        breaches.unequal(scenario, "catchability"),
        broken(
            "swimming in real time",
            "1 if transit times are not rounded to whole days",
            (1,),
            lambda smooth: {"movement": "individual" if smooth else "block"},
        ),
        breaches.unequal(scenario, "speed").model_copy(update=in_real_time),
        broken(
            "early and late years",
            "SD of run timing between years, in days",
            (6, 12.4, 18),  # 12.4 is published, in DFO's exposure model
            setting("years.timing_sd_days"),
        ),
        *_after_release(scenario),
    ]
    caution = "This tests the daily block model of fishing mortality, and no estimate from tags."
    return Recipe(
        [BLOCK_MODEL],
        holding,
        assumptions,
        caution=caution if scenario.tag_quota else "",
        refusal=_refusal(scenario),
    )
