"""Stations, each against its closed form."""

from datetime import datetime

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

import abm
from abm.scenario.expected import expected_catch
from tests.rules.canyons import EVEN, RUN, canyon, station
from tests.support import assert_drivers_agree, assert_mean, day, fleet


def run(scenario, replicates=60, **options):
    return abm.simulate(scenario, replicates=replicates, threads=1, **options)


def daily_catch(scenario, replicates=60):
    """Return the first station's catch by replicate and day, from 100 fish a day for 28 days."""
    return run(scenario, replicates, detail="daily")["daily/catch"][:, 0, :28, 0, 0]


def test_the_canyon_matches_its_closed_form():
    seine = station("seine", km=1, catch_share=0.1, tagging={"tag": "floy"})
    seine["fallback"] = {"share": 0.3, "returns": 0.5}
    stations = [seine, station("dip net", km=3, catch_share=0.15)]
    scenario = canyon({"stocks.run.run_size": 20_000}, stations=stations, mark_recapture={})
    results, reaches = run(scenario, 400), (0.7 + 0.9 * 0.15) / (1 - 0.1 * 0.15)
    escapement = 20_000 * (0.9 + 0.1 * reaches)
    assert_mean(results["totals/escapement"], escapement)
    assert_mean(results["estimates/chapman/estimate"], escapement / reaches)
    assert (results["truth/station_passed"][:, 0, 0] == 20_000).all()
    assert_drivers_agree(scenario.changed({"stocks.run.run_size": 800}))


def test_each_station_has_its_own_chance_at_the_fish_that_the_last_left():
    stations = [station(str(km), km=km, catch_share=0.2, mortality=0.5) for km in (3, 1, 2)]
    scenario = canyon(stations=stations)
    expected = RUN * 0.2 * np.array([0.81, 1, 0.9])
    assert_mean(run(scenario)["truth/catch"][:, 0], expected)
    assert run(scenario, engine="block")["truth/catch"][0, 0] == pytest.approx(expected)


def test_a_test_fishery_is_a_station_with_every_key():
    net = station("net", km=3, catch_share=0.4, weekdays=["Mon"], daily_hours=[6, 18])
    assert_mean(run(canyon(EVEN, test_fishery=net))["totals/catch"], 4 * 100 * 0.4 / 2)


def test_weekdays_hours_dates_and_outages():
    # 1 July 2026 is a Wednesday. Nights start on Wednesdays and Fridays, from the 3rd to the 17th.
    schedule = {"weekdays": ["Wed", "friday"], "daily_hours": [18, 3], "first": day(2)}
    schedule |= {"last": day(16), "outages": [{"start": datetime(2026, 7, 8, 21), "hours": 24}]}
    hours = np.zeros(28)
    hours[[2, 7, 9, 14, 16]], hours[[3, 10, 15, 17]] = [6, 3, 6, 6, 6], 3
    scenario = canyon(EVEN, stations=[station(km=0, catch_share=0.8, **schedule)])
    assert_mean(daily_catch(scenario), 80 * hours / 24)
    blocks = run(scenario, engine="block")["daily/catch"][0, 0, :28, 0, 0]
    assert blocks == pytest.approx(80 * hours / 24)


def test_a_station_works_only_its_openings():
    scenario = canyon(EVEN, stations=[station(km=0, catch_share=1, openings=[day(3), day(9)])])
    assert np.flatnonzero(daily_catch(scenario, 2).sum(axis=0)).tolist() == [3, 9]


def test_efficiency_from_a_daily_table(tmp_path):
    path = tmp_path / "efficiency.csv"
    path.write_text("date,share\n2026-07-05,0.1\n2026-07-06,0.5\n2026-07-07,0.3\n")
    trap = station(km=0, catch_share=None, catch_share_by_day={"file": path, "column": "share"})
    assert_mean(daily_catch(canyon(EVEN, stations=[trap])), [10] * 5 + [50] + [30] * 22)


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_efficiency_follows_flow_and_a_flood_stops_the_trap(scale):
    flow = np.linspace(1, 4, 28)
    follows = {"series": "flow", "slope": -0.8, "scale": scale, "reference": 2, "stops_above": 3.7}
    series = [{"name": "flow", "first": day(0), "values": flow.tolist()}]
    scenario = canyon(EVEN, stations=[station(km=0, follows=follows)], series=series)
    change = np.log(flow / 2) if scale == "log" else flow - 2
    assert_mean(daily_catch(scenario), 100 * expit(logit(0.3) - 0.8 * change) * (flow <= 3.7))


def test_noise_from_day_to_day_keeps_the_mean_and_adds_its_variance():
    catch = daily_catch(canyon(EVEN, stations=[station(km=0, catch_share=0.1, daily_cv=0.5)]), 300)
    assert_mean(catch.mean(axis=1), 10)
    # Each fish is caught on a given day with chance p / 28, given that day's efficiency p.
    pairs = RUN * (RUN - 1) * (0.1 / 28) ** 2
    assert_mean((catch * (catch - 1)).mean(axis=1), pairs * (1 + 0.5**2))
    assert_mean((catch[:, 1:] * catch[:, :-1]).mean(axis=1), pairs)


def test_a_gear_that_fills_catches_less_when_many_fish_come():
    results = run(canyon(EVEN, stations=[station(km=0, catch_share=0.5, daily_capacity=40)]))
    expected = 28 * 40 * (1 - (1 - 0.5 / 40 / 28) ** RUN)
    assert_mean(results["totals/catch"], expected)
    assert_mean(results["truth/station_chance"][:, 0, 0], expected)


def test_a_station_that_only_counts_handles_no_fish():
    results = run(canyon(stations=[station(counts_only=True)]), detail="daily")
    assert_mean(results["observations/counted"][:, 0, 0], 0.3 * RUN)
    assert results["daily/counted"].sum() == results["observations/counted"].sum()
    assert not results["totals/catch"].any()


@pytest.mark.parametrize(
    ("tagging", "tagged"),
    [
        ({}, RUN),
        ({"quota": 70}, 70),
        ({"every": 7}, RUN // 7),
        ({"daily_quota": 5}, 5 * 28),
        ({"weekly_quota": 20}, 20 * 5),  # four days, three weeks, and three days
    ],
)
def test_quotas_by_season_week_and_day_and_every_nth_fish(tagging, tagged):
    results = run(canyon(EVEN, stations=[station(km=0, catch_share=1, tagging=tagging)]), 3)
    assert (results["observations/tagged"] == tagged).all()


def test_a_spread_quota_follows_the_run():
    weir = station(km=0, catch_share=1, tagging={"quota": 266, "schedule": "spread"})
    tagged = run(canyon(EVEN, stations=[weir]), 1, detail="daily")["daily/tagged"][0, 0, :28, 0]
    assert tagged.tolist() == [10] * 26 + [6, 0]


def test_a_trap_tests_its_own_efficiency_by_releasing_above_itself():
    plan = {"tag": "batch", "release": {"area": "Canyon", "km": 1, "days": 2, "days_cv": 0}}
    scenario = canyon(stations=[station(km=3, tagging=plan)], mark_recapture={"period_days": 7})
    results = run(scenario)
    assert_mean(results["observations/period_tagged"].sum(axis=(1, 2)), 0.3 * RUN)
    assert_mean(results["observations/period_recovered"].sum(axis=(1, 2, 3)), 0.09 * RUN)
    assert (results["totals/escapement"] == RUN).all()
    seen = run(scenario, 1, detail="events").frame("encounters")
    assert (seen["tag"] == -1).all()
    again = seen[seen["kind"] == "recapture"]
    assert ((again["time"] - 2.5) // 7 == again["batch"]).all()  # two days held, and 2 km to swim


@pytest.mark.parametrize(
    ("tagging", "tags", "read", "mark_only"),
    [
        ({"floy_tags": 1}, {"floy": {"shedding": 0.4}}, 0.6, 0),
        ({"second_mark": True}, {"floy": {"shedding": 0.4}}, 0.84, 0.16),
        ({"floy_tags": 1, "second_mark": True}, {"floy": {"shedding": 0.4}}, 0.6, 0.4),
        ({"tag": "pit"}, {"pit": {"shedding": 0.2, "reading": 0.5}}, 0.4, 0),
        ({"tag": "batch"}, {"floy": {"shedding": 0.4}}, 1, 0),
    ],
)
def test_each_kind_of_tag_is_read_as_often_as_it_lasts(tagging, tags, read, mark_only):
    stations = [station("tag", km=1, tagging=tagging), station("look", km=3, catch_share=1)]
    results = run(canyon(stations=stations, tags=tags, mark_recapture={}))
    assert_mean(results["observations/period_recovered"].ravel(), 0.3 * RUN * read)
    if mark_only:
        marks = results["observations/reported_with_mark_only"][:, 0, 1]
        assert_mean(marks, 0.3 * RUN * mark_only)


def test_tags_put_on_by_the_station_that_recaptures_are_not_counted_as_marks():
    both = [station("tag", km=1, tagging={}), station("look", km=3, tagging={})]
    results = run(canyon(stations=both, mark_recapture={}))
    assert_mean(results["observations/tagged"][:, 0], [0.3 * RUN, 0.21 * RUN])
    assert_mean(results["estimates/chapman/estimate"], RUN)


def test_there_is_room_for_more_tags_than_fish():
    stations = [station(str(km), km=km, catch_share=1, tagging={}) for km in (1, 2, 3)]
    scenario = canyon(
        {"stocks.run.run_size": 50}, stations=stations, tags={"floy": {"shedding": 1}}
    )
    assert assert_drivers_agree(scenario)["observations/tagged"].sum() == 150


def test_arrays_read_pit_tags_from_a_fleet_and_acoustic_lines_do_not():
    lines = [
        {"name": "array", "area": "River", "km": 1, "detection": 0.6, "reads": "pit"},
        {"name": "line", "area": "River", "km": 2, "detection": 1},
    ]
    nets = fleet(area="Canyon", catch_rate=0.3, mortality=0, tagging={"tag": "pit"})
    scenario = canyon(fleets=[nets], receivers=lines, tags={"pit": {"shedding": 0.25}})
    seen = run(scenario, 1, detail="events").frame("encounters")
    assert set(seen["place"]) == {"nets", "array"}
    heard = seen.groupby("tag")["place"].agg(lambda places: (places == "array").sum())
    assert_mean(heard, 0.75 * 0.6)


@pytest.mark.parametrize(
    ("selectivity", "curve"),
    [
        ({"l50_mm": 700, "l95_mm": 800}, lambda mm: 1 / (1 + 19 ** ((700 - mm) / 100))),
        ({"l50_mm": 700, "l95_mm": 650}, lambda mm: 1 / (1 + 19 ** ((mm - 700) / 50))),
        ({"peak_mm": 650, "sd_mm": 50}, lambda mm: np.exp(-(((mm - 650) / 50) ** 2) / 2)),
        (
            {"lengths_mm": [600, 700, 800], "values": [0.2, 1, 0.5]},
            lambda mm: np.interp(mm, [600, 700, 800], [0.2, 1, 0.5]),
        ),
    ],
)
def test_any_gear_can_select_by_length(selectivity, curve):
    sigma = np.sqrt(np.log1p(0.15**2))
    lengths = stats.lognorm(sigma, scale=700 * np.exp(-(sigma**2) / 2))
    mm = np.linspace(200, 1800, 4001)
    nets = fleet(area="Canyon", catch_rate=0.3, selectivity=selectivity)  # for one day

    def mean(values):
        return RUN * integrate.simpson(values * lengths.pdf(mm), x=mm)

    fish = {"length": {"mean_mm": 700, "cv": 0.15}}
    weir = station(selectivity=selectivity)
    assert_mean(run(canyon(stations=[weir], fish=fish))["totals/catch"], mean(0.3 * curve(mm)))
    assert_mean(run(canyon(fleets=[nets], fish=fish))["totals/catch"], mean(1 - 0.49 ** curve(mm)))


def test_a_history_holds_what_a_crew_would_write_down():
    stations = [station("tag", km=1, tagging={}), station("look", km=3, reporting=0.5)]
    traits = {"length": {"mean_mm": 700, "cv": 0.1}, "female_share": 0.6}
    results = run(canyon(stations=stations, fish=traits), 1, detail="events")
    seen, tags, fish = (results.frame(name) for name in ("encounters", "tags", "fish"))
    assert "fish" not in seen
    true = fish.set_index("fish").loc[tags["fish"][seen["tag"]]]
    np.testing.assert_array_equal(seen["length_mm"], true["length_mm"].round())
    np.testing.assert_array_equal(seen["sex"], true["sex"])
    np.testing.assert_allclose(
        seen["time"], true["arrival"] + np.where(seen["place"] == "tag", 1, 3) / 4
    )
    assert_mean(seen.groupby("tag").size() - 1, 0.3 * 0.5)
    assert "encounters" not in run(canyon(stations=stations), 1).tables


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"km": 9}, "stations.weir.km: 9 is past the end"),
        ({"area": "Canon"}, "stations.weir.area: there is no area 'Canon'"),
        ({"catch_share": None}, "its efficiency is missing"),
        ({"weekdays": ["Mo"]}, "not a day of the week"),
        ({"daily_hours": [8]}, "a start and a different end"),
        ({"outages": [day(400)]}, "stations.weir.outages: 2027-08-05 is outside the season"),
        ({"follows": {"series": "flow"}}, "there is no series 'flow'"),
        ({"selectivity": {"l50_mm": 5, "l95_mm": 9}}, "the fish have no lengths"),
        ({"selectivity": {"l50_mm": 5}}, "give `l50_mm` and `l95_mm`"),
        ({"counts_only": True, "tagging": {}}, "cannot have `tagging`"),
        ({"tagging": {"release": {"area": "Canyon", "km": 2}}}, "the station's own place"),
        ({"tagging": {"tag": "pit", "floy_tags": 1}}, "`floy_tags` needs"),
        ({"fallback": {"share": 30}}, "20% is 0.2"),
        ({"catch_share": None, "catch_share_by_day": {"first": day(0), "values": [5]}}, "above 1"),
    ],
)
def test_a_bad_setting_is_named(keys, words):
    with pytest.raises(abm.InputError, match=words):
        canyon(stations=[station(**keys)])


def test_a_study_whose_tags_could_never_be_recaptured_is_refused():
    with pytest.raises(abm.InputError, match="no tagged fish would pass 'weir'"):
        canyon(stations=[station(tagging={})], mark_recapture={})


def from_histories(seen):
    counts = seen["encounters"].query("season == 0")["place"].value_counts()
    return counts["tag"] * seen["observed_catch"][0, 1] / counts["look"]


@pytest.mark.parametrize("model", [None, abm.SteelheadModel])
def test_an_estimator_of_the_users_own_sees_the_histories(model):
    stations = [station("tag", km=1, tagging={}), station("look", km=3)]
    scenario = canyon({"stocks.run.run_size": 300}, stations=stations, mark_recapture={})
    study = {"name": "own", "scenario": scenario, "factors": [{"key": "seasons", "values": [1, 2]}]}
    own = {"own": abm.Estimator(from_histories, truth="totals/run_size")}
    results = abm.run_study(study, replicates=2, estimators=own, model=model, threads=1)
    for condition in (0, 1):
        petersen = results.cases("petersen", condition).estimate[:, 0]
        np.testing.assert_allclose(results.cases("own", condition).estimate[:, 0], petersen)


def test_a_fish_that_has_been_caught_can_be_trap_shy():
    stations = [station("first", km=1), station("second", km=3, after_capture=0.4)]
    assert_mean(
        run(canyon(stations=stations))["truth/catch"][:, 0, 1], 0.3 * RUN * (0.7 + 0.3 * 0.4)
    )


def test_stations_and_their_tags_can_be_costed():
    from abm.experiments.study.costs import UNITS

    nights = station(
        km=0, weekdays=["Wed"], daily_hours=[20, 4], last=day(27), outages=[day(7), day(8)]
    )
    scenario = canyon(EVEN, stations=[nights | {"tagging": {"every": 2}}])
    counts = [UNITS[unit](scenario) for unit in ("station", "station day", "station hour", "tag")]
    assert counts == pytest.approx([1, 3, 24, 100 * 0.3 / 2])


def test_compare_gives_fallback_its_own_share_of_the_gap():
    weir = station(fallback={"share": 0.5})
    results = abm.compare(canyon(stations=[weir]), replicates=40, threads=1)
    assert results.labels("step")[-1] == "fallback"
    escapement = results["comparison/steps"][:, -2:, 0, 2]
    assert_mean(escapement, [RUN, RUN * (1 - 0.3 * 0.5)])


def test_the_tags_that_are_costed_allow_for_a_trend_in_efficiency():
    scenario = abm.load("witset-canyon").changed({"stations.seine.daily_cv": 0})
    caught = abm.simulate(scenario, replicates=20)["truth/catch"][:, 0, 0]
    assert abs(expected_catch(scenario)[0].sum() - caught.mean()) < 4 * caught.std() / 20**0.5
