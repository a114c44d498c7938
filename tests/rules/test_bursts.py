import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import abm
from tests.receivers import LOGISTIC, SECONDS, assert_share, channel, counted, line
from tests.support import assert_mean, day

WIDE = {"width_m": 10, "spacing_m": 10}  # every fish passes right over the receiver


def with_events(scenario):
    results = abm.simulate(scenario, detail="events")
    return results, results.frame("detections")


def share_surviving_collisions(tags):
    """Lay dead fish beside a receiver, and compare its log with the bursts that they send."""
    bursts = {"delay_seconds": [60, 180], "burst_seconds": 5}
    scenario = channel([line(km=0, **WIDE)], fish=tags, deaths=[1], tags=bursts, days=100)
    results = abm.simulate(scenario, detail="events")
    assert results["tags/acoustic"].sum() == tags
    assert results["fish/ended"].max() < 50
    return (results["detections/time"] >= 50).sum() / (tags * 50 * SECONDS / 125)


@pytest.mark.parametrize(("tags", "glatos"), [(2, 0.925), (5, 0.711), (10, 0.475), (20, 0.208)])
def test_collisions_match_the_formula_and_glatos(tags, glatos):
    share = share_surviving_collisions(tags)
    assert share == pytest.approx((1 - 2 * 5 / 125) ** (tags - 1), abs=0.01)
    assert share == pytest.approx(glatos, abs=0.01)


def integrated_detection(speed, least):
    """Return the chance that one of two receivers in 1,000 m hears a fish `least` (1 or 2) times.

    Solve the renewal equation backward on a grid of seconds. `missed[t, i, j]` is the chance of
    never being counted, given a burst at t, and i and j detections so far on the two receivers.
    """
    across = np.arange(2.5, 1000, 5)
    along = np.arange(-700, 700, speed)
    interval = np.r_[np.zeros(40), 0.5, np.ones(39), 0.5] / 40  # uniform, from 40 to 80 s
    missed = np.zeros((len(along) + len(interval), least + 1, least + 1, len(across)))
    missed[:, :least, :least] = 1
    for t in reversed(range(len(along))):
        left, right = (expit((150 - np.hypot(along[t], across - at)) / 30) for at in (250, 750))
        after = np.tensordot(interval, missed[t : t + len(interval)], 1)
        after = (1 - left) * after[:-1] + left * after[1:]
        missed[t, :least, :least] = (1 - right) * after[:, :-1] + right * after[:, 1:]
    first_burst = 1 - np.cumsum(interval)
    return 1 - np.average(missed[: len(interval), 0, 0].mean(axis=-1), weights=first_burst)


@pytest.mark.parametrize(("speed", "least"), [(0.5, 1), (0.5, 2), (2, 1), (2, 2)])
def test_line_detection_matches_numerical_integration(speed, least):
    screening = {"min_detections": least, "filter_delays": 0}
    lines = [line(spacing_m=500, range=LOGISTIC)]
    scenario = channel(lines, fish=20_000, speed=speed, telemetry=screening)
    assert_share(*counted(scenario), integrated_detection(speed, least))


def chord_share(radius, metres):
    """Return the share of a 1,000 m channel in which a track has `metres` or more in range."""
    return 2 * np.sqrt(np.maximum(np.square(radius) - (metres / 2) ** 2, 0)) / 1000


@pytest.mark.parametrize("least", [1, 3, 6])
def test_a_fish_needs_the_minimum_of_detections(least):
    screening = {"min_detections": least, "filter_delays": 0}
    scenario = channel([line()], tags={"delay_seconds": [60, 60]}, telemetry=screening)
    needed = 60 * (least - np.linspace(0, 1, 1001))  # by the phase of the bursts
    assert_share(*counted(scenario), chord_share(200, needed).mean())


def test_a_range_table_is_interpolated_and_ends_at_its_last_distance():
    table = {"distances_m": [0, 100, 300], "chances": [0.9, 0.5, 0.1]}
    scenario = channel([line(width_m=1e-3, range=table)], fish=1000)
    results, heard = with_events(scenario)
    counts = heard.groupby("fish").size().reindex(results["tags/fish"], fill_value=0)
    assert_mean(counts, 2 * (100 * 0.7 + 200 * 0.3) / 60)
    assert heard.groupby("fish")["time"].agg(np.ptp).max() * SECONDS <= 601


RAPID = {"delay_seconds": [2, 2]}  # so that a fish is counted if it comes within range at all


@pytest.mark.parametrize("factor", [0.5, 2])
def test_noise_scales_the_range_while_it_lasts(factor):
    noise = {"start": day(0), "last": day(69), "range_factor": factor}
    lines = [line("noisy", noise=[noise]), line("quiet", noise=[noise | {"last": day(1)}])]
    assert_share(*counted(channel(lines, fish=2000, tags=RAPID)), np.array([0.4 * factor, 0.4]))


def lognormal(cv):
    spread = np.sqrt(np.log1p(cv**2))
    return stats.lognorm(spread, scale=np.exp(-(spread**2) / 2))


def test_each_day_has_one_lognormal_range():
    _, heard = with_events(channel([line(range_cv=0.3, **WIDE)], fish=600, tags=RAPID))
    passes = heard.groupby("fish")["time"].agg(["min", "max"])
    passes = passes[(passes["min"] % 1 > 0.02) & (passes["max"] % 1 < 0.98)]
    passes = passes[passes["min"].astype(int) == passes["max"].astype(int)]
    factors = ((passes["max"] - passes["min"]) * SECONDS / 400).groupby(passes["min"].astype(int))
    assert factors.agg(np.ptp).max() < 0.02
    assert factors.mean().std() > 0.1
    assert stats.kstest(factors.mean(), lognormal(0.3).cdf).pvalue > 0.001


def test_each_transmitter_has_one_lognormal_strength():
    lines = [line(name, **WIDE) for name in ("one", "two")]
    _, heard = with_events(channel(lines, fish=500, tags=RAPID | {"strength_cv": 0.3}))
    spans = heard.groupby(["fish", "unit"], observed=True)["time"].agg(np.ptp).unstack()
    one, two = spans.to_numpy().T * SECONDS / 400
    np.testing.assert_allclose(one, two, atol=0.02)
    assert stats.kstest(one, lognormal(0.3).cdf).pvalue > 0.001


@pytest.mark.parametrize("whose", ["line", "unit", "fixed"])
def test_nothing_is_heard_outside_a_deployment_or_in_an_outage(whose):
    dates = {"deployed": day(20), "recovered": day(30), "outages": [day(25)]}
    chosen = {
        "line": line(false_per_day=20, **WIDE, **dates),
        "unit": line(width_m=10, false_per_day=20, units=[{"across_m": 5, **dates}]),
        "fixed": {"name": "line", "area": "A", "detection": 1, **dates},
    }[whose]
    results, heard = with_events(channel([chosen], fish=1000))
    if whose == "fixed":
        heard = heard.groupby("fish").first()
    assert set(heard["time"].astype(int)) == set(range(20, 30)) - {25}
    crossing = results["fish/arrival"] + 1.5
    listening = ((crossing >= 20) & (crossing < 30) & (crossing.astype(int) != 25)).sum()
    edges = (np.abs(crossing[:, None] - [20, 25, 26, 30]) < 200 / SECONDS).sum()
    assert abs(results["truth/line_crossed_and_heard"].sum() - listening) <= edges


def test_a_receiver_along_the_river_hears_a_fish_that_much_later():
    units = [{"across_m": 5}, {"across_m": 5, "along_m": 3000}]
    _, heard = with_events(channel([line(width_m=10, units=units)], fish=50, tags=RAPID))
    first = heard.groupby(["fish", "unit"], observed=True)["time"].min().unstack().to_numpy()
    np.testing.assert_allclose(np.diff(first) * SECONDS, 3000, atol=3)


def test_a_lost_receiver_takes_all_that_it_heard():
    results = abm.simulate(channel([line(loss=0.3, **WIDE)], fish=5), replicates=200)
    shares = (results["observations/line_heard"] / results["truth/line_crossed"]).ravel()
    assert set(shares) == {0, 1}
    assert_share(shares.sum(), 200, 0.7)


def test_batteries_die_at_lognormal_ages():
    lines = [line(area, area, **WIDE) for area in "AB"]
    scenario = channel(lines, deaths=[0, 0], tags={"battery_days": 2, "battery_cv": 0.4})
    waits = stats.expon(scale=1 / (-2 * np.log(1e-4))).ppf(np.arange(0.0005, 1, 0.001))
    ages = np.array([[1.5], [2.5]]) - waits - 110 / SECONDS  # at about the second burst in range
    assert_share(*counted(scenario), lognormal(0.4).sf(ages / 2).mean(axis=1))


def test_positions_follow_their_beta_distribution():
    lines = [line(units=[{"across_m": 300}])]
    scenario = channel(lines, fish=2000, tags=RAPID, telemetry={"position_shape": [2, 5]})
    assert_share(*counted(scenario), np.ptp(stats.beta(2, 5).cdf([0.1, 0.5])))


@pytest.mark.parametrize("carryover", [0, 0.8, 1])
def test_a_fish_carries_its_position_from_line_to_line(carryover):
    lines = [line(area, area, units=[{"across_m": 300}]) for area in "AB"]
    settings = {"position_carryover": carryover}
    scenario = channel(lines, fish=2000, deaths=[0, 0], tags=RAPID, telemetry=settings)
    counts = abm.simulate(scenario)["observations/next_heard"][0, 0]
    low, high = stats.norm.ppf([0.1, 0.5])
    scores = stats.multivariate_normal(cov=[[1, carryover], [carryover, 1]], allow_singular=True)
    assert_share(counts[1, 1], counts[0].sum(), scores.cdf([high] * 2, lower_limit=[low] * 2))


@pytest.mark.parametrize(("least", "delays"), [(1, 0), (2, 0), (1, 30)])
def test_false_detections_count_a_fish_unless_they_are_screened(least, delays):
    screening = {"min_detections": least, "filter_delays": delays}
    lines = [line(false_per_day=100, deployed=day(50))]
    scenario = channel(lines, fish=2000, tags={"failure": 1}, telemetry=screening)
    results, heard = with_events(scenario)
    assert heard["false"].all()
    assert abs(len(heard) - 2000) < 4 * np.sqrt(2000)
    # Each tag has a Poisson number with mean 1. Of n in 20 days, two may fall within 1,800 s.
    n = np.arange(1, 20)
    close = stats.poisson(1).pmf(n) @ (1 - (1 - (n - 1) * 1800 / (20 * SECONDS)) ** n)
    expected = close if delays else stats.poisson(1).sf(least - 1)
    assert_share(results["observations/line_heard"].sum(), 2000, expected)


def test_collisions_leave_false_detections():
    def log(burst, **keys):
        tags = {"burst_seconds": burst, "delay_seconds": [40 - burst, 80 - burst]}
        return with_events(channel([line(**WIDE, **keys)], tags=tags))[1]

    sent, heard = log(0), log(5, false_per_collision=0.25)
    assert_share(heard["false"].sum(), len(sent) - (heard["false"] == 0).sum(), 0.25)


def test_a_dead_fish_beside_a_receiver_is_counted_until_its_battery_dies():
    lines = [line("near", km=0.1, **WIDE), line("far", km=0.3, **WIDE)]
    results, heard = with_events(channel(lines, fish=5, deaths=[1], tags={"battery_days": 6}))
    assert results["truth/line_crossed"].sum() == 0
    assert results["observations/line_heard"].ravel().tolist() == [5, 0]
    last = heard.groupby("fish")["time"].max()[results["tags/fish"]]
    np.testing.assert_allclose(last, results["tags/time"] + 6, atol=81 / SECONDS)


def test_a_shed_tag_transmits_where_it_falls():
    far = {"distances_m": [0, 20_000], "chances": [1, 1]}
    tags = {"shedding_per_day": 0.5, "delay_seconds": [3000, 3000]}
    results, heard = with_events(channel([line(range=far, **WIDE)], fish=300, tags=tags))
    fish = results["tags/fish"]
    km = (results["tags/falls_off"] - results["fish/arrival"][fish] - 1.5) * 86.4
    in_range = set(fish[np.abs(km) < 20])
    assert len(in_range) > 10
    assert set(heard["fish"][heard["time"] > 69]) == in_range
    assert not set(heard["fish"]) & set(fish[km < -20])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"deployed": day(5), "recovered": day(4)}, "not after"),
        ({"outages": [{"start": day(5), "km_from": 1, "km_to": 2}]}, "only times"),
        ({"units": [{"across_m": 1001}]}, "far bank"),
        ({"range": {"distances_m": [9, 1], "chances": [1, 1]}}, "out of order"),
    ],
)
def test_a_line_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(abm.InputError, match=message):
        channel([line(**keys)])
