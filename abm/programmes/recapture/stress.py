"""Stress a mark-recapture estimate of a migrating run."""

from abm.experiments.stress.recipe import Recipe, broken, of_each, remedy, setting
from abm.programmes.common import breaches
from abm.programmes.common.run_timing import RunTiming
from abm.scenario import Scenario


def recipe(scenario: Scenario) -> Recipe | None:
    if scenario.mark_recapture is None:
        return None
    tagging, timing = [fleet for fleet in scenario.fleets if fleet.tagging], RunTiming(scenario)
    mortality, delayed = (of_each("fleets", tagging, key) for key in ("mortality", "delayed_share"))
    select = of_each("fleets", tagging, "tagging.select")
    holding = {"condition.straying": 0, "tags.acoustic.handling_mortality": 0, **timing.holding}
    unlike = breaches.unlike_gears(scenario)
    stratified = remedy("stratifying by period (Darroch)", estimator="darroch")
    assumptions = [
        breaches.unequal(scenario, "catchability", unlike, stratified),
        breaches.unequal(scenario, "speed", stratified),
        *breaches.correlated_traits(scenario, unlike, stratified),
        broken(
            "deaths after tagging",
            "share of tagged fish that die of it",
            (0.05, 0.1, 0.25),
            lambda share: setting(*mortality)(share) | setting(*delayed)(1),
            holds=setting(*mortality)(0),
            given={"condition.death_delay_days": 0},
            remedies=[remedy("tagging only healthy fish", setting(*select)("healthy"))],
        ),
        breaches.shedding(),
        breaches.non_reporting(),
        timing.trend(stratified),
        timing.net_closing_early(stratified),
        timing.crews_stopping_early(stratified),
    ]
    remedies = [breaches.more_tags(scenario), *breaches.more_net_fishing(scenario), stratified]
    return Recipe(["chapman", "petersen", "darroch"], holding, assumptions, remedies)
