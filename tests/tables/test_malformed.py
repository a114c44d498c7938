"""A malformed file gives an InputError or a sound result, and never any other exception."""

import io
import math
import zipfile
from contextlib import suppress
from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.errors import InputError
from abm.tables import columns, read_daily_series, read_table, telemetry
from abm.tables.grid import find_grid

PIECES = [
    *',,,;\t|""\n\n\r -+.:/eEZT0123456789é\0\x1a\xa0\ufeff²٣',
    *("NA", "Total", "29-Feb", "13/13", "1e999", "99999", "0000", "9" * 30, "+14:00", "12:61"),
]
pieces = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
junk = pieces.map(str.encode) | st.binary(max_size=4)


@st.composite
def damaged(draw, whole):
    data = whole
    for _ in range(draw(st.integers(1, 3))):
        start = len(data) - draw(st.integers(0, len(data)))
        data = data[:start] + draw(junk) + data[start + draw(st.integers(0, 6)) :]
    return data


def read_every_way(path):
    with suppress(InputError):
        table = read_table(path, ["n"])
        with suppress(InputError):
            assert all(n is None or math.isfinite(n) for n in table.numbers("n").values())
        assert table.moments("date").keys() == table.rows.keys()
    with suppress(InputError):
        first, values = read_daily_series(path, column="n", year=2026, gaps="interpolate")
        assert first.year in (2026, 2027)
        assert min(values) >= 0


TABLES = [
    b'date,n,note\n2026-06-03 07:30,1.5,"a, b"\n4 Jun 2026,2,\n13/06/2026,3,c\n',
    b"jday;n\n365;1,5\n1;2\n",
    "date\tn\n28-Feb\t1\n1-Mar\t2\n".encode("utf-16"),
]


@settings(max_examples=500)
@given(st.one_of(*map(damaged, TABLES), st.binary(max_size=60)))
def test_damaged_text(tmp_path, data):
    (tmp_path / "table.csv").write_bytes(data)
    read_every_way(tmp_path / "table.csv")


@pytest.fixture(scope="module")
def book():
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["date", "n"], [date(2026, 6, 3), 1.5], [date(2026, 6, 4), 2]):
        workbook.active.append(row)
    workbook.save(data)
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}


@settings(max_examples=100)
@given(st.data())
def test_damaged_workbooks(tmp_path, book, data):
    target = data.draw(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "the zip"]))
    path = tmp_path / "table.xlsx"
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in book.items():
            archive.writestr(
                zipfile.ZipInfo(name), data.draw(damaged(part)) if name == target else part
            )
    if target == "the zip":
        path.write_bytes(data.draw(damaged(path.read_bytes())))
    read_every_way(path)


STUDY = {
    "detections": b"time,receiver,transmitter,time_zone\n"
    b"2026-07-02 10:00:05,R-1,A-7,UTC\n2026-07-02 10:01:05-07:00,R-2,A-8,\n",
    "releases": b"transmitter,released,group,first_line\nA-7,2026-07-01,x,\n8|9,1 Jul 2026,y,B\n",
    "stations": b"receiver,line,order,km,deployed,recovered\n"
    b"1,A,1,0.5,2026-06-01,\nR-2,B,2,9,2026-06-01,2026-09-01\n",
}
FATHOM = (
    b"RECORD TYPE,FIELD\n"
    b"DET_DESC,Device Time (UTC),Time Correction (s),Model,Serial Number,Full ID\n"
    b"DET,2026-07-02 10:00:05.5,-1.5,R,1,A-7\nTEMP,2026-07-02 11:00:00,9\n"
)


@settings(max_examples=250)
@given(
    st.one_of(
        st.tuples(st.just(name), damaged(whole))
        for name, whole in [*STUDY.items(), ("detections", FATHOM)]
    )
)
def test_damaged_telemetry(tmp_path, damage):
    paths = {name: tmp_path / f"{name}.csv" for name in STUDY}
    for name, data in (STUDY | dict([damage])).items():
        paths[name].write_bytes(data)
    with suppress(InputError):
        study = telemetry.read_telemetry(**paths, time_zone="UTC-8")
        found = telemetry.match_detections(study)
        assert len(found.time) + sum(found.set_aside.values()) == len(study.detections.time)


@settings(max_examples=400)
@given(
    delimiter=st.sampled_from(",;\t"),
    rows=st.lists(st.lists(st.sampled_from(["", "DET", '"a,b"']) | pieces, max_size=4), max_size=5),
    record=st.sampled_from([None, "DET"]),
)
def test_the_fast_path_agrees_with_the_plain_one(tmp_path, monkeypatch, delimiter, rows, record):
    path = tmp_path / "table.csv"
    text = "\n".join(map(delimiter.join, [["a title"], ["a", "b", "c"], *rows]))
    path.write_bytes(text.encode())

    def read(fast_from):
        monkeypatch.setattr(columns, "_FAST_FROM_CHARACTERS", fast_from)
        try:
            found = columns.read_columns(find_grid(path, [["a", "c"]]), ["c", "a"], record=record)
        except InputError as error:
            return str(error)
        return found.rows.tolist(), [found.names(name, required=False).tolist() for name in "ca"]

    assert read(0) == read(math.inf)
