"""Detections are compared only in what the free keys can change."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import abm
from abm.verbs.fit import fit_task

FORK = abm.Scenario.from_mapping(
    {
        "name": "fork",
        "start": date(2026, 7, 1),
        "days": 200,
        "areas": [{"name": name, "length_km": 10} for name in ("Dam", "Pool", "Upper", "Creek")],
        "stocks": [
            {"name": "run", "run_size": 1500, "peak": date(2026, 8, 10), "sd_days": 10}
            | {"speed_km_per_day": 5, "route": ["Dam", "Pool", {"Upper": 0.8, "Creek": "rest"}]}
        ],
        "stations": [
            {"name": "trap", "gear": "ladder_trap", "area": "Dam", "km": 9.9, "catch_share": 1}
            | {"tagging": {"tag": "pit"}}
        ],
        "receivers": [
            {"name": area.lower(), "area": area, "km": 9.9, "reads": "pit", "detection": 0.9}
            for area in ("Pool", "Upper")
        ],
    }
)
STRAIGHT = FORK.changed({"stocks.run.route": ["Dam", "Pool", "Upper"]})


@pytest.fixture
def task(tmp_path):
    def read(scenario, free=None):
        rows = abm.simulate(scenario, detail="events", threads=1).frame("encounters")
        sheet = pd.DataFrame({"fish": rows["tag"], "node": rows["place"], "time": rows["time"]})
        sheet.to_csv(tmp_path / "sheet.csv", index=False)
        return fit_task(scenario, tmp_path / "sheet.csv", free)

    return read


def test_how_a_run_divides_is_compared_only_if_a_free_key_can_change_it(task):
    usual = task(FORK)
    keys = {prior.key: (prior.low, prior.high) for prior in usual.problem.priors}
    assert "receivers.pool.detection" in keys
    assert "stations.trap.fallback.share" not in keys
    assert not {"Share heard at upper", "Share never heard again"} & set(usual.problem.summaries())
    assert "the shares that reach each place are not compared" in " ".join(usual.notes)
    assert task(FORK, keys).problem.summaries().keys() == usual.problem.summaries().keys()
    for asked in (task(FORK, {"areas.Upper.natural_mortality": (0, 0.5)}), task(STRAIGHT)):
        assert "Share heard at upper" in asked.problem.summaries()


def test_coming_back_is_compared_only_if_fish_that_fall_back_can_return(task):
    free, name = {"stations.trap.fallback.share": (0, 0.5)}, "Share that came back to a place"
    returning = STRAIGHT.changed({"stations.trap.fallback": {"share": 0.1, "returns": 0.5}})
    assert name not in task(STRAIGHT, free).problem.summaries()
    assert name in task(returning, free).problem.summaries()


def test_travel_is_compared_by_the_water_in_which_it_began(task):
    """Fish take 2 days, and 10 more in the warm water that the last half of them meet."""
    holding = {"share": 0.5, "days": 10, "days_cv": 0, "temperature": "water", "per_degree": 10}
    warming = [day / 2 for day in range(60)]  # 20 °C as the middle fish enters Upper
    water = {"name": "water", "first": date(2026, 7, 1), "values": [0] * 4 + warming}
    scenario = STRAIGHT.changed({"temperatures": [water], "areas.Upper.holding": holding})
    usual = task(scenario).problem
    assert "areas.Upper.holding.per_degree" in [prior.key for prior in usual.priors]
    problem = task(scenario, {"areas.Upper.holding.days": (1, 20)}).problem
    for found in (problem.summaries(), problem.summaries(problem.sheets(np.array([10.0]), 1))):
        days = [
            found[f"Geometric mean of days in the {third} water, pool to upper"]
            for third in ("coolest", "warmest")
        ]
        assert days == pytest.approx([2, 12])
