import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm.estimators.branches import Network, follow_fish
from abm.programmes.branches.sheets.page import checks

LINKS = "parent,child,parent_rkm,child_rkm\nDAM,UP,600,700\nUP,CRK,700,720.001\nDAM,SEA,600,300\n"
ROWS = """fish,node,time
1,DAM,2020-08-01 10:00
1,UP,2020-08-05 10:00
1,CRKB0,2021-03-01 10:00
1,CRKA0,2021-03-01 10:01
1,SEA,2021-05-01 10:00
2,DAM,2020-08-02 10:00
2,UP,2020-08-06 10:00
3,DAM,2020-08-02 10:00
4,,
"""


@pytest.fixture
def estimate(steelhead):
    def run(rows, *options, links=LINKS):
        Path("fish.csv").write_text(rows)
        Path("links.csv").write_text(links)
        return steelhead(
            "estimate",
            "branches",
            "fish.csv",
            "--network",
            "links.csv",
            "--format",
            "csv",
            *options,
        )

    return run


def table(run):
    assert run.returncode == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout), index_col="node")


def test_every_row_is_accounted_for_and_a_kelt_stays_where_it_spawned(estimate):
    run = estimate(ROWS, "--run-size", 400, "--report", "page.html")
    found = table(run)
    assert list(found)[:5] == ["estimate", "se", "lower", "upper", "status"]
    assert found["known"].to_dict() == {"DAM": 4, "UP": 2, "CRK": 1, "SEA": 0}
    assert found["estimate"].dropna().tolist() == pytest.approx(
        400 * table(estimate(ROWS))["estimate"].dropna()
    )
    assert "Of 9 rows: 7 used; 1 on the way back (kelts and fallback); 1 only to" in run.stderr
    page = Path("page.html").read_text(encoding="utf-8")
    assert "The escapement at or beyond UP is estimated at" in page
    assert table(estimate(ROWS, "--outlet", "none"))["known"]["SEA"] == 1
    assert table(estimate(ROWS, "--until", "2020-08-05"))["known"].tolist() == [4, 1, 0, 0]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("tag,place,time\n1,CRK,9.5\n1,UP,10\n1,DAM,1\n2,DAM,1\n", []),
        ("```\nfish,node\n1,CRK\n2,DAM\nTotal,\n```\n", []),
        ("Fish;Node\n1;DAM\n1;CRK\n2;DAM\n", []),
        ("fish,node,date\n1,DAM,25/08/2020\n1,CRK,01/09/2020\n", ["--tagged", 2]),
        ("fish,node\n1,CRK\n2,ELSEWHERE\n", ["--skip-unknown"]),
        ("id,where\n1,CRK\n2,DAM\n", ["--column", "fish=id", "--column", "node=where"]),
    ],
)
def test_other_layouts_are_read(estimate, rows, options):
    assert table(estimate(rows, *options))["estimate"]["CRK"] == 0.5


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (ROWS.replace("2,UP", "2,UPP"), [], "the network has no 'UPP'. Did you mean 'UP'"),
        (ROWS.replace("2,UP,2020-08-06 10:00", "2,UP,"), [], "row 8, column 'time'"),
        (ROWS, ["--run-size", 3], "4 fish were tagged"),
        (ROWS, ["--run-size", "nan"], "cannot be nan"),
        (ROWS, ["--tagged", 3], "the file has 4 fish"),
        (ROWS, ["--outlet", "BAY"], "the outlet 'BAY'"),
        (ROWS, ["--column", "time=when"], "has no 'when'"),
        ("fish,node\n1,UP\n", ["--since", "2020-01-01"], "need a date"),
        ("spawn_year,fish,node\n2011,1,UP\n2012,1,CRK\n", [], "one run of fish at a time"),
    ],
)
def test_bad_input_is_refused_with_its_cause(estimate, rows, options, words):
    run = estimate(rows, *options)
    assert (run.returncode, run.stdout) == (2, "")
    assert words in " ".join(run.stderr.split())


def test_ptagis_marks_start_a_fish_only_at_the_tagging_site_and_the_dead_are_not_heard(estimate):
    run = estimate(
        "Tag Code,Event Type Name,Event Site Code Value,Event Date Time Value,"
        "Event Release Site Code Code\n"
        "a,Mark,DAM,8/1/2020 1:00:00 PM,LADDER\n"
        "a,Observation,CRK,3/1/2021 1:00:00 PM,\n"
        "a,Observation,DAM,5/1/2021 1:00:00 PM,\n"
        "b,Mark,CRK,4/1/2018 1:00:00 PM,CRK\n"
        "b,Observation,UP,5/1/2018 1:00:00 PM,\n"
        "b,Observation,BON,7/1/2020 1:00:00 PM,\n"
        "b,Recapture,DAM,8/1/2020 1:00:00 PM,\n"
        "b,Recovery,CRK,6/1/2021 1:00:00 PM,\n"
    )
    assert table(run)["known"].tolist() == [2, 1, 1, 0]
    assert "Of 8 rows: 3 used; 1 before the fish's first record" in run.stderr
    assert "2 only to count the fish as tagged; 1 at sites outside the network (BON)" in run.stderr


@pytest.mark.parametrize("broken", range(3))
def test_each_check_finds_its_own_breach(broken):
    generator, fish = np.random.default_rng(1), np.arange(2000)
    left = fish % 2 == 0
    lower, upper, after = generator.random((3, len(fish))) < 0.5
    if broken == 0:
        upper = lower
    elif broken == 1:
        after = lower | upper
    else:
        lower, upper = lower & left, upper & left
    heard = {
        "AB0": lower,
        "AA0": upper,
        "L": after & left,
        "R": after & ~left,
        "L2": left,
        "R2": ~left,
    }
    paths = follow_fish(
        Network([("dam", "A"), ("A", "L"), ("A", "R"), ("L", "L2"), ("R", "R2")]),
        fish=np.concatenate([fish[each] for each in heard.values()]),
        node=np.repeat(list(heard), [each.sum() for each in heard.values()]),
    )
    failed = [check.p_values[1] < 0.001 for check in checks(paths)]
    # Rows that both miss one branch's fish also miss the same fish.
    assert failed == [broken in (0, 2), broken == 1, broken == 2]


def test_priest_rapids_beside_the_authors(steelhead, shared):
    """Their shares are those of the fish heard, with kelts at John Day Dam counted below."""
    folder = shared / "field-data/priest-rapids"
    files = [folder / "detections-2013.csv", "--network", folder / "network.csv"]
    rules = ["--outlet", "none", "--until", "2013-05-31", "--format", "csv"]
    run = steelhead("estimate", "branches", *files, *rules)
    found = table(run)
    assert "2,306 fish were tagged. Of 12,469 rows" in run.stderr
    theirs = {"LWE": 0.158, "ENL": 0.022, "LMR": 0.148, "OKL": 0.050, "ICH": 0.133, "JDA": 0.031}
    for node, share in theirs.items():
        assert found["known"][node] / 2306 == pytest.approx(share, abs=0.003)
        assert found["estimate"][node] >= found["known"][node] / 2306


def test_a_real_ptagis_history_runs_as_saved(estimate, shared):
    rows = (shared / "formats/ptagis-tag-history.csv").read_text()
    run = estimate(rows, links="parent,child\nPRO,SAT\nPRO,TOP\n")
    events = pd.read_csv(io.StringIO(rows))
    heard = events[events["Event Site Code Value"] == "TOP"]["Tag Code"].nunique()
    assert table(run)["known"][["PRO", "TOP"]].tolist() == [60, heard]
    assert "Of 924 rows" in run.stderr
