"""Breaches and remedies that several kinds of study share. Every level is assumed."""

from collections.abc import Iterable
from typing import Any

from abm.experiments.stress.recipe import Changes, broken, remedy, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.scenario import Scenario, Tagging
from abm.scenario.fish import Trait
from abm.scenario.fleets import Fleet
from abm.scenario.stations import Station, TestFishery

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


def noun_for(station: Station | None) -> str:
    """Return what a crew would call a station. None stands for the test net."""
    if station is None or isinstance(station, TestFishery) or station.gear.endswith("net"):
        return "net"
    return "trap" if station.gear.endswith("trap") else "station"


def shedding(*remedies: Remedy, plan: Tagging | None = None) -> Assumption:
    """Return the loss of a plan's floy or PIT tags. If there is none, fish have two floy tags."""
    kind, tags = "floy", "each of a fish's two floy tags"
    if plan and (plan.tag, plan.floy_tags) != ("floy", 2):
        kind, tags = plan.tag, "a fish's tag"
    return broken(
        "tag shedding",
        f"chance that {tags} is shed",
        (0.05, 0.15, 0.35),
        setting(f"tags.{kind}.shedding"),
        holds={f"tags.{kind}.shedding": 0, f"tags.{kind}.shedding_per_day": 0},
        remedies=remedies,
    )


def non_reporting(*remedies: Remedy, key: str = "test_fishery", noun: str = "net") -> Assumption:
    missed = (0.05, 0.15, 0.3)
    twice = remedy(
        "having a second person check each fish independently",
        {f"{key}.reporting": 1 - missed[1] ** 2},
    )
    return broken(
        "non-reporting",
        f"share of the {noun}'s tagged fish that go unreported",
        missed,
        lambda share: {f"{key}.reporting": 1 - share},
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


def unlike_gears(scenario: Scenario, station: Station | None = None) -> Remedy:
    """How unlike two real gears are is not known, so the carryover is taken to halve (assumed)."""
    changes: Changes = {"fish.catchability_carryover": scenario.fish.catchability_carryover / 2}
    net = station or scenario.test_fishery
    gears = {crew.gear for crew, _ in scenario.taggers if crew is not net}
    if net and net.gear in gears:
        other = "fishwheel" if "test_net" in gears else "test_net"
        key = scenario.key_of(net)
        changes |= {f"{key}.gear": other, f"{key}.injury": net.mean_injury}
    return remedy("using unlike gears (taken to halve the carryover of catchability)", changes)


def more_tags(scenario: Scenario) -> Remedy:
    quotas = {
        f"{scenario.key_of(crew)}.tagging.{key}": 2 * quota
        for crew, plan in scenario.taggers
        for key in ("quota", "weekly_quota", "daily_quota")
        if (quota := getattr(plan, key))
    }
    return remedy("doubling the tag quota", quotas)


def more_transmitters(scenario: Scenario) -> Remedy:
    shares = {
        f"{scenario.key_of(crew)}.tagging.acoustic_share": min(1, 2 * plan.acoustic_share)
        for crew, plan in scenario.taggers
    }
    return remedy("putting transmitters on up to twice as many of the tagged fish", shares)


def doubled_catch(scenario: Scenario, station: Station) -> Changes:
    """Return a station that catches twice the share, or no change if it cannot."""
    key, table = scenario.key_of(station), station.catch_share_by_day
    if table:
        values = [2 * value for value in table.values or ()]
        keys = table.model_dump(exclude_none=True) | {"values": values}
        return {f"{key}.catch_share_by_day": keys} if max(values) <= 1 else {}
    if station.q > 0.5:
        return {}
    if station.catch_share is None and station.hours_per_day <= 12:
        return {f"{key}.hours_per_day": 2 * station.hours_per_day}
    return {f"{key}.catch_share": 2 * station.q}


def more_net_fishing(scenario: Scenario, station: Station | None = None) -> list[Remedy]:
    net = station or scenario.test_fishery
    changes = doubled_catch(scenario, net) if net else {}
    return [remedy(f"doubling the share that the {noun_for(net)} catches", changes)]
