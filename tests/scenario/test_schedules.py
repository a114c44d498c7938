import math

import numpy as np
import pytest
from scipy import stats

import abm
from abm.scenario.cautions import cautions
from abm.scenario.effort import stints
from tests.support import assert_mean, day, fleet, life_histories, river


def survival(**keys):
    """Return the share of one block that survives two days of a fleet."""
    scenario = river({"stocks.run.sd_days": 0}, fleets=[fleet(**keys)])
    return abm.simulate(scenario, engine="block")["totals/escapement"][0] / 20_000


CHUM = {"model": "linear", "slope": 0.000661, "intercept": -0.01648, "gives": "h"}
SEINES = {"model": "linear", "slope": 0.00088, "intercept": 0.0443, "gillnets_per_seine": 10}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"catch_rate": {"rate": 0.36, "gives": "h"}}, 0.8**4),
        ({"catch_rate": {"rate": 0.2, "power": 1.5}}, 0.8**6),
        ({"catch_rate": {"rates": {day(25): 0.2, day(26): 0.5}}}, 0.8**2 * 0.5),
        ({"catch_rate": CHUM, "vessels": 400}, (1 - 0.24792) ** 2),
        ({"catch_rate": CHUM, "vessels": 10}, 1),
        ({"catch_rate": SEINES, "vessels": {"seine": 20, "gillnet": 100}}, (1 - 0.0707) ** 4),
        ({"catch_rate": SEINES, "vessels": 0}, 1),
    ],
)
def test_each_form_of_catch_rate(keys, expected):
    assert survival(**keys) == pytest.approx(expected)


def test_a_line_that_goes_negative_gets_a_warning():
    assert "0 is used" in cautions(river(fleets=[fleet(catch_rate=CHUM, vessels=10)]))[0]


def test_fixed_gear_takes_the_same_share_of_fish_of_any_speed():
    nets = fleet(gear="set_net", catch_rate=0.2, reference_speed_km_per_day=24)
    fish, _ = life_histories(
        river({"fish.speed": {"distribution": "mixture", "ratio": 4}}, fleets=[nets])
    )
    for _, group in fish.groupby("speed"):
        assert_mean(group["fate"] == "escaped", 0.64)


def scheduled(tmp_path, rows, **schedule):
    (tmp_path / "openings.csv").write_text("Licence,Start,Hours,km from,km to\n" + rows)
    return river(
        {"areas.Sound.schedule_km": 100, "areas.Mouth.schedule_km": 124, "stocks.run.sd_days": 0},
        fleets=[
            fleet(area, area=area, catch_rate=0.5, openings_of=["D"]) for area in ("Sound", "Mouth")
        ],
        schedule={"file": tmp_path / "openings.csv", "columns": {"fleet": "Licence"}} | schedule,
    )


def test_a_schedule_is_cut_to_areas_and_overlaps_count_once(tmp_path):
    rows = "D,2010-07-27 06:00,12,118,130\nD,2010-07-27 09:00,3,118,130\nD,2011-07-01,24,0,200\n"
    scenario = scheduled(tmp_path, rows, year=2010)
    assert [stints(scenario, each)[0][:4] for each in scenario.fleets] == [
        (26.25, 26.75, 18, 24),
        (26.25, 26.75, 0, 6),
    ]
    fish, _ = life_histories(scenario)
    assert_mean(fish["fate"] == "escaped", 0.5)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("E,2026-07-27,12,118,130\n", "no fleet takes the openings of 'E'"),
        ("D,2026-07-27,12,130,118\n", "openings.csv, row 2: `km_to` is not beyond"),
        ("D,2026-12-27,12,118,130\n", "2026-12-27 is outside the season"),
        ("D,2020-07-27,12,118,130\n", "Set `year` to one of 2020"),
    ],
)
def test_a_bad_schedule_names_its_fault(tmp_path, rows, words):
    with pytest.raises(abm.InputError, match=words):
        scheduled(tmp_path, rows)


def test_the_real_openings_file_runs_unedited(shared):
    file = shared / "field-data/fraser-openings-2004-2016.csv"
    typed, read, earlier = (
        abm.simulate(abm.load("fraser-thompson", changes))["truth/catch"]
        for changes in ({}, {"schedule.file": file}, {"schedule.file": file, "schedule.year": 2014})
    )
    np.testing.assert_array_equal(typed, read)
    assert earlier.sum() != typed.sum()


def test_exposure_is_the_share_in_the_area_while_it_is_open():
    nets = [
        fleet("a", catch_rate=0, openings=[day(24)]),
        fleet("b", catch_rate=0, openings=[day(25)]),
    ]
    results = abm.simulate(
        river({"years.timing_sd_days": 3}, fleets=nets, exposure={}), replicates=300
    )
    starts = stats.norm(24.5, 5).cdf
    once_or_more, twice = starts(26) - starts(22), starts(25) - starts(23)
    assert_mean(
        results["truth/fisheries_met"][:, 0, 0] / 20_000,
        [1 - once_or_more, once_or_more - twice, twice],
    )


def test_a_cap_closes_its_fleets_at_the_limit_and_ends_their_exposure():
    nets = [fleet("a", observer_share=0.25), fleet("b", gear="seine", observer_share=0.25)]
    scenario = river(
        fleets=nets, caps=[{"name": "cap", "fleets": ["a", "b"], "limit": 50}], exposure={}
    )
    results = abm.simulate(scenario, replicates=100)
    assert (results["observations/observed_catch"].sum(axis=2) == 50).all()
    assert_mean(results["totals/catch"], 200)
    started = stats.norm.cdf(results["truth/closed_at"].ravel(), 24.5, 4)
    assert_mean(results["truth/fisheries_met"][:, 0, 0, 2] / 20_000 - started, 0)


def test_an_asymmetric_run_has_the_mean_of_its_two_halves():
    fish, _ = life_histories(river({"stocks.run.late_sd_days": 8}))
    assert_mean(fish["arrival"], 24.5 + 4 * math.sqrt(2 / math.pi))
    assert_mean(fish["arrival"] < 24, 2 / 3 * stats.norm.cdf(-0.5 / 4))


def test_the_report_gives_the_chance_that_a_small_run_falls_below_a_threshold(steelhead):
    small = ["stocks.summer.run_size=42", "stocks.summer.threshold=28", "fish.catchability.cv=0"]
    run = steelhead(
        "run",
        "two-reaches",
        "--replicates",
        20_000,
        "--no-report",
        *(f"--set={each}" for each in small),
    )
    chance, se = run.stdout.split("falls below 28 in ")[1].split()[:2]
    assert (
        abs(float(chance[:-1]) - 100 * stats.binom.cdf(27, 42, 0.9**4)) < 4 * float(se[1:-1]) + 0.1
    )


def test_compare_reports_the_gap_and_a_second_schedule(steelhead, tmp_path):
    run = steelhead(
        "compare",
        "fraser-thompson",
        "--replicates",
        50,
        "--against-set",
        "fleets.Area 12 troll.openings_of=[]",
        "--against-set",
        "fleets.Area 12 troll.openings=[]",
    )
    page = (tmp_path / "fraser-thompson-compare.html").read_text(encoding="utf-8")
    assert "The second schedule changes" in run.stdout
    for title in (
        "Causes of the gap",
        "Catch by week",
        "Summary by stock",
        "Where fish overwinter",
    ):
        assert title in page
    block = steelhead("run", "fraser-thompson", "--engine", "block", "--output", "block.h5")
    assert "leaves out unequal speed" in block.stderr
    assert abm.Results(tmp_path / "block.h5")["totals/catch"].shape == (1,)
