"""Ways of breaking assumptions that several kinds of study share. Every level is assumed."""

from datetime import date, timedelta

import numpy as np

from abm.experiments.stress.recipe import Changes, broken, setting
from abm.experiments.study.worlds import Assumption
from abm.scenario import Scenario


def unequal_catchability(remedy: str) -> Assumption:
    return broken(
        "unequal catchability",
        "CV of catchability among fish",
        (0.25, 0.5, 0.8),
        lambda cv: {"fish.catchability": {"distribution": "gamma", "cv": cv}},
        remedy=remedy,
    )


def unequal_speed(remedy: str, besides: Changes | None = None) -> Assumption:
    return broken(
        "unequal speed",
        "CV of speed among fish",
        (0.15, 0.3, 0.6),
        lambda cv: {"fish.speed": {"distribution": "lognormal", "cv": cv}, **(besides or {})},
        remedy=remedy,
    )


def shedding() -> Assumption:
    return broken(
        "tag shedding",
        "chance that each of a fish's two floy tags is shed",
        (0.05, 0.15, 0.35),
        setting("tags.floy.shedding"),
        remedy="Record whether each recovered fish has one tag or two, and correct for shedding.",
    )


def non_reporting() -> Assumption:
    return broken(
        "non-reporting",
        "share of the net's tagged fish that go unreported",
        (0.05, 0.15, 0.3),
        lambda share: {"test_fishery.reporting": 1 - share},
        remedy="Have a second person check every fish in the net for tags.",
    )


def perfect_net(scenario: Scenario) -> Changes:
    """Return a net that fishes all season with one q, and whose crew misses no tag."""
    keys = {"first": scenario.start, "last": scenario.last_day, "trend": 0, "year_cv": 0}
    return {f"test_fishery.{key}": value for key, value in (keys | {"reporting": 1}).items()}


def net_timing(scenario: Scenario) -> list[Assumption]:
    """Return the ways in which the net can fail to sample the whole run evenly."""
    from abm.engines.block import BlockEngine

    area = scenario.area_numbers[scenario.test_fishery.area] if scenario.test_fishery else 0
    passed = BlockEngine(scenario).run()["daily/entries"][0, :, :, area].sum(axis=(0, 2)).cumsum()

    def day_by(share: float) -> date:
        return scenario.start + timedelta(int(np.searchsorted(passed, share * passed[-1])))

    run = {"test_fishery.first": day_by(0.001), "test_fishery.last": day_by(0.999)}
    return [
        broken(
            "q varying in time",
            "fall in q from the start of the run to its end, as a share of q midway",
            (0.4, 0.8, 1.6),
            lambda fall: run | {"test_fishery.trend": -fall},
            remedy="Tag right through the run, in proportion to it.",
        ),
        broken(
            "the net closing early",
            "share of the run that comes after the net closes",
            (0.05, 0.15, 0.35),
            lambda late: {"test_fishery.last": day_by(1 - late)},
            remedy="Keep the net fishing until the run is over.",
        ),
    ]
