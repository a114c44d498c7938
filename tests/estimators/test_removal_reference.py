"""The removal estimators against FSA's numbers, and against the right ones where FSA is wrong."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from abm.estimators import removal
from tests.estimators.peers import close, rows, vector

CLASSICAL = {
    "Zippin": removal.zippin,
    "CarleStrub": removal.carle_strub,
    "Burnham": removal.burnham,
    "Seber2": removal.seber_two_pass,
    "Seber3": removal.seber_three_pass,
    "RobsonRegier2": removal.robson_regier,
}


@pytest.mark.parametrize("method", CLASSICAL)
def test_classical_estimators_match_fsa(method):
    cases = [row for row in rows("removal") if row.method == method]
    # FSA stops at a multiple of the catch. Where it was run with a larger one, that row decides.
    cases = {(row.case, str(row.alpha), str(row.se_form)): row for row in cases}.values()
    assert len(cases) >= 30
    for row in cases:
        catches, options = vector(row.catches), {"confidence": row.conf_level}
        if method == "CarleStrub":
            options |= {"alpha": row.alpha, "beta": row.beta, "variance": row.se_form}
        found = CLASSICAL[method](catches, **options)
        assert found.ok == (row.status == "ok"), row
        lower = catches.sum() if "lo_below_catch" in row.doubt else row.N_lo
        got = [found.estimate, found.se, found.lower, found.upper]
        assert got == close([row.N, row.N_se, lower, row.N_hi]), row
        got = [found.details["catchability"][0], found.details["catchability_se"]]
        assert got == close([row.p, row.p_se]), row


def schnute_objective(n, catches, method):
    """Return f(N), as Schnute (1983) writes it: in expected catches."""
    k, total = len(catches), catches.sum()
    x = catches @ np.arange(k)[::-1]
    if method == "Moran":
        p = total / (k * n - x)
        expected = n * p * (1 - p) ** np.arange(k)
    else:
        p = (total - catches[0]) / max((k - 1) * n - x, 1e-300)
        expected = np.array([catches[0], *((n - catches[0]) * p * (1 - p) ** np.arange(k - 1))])
    ways = -np.log(n + 1) - special.betaln(n - total + 1, total + 1)
    missed = special.xlog1py(n - total, -min(expected.sum() / n, 1))
    return total * np.log(n / total) - missed - ways + special.rel_entr(catches, expected).sum()


def objective_at(found, catches):
    """Turn a log likelihood into Schnute's f, which differs from it by a constant."""
    terms = special.gammaln(catches + 1) - special.xlogy(catches, catches)
    total = catches.sum()
    constant = special.gammaln(total + 1) - total * np.log(total) - terms.sum()
    return constant - found.details["log_likelihood"]


def profile_rows(doubted):
    return [
        (row, vector(row.catches), getattr(removal, row.method.lower())(vector(row.catches)))
        for row in rows("removal")
        if row.method in ("Moran", "Schnute") and (row.doubt != "none") == doubted
    ]


def test_moran_and_schnute_match_fsa():
    for row, catches, found in profile_rows(doubted=False):
        assert found.ok == (row.status == "ok"), row
        if found.ok:
            q = found.details["catchability"]
            got = [found.estimate, q[-1], objective_at(found, catches)]
            assert got == close([row.N, row.p, row.min_nll], 1e-3), row
            assert row.method == "Moran" or q[0] == close(row.p1, 1e-3)
            assert [found.lower, found.upper] == close([row.N_lo, row.N_hi], 0, 0.1), row


def test_moran_and_schnute_are_right_where_fsa_hits_a_bound_or_refuses():
    drop = stats.chi2.ppf(0.95, 1) / 2
    for row, catches, found in profile_rows(doubted=True):
        total, arguments = catches.sum(), (catches, row.method)
        grid = total * np.geomspace(1, 1e4, 400)
        heights = np.array([schnute_objective(n, *arguments) for n in grid])
        if heights.argmin() == len(grid) - 1:
            assert found.status == "no_depletion", row
            assert np.isnan([found.estimate, found.upper]).all()
            continue
        least = objective_at(found, catches)
        assert least == close(schnute_objective(found.estimate, *arguments), 1e-7)
        assert least <= heights.min() + 1e-9
        if "refuses_valid" in row.doubt:
            assert found.estimate == total
        if heights[-1] < least + drop:
            assert found.upper == np.inf, row
            continue
        assert "hi_should_be_inf" not in row.doubt
        upper = optimize.brentq(
            lambda n, *rest: schnute_objective(n, *rest[1:]) - rest[0],
            found.estimate,
            grid[-1],
            (least + drop, *arguments),
        )
        assert found.upper == close(upper, 1e-5), row


def test_leslie_and_delury_match_fsa():
    for row in rows("depletion"):
        found = getattr(removal, row.method.lower())(
            vector(row.catches), effort=vector(row.efforts), midpoint=bool(row.ricker_mod)
        )
        assert found.status == ("ok" if row.status == "ok" else "empty_pass")
        got = [found.estimate, found.se, found.lower, found.upper, *found.details.values()]
        assert got == close([row.N, row.N_se, row.N_lo, row.N_hi, row.q, row.q_se, row.r2]), row


@pytest.mark.parametrize("method", [removal.leslie, removal.delury])
@pytest.mark.parametrize("catches", [[4, 9, 15], [7, 7, 7], [0.1] * 7])
def test_a_level_or_rising_trend_gives_no_negative_estimate(method, catches):
    assert method(catches).status == "no_depletion"


@pytest.mark.parametrize("row", rows("bayes_removal"), ids=lambda row: f"{row.case}-{row.model}")
def test_bayesian_models_match_the_separate_integration(row):
    found = removal.METHODS[f"bayes-{row.model}"](vector(row.catches))
    if not np.any(vector(row.catches)):  # the integration gives back little but the prior
        assert found.status == "no_catch"
        return
    means = [found.estimate, found.details["catchability"][0]]
    assert means == close([row.cont_N_mean, row.cont_q1_mean], 1e-4)
    quantiles = [found.lower, found.details["median"], found.upper]
    assert quantiles == close([row.cont_N_q025, row.cont_N_median, row.cont_N_q975], 1e-3)
