"""A typed, validated description of a world."""

from abm.scenario.daily import Temperature, Timing
from abm.scenario.fish import Condition, Correlations, Fish, Trait
from abm.scenario.fleets import Cap, Exposure, Fleet
from abm.scenario.loading import load, loads, shipped
from abm.scenario.openings import Notice, Opening, Schedule
from abm.scenario.rates import CatchRate
from abm.scenario.sampling import Sampling
from abm.scenario.scenario import Scenario
from abm.scenario.setbacks import Barrier
from abm.scenario.sites import Site, Survey
from abm.scenario.stations import MarkRecapture, Station, TestFishery
from abm.scenario.stocks import Area, Migration, Overwintering, Stock, Years
from abm.scenario.tagging import FloyTags, Tagging, Tags
from abm.scenario.telemetry import AcousticTags, Noise, RangeCurve, Receiver, Telemetry, Unit

__all__ = [
    "AcousticTags",
    "Area",
    "Barrier",
    "Cap",
    "CatchRate",
    "Condition",
    "Correlations",
    "Exposure",
    "Fish",
    "Fleet",
    "FloyTags",
    "MarkRecapture",
    "Migration",
    "Noise",
    "Notice",
    "Opening",
    "Overwintering",
    "RangeCurve",
    "Receiver",
    "Sampling",
    "Scenario",
    "Schedule",
    "Site",
    "Station",
    "Stock",
    "Survey",
    "Tagging",
    "Tags",
    "Telemetry",
    "Temperature",
    "TestFishery",
    "Timing",
    "Trait",
    "Unit",
    "Years",
    "load",
    "loads",
    "shipped",
]
