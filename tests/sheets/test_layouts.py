"""The field's own layouts, against counts worked by hand."""

import numpy as np
import openpyxl
import pytest
from scipy import stats

from abm.errors import InputError
from abm.estimators import recapture
from abm.tables.cases import Source
from abm.tables.field_sheets import read_histories, read_many_samples, read_removals, read_trap

NAN = np.nan
same = np.testing.assert_array_equal


@pytest.fixture
def sheet(tmp_path):
    def save(rows, name="sheet.csv", **options):
        (tmp_path / name).write_text(rows.replace("|", "\n"))
        return Source(tmp_path / name, **options)

    return save


@pytest.mark.parametrize(
    "rows",
    [
        "site,Pass,,|,1,2,3|A,38,26,12",
        "site,Catch,,,Effort,,|,Pass 1,Pass 2,Pass 3,Pass 1,Pass 2,Pass 3|A,38,26,12,5,5,5",
        "site,pass1,pass2,pass3|,(n),(n),(n)|A,38,26,12",
        "site,Pass one,Pass two,Pass three|A,38,26,12",
        "site,catch,time_s|A,38,900|A,26,800|A,12,850",
        "site,pass1,pass2,pass3|,n,-,-|A,38,26,12",
        "species,pass,catch|Trout,1,38|trout.,2,26|TROUT,3,12",
        "site,stocked,runs,pass1,pass2,pass3|A,yes,summer,38,26,12",
        "site,set,count|A,1,38|A,2,26|A,3,12",
        "site,run,number|A,first,38|A,2nd,26|A,Pass 3,12",
        "date,catch|2026-07-09,12|2026-07-01,38|2026-07-02,26",
        "site,pass,length,count|A,1,90,1|A,1,,37|A,2,80,26|A,3,85,12",
        "site;pass1;pass2;pass3;p1;p2;p3;p4|A;38;26;12;0,4;0,4;0,4;0,4",
    ],
)
def test_other_layouts_of_passes(sheet, rows):
    same(read_removals(sheet(rows)).counts["catch"], [[38, 26, 12]])


@pytest.mark.parametrize(
    ("rows", "catches"),
    [
        ("site,species,pass,fl|A,rb,1,90|A,rb,1,80|A,rb,2,70|A,no fish,3,", [[2, 1, 0]]),
        ("site,passes,pass,fl|A,3,1,90|A,3,1,80|B,2,2,70", [[2, 0, 0], [0, 1, NAN]]),
        ("site,year,species,pass,catch|A,1,rb,1,9|A,1,rb,2,4|A,2,bt,1,5", [[9, 4], [5, NAN]]),
        ("site,species,pass,catch|A,rb,1,9|A,rb,2,4|A,bt,1,5|A,bt,2,NA", [[9, 4], [5, NAN]]),
        ("site,pass,catch|A,1,9|A,3,4", [[9, NAN, 4]]),
    ],
)
def test_only_a_pass_that_was_fished_counts_as_0(sheet, rows, catches):
    same(read_removals(sheet(rows)).counts["catch"], catches)


def test_a_sheet_of_visits_gives_passes_effort_and_area(sheet, caplog):
    fish = sheet("site,pass,fl|A,1,90|A,1,80|A,2,70|B,1,75")
    visits = sheet("site,area,sec1,sec2,sec3|A,50,9,8,7|B,60,6,5,0|C,70,4,4,4", "visits.csv").path
    counts = read_removals(fish, visits=visits).counts
    same(counts["catch"], [[2, 1, 0], [1, 0, NAN]])
    same(counts["effort"], [[9, 8, 7], [6, 5, NAN]])
    same(counts["area"], [50, 60])
    assert "no fish, and no estimate: C" in caplog.text
    with pytest.raises(InputError, match=r"row 4.*no such pass"):
        read_removals(fish, visits=sheet("site,passes|A,1|B,1", "visits.csv").path)
    with pytest.raises(InputError, match=r"row 5.*no pass for B"):
        read_removals(fish, visits=sheet("site,passes|A,2", "visits.csv").path)


def test_a_merged_count_is_never_counted_twice(tmp_path):
    book = openpyxl.Workbook()
    for row in (["site", "pass", "catch"], ["A", 1, 30], [None, 2, None], [None, 3, 5]):
        book.active.append(row)
    book.active.merge_cells("A2:A4")
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "book.xlsx")
    same(read_removals(Source(tmp_path / "book.xlsx")).counts["catch"], [[30, NAN, 5]])


def test_column_settles_a_name_and_the_error_suggests_it(estimate):
    text = "site,pass,trout\nA,1,38\nA,2,26\nA,3,12\n"
    with pytest.raises(InputError, match="--column catch=trout"):
        estimate("removal", text)
    assert estimate("removal --column catch=trout", text)[0]["estimate"] == ["91.0"]
    with pytest.raises(InputError, match=r"no column 'trot'.*Did you mean 'trout'"):
        estimate("removal --column catch=trot", text)
    both = "site,pass,catch,trout\nA,1,50,38\nA,2,30,26\nA,3,20,12\n"
    columns, messages = estimate("removal --column catch=trout", both)
    assert (columns["estimate"], "not used: 'catch'" in messages) == (["91.0"], True)
    with pytest.raises(InputError, match="Check the name on the left"):
        estimate("removal --column cach=trout", both)


def test_every_command_names_a_count_that_it_leaves_out(estimate):
    days = "date,Catch (n),available,dropouts\n2026-07-01,10,100,3\n"
    columns, messages = estimate("catch-rate", days)
    assert (columns["estimate"], "not used: 'dropouts'" in messages) == (["0.1"], True)
    tags = "year,floys,recovered,late\n1,100,2,1\n2,50,4,0\n1,100,3,0\n"
    columns, messages = estimate("labelle --method crude --by year --column tagged=floys", tags)
    assert (columns["estimate"], "not used: 'late'" in messages) == (["0.025", "0.08"], True)


def test_densities_and_sums(estimate):
    text = "site,species,area_m2,pass1,pass2,pass3\nA,rb,200,38,26,12\nA,bt,200,45,11,6\n"
    columns, _ = estimate("removal --sum-over species --confidence 0.9", text)
    value = {x: list(map(float, columns[x])) for x in ("density", "se", "upper", "density_se")}
    assert columns["species"] == ["rb", "bt", "total"]
    assert value["density"] == [91 / 200, 63 / 200, 154 / 200]
    assert value["density_se"][2] == pytest.approx(np.hypot(*value["se"][:2]) / 200)
    assert value["upper"][2] == pytest.approx(154 + 1.6448536 * value["se"][2])
    sites, _ = estimate("removal --sum-over site", text.replace("A,bt", "B,rb"))
    assert float(sites["density"][2]) == 154 / 400
    failed, _ = estimate("removal --sum-over species", text.replace("11,", "NA,"))
    assert (failed["status"][2], failed["estimate"][2]) == ("missing_pass", "")


@pytest.mark.parametrize(
    ("name", "marks"),
    [("marked", x) for x in ([0, 90, 179], [90, 89, "NA"], [90, 100, 95], [90, 179, 250])]
    + [("morts", [30, 40, ""]), ("new marks", [90, 89, 0]), ("at large", ["", 90, 179])],
)
def test_each_way_to_count_marks_gives_those_at_large(sheet, name, marks):
    rows = "sample,caught,recaptured,{}|1,120,NA,{}|2,140,11,{}|3,110,18,{}".format(name, *marks)
    old_and_new = marks == [90, 100, 95]  # which would pass for new marks alone
    found = read_many_samples(sheet(rows, columns={"released": "marked"} if old_and_new else {}))
    assert not found.notes
    assert recapture.schnabel(**found.counts).estimate == [(140 * 90 + 110 * 179) / 29]


def test_confidence_sets_the_exact_limits(estimate):
    columns, _ = estimate("recapture --confidence 0.8", "n1,n2,m2\n150,130,26\n")
    lower, upper = (int(float(columns[name][0])) for name in ("lower", "upper"))
    at_most = stats.hypergeom.cdf(26, [lower - 1, lower], 150, 130)
    at_least = stats.hypergeom.sf(25, [upper, upper - 1], 150, 130)
    assert at_most[0] < 0.1 <= at_most[1]
    assert at_least[0] <= 0.1 < at_least[1]
    many = recapture.schnabel(caught=[50, 40], recaptured=[0, 8], confidence=0.8)
    assert many.upper == pytest.approx(2000 / (stats.chi2.ppf(0.1, 16) / 2))
    wide, narrow = (recapture.chao([40, 10], confidence=level) for level in (0.95, 0.8))
    spreads = [np.log((each.upper - 50) / 80) for each in (wide, narrow)]
    assert spreads[1] / spreads[0] == pytest.approx(stats.norm.ppf(0.9) / stats.norm.ppf(0.975))


def test_darrochs_interval_takes_a_confidence(estimate):
    text = "week,marked,recaptured,unmarked\n1,150,18,310\n2,220,19,640\n"
    usual = recapture.darroch(marked=[150, 220], recaptured=np.diag([18, 19]), unmarked=[310, 640])
    wide, narrow = (
        float(estimate(f"recapture --method darroch {option}", text)[0]["upper"][0])
        for option in ("", "--confidence 0.8")
    )
    assert usual.estimate < narrow < wide == pytest.approx(usual.upper)


def test_occasions_may_have_any_names_and_samples_no_numbers(sheet, estimate):
    _, (fish,) = read_histories(sheet("tag,May,June,July,freq|7,1,0,1,3|8,1,1,0,1"))
    same(fish.samples()["caught"], [4, 1, 3])
    columns, _ = estimate("recapture", "n,m,R\n120,0,120\n140,14,140\n")
    assert columns["estimate"] == ["1200.0"]
    with pytest.raises(InputError, match="--column marked=floys"):
        estimate("recapture", "floys,caught,recaptured\n150,130,26\n")


def test_passes_of_two_species_side_by_side_are_never_half_read(sheet):
    rows = "site,Trout,,Char,|,P1,P2,P1,P2|A,38,26,9,4"
    with pytest.raises(InputError, match="two columns are named 'P1'"):
        read_removals(sheet(rows))
    char = {"pass1": "Char P1", "pass2": "Char P2"}
    same(read_removals(sheet(rows, columns=char)).counts["catch"], [[9, 4]])


def test_a_mark_file_with_groups_covariates_and_losses(sheet):
    rows = "/* two|sexes */|/* a */ 101 1 0 23.5;|011 0 1 30 ;|110 -1 0 28;|100 0 1 21;"
    found, (males, females) = read_histories(sheet(rows, "fish.inp"), covariates=True)
    assert found.labels == {"group": ["1", "2"]}
    same(females.covariates["covariate1"], [30, 21])
    same(males.frequencies(), [0, 2, 0])
    same(list(males.samples().values()), [[2, 1, 1], [0, 1, 1], [2, 0, 1]])
    _, summarised = read_histories(sheet("10 23 15;|01 7 9;|11 4 2;", "fish.txt"))
    assert [case.count.sum() for case in summarised] == [34, 26]
    _, (one,) = read_histories(sheet("10 23 15;|01 7 9;|11 4 2;", "fish.inp", groups=1))
    assert one.count.sum() == 34


@pytest.mark.parametrize(
    ("rows", "name", "message"),
    [
        ("101 1;|011 1|110 1;", "a.inp", "line 3: it has 4 values"),
        ("101 1;|011 1", "a.inp", "line 2: end each"),
        ("ch|0110|101", "a.csv", "row 3.*3 occasions"),
        ("ch|1.01E+17|101", "a.csv", "row 2.*keeps it as text"),
        ("ch|10.1|1011", "a.csv", "row 2.*not a capture history"),
        ("c1,c2,c3|1,,1", "a.csv", "row 2, column 'c2'.*--blank zero"),
        ("ch,freq|01,|10,3", "a.csv", "row 2, column 'freq'"),
    ],
)
def test_a_bad_history_is_named(sheet, rows, name, message):
    with pytest.raises(InputError, match=message):
        read_histories(sheet(rows, name))


def test_a_trap_season_has_consecutive_weeks(sheet, caplog):
    rows = "jweek,n1,m2,u2,flow|51,,,40,3.5|52,150,18,310,4|2,25,NA,120,|3,180,24,,2"
    found, (season,) = read_trap(sheet(rows), covariates=True)
    assert (season.names, found.unsettled) == (["51", "52", "", "2", "3"], set())
    same(season.marked, [0, 150, 0, 25, 180])
    same(season.recaptured[:, 0], [0, 18, 0, NAN, 24])
    same(season.unmarked, [40, 310, NAN, 120, NAN])
    same(season.covariates["flow"], [3.5, 4, NAN, NAN, 2])
    same(season.strata().marked, [0, 150, 0])
    assert "not to have fished (row 5)" in caplog.text
    assert read_trap(sheet(rows.replace("NA", "")))[0].unsettled == {0}


def test_lags_fall_in_their_weeks_of_recovery(sheet, estimate):
    source = sheet("date,n1,X0,X1,u2|2026-05-01,100,9,4,50|2026-05-08,80,7,2,60|2026-05-15,9,1,,7")
    same(read_trap(source)[1][0].strata().recaptured, [[9, 4, 0], [0, 7, 2], [0, 0, 1]])
    with pytest.raises(InputError, match="recaptured outside the pool"):
        estimate("recapture --pool 2026-05-01-2026-05-08", source.path)
