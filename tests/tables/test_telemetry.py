import csv
import re
from dataclasses import replace

import numpy as np
import pytest

from abm.errors import InputError
from abm.tables import columns
from abm.tables import telemetry as formats
from abm.tables.telemetry import Detections, Releases, Stations, Telemetry, match_detections

WRITERS = [formats.write_vue, formats.write_glatos, formats.write_actel]
START = np.datetime64("2026-07-01T00:00:00")
HOUR = np.timedelta64(1, "h")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def rows_of(found):
    return list(zip(found.time.astype(str), found.transmitter, found.receiver, strict=True))


def plain_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


FATHOM = """VEMCO DATA LOG,2.0.0
RECORD TYPE,FIELD,FIELD
DET_DESC,Device Time (UTC),Time,Time Offset (h),Time Correction (s),Model,Serial Number,Full ID
DET_SENS_DESC,Device Time (UTC),Model,Serial Number,Full ID,Sensor Value
TEMP_DESC,Device Time (UTC),Ambient (deg C)
TEMP,2026-07-02 10:00:00,14.5
DET,2026-07-02 10:00:08.250,2026-07-02 02:00:05.750,-8,-2.5,VR2W-69,101,A69-1601-7
"""
ONE_DETECTION = {
    "vue": "Date and Time (UTC),Receiver,Transmitter,Name\n2026-07-02 10:00:05,VR2W-101,A69-1601-7",
    "fathom": FATHOM,
    "glatos": "receiver_sn,transmitter_id,transmitter_codespace,detection_timestamp_utc\n"
    "101,7,A69-1601,2026-07-02 10:00:05",
    "old otn": "catalognumber,receiver,tagname,datecollected\n"
    "X,release,A69-1601-7,2026-07-01 00:00:00\nX,101,A69-1601-7,2026-07-02 10:00:05",
    "new otn": "catalogNumber,receiver,tagName,dateCollectedUTC\n"
    "X,101,A69-1601-7,2026-07-02T10:00:05Z\nX,release,A69-1601-7,2026-07-01T00:00:00Z",
    "actel": '"Timestamp","Receiver","CodeSpace","Signal"\n2026-07-02 10:00:05,101,"A69-1601",7',
    "offset": "time;receiver;transmitter\n2 Jul 2026 03:00:05-07:00;101;A69-1601-7",
    "zone column": "time,receiver,transmitter,timezone\n2026-07-02 15:30:05,101,A69-1601-7,+05:30",
}


@pytest.mark.parametrize("fast_from", [0, 10**9])
@pytest.mark.parametrize("name", ONE_DETECTION)
def test_each_format_gives_the_same_detection(saved, monkeypatch, name, fast_from):
    monkeypatch.setattr(columns, "_FAST_FROM_CHARACTERS", fast_from)
    found = formats.read_detections(saved(ONE_DETECTION[name]), time_zone="Asia/Tokyo")
    receiver = "VR2W-101" if name in ("vue", "fathom") else "101"
    assert rows_of(found) == [("2026-07-02T10:00:05", "A69-1601-7", receiver)]
    assert any("releases, not detections: 1" in note for note in found.notes) == ("otn" in name)


def test_fathom_sensor_records_are_detections_too(saved):
    path = saved(FATHOM + "DET_SENS,2026-07-02 10:03:00,VR2W,101,A69-9002-8,4.5\n")
    assert formats.read_detections(path).transmitter.tolist() == ["A69-1601-7", "A69-9002-8"]


def test_times_cut_by_a_spreadsheet_are_named(saved):
    with pytest.raises(InputError, match=r"spreadsheet has cut its times.*row 7"):
        formats.read_detections(saved(FATHOM.replace("2026-07-02 02:00:05.750", "00:05.8")))
    path = saved("time_utc,receiver,transmitter\n" + "7/22/2026 10:00,1,7\n" * 20)
    assert "no time has seconds" in formats.read_detections(path).notes[0]


def test_local_times_need_a_zone_and_follow_its_summer_time(saved):
    path = saved("transmitter,released\n7,2020-01-15 12:00\n8,2020-07-15 12:00\n")
    with pytest.raises(InputError, match=r"row 2, column 'released'.*--time-zone"):
        formats.read_releases(path)
    with pytest.raises(InputError, match="no time zone 'PST'"):
        formats.read_releases(path, time_zone="PST")
    for zone, hours in [("America/Vancouver", [20, 19]), ("UTC-8", [20, 20])]:
        times = formats.read_releases(path, time_zone=zone).time.tolist()
        assert [time.hour for time in times] == hours


@pytest.mark.parametrize("time", ["2020-11-01 01:30", "2020-03-08 02:30"])
def test_a_time_at_a_change_of_clocks_is_refused(saved, time):
    with pytest.raises(InputError, match=r"row 2.*twice or never"):
        formats.read_releases(saved(f"tag,released\n7,{time}"), time_zone="America/Vancouver")


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        ("detections", "when,who\n1,2", "no column.*VUE, Fathom"),
        ("detections", "time_utc,receiver,transmitter\n2026-07-01,,7", "row 2, column 'receiver'"),
        ("detections", "time_utc,receiver,transmitter\n\nNA,1,7", "row 3.*no time"),
        ("releases", "tag,time_utc\n7,2026-07-01\n8|7,2026-07-01", "row 3.*also in row 2"),
        ("releases", "tag,time_utc,detection_timestamp_utc\n7,2026-07-01,", "never heard"),
        ("releases", "tag,date,time_utc\n7,2026-07-01 08:00,9:00", "row 2.*Keep one"),
        (
            "detections",
            "date_utc,time_utc,receiver,tag\n2026-07-01,,1,7",
            "row 2, column 'time_utc'",
        ),
        ("detections", "date_utc,hms,receiver,tag\n2026-07-01,9:00,1,7", "--column time="),
        ("detections", FATHOM.replace("DET_DESC", "OTHER_DESC"), "DET rows have no header"),
        ("detections", FATHOM + "DET_DESC,Full ID,Device Time (UTC)", "two different headers"),
        ("stations", "receiver,line,order\n1,A,1\n2,A,2", "row 3, column 'order'"),
        ("stations", "Station.name,Array\nS,A", "--deployments"),
        (
            "stations",
            "receiver,line,deployed_utc,recovered_utc\n1,A,2026-07-02,2026-07-01",
            "before",
        ),
    ],
)
def test_bad_tables_are_refused(saved, reader, text, message):
    with pytest.raises(InputError, match=message):
        getattr(formats, f"read_{reader}")(saved(text))


def test_the_order_of_lines_is_stated_or_reported(saved):
    stations = formats.read_stations(saved("receiver,line,km\n1,Far,30\n2,Near,4\n3,Near,4.1"))
    assert stations.lines == ["Near", "Far"]
    assert "rising km" in stations.order_notes[0]
    stations = formats.read_stations(saved("receiver,line\n1,Far\n2,Near"))
    study = Telemetry(Detections(START, "7", "1"), Releases("7", START), stations)
    with pytest.raises(InputError, match=r"order of the lines.*--lines"):
        match_detections(study)
    assert match_detections(study, lines=["Near", "Far"]).line.tolist() == [1]


def small_study():
    """Receiver 1 moves from the lower line to the upper at hour 10. Fish 8 starts between them."""
    heard = [
        (3, "A-7", "R-1"),
        (3, "A-7", "R-1"),
        (12, "A-7", "R-1"),
        (13, "A-9", "R-2"),
        (1, "A-7", "R-1"),
        (4, "A-8", "R-1"),
        (4, "B-7", "R-1"),
        (4, "A-7", "R-3"),
        (21, "A-7", "R-1"),
    ]
    hours, tags, receivers = zip(*heard, strict=True)
    return Telemetry(
        Detections(START + np.array(hours) * HOUR, tags, receivers),
        Releases(
            ["A-7", "A-8|A-9", "A-10"], START + 2 * HOUR, ["=x", "é, y", "=x"], ["", "@Up", ""]
        ),
        Stations(
            receiver=["R-1", "R-2", "R-1"],
            line=["@Up", "@Up", "Low"],
            order=[2, 2, 1],
            km=[9.125, 9.125, 1.5],
            across_m=[-20, 250.5, np.nan],
            deployed=START + np.array([10, 0, 0]) * HOUR,
            recovered=[START + 20 * HOUR, np.datetime64("NaT"), START + 10 * HOUR],
        ),
    )


def test_every_detection_is_matched_or_counted():
    found = match_detections(small_study())
    assert found.lines == ["Low", "@Up"]
    assert (found.fish.tolist(), found.line.tolist()) == ([0, 0, 1], [0, 1, 1])
    assert ((found.time - found.released[0]) / 3600).tolist() == [1, 10, 11]
    assert found.set_aside == dict.fromkeys(found.set_aside, 1) | {"other_line": 0}
    assert len(found.notes) == 6
    assert match_detections(small_study(), lines=["@Up"]).set_aside["other_line"] == 3


def test_names_that_could_be_either_of_two_are_refused():
    study = small_study()
    with pytest.raises(InputError, match="'7' could be A-7 or B-7"):
        match_detections(replace(study, releases=Releases("7", START)))
    with pytest.raises(InputError, match="on both Low and @Up"):
        match_detections(replace(study, stations=Stations("R-1", ["Low", "@Up"], [1, 2])))


def big_study():
    random, size = np.random.default_rng(1), 6000
    tags = [f"A69-1601-{number}" for number in range(60)]
    receivers = [f"VR2W-{number}" for number in range(100, 107)]
    seconds = random.integers(0, 10**6, size).astype("timedelta64[s]")
    return Telemetry(
        Detections(START + seconds, random.choice(tags, size), random.choice(receivers, size)),
        Releases(tags[:50], START + np.arange(50) * HOUR),
        Stations(receivers[:6], list("CCBBAA"), [1, 1, 2, 2, 3, 3], deployed=START + 9 * HOUR),
    )


def odd_names():
    return Telemetry(
        Detections(START + HOUR, ["=fish", "+7", "=fish"], ["north-1", "south-1", "-west"]),
        Releases(["=fish", "+7"], START),
        Stations(["north-1", "south-1", "-west"], ["RS1", "1", "2"], [1, 2, 3]),
    )


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("make", [small_study, big_study, odd_names])
def test_writing_then_reading_changes_nothing(tmp_path, write, make):
    study = make()
    paths = write(study, tmp_path / "new")
    again = formats.read_telemetry(**paths)
    before, after = match_detections(study), match_detections(again)
    if write is formats.write_actel:  # it leaves out what was heard before release
        assert after.set_aside["before_release"] == 0
        before = replace(before, set_aside=after.set_aside)
    for name in (
        "time",
        "fish",
        "receiver",
        "line",
        "lines",
        "released",
        "first_line",
        "set_aside",
    ):
        np.testing.assert_equal(getattr(after, name), getattr(before, name))
    for name in ("transmitter", "time", "group"):
        np.testing.assert_equal(getattr(again.releases, name), getattr(study.releases, name))
    for name in ("line", "order", "km", "across_m", "deployed", "recovered"):
        np.testing.assert_equal(getattr(again.stations, name), getattr(study.stations, name))
    cells = [cell for path in paths.values() for row in plain_rows(path) for cell in row.values()]
    assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]


@pytest.mark.parametrize("write", WRITERS)
def test_a_study_with_no_detections_is_written_and_read(tmp_path, write):
    study = replace(small_study(), detections=Detections([], [], []))
    found = match_detections(formats.read_telemetry(**write(study, tmp_path)))
    assert (len(found.time), len(found.released)) == (0, 3)


def test_a_long_file_names_the_row_of_a_fault(tmp_path):
    path = formats.write_vue(big_study(), tmp_path)["detections"]
    lines = path.read_text(encoding="utf-8").splitlines()
    lines[9] = "\n" + lines[9]
    lines[4999] = "2026-07-32" + lines[4999][10:]
    path.write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(InputError, match=r"row 5001, column 'Date and Time \(UTC\)'"):
        formats.read_detections(path)


def test_glatos_gets_the_lag_to_the_nearest_detection(tmp_path):
    rows = plain_rows(formats.write_glatos(small_study(), tmp_path)["detections"])
    assert [row["min_lag"] for row in rows] == ["0", "0", "32400", "", "7200", "", "", "", "32400"]


def test_glatos_gets_just_its_own_columns_and_the_order_goes_beside_them(tmp_path):
    paths = formats.write_glatos(small_study(), tmp_path)
    assert [len(plain_rows(paths[name])[0]) for name in ("stations", "detections")] == [23, 30]
    assert formats.read_stations(paths["stations"]).lines == ["Low", "@Up"]
    (tmp_path / "lines.csv").write_text("ins_serial_no,line,order\n9,Low,1")  # of another study
    assert np.isnan(formats.read_stations(paths["stations"]).order).all()


def test_actel_sees_no_fish_before_or_at_its_release(tmp_path, caplog):
    heard = Detections(START + np.array([-1, 0, 1, -1]) * HOUR, ["A-7"] * 3 + ["B-1"], "R-1")
    study = Telemetry(heard, Releases("A-7", START), Stations("R-1", "Low", 1))
    paths = formats.write_actel(study, tmp_path)
    (fish,), rows = plain_rows(paths["releases"]), plain_rows(paths["detections"])
    assert [row["Timestamp"] > fish["Release.date"] for row in rows[:2]] == [True, True]
    assert [row["Signal"] for row in rows] == ["7", "7", "1"]
    assert "release are left out, as actel asks: 1" in caplog.text


def test_a_folder_that_cannot_be_made_gets_a_message(saved):
    with pytest.raises(InputError, match="cannot be written"):
        formats.write_vue(small_study(), saved("a file"))


def test_mark_gets_a_history_and_group_for_each_fish(tmp_path):
    releases = replace(small_study().releases, group="a */ 1;")
    histories = [[1, 0], [0, 1], [0, 0]]
    path = formats.write_mark(
        histories, tmp_path / "a.inp", releases=releases, lines=["Low", "@Up"]
    )
    bare = re.sub(r"/\*.*?\*/ ?", "", path.read_text(encoding="utf-8"))
    assert bare.strip().splitlines() == ["110 1 0;", "1.1 0 1;", "100 1 0;"]


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("vue_detections", "{Date and Time (UTC)} {Transmitter} {Receiver}"),
        ("actel_detections", "{Timestamp} {CodeSpace}-{Signal} {Receiver}"),
        (
            "glatos_detections_v9",
            "{detection_timestamp_utc} {transmitter_codespace}-{transmitter_id} {receiver_sn}",
        ),
    ],
)
def test_each_sample_of_detections_loads(shared, name, row):
    path = shared / "formats" / f"{name}.csv"
    read = [" ".join(each).replace("T", " ", 1) for each in rows_of(formats.read_detections(path))]
    assert read == [row.format_map(cells) for cells in plain_rows(path)]


def test_the_damaged_sample_gets_its_causes_named(shared):
    with pytest.raises(InputError, match=r"no detections.*spreadsheet has cut its times"):
        formats.read_detections(shared / "formats" / "fathom_resaved_no_detections.csv")


def test_the_glatos_receivers_load(shared):
    path = shared / "formats" / "glatos_receivers.csv"
    stations, rows = formats.read_stations(path), plain_rows(path)
    assert stations.line.tolist() == [row["glatos_array"] for row in rows]
    assert list(map(str, stations.deployed.tolist())) == [row["deploy_date_time"] for row in rows]


def test_the_actel_study_loads(shared):
    names = {"releases": "biometrics", "stations": "spatial", "deployments": "deployments"}
    paths = {key: shared / "formats" / f"actel_{name}.csv" for key, name in names.items()}
    detections = shared / "formats" / "actel_detections.csv"
    study = formats.read_telemetry(detections, **paths, time_zone="Europe/Copenhagen")
    found = match_detections(study)
    assert study.releases.time[0] == np.datetime64("2018-04-06T13:00")
    assert found.lines == [f"A{number}" for number in range(10)]
    assert found.first_line.tolist() == [1] * 60
    signals = {row["Signal"] for row in plain_rows(paths["releases"])}
    assert len(found.time) == sum(row["Signal"] in signals for row in plain_rows(detections))


def test_written_headers_begin_as_the_samples_do(shared, tmp_path):
    for write, table, name in [
        (formats.write_vue, "detections", "vue_detections"),
        (formats.write_glatos, "detections", "glatos_detections_v9"),
        (formats.write_glatos, "stations", "glatos_receivers"),
        (formats.write_actel, "detections", "actel_detections"),
        (formats.write_actel, "deployments", "actel_deployments"),
    ]:
        theirs = list(plain_rows(shared / "formats" / f"{name}.csv")[0])
        ours = list(plain_rows(write(small_study(), tmp_path)[table])[0])
        assert (ours[: len(theirs)] if write is formats.write_actel else ours) == theirs
