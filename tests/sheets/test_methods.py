"""The plain layouts and the options reach the estimators as they should."""

import numpy as np
import pytest

from abm import estimators
from abm.errors import InputError
from abm.estimators import histories, removal
from abm.tables.field_sheets import TrapSeason, trap_days

TRAP = "recapture --method time-stratified"
WEEKS = {
    "marked": [90, 150, 220, 25, 180],
    "recaptured": [8, 18, 19, 1, 24],
    "unmarked": [140, 310, 640, 220, 270],
}
FLOW = [3, 4, 9, 2, 5]
WEEKLY = "site,week,marked,recaptured,unmarked,flow\n" + "".join(
    f"A,{11 + week},{a},{m},{u},{x}\n"
    for week, (a, m, u, x) in enumerate(zip(*WEEKS.values(), FLOW, strict=True))
)
MATRIX = "stratum,marked,recovery1,recovery2\nmay,300,30,9\njune,300,4,35\njuly,9,0,0\n"
MATRIX += "unmarked,,500,700\n"
CAUGHT = {
    "1000": 30,
    "0100": 24,
    "0010": 27,
    "0001": 20,
    "1100": 9,
    "1010": 8,
    "0111": 7,
    "1111": 4,
}
HISTORIES = "history,count\n" + "".join(f"{x},{n}\n" for x, n in CAUGHT.items())
ROWS = [list(map(int, history)) for history in CAUGHT]
SITES = [[38, 20, 9], [20, 9, 4], [7, 8, 2], [51, 22, 13]]
PASSES = "site,year,pass1,pass2,pass3\n" + "".join(
    f"s{at},{2024 + at // 2},{a},{b},{c}\n" for at, (a, b, c) in enumerate(SITES)
)


def same(columns, found):
    for part in ("estimate", "se", "lower", "upper"):
        printed = [float(cell or "nan") for cell in columns[part]]
        np.testing.assert_allclose(printed, np.atleast_1d(getattr(found, part)), rtol=1e-6)
    assert set(columns["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("--available 40/66", {"available": (40, 66)}),
        ("--one-trap --covariate flow", {"one_trap": True, "covariates": FLOW}),
        (
            "--jumps-after 12 --set-aside-marks 14 --set-aside-catch 15",
            {
                "jumps_after": [1],
                "recaptured": [8, 18, 19, np.nan, 24],
                "unmarked": [140, 310, 640, 220, np.nan],
            },
        ),
    ],
)
def test_a_trap_takes_its_options_by_the_sheets_own_weeks(estimate, options, arguments):
    same(estimate(f"{TRAP} {options}", WEEKLY)[0], estimators.time_stratified(**WEEKS | arguments))


def test_strata_sum_to_their_site_and_a_faulty_site_spoils_only_itself(estimate):
    text = WEEKLY + "B,31,5,9,10,1\nB,32,5,1,10,1\nB,33,5,1,10,1\n"
    whole, messages = estimate(f"{TRAP} --tag-loss 0.1", text)
    assert whole["status"] == ["ok", "impossible_counts"]
    assert "than marked in stratum 31" in messages
    assert float(whole["estimate"][0]) == pytest.approx(0.9 * float(whole["uncorrected"][0]))
    weeks, _ = estimate(f"{TRAP} --tag-loss 0.1 --strata", text)
    assert weeks["stratum"][:2] == ["11", "12"]
    assert sum(map(float, weeks["estimate"][:5])) == pytest.approx(float(whole["estimate"][0]))


def test_daily_recaptures_go_to_the_latest_release_and_days_join_into_weeks():
    marked, again = np.array([[2, 0, 3, 0, 1], [1, 1, 1, 2, 2.0]])
    days = TrapSeason(list("abcde"), marked, again[:, None], np.array([5, np.nan, 6, 7, 8]), {})
    by_release = trap_days.credited(days)
    assert by_release.recaptured.tolist() == [[1, 1], [0, 0], [1, 2], [0, 0], [1, 0]]
    pairs, effort = trap_days.joined(by_release, np.array([1, 1, 0.5, 1, 1]), 2)
    assert (pairs.names, pairs.marked.tolist()) == (list("ace"), [2, 3, 1])
    assert pairs.recaptured.tolist() == [[2], [3], [1]]
    assert (pairs.unmarked.tolist(), effort.tolist()) == ([5, 13, 8], [0.5, 0.75, 1])


def test_a_list_of_fish_gives_what_its_table_of_lags_gives(estimate, tmp_path):
    dates = [f"2026-05-{day:02}" for day in (1, 8, 15, 22)]
    lags = [(6, 3), (9, 2), (5, 4), (7, 0)]
    fish = [
        f"{dates[at]},{dates[at + lag]}"
        for at, x in enumerate(lags)
        for lag in (0, 1)
        for _ in range(x[lag])
    ]
    (path := tmp_path / "fish.csv").write_text(
        "\n".join(["released,recaptured", *fish, "2026-05-01,2027-05-01"])
    )
    plain = "date,marked,recaptured,unmarked\n" + "".join(f"{x},80,0,300\n" for x in dates)
    table = "date,marked,recaptured_lag0,recaptured_lag1,unmarked\n"
    table += "".join(f"{x},80,{a},{b},300\n" for x, (a, b) in zip(dates, lags, strict=True))
    listed, messages = estimate(f"{TRAP} --recaptures '{path}'", plain)
    assert listed == estimate(TRAP, table)[0]
    assert "(row 38)" in messages


def test_darroch_names_the_stratum_at_fault_and_pools_on_request(estimate):
    columns, messages = estimate("recapture --method darroch", MATRIX)
    assert columns["estimate"] == [""]
    assert "release stratum july" in messages
    found = estimators.darroch(
        marked=[300, 309], recaptured=[[30, 9], [4, 35]], unmarked=[500, 700]
    )
    for option in ("--pool auto", "--pool-releases june-july"):
        columns, _ = estimate(f"recapture {option}", MATRIX)
        same(columns, found)
        assert columns["releases"] == ["may june-july"]


def test_schaefer_and_tag_loss_follow_their_formulas(estimate):
    m = np.array([[30, 9], [4, 35]])
    fish = (np.array([300, 309]) / m.sum(1)) @ m @ (1 + np.array([500, 700]) / m.sum(0))
    shed = 10 / (10 + 2 * 45)
    command = "recapture --method schaefer --one-tag 10 --two-tags 45 --double-tagged 1"
    assert float(estimate(command, MATRIX)[0]["estimate"][0]) == pytest.approx(fish * (1 - shed**2))


@pytest.mark.parametrize("method", ["m0", "mt", "mb", "chao", "jackknife"])
def test_sites_may_differ_in_their_occasions(estimate, method):
    text = "site,history,count\n" + "".join(f"A,{x},{n}\nB,{x}0,{n}\n" for x, n in CAUGHT.items())
    columns, _ = estimate(f"histories --method {method}", text)
    for at, rows in enumerate([ROWS, [[*row, 0] for row in ROWS]]):
        tallies = histories.tally(rows, count=list(CAUGHT.values()))
        same(
            {name: x[at : at + 1] for name, x in columns.items()},
            histories.METHODS[method](tallies),
        )
        assert float(columns["aic_mt"][at]) == pytest.approx(histories.mt(tallies).details["aic"])


def test_huggins_takes_traits_but_not_tag_numbers(estimate):
    lengths, sexes = [51, 48, 50, 47, 62, 49, 60, 58], "FMFMMFFM"
    rows = zip(CAUGHT.items(), lengths, sexes, strict=True)
    text = "fish,history,count,length,sex\n"
    text += "".join(f"{at},{x},{n},{size},{sex}\n" for at, ((x, n), size, sex) in enumerate(rows))
    traits = np.column_stack([lengths, [sex == "F" for sex in sexes]])
    found = histories.huggins(ROWS, count=list(CAUGHT.values()), covariates=traits, time="additive")
    same(estimate("histories --method huggins --time additive", text)[0], found)
    columns, messages = estimate("histories --method huggins", text.replace(",62,", ",,"))
    assert columns["status"] == ["blank_cell"]
    assert "have no length" in messages


def test_fish_that_were_not_put_back_are_not_counted_as_dead(estimate):
    usual, _ = estimate("histories --method cjs-constant", HISTORIES)
    removed, _ = estimate("histories --method cjs-constant", HISTORIES + "0100,-50\n")
    assert removed["estimate"] == usual["estimate"]


def test_hierarchical_removal_takes_groups_and_known_sites(estimate, tmp_path):
    columns, _ = estimate("removal --method hierarchical --group year", PASSES)
    same(columns, removal.hierarchical(SITES, groups=[0, 0, 1, 1]))
    known = tmp_path / "known.csv"
    known.write_text("site,known,pass1,pass2,pass3\na,100,40,15,8\nb,60,22,10,5\nc,200,85,30,14\n")
    calibration = removal.Calibration([100, 60, 200], [[40, 15, 8], [22, 10, 5], [85, 30, 14]])
    command = f"removal --method hierarchical --calibration '{known}'"
    same(estimate(command, PASSES)[0], removal.hierarchical(SITES, calibration=calibration))
    known.write_text(known.read_text().replace("b,60", "b,6"))
    with pytest.raises(InputError, match="row 3: 'known' must be"):
        estimate(command, PASSES)


@pytest.mark.parametrize(
    ("command", "text", "words"),
    [
        (f"{TRAP} --available 66/40", WEEKLY, "no share of the marks"),
        (f"{TRAP} --jumps-after 2", WEEKLY, "They run from 11 to 15"),
        (f"{TRAP} --effort flow", WEEKLY, "from 0 to 1"),
        (f"{TRAP} --covariate depth", WEEKLY, "depth"),
        (TRAP, MATRIX, "a row for each week"),
        ("recapture --available 0.5", WEEKLY, "--available does not apply to chapman"),
        ("recapture --pool 11-13,13", WEEKLY, "a stratum twice"),
        ("recapture --method darroch --pool may-june", MATRIX, "--pool-releases"),
        ("recapture --tag-loss 5", WEEKLY, "as 0.05"),
        ("recapture --one-tag 5", WEEKLY, "--double-tagged"),
        ("histories --order 2", HISTORIES, "--order does not apply to mt"),
        ("histories --method huggins --covariate length", HISTORIES, "no spare column"),
        ("removal --group year", PASSES, "--group does not apply"),
        ("removal --method hierarchical --group crew", PASSES, "no case is named by 'crew'"),
    ],
)
def test_a_wrong_option_is_named(estimate, command, text, words):
    with pytest.raises(InputError, match=words):
        estimate(command, text)
