import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from abm.errors import InputError
from abm.estimators import (
    chapman,
    correct_for_tag_loss,
    darroch,
    floy_shedding,
    petersen,
    pooled_darroch,
    schaefer,
)
from tests.estimators.peers import close, rows, vector
from tests.support import assert_mean

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "stratified_coverage.py"))
ENDS = {"release_groups": list("aabcdd"), "recovery_groups": [1, 2, 3, 4, 56, 56]}
UNPOOLED = {"release_groups": range(6), "allow_bound": True}


def field(shared, name):
    path = shared / "field-data" / "recapture" / f"{name}.csv"
    table = np.genfromtxt(path, delimiter=",", skip_header=1)
    return {"marked": table[:-1, 1], "recaptured": table[:-1, 2:], "unmarked": table[-1, 2:]}


@pytest.mark.parametrize(
    ("name", "options", "estimate", "se", "within"),
    [
        ("conne1991", ENDS, 67_882, 3593, 1),
        # The last four marks were never seen again, so the fish that they stand for are arbitrary.
        ("conne1991", UNPOOLED, 66_971, 3496, 12),
        ("harrisonf2011", ENDS | {"allow_bound": True}, 73_440, 10_424, 1),
        ("harrisonf2011", {"release_groups": [1] * 6}, 70_426, 4545, 1),
    ],
)
def test_darroch_matches_spas_on_field_data(shared, name, options, estimate, se, within):
    found = pooled_darroch(**field(shared, name), **options)
    assert found.estimate == pytest.approx(estimate, abs=within)
    assert found.se == pytest.approx(se, abs=1)


def test_conne_needs_only_its_last_release_pooled(shared):
    found = pooled_darroch(**field(shared, "conne1991"))
    assert found.details["release_groups"].tolist() == [0, 1, 2, 3, 4, 4]
    assert 66_971 < found.estimate < 67_882


def test_unpooled_it_matches_the_peers_even_at_a_bound():
    for row in rows("stratified"):
        if (
            row.status == "ok"
            and row.doubt != "singular"
            and (row.case, row.peer) != ("P04", "recapr")
        ):
            found = pooled_darroch(
                marked=vector(row.released),
                recaptured=[vector(line) for line in row.recaptures.split("|")],
                unmarked=vector(row.unmarked),
                release_groups=range(row.s),
                allow_bound=True,
            )
            assert [found.estimate, found.se] == close([row.N, row.N_se], 1e-5)
            if row.peer == "recapr":
                assert found.details["release_abundance_se"] == close(
                    vector(row.N_release_se), 0.02
                )
            else:
                assert found.details["chi_square"] == close(row.gof_chisq, 1e-5, 1e-6)


@pytest.mark.parametrize(
    ("recaptured", "unmarked", "status", "at_fault"),
    [
        ([[30, 9, 0], [0, 0, 0], [0, 9, 40]], [300, 200, 400], "inseparable_strata", [1]),
        ([[10, 15, 0], [20, 30, 0], [0, 9, 40]], [300, 600, 400], "inseparable_strata", [0, 1]),
        ([[30, 20, 0], [34, 31, 0], [0, 0, 40]], [300, 1500, 400], "negative_stratum", [0]),
        ([[30, 9], [5, 6], [2, 40]], [300, 400], "too_few_recovery_strata", [1]),
    ],
)
def test_the_strata_at_fault_are_named_and_automatic_pooling_mends_them(
    recaptured, unmarked, status, at_fault
):
    counts = {"marked": [300] * 3, "recaptured": recaptured, "unmarked": unmarked}
    found = pooled_darroch(**counts, release_groups=[1, 2, 3])
    assert found.status == darroch(**counts).status == status
    assert np.flatnonzero(found.details["release_at_fault"]).tolist() == at_fault
    assert " and ".join(str(place + 1) for place in at_fault) in found.details["reason"]
    mended = pooled_darroch(**counts)
    assert mended.details["release_groups"].tolist() == [0, 0, 1]
    by_hand = darroch(
        marked=[600, 300], recaptured=[np.add(*recaptured[:2]), recaptured[2]], unmarked=unmarked
    )
    assert [mended.estimate, mended.lower] == close([by_hand.estimate, by_hand.lower])


def test_a_catch_that_no_release_explains_fails_the_test_of_fit():
    recaptured, unmarked = np.array([[30, 9, 0], [4, 35, 0]]), np.array([500, 700, 900])
    found = pooled_darroch(marked=[300, 300], recaptured=recaptured, unmarked=unmarked)
    details = found.details
    assert details["degrees_of_freedom"] == 1
    assert details["p_value"] == pytest.approx(9e-13, rel=0.1, abs=0)
    assert details["recovery_at_fault"].tolist() == [False, False, True]
    assert "recovery stratum 3" in details["reason"]
    shares = stats.chi2_contingency([recaptured.sum(axis=0), unmarked])
    assert details["equal_marked_share_p_value"] == close(shares.pvalue, absolute=0)


def test_the_test_of_fit_rejects_a_true_model_one_time_in_twenty():
    generator, sizes = np.random.default_rng(5), np.array([40_000, 60_000])
    fates = [[0.12, 0.05, 0.01, 0.01, 0.81], [0.01, 0.01, 0.04, 0.02, 0.92]]
    marked = generator.binomial(sizes, [0.1, 0.05], (300, 2))
    found = pooled_darroch(
        marked=marked,
        recaptured=generator.multinomial(marked, fates)[..., :-1],
        unmarked=generator.multinomial(sizes - marked, fates)[..., :-1].sum(axis=1),
    )
    assert stats.kstest(found.details["p_value"], "uniform").pvalue > 0.001


@pytest.mark.parametrize("design", ["darroch", "schaefer", "tag-loss"])
def test_the_interval_covers(design):
    scores = STUDY["score"](design, 200)
    assert not scores["failed"].any()
    assert_mean(scores["low"] + scores["high"], 0.05)


def test_schaefer_by_hand_and_as_petersen():
    found = schaefer(marked=[100, 200], recaptured=[[15, 5], [5, 20]], unmarked=[180, 475])
    cells = np.array([[15 * 5 * 10, 5 * 5 * 20], [5 * 8 * 10, 20 * 8 * 20]])
    assert found.estimate == close(cells.sum())
    assert found.details["recovery_abundance"] == close(cells.sum(axis=0))
    counts = {"marked": [60, 40], "recaptured": [[20, 0], [0, 0]], "unmarked": [150, 30]}
    found = schaefer(**counts)  # no fish is dropped with the strata that have no recaptures
    assert [found.estimate, found.se**2] == close([1000, 100 * 80 * 200 * 180 / 20**3])
    assert schaefer(**counts, release_groups=[1, 2]).status == "inseparable_strata"


def test_schaefers_variance_is_the_delta_methods():
    counts = np.array([150, 50, 50, 200, 800, 1750, 1800, 4750.0])

    def size(y):
        m = y[:4].reshape(2, 2)
        return (1 + y[4:6] / m.sum(axis=1)) @ m @ (1 + y[6:] / m.sum(axis=0))

    slopes = np.array([size(counts + h) - size(counts - h) for h in np.eye(8) / 1000]) * 500
    found = schaefer(marked=[1000, 2000], recaptured=[[150, 50], [50, 200]], unmarked=[1800, 4750])
    assert found.se**2 == close(counts @ slopes**2 - size(counts), 1e-6)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([pooled_darroch, schaefer]))
def test_automatic_pooling_gives_an_estimate_whenever_a_mark_came_back(seed, method):
    generator = np.random.default_rng(seed)
    shape = generator.integers(1, 7, 2)
    recaptured = generator.poisson(generator.gamma(0.4, generator.choice([1, 30]), shape))
    marked = recaptured.sum(axis=1) + generator.poisson(generator.gamma(0.5, 200, shape[0]))
    unmarked = generator.poisson(generator.gamma(0.5, 300, shape[1]))
    found = method(marked=marked, recaptured=recaptured, unmarked=unmarked)
    assert found.ok == recaptured.any()
    if found.ok:
        assert marked.sum() + unmarked.sum() <= found.lower <= found.estimate <= found.upper


@pytest.mark.parametrize("method", [pooled_darroch, schaefer])
def test_pooling_does_not_hide_an_impossible_count(method):
    counts = {"marked": [5, 900], "recaptured": [[9, 1], [3, 40]], "unmarked": [90, 400]}
    found = method(**counts, release_groups=[1, 1])
    assert found.status == "impossible_counts"
    assert "release stratum 1" in found.details["reason"]
    with pytest.raises(InputError, match="release_groups"):
        method(**counts, release_groups=[1, 1, 2])


def test_tag_loss_is_as_if_fewer_had_been_marked():
    found = petersen(marked=1000, caught=500, recaptured=40)
    single = correct_for_tag_loss(found, shed=0.2)
    assert single.estimate == close(petersen(marked=800, caught=500, recaptured=40).estimate)
    assert [single.se, single.upper] == close([0.8 * found.se, 0.8 * found.upper])
    shed = floy_shedding(one_tag=10, two_tags=20)
    double = correct_for_tag_loss(found, shed=shed, double_tagged=1)
    assert double.details["retention"] == close(0.96)
    assert double.se**2 == close((0.96 * found.se) ** 2 + (found.estimate * 0.4 * shed.se) ** 2)


def test_tag_loss_passes_failures_on():
    found = chapman(marked=[0, 100, 100, 100], caught=50, recaptured=[0, 5, 5, 5])
    shed = floy_shedding(one_tag=[1, 0, 5, 1], two_tags=[4, 0, 0, 4])
    statuses = correct_for_tag_loss(found, shed=shed).status.tolist()
    assert statuses == ["no_tags", "no_recoveries", "not_identifiable", "ok"]
    with pytest.raises(InputError, match="shed"):
        correct_for_tag_loss(found, shed=20)
