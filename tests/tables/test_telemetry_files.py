"""Telemetry and PIT-tag files as their programs write them, from the file to the estimate."""

import random
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from abm.tables import telemetry
from tests.tables.support import case, estimate, refusal, save

PLAIN = "--releases releases.csv --stations stations.csv"


def survival(steelhead, arguments, group="all"):
    """Return each reach's survival, the last one times its efficiency; and the notes."""
    rows, notes = estimate(steelhead, f"survival {arguments}")
    wanted = (x for x in rows if x["quantity"].startswith("survival") and x["group"] == group)
    return [float(row["estimate"]) for row in wanted if row["estimate"]], notes


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [["A title"], *rows]:
            sheet.append(row.split(",") if isinstance(row, str) else row)
    book.save(name)


@pytest.mark.parametrize("stations", ["deployment", "stations_control"])
def test_glatos_local_times(steelhead, stations):
    case("glatos-workbook-dates")
    files = f"detections.csv --releases releases.csv --stations {stations}.csv"
    found, notes = survival(steelhead, f"{files} --lines AAA,BBB")
    assert found[-1] == 0.5
    assert "2 of 8 detections outside a receiver's deployment" in notes


def test_the_glatos_workbook(steelhead):
    case("glatos-workbook-dates")
    keys, may = "GLATOS_ARRAY,STATION_NO,CONSECUTIVE_DEPLOY_NO", datetime(2021, 5, 1, 8)
    workbook(
        "book.xlsx",
        Locations=["GLATOS_ARRAY,WATER_BODY", "AAA,Huron"],
        Deployment=[
            f"{keys},OTN_ARRAY,DEPLOY_DATE_TIME,GLATOS_DEPLOY_DATE_TIME,GLATOS_TIMEZONE,"
            "INS_SERIAL_NO,TRANSMITTER",
            ["AAA", 1, 1, None, None, may, "Central", 900001],
            ["BBB", 1, 1, None, may, None, "Eastern", 900002],
            ["CCC", 1, 1, None, None, may.replace(month=12), "Eastern", 900001],
        ],
        Recovery=[
            f"{keys},INS_SERIAL_NUMBER,RECOVERED,RECOVER_DATE_TIME,GLATOS_RECOVER_DATE_TIME,"
            "GLATOS_TIMEZONE",
            ["BBB", 1, 1, 900002, "Yes", None, may.replace(day=9), "Eastern"],
        ],
        Tagging=[
            "ANIMAL_ID,TAG_ID_CODE,TAG_CODE_SPACE,UTC_RELEASE_DATE_TIME,GLATOS_RELEASE_DATE_TIME,"
            "GLATOS_TIMEZONE",
            *([n, n, "A69-1601", None, may, "Eastern"] for n in (11, 12, 13)),
        ],
    )
    book = Path("book.xlsx")
    stations = telemetry.read_stations(book)
    assert [x.hour for x in stations.deployed.tolist()] == [13, 8, 13]
    assert stations.recovered.astype(str).tolist() == [
        "2021-12-01T13:00:00",
        "2021-05-09T12:00:00",
        "NaT",
    ]
    assert (telemetry.read_releases(book).time == np.datetime64("2021-05-01T12")).all()
    files = "detections.csv --releases book.xlsx --stations book.xlsx"
    assert survival(steelhead, f"{files} --lines AAA,BBB")[0] == pytest.approx([2 / 3, 0.5])


OTN_TAGS = """\
Tagging metadata
"ANIMAL_ID   (floy tag ID, pit tag code, etc.)",TAG_TYPE,TAG_SERIAL_NUMBER,TAG_ID_CODE,TAG_CODE_SPACE,RELEASE_LOCATION,UTC_RELEASE_DATE_TIME
Ann,ACOUSTIC,1,10,A69-1601,Weir,2021-05-02T00:00:00
Ann,ACOUSTIC,1,11,A69-1601,Weir,2021-05-02T00:00:00
,ACOUSTIC,2,12,A69-1601-12,Bay,2021-05-02T00:00:00
Cy,SATELLITE,3,13,,Bay,2021-05-02T00:00:00
"""  # noqa: E501
OTN_MOORINGS = """\
OTN_ARRAY,STATION_NO,DEPLOY_DATE_TIME   (yyyy-mm-ddThh:mm:ss),INS_SERIAL_NO,TRANSMITTER,RECOVERED (y/n/l),RECOVER_DATE_TIME (yyyy-mm-ddThh:mm:ss)
AAA,1,2021-05-01T12:00:00,900001,,y,2021-06-01T00:00:00
AAA,2,2021-05-01T12:00:00,,A69-1601-60000,n,
BBB,1,2021-05-10T12:00:00,900002,,n,
"""  # noqa: E501


def test_otn_tag_and_deployment_sheets(steelhead):
    case("glatos-workbook-dates")
    save(releases=OTN_TAGS, stations=OTN_MOORINGS)
    found, notes = survival(steelhead, f"detections.csv {PLAIN} --lines AAA,BBB")
    assert found == [1, 0.5]
    for words in ("count once: 1 (Ann)", "(6): its TAG_TYPE", "(3): the mooring", "from 2 sites"):
        assert words in notes
    command = f"detections.csv {PLAIN} --lines AAA,BBB --by RELEASE_LOCATION"
    assert survival(steelhead, command, "Weir")[0] == [1, 1]


def test_otn_lists_of_releases_and_of_stations(steelhead):
    save(
        releases="time,transmittername\nUTC,\n2021-05-02T00:00:00Z,A-1\n2021-05-02T00:00:00Z,A-2",
        stations="collectioncode,station_name,instrumenttype,deploy_date,recovery_date\n"
        "HFX,HFX001,rcvr,2021-05-01,failed: 2021-05-03\nHFX,HFX002,envrn,2021-05-01,lost",
        heard="station,receiver,tagname,datecollected\n"
        "HFX001,7,A-1,2021-05-03 20:00:01\nHFX001,7,A-2,2021-05-04 20:00:01",
    )
    assert survival(steelhead, f"heard.csv {PLAIN} --filter-seconds 0")[0] == [0.5]


def test_a_tag_used_twice_belongs_to_the_latest_fish(steelhead):
    case("glatos-workbook-dates")
    save(releases="tag,released_utc\n11,2021-05-11\n11,2021-05-02\n")
    study = telemetry.read_telemetry(Path("detections.csv"), releases=Path("releases.csv"))
    found = telemetry.match_detections(study, lines=["900001", "900002"])
    assert found.fish.tolist() == [1, 1, 0, 0]
    assert "in a new fish each time: 11" in found.notes[0]


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *(("fathom-split", file) for file in ("DET", "flat", "interleaved_control")),
        ("vue-date-and-time-apart", "detections"),
    ],
)
def test_each_shape_of_export(steelhead, name, file):
    case(name)
    heard = telemetry.read_detections(Path(f"{file}.csv"))
    assert heard.receiver.tolist() == ["VR2W-900001"] * 2 + ["VR2W-900002"] * 2
    assert heard.time[-1] == np.datetime64("2021-05-03T14:02:10")
    assert survival(steelhead, f"{file}.csv {PLAIN}")[0] == [0.5, 1]


def test_a_whole_split_export(steelhead):
    case("fathom-split")
    save(TEMP="VEMCO DATA LOG,2.0.0\nTEMP_DESC,Device Time (UTC),Model\nTEMP,2021-05-03 10:00,VR2W")
    found, notes = survival(steelhead, f"DET.csv TEMP.csv {PLAIN}")
    assert found == [0.5, 1]
    assert "TEMP.csv: this Fathom file has no detections" in notes


def test_dates_and_times_apart_in_every_table(steelhead):
    day, at = date(2021, 5, 3), np.datetime64("2021-05-03T18:30")
    workbook("r.xlsx", Fish=["tag,Release date,Release time", [7, day, time(10, 30)]])
    assert telemetry.read_releases(Path("r.xlsx"), time_zone="UTC-8").time == at
    save(s="receiver,line,Deploy date,Deploy time,Recover date,Recover time\n1,A,44319,0.4375,,")
    stations = telemetry.read_stations(Path("s.csv"), time_zone="UTC-8")
    assert (stations.deployed, np.isnat(stations.recovered)) == (at, True)
    save(d="Date and Time (UTC-8),Receiver,Transmitter\n2021-05-03 10:30,1,7")
    assert telemetry.read_detections(Path("d.csv")).time == at


@pytest.mark.parametrize("spatial", ["spatial", "spatial_two_arrays", "spatial_no_release_row"])
def test_actel_rules(steelhead, spatial):
    case("actel-rules")
    files = f"--releases biometrics.csv --stations {spatial}.csv --deployments deployments.csv"
    found, notes = survival(steelhead, f"detections.csv {files} --time-zone UTC")
    assert found == [1, 1, 1]
    assert ("before the first" in notes) == (spatial != "spatial")


@pytest.mark.parametrize(
    "spaces", ["A69-1303 R64K", "A69-1008 R256", "A69-1206 R94K", "A69-1105 S256", "r04k A69-1206"]
)
def test_code_spaces_match_under_either_name(spaces):
    for heard, listed in (spaces.split(), spaces.split()[::-1]):
        when = np.datetime64("2021-05-03")
        study = telemetry.Telemetry(
            telemetry.Detections(when, [f"{heard}-7", f"{listed}-7", "A69-1601-7"], "R"),
            telemetry.Releases(f"{listed}-7", when),
            telemetry.Stations("R", "A"),
        )
        counts = telemetry.match_detections(study).set_aside
        assert (counts["duplicate"], counts["unknown_transmitter"]) == (1, 1)


PTAGIS = """\
Tag Code,Mark Species Name,Event Type Name,Event Site Code Value,Event Date Time Value,Antenna ID,Event Release Site Code Code,Event Release Date Time Value
3DD.01,Steelhead,Mark,HAT,4/1/2021 9:00:00 AM,,POND,5/1/2021 9:00:00 AM
3DD.01,Steelhead,Observation,LA1,5/2/2021 9:00:00 AM,01,,
3DD.01,Steelhead,Observation,UP,5/3/2021 1:00:00 PM,A2,,
3DD.02,Steelhead,Mark,HAT,4/1/2021 9:00:00 AM,,POND,12/1/2021 12:00:00 AM
3DD.02,Steelhead,Recapture,LA2,5/2/2021 9:00:00 AM,,,
3DD.03,Steelhead,Mark,HAT,4/1/2021 9:00:00 AM,,POND,5/1/2021 9:00:00 AM
3DD.03,Steelhead,Recovery,UP,6/1/2021 9:00:00 AM,,,
3DD.04,Steelhead,Mark,TRAP,4/1/2021 9:00:00 AM,,,
3DD.05,Unknown,Mark,ORPHAN,1/1/1900 12:00:00 AM,,,
3DD.05,Unknown,Observation,UP,5/3/2021 1:00:00 PM,A2,,
"""  # noqa: E501


def test_ptagis_tag_histories(steelhead):
    Path("pit.csv").write_text(PTAGIS, encoding="utf-16")
    found, notes = survival(steelhead, "pit.csv --lines LA1+LA2,UP", "POND")
    assert found == pytest.approx([2 / 3, 1 / 2])
    for words in ("recovery rows", "marking: 1 (3DD.02)", "(10): the tag", "releases: 3DD.05"):
        assert words in notes
    pooled = survival(steelhead, "pit.csv --lines LA1+LA2,UP --by 'Mark Species Name'", "Steelhead")
    assert pooled[0] == [2 / 4, 1 / 2]
    assert "each once" in refusal(steelhead, "survival pit.csv --lines LA1+LA2,LA2")
    events = telemetry.read_tag_histories(Path("pit.csv"))
    assert events["site"].tolist()[:3] == ["POND", "LA1", "UP"]
    assert events["time"][2] == datetime(2021, 5, 3, 21)  # standard time, even in summer


def test_column_names_a_column_in_whichever_file_has_it(steelhead):
    case("vue-date-and-time-apart")
    save(releases=Path("releases.csv").read_text().replace("transmitter", "FishTag"))
    assert "--column transmitter=" in refusal(steelhead, f"survival detections.csv {PLAIN}")
    command = f"detections.csv {PLAIN} --column transmitter=FishTag"
    assert survival(steelhead, command)[0] == [0.5, 1]
    assert "'Reach' to read as line" in refusal(
        steelhead, f"survival {command} --column line=Reach"
    )
    assert "mean 'line'" in refusal(steelhead, f"survival {command} --column lien=Reach")
    assert "--releases" in refusal(steelhead, "survival detections.csv --lines VR2W-900001")


@pytest.mark.parametrize("seed", range(20))
def test_reshaped_detections_are_all_read_and_spare_columns_named(tmp_path, seed):
    chance = random.Random(seed)
    times = [datetime(2021, 5, 20) + timedelta(seconds=chance.randrange(10**6)) for _ in range(25)]
    day = chance.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])
    clock = chance.choice(["%H:%M:%S", "%I:%M:%S %p"])
    whole = chance.choice(["time_utc", "Date and Time (UTC)", "detection_timestamp_utc"])
    forms = chance.choice([{whole: f"{day} {clock}"}, {"Date (UTC)": day, "Time (UTC)": clock}])
    forms |= chance.choice(
        [{"Transmitter": "A69-1601-7"}, {"Signal": "7", "CodeSpace": "A69-1601"}]
    )
    spare = chance.choice(["Corrected time", "Hit count", "Download date"])
    forms |= {chance.choice(["RECEIVER", "receiver_sn"]): "101", spare: "3"}
    names, gap = chance.sample(list(forms), len(forms)), chance.choice(",;\t")
    lines = [gap.join(moment.strftime(forms[name]) for name in names) for moment in times]
    lines.insert(chance.randrange(25), chance.choice([gap.join(names), ""]))
    path = tmp_path / "heard.csv"
    path.write_text("\n".join([*["Spring download"] * (seed % 2), gap.join(names), *lines]))
    found = telemetry.read_detections(path)
    assert found.time.tolist() == times
    assert set(found.transmitter) | set(found.receiver) == {"A69-1601-7", "101"}
    assert spare in found.notes[-1]


@pytest.mark.parametrize(
    ("name", "detections"),
    [
        *[(name, 199) for name in ("vue_detections", "actel_detections", "glatos_detections_v9")],
        ("otn-2025", 300),
        ("otn-matched", 27),
        ("ptagis-tag-history", 850 + 14),
    ],
)
def test_each_real_file_runs_alone(steelhead, shared, name, detections):
    rows, _ = estimate(steelhead, f"survival {shared}/formats/{name}.csv")
    assert sum(int(row["detections"]) for row in rows) == detections


@pytest.mark.parametrize(
    ("name", "options", "heard"),
    [
        ("ptagis-tag-history", "--lines SAT --by 'Mark Species Name'", 14),
        ("otn-matched", "--lines HFX204+HFX205+HFX129 --filter-seconds 0", 2),
    ],
)
def test_real_files_that_list_their_releases(steelhead, shared, name, options, heard):
    rows, _ = estimate(steelhead, f"survival {shared}/formats/{name}.csv {options}")
    (row,) = (row for row in rows if row["quantity"] == "survival_times_efficiency")
    assert (row["fish"], float(row["estimate"])) == ("60", pytest.approx(heard / 60))
