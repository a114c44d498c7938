"""Expansions, exploitation rates and the planner, against binomial sampling and worked cohorts."""

import numpy as np
import pytest
from scipy import stats

from abm.estimators import cwt

TRIALS = 40_000
TAGGED = np.array([900, 300, 1500, 300])
TOTAL = np.array([50_000, 20_000, 4_000, 10_000])
FRACTION = np.array([0.2, 0.25, 1.0, 0.3])
FIRST = np.array([True, False, False, False])


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(len(values))


def assert_variance_holds(found, truth):
    assert_mean((found.estimate - truth) ** 2 - found.se**2, 0)


def sampled_strata():
    recovered = np.random.default_rng(1).binomial(TAGGED, FRACTION, (TRIALS, 4))
    return cwt.expand_recoveries(recovered=recovered, sampled=TOTAL * FRACTION, total=TOTAL)


def test_bernard_and_clark_by_hand():
    known = cwt.expand_recoveries(recovered=10, sampled=200, total=1000)
    assert (known.estimate, known.se**2) == pytest.approx((50, 10 * 0.8 / 0.04))
    estimated = cwt.expand_recoveries(recovered=10, sampled=200, total=1000, total_pse=0.4)
    assert estimated.se**2 == pytest.approx(2500 * (0.08 + 0.16 - 0.08 * 0.16))
    weighted = cwt.sum_strata(cwt.expand_weights([5] * 10))
    assert (weighted.estimate, weighted.se) == pytest.approx((known.estimate, known.se))


def test_a_known_total_is_unbiased_and_so_is_its_variance():
    found = cwt.sum_strata(sampled_strata())
    assert_mean(found.estimate, TAGGED.sum())
    assert_variance_holds(found, TAGGED.sum())


def test_an_estimated_total_is_unbiased_and_so_is_its_variance():
    random = np.random.default_rng(1)
    total = random.normal(10_000, 1_500, TRIALS)
    recovered = random.binomial(100, 0.2, TRIALS)
    found = cwt.expand_recoveries(
        recovered=recovered, sampled=2_000, total=total, total_pse=1_500 / total
    )
    assert_mean(found.estimate, 100)
    assert_variance_holds(found, 100)


@pytest.mark.parametrize(("fraction", "awareness_se"), [(0, 0), (0.1, 0), (0.1, 0.015)])
def test_voluntary_returns_match_binomial_sampling(fraction, awareness_se):
    random = np.random.default_rng(1)
    recovered = random.binomial(400, fraction, 5_000)
    found = cwt.expand_voluntary(
        voluntary=random.binomial(400 - recovered, 0.3),
        awareness=random.normal(0.3, awareness_se, 5_000),
        awareness_se=awareness_se,
        recovered=recovered,
        sampled=10_000 * fraction,
        total=10_000,
    )
    assert_mean(found.estimate, 400)
    assert_variance_holds(found, 400)


def test_the_delta_variance_of_a_rate_holds_and_the_printed_one_is_too_large():
    strata = sampled_strata()
    delta = cwt.simple_exploitation_rate(strata, fishery=FIRST)
    printed = cwt.simple_exploitation_rate(strata, fishery=FIRST, variance="printed")
    assert_variance_holds(delta, 0.3)
    # V(F) = 3600 and the rest's is 1600: (3600 + 0.09 × 5200)/(0.49 × 3600 + 0.09 × 1600).
    assert (printed.se**2).mean() / (delta.se**2).mean() == pytest.approx(4068 / 1908, rel=0.01)
    assert delta.details["pse"] == pytest.approx(delta.se / delta.estimate)


def test_masks_broadcast_to_give_every_fishery_at_once():
    strata = cwt.already_expanded([[10, 30, 60], [20, 20, 10]])
    found = cwt.simple_exploitation_rate(strata, fishery=np.eye(3, dtype=bool)[:2, None])
    assert found.estimate == pytest.approx(np.array([[0.1, 0.4], [0.3, 0.4]]))
    with pytest.raises(ValueError, match="True or False"):
        cwt.simple_exploitation_rate(strata, fishery=[0, 1, 2])


def test_statuses_of_strata():
    found = cwt.expand_recoveries(
        recovered=[0, 0, 0, 5, 1, 1.5, 1, 1],
        sampled=[0, 0, 0, 4, 20, 10, 20, 10],
        total=[50, np.nan, 0, 50, 10, 50, 10, np.nan],
        total_pse=[0, 0, 0, 0, 0, 0, 0.4, 0],
    )
    wrong = "impossible_counts"
    assert list(found.status) == ["no_sample", "no_sample", "ok", wrong, wrong, wrong, "ok", wrong]
    assert (found.estimate[2], found.se[2], found.upper[2]) == (0, 0, 0)
    sent = cwt.expand_voluntary(voluntary=[0, 0, 2], awareness=[0, 0, 1.2], total=[9, 0, 9])
    assert list(sent.status) == ["no_sample", "ok", wrong]


def test_an_unsampled_stratum_fails_a_rate_unless_left_out_which_inflates_it():
    strata = cwt.expand_recoveries(
        recovered=[10, 0, 100, 0], sampled=[200, 0, 900, 0], total=[1000, 0, 900, 400]
    )
    assert cwt.simple_exploitation_rate(strata, fishery=FIRST).status == "no_sample"
    assert cwt.sum_strata(strata, where=FIRST).estimate == 50
    left = cwt.simple_exploitation_rate(strata, fishery=FIRST, leave_out_unsampled=True)
    assert (left.estimate, left.details["strata_left_out"]) == (pytest.approx(1 / 3), 1)
    assert cwt.sum_strata(strata, where=FIRST[::-1], leave_out_unsampled=True).status == "no_sample"


def test_no_recoveries_is_not_certainty():
    strata = cwt.expand_recoveries(recovered=0, sampled=[200, 500], total=1000)
    upper = cwt.sum_strata(strata).upper
    assert stats.binom.pmf(0, upper, 0.2) >= 0.025 > stats.binom.pmf(0, upper + 1, 0.2)
    assert cwt.simple_exploitation_rate(strata, fishery=FIRST[:2]).status == "no_recoveries"


def project_cohort():
    """Run 50,000 fish forward: natural deaths, a fishery, maturation, then deaths on the way."""
    alive, starts, seen = 50_000.0, [], []
    for natural, harvest, maturing in [(0.4, 0.05, 0.1), (0.3, 0.2, 0.5), (0.2, 0.3, 1.0)]:
        starts.append(alive)
        alive *= 1 - natural
        landed = alive * harvest
        alive -= landed * 1.25
        seen += [landed, alive * maturing * 0.9]
        alive *= 1 - maturing
    options = {
        "age": [2, 2, 3, 3, 4, 4],
        "natural_mortality": {2: 0.4, 3: 0.3, 4: 0.2},
        "incidental": [0.25, 0] * 3,
        "prespawn_mortality": [0, 0.1] * 3,
    }
    return starts, np.array(seen), options


def test_reconstruction_undoes_a_forward_projection():
    starts, seen, options = project_cohort()
    strata = cwt.already_expanded([seen, 2 * seen])
    found = cwt.reconstruct_cohort(strata, **options)
    assert found.estimate == pytest.approx(np.outer([1, 2], starts))
    rate = cwt.full_exploitation_rate(strata, fishery=[True, False] * 3, **options)
    assert rate.estimate == pytest.approx([1.25 * seen[::2].sum() / 50_000] * 2)
    with pytest.raises(ValueError, match="every age from 2 to 4"):
        cwt.reconstruct_cohort(strata, **options | {"natural_mortality": {2: 0.4, 4: 0.2}})


def test_the_full_rates_variance_matches_binomial_sampling():
    _, seen, options = project_cohort()
    fish, fishery = np.round(seen).astype(int), [True, False] * 3
    recovered = np.random.default_rng(1).binomial(fish, 0.2, (TRIALS, 6))
    strata = cwt.expand_recoveries(recovered=recovered, sampled=20_000, total=100_000)
    census = cwt.full_exploitation_rate(cwt.already_expanded(fish), fishery=fishery, **options)
    found = cwt.full_exploitation_rate(strata, fishery=fishery, **options)
    assert_variance_holds(found, census.estimate)


def test_the_printed_plan_by_hand():
    plan = {"exploitation_rate": 0.05, "survival": 0.01, "cohort_pse": 0.1, "variance": "printed"}
    pse = (0.8 / (1000 * 0.05 * 0.2) + 0.01) ** 0.5
    assert cwt.expected_pse(tags=100_000, sample_rate=0.2, **plan).estimate == pytest.approx(pse)
    assert cwt.tags_needed(target_pse=pse, sample_rate=0.2, **plan).estimate == 100_000
    needed = cwt.sample_rate_needed(target_pse=pse, tags=100_000, **plan)
    assert needed.estimate == pytest.approx(0.2)


def test_the_planned_tags_give_the_target_in_binomial_sampling():
    plan = {"exploitation_rate": 0.25, "survival": 0.02, "other_sample_rate": 0.5}
    tags = cwt.tags_needed(target_pse=0.05, sample_rate=0.2, **plan).estimate
    random = np.random.default_rng(1)
    fish = random.multinomial(int(tags), [0.005, 0.015, 0.98], TRIALS)[:, :2]
    expanded = random.binomial(fish, [0.2, 0.5]) / [0.2, 0.5]
    error = expanded[:, 0] / expanded.sum(axis=1) - fish[:, 0] / fish.sum(axis=1)
    assert_mean((error / 0.25) ** 2, 0.05**2)


def test_a_target_out_of_reach_says_so():
    plan = {"exploitation_rate": 0.1, "survival": 0.01, "cohort_pse": 0.1}
    tags = cwt.tags_needed(target_pse=[0.1, 0.11, -1], sample_rate=0.2, **plan)
    assert list(tags.status) == ["target_unreachable", "ok", "impossible_counts"]
    rate = cwt.sample_rate_needed(target_pse=0.15, tags=[1e4, 1e6], other_sample_rate=0.2, **plan)
    assert list(rate.status) == ["target_unreachable", "ok"]
