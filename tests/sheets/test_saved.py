"""Sheets as people save them. The values are invented, and the estimates are FSA's."""

from datetime import datetime
from pathlib import Path

import pytest

import abm
from abm.errors import InputError

SAVED = Path(__file__).parent / "saved"
THREE_SITES = [91, 2367, 63]


@pytest.mark.parametrize(
    ("command", "name", "expected", "message"),
    [
        ("removal", "r_pass_3rd_misnamed.csv", [91], "'3rd pass' as pass3"),
        ("removal --by site --by species", "long_zero_pass_absent.csv", [50, 17, 4, 9], "as 0"),
        ("removal", "long_zero_pass_absent.csv", [50, 17, 4, 9], "one site, species"),
        ("removal --method leslie", "effort_with_unit.csv", [183.0], "'effort_s' as effort"),
        ("removal", "r_unquoted_thousands.csv", [91, 165959], "row 3: the catches rise"),
        ("removal --totals skip", "r_total_allsites.xlsx", THREE_SITES, ""),
        ("removal", "ordinal_columns.csv", [74], "'first' as pass1"),
        ("removal", "per_fish_records.csv", [12], "each row is taken as one fish"),
        ("removal --method leslie", "leslie_by_day.csv", [722.9], "'day' as pass"),
        ("removal", "r_merged_site_long.xlsx", [91, 63], ""),
        ("removal", "r_pass_zero_pad.csv", [91], ""),
        ("removal", "r_quoted_thousands.csv", [91, 2367], ""),
        ("removal", "r_hidden_template.xlsx", THREE_SITES, ""),
        ("removal", "r_formatted_empty_bottom.xlsx", THREE_SITES, ""),
        ("removal --sheet Sheet", "r_other_sheet_huge.xlsx", THREE_SITES, ""),
        ("removal", "r_other_sheet_huge.xlsx", THREE_SITES, "the sheet 'old' is not read"),
        ("recapture --method schnabel", "schnabel_marks_at_large.csv", [1071.2], "at large before"),
        ("recapture --method schnabel", "schnabel_unused_na.csv", [1177.7], ""),
        ("recapture --method schnabel", "schnabel_premarked.csv", [2780.6], "at large before"),
        ("recapture --method schnabel", "capture_histories.csv", [225.3], "'ch' as history"),
        ("recapture", "schnabel_default_method.csv", [43860 / 37], "the method is schnabel"),
        ("recapture", "petersen_mcr.csv", [731.6], "'M' as marked"),
        ("recapture", "trap_weekly.csv", [13395.6], "all strata are pooled"),
        ("recapture", "trap_weekly_as_matrix.csv", [13395.6], "all strata are pooled"),
        ("recapture --pool 1-2,3-4,5", "trap_weekly.csv", [14659.4], ""),
        ("recapture --pool 1-2,3-4", "trap_weekly_as_matrix.csv", [14659.4], ""),
        ("recapture --by lake --by sex", "sex_total_rows.csv", [147.1, 140.2, 287.4], "row 4"),
    ],
)
def test_a_sheet_gives_its_right_value(estimate, command, name, expected, message):
    columns, messages = estimate(command, SAVED / name)
    assert list(map(float, columns["estimate"])) == pytest.approx(expected, abs=0.051)
    assert message in messages


@pytest.mark.parametrize(
    ("command", "name", "se"),
    [
        ("removal", "ordinal_columns.csv", 3.34),
        ("removal --method leslie", "leslie_by_day.csv", 10.6),
        ("recapture --by lake --by sex", "sex_total_rows.csv", 38.6),
    ],
)
def test_standard_errors(estimate, command, name, se):
    assert float(f"{float(estimate(command, SAVED / name)[0]['se'][-1]):.3g}") == se


def test_a_recovery_stratum_that_no_mark_supports_gets_a_warning(estimate):
    _, messages = estimate("recapture --method darroch", SAVED / "darroch_unsupported_column.csv")
    assert "1 df, p = 9e-13" in messages


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("r_two_row_header.xlsx", {"site": ["A", "B", "C"]}),
        ("r_site_name_col.csv", {"site": ["Upper", "Lower"]}),
        (
            "wide_labels_dropped.csv",
            {"year": ["2024", "2024", "2025"], "species": ["trout", "char", "trout"]},
        ),
    ],
)
def test_labels_are_kept(estimate, name, labels):
    columns, _ = estimate("removal", SAVED / name)
    assert {key: columns[key] for key in labels} == labels


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("r_stacked_wider.csv", r"two different headers, in row 1 .* and row 5"),
        ("r_total_allsites.xlsx", "'All sites' looks like a row of totals"),
        ("big_stray_under_limit.xlsx", "reaches cell AU1048576"),
    ],
)
def test_a_sheet_is_refused_with_the_cause(estimate, name, message):
    with pytest.raises(InputError, match=message):
        estimate("removal", SAVED / name)


def openings(file):
    return abm.load(SAVED / "sched.toml", {"schedule.file": str(SAVED / file)}).schedule.openings


@pytest.mark.parametrize(
    ("name", "start", "vessels"),
    [
        ("o_time_col.csv", datetime(2026, 7, 3, 18), None),
        ("o_vessel_misnamed.csv", datetime(2026, 7, 3), 40),
        ("o_2400.csv", datetime(2026, 7, 4), None),
        ("o_military.csv", datetime(2026, 7, 3, 6), None),
    ],
)
def test_an_opening_keeps_its_time_and_its_boats(name, start, vessels):
    assert [(each.start, each.vessels) for each in openings(name)] == [(start, vessels)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Start", "2026-07-03,18:30"),
        ("Opening date,Start time", "3 July 2026,6:30 pm"),
        ("start,time", "2026-07-03,1830"),
        ("opens", "3 Jul 2026 18h30"),
    ],
)
def test_other_ways_to_write_a_start(tmp_path, header, cells):
    (tmp_path / "o.csv").write_text(f"fleet,{header},Duration (h)\nArea E,{cells},12\n")
    assert openings(tmp_path / "o.csv")[0].start == datetime(2026, 7, 3, 18, 30)


def test_a_schedule_says_what_it_leaves_out(tmp_path, caplog):
    assert len(openings("o_year_typo.csv")) == 2
    assert "the openings of 2025 are not used (row 3)" in caplog.text
    (tmp_path / "o.csv").write_text("fleet,start,hours,licences\nArea E,2026-07-03,12,40\n")
    openings(tmp_path / "o.csv")
    assert "not used: 'licences'" in caplog.text


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("o_date_range.csv", "row 3.*'July 20-21' is a range of days"),
        ("o_half_converted_in_season.xlsx", "row 2.*swapped day and month"),
    ],
)
def test_a_doubtful_date_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        openings(name)


@pytest.mark.parametrize(
    ("name", "message"),
    [("t_thousands_pt.toml", "Write 3000 or 3."), ("t_backslash_n.toml", "the backslash")],
)
def test_a_slip_in_a_scenario_gets_one_message(steelhead, name, message):
    checked = steelhead("check", SAVED / name)
    assert checked.returncode
    assert (checked.stdout + checked.stderr).count(message) == 1
    assert "cannot be read" not in checked.stdout + checked.stderr
