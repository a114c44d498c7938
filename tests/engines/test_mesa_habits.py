"""What a Mesa user reaches for gives right answers."""

import mesa
import numpy as np
import pytest

import abm
from tests.support import fleet, river

SMALL = river({"stocks.run.run_size": 200}, fleets=[fleet(catch_rate=0.2, mortality=0.5)])


def run_with(scenario, fish_class):
    model = type("Own", (abm.SteelheadModel,), {"fish_class": fish_class})
    return abm.simulate(scenario, model=model, detail="events")


def test_batch_run_gives_different_seasons():
    rows = mesa.batch_run(
        abm.SteelheadModel, {"plan": [SMALL]}, iterations=4, display_progress=False
    )
    assert len({(row["catch"], row["deaths"], row["escapement"]) for row in rows}) == 4
    assert all(row["deaths"] + row["escapement"] == 200 for row in rows)


def test_rng_is_a_seed_and_the_collector_has_each_days_totals():
    model = abm.SteelheadModel(SMALL, rng=7)
    model.run_season()
    daily = abm.simulate(SMALL, seed=7, detail="daily")["daily/catch"][0, 0].sum(axis=(1, 2))
    np.testing.assert_array_equal(
        model.datacollector.get_model_vars_dataframe()["catch"], daily.cumsum()
    )
    arrivals = [
        abm.SteelheadModel(SMALL, rng=rng).season.fish["arrival"][0] for rng in (None, None)
    ]
    assert arrivals[0] != arrivals[1]


@pytest.mark.parametrize("when", ["step", "after_release"])
def test_a_removed_fish_stays_in_the_truth(when):
    def leave(self, *_):
        if when == "after_release" or self.area.name == "Mouth":
            self.remove()
        else:
            abm.Steelhead.step(self)

    results = run_with(SMALL, type("Leaves", (abm.Steelhead,), {when: leave}))
    assert results["totals/run_size"] == 200
    assert results["totals/removed"] == (results.frame("fish")["fate"] == "removed").sum() > 20


def test_scale_speed_lengthens_a_residence():
    class Slow(abm.Steelhead):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.scale_speed(0.5)

    fish = run_with(SMALL.changed({"fleets": [], "areas.Mouth.residence_days": 3}), Slow).frame(
        "fish"
    )
    np.testing.assert_allclose(fish["ended"] - fish["arrival"], 2 * (2 + 3))


def test_a_collected_record_is_not_overwritten():
    model = abm.SteelheadModel(SMALL.changed({"stocks.run.sd_days": 0, "fleets": []}))
    collector = mesa.DataCollector(agenttype_reporters={abm.Steelhead: {"record": "record"}})
    while model.day < 27:
        model.step()
        if model.fish:
            collector.collect(model)
    records = collector.get_agenttype_vars_dataframe(abm.Steelhead)["record"]
    assert {record["km"] for record in records} == {0, 24}
    model.fish[0].record["condition"] = 0.5
    assert model.fish[0].condition == 0.5


def test_agents_have_their_names():
    model = abm.SteelheadModel("skeena-tyee")
    assert [agent.name for agent in model.fleets] == [each.name for each in model.plan.fleets]
    assert (model.test_net.name, model.lines[0][0].name) == (
        model.plan.test_fishery.name,
        model.plan.receivers[0].name,
    )
