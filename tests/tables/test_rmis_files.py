"""RMIS files as agencies really fill them in, from the file to the estimate."""

import random
from pathlib import Path

import pytest

from tests.tables.support import case, estimate, refusal, save

DIT = "dit recoveries.csv --release-mortality 0.1 --releases"


def numbers(row, *names):
    return [float(row[name]) for name in names]


def test_escapement_with_no_weight_gives_a_bound_and_no_rate(steelhead):
    case("unexpanded-escapement")
    rows, notes = estimate(steelhead, "cwt recoveries.csv --method simple")
    assert [(row["estimate"], row["status"]) for row in rows] == [("", "no_sample")] * 2
    assert float(rows[-1]["at_most"]) == pytest.approx(30 / 100)
    assert "no weight: 68 (fishery 54; tag_code 990101)" in notes
    assert "overstate" in notes
    rows, _ = estimate(steelhead, "cwt recoveries.csv --method simple --leave-out-unsampled")
    assert (rows[-1]["status"], rows[-1]["strata_left_out"]) == ("escapement_left_out", "68.0")
    rows, _ = estimate(steelhead, "cwt recoveries.csv --method total")
    assert (rows[0]["status"], *numbers(rows[0], "estimate")) == ("ok", 30)
    assert (rows[-1]["status"], *numbers(rows[-1], "at_least")) == ("no_sample", 100)


@pytest.mark.parametrize("none", ["", "0", "NA"])
def test_a_catch_with_no_weight_bounds_its_own_rate_from_below(steelhead, none):
    save(r=f"tag_code,fishery,estimated_number\n990101,10,3\n990101,46,{none}\n990101,50,6")
    troll, sport, both = estimate(steelhead, "cwt r.csv --method simple")[0]
    assert {row["status"] for row in (troll, sport, both)} == {"no_sample"}
    assert numbers(troll, "at_most") + numbers(sport, "at_least") == pytest.approx([0.3, 0.1])
    assert (both["at_most"], *numbers(both, "at_least")) == ("", pytest.approx(0.4))


@pytest.mark.parametrize("code", [70, 71, 72, 73, 74, 79, 88])
def test_juveniles_are_no_catch(steelhead, code):
    save(r=f"tag_code,fishery,estimated_number\n990101,80,3\n990101,{code},9\n990101,50,7")
    rows, notes = estimate(steelhead, "cwt r.csv --method simple")
    assert numbers(rows[-1], "estimate") == pytest.approx([0.3])
    assert "(3): sampled as a juvenile" in notes


@pytest.mark.parametrize(
    ("name", "releases"),
    [
        ("dit-second-mark", "releases"),
        ("dit-second-mark", "releases_three_codes"),
        ("dit-second-mark", "releases_three_codes_marks_swapped"),
        ("dit-untagged-record", "releases"),
    ],
)
def test_pairs_with_second_marks_and_untagged_records(steelhead, name, releases):
    case(name)
    rows, _ = estimate(steelhead, f"{DIT} {releases}.csv")
    assert numbers(rows[-1], "ratio", "estimate") == pytest.approx([1, 10])


def test_a_code_with_many_fish_of_each_mark_needs_the_recorded_marks(steelhead):
    case("dit-second-mark")
    head = Path("releases.csv").read_text().splitlines()[0]
    save(releases=f"{head}\nT,990201,D,P,2018,5000,6000,0000,3000\nT,990209,D,Q,2018,9000,5,,")
    assert "no recorded_mark" in refusal(steelhead, f"{DIT} releases.csv")
    save(
        recoveries="tag_code,fishery,adclip_selective_fishery,recorded_mark,estimated_number\n"
        "990201,40,S,5000,100\n990201,50,N,0,70"
    )
    rows, _ = estimate(steelhead, f"{DIT} releases.csv")
    assert numbers(rows[-1], "ratio", "estimate") == pytest.approx([0.5, 5])


def test_an_escapement_with_no_weight_spoils_only_the_methods_that_use_it(steelhead):
    case("dit-untagged-record")
    save(recoveries=Path("recoveries.csv").read_text().rstrip() + "\n990302,54,N,\n")
    assert estimate(steelhead, f"{DIT} releases.csv")[0][-1]["status"] == "ok"
    command = f"{DIT} releases.csv --method paired-escapement"
    assert estimate(steelhead, command)[0][-1]["status"] == "no_sample"
    rows, _ = estimate(steelhead, f"{command} --leave-out-unsampled")
    assert rows[-1]["status"] == "escapement_left_out"


def test_a_blank_in_the_releases_matters_only_to_its_own_code(steelhead):
    case("by-blank-elsewhere")
    command = "cwt recoveries.csv --releases releases.csv --by hatchery_location_name"
    rows, _ = estimate(steelhead, f"{command} --method total")
    assert list(rows[-1].values())[:3] == ["ALDER HATCHERY", "all", "10.0"]
    save(recoveries=Path("recoveries.csv").read_text().rstrip() + "\n990402,40,7\n")
    rows, notes = estimate(steelhead, f"{command} --method total")
    assert list(rows[-1].values())[:3] == ["code 990402", "all", "7.0"]
    assert "not pooled: 990402" in notes
    assert "a fact about the release" in refusal(steelhead, "cwt recoveries.csv --by fishery")


def test_column_reaches_each_file(steelhead):
    save(r="cwt,fishery,w\n990101,40,3", rel="id,hatchery\n990101,Alder")
    given = "--column tag_code=cwt --column estimated_number=w --column tag_code_or_release_id=id"
    rows, _ = estimate(steelhead, f"cwt r.csv --releases rel.csv --by hatchery {given}")
    assert (rows[0]["hatchery"], rows[0]["estimate"]) == ("Alder", "3.0")


SAMPLED = """\
reporting_agency,catch_sample_id,species,run_year,brood_year,tag_code,fishery,adclip_selective_fishery,estimated_number
A,1,3,2021,2018,990301,40,S,
A,2,3,2021,2018,990301,50,N,14
"""
SAMPLES = """\
reporting_agency,catch_sample_id,species,catch_year,fishery,adclip_selective_fishery,number_caught,number_sampled,number_estimated,number_recovered_decoded,number_recovered_lost_cwts
A,1.0,3.0,2021,40,S,"5,000","1,000",,10,2
B,1,3,2021,40,S,900,100,9,3,0
A,2,3,2021,50,N,140,10,14,1,0
A,3,3,2021,46,N,0,0,,,
A,4,1,2021,10,N,700,0,,,
A,5,3,2019,10,N,700,,,,
"""


def test_the_catch_sample_table_gives_missing_weights_and_shows_unsampled_strata(steelhead):
    case("dit-untagged-record")
    save(recoveries=SAMPLED, samples=SAMPLES)
    command = "cwt recoveries.csv --catch-sample samples.csv --method"
    rows, notes = estimate(steelhead, f"{command} simple")
    assert numbers(rows[-1], "estimate") == pytest.approx([6 / 20])  # 5,000/1,000 × 12/10 = 6
    assert "(6): another species" in notes
    assert "not used (rows 7)" in notes
    save(samples=SAMPLES + "A,6,3,2021,23,N,250,0,,,\n")
    for method in ("simple", "full --natural-mortality 3=0"):
        rows, notes = estimate(steelhead, f"{command} {method}")
        assert [(row["fishery"], row["status"]) for row in rows[1:]] == [
            ("23", "no_sample"),
            ("all", "no_sample"),
        ]
        assert "known catch of 250" in notes
        rows, _ = estimate(steelhead, f"{command} {method} --leave-out-unsampled")
        assert numbers(rows[-1], "estimate", "strata_left_out") == pytest.approx([0.3, 1])
    rows, _ = estimate(steelhead, f"{DIT} releases.csv --catch-sample samples.csv")
    assert numbers(rows[-1], "estimate") == pytest.approx([0.6])
    rows, _ = estimate(steelhead, "cwt samples.csv")
    assert [row["estimate"] for row in rows] == ["60.0", "27.0", "14.0", "0.0", "", "", ""]


@pytest.mark.parametrize("seed", range(12))
def test_reshaped_recoveries_give_the_same_total_or_say_why_not(steelhead, seed):
    chance = random.Random(seed)
    rows = [
        {"recovery_id": n, "tag_code": "090101", "fishery": chance.choice([10, 40, 50])}
        | {"estimated_number": chance.randint(1, 9), "tag_status": 1, "sample_type": 1}
        for n in range(15)
    ]
    total, names = sum(row["estimated_number"] for row in rows), list(rows[0])
    spoilers = [("tag_status", 3, "tag lost"), ("sample_type", 5, "double count")]
    spoilers += [("fishery", 88, "juvenile"), ("tag_code", "", "no tag code")]
    extras = chance.sample(spoilers, 2)
    rows += [rows[0] | {"recovery_id": name, name: value} for name, value, _ in extras]
    chance.shuffle(rows)
    chance.shuffle(names)
    gap = chance.choice(",;\t")
    lines = [gap.join([*(str(row[name]) for name in names), "2"]) for row in rows]
    header = gap.join(chance.choice([str.upper, str])(name) for name in [*names, "fish_count"])
    lines.insert(chance.randrange(1, 15), chance.choice([header, ""]))
    save(r="\n".join([*["Query of 3 May"] * (seed % 2), header, *lines]))
    found, notes = estimate(steelhead, "cwt r.csv --method total")
    assert numbers(found[-1], "estimate") == [total]
    assert all(why in notes.lower() for why in ["fish_count", *(why for *_, why in extras)])


def test_the_real_recoveries(steelhead, shared):
    folder = shared / "formats"
    for releases in ("", f"--releases {folder}/rmis-releases.csv"):
        command = f"cwt {folder}/rmis-recoveries.csv --method simple --by brood_year {releases}"
        rows, notes = estimate(steelhead, command)
        rows = [row for row in rows if row["fishery"] == "all"]
        assert [row["status"] for row in rows] == ["ok", *["no_sample"] * 3]
        most = [float(row["estimate"] or row["at_most"]) for row in rows]
        assert most == pytest.approx([0.4037, 0.4138, 0.1777, 0.3984], abs=5e-5)
        assert "No escapement" not in notes


def test_the_real_pairs(steelhead, shared):
    rows, notes = estimate(steelhead, f"dit {shared}/formats/rmis-double-index-releases.csv")
    assert len(rows) == 18
    assert numbers(rows[2], "marked_released", "unmarked_released") == [27_454, 166 + 27_431]
    assert "set aside 6 rows" in notes
