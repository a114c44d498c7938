import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from abm.errors import InputError
from abm.estimators import time_stratified
from abm.estimators.recapture.weekly.model import TrapModel
from abm.estimators.recapture.weekly.season import Season
from tests.support import assert_mean

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "stratified_coverage.py"))
RUN = np.round(40_000 * np.exp(-(np.linspace(-2, 2, 13) ** 2) / 2), -2)
NAN = np.nan


def exact(run=RUN, efficiency=0.2, marks=2000):
    """Counts that equal their expectations, so that the answer is known."""
    marked = np.full(len(run), float(marks))
    return {
        "marked": marked,
        "recaptured": np.round(marked * efficiency),
        "unmarked": np.round(run * efficiency),
    }


def field(shared, name):
    path = shared / "field-data" / "recapture" / f"{name}.csv"
    table = np.genfromtxt(path, delimiter=",", skip_header=1)
    return {"marked": table[:, 1], "recaptured": table[:, 2:-1], "unmarked": table[:, -1]}


def test_trinity_matches_btspas_as_saved_and_with_its_settings(shared):
    counts = field(shared, "trinity-weekly")
    saved = time_stratified(**counts)
    assert (np.flatnonzero(saved.details["set_aside"]) + 9).tolist() == [41]
    assert (np.flatnonzero(saved.details["jumps_after"]) + 9).tolist() == [22, 39]
    assert saved.details["estimate_with_all_releases"] > 10_000_000
    counts["recaptured"][41 - 9] = counts["unmarked"][11 - 9] = counts["marked"][38 - 9] = NAN
    told = time_stratified(**counts, jumps_after=[22 - 9, 39 - 9], screen=False)
    for found in (saved, told):
        assert found.estimate == pytest.approx(5_834_690, abs=520_651)
        assert found.se == pytest.approx(520_651, rel=0.2)


@pytest.mark.parametrize(
    ("name", "options", "mean", "sd"),
    [
        ("conne1987-daily", {}, 75_207, 3378),
        ("conne1987-daily", {"travel": "log-normal"}, 75_720, 2982),
        ("moricetown-2010-weekly", {"available": (40, 66)}, 22_078, 2267),
    ],
)
def test_lags_and_fallback_match_btspas(shared, name, options, mean, sd):
    found = time_stratified(**field(shared, name), **options)
    assert found.estimate == pytest.approx(mean, abs=sd)
    assert found.se == pytest.approx(sd, rel=0.2)


@pytest.mark.parametrize(("design", "seasons"), [("one-trap", 100), ("lags-fallback", 40)])
def test_the_interval_covers(design, seasons):
    scores = STUDY["score"](design, seasons)
    assert not scores["failed"].any()
    missed = (scores["low"] + scores["high"]).sum()
    assert stats.binomtest(int(missed), seasons, 0.05).pvalue > 0.001
    assert_mean(scores["error"], 0)


@pytest.mark.parametrize("kind", ["free", "log-normal"])
def test_the_score_and_information_are_the_likelihoods(kind):
    generator = np.random.default_rng(1)
    counts, _ = STUDY["season"](generator, weeks=6, lags=(0.3, 0.4, 0.2, 0.1))
    parts = (counts[name] * 1.0 for name in ("marked", "recaptured", "unmarked"))
    model = TrapModel(Season(*parts, np.full(6, 0.8), np.empty((6, 0)), np.zeros(6, bool)), kind)
    x = model.start + generator.normal(0, 0.2, len(model.start))
    marks, catches = model.marks, model.catches
    # Where the counts equal their expectations, the information is the curvature.
    cells, catch = (terms.expect(x[terms.places])[0] for terms in (marks, catches))
    expected = marks._replace(recaptured=cells * marks.marked[:, None])
    for terms, exact in ((marks, expected), (catches, catches._replace(unmarked=catch))):
        z = x[terms.places]
        steps = 1e-5 * np.eye(z.size).reshape(-1, *z.shape)
        slopes = (terms.log_likelihood(z + steps) - terms.log_likelihood(z - steps)) / 2e-5
        assert terms.score(z).ravel() == pytest.approx(slopes, rel=1e-5, abs=1e-5)
        steps = 1e-5 * np.eye(z.shape[1])[:, None]
        curvature = (exact.score(z - steps) - exact.score(z + steps)).swapaxes(0, 1) / 2e-5
        assert terms.information(z) == pytest.approx(curvature, rel=1e-5, abs=1e-5)


def test_leaving_out_the_details_changes_no_estimate():
    counts, _ = STUDY["season"](np.random.default_rng(1), weeks=8, lags=(0.6, 0.4), available=0.6)
    whole, brief = (time_stratified(**counts, detailed=each) for each in (True, False))
    assert (brief.estimate, brief.lower, brief.upper) == (whole.estimate, whole.lower, whole.upper)
    assert np.isnan(brief.details["run"]).all()
    assert whole.details["run"].sum() == pytest.approx(brief.estimate)


def test_marks_are_counted_once_and_only_if_they_pass():
    counts = exact(marks=1000)
    two, one = time_stratified(**counts), time_stratified(**counts, one_trap=True)
    assert one.estimate == pytest.approx(RUN.sum(), rel=0.003)
    assert two.estimate - one.estimate == pytest.approx(13_000)
    halved = time_stratified(**counts, available=0.5)
    assert halved.estimate == pytest.approx(two.estimate / 2, rel=0.002)
    assert halved.details["efficiency"] == pytest.approx(0.4, rel=0.01)
    sampled = time_stratified(**counts, available=(20, 40))
    shares = np.array([sampled.lower, sampled.upper]) / two.estimate
    assert shares == pytest.approx(stats.beta.ppf([0.025, 0.975], 20.5, 20.5), rel=0.02)


def test_the_details_draw_the_season():
    efficiency = np.linspace(0.1, 0.4, 13)
    counts = exact(efficiency=efficiency)
    found = time_stratified(**counts)
    details = found.details
    assert details["run"].sum() == pytest.approx(found.estimate)
    for name, truth in [("run", RUN + 2000), ("efficiency", efficiency)]:
        assert details[name] == pytest.approx(truth, rel=0.03)
        assert ((details[f"{name}_lower"] < truth) & (truth < details[f"{name}_upper"])).all()
    assert details["smooth_unmarked_run"] == pytest.approx(RUN, rel=0.05)
    assert details["fitted_unmarked"] == pytest.approx(counts["unmarked"], rel=0.01)
    assert details["fitted_recaptured"][:, 0] == pytest.approx(counts["recaptured"], rel=0.03)
    table = [counts["recaptured"], counts["marked"] - counts["recaptured"]]
    assert details["equal_recapture_p_value"] == pytest.approx(
        stats.chi2_contingency(table).pvalue, rel=1e-6, abs=0
    )


@pytest.mark.parametrize("written", ["blank", "zero", "effort"])
def test_a_stopped_trap_is_bridged_however_it_is_written(written):
    counts = exact()
    counts["recaptured"][6], counts["unmarked"][6] = 0, NAN if written == "blank" else 0
    options = {"effort": np.arange(13) != 6, "screen": False} if written == "effort" else {}
    found = time_stratified(**counts, one_trap=True, **options)
    assert np.flatnonzero(found.details["stopped"]).tolist() == [6]
    assert found.estimate == pytest.approx(RUN.sum(), rel=0.02)
    assert found.details["interpolated_share"] == pytest.approx(RUN[6] / RUN.sum(), rel=0.1)


@pytest.mark.parametrize("options", [{}, {"effort": np.arange(13) != 6, "screen": False}])
def test_a_stopped_week_whose_marks_were_recaptured_later_is_read_as_a_blank_is(options):
    counts = exact()
    counts["unmarked"][6] = NAN
    blank = time_stratified(**counts)
    counts["unmarked"][6] = 0
    found = time_stratified(**counts, **options)
    assert counts["recaptured"][6] > 0
    assert np.flatnonzero(found.details["stopped"]).tolist() == [6]
    assert found.estimate == blank.estimate


def test_effort_and_covariates_inform_a_week_with_no_marks():
    flow = np.cos(np.arange(13.0) * 2) + 5
    flow[6] = 7
    effort = np.where(np.arange(13) == 4, 0.25, 1)
    counts = exact(efficiency=expit(2.5 - 0.8 * flow) * effort)
    counts["marked"][[4, 6]] = counts["recaptured"][[4, 6]] = 0
    found = time_stratified(**counts, effort=effort, covariates=flow, one_trap=True)
    assert found.details["run"] == pytest.approx(RUN, rel=0.03)
    assert found.details["slopes"] == pytest.approx([-0.8], rel=0.02)
    assert 0.01 < found.details["slopes_se"][0] < 0.05
    without = time_stratified(**counts, effort=effort, one_trap=True)
    assert found.details["efficiency_sd"] < without.details["efficiency_sd"] / 5
    assert found.se < without.se


def test_a_jump_is_found_and_keeps_the_smooth_from_crossing_it():
    run = np.append(np.full(7, 1000), 50_000 * 0.8 ** np.arange(6))
    counts = exact(run, marks=150)
    found = time_stratified(**counts)
    assert np.flatnonzero(found.details["jumps_after"]).tolist() == [6]
    counts["unmarked"][7] = NAN
    told, smooth = (time_stratified(**counts, jumps_after=j, one_trap=True) for j in ([6], []))
    assert told.details["run"][7] == pytest.approx(50_000, rel=0.1)
    assert smooth.details["run"][7] < 25_000


def test_a_failed_release_is_set_aside_but_a_real_fall_in_efficiency_is_not():
    counts = exact()
    counts["recaptured"][6] = 10
    found = time_stratified(**counts, one_trap=True)
    assert np.flatnonzero(found.details["set_aside"]).tolist() == [6]
    assert found.estimate == pytest.approx(RUN.sum(), rel=0.01)
    trusting = time_stratified(**counts, one_trap=True, screen=False)
    assert found.details["estimate_with_all_releases"] == trusting.estimate > 2 * RUN.sum()
    counts["unmarked"][6] = RUN[6] * 10 / 2000
    found = time_stratified(**counts, one_trap=True)
    assert not found.details["set_aside"].any()
    assert found.estimate == pytest.approx(RUN.sum(), rel=0.02)


def test_lags_are_recovered_and_a_wrong_shape_of_travel_is_noticed():
    shares = np.array([0.45, 0.05, 0.05, 0.45])
    counts = exact()
    counts["recaptured"] = np.round(counts["recaptured"][:, None] * shares)  # some after the end
    free = time_stratified(**counts, one_trap=True)
    assert free.estimate == pytest.approx(RUN.sum(), rel=0.01)
    assert free.details["lag_shares"] == pytest.approx(shares, abs=0.01)
    assert np.nansum(free.details["fitted_recaptured"]) == pytest.approx(13 * 400, rel=0.01)
    assert free.details["fit_p_value"] > 0.05
    assert time_stratified(**counts, travel="log-normal").details["fit_p_value"] < 0.01


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"recaptured": [2, 30, 3, 1]}, "impossible_counts", "than marked in stratum 2"),
        ({"unmarked": [1.5, 90, -1, 9]}, "impossible_counts", "strata 1 and 3"),
        ({"unmarked": [np.inf, 90, 1, 9]}, "impossible_counts", "stratum 1"),
        ({"effort": [1, 1, 0, 1]}, "impossible_counts", "no effort in stratum 3"),
        ({"unmarked": [5, 9, 8, 4], "one_trap": True}, "impossible_counts", "outnumber"),
        ({"available": 0.05}, "impossible_counts", "more than were available"),
        ({"available": (0, 500)}, "impossible_counts", "more than were available"),
        ({"marked": [0] * 4, "recaptured": [0] * 4}, "no_tags", "marked"),
        ({"unmarked": [0] * 4}, "no_catch", "caught"),
        ({"recaptured": [0, 0, NAN, 0]}, "no_recoveries", "recaptured"),
        ({"unmarked": [50, NAN, NAN, 40]}, "too_few_strata", "3 strata"),
        ({"unmarked": [5, 9, 8, NAN], "jumps_after": [2]}, "not_identifiable", "stratum 4"),
    ],
)
def test_a_fit_that_fails_says_why(changes, status, words):
    counts = {"marked": [20] * 4, "recaptured": [2, 4, 3, 1], "unmarked": [50, 90, 80, 40]}
    found = time_stratified(**counts | changes)
    assert found.status == status
    assert np.isnan(found.estimate)
    assert words in found.details["reason"]


def test_a_run_that_is_mostly_unseen_is_not_guessed():
    counts = exact(np.full(30, 5000.0))
    counts["unmarked"][3:] = NAN
    assert time_stratified(**counts).status == "not_identifiable"


@pytest.mark.parametrize(
    "changes",
    [
        {"unmarked": [1, 2]},
        {"available": 0},
        {"available": (66, 40)},
        {"available": (0.4, 0.6)},
        {"effort": 7},
        {"effort": [1, 1]},
        {"covariates": [NAN] * 13},
        {"covariates": [1, 2]},
        {"jumps_after": [12]},
        {"jumps_after": [True] * 13},
        {"travel": "lognormal"},
    ],
)
def test_bad_arguments_are_named(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        time_stratified(**exact() | changes)


def test_an_array_of_seasons_gives_what_each_gives_alone():
    good = exact()
    both = {name: np.stack([0 * values, values]) for name, values in good.items()}
    found, alone = time_stratified(**both), time_stratified(**good)
    assert found.status.tolist() == ["no_tags", "ok"]
    assert found.upper[1] == alone.upper
    assert found.details.keys() == alone.details.keys()
    np.testing.assert_array_equal(found.details["run"], [np.full(13, NAN), alone.details["run"]])


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_any_ragged_season_gives_an_ordered_interval_or_a_reason(seed):
    generator = np.random.default_rng(seed)
    weeks, lags = generator.integers([3, 1], [12, 4])
    sizes = np.exp(generator.normal(generator.uniform(0, 7), generator.uniform(0, 3), (2, weeks)))
    marked, unmarked = generator.poisson(sizes) * (generator.random((2, weeks)) < 0.8)
    fates = generator.dirichlet([*[0.5] * lags, generator.choice([0.1, 3, 50])], weeks)
    unmarked = np.where(generator.random(weeks) < 0.1, NAN, unmarked)
    recaptured = generator.multinomial(marked, fates)[:, :-1]
    travel = generator.choice(["free", "log-normal"])
    found = time_stratified(marked=marked, recaptured=recaptured, unmarked=unmarked, travel=travel)
    if found.ok:
        handled = marked.sum() + np.nansum(unmarked)
        assert handled - 1e-6 <= found.lower <= found.estimate <= found.upper < np.inf
    else:
        assert found.status not in ("not_converged", "impossible_counts")
        assert found.details["reason"]
