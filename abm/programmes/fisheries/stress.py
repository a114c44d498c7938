"""Stress the block model, by giving the fish what blocks cannot have."""

from abm.experiments.stress.recipe import Recipe, broken, of_each, setting
from abm.programmes.common import breaches
from abm.programmes.fisheries.scoring import BLOCK_MODEL
from abm.scenario import Scenario


def recipe(scenario: Scenario) -> Recipe | None:
    if scenario.sites or not scenario.catchers:
        return None
    smooth = {"movement": "individual"}
    holding = {
        "movement": "block",
        "fish": {},
        "condition": {},
        "tags": {},
        "caps": [],
        "years.timing_sd_days": 0,
        **dict.fromkeys(of_each("fleets", scenario.fleets, "delayed_share"), 0),
        **({"test_fishery.delayed_share": 0} if scenario.test_fishery else {}),
    }
    instead = "Use individual fish: `steelhead compare` sets them beside the blocks."
    assumptions = [
        breaches.unequal_catchability(instead),
        broken(
            "swimming in real time",
            "1 if transit times are not rounded to whole days",
            (1,),
            lambda _: smooth,
            remedy=instead,
        ),
        breaches.unequal_speed(instead, smooth).model_copy(
            update={"name": "unequal speed in real time"}
        ),
        broken(
            "early and late years",
            "SD of run timing between years, in days",
            (6, 12.4, 18),  # 12.4 is published, in DFO's exposure model
            setting("years.timing_sd_days"),
            remedy="Set the year's timing from a test fishery.",
        ),
    ]
    if any(fleet.mortality < 1 and fleet.keeps != "all" for fleet in scenario.fleets):
        assumptions += [
            broken(
                "injuries adding up",
                "rise in the log odds of death for each unit of condition lost",
                (2, 4, 8),
                setting("condition.death_sensitivity"),
                remedy=instead,
            ),
            broken(
                "holding after release",
                "days that a badly harmed fish stays put",
                (1, 3, 8),
                setting("condition.holding_days"),
                remedy=instead,
            ),
        ]
    return Recipe([BLOCK_MODEL], holding, assumptions)
