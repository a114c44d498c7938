"""Plans by hand, and on individual fish."""

import math

import pytest

from abm.errors import InputError
from abm.verbs.plan import plan

DESIGN = {"target_pse": 0.1, "exploitation_rate": 0.2, "survival": 0.5}


def test_tags_and_sample_rate_by_hand():
    tags = 0.8**2 * 0.75 / (0.5 * 0.2 * 0.25) / 0.1**2
    assert plan(**DESIGN, sample_rate=0.25, replicates=0).tags == round(tags)
    assert plan(**DESIGN, tags=round(tags), replicates=0).sample_rate == pytest.approx(0.25)


@pytest.mark.parametrize(
    "given",
    [
        {"sample_rate": 0.25},
        {"tags": 3000, "other_sample_rate": 0.3, "catch_pse": 0.05, "other_pse": 0.06},
    ],
)
def test_individual_fish_meet_the_target(given):
    found = plan(**DESIGN, **given, replicates=2000)
    assert found.simulated.cv.value == pytest.approx(0.1, abs=4 * found.simulated.cv.se)
    with_chance = math.sqrt(0.1**2 + 0.8 / (found.tags * 0.5 * 0.2))
    underlying = found.pse_of_underlying_rate
    assert underlying.value == pytest.approx(with_chance, abs=4 * underlying.se)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give a sample rate"),
        ({"tags": 10, "sample_rate": 0.2}, "Give a sample rate"),
        ({"sample_rate": 20}, "sample_rate: 20 will not do"),
        ({"sample_rate": 0.2, "survival": math.nan}, "survival: nan will not do"),
        ({"sample_rate": 0.2, "exploitation_rate": 1}, "below 1"),
        ({"sample_rate": 0.2, "other_pse": 0.2}, "totals alone give a PSE of 0.16"),
        ({"tags": 100, "other_sample_rate": 0.2}, "Release at least 640"),
        ({"sample_rate": 0.2, "survival": 1e-6}, "Set replicates to 0"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(given, message):
    with pytest.raises(InputError, match=message):
        plan(**DESIGN | given)


def test_the_command(steelhead):
    design = "plan --target-pse 0.1 --exploitation-rate 0.2 --survival 0.5 --sample-rate 0.25"
    done = steelhead(*design.split())
    assert done.returncode == 0
    assert "Release 1,920 tagged fish" in done.stdout
    assert "1,000 cohorts of individual fish" in done.stdout
    refused = steelhead(*design.split(), "--tags", 5)
    assert (refused.returncode, refused.stdout) == (2, "")
