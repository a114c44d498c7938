"""A user's behaviour, against closed forms and against the same rule written for Mesa."""

import math
import random

import numpy as np
import pytest

import abm
from abm.engines.compiled import _run_seasons
from tests.rules.canyons import EVEN, canyon, station
from tests.support import assert_mean, assert_same, day, fleet

TWO_WEIRS = [station("lower", km=1, tagging={}), station("upper", km=3)]


class Shy(abm.Behaviour):
    loss = 0.5

    def after_release(self, fish):
        fish.scale_catchability(1 - self.loss)


class Moody(abm.Behaviour):
    """It does some of everything."""

    warm = 18
    state = {"frights": 0, "boldness": 0.5}  # noqa: RUF012

    def on_entering(self, fish):
        if fish.is_in("River") and fish.temperature > self.warm and fish.is_of("run"):
            fish.hold(math.exp(fish.normal()))
        if fish.day_of_year > 200 and fish.uniform() < 0.05:
            fish.die()

    def at_gear(self, fish):
        fish.frights += 1
        if fish.meets("upper") and fish.uniform() > fish.boldness:
            fish.avoid()

    def after_release(self, fish):
        fish.scale_speed(0.8)
        if fish.frights == 1:
            fish.fall_back(2, days=0.5)
        elif fish.uniform() < 0.3:
            fish.fall_back(1)
        elif fish.frights > 2:
            fish.stray()


def fish_of(scenario, behaviour):
    return abm.simulate(scenario, behaviour=behaviour, detail="events").frame("fish")


def test_shy_fish_match_their_closed_form_and_the_same_rule_in_mesa():
    class ShyFish(abm.Steelhead):
        def after_release(self, fleet):
            self.scale_catchability(0.5)

    scenario = canyon(stations=TWO_WEIRS, mark_recapture={})
    abm.simulate(scenario)
    compiled = len(_run_seasons.dispatcher.signatures)
    results = abm.simulate(scenario, behaviour=Shy, replicates=50, threads=2)
    assert len(_run_seasons.dispatcher.signatures) == compiled == 1
    assert_mean(results["observations/period_recovered"].ravel(), 2800 * 0.3 * 0.15)
    small = scenario.changed({"stocks.run.run_size": 300})
    model = type("ShyModel", (abm.SteelheadModel,), {"fish_class": ShyFish})
    assert_same(abm.simulate(small, behaviour=Shy), abm.simulate(small, model=model))


def test_a_behaviour_gives_the_same_fish_in_both_drivers_and_on_any_threads():
    water = {"name": "water", "dates": [day(0), day(40)], "values": [14, 22]}
    nets = fleet(area="River", catch_rate=0.2, mortality=0.1)
    scenario = canyon(
        {"stocks.run.run_size": 500}, stations=TWO_WEIRS, fleets=[nets], temperatures=[water]
    )
    runs = [{"threads": 1}, {"threads": 2}, {"engine": "mesa"}]
    one, *others = (
        abm.simulate(scenario, behaviour=Moody, detail="events", replicates=2, **k) for k in runs
    )
    for other in others:
        assert_same(one, other)
    quick = abm.simulate(scenario, behaviour=Moody, replicates=2)
    np.testing.assert_array_equal(quick["truth/fates"], one["truth/fates"])
    assert {"died_naturally", "strayed", "escaped"} <= set(one.frame("fish")["fate"])
    assert one["totals/run_size"].tolist() == [500, 500]


def test_a_fish_sees_the_date_and_the_water_and_can_hold_and_slow():
    class Waits(abm.Behaviour):
        def on_entering(self, fish):
            if fish.is_in("River"):
                fish.hold(fish.temperature + (fish.day_of_year - 182) / 100)
                fish.scale_speed(0.5)

    water = {"name": "water", "first": day(0), "values": [1] * 10 + [3]}
    scenario = canyon(EVEN | {"areas.River.residence_days": 2}, temperatures=[water])
    fish = fish_of(scenario, Waits)
    entered = np.floor(fish["arrival"] + 1)
    waits = np.where(entered < 10, 1, 3) + entered / 100
    np.testing.assert_allclose(fish["ended"] - fish["arrival"], 1 + waits + 4)


def test_state_and_random_numbers_at_gear():
    class Learns(abm.Behaviour):
        state = {"meetings": 0}  # noqa: RUF012

        def at_gear(self, fish):
            fish.meetings += 1
            if fish.meetings == 2 and fish.uniform() < 0.25:
                fish.die()
            elif fish.meetings == 1:
                fish.avoid()

    weirs = [station(str(km), km=km, catch_share=0.5) for km in (1, 2)]
    fish = fish_of(canyon(stations=weirs), Learns)
    assert_mean(fish["fate"] == "dropped_off", 0.25 * 0.25)
    assert_mean(fish["captures"], 0.25 * 0.75)


def test_a_study_and_a_sweep_vary_its_parameters(tmp_path):
    scenario = canyon(stations=TWO_WEIRS, mark_recapture={})
    study = {
        "name": "shy",
        "scenario": scenario,
        "factors": [{"key": "behaviour.loss", "values": [0, 0.6]}],
    }
    results = abm.run_study(study, behaviour=Shy, replicates=40, threads=1)
    for condition, loss in enumerate((0, 0.6)):
        assert_mean(results.cases("totals/catch", condition).estimate, 840 * (2 - 0.3 * loss))
    swept = abm.sweep(scenario, {"behaviour.loss": [0.1, 0.6] * 20}, behaviour=Shy, threads=1)
    np.testing.assert_array_equal(swept["catch"][1::2], results["totals/catch"][1::2, 1])
    with pytest.raises(abm.InputError, match="ran the behaviour Shy"):
        abm.replay(results, condition=1)
    assert abm.replay(results, condition=1, behaviour=Shy).replicates == 1


def test_it_gives_the_same_numbers_on_dask():
    from distributed import LocalCluster

    study = {"name": "shy", "scenario": canyon(stations=TWO_WEIRS), "replicates": 4}
    local = abm.run_study(study, behaviour=Shy, threads=1)
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = abm.run_study(study, behaviour=Shy, scheduler=cluster.scheduler_address)
    np.testing.assert_array_equal(remote["totals/catch"], local["totals/catch"])


def _reads_a_file(self, fish):
    fish.hold(len(open("days.txt").read()))  # noqa: PTH123, SIM115


def _sets_a_trait(self, fish):
    fish.speed = 2


def _raises(self, fish):
    if fish.day > 0:
        raise ValueError("no")


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"after_release": _reads_a_file}, "after_release, line .*cannot be compiled.*'open'"),
        ({"after_release": _sets_a_trait}, "sets `speed`. Only a fish's `state`"),
        ({"after_release": _raises}, "it raised an error"),
        ({"after_release": lambda self, fish: fish.hold(-1)}, "negative or not finite"),
        ({"after_release": lambda self, fish: fish.hold(random.random())}, "fish.uniform"),
        (
            {"after_release": lambda self, fish: fish.hold(fish.lenght_mm)},
            "Did you mean 'length_mm'",
        ),
        (
            {"after_release": lambda self, fish: fish.hold(fish.is_in("Rivr"))},
            "Did you mean 'River'",
        ),
        ({"after_release": lambda self, fish: fish.speed}, "returns a value"),
        ({"after_relase": Shy.after_release}, "Did you mean 'after_release'"),
    ],
)
def test_what_cannot_run_gets_a_plain_message(members, words):
    with pytest.raises(abm.InputError, match=words):
        abm.simulate(canyon(stations=TWO_WEIRS), behaviour=type("Own", (abm.Behaviour,), members))


def test_parameters_must_belong_to_a_behaviour():
    scenario = canyon({"behaviour.los": 0.2})
    with pytest.raises(abm.InputError, match="Did you mean 'loss'"):
        abm.simulate(scenario, behaviour=Shy)
    with pytest.raises(abm.InputError, match="there is none"):
        abm.simulate(scenario)
