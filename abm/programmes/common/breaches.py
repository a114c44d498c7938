"""Breaches and remedies that several kinds of study share. Every level is assumed."""

from collections.abc import Iterable
from typing import Any

from abm.experiments.stress.recipe import Changes, broken, remedy, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.scenario import Scenario, Tagging
from abm.scenario.fish import Trait
from abm.scenario.fleets import Fleet

_USUAL = {"catchability": ("gamma", (0.25, 0.5, 0.8)), "speed": ("lognormal", (0.15, 0.3, 0.6))}


def _spread(scenario: Scenario, trait: str, cv: float) -> Changes:
    """Give a trait this CV, in the scenario's own distribution if that can have every level."""
    own: Trait = getattr(scenario.fish, trait)
    (usual, levels), keys = _USUAL[trait], own.model_dump(exclude={"ratio"}, exclude_none=True)
    too_narrow = own.distribution == "mixture" and 1 / own.high_share - 1 < levels[-1] ** 2
    keys = {"distribution": usual} if own.distribution == "fixed" or too_narrow else keys
    return {f"fish.{trait}": keys | {"cv": cv} if cv else {"distribution": "fixed"}}


def unequal(scenario: Scenario, trait: str, *remedies: Remedy) -> Assumption:
    """Return fish that differ in "catchability" or in "speed"."""
    return broken(
        f"unequal {trait}",
        f"CV of {trait} among fish",
        _USUAL[trait][1],
        lambda cv: _spread(scenario, trait, cv),
        remedies=remedies,
    )


def correlated_traits(scenario: Scenario, *remedies: Remedy) -> list[Assumption]:
    """A correlation acts only among fish that differ, so it is compared with fish that do."""

    def varying(trait: str) -> Changes:
        own: Trait = getattr(scenario.fish, trait)
        plausible = _spread(scenario, trait, _USUAL[trait][1][1])
        return {f"fish.{trait}": own} if own.varies else plausible

    def correlated(kind: str, trait: str, given: Changes) -> Assumption:
        return broken(
            f"{kind} fish being easier to catch",
            f"correlation of {trait} with catchability",
            (-0.25, -0.5, -0.75),
            setting(f"fish.correlations.{trait.split()[0]}_catchability"),
            given=varying("catchability") | given,
            remedies=remedies,
        )

    return [correlated("slow", "speed", varying("speed")), correlated("early", "arrival day", {})]


def shedding(*remedies: Remedy) -> Assumption:
    return broken(
        "tag shedding",
        "chance that each of a fish's two floy tags is shed",
        (0.05, 0.15, 0.35),
        setting("tags.floy.shedding"),
        holds={"tags.floy.shedding": 0, "tags.floy.shedding_per_day": 0},
        remedies=remedies,
    )


def non_reporting(*remedies: Remedy) -> Assumption:
    missed = (0.05, 0.15, 0.3)
    twice = remedy(
        "having a second person check each fish independently",
        {"test_fishery.reporting": 1 - missed[1] ** 2},
    )
    return broken(
        "non-reporting",
        "share of the net's tagged fish that go unreported",
        missed,
        lambda share: {"test_fishery.reporting": 1 - share},
        remedies=[twice, *remedies],
    )


def unset(values: Iterable[tuple[str, Any]]) -> Changes:
    """Return the changes that remove whichever of these keys has a value."""
    return {key: None for key, value in values if value is not None}


def sound_transmitters(scenario: Scenario) -> Changes:
    """Return transmitters that work, and stay on, to the end of the season."""
    keys = (f"tags.acoustic.{key}" for key in ("failure", "failure_per_day", "shedding_per_day"))
    battery = unset([("tags.acoustic.battery_days", scenario.tags.acoustic.battery_days)])
    return dict.fromkeys(keys, 0) | battery


def tagging_plans(scenario: Scenario) -> list[tuple[Fleet, Tagging]]:
    return [(fleet, fleet.tagging) for fleet in scenario.fleets if fleet.tagging]


def unlike_gears(scenario: Scenario) -> Remedy:
    """How unlike two real gears are is not known, so the carryover is taken to halve (assumed)."""
    changes: Changes = {"fish.catchability_carryover": scenario.fish.catchability_carryover / 2}
    net = scenario.test_fishery
    if net and any(fleet.gear == net.gear for fleet, _ in tagging_plans(scenario)):
        changes |= {"test_fishery.gear": "test_net", "test_fishery.injury": net.mean_injury}
    return remedy("using unlike gears (taken to halve the carryover of catchability)", changes)


def more_tags(scenario: Scenario) -> Remedy:
    plans = tagging_plans(scenario)
    quotas = {
        f"fleets.{fleet.name}.tagging.quota": 2 * plan.quota for fleet, plan in plans if plan.quota
    }
    return remedy("doubling the tag quota", quotas)


def more_transmitters(scenario: Scenario) -> Remedy:
    shares = {
        f"fleets.{fleet.name}.tagging.acoustic_share": min(1, 2 * plan.acoustic_share)
        for fleet, plan in tagging_plans(scenario)
    }
    return remedy("putting transmitters on up to twice as many of the tagged fish", shares)


def more_net_fishing(scenario: Scenario) -> list[Remedy]:
    if (net := scenario.test_fishery) is None or net.q > 0.5:
        return []
    if net.catch_share is None and net.hours_per_day <= 12:
        changes = {"test_fishery.hours_per_day": 2 * net.hours_per_day}
    else:
        changes = {"test_fishery.catch_share": 2 * net.q}
    return [remedy("doubling the share that the net catches", changes)]
