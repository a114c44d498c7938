import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import abm
from abm.engines.block import BlockEngine
from abm.engines.compiled import CompiledEngine
from tests.engines.worlds import migrations
from tests.support import assert_mean, day, fleet, river

ONE_BLOCK = {"stocks.run.run_size": 100, "stocks.run.sd_days": 0}


def block(scenario):
    return {
        path: values[0, 0] if values.ndim > 2 else values
        for path, values in BlockEngine(scenario).run().items()
        if not path.startswith("mean")
    }


@pytest.mark.parametrize(("length_km", "left"), [(12, 64), (24, 40.96)])
def test_hill_appendix_d_100_fish_leave_64_then_41(length_km, left):
    scenario = river(
        ONE_BLOCK | {"areas.Sound.length_km": length_km}, fleets=[fleet(catch_rate=0.2)]
    )
    assert block(scenario)["totals/escapement"] == pytest.approx(left)


def test_a_block_meets_2t_exposures_over_t_plus_1_days():
    catch = block(river(ONE_BLOCK, fleets=[fleet(catch_rate=0.2)]))["daily/catch"][:, 0, 0]
    assert catch[23:28] == pytest.approx([0, 20, 80 * 0.36, 51.2 * 0.2, 0])


def test_hill_appendix_d_a_third_of_the_speed_gives_0_0717():
    nets = fleet(gear="set_net", catch_rate=0.2, reference_speed_km_per_day=36)
    assert block(river(ONE_BLOCK, fleets=[nets]))["daily/catch"][24, 0, 0] == pytest.approx(
        7.17, abs=0.005
    )


@pytest.mark.parametrize(("weight", "rate"), [(1, 0.48), (2, 0.56)])
def test_hill_appendix_f_weights(weight, rate):
    line = {"model": "logarithmic", "intercept": 0.01, "slope": 0.12}
    nets = fleet(catch_rate=line, vessels=50, cell_weights=[weight, 0])
    catch = block(river(ONE_BLOCK | {"areas.Sound.cells": 2}, fleets=[nets]))["daily/catch"]
    assert catch[24, 0, 0] / 100 == pytest.approx(rate, abs=0.005)


def test_on_a_second_day_the_leaving_block_is_spared():
    def catch(first):
        nets = fleet(
            catch_rate=0.2, second_day_rule=True, openings=[{"start": day(first), "last": day(25)}]
        )
        return block(river(ONE_BLOCK | {"areas.Sound.length_km": 12}, fleets=[nets]))[
            "totals/catch"
        ]

    assert (catch(25), catch(24), catch(23)) == pytest.approx((20, 20, 20))


def test_the_next_block_is_taken_at_half_the_elemental_rate():
    def catch(opening):
        nets = fleet(area="Mouth", catch_rate=0.2, next_block_rule=True, openings=[day(opening)])
        return block(river(ONE_BLOCK, fleets=[nets]))["totals/catch"][0]

    assert [catch(opening) for opening in (24, 25, 26, 27)] == pytest.approx([0, 10, 20, 20])


def test_openings_are_prorated_by_hours_and_km():
    opening = {"start": day(25), "hours": 6, "km_from": 0, "km_to": 12}
    scenario = river(ONE_BLOCK, fleets=[fleet(catch_rate=0.2, openings=[opening])])
    assert block(scenario)["totals/escapement"] == pytest.approx(100 * 0.64 ** (1 / 8))


def test_smoothing_of_0_8_moves_a_tenth_of_a_block_each_way_each_day():
    scenario = river(
        ONE_BLOCK | {"migration.smoothing": 0.8, "areas.Sound.length_km": 36},
        overwintering={"start": day(26), "mortality": 0},
    )
    # Only a fish that doubles on both days covers three days' swim in a day and a half.
    assert block(scenario)["truth/overwintered"][:, 0] == pytest.approx([99, 1])


@pytest.mark.parametrize(("degrees", "days"), [(10, 2), (5, 6), (3, 18), (1, 18)])
def test_renns_line_and_the_18_day_cap_set_the_transit(degrees, days):
    water = {"name": "water", "first": day(0), "values": [degrees]}
    scenario = river(ONE_BLOCK | {"areas.Sound.temperature": "water"}, temperatures=[water])
    assert block(scenario)["daily/entries"][24 + days, 1, 0] == pytest.approx(100)


def test_a_days_block_is_the_normal_mass_within_that_day():
    masses = np.diff(stats.norm.cdf(np.arange(71), 24.5, 4))
    np.testing.assert_allclose(block(river())["daily/entries"][:, 0, 0], 20_000 * masses, atol=1e-4)


@settings(max_examples=60)
@given(migrations())
def test_the_block_model_conserves_fish(keys):
    scenario = abm.Scenario(**keys)
    fates = BlockEngine(scenario).run()["truth/fates"]
    sizes = [stock.run_size for stock in scenario.stocks]
    assert fates.min() > -1e-12
    np.testing.assert_allclose(fates.sum(axis=-1)[0], [sizes] * scenario.seasons, rtol=0, atol=1e-9)


def assert_fish_match_blocks(scenario, replicates, paths):
    """Each mean must be within its Monte Carlo error, at a level of 1 in 100,000 for them all."""
    expected = BlockEngine(scenario).run()
    found = CompiledEngine(
        scenario, seed=1, detail="daily" if "daily/catch" in paths else "totals"
    ).run(range(replicates))
    limit = stats.norm.isf(1e-5 / sum(expected[path].size for path in paths if path in expected))
    for path in (path for path in paths if path in expected):
        counts, mean = found[path], expected[path][0]
        assert not counts[:, mean < 1e-12].any(), path
        # A rare count is judged as Poisson at least, with room for its skew.
        se = np.sqrt(np.maximum(counts.var(axis=0, ddof=1), mean * (mean < 1)) / replicates)
        rare = (counts != np.median(counts, axis=0)).sum(axis=0) < 50
        close = (
            np.abs(counts.mean(axis=0) - mean)
            <= limit * se + rare * limit**2 / 3 / replicates + 1e-9
        )
        assert close.all(), (
            path,
            np.argwhere(~close)[0],
            counts.mean(axis=0)[~close],
            mean[~close],
        )


TRUTHS = ["truth/fates", "truth/catch_by_stock", "truth/deaths_by_stock", "truth/overwintered"]


@settings(max_examples=60)
@given(migrations())
def test_identical_fish_in_blocks_have_the_block_models_expectation(keys):
    scenario = abm.Scenario(**keys, movement="block")
    daily = (
        []
        if scenario.years.timing_sd_days
        else ["daily/catch", "daily/entries", "daily/escapement"]
    )
    assert_fish_match_blocks(scenario, 1000, TRUTHS + daily)


@pytest.mark.parametrize("smoothing", [1, 0.8])
def test_so_do_they_in_every_stock_area_and_gear_of_the_fraser(smoothing):
    alike = {"movement": "block", "fish": None, "migration.smoothing": smoothing}
    assert_fish_match_blocks(abm.load("fraser-thompson", alike), 600, TRUTHS)


def test_the_causes_of_the_gap_match_their_closed_forms():
    scenario = abm.load(
        "two-reaches", {"areas.Sound.length_km": 27, "stocks.summer.run_size": 5000}
    )
    results = abm.compare(scenario, against=scenario.changed({"fleets": []}), replicates=100)
    hazard = -2 * math.log(0.9)
    rounded, exact, unequal = (
        math.exp(-2 * hazard),
        math.exp(-2.25 * hazard),
        (1 + 2.25 * hazard * 0.64) ** (-1 / 0.64),
    )
    assert results["block/by_stock"][0, 2] == pytest.approx(5000 * rounded)
    assert_mean(
        results["comparison/steps"][:, :, 0, 2] / 5000, [rounded, exact, exact, *[unequal] * 3]
    )
    assert (results["second/individual"][:, 0] == [0, 0, 5000]).all()
    np.testing.assert_array_equal(
        results["comparison/weekly_catch"].sum(axis=1), results["totals/catch"]
    )
