"""Mark-recapture estimators against FSA, recapr and SPAS, and against exact or simulated truth."""

import numpy as np
import pytest
from scipy import stats

from abm.estimators import recapture
from tests.estimators.peers import close, rows, vector
from tests.support import assert_mean

INTERVALS = {"binomial_wilson": "wilson", "binomial_exact": "binomial"}
NAN = np.nan


def test_two_sample_estimators_match_fsa_or_correct_it():
    for row in rows("closed"):
        found = getattr(recapture, row.method.lower())(
            marked=row.M,
            caught=row.n,
            recaptured=row.m,
            interval=INTERVALS.get(row.ci_type, row.ci_type),
        )
        if np.isinf(row.N):
            assert found.status == "no_recoveries"
        else:
            assert [found.estimate, found.se] == close([row.N, row.N_se]), row
        seen, lower, upper = row.M + row.n - row.m, row.N_lo, row.N_hi
        if row.status == "ci_error":
            chances = stats.hypergeom.cdf(0, [found.lower - 1, found.lower], row.M, row.n)
            assert chances[0] < 0.025 <= chances[1]
            lower, upper = found.lower, np.inf
        if "one_sided_correction" in row.doubt:  # FSA adds 1/2n where it should take it away
            share = row.M / upper - 1 / row.n
            upper = row.M / share if share > 0 or np.isnan(share) else np.inf
        elif "hi_below_N" in row.doubt:
            upper = np.inf
        if "lo_below_seen" in row.doubt:
            lower, upper = seen, max(upper, seen)
        if seen > row.N:  # FSA's own hypergeometric interval leaves out this estimate
            lower = row.N
        poisson = row.ci_type in ("poisson", "suggested")
        tolerance = (2e-3 if row.m == 1 else 1e-4) if poisson else 1e-8
        assert [found.lower, found.upper] == close([lower, upper], tolerance), row


@pytest.mark.parametrize(
    ("abundance", "marked", "caught"), [(30, 25, 20), (400, 30, 40), (50_000, 9000, 12_000)]
)
def test_the_default_interval_covers_at_least_95_percent(abundance, marked, caught):
    law = stats.hypergeom(abundance, marked, caught)
    outcomes = np.arange(max(law.ppf(1e-9) - 1, law.support()[0]), law.ppf(1 - 1e-9) + 1)
    found = recapture.chapman(marked=marked, caught=caught, recaptured=outcomes)
    chances = law.pmf(outcomes)
    assert chances @ ((found.lower <= abundance) & (abundance <= found.upper)) >= 0.95
    if marked + caught >= abundance:
        assert chances @ found.estimate == pytest.approx(abundance)
    middle = len(outcomes) // 2
    at = outcomes[middle], found.upper[middle] - np.arange(2), marked, caught
    rejected, accepted = stats.hypergeom.sf(at[0] - 1, *at[1:])
    assert rejected <= 0.025 < accepted


@pytest.mark.parametrize("name", ["petersen", "chapman", "ricker", "bailey"])
def test_one_bad_two_sample_study_does_not_stop_the_others(name):
    marked, caught, recaptured = np.transpose(
        [[50, 40, 8], [5, 40, 8], [50, 4, 8], [50, 40, NAN], [50, 40, 0.5], [0, 4, 0], [4, 0, 0]]
    )
    found = getattr(recapture, name)(marked=marked, caught=caught, recaptured=recaptured)
    assert found.status.tolist() == ["ok", *["impossible_counts"] * 4, "no_tags", "no_catch"]
    assert np.isnan([found.estimate[1:], found.lower[1:]]).all()


def test_multi_sample_estimators_match_fsa_or_correct_it():
    for row in rows("schnabel"):
        counts = {name: vector(getattr(row, name)) for name in ("caught", "recaptured", "released")}
        if row.method == "Schnabel":
            options = {"chapman_correction": bool(row.chapman_mod), "interval": row.ci_type}
            found = recapture.schnabel(**counts, **options)
        else:
            found = recapture.schumacher_eschmeyer(**counts)
        lower = np.maximum(row.N_lo, (counts["caught"] - counts["recaptured"]).sum())
        upper = np.inf if row.doubt == "hi_below_N" else row.N_hi
        if np.isinf(row.N):
            assert found.status == "no_recoveries"
        else:
            assert found.estimate == close(row.N), row
        if not np.isinf(lower):
            tolerance = 1e-8 if row.ci_type == "normal" else 1e-4
            assert [found.lower, found.upper] == close([lower, upper], tolerance), row


def test_an_estimate_below_the_fish_handled_is_the_foot_of_an_interval_that_reaches_them():
    counts = {"caught": [10, 20, 30], "recaptured": [0, 10, 20], "released": [10, 20, 30]}
    corrected = recapture.schnabel(**counts, chapman_correction=True)
    for found, by_hand, handled in [
        (recapture.bailey(marked=25, caught=70, recaptured=25), 25 * 71 / 26, 70),
        (recapture.schnabel(**counts), 800 / 30, 30),
        (corrected, 800 / 31, 30),
        (recapture.schumacher_eschmeyer(**counts), 14_000 / 500, 30),
    ]:
        assert found.lower == found.estimate == pytest.approx(by_hand)
        assert found.estimate < handled <= found.upper


@pytest.mark.parametrize("method", [recapture.schnabel, recapture.schumacher_eschmeyer])
def test_ragged_and_impossible_multi_sample_studies(method):
    found = method(
        caught=[[12, 9, 14, NAN], [12, NAN, 14, 3], [12, 20, 14, 3], [12, NAN, NAN, NAN]],
        recaptured=[[0, 1, 2, NAN], [0, NAN, 2, 1], [0, 13, 2, 1], [0, NAN, NAN, NAN]],
    )
    assert found.status.tolist() == ["ok", "missing_sample", "impossible_counts", "no_catch"]
    alone = method(caught=[12, 9, 14], recaptured=[0, 1, 2])
    assert [found.estimate[0], found.lower[0]] == close([alone.estimate, alone.lower])


def test_darroch_matches_recapr_and_spas_or_says_why_they_are_wrong():
    faults = {"P01": "inseparable_strata", "P04": "negative_stratum"}
    for row in rows("stratified"):
        found = recapture.darroch(
            marked=vector(row.released),
            recaptured=[vector(line) for line in row.recaptures.split("|")],
            unmarked=vector(row.unmarked),
        )
        assert found.status == faults.get(row.case, "ok")
        if found.ok and row.status == "ok":
            tolerance = 1e-8 if row.peer == "recapr" else 1e-5
            assert [found.estimate, found.se] == close([row.N, row.N_se], tolerance)
            assert found.details["release_abundance"] == close(vector(row.N_release), 1e-5)
            if row.peer == "recapr":
                assert found.details["recovery_abundance"] == close(vector(row.N_recovery))
            else:
                assert found.details["chi_square"] == close(row.gof_chisq, 1e-5)


@pytest.mark.parametrize(
    "recovery",
    [[[0.15, 0.02], [0.02, 0.06]], [[0.12, 0.05, 0.002, 0], [0, 0.01, 0.04, 0.02]]],
    ids=["square", "wide"],
)
def test_darroch_covers_the_truth_where_pooling_is_biased(recovery):
    generator, sizes = np.random.default_rng(3), np.array([40_000, 60_000])
    fates = np.column_stack([recovery, 1 - np.sum(recovery, axis=1)])
    marked = generator.binomial(sizes, [0.15, 0.05], (1500, 2))
    recaptured = generator.multinomial(marked, fates)[..., :-1]
    unmarked = generator.multinomial(sizes - marked, fates)[..., :-1].sum(axis=1)
    found = recapture.darroch(marked=marked, recaptured=recaptured, unmarked=unmarked)
    assert found.ok.all()
    assert_mean((found.lower < sizes.sum()) & (sizes.sum() < found.upper), 0.95)
    assert_mean((found.estimate - sizes.sum()) ** 2 / found.se**2, 1)
    again = recaptured.sum(axis=(1, 2))
    caught = unmarked.sum(axis=1) + again
    pooled = recapture.chapman(marked=marked.sum(axis=1), caught=caught, recaptured=again)
    assert (pooled.upper < sizes.sum()).all()


def test_darroch_with_one_release_stratum_is_petersen_and_names_what_it_cannot_do():
    found = recapture.darroch(
        marked=[[100], [10], [100]],
        recaptured=[[[5, 0, 15]], [[5, 0, 15]], [[0, 0, 0]]],
        unmarked=[60, 0, 120],
    )
    assert found.status.tolist() == ["ok", "impossible_counts", "no_recoveries"]
    assert found.estimate[0] == pytest.approx(100 * 200 / 20)
    tall = recapture.darroch(marked=[50, 60], recaptured=[[5], [9]], unmarked=[100])
    assert tall.status == "too_few_recovery_strata"
    with pytest.raises(ValueError, match="a row for each"):
        recapture.darroch(marked=[50, 60], recaptured=[[5, 9]], unmarked=[100, 90])


def test_chao_by_hand():
    found = recapture.chao([[40, 10, 5], [4, 0, 1], [0, 3, 1], [9, 0, 0], [0, 0, 0], [4, -1, 0]])
    assert found.estimate[:3].tolist() == [55 + 80, 5 + 6, 4]
    assert found.se[0] ** 2 == pytest.approx(10 * (8 + 64 + 64))
    assert [found.lower[2], found.upper[2]] == [4, 4]
    assert found.status[3:].tolist() == ["no_recoveries", "no_catch", "impossible_counts"]
    assert recapture.chao([40, 10, 5], occasions=2).status == "impossible_counts"


def test_chao_covers_equal_fish_and_is_less_biased_than_schnabel_on_unequal_ones():
    generator, abundance, occasions = np.random.default_rng(4), 1000, 6

    def survey(chances):
        caught = generator.random((occasions, *chances.shape)) < chances
        times = caught.cumsum(axis=0)
        frequencies = [(times[-1] == j).sum(axis=1) for j in range(1, occasions + 1)]
        counts = {"caught": caught.sum(axis=2).T, "recaptured": (caught & (times > 1)).sum(2).T}
        return recapture.chao(np.transpose(frequencies), occasions=occasions), counts

    chao, counts = survey(np.full((1000, abundance), 0.12))
    assert_mean((chao.lower < abundance) & (abundance < chao.upper), 0.95)
    assert_mean(recapture.schnabel(**counts, chapman_correction=True).estimate, abundance)
    chao, counts = survey(generator.beta(2, 8, (100, abundance)))
    assert recapture.schnabel(**counts).estimate.mean() < chao.estimate.mean() < abundance
