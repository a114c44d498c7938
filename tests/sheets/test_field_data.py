"""Real public sheets run as they were saved, and give the figures that others have printed."""

import pytest

from abm.tables.cases import Source
from abm.tables.field_sheets import read_histories, read_removals, read_trap


@pytest.fixture
def data(shared):
    return shared / "field-data/recapture"


def chapman(marked, unmarked, recaptured):
    return (marked + 1) * (unmarked + recaptured + 1) / (recaptured + 1) - 1


@pytest.mark.parametrize(
    ("name", "command", "cases", "first"),
    [
        ("moricetown-2010-weekly", "recapture", 1, 39_891),
        ("moricetown-annual", "recapture --method ricker", 14, 28_527),
        ("trinity-weekly", "recapture", 1, 4_313_717),
        ("conne1987-daily", "recapture", 1, None),
        ("conne1991", "recapture", 1, chapman(2753, 9486, 398)),
        ("harrisonf2011", "recapture --method petersen", 1, 70_426),
        ("marsh-creek-trap-daily", "recapture", 11, None),
        ("pike", "recapture --method petersen", 1, 49_535.5),
        ("hare", "recapture --method chao", 1, 79.84),
        ("known-n-cottontails", "recapture --method chao", 1, None),
        ("west-brook-surveys", "removal", 24, None),
        ("curtisqua-per-fish", "removal", 27, None),
        ("scotland-long", "removal", 30, None),
    ],
)
def test_a_real_sheet_runs_as_saved(estimate, data, name, command, cases, first):
    columns, _ = estimate(command, data / f"{name}.csv")
    assert len(columns["status"]) == cases
    assert set(columns["status"]) <= {"ok", "too_few_passes"}
    assert first is None or float(columns["estimate"][0]) == pytest.approx(first, rel=5e-5)


def test_visits_show_a_last_pass_that_caught_nothing(data):
    found = read_removals(
        Source(data / "curtisqua-per-fish.csv"), visits=data / "curtisqua-visits.csv"
    )
    case = list(zip(*found.labels.values(), strict=True)).index(("QUA1", "RB", "2015-08-10"))
    assert found.counts["catch"][case].tolist() == [7, 6, 0]
    assert found.counts["effort"][case].tolist() == [200, 199, 174]


def test_fish_known_to_be_alive_add_up_to_their_surveys(estimate, data):
    fish, _ = estimate("removal --by sample", data / "west-brook-known-alive.csv")
    surveys, _ = estimate("removal", data / "west-brook-surveys.csv")
    order = [fish["sample"].index(site.split()[1]) for site in surveys["site"]]
    for name in ("estimate", "known"):
        assert [fish[name][case] for case in order] == surveys[name]


def test_quoted_histories_with_a_factor(data):
    _, (birds,) = read_histories(Source(data / "dipper.csv"), covariates=True)
    assert birds.captures.shape == (294, 7)
    assert set(birds.factors["sex"]) == {"Female", "Male"}


def test_a_season_of_lags(data):
    _, (season,) = read_trap(Source(data / "moricetown-2010-weekly.csv"))
    assert season.recaptured.shape == (14, 8)
    assert [x.sum() for x in (season.marked, season.recaptured, season.unmarked)] == [
        2916,
        434,
        5514,
    ]
