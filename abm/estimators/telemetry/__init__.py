"""Estimators for acoustic telemetry: from detections to histories, survival and travel times."""

from abm.estimators.telemetry.detections import Passages, confirmed_detections, passages
from abm.estimators.telemetry.survival import (
    Survival,
    cormack_jolly_seber,
    joint_efficiency,
    m_array,
)
from abm.estimators.telemetry.travel import mean_travel_time, travel_times
