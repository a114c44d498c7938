"""Every way of saving a table gives the clean file's result, or a message that names the cause."""

import csv
import io
import subprocess
import sys
import unicodedata
from datetime import date, datetime

import openpyxl
import pytest

from abm.errors import InputError
from abm.tables import read_table, read_text

HEADER = ["site", "date", "pass_1", "index"]
ROWS = [
    ["Rivière", "2026-06-03", "38", "1.5"],
    ["Upper creek", "2026-06-14", "1204", ""],
    ["Kispiox", "2026-07-04", "0", "1234.25"],
]
EXPECTED = (
    ["Rivière", "Upper creek", "Kispiox"],
    [datetime(2026, 6, 3), datetime(2026, 6, 14), datetime(2026, 7, 4)],
    [38, 1204, 0],
    [1.5, None, 1234.25],
)


def as_text(rows=ROWS, header=HEADER, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows([header, *rows])
    return text.getvalue()


def changed(column, *cells):
    return [
        [*row[:column], cell, *row[column + 1 :]] for row, cell in zip(ROWS, cells, strict=True)
    ]


def contents(path, **options):
    table = read_table(path, HEADER, **options)
    parts = (
        table.texts("site"),
        table.moments("date"),
        table.filled("pass_1"),
        table.numbers("index"),
    )
    return tuple(list(part.values()) for part in parts)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


CLEAN = as_text()
FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": as_text(lineterminator="\r\n"),
    "cr": as_text(lineterminator="\r"),
    "tabs": as_text(delimiter="\t"),
    "unicode text": as_text(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "semicolons": as_text(delimiter=";"),
    "sep line": "sep=;\n" + as_text(delimiter=";"),
    "decimal commas": as_text(changed(3, "1,5", "", "1234,25"), delimiter=";"),
    "thousands points": as_text(changed(3, "1,5", "", "1.234,25"), delimiter=";").replace(
        "1204", "1.204"
    ),
    "thousands commas": as_text(changed(3, "1.5", "", "1,234.25")).replace("1204", '"1,204"'),
    "thousands spaces": as_text(changed(3, "1,5", "", "1\xa0234,25"), delimiter=";"),
    "exponents": as_text(changed(2, "3.8e1", "1.204E+03", "0.0")),
    "quoted": as_text(quoting=csv.QUOTE_ALL),
    "titles": 'Skeena survey\n"Crew: A, B",,\nSite,Kispiox\n\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("Upper ", "Upper\xa0 \u200b"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "row names from R": as_text([[n, *row] for n, row in enumerate(ROWS)], ["", *HEADER]),
    "code fence": f"```csv\n{CLEAN}```\n",
    "header spelling": as_text(header=["SITE", " Date", "Pass 1", "Index."]),
    "column order": as_text([row[::-1] for row in ROWS], HEADER[::-1]),
    **{
        f"missing as {mark}": as_text(changed(3, 1.5, mark, 1234.25))
        for mark in ("NA", "N/A", "-", "—")
    },
    **{
        f"dates like {dates[0]}": as_text(changed(1, *dates))
        for dates in [
            ("03/06/2026", "14/06/2026", "04/07/2026"),
            ("6/3/26", "6/14/26", "7/4/26"),
            ("3.6.2026", "14.6.2026", "4.7.2026"),
            ("2026/6/3", "20260614", "2026-07-04T00:00"),
            ("03-Jun-26", "June 14th, 2026", "Saturday 4 July 2026 12:00 AM"),
            ("46176", "46187", "46207"),
        ]
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_gives_the_clean_result(saved, form):
    assert contents(saved(FORMS[form])) == EXPECTED


def test_text_named_as_a_workbook_is_read_as_text(saved):
    assert contents(saved(FORMS["tabs"], "export.xls")) == EXPECTED


def test_the_one_sheet_with_the_columns_is_found(workbook):
    cells = [[site, day.date(), *rest] for site, day, *rest in zip(*EXPECTED, strict=True)]
    assert contents(workbook(notes=[["Read me"]], data=[["Title"], [], HEADER, *cells])) == EXPECTED


def test_two_sheets_with_the_columns_need_a_choice(workbook):
    path = workbook(old=[HEADER, ROWS[0]], new=[HEADER, *ROWS])
    with pytest.raises(InputError, match=r"several sheets \(old, new\). Set `sheet`"):
        contents(path)
    with pytest.raises(InputError, match="Did you mean 'new'"):
        contents(path, sheet="neww")
    assert contents(path, sheet="new") == EXPECTED


def test_a_workbooks_numbers_keep_their_value_beside_typed_commas(workbook):
    path = workbook(data=[["x", "day"], [1.234, date(2026, 6, 3)], ["2,5"], ["1,250"]])
    assert list(read_table(path, ["x"]).numbers("x").values()) == [1.234, 2.5, 1.25]


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "#UNCALCULATED!")])
def test_a_failed_formula_is_not_taken_for_a_blank(workbook, cell, shown):
    table = read_table(workbook(notes=[["#REF!"]], data=[["x", "y"], [1, 2], [3, cell]]), ["y"])
    assert table.numbers("x") == {2: 1, 3: 3}
    with pytest.raises(InputError, match=f"row 3, column 'y': '{shown}' is not a number"):
        table.numbers("y")


def test_a_sheet_with_a_far_stray_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "x", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="reaches cell ZZ100000"):
        read_table(tmp_path / "far.xlsx", ["x"])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Rivière à l'Aigle", "cp1252"),
        ("река Камчатка нижнее течение", "cp1251"),
        ("石狩川の上流にある調査地点", "cp932"),
    ],
)
def test_a_code_page_is_named_when_it_is_guessed(saved, caplog, name, encoding):
    path = saved(f"site,n\n{name},1\n".encode(encoding))
    assert read_table(path, ["site"], encoding=encoding).texts("site") == {2: name}
    assert not caplog.text
    assert read_table(path, ["site"]).texts("site") == {2: name}
    assert f"read as {encoding}" in caplog.text


def test_a_notepad_file_is_plain_text(saved):
    assert read_text(saved('name = "é"\r\n'.encode("utf-16"))) == 'name = "é"\n'


AMBIGUOUS = changed(1, "03/06/2026", "04/06/2026", "04/07/2026")
REFUSED = [
    (as_text(AMBIGUOUS), r"row 2, column 'date'.*`date_order`"),
    (as_text(changed(1, "13/06/2026", "06/14/2026", "1/1/2026")), r"row 3.*not a day-first"),
    (as_text(changed(1, "0000-06-03", "x", "x")), r"row 2.*not a date"),
    (as_text(changed(1, "2026-02-30", "x", "x")), r"row 2.*not a date"),
    (as_text(changed(2, "38", "", "0")), r"row 3, column 'pass_1'.*write 0"),
    (as_text(changed(2, "38", "12 fish", "0")), r"row 3.*'12 fish' is not a number"),
    (as_text(changed(2, "38", "1e999", "0")), r"row 3.*not a number"),
    (as_text(changed(3, "1,234", "", "2")), r"row 2, column 'index'.*`decimal`"),
    (as_text(changed(3, "1.234", "", "2"), delimiter=";"), r"row 2, column 'index'.*`decimal`"),
    (as_text(changed(3, "1,5", "2.5", "2"), delimiter=";"), r"row 3.*like 1234,5"),
    (CLEAN + "Total,,1242,\n", r"row 5, column 'site'.*`totals`"),
    (CLEAN + "Total 2026:,,1242,\n", r"row 5, column 'site'.*`totals`"),
    (CLEAN + "Kispiox,Subtotal,1242,\n", r"row 5, column 'date'.*`totals`"),
    (CLEAN + ",,1242,1235.75\n", r"row 5, column 'site'.*`totals`"),
    (CLEAN.replace("1.5", "1,5"), r"row 2.*more cells"),
    (CLEAN.replace("\n", ",\n").replace("1.5", "1,5"), r"row 2.*more cells"),
    (CLEAN.replace("1234.25", '"1234.25'), r"row 4: a quote opens"),
    (CLEAN.replace("Upper", '"Upper').replace("Kispiox", 'Kispiox"'), r"row 3: a quote opens"),
    (CLEAN.replace("pass_1", "pas_1"), r"no column 'pass_1'. Did you mean 'pas_1'"),
    (as_text(header=[*HEADER, "Pass 1"]), r"two columns are named"),
    (as_text([]), r"no rows"),
    ("", r"is empty"),
    (CLEAN.encode() + b"C\xf4te,2026-06-03,1,1\n", r"line 5.*another encoding"),
    (b"PK\x03\x04 cut short", r"not a readable workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_unclear_is_refused_with_its_place_and_fix(saved, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        contents(saved(content))


def test_options_settle_what_is_unclear(saved):
    assert contents(saved(CLEAN + "Total,,1242,\n"), totals="skip") == EXPECTED
    assert len(read_table(saved(CLEAN + "Total,,1242,\n"), HEADER, totals="keep").rows) == 4
    path = saved(as_text(changed(3, "1,234", "", "2")))
    assert contents(path, decimal="comma")[3] == [1.234, None, 2]
    assert contents(path, decimal="point")[3] == [1234, None, 2]
    table = read_table(saved(as_text(AMBIGUOUS)), HEADER)
    assert table.moments("date", "day-first")[2] == datetime(2026, 6, 3)
    assert table.moments("date", "month-first")[2] == datetime(2026, 3, 6)


def test_a_title_that_names_a_column_is_not_the_header(saved):
    assert read_table(saved("Site,Kispiox,,\n" + CLEAN), ["site"]).header == HEADER


def test_a_note_may_run_over_two_lines(saved):
    table = read_table(saved('site,n,note\nA,1,"high\nwater"\nB,2,\n'), ["note"])
    assert table.texts("note") == {2: "high water", 3: ""}


def test_importing_the_reader_loads_no_heavy_library():
    heavy = "{'pandas', 'python_calamine', 'charset_normalizer'}"
    code = f"import sys, abm.tables; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
