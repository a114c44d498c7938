"""How long a release protects a fish, and what a rate for one day's opening takes."""

from datetime import datetime

import pytest

import abm
from abm.scenario.corrections import since_first_release
from tests.support import assert_drivers_agree, assert_mean, day, fleet, river

FISH = 5000
RESIDENT = {"stocks.run.run_size": FISH, "stocks.run.sd_days": 0, "areas.Sound.residence_days": 9}
CHUM_LINE = {"model": "linear", "slope": 0.000661, "intercept": -0.01648, "gives": "h"}


def opening(hour, hours, date=28):
    return {"start": datetime(2026, 7, date, hour), "hours": hours}


def daily(share, **keys):
    return {"rate": share, "gives": "h"} | keys


def assert_catches(fleets, expected, path="truth/catch"):
    """Check each fleet's share of the run in blocks, and in fish that move in either way."""
    scenario = river(RESIDENT, fleets=fleets)
    blocks = abm.simulate(scenario, engine="block")[path][0, 0] / FISH
    assert blocks == pytest.approx(expected)
    for movement in ("individual", "block"):
        results = abm.simulate(scenario.changed({"movement": movement}), replicates=40, threads=1)
        assert_mean(results[path][:, 0] / FISH, expected)
    return scenario


def test_a_harmless_fleet_shields_no_fish_from_another():
    net = fleet(catch_rate=daily(0.3), openings=[day(27)])
    harmless = fleet("sport", catch_rate=daily(0.5), mortality=0, openings=[day(27)])
    scenario = assert_catches([net, harmless], [0.3, 0], "truth/deaths")
    assert_drivers_agree(scenario.changed({"stocks.run.run_size": 300}))
    assert "only from the fleet" in since_first_release(scenario)[0]


def test_each_of_several_harmless_fleets_catches_its_own_share_each_day():
    shares, dates = [0.2, 0.5, 0.9], [{"start": day(26), "last": day(28)}]
    fleets = [fleet(str(h), catch_rate=daily(h), mortality=0, openings=dates) for h in shares]
    assert_catches(fleets, [3 * h for h in shares])


@pytest.mark.parametrize("hour", [0, 6, 18, 23])
@pytest.mark.parametrize(("hours", "captures"), [(12, 1 - 0.2**0.5), (36, 0.8 + 1 - 0.2**0.5)])
def test_an_openings_days_count_from_its_start(hour, hours, captures):
    nets = fleet(catch_rate=daily(0.8), mortality=0, openings=[opening(hour, hours)])
    scenario = assert_catches([nets], [captures])
    assert bool(since_first_release(scenario)) == (hour + hours > 24 and hour > 0)


@pytest.mark.parametrize(("hours", "days"), [(10, 1), (24, 1), (34, 2)])
def test_hills_chum_line_is_for_a_days_opening_whatever_its_hours(hours, days):
    nets = fleet(catch_rate=CHUM_LINE, vessels=200, openings=[opening(8, hours)])
    scenario = assert_catches([nets], [1 - (1 - 0.11572) ** days])
    assert bool(since_first_release(scenario)) == (hours != 24)


def test_any_rate_can_be_for_an_opening_or_for_24_hours():
    short = [opening(8, 6)]
    assert_catches([fleet(catch_rate=daily(0.3, per="opening"), openings=short)], [0.3])
    prorated = fleet(catch_rate=CHUM_LINE | {"per": "24 hours"}, vessels=200, openings=short)
    assert_catches([prorated], [1 - (1 - 0.11572) ** 0.25])
