"""The block model, scored as an estimator of fishing mortality."""

import pytest

import abm
from abm.experiments.scoring import score
from abm.programmes import PROGRAMMES
from tests.support import assert_mean, fleet, river

NAME = "block_model_mortality"


def test_the_block_model_is_right_for_fish_that_are_alike():
    # Two days at μ = 0.1, and then natural deaths, which are no part of it.
    changes = {"stocks.run.run_size": 2000, "areas.Mouth.natural_mortality": 0.3, "seasons": 2}
    scenario = river(changes, fleets=[fleet()])
    results = abm.simulate(scenario, replicates=50)
    scores, _ = score(scenario, {p: results[p] for p in results.variables}, PROGRAMMES, [NAME])
    assert scores[f"estimates/{NAME}/estimate"] == pytest.approx(1 - 0.9**4)
    assert_mean(scores[f"estimates/{NAME}/truth"], 1 - 0.9**4)
