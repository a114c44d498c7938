"""Each estimator of a test net, where its assumptions hold, against truths worked out by hand."""

import numpy as np
import pytest
from scipy import stats

import abm
from abm.measures.runs import performances
from tests.support import assert_mean, day, fleet, river

RUN, TAGS, Q, HOURS, CAUGHT = 2000, 400, 0.2, 2.5, 0.5
MORTALITY, DELAYED = np.array([0.6, 0.2]), 0.5
ABOARD = MORTALITY * (1 - DELAYED)
LOSS = (MORTALITY - ABOARD) / (1 - ABOARD)  # of the fish put back
PASSING = RUN * (1 - CAUGHT * MORTALITY)  # early fish, and late


def simulate(changes=None, replicates=300):
    """Early fish meet the gillnets once, and late fish the seines. Deaths come at once."""
    stocks, fleets = [], []
    for name, arrival, mortality in zip(("gillnet", "seine"), (2, 12), MORTALITY, strict=True):
        run = {"run_size": RUN, "peak": day(arrival), "sd_days": 0, "speed_km_per_day": 12}
        stocks.append({"name": f"{name} fish", **run})
        fleets.append(
            fleet(
                name,
                openings=[day(arrival + 1)],
                catch_rate={"rate": CAUGHT, "gives": "h"},
                mortality=mortality,
                delayed_share=DELAYED,
                tagging={"quota": TAGS, "acoustic_share": 0.25, "schedule": "first-come"},
            )
        )
    net = {"catch_share_per_hour": Q / HOURS, "hours_per_day": HOURS, "expansion_factor": HOURS / Q}
    scenario = river(
        changes,
        stocks=stocks,
        fleets=fleets,
        condition={"death_delay_days": 0},
        test_fishery={"area": "Mouth", "km": 6, **net},
        receivers=[
            {"name": name, "area": "Mouth", "km": km, "detection": 1}
            for name, km in (("below", 5), ("above", 7))
        ],
    )
    return abm.simulate(scenario, replicates=replicates)


def part(results, name, which="estimate"):
    return results[f"estimates/{name}/{which}"]


def assert_scored(results, name, truth, mean=None):
    assert_mean(part(results, name, "truth"), truth)
    assert_mean(part(results, name), truth if mean is None else mean)


@pytest.fixture(scope="module")
def sound():
    return simulate()


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("test_fishery_catchability", Q),
        ("catchability_full_interval", Q),
        ("catchability_corrected", Q),
        ("catchability_acoustic", Q),
        ("tag_loss", LOSS.mean()),
        ("escapement_from_index", PASSING.sum()),
    ],
)
def test_an_estimator_whose_assumptions_hold_is_unbiased_and_covers(sound, name, truth):
    assert_scored(sound, name, truth)
    coverage = performances(sound, name)[""].coverage.value
    assert coverage > 0.95 - 4 * np.sqrt(0.95 * 0.05 / sound.replicates)


def test_the_crude_ratio_is_low_by_the_tag_loss(sound):
    assert_scored(sound, "catchability_crude", Q, Q * (1 - LOSS.mean()))


def test_escapement_from_tags_has_only_the_bias_of_a_ratio(sound):
    # The net's catch is its C tagged fish and the untagged, and E(1 / C) is about (1 + CV²) / E(C).
    effective = TAGS * (1 - LOSS).sum()
    untagged = (PASSING.sum() - effective) * (1 + (1 - Q) / (Q * effective))
    assert_scored(sound, "escapement_from_tags", PASSING.sum(), effective + untagged)


def test_deaths_after_release_leave_out_those_aboard(sound):
    deaths = RUN * CAUGHT * MORTALITY * DELAYED
    for name, truth in (("release_mortality", LOSS), ("deaths_after_release", deaths)):
        assert list(performances(sound, name)) == ["gillnet", "seine"]
        for which in ("truth", "estimate"):
            assert_mean(part(sound, name, which)[:, :2], truth)
        for did in performances(sound, name).values():
            assert did.coverage.value > 0.95 - 4 * np.sqrt(0.95 * 0.05 / sound.replicates)


def test_unreported_releases_lower_the_deaths_and_drop_offs_are_no_part_of_them():
    keys = {"observer_share": 0.5, "hail_reporting": 0.2, "drop_off": 0.5}
    results = simulate({f"fleets.seine.{key}": value for key, value in keys.items()}, 100)
    # Drop-offs add half to the hazard. A fish that is not caught first may meet either fate.
    deaths = RUN * (1 - (1 - CAUGHT) ** 1.5) / 1.5 * MORTALITY[1] * DELAYED
    assert_mean(part(results, "deaths_after_release", "truth")[:, 1], deaths)
    assert_mean(part(results, "deaths_after_release")[:, 1], 0.6 * deaths)


def test_shed_tags_and_missed_fish_are_measured_and_corrected_for():
    lines = {"receivers.below.detection": 0.8, "receivers.above.detection": 0.6}
    results = simulate(lines | {"tags.floy.shedding": 0.4})
    assert_scored(results, "floy_shedding", 0.4)
    assert_scored(results, "efficiency_below", 0.8)
    assert_scored(results, "efficiency_above", 0.6)
    counted = 1 - 0.2 * 0.4 * (1 - Q)  # the net finds some that both lines miss
    assert_scored(results, "test_fishery_catchability", Q, Q * (1 - 0.4**2) / counted)
    assert_scored(results, "catchability_corrected", Q, Q * (1 - 0.2 * 0.4) / counted)


def test_escapement_includes_the_fish_that_pass_after_the_net_closes():
    results = simulate({"test_fishery.last": day(8)}, 100)
    assert_scored(results, "escapement_from_index", PASSING.sum(), PASSING[0])
    assert_mean(part(results, "escapement_from_tags", "truth"), PASSING.sum())
    assert_scored(results, "test_fishery_catchability", Q)
    assert_scored(results, "tag_loss", (LOSS[0] + 1) / 2)


def test_a_factor_for_the_catch_itself_takes_no_hours():
    changes = {"test_fishery.expansion_of": "catch", "test_fishery.expansion_factor": 1 / Q}
    assert_scored(simulate(changes, 50), "escapement_from_index", PASSING.sum())


def test_transmitters_on_healthy_fish_alone_understate_the_loss_and_q():
    changes = {f"fleets.{n}.tagging.acoustic_select": "healthy" for n in ("gillnet", "seine")}
    results = simulate(changes | {"condition.death_sensitivity": 8, "condition.healthy_above": 0.6})
    # q goes inversely as the survival that the transmitters show.
    shown, true = (1 - part(results, "tag_loss", which).mean() for which in ("estimate", "truth"))
    assert stats.ttest_1samp(1 - part(results, "tag_loss"), true).statistic > 10
    assert_mean(part(results, "test_fishery_catchability"), Q * true / shown)
