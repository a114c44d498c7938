import csv
from datetime import date, datetime, timedelta

import pytest

from abm.errors import InputError
from abm.tables import read_daily_series, read_table


@pytest.fixture
def series(tmp_path):
    def read(text, year=2026, **options):
        (tmp_path / "daily.csv").write_text(text, encoding="utf-8")
        return read_daily_series(tmp_path / "daily.csv", column="n", year=year, **options)

    return read


def test_a_gap_is_filled_only_as_asked(series):
    text = "date,n\n2-Jun,\n3-Jun,1\n4-Jun,\n6-Jun,4\n"
    with pytest.raises(InputError, match=r"row 4, column 'n': 04 Jun has no value.*`gaps`"):
        series(text)
    assert series(text, gaps="zero") == (date(2026, 6, 3), [1, 0, 0, 4])
    assert series(text, gaps="interpolate") == (date(2026, 6, 3), [1, 2, 3, 4])


@pytest.mark.parametrize("days", ["1-Jan 31-Dec 30-Dec", "2007-01-01 2006-12-31 2006-12-30"])
def test_a_series_may_cross_the_new_year_in_any_order(series, days):
    rows = "".join(f"{day},{n}\n" for n, day in enumerate(days.split(), 1))
    assert series("date,n\n" + rows) == (date(2026, 12, 30), [3, 2, 1])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d %b"])
@pytest.mark.parametrize("month", [1, 7])
def test_a_whole_year_starts_on_its_first_day(series, form, month):
    rows = "".join(f"{date(2025, month, 1) + timedelta(n):{form}},{n}\n" for n in range(365))
    assert series("date,n\n" + rows) == (date(2026, month, 1), list(range(365)))


def test_days_of_the_year_follow_its_calendar(series):
    assert series("Day of year,n\n60,1\n61,2\n") == (date(2026, 3, 1), [1, 2])
    assert series("jday,n\n60,1\n61,2\n", year=2024) == (date(2024, 2, 29), [1, 2])
    assert series("doy,n\n365,1\n1,2\n") == (date(2026, 12, 31), [1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,n\n2006-06-03,1\n2007-06-04,1\n", "row 3.*a year or more after row 2"),
        ("date,n\n3-Jun,1\n3-Jun,2\n", "row 3.*also in row 2"),
        ("date,n\n28-Feb,1\n29-Feb,2\n", "row 3.*no 29 February"),
        ("jday,n\n365,1\n366,2\n", "row 3.*no day 366"),
        ("jday,n\n0,1\n", "row 2.*no day of the year"),
        ("date,n\n244,1\n", "row 2.*not a date"),
        ("date,n\n3-Jun,-1\n", "row 2.*negative"),
    ],
)
def test_unclear_days_are_refused(series, text, message):
    with pytest.raises(InputError, match=message):
        series(text)


def plain_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_every_field_file_loads_with_all_its_cells(shared):
    paths = list((shared / "field-data").glob("*.csv"))
    assert len(paths) >= 4
    for path in paths:
        rows = plain_rows(path)
        table = read_table(path, list(rows[0]))
        assert list(table.rows.values()) == [[c.strip() for c in row.values()] for row in rows]


def test_the_tyee_index_of_2006_has_its_published_sum(shared):
    path = shared / "field-data" / "tyee-daily-index.csv"
    _, values = read_daily_series(path, column="2006", year=2006, where={"species": "steelhead"})
    assert sum(values) == pytest.approx(132.84)


def test_every_year_at_albion_loads_by_day_of_year(shared):
    path = shared / "field-data" / "albion-daily-catch.csv"
    rows = plain_rows(path)
    for year in range(1995, 2017):
        catch = {int(row["jday"]): float(row[str(year)]) for row in rows if row[str(year)]}
        first, values = read_daily_series(path, column=str(year), year=year, gaps="zero")
        assert first == datetime.strptime(f"{year} {min(catch)}", "%Y %j").date()
        assert values == [catch.get(day, 0) for day in range(min(catch), max(catch) + 1)]


def test_the_fishery_files_give_dates_and_numbers(shared):
    openings = read_table(shared / "field-data" / "fraser-openings-2004-2016.csv", ["start"])
    assert openings.moments("start")[2] == datetime(2004, 10, 4, 7)
    assert min(openings.filled("hours").values()) > 0
    path = shared / "field-data" / "area4-gillnet-2025.csv"
    _, effort = read_daily_series(path, column="effort", year=2025, gaps="zero")
    assert sum(effort) == sum(float(row["Effort"] or 0) for row in plain_rows(path))
