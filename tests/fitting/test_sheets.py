"""Field sheets are laid on a scenario so that a simulated season and its own sheet agree."""

import runpy
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import abm
from abm.experiments.fitting.priors import settings
from abm.verbs.fit import fit_task

SCRIPT = runpy.run_path(Path(__file__).parents[2] / "analysis/fit_calibration.py")
SITE, RIVER, weekly = SCRIPT["SITE"], SCRIPT["RIVER"], SCRIPT["weekly"]
ARRAYS = SCRIPT["ARRAYS"].changed(
    {"fish.speed.cv": 0.3, "stations.seine.fallback": {"share": 0.2, "returns": 0.5}}
)
REMOVAL = abm.load("closed-site")


@pytest.fixture
def task(tmp_path):
    def read(scenario, *sheets, free=None, **reading):
        paths = [tmp_path / f"sheet{n}.csv" for n in range(len(sheets))]
        for path, sheet in zip(paths, sheets, strict=True):
            path.write_text(sheet if isinstance(sheet, str) else sheet.to_csv(index=False))
        return fit_task(scenario, paths, free, reading=reading)

    return read


def assert_is_its_own_season(task, scenario, *sheets):
    """The sheets are of replicate 0 of seed 1. A key that does nothing is freed."""
    problem = task(scenario, *sheets, free={"condition.injury_spread": (0.3, 0.5)}).problem
    simulated = problem.summaries(problem.sheets(np.array([0.4]), 0))
    assert problem.summaries() == pytest.approx(simulated, rel=1e-3, abs=1e-3, nan_ok=True)
    return simulated


def test_histories_and_removals_agree_with_their_season(task):
    assert_is_its_own_season(task, SITE, SCRIPT["histories"](SITE, 1))
    sites = REMOVAL.changed({"sites": [{"name": "a", "fish": 50}, {"name": "b", "fish": 200}]})
    a, b = abm.simulate(sites)["observations/pass_catch"][0, 0]
    sheet = f"site,pass1,pass2,pass3\nB,{b[0]},{b[1]},{b[2]}\na,{a[0]},{a[1]},NA\n"
    assert assert_is_its_own_season(task, sites, sheet)["Fish caught at a"] == a[0] + a[1]


def test_a_crew_with_a_stopping_rule_is_compared_on_the_passes_that_it_made(task):
    scenario = REMOVAL.changed({"survey.passes": 5, "survey.fewest_passes": 2})
    first, second = abm.simulate(REMOVAL)["observations/pass_catch"][0, 0, 0, :2]
    assert_is_its_own_season(task, scenario, f"site,pass1,pass2\na,{first},{second}\n")


def _lagless(sheet):
    lags = sheet.filter(like="lag")
    return sheet.drop(columns=lags.columns).assign(recaptured=lags.sum(axis=1))


def _dated(sheet, year):
    days = [date(year, 7, 1) + timedelta(7 * week) for week in range(len(sheet))]
    return sheet.drop(columns="week").assign(date=days)


@pytest.mark.parametrize(
    "written",
    [
        lambda sheet: sheet,
        lambda sheet: sheet.assign(week=sheet["week"] + 26),  # 1 July 2026 is in week 27
        lambda sheet: _dated(sheet, 2026),
        lambda sheet: _dated(sheet, 2011),
        _lagless,
    ],
)
def test_weeks_may_be_numbered_or_dated(task, written):
    found = assert_is_its_own_season(task, RIVER, written(weekly(RIVER, 1)))
    assert found["Fish marked"] > 200


def test_weeks_need_no_periods_in_the_scenario_and_may_go_unfished(task):
    sheet = _lagless(weekly(RIVER, 1)).astype(float)
    whole = assert_is_its_own_season(task, RIVER.changed({"mark_recapture": None}), sheet)
    problem = task(RIVER, sheet[sheet["week"] != 6], free={"fish.speed.cv": (0, 1)}).problem
    (simulated,) = problem.sheets(np.array([0.0]), 0)
    assert simulated["marked"][5] == simulated["unmarked"][5] == 0
    assert simulated["marked"].sum() == whole["Fish marked"] - sheet["marked"][5]


def test_a_daily_catch_is_compared_only_on_the_days_fished(task):
    sheet = SCRIPT["daily"](RIVER, 1)[:40].astype({"catch": float})
    sheet.loc[::3, "catch"] = np.nan
    found = assert_is_its_own_season(task, RIVER, sheet, weekly(RIVER, 1))
    assert found["Total catch"] == sheet["catch"].sum()
    by_number = pd.DataFrame({"jday": 182 + np.arange(40), "catch": sheet["catch"]})
    assert assert_is_its_own_season(task, RIVER, by_number)["Total catch"] == found["Total catch"]


def test_detections_agree_with_their_season_and_every_record_is_accounted_for(task):
    sheet = SCRIPT["detections"](ARRAYS, 1)
    found = assert_is_its_own_season(task, ARRAYS, sheet)
    assert 0.05 < found["Share never heard again"] < 0.2
    assert found["Rank correlation of days, release to lower to upper"] > 0.7
    sheet["time"] = (pd.Timestamp("2014-07-01") + pd.to_timedelta(sheet["time"], "D")).dt.round("s")
    extra = sheet[sheet["node"] == "upper"][:3].assign(node="elsewhere")
    stray = sheet[sheet["node"] == "upper"][:1].assign(fish=-5)
    sheet = pd.concat([sheet, extra, stray]).astype({"node": str}).replace("lower", "LOWERB0")
    assert assert_is_its_own_season(task, ARRAYS, sheet) == pytest.approx(found, nan_ok=True)
    notes = " ".join(task(ARRAYS, sheet).notes)
    assert "such as -5, have no record of their release, and are left out" in notes
    assert f"3 of {len(sheet)} records are not used, being at nodes that are no place" in notes


def test_a_place_that_few_fish_reach_is_compared_only_if_a_free_key_asks(task):
    scenario = ARRAYS.changed({"receivers.upper.detection": 0.1})
    sheet = SCRIPT["detections"](scenario, 1)
    assert "Share heard at upper" not in assert_is_its_own_season(task, scenario, sheet)
    asked = task(scenario, sheet, free={"receivers.upper.detection": (0, 1)})
    assert 0.03 < asked.problem.summaries()["Share heard at upper"] < 0.17


def test_receivers_files_agree_with_their_season(task, tmp_path):
    lines = [{**dict(x), "reads": "acoustic"} for x in ARRAYS.receivers]
    lines = [{key: x[key] for key in ("name", "area", "km", "detection")} for x in lines]
    changes = {"receivers": lines, "telemetry.min_detections": 2, "stations.seine.fallback": None}
    scenario = ARRAYS.changed(changes | {"stations.seine.tagging": {"acoustic_share": 0.5}})
    results = abm.simulate(scenario, detail="events")
    paths, _ = abm.export_telemetry(results, tmp_path / "vue", form="vue")
    found = assert_is_its_own_season(task, scenario, *(x.read_text("utf-8") for x in paths))
    assert found["Share never heard again"] < 0.05


def test_the_usual_keys_suit_each_sheet(task):
    for scenario, sheet, some in [
        (SITE, SCRIPT["histories"](SITE, 1), {"sites.site.fish", "fish.catchability.cv"}),
        (RIVER, weekly(RIVER, 1), {"stocks.run.run_size", "stations.net.catch_share"}),
        (RIVER, SCRIPT["daily"](RIVER, 1), {"stocks.run.peak", "stations.net.daily_cv"}),
        (ARRAYS, SCRIPT["detections"](ARRAYS, 1), {"fish.speed_carryover", "fish.speed.cv"}),
    ]:
        priors = task(scenario, sheet).problem.priors
        assert some <= {prior.key for prior in priors}
        scenario.changed(settings(priors, [(prior.low + prior.high) / 2 for prior in priors]))


def test_each_of_several_stocks_has_its_size_freed_about_its_part_of_the_run(task):
    stock = RIVER.stocks[0].model_dump(exclude_none=True, exclude_defaults=True)
    two = RIVER.changed({"stocks": [stock, stock | {"name": "few", "run_size": 100}]})
    for sheet in (weekly(two, 1), SCRIPT["daily"](two, 1)):
        priors = {prior.key: prior for prior in task(two, sheet).problem.priors}
        many, few = (priors[f"stocks.{name}.run_size"] for name in ("run", "few"))
        assert few.low < 100 < few.high < many.low < 2000 < many.high


def test_a_known_number_is_set_and_not_freed(task):
    found = task(REMOVAL, "site,known,pass1,pass2,pass3\na,140,50,20,9\n")
    assert found.scenario.sites[0].fish == 140
    assert "sites.site.fish" not in [prior.key for prior in found.problem.priors]


WEEKS = "week,marked,recaptured,unmarked\n"


@pytest.mark.parametrize(
    ("scenario", "sheets", "message"),
    [
        (REMOVAL, ["site,pass1,pass2\na,9,4\n"], "--set survey.passes=2"),
        (REMOVAL, ["site,pass1,pass2,pass3\na,9,4,1\nb,9,4,1\n"], "sites.site.count=2"),
        (REMOVAL, ["site,pass1,pass2,pass3\na,9,-4,1\n"], "impossible"),
        (REMOVAL, ["history\nh011\nh100\n"], "--set survey.method=marking"),
        (REMOVAL, ["colour,size\nred,3\n"], "can be fitted to removal passes"),
        (REMOVAL, ["site,pass1,pass2,pass3\na,9,4,1\n"] * 2, "same kind of sheet"),
        (SITE, [WEEKS + "1,5,1,9\n2,5,1,9\n3,4,1,2\n"], "scenario is of closed sites"),
        (RIVER, [WEEKS + "45,5,1,9\n46,5,1,9\n"], "have fish outside the scenario's season"),
        (RIVER, ["history\nh011\nh100\n"], "closed site"),
        (RIVER, ["date,catch\n2026-07-20,3\n2026-12-01,2\n"], "row 3.*does not work"),
        (RIVER, ["date,catch\n2026-07-20,3\n2026-07-20,2\n"], "row 2 has this day too"),
        (ARRAYS, ["fish,node,time\na,lower,5\n"], "no record of their release"),
        (ARRAYS, ["fish,node\na,seine\na,lower\n"], "needs the time"),
        (ARRAYS, ["fish,node,time\na,seine,5\na,dam,8\n"], "any place of the scenario"),
        (abm.load("two-reaches"), ["date,catch\n2026-07-20,3\n"], "no crew in it"),
    ],
)
def test_a_mismatch_is_a_named_error(task, scenario, sheets, message):
    with pytest.raises(abm.InputError, match=message):
        task(scenario, *sheets)
