"""Estimators: pure functions of observations, for one case or an array of them."""

from abm.estimators.catchability import (
    acoustic_catchability,
    crude_catchability,
    labelle,
    labelle_full,
    tag_loss,
)
from abm.estimators.escapement import escapement_from_catchability, escapement_from_index
from abm.estimators.result import Estimate, Status
from abm.estimators.spreadsheet import labelle_monte_carlo, labelle_spreadsheet
from abm.estimators.tags import floy_shedding, line_efficiency

__all__ = [
    "Estimate",
    "Status",
    "acoustic_catchability",
    "crude_catchability",
    "escapement_from_catchability",
    "escapement_from_index",
    "floy_shedding",
    "labelle",
    "labelle_full",
    "labelle_monte_carlo",
    "labelle_spreadsheet",
    "line_efficiency",
    "tag_loss",
]
