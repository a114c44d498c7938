"""A typed, validated description of a world."""

from abm.scenario.fish import Condition, Correlations, Fish, Trait
from abm.scenario.fleets import EffortRate, Fleet, Opening, Tagging
from abm.scenario.loading import load, loads, shipped
from abm.scenario.monitoring import AcousticTags, FloyTags, Receiver, Tags, TestFishery
from abm.scenario.scenario import Scenario
from abm.scenario.stocks import Area, Route, Stock, Timing

__all__ = [
    "AcousticTags",
    "Area",
    "Condition",
    "Correlations",
    "EffortRate",
    "Fish",
    "Fleet",
    "FloyTags",
    "Opening",
    "Receiver",
    "Route",
    "Scenario",
    "Stock",
    "Tagging",
    "Tags",
    "TestFishery",
    "Timing",
    "Trait",
    "load",
    "loads",
    "shipped",
]
