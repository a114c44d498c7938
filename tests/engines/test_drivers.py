import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.engines.build import build_world
from abm.engines.compiled import CompiledEngine
from tests.engines.worlds import scenarios
from tests.support import assert_drivers_agree, assert_mean, assert_same, fleet, river

SMALL = {"stocks.summer.run_size": 3000, "test_fishery.catch_share": 0.2}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("gauntlet", {"stocks.summer.run_size": 3000}),
        ("fraser-thompson", {"caps": [{"name": "cap", "fleets": ["Area 12 troll"], "limit": 9}]}),
        ("skeena-tyee", SMALL | {"seasons": 2, "fleets.gillnet.tagging.quota": 50}),
    ],
)
def test_mesa_and_compiled_agree_on_shipped_scenarios(name, overrides):
    results = assert_drivers_agree(abm.load(name, overrides), seed=7)
    assert results["totals/catch"][0] > 100


@settings(max_examples=50)
@given(scenarios(), st.integers(0, 2**63 - 1))
def test_mesa_and_compiled_agree_on_any_scenario(scenario, seed):
    assert_drivers_agree(scenario, seed)


@settings(max_examples=60)
@given(scenarios())
def test_the_shortcut_for_untouched_fish_changes_nothing(scenario):
    quiet = {
        "movement": "individual",
        "migration": {},
        "fish.catchability_carryover": 1,
        "areas": [
            {"name": a.name, "length_km": a.length_km, "cells": a.cells} for a in scenario.areas
        ],
        "stocks": [
            s.model_copy(update={"terminal_harvest": 0, "tag_code": None, "tag_loss": 0})
            for s in scenario.stocks
        ],
        "fleets": [f.model_copy(update={"by_distance": False}) for f in scenario.fleets],
        "stations": [s.model_copy(update={"selectivity": None}) for s in scenario.stations],
        "fish.speed_carryover": 1,
        "barriers": [],
    }
    plain = scenario.changed(quiet | ({"exposure": None} if scenario.exposure else {}))
    assert build_world(plain).stocks["quiet"].all()
    quick, full = (
        CompiledEngine(plain, seed=1, detail=d).run(range(3)) for d in ("daily", "events")
    )
    for path in quick:
        np.testing.assert_array_equal(quick[path], full[path], err_msg=path)


@pytest.mark.parametrize("detail", ["totals", "daily", "events"])
def test_threads_change_nothing(detail):
    scenario = abm.load("skeena-tyee", SMALL)
    one, two = (abm.simulate(scenario, replicates=7, threads=n, detail=detail) for n in (1, 2))
    assert_same(one, two)


def test_detail_changes_nothing_and_a_replicate_can_be_rerun_alone():
    scenario = abm.load("skeena-tyee", SMALL | {"seasons": 2})
    many = abm.simulate(scenario, replicates=100)
    alone = abm.simulate(scenario, first_replicate=99, detail="events")
    for path, variable in many.variables.items():
        if variable.dimensions[0] == "replicate":
            np.testing.assert_array_equal(many[path][99:], alone[path], err_msg=path)


def test_adding_a_receiver_changes_no_capture_or_fate():
    base = abm.load("skeena-tyee", SMALL)
    extra = {"name": "extra", "area": "Area 4", "km": 31, "detection": 0.5}
    before, after = (
        abm.simulate(scenario, detail="events").frame("events")
        for scenario in (base, base.changed({"receivers": [extra, *base.receivers]}))
    )
    assert (after["line"] == "extra").any()
    after = after[after["line"] != "extra"].reset_index(drop=True)
    pd.testing.assert_frame_equal(before.astype({"line": str}), after.astype({"line": str}))


@settings(max_examples=40)
@given(scenarios())
def test_fish_and_tags_are_conserved(scenario):
    results = abm.simulate(scenario, detail="events")
    total = results.frame("totals").iloc[0]
    fish, events = results.frame("fish"), results.frame("events")
    count = events["kind"].value_counts()
    run = len(fish) if scenario.years.run_size_cv else scenario.run_size * scenario.seasons
    fates = fish["fate"].value_counts()

    assert (
        total[["escapement", "fishing_deaths", "natural_deaths", "strays", "en_route"]].sum() == run
    )
    assert total["run_size"] == len(fish) == count["ended"] == run
    assert (events.groupby(["season", "fish"])["kind"].last() == "ended").all()
    assert total["catch"] == count["caught"] == fish["captures"].sum()
    assert total["catch"] == count["released"] + fates["died_at_capture"] + fates["landed"]
    assert total["catch"] == results["daily/catch"].sum()
    assert total["fishing_deaths"] == results["daily/deaths"].sum() + fates["terminal_harvest"]
    assert total["escapement"] == results["daily/escapement"].sum() + fates["overwintered"]
    # A fish that comes back into an area is new to its fleets.
    returns = scenario._falls_back or any(plan.release for _, plan in scenario.taggers)
    names = [] if returns else [each.name for each in scenario.fleets if each.name != "above"]
    by_fleets = events[(events["kind"] == "caught") & events["fleet"].isin(names)]
    days = by_fleets.assign(day=by_fleets["time"].astype(int))  # no opening here spans midnight
    assert not days.duplicated(["season", "fish", "area", "fleet", "day"]).any()

    if not scenario.tag_quota:
        return
    seen = results.frame("observations_by_fleet")
    quotas = {c.name: np.inf if plan.quota is None else plan.quota for c, plan in scenario.taggers}
    assert (seen["tagged"] <= seen["fleet"].map(quotas).fillna(0)).all()
    chain = seen[["heard_both", "heard_below", "acoustic_passed", "acoustic_tagged", "tagged"]]
    assert (np.diff(chain) >= 0).all()
    assert returns or (seen["recovered"] <= seen["tagged"]).all()
    assert seen["tagged"].sum() == count["tagged"]
    if count["tagged"]:
        tags = results.frame("tags").merge(fish, on=["season", "fish"])
        assert len(tags) == count["tagged"]
        assert tags["acoustic"].sum() == seen["acoustic_tagged"].sum()
        encounters = results.frame("encounters")
        kinds = encounters["kind"].value_counts()
        assert (kinds["release"], kinds["recapture"]) == (count["tagged"], count["tag_reported"])
        assert kinds["detection"] >= count["heard"]
        known = encounters.query("tag >= 0")
        assert (
            (known["kind"] == "release").groupby([known["season"], known["tag"]]).sum() == 1
        ).all()
        # Each floy tag was shed, or stayed on a fish to its fate: no fish ever holds over two.
        tags["held"] = (tags["ended"] < tags[["first_shed", "second_shed"]].T).sum()
        held = tags.groupby(["season", "fish"])["held"].sum()
        assert held.max() <= 2
        assert len(held) == fish["tagged"].sum()
        assert not tags[tags["acoustic"] == 1].duplicated(["season", "fish"]).any()


class Wary(abm.Steelhead):
    def after_release(self, fleet):
        self.scale_catchability(0)


class Resting(abm.Steelhead):
    def step(self):
        if self.model.day == 25:
            self.hold(2)
            self.scale_speed(0.5)
        super().step()


class Idle(abm.Fleet):
    def encounter(self, fish):
        self.let_pass(fish)


def run_with(scenario, **classes):
    model = type("Own", (abm.SteelheadModel,), classes)
    return abm.simulate(
        scenario.changed({"stocks.run.run_size": 2000}), model=model, detail="events"
    )


def test_a_subclass_can_learn_from_capture():
    fish = run_with(river(fleets=[fleet(catch_rate=0.3, mortality=0)]), fish_class=Wary).frame(
        "fish"
    )
    assert fish["captures"].max() == 1
    assert_mean(fish["captures"], 1 - 0.7**4)


def test_a_subclass_can_hold_and_slow_a_fish_from_the_start_of_a_day():
    scenario = river({"stocks.run.sd_days": 0}, fleets=[fleet()])
    fish = run_with(scenario, fish_class=Resting).frame("fish")
    np.testing.assert_allclose(fish.query("fate == 'escaped'")["ended"], 25 + 2 + 30 / 6)
    assert_mean(fish["fate"] == "escaped", 0.9 ** (2 * (0.5 + 2 + 3)))


def test_a_subclass_can_stand_a_fleet_down():
    assert run_with(river(fleets=[fleet()]), fleet_class=Idle)["totals/catch"] == 0


def test_the_model_can_be_stepped_and_watched():
    model = abm.SteelheadModel(
        river({"stocks.run.sd_days": 0, "stocks.run.run_size": 5, "areas.Sound.cells": 2})
    )
    while model.day < 26:
        model.step()
    assert [(fish.km, fish.cell.coordinate) for fish in model.fish] == [(18, 1)] * 5
    assert len(model.grid[1].agents) == 5
