"""An interval holds its estimate, on the small and lopsided counts where formulas break."""

from functools import partial

import numpy as np
import pytest

from abm import estimators as e
from abm.estimators import catch_rates, cwt, removal, telemetry

CASES = 3000
FIRST, SECOND, LAST = np.eye(3, dtype=bool)


def counts(random, *shape, most=60):
    return random.integers(
        0, random.choice([3, 10, most], (CASES, *[1] * len(shape))), (CASES, *shape)
    )


def part(random, whole):
    return random.binomial(whole, random.random(np.shape(whole)))


def from_removals(name, random):
    catches = counts(random, 4) // random.choice([1, 2, 20], (CASES, 1)) ** np.arange(4)
    catches = np.where(np.arange(4) < random.integers(2, 5, (CASES, 1)), catches, np.nan)
    yield removal.METHODS[name](catches[: 200 if "bayes" in name else 600])


def from_two_samples(estimator, interval, random):
    marked, caught = counts(random), counts(random)
    recaptured = part(random, np.minimum(marked, caught))
    yield estimator(marked=marked, caught=caught, recaptured=recaptured, interval=interval)


def from_many_samples(estimator, random):
    caught = counts(random, 3)
    yield estimator(caught=caught, recaptured=part(random, caught) * [0, 1, 1])


def from_frequencies(random):
    yield e.chao(counts(random, 4), occasions=4)


def from_strata(random):
    recaptured = counts(random, 2, 2)
    marked = recaptured.sum(axis=-1) + counts(random, 2)
    yield e.darroch(marked=marked, recaptured=recaptured, unmarked=counts(random, 2))


def from_receivers(random):
    heard = random.random((CASES, 12, 4)) < random.random((CASES, 1, 4))
    fit = e.cormack_jolly_seber(e.m_array(heard))
    yield from (fit.survival, fit.cumulative, fit.efficiency, fit.last_reach)
    yield telemetry.joint_efficiency(e.m_array(heard), first=0, last=1)
    yield e.travel_times(np.where(heard, random.random(heard.shape), np.nan)[:200])


def from_a_test_net(random):
    tagged = counts(random, 2)
    acoustic = part(random, tagged)
    tags = {
        "tagged": tagged,
        "acoustic_tagged": acoustic,
        "acoustic_passed": part(random, acoustic),
    }
    recovered, passed = part(random, tagged.sum(axis=-1)), tags["acoustic_passed"]
    shedding = e.floy_shedding(one_tag=counts(random), two_tags=counts(random))
    line = e.line_efficiency(heard_at_both=part(random, recovered), heard_at_other=recovered)
    full = e.labelle_full(**tags, recovered=recovered, shedding=shedding, lines=(line, line))
    yield from (shedding, line, full, e.tag_loss(**tags), e.labelle(**tags, recovered=recovered))
    yield e.crude_catchability(tagged=tagged, recovered=recovered)
    yield e.acoustic_catchability(acoustic_passed=passed, acoustic_recovered=recovered)
    yield e.escapement_from_catchability(catch=counts(random), catchability=full)
    yield e.escapement_from_index(catch=counts(random), expansion_factor=245)


def from_catch_rates(random):
    yield catch_rates.fit_rate_to_effort(rate=random.random((CASES, 4)), effort=counts(random, 4))


def expanded(random):
    recovered = counts(random, 3)
    sampled = recovered + counts(random, 3)
    total = sampled + counts(random, 3, most=500)
    return cwt.expand_recoveries(recovered=recovered, sampled=sampled, total=total, total_pse=0.2)


def from_coded_wire(random):
    strata, ages = expanded(random), {"age": [3, 3, 4], "natural_mortality": {3: 0.2, 4: 0.1}}
    yield from (strata, cwt.sum_strata(strata), cwt.reconstruct_cohort(strata, **ages))
    yield cwt.expand_voluntary(voluntary=counts(random), awareness=random.random(CASES))
    yield cwt.expand_weights(5 * random.random(CASES))
    yield cwt.simple_exploitation_rate(strata, fishery=FIRST)
    yield cwt.full_exploitation_rate(strata, fishery=FIRST, **ages)


def from_double_index(random):
    marked = expanded(random)
    pair = cwt.DoubleIndex(
        marked=marked, unmarked=expanded(random), marked_released=5000, unmarked_released=4000
    )
    lethal = {"selective": FIRST, "release_mortality": 0.2}
    paired = cwt.paired_ratio(pair, **lethal, ratio_from=LAST)
    bias = cwt.bias_bound(pair, **lethal, escapement=LAST)
    yield from (paired, bias, cwt.mse_interval(paired, bias=bias, direction="low"))
    yield from (cwt.unmarked_ratio(pair, ratio_from=LAST), cwt.equal_marine_survival(pair))
    yield cwt.equal_exploitation_rate(pair, nonselective=SECOND)
    yield cwt.terminal_method(pair, **lethal, escapement=LAST)
    yield cwt.unmarked_rate_with_dit(pair, fishery=FIRST, **lethal)
    yield cwt.unmarked_rate_without_dit(marked, fishery=FIRST, **lethal)
    yield cwt.compare_return_rates(pair, escapement=LAST)


FAMILIES = {
    **{name: partial(from_removals, name) for name in removal.METHODS},
    **{
        f"{estimator.__name__}-{interval}": partial(from_two_samples, estimator, interval)
        for estimator in (e.petersen, e.chapman, e.ricker, e.bailey)
        for interval in ("hypergeometric", "binomial", "wilson", "poisson", "normal", "suggested")
    },
    **{
        f"schnabel-{interval}-{corrected}": partial(
            from_many_samples, partial(e.schnabel, interval=interval, chapman_correction=corrected)
        )
        for interval in ("poisson", "normal", "suggested")
        for corrected in (False, True)
    },
    "schumacher-eschmeyer": partial(from_many_samples, e.schumacher_eschmeyer),
    "chao": from_frequencies,
    "darroch": from_strata,
    "receivers": from_receivers,
    "test-net": from_a_test_net,
    "catch-rates": from_catch_rates,
    "coded-wire": from_coded_wire,
    "double-index": from_double_index,
}


@pytest.mark.parametrize("name", FAMILIES)
def test_an_interval_holds_its_estimate(name):
    for index, found in enumerate(FAMILIES[name](np.random.default_rng(1))):
        assert found.ok.any(), index
        slack = 1e-9 * np.abs(found.estimate)
        outside = (found.lower > found.estimate + slack) | (found.upper < found.estimate - slack)
        examples = np.stack([found.lower, found.estimate, found.upper], axis=-1)[outside]
        assert not outside.any(), (
            f"estimate {index}, {outside.sum()} cases: {examples[:2].tolist()}"
        )
