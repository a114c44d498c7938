"""Speed by area, holding, fallback and overshoot, each against its closed form."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import abm
from abm.scenario.corrections import since_first_release
from tests.rules.canyons import EVEN, RUN, canyon, station
from tests.support import assert_drivers_agree, assert_mean, day, fleet, life_histories

TAG_ALL = station(km=0, catch_share=1, tagging={"tag": "pit"})
DAM = {"name": "dam", "area": "River", "km": 1}


def array(name, area, km, **keys):
    return {"name": name, "area": area, "km": km, "detection": 1, "reads": "pit"} | keys


def encounters(scenario):
    return abm.simulate(scenario, detail="events").frame("encounters")


def days_in_areas(scenario):
    fish, events = life_histories(scenario)
    entered = events[events["kind"] == "entered"].pivot(index="fish", columns="area", values="time")
    return entered["River"] - entered["Canyon"], fish["ended"] - entered["River"], fish


@pytest.mark.parametrize("carryover", [0, 0.3, 1])
def test_speed_carries_over_between_areas_and_keeps_its_distribution(carryover):
    traits = {"speed": {"distribution": "lognormal", "cv": 0.5}, "speed_carryover": carryover}
    first, second, _ = days_in_areas(canyon(fish=traits))
    sigma = np.sqrt(np.log1p(0.25))
    scores = [
        (np.log(usual / days) + sigma**2 / 2) / sigma for usual, days in ((1, first), (2, second))
    ]
    assert_mean(scores[0] * scores[1], carryover)
    assert all(stats.kstest(each, "norm").pvalue > 1e-4 for each in scores)


def test_timing_given_upriver_holds_when_speed_changes_between_areas():
    traits = {"speed": {"cv": 0.3}, "speed_carryover": 0.2}
    timed = {"stocks.run.sd_days": 0, "stocks.run.timing_at": "River", "stocks.run.timing_at_km": 8}
    fish, _ = life_histories(canyon(timed, fish=traits))
    np.testing.assert_allclose(fish["ended"], 24.5)


def test_fish_hold_for_a_lognormal_time_and_more_often_in_warm_water():
    holding = {"share": 0.3, "days": 3, "days_cv": 1.5, "temperature": "water", "per_degree": 0.5}
    water = {"name": "water", "first": day(0), "values": [17] * 14 + [22]}
    waits, _, fish = days_in_areas(
        canyon(EVEN | {"areas.Canyon.holding": holding}, temperatures=[water])
    )
    held, warm = waits > 1 + 1e-9, fish["arrival"] >= 14
    assert_mean(held[warm], expit(logit(0.3) + 1))
    assert_mean(held[~warm], expit(logit(0.3) - 1.5))
    sigma = np.sqrt(np.log1p(1.5**2))
    times = stats.lognorm(sigma, scale=3 * np.exp(-(sigma**2) / 2))
    assert stats.kstest(waits[held] - 1, times.cdf).pvalue > 1e-4


@pytest.mark.parametrize(("given", "rise"), [({}, 0.41), ({"per_degree": 0}, 0)])
def test_holding_that_names_a_temperature_rises_as_at_john_day_unless_told(given, rise):
    holding = {"share": 0.3, "temperature": "water", **given}
    water = {"name": "water", "first": day(0), "values": [23]}
    waits, *_ = days_in_areas(
        canyon(EVEN | {"areas.Canyon.holding": holding}, temperatures=[water])
    )
    assert_mean(waits > 1 + 1e-9, expit(logit(0.3) + 3 * rise))


def test_a_holding_fish_is_exposed_to_gear_and_a_release_does_not_end_its_hold():
    holding = {"migration.holding": {"share": 1, "days": 2, "days_cv": 0}}
    fish, _ = life_histories(canyon(holding, fleets=[fleet(area="Canyon", mortality=0.5)]))
    escaped = fish[fish["fate"] == "escaped"]
    np.testing.assert_allclose(escaped["ended"] - escaped["arrival"], 3 + 2 * 2)
    fish, _ = life_histories(canyon(holding, fleets=[fleet(area="Canyon")]))
    assert_mean(fish["fate"] == "escaped", 0.9**6)


def test_fallback_at_a_barrier_repeats_past_the_same_gear_and_receivers():
    dam = DAM | {"fallback": {"share": 0.4, "returns": 0.75, "km": 3}}
    lines = [array("below", "Canyon", 3), array("lowest", "Canyon", 1), array("above", "River", 2)]
    counter = station("camera", km=3.5, catch_share=1, counts_only=True)
    scenario = canyon(stations=[TAG_ALL, counter], barriers=[dam], receivers=lines)
    results = abm.simulate(scenario, detail="events")
    heard = results.frame("encounters").groupby(["tag", "place"], observed=False).size().unstack()
    ascents = 1 / (1 - 0.4 * 0.75)
    assert_mean(heard["below"], ascents * 1.4)
    assert_mean(heard["above"], ascents * 0.6)
    assert (heard["lowest"] == 1).all()
    assert results["observations/counted"][0, 0, 1] == ((heard["below"] + 1) // 2).sum()
    assert_mean(results.frame("fish")["fate"] == "fell_back", ascents * 0.4 * 0.25)
    assert (results["daily/entries"].sum(axis=(0, 1, 2, 4)) == RUN).all()
    assert results["totals/strays"] + results["totals/escapement"] == RUN


def test_a_fallback_takes_the_time_to_drop_to_wait_and_to_come_up():
    drop = {"share": 0.5, "returns": 1, "km": 3, "speed_km_per_day": 12, "days": 2, "days_cv": 0}
    fish, events = life_histories(canyon(barriers=[DAM | {"fallback": drop}]))
    falls = (events["kind"] == "dropped_back").groupby(events["fish"]).sum()
    np.testing.assert_allclose(fish["ended"] - fish["arrival"], 3 + falls * (3 / 12 + 2 + 3 / 4))
    assert_mean(falls, 1)


def test_a_line_misses_each_passage_apart():
    dam = DAM | {"fallback": {"share": 1, "km": 3}}
    lines = [array("below", "Canyon", 3, detection=0.6)]
    heard = (
        encounters(canyon(stations=[TAG_ALL], barriers=[dam], receivers=lines))
        .groupby("tag")
        .size()
        - 1
    )
    assert_mean(np.equal.outer(heard.to_numpy(), [0, 1, 2]), [0.16, 0.48, 0.36])


def test_fish_fall_back_from_a_fleet_too():
    nets = fleet(area="Canyon", catch_rate=0.2, mortality=0, fallback={"share": 1})
    fish, _ = life_histories(canyon(fleets=[nets]))
    assert_mean(fish["fate"] == "fell_back", 1 - 0.8**2)


def overshooting(**keys):
    areas = [{"name": name, "length_km": 4} for name in ("Canyon", "River", "Above", "Top")]
    areas[1]["overshoot"] = {"share": 0.4, "areas": ["Above", "Top"], "returns": 0.75, "days_cv": 0}
    return canyon({"stocks.run.route": ["Canyon", "River"]}, areas=areas, **keys)


def test_fish_overshoot_their_river_and_are_heard_both_ways():
    lines = [array("above", "Above", 1), array("home", "River", 2)]
    scenario = overshooting(stations=[TAG_ALL], receivers=lines)
    paths = encounters(scenario).groupby("tag")["place"].agg(lambda places: " ".join(places))
    ways = ["weir home", "weir above above home", "weir above"]
    assert_mean(np.equal.outer(paths.to_numpy(str), ways), [0.6, 0.3, 0.1])
    fish, _ = life_histories(scenario)
    assert set((fish["ended"] - fish["arrival"]).round(9)) == {2, 3, 7}
    assert_mean(fish["fate"] == "strayed", 0.1)
    assert_drivers_agree(scenario.changed({"stocks.run.run_size": 200}))


def test_a_fleet_fishes_an_overshooting_fish_on_the_way_up_and_down():
    fish, _ = life_histories(overshooting(fleets=[fleet(area="Above")]))
    assert_mean(fish["fate"] == "escaped", 0.6 + 0.3 * 0.9**4)


@pytest.mark.parametrize("how", ["fallback", "overshoot"])
def test_a_line_that_simulates_bursts_hears_each_passage(how):
    weir = TAG_ALL | {"tagging": {"quota": 40, "acoustic_share": 1}}
    line = {"name": "line", "km": 2, "width_m": 100, "spacing_m": 50}
    if how == "fallback":
        drop = {"share": 0.5, "returns": 1, "km": 5, "days_cv": 0, "speed_km_per_day": 8}
        keys = {"barriers": [DAM | {"fallback": drop}], "receivers": [line | {"area": "Canyon"}]}
        scenario = canyon(stations=[weir], **keys)
    else:
        scenario = overshooting(stations=[weir], receivers=[line | {"area": "Above"}])
    results = abm.simulate(scenario, detail="events")
    fish, events = results.frame("tags")["fish"], results.frame("events")
    counts = events.groupby(["fish", "kind"], observed=False).size().unstack().loc[fish]
    returned = results.frame("fish")["fate"][fish].to_numpy() == "escaped"
    passages = (
        1 + 2 * counts["dropped_back"]
        if how == "fallback"
        else counts["turned_back"] * (1 + returned)
    )
    times = results.frame("detections").groupby("fish")["time"]
    runs = times.agg(lambda each: 1 + (np.diff(each) > 0.25).sum()).reindex(fish, fill_value=0)
    assert runs.tolist() == passages.tolist()
    assert runs.max() > 1
    # At the edge of the range an hour can pass unheard, so one passage may be several rows.
    rows = results.frame("encounters").groupby("tag").size() - 1
    assert (runs.to_numpy() <= rows).all()
    heard = results.frame("encounters").query("kind == 'detection'")
    assert heard["time"].isin(results["detections/time"]).all()


def test_length_and_sex_have_their_distributions_and_correlations():
    traits = {
        "length": {"mean_mm": 700, "cv": 0.1},
        "speed": {"distribution": "lognormal", "cv": 0.2},
        "female_share": 0.7,
        "correlations": {"speed_length": 0.5, "length_sex": -0.6},
    }
    fish, _ = life_histories(canyon(fish=traits))
    length, speed = (
        (np.log(fish[name] / mean) + np.log1p(cv**2) / 2) / np.sqrt(np.log1p(cv**2))
        for name, mean, cv in (("length_mm", 700, 0.1), ("speed", 1, 0.2))
    )
    female = fish["sex"] == "female"
    assert stats.kstest(length, "norm").pvalue > 1e-4
    assert_mean(female, 0.7)
    assert_mean(length * speed, 0.5)
    assert_mean(length * female, -0.6 * stats.norm.pdf(stats.norm.ppf(0.7)))


def test_a_correlation_with_a_trait_that_does_not_vary_narrows_no_other():
    traits = {"catchability": {"cv": 0.5}, "correlations": {"speed_catchability": 0.8}}
    fish, _ = life_histories(scenario := canyon(fish=traits))
    assert_mean((fish["catchability"] - 1) ** 2, 0.25)
    assert "does not vary" in since_first_release(scenario)[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"areas.River.overshoot.areas": ["Canyon"]}, "none that is on the route anyway"),
        ({"areas.River.overshoot.areas": ["Tip"]}, "there is no area 'Tip'"),
        ({"areas.Canyon.overshoot": {"share": 0.1, "areas": ["Top"]}}, "a route starts here"),
        ({"migration.holding": {"share": 0.1, "per_degree": 1}}, "needs `temperature`"),
        ({"barriers": [DAM | {"km": 99, "fallback": {"share": 1}}]}, "barriers.dam.km: 99 is past"),
        ({"fish.speed_carryover": 2}, "fish.speed_carryover: 2"),
    ],
)
def test_a_bad_setting_is_named(changes, words):
    with pytest.raises(abm.InputError, match=words):
        overshooting().changed(changes)
