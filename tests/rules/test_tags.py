import numpy as np
import pytest

import abm
from tests.support import assert_mean, fleet, life_histories, river

LINES = [
    {"name": "below", "area": "Mouth", "km": 2, "detection": 0.6},
    {"name": "above", "area": "Mouth", "km": 10, "detection": 0.8},
]


def programme(overrides=None, **plan):
    """All fish are tagged in one hour's swim, and pass a net that catches half of them."""
    nets = fleet(
        catch_rate=0.999, mortality=0, tagging={"quota": 1000, "schedule": "first-come"} | plan
    )
    base = {"areas.Sound.length_km": 0.5, "stocks.run.run_size": 5000, "stocks.run.sd_days": 0}
    return river(
        base | (overrides or {}),
        fleets=[nets],
        receivers=LINES,
        test_fishery={"area": "Mouth", "catch_share": 0.5},
    )


def observed(scenario, replicates=60):
    results = abm.simulate(scenario, replicates=replicates)
    return results, results.frame("observations_by_fleet").groupby("replicate").sum(
        numeric_only=True
    )


def test_first_come_tags_go_to_the_first_fish_caught():
    tagging = {"quota": 300, "schedule": "first-come"}
    _, events = life_histories(river(fleets=[fleet(mortality=0, tagging=tagging)]))
    first_captures = events.query("kind == 'caught'").drop_duplicates("fish")
    assert list(events.query("kind == 'tagged'")["fish"]) == list(first_captures["fish"][:300])


def test_a_spread_quota_keeps_step_with_the_catch():
    nets = fleet(catch_rate=0.02, mortality=0, tagging={"quota": 200})
    results = abm.simulate(river(fleets=[nets]), replicates=100)
    tagged, catch = results["mean_daily/tagged"].ravel(), results["mean_daily/catch"].ravel()
    assert tagged.sum() == pytest.approx(200)
    assert np.abs(tagged.cumsum() / 200 - catch.cumsum() / catch.sum()).max() < 0.07


def test_only_healthy_fish_are_tagged_if_so_planned():
    for select, any_poor in (("all", True), ("healthy", False)):
        _, events = life_histories(programme(select=select, quota=100))
        tagged = events.query("kind == 'tagged'")
        assert len(tagged) == 100
        assert (tagged["condition"] < 0.7).any() == any_poor


def test_transmitters_go_on_at_even_intervals():
    results = abm.simulate(programme(acoustic_share=0.05), detail="events")
    assert list(np.flatnonzero(results["tags/acoustic"])) == list(range(9, 1000, 20))


def test_floy_tags_are_shed_independently_and_not_always_reported():
    changes = {
        "tags.floy": {"shedding": 0.2, "shedding_per_day": 0.3},
        "test_fishery.reporting": 0.7,
    }
    results, seen = observed(programme(changes))
    kept = 0.8 * 0.7 ** (0.5 + 0.033)  # half a day to the net, and most of the hour
    assert_mean(seen["reported_with_two_tags"] / 1000, 0.35 * kept**2, extra_se=0.001)
    assert_mean(seen["reported_with_one_tag"] / 1000, 0.35 * 2 * kept * (1 - kept), extra_se=0.001)
    assert_mean(
        results["estimates/floy_shedding/estimate"] - results["estimates/floy_shedding/truth"], 0
    )


@pytest.mark.parametrize(("observers", "expected"), [(0, 0.4), (0.5, 0.7)])
def test_fishers_report_some_recaptures_and_observers_all(observers, expected):
    second = fleet("later", area="Mouth", catch_rate=0.3, observer_share=observers)
    first = fleet(
        catch_rate=0.999, mortality=0, tagging={"quota": 20_000, "schedule": "first-come"}
    )
    results = abm.simulate(
        river(fleets=[first, second], tags={"floy": {"reporting": 0.4}}), replicates=20
    )
    reported = results["observations/reported_with_two_tags"] / results["truth/catch"]
    assert_mean(reported[:, 0, 1], expected)


def test_lines_hear_working_transmitters_independently():
    changes = {"tags.acoustic.failure": 0.1, "test_fishery.catch_share": 0}
    _, seen = observed(programme(changes, acoustic_share=1))
    heard = seen[["heard_below", "heard_above", "heard_both", "acoustic_passed"]] / 1000
    assert_mean(heard, 0.9 * np.array([0.6, 0.8, 0.48, 0.92]))


def test_a_transmitter_harms_only_the_fish_that_carry_one():
    effect = {"tags.acoustic": {"handling_mortality": 0.3, "handling_injury": 0.5}}
    scenario = programme(
        effect | {"fleets.nets.injury": 0, "test_fishery.catch_share": 0}, acoustic_share=0.5
    )
    results = abm.simulate(scenario, detail="events")
    fish = results.frame("fish")
    carries = fish["fish"].isin(results.frame("tags").query("acoustic == 1")["fish"])
    assert_mean(fish["fate"][carries] == "died_after_release", 0.3)
    assert (fish["fate"][~carries] == "escaped").all()
    np.testing.assert_array_equal(fish["condition"], np.where(carries, 0.5, 1))


def test_corrections_remove_the_bias_from_shedding_and_missed_detections():
    changes = {"tags.floy.shedding": 0.4, "test_fishery.catch_share": 0.2}
    results, _ = observed(programme(changes, acoustic_share=1), replicates=100)
    # Fish caught unheard count as passing, which the two-line correction does not expect.
    assert_mean(results["estimates/test_fishery_catchability/estimate"], 0.2 * 0.84 / 0.936)
    assert_mean(results["estimates/catchability_corrected/estimate"], 0.2)
