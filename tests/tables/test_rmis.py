"""RMIS releases and recoveries. The fixtures are invented."""

import pytest

from abm.errors import InputError
from abm.tables import read_table, rmis

RELEASES = """\
"tag_code_or_release_id","brood_year","cwt_1st_mark","cwt_1st_mark_count","related_group_type","related_group_id"
"093613","1998","5000","50000","D","P1"
"093614","1998","0000","40000","D","P1"
"630001","1997","5000","20000","",""
"""
RECOVERIES = """\
"recovery_id","tag_code","run_year","recovery_date","fishery","adclip_selective_fishery","detection_method","tag_status","sample_type","estimated_number"
"a","093613","2001","20010815","40","S","E","1","1","5.00"
"b","093613","2001","200108","10","N","V","1","1","4.00"
"c","093614","2001","2001","54","N","E","1","1","2.50"
"d","630001","2001","20011101","50","N","E","1","1","1.00"
"e","","2001","20010815","40","S","E","4","1",""
"f","093613","2001","20010815","40","S","E","1","5","0"
"g","093613","2001","20010815","88","S","E","1","3",""
"h","211111","2001","20010815","40","S","E","1","1","3.00"
"i","093613","1999","19990601","74","N","E","1","1","1.00"
"a","093613","2001","20010815","40","S","E","1","1","5.00"
"""


@pytest.fixture
def tables(tmp_path):
    def read(recoveries=RECOVERIES, releases=RELEASES):
        (tmp_path / "recoveries.csv").write_text(recoveries)
        (tmp_path / "releases.csv").write_text(releases)
        return (
            read_table(tmp_path / "recoveries.csv", ["tag_code"]),
            read_table(tmp_path / "releases.csv", rmis.RELEASE_LAYOUT),
        )

    return read


def test_codes_keep_their_zeros_and_partial_dates_load(tables):
    found = rmis.rmis_recoveries(*tables(), ages=True)
    assert list(found.group) == ["093613", "093613", "093614", "630001"]
    assert list(found.labels["recovery_date"]) == ["2001-08-15", "2001-08", "2001", "2001-11-01"]
    assert list(found.age) == [3, 3, 3, 4]
    assert list(found.kind == "escapement") == [False, False, True, True]


def test_dates_saved_as_decimals(tables):
    found = rmis.rmis_recoveries(*tables(RECOVERIES.replace('"200108"', "200108.0")))
    assert found.labels["recovery_date"][1] == "2001-08"


def test_every_row_is_used_or_named(tables):
    notes = rmis.rmis_recoveries(*tables()).notes
    reasons = {6: "tag unreadable", 7: "a double count", 9: "a tag code that"}
    reasons |= {"8, 10": "sampled as a juvenile", 11: "an exact repeat"}
    assert len(notes) == len(reasons)
    for row, reason in reasons.items():
        assert any(f" ({row}): {reason}" in note for note in notes)


@pytest.mark.parametrize("weight", ["number_cwt_estimated", "number_estimated"])
def test_each_name_of_the_weight(tables, weight):
    found = rmis.rmis_recoveries(*tables(RECOVERIES.replace("estimated_number", weight)))
    assert list(found.counts["tagged"]["weights"]) == [5, 4, 2.5, 1]


def test_codes_stripped_of_zeros_are_never_mismatched(tables):
    recoveries, releases = RECOVERIES.replace('"0936', '"936'), RELEASES.replace('"0936', '"936')
    with pytest.raises(InputError, match="row 2, column 'tag_code': '93613' is '093613' in"):
        rmis.rmis_recoveries(*tables(recoveries))
    with pytest.raises(InputError, match="row 2, column 'tag_code': '093613' is '93613' in"):
        rmis.rmis_pairs(*tables(releases=releases))
    with pytest.raises(InputError, match=r"row 3.*'93613' looks like '093613'"):
        rmis.rmis_recoveries(tables(RECOVERIES.replace('"b","0', '"b","'))[0])
    both = rmis.rmis_pairs(*tables(recoveries, releases.replace('"0000"', "0")))
    assert both.released == {"P1": (50_000, 40_000)}
    assert any("(93613, 93614) may have lost leading zeros" in note for note in both.notes)


def test_pairs(tables):
    found = rmis.rmis_pairs(*tables())
    assert list(found.kind) == ["selective", "nonselective", "escapement"]
    assert list(found.counts["marked"]["weights"]) == [5, 4, 0]
    assert list(found.counts["unmarked"]["weights"]) == [0, 0, 2.5]
    assert any("(5): not of a double-index pair" in note for note in found.notes)
    assert any("(rows 3) were found by eye" in note for note in found.notes)
    mixed = tables(RECOVERIES.replace('"10","N"', '"10","M"'))
    assert rmis.rmis_pairs(*mixed, mixed="selective").kind[1] == "selective"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"200108"', '"200113"', "row 3, column 'recovery_date'"),
        ('"200108"', '"03/04/2001"', "row 3, column 'recovery_date'"),
        ('"4.00"', '"-4"', "row 3, column 'estimated_number'"),
        ('"V","1"', '"V","6"', "row 3, column 'tag_status'"),
        ('"10","N"', '"10","M"', "row 3.*--mixed"),
        ('"10","N"', '"troll","N"', "row 3, column 'fishery'"),
        ('"10","N"', '"","N"', "row 3, column 'fishery'"),
        ('"211111"', '"2.11E+05"', "row 9.*is a number"),
        ('"0000"', '"9000"', "row 3, column 'cwt_1st_mark'"),
        ('"0000"', '"5000"', "lacks clipped or unclipped"),
        ('"630001","1997"', '"093614","1997"', "row 4.*also in row 3"),
    ],
)
def test_bad_cells_are_named(tables, old, new, message):
    with pytest.raises(InputError, match=message):
        rmis.rmis_pairs(*tables(RECOVERIES.replace(old, new), RELEASES.replace(old, new)))
