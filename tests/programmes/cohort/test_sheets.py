"""`steelhead estimate cwt`, `dit` and `catch-rate`, on tables small enough to work by hand."""

import csv
import io
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from abm.errors import InputError
from abm.programmes.cohort.sheets import cwt, dit
from abm.programmes.fisheries import sheets as catch_rate
from tests.estimators.test_catch_rates import AVAILABLE, LANDED, ROD_HOURS
from tests.tables.test_rmis import RECOVERIES, RELEASES

STRATA = """\
tag_code,fishery,kind,age,recovered,sampled,total,total_pse,voluntary,awareness
051234,troll,fishery,3,10,200,1000,,,
051234,troll,fishery,4,0,0,0,,,
051234,sport,fishery,3,2,100,1000,,9,0.5
051234,hatchery,escapement,4,80,900,900,,,
051234,river,escapement,4,10,200,1000,0.4,,
051235,troll,fishery,3,4,200,1000,,,
051235,hatchery,escapement,3,60,900,900,,,
051235,river,escapement,3,,0,,,,
"""
SALMON_RIVER = """\
fishery,kind,marked,marked_se,unmarked,unmarked_se
sport,selective,105.01,11.4943,0,0
troll,non-selective,7.48,6.96,7.48,6.96
river,escapement,611.64,148.506,856.5,163.067
"""
RELEASED = "--marked-released 72236 --unmarked-released 68234"
TABLE_4 = """\
pair,fishery,kind,marked,unmarked,sampled,total,release_mortality,marked_released,unmarked_released
A,first,selective,750,0,5000,10000,0.1,90000,90000
A,second,selective,425,0,5000,10000,0.1,,
A,net,nonselective,765,975,5000,10000,,,
A,rack,escapement,6120,7801,20000,20000,,,
"""
DAYS = "year,date,catch,effort,cpue,run_size\n" + "".join(
    f"{year},{year}-10-{day:02},{catch * (day == 3) or ''},{boats * (day == 3)},1,{size}\n"
    for day in (1, 2, 3, 5, 6, 7, 8, 9, 10)
    for year, catch, boats, size in [
        (1990, 70, 100, 1000),
        (1991, 280, 200, 2000),
        (1992, 210, 300, 1000),
    ]
)
ARRIVALS = "date,catch,arrivals\n1998-11-01,10,1\n1998-11-03,,2\n1998-11-04,30,1\n"


@pytest.fixture
def estimate(tmp_path, monkeypatch):
    """Run a command on a table, and return its columns, with its notes under `notes`."""
    monkeypatch.chdir(tmp_path)
    Path("releases.csv").write_text(RELEASES)
    app = typer.Typer()
    for command in (cwt.cwt, dit.dit, catch_rate.catch_rate):
        app.command()(command)

    def cell(name, text):
        try:
            return text if name == "tag_code" else float(text)
        except ValueError:
            return text

    def run(command, table):
        Path("table.csv").write_text(table)
        arguments = [*command.split(), "table.csv", "--format", "csv"]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        columns = zip(*csv.reader(io.StringIO(result.stdout)), strict=True)
        found = {name: [cell(name, text) for text in texts] for name, *texts in columns}
        return found | {"notes": result.stderr}

    return run


def test_each_stratum_is_expanded_in_order(estimate):
    found = estimate("cwt", STRATA)
    assert found["tag_code"] == ["051234"] * 5 + ["051235"] * 3
    assert found["estimate"] == pytest.approx([50, 0, 20, 80, 50, 20, 60, ""])
    assert found["se"][4] ** 2 == pytest.approx(568)
    assert found["status"][-1] == "no_sample"
    assert "no_sample in rows 9" in found["notes"]


def test_sums_and_rates(estimate):
    assert estimate("cwt --method total", STRATA)["estimate"][:5] == [50, 20, 80, 50, 200]
    found = estimate("cwt --method simple", STRATA)
    assert found["fishery"] == ["troll", "sport", "all", "troll", "all"]
    assert found["estimate"] == pytest.approx([0.25, 0.1, 0.35, "", ""])
    left = estimate("cwt --method simple --variance printed --leave-out-unsampled", STRATA)
    assert (left["estimate"][-1], left["strata_left_out"][-1]) == (0.25, 1)
    assert left["se"][-1] ** 2 == pytest.approx(80 * (1 + 0.25**2) / 80**2)
    mortality = "--natural-mortality 3=0.2 --natural-mortality 4=0.5 --incidental troll=0.4"
    full = estimate(f"cwt --method full {mortality}", STRATA)
    assert full["estimate"][0] == pytest.approx(70 / ((70 + 20 + 130 / 0.5) / 0.8))


def test_a_misspelt_column_is_reported(estimate):
    assert "not used: totl_pse" in estimate("cwt", STRATA.replace("total_pse", "totl_pse"))["notes"]


def test_rmis_files(estimate):
    found = estimate("cwt --method simple --releases releases.csv --by brood_year", RECOVERIES)
    assert found["brood_year"] == [1998, 1998, 1998, 1997]
    assert found["estimate"] == pytest.approx([5 / 11.5, 4 / 11.5, 9 / 11.5, 0])
    assert found["notes"].count("set aside") == 5
    deaths = estimate("dit --releases releases.csv --release-mortality 40=0.1", RECOVERIES)
    assert (deaths["estimate"][0], deaths["se"][0]) == pytest.approx((0.4, 0.08 * 20**0.5))
    command = "dit --releases releases.csv --release-mortality 0.1 --method paired-escapement"
    assert estimate(command, RECOVERIES)["status"] == ["no_marked_fish"] * 2


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("release", {"estimate": 13.89, "se": 1.52, "mse_lower": 10.86, "mse_upper": 27.62}),
        ("escapement", {"estimate": 20.58, "se": 6.74, "mse_lower": 1.58, "mse_upper": 34.06}),
        ("nonselective --nonselective troll", {"estimate": 14.70, "se": 19.41}),
    ],
)
def test_salmon_river(estimate, method, expected):
    found = estimate(
        f"dit {RELEASED} --release-mortality 0.14 --method paired-{method}", SALMON_RIVER
    )
    assert {name: found[name][-1] for name in expected} == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("paired-release", [150, 85, 235]),
        ("equal-marine-survival", [249]),
        ("equal-exploitation-rate --nonselective net", [10_000 * 975 / 765 - 9751]),
        ("terminal --terminal second --terminal net", [9751 / 0.99 * 0.01]),
        ("rate-with-dit", [150 / 9986, 85 / 9986, 1950 / 9986, 2185 / 9986]),
        ("rate-without-dit", [0.015, 0.0085, 0.153, 0.1765]),
        ("return-rates", [1681 / 90_000]),
    ],
)
def test_each_double_index_method(estimate, method, expected):
    assert estimate(f"dit --method {method}", TABLE_4)["estimate"] == pytest.approx(expected)


def test_openings_of_several_years_share_one_fit(estimate):
    days = estimate("catch-rate --by year", DAYS)
    assert days["estimate"] == pytest.approx([""] * 6 + [0.1, 0.2, 0.3] + [""] * 18)
    assert days["notes"].count("interpolated on 1 of the days") == 3
    line = estimate("catch-rate --by year --fit linear --days-after 2", DAYS)
    assert (line["estimate"][0], line["r_squared"][0]) == pytest.approx((0.0014, 1))


def test_landings(estimate):
    found = estimate("catch-rate --run-size 2000", ARRIVALS)
    assert found["estimate"] == pytest.approx([0.02, "", 0.015])


def test_table_e1(estimate):
    rows = "".join(
        f"Nov,{x},{y},{z}\n" for x, y, z in zip(LANDED, ROD_HOURS, AVAILABLE, strict=True)
    )
    table = f"date,catch,effort,available\n{rows}Dec,5,,2159\n"
    found = estimate("catch-rate --fit logarithmic", table)
    assert (found["estimate"][0], found["intercept"][0]) == pytest.approx(
        (0.0094, -0.041), abs=5e-5
    )
    assert "(16): no effort" in found["notes"]


@pytest.mark.parametrize(
    ("command", "table", "message"),
    [
        ("cwt", STRATA.replace("0.4", "40"), "row 6, column 'total_pse'.*fraction"),
        ("cwt", STRATA.replace("3,10,", "3,,"), "row 2, column 'recovered'"),
        ("cwt", STRATA.replace("3,10,", "3,10.5,"), "row 2.*whole number"),
        ("cwt", STRATA.replace("9,0.5", "9,"), "row 4, column 'awareness'"),
        ("cwt", STRATA.replace("051234,sport", "51234,sport"), "row 4.*leading zeros"),
        ("cwt", STRATA.replace("river,escapement", "river,spawners"), "row 6, column 'kind'"),
        ("cwt", STRATA.replace("051235,troll", "051235,Troll"), "row 7.*one way"),
        ("cwt --method full --natural-mortality 3=0.2", STRATA, "age 4 has no rate"),
        ("cwt --method simple --incidental 0.1", STRATA, "does not apply"),
        ("cwt --method full", RECOVERIES, "--releases"),
        ("dit", RECOVERIES, "--releases"),
        ("dit --release-mortality 0.1", SALMON_RIVER, "numbers released"),
        (f"dit {RELEASED}", SALMON_RIVER, "row 2.*'sport' has no rate"),
        (f"dit {RELEASED} --release-mortality 14", SALMON_RIVER, "fraction"),
        (f"dit {RELEASED} --release-mortality spurt=0.1", SALMON_RIVER, "Did you mean 'sport'"),
        ("dit --method equal-exploitation-rate", TABLE_4, "--nonselective"),
        ("dit --method terminal --terminal net", TABLE_4, "none of these is selective"),
        ("dit", TABLE_4.replace("0.1,,", "0.1,5,"), "row 3, column 'marked_released'"),
        ("catch-rate", DAYS, "row 4.*--by"),
        ("catch-rate", ARRIVALS, "--run-size"),
        ("catch-rate --run-size 9", ARRIVALS.replace("-03", "-01"), "row 3.*also in row 2"),
        ("catch-rate --run-size 9 --days-after 0", ARRIVALS, "does not apply"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_bad_input_names_the_place_and_the_fix(estimate, command, table, message):
    with pytest.raises(InputError, match=message):
        estimate(command, table)
