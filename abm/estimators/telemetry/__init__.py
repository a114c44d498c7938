"""Estimators for acoustic telemetry: from detections to histories, survival and travel times."""

from abm.estimators.telemetry.detections import Passages, confirmed_detections, passages
from abm.estimators.telemetry.survival import (
    Survival,
    cormack_jolly_seber,
    m_array,
)
from abm.estimators.telemetry.travel import travel_times

__all__ = [
    "Passages",
    "Survival",
    "confirmed_detections",
    "cormack_jolly_seber",
    "m_array",
    "passages",
    "travel_times",
]
