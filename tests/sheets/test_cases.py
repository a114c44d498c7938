"""`steelhead estimate removal` and `recapture`. Expected numbers are FSA's and SPAS's."""

import pytest

from abm.errors import InputError
from abm.estimators.removal import METHODS

WIDE = "site,pass1,pass2,pass3,pass4\nA,152,71,39,{}\nB,57,31,20,8\n"
STRATA = (
    "site,stratum,marked,recovery1,recovery2,recovery3\n"
    "A,early,500,58,36,9\nA,late,700,11,57,66\nA,unmarked,,930,1480,1010\n"
)


def numbers(column):
    return pytest.approx([float(cell) for cell in column], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("", WIDE.format("NA")),
        ("--blank not-fished", WIDE.format("")),
        ("", "Pass 2;Site;Pass 1;Pass 4;Pass 3;notes\n71;A;152;n/a;39;x\n31;B;57;8;20;\n"),
        ("", "site,pass,catch\nA,3,39\nB,1,57\nA,1,152\nB,2,31\nA,2,71\nB,4,8\nB,3,20\n"),
    ],
)
def test_ragged_layouts_agree(estimate, options, text):
    columns, warnings = estimate(f"removal --method zippin {options}", text)
    assert (columns["site"], columns["passes"], warnings) == (["A", "B"], ["3", "4"], "")
    assert numbers(columns["estimate"]) == [297, 127]


@pytest.mark.parametrize("blank", ["", "-"])
def test_blanks_that_end_a_row_are_passes_not_fished(estimate, blank):
    columns, warnings = estimate("removal --method zippin", WIDE.format(blank))
    assert (columns["status"], columns["passes"]) == (["ok", "ok"], ["3", "4"])
    assert numbers(columns["estimate"]) == [297, 127]
    assert "sheet.csv, row 2, column 'pass4'" in warnings
    assert "--blank zero" in warnings
    assert estimate("removal --blank zero", WIDE.format(blank)) == estimate(
        "removal", WIDE.format(0)
    )


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("site,pass1,pass2,pass3,pass4\nA,50,,9,\nB,57,31,20,8\n", "row 2, column 'pass2'"),
        ("site,pass,catch\nA,1,50\nA,2,20\nA,3,\nB,1,57\nB,2,31\n", "row 4, column 'catch'"),
        (
            "site,pass1,pass2,pass3,effort1,effort2,effort3\nA,50,20,,5,5,5\nB,57,31,,5,5,\n",
            "row 2, column 'pass3'",
        ),
    ],
)
def test_any_other_blank_is_never_guessed(estimate, text, place):
    columns, warnings = estimate("removal --checks", text)
    assert columns["status"] == ["blank_cell", "ok"]
    assert {cells[0] for cells in columns.values()} == {"A", "", "blank_cell"}
    assert f"{place}: a blank could mean no fish or no fishing" in warnings


def test_many_short_rows_do_not_hide_an_impossible_count(estimate):
    text = "site,pass1,pass2,pass3,pass4\n" + "A,50,20,,\n" * 30 + "B,9,-4,2,1\n"
    columns, warnings = estimate("removal", text)
    assert columns["passes"][:30] == ["2"] * 30
    assert "and 10 more rows that end in blanks" in warnings
    assert "row 32, column 'pass2': -4 is impossible" in warnings


@pytest.mark.parametrize("method", METHODS)
def test_bad_sites_are_named_and_do_not_stop_the_others(estimate, method):
    text = WIDE.format("NA") + "C,44,15,NA,NA\nD,9,-4,2,1\nE,9,NA,2,1\nF,0,0,0,0\nG,1,4,9,12\n"
    columns, warnings = estimate(f"removal --method {method}", text)
    assert "ok" in columns["status"][:3]
    assert columns["status"][3:5] == ["impossible_counts", "missing_pass"]
    assert [cell != "" for cell in columns["estimate"]] == [s == "ok" for s in columns["status"]]
    assert "row 5, column 'pass2': -4 is impossible" in warnings
    assert "row 6: this case has a count for pass 3 but none for pass 2" in warnings


def test_effort_in_both_layouts(estimate):
    catches, efforts = [412.6, 350.2, 301.9, 188.4, 172.5], [21.5, 22, 24.25, 18, 20.5]
    names = [f"{stem}{number}" for stem in ("pass", "effort") for number in range(1, 6)]
    wide = ",".join(names) + "\n" + ",".join(map(str, catches + efforts))
    long = "pass,catch,effort\n" + "".join(f"{i + 1},{catches[i]},{efforts[i]}\n" for i in range(5))
    assert numbers(estimate("removal --method leslie", wide)[0]["estimate"]) == [2255.88969704]
    columns, _ = estimate("removal --method delury --midpoint", long)
    assert numbers(columns["estimate"]) == [2231.86514015]
    misnamed = long.replace("effort", "hours")
    assert "no column is named effort" in estimate("removal --method leslie", misnamed)[1]
    assert "effort differs between passes" in estimate("removal", long)[1]
    columns, warnings = estimate("removal --method leslie", long.replace("24.25", ""))
    assert columns["status"] == ["impossible_counts"]
    assert "row 4, column 'effort'" in warnings


def test_options_reach_the_estimator(estimate):
    text = "site,year,pass,catch\n" + "".join(
        f"A,{year},{number},{catch}\n"
        for year, catches in [(1, [58, 23, 11]), (2, [6, 9, 14])]
        for number, catch in enumerate(catches, 1)
    )
    command = "removal --method bayes-1 --point median --by site --by year --checks"
    columns, _ = estimate(command, text)
    assert numbers(columns["estimate"]) == [99.9907, 152.551]
    assert (columns["year"], columns["another_pass"]) == (["1", "2"], ["no", "yes"])
    assert columns["aic_model_3"] == ["", ""]


def test_two_samples(estimate):
    text = "site,marked,caught,recaptured\nA,510,430,62\nB,5,40,8\nC,75,80,0\nD,75,80,\n"
    columns, warnings = estimate("recapture --method petersen", text)
    assert columns["status"] == ["ok", "impossible_counts", "no_recoveries", "blank_cell"]
    assert numbers(columns[name][0] for name in ("estimate", "lower")) == [3537.09677, 2863]
    assert columns["upper"][1:] == ["", "inf", ""]
    assert "row 3, column 'recaptured': 8 is more than the 5 marked" in warnings


def test_many_samples(estimate):
    text = "site,sample,caught,recaptured\nA,1,12,0\nB,2,58,13\nA,2,9,1\nA,3,14,2\nB,1,65,0\n"
    columns, _ = estimate("recapture --method schnabel --chapman-correction", text)
    assert numbers(columns["estimate"]) == [97, 269.285714]


def test_strata_of_different_sizes(estimate):
    text = STRATA + "B,Unmarked,,180,NA,NA\nB,all,100,20,NA,NA\n"
    columns, _ = estimate("recapture --method darroch", text)
    assert numbers(columns["estimate"]) == [18530.0872521, 1000]
    assert columns["release_abundance_2"][1] == ""


@pytest.mark.parametrize(
    "text", ["site,times1,times2,times3,times4\nA,40,10,0,5\n", "times,fish\n4,5\n1,40\n2,10\n"]
)
def test_frequencies(estimate, text):
    columns, _ = estimate("recapture --method chao --occasions 4", text)
    assert numbers(columns["estimate"]) == [55 + 0.75 * 40**2 / 20]


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("removal", WIDE.format("few"), "row 2, column 'pass4': 'few' is not a number"),
        ("removal", "site,pass1,pass3\nA,5,2\n", "'pass3' comes where 'pass2' should"),
        ("removal", "site,pass1,pass2,pass3 (extra)\nA,5,2,1\n", "rename column"),
        ("removal", "site,pass1,pass2,\nA,5,2,1\n", "row 2"),
        ("removal", "site,pass,catch\nA,1,5\nA,1,3\n", "row 3, column 'pass': row 2 also"),
        ("removal", "site,pass,catch\nA,1,5\n,2,3\n", "row 3, column 'site': it is blank"),
        ("removal", "site,pass,catch\nA,0,5\n", "row 2, column 'pass'"),
        ("removal", "site,fish\nA,5\n", "needs pass1; or else pass, catch"),
        ("removal", "pass1,pass2,effort1\n5,2,1\n", "2 pass columns but 1 effort"),
        ("removal --method zipin", WIDE, "Did you mean 'zippin'"),
        ("removal --point median", WIDE, "--point does not apply to carle-strub"),
        ("removal --confidence 95", WIDE.format(0), "--confidence must lie between 0 and 1"),
        ("removal --method bayes-1 --prior-sd 0.2", WIDE, "Give --prior-catchability"),
        ("recapture --interval wald", "marked,caught,recaptured\n5,5,1\n", "--interval must be"),
        ("recapture --method darroch", STRATA.replace("unmarked,", "x,1"), "'unmarked'"),
        ("recapture --method darroch", STRATA.replace("late", "early"), "row 2 has it too"),
    ],
)
def test_bad_input_names_the_place_and_the_fix(estimate, command, text, message):
    with pytest.raises(InputError, match=message):
        estimate(command, text)
