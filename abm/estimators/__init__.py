"""Estimators: pure functions of observations, for one case or an array of them."""

from abm.estimators import catch_rates, cwt
from abm.estimators.catchability import (
    acoustic_catchability,
    crude_catchability,
    labelle,
    labelle_full,
    tag_loss,
)
from abm.estimators.escapement import escapement_from_catchability, escapement_from_index
from abm.estimators.recapture import (
    bailey,
    chao,
    chapman,
    darroch,
    petersen,
    ricker,
    schnabel,
    schumacher_eschmeyer,
)
from abm.estimators.removal import (
    aic,
    another_pass,
    bayes,
    burnham,
    carle_strub,
    delury,
    leslie,
    likelihood_ratio_test,
    maximum_likelihood,
    moran,
    robson_regier,
    schnute,
    seber_three_pass,
    seber_two_pass,
    zippin,
)
from abm.estimators.result import Estimate, Status
from abm.estimators.spreadsheet import labelle_monte_carlo, labelle_spreadsheet
from abm.estimators.tags import floy_shedding, line_efficiency
from abm.estimators.telemetry import cormack_jolly_seber, m_array, travel_times

__all__ = [
    "Estimate",
    "Status",
    "acoustic_catchability",
    "aic",
    "another_pass",
    "bailey",
    "bayes",
    "burnham",
    "carle_strub",
    "catch_rates",
    "chao",
    "chapman",
    "cormack_jolly_seber",
    "crude_catchability",
    "cwt",
    "darroch",
    "delury",
    "escapement_from_catchability",
    "escapement_from_index",
    "floy_shedding",
    "labelle",
    "labelle_full",
    "labelle_monte_carlo",
    "labelle_spreadsheet",
    "leslie",
    "likelihood_ratio_test",
    "line_efficiency",
    "m_array",
    "maximum_likelihood",
    "moran",
    "petersen",
    "ricker",
    "robson_regier",
    "schnabel",
    "schnute",
    "schumacher_eschmeyer",
    "seber_three_pass",
    "seber_two_pass",
    "tag_loss",
    "travel_times",
    "zippin",
]
