"""Mark-recapture estimates of a migrating run."""

from datetime import date

import numpy as np

import abm
from abm.measures.runs import performance_of
from abm.programmes.recapture import findings as recapture_report
from tests.support import assert_drivers_agree, assert_mean

SMALL = {"stocks.summer.run_size": 3000, "test_fishery.catch_share": 0.4}


def simulate(overrides=None, replicates=300):
    scenario = abm.load("river-recapture").changed(SMALL).changed(overrides or {})
    return abm.simulate(scenario, replicates=replicates)


def test_with_the_assumptions_holding_each_season_is_estimated_without_bias():
    results = simulate({"seasons": 2, "years.run_size_factors": [1, 0.5]})
    assert (results["estimates/darroch/truth"] == [3000, 1500]).all()
    assert_mean(results["estimates/chapman/estimate"], [3000, 1500])
    for name in ("petersen", "chapman", "ricker", "bailey", "darroch"):
        coverage = performance_of(results, name).coverage
        assert coverage.value > 0.95 - 4 * coverage.se
    found = recapture_report.findings(results)
    assert not any("Tags are" in verdict for verdict in found.verdicts)
    assert all(picture.draw().axes for picture in found.pictures)


def test_the_truth_is_the_run_before_fishing_and_each_estimator_finds_it():
    # Deaths after the tagging that fall on all fish alike leave the tagged share as it was.
    last = abm.load("river-recapture").test_fishery.area
    results = simulate({"stocks.summer.run_size": 6000, f"areas.{last}.natural_mortality": 0.3}, 60)
    for name in ("petersen", "chapman", "ricker", "bailey", "darroch"):
        assert (results[f"estimates/{name}/truth"] == 6000).all()
        assert_mean(results[f"estimates/{name}/estimate"], 6000)


def test_each_name_is_scored_by_its_own_formula():
    results = simulate(replicates=2)
    m, c, r = (
        results[f"observations/period_{name}"].reshape(2, -1).sum(axis=1)
        for name in ("tagged", "catch", "recovered")
    )
    ricker = (m + 1) * (c + 1) / (r + 1)
    formulas = {"petersen": m * c / r, "chapman": ricker - 1, "ricker": ricker}
    for name, expected in (formulas | {"bailey": m * (c + 1) / (r + 1)}).items():
        np.testing.assert_allclose(results[f"estimates/{name}/estimate"][:, 0], expected)


def test_unreported_tags_inflate_the_run_in_proportion():
    results = simulate({"test_fishery.reporting": 0.8})
    marked, caught, recovered = (
        results[f"observations/period_{name}"].reshape(300, -1).sum(axis=1)
        for name in ("tagged", "catch", "recovered")
    )
    assert_mean(recovered - 0.8 * marked * caught / 3000, 0)
    verdicts = recapture_report.findings(results).verdicts
    assert "too high on average" in verdicts[0]
    assert any("scarcer in the net's catch" in verdict for verdict in verdicts)


def test_with_one_stratum_darroch_is_petersen():
    periods = {"new_release_periods": [], "new_recovery_periods": []}
    results = simulate({"mark_recapture": periods}, 20)
    darroch, petersen = (results[f"estimates/{name}/estimate"] for name in ("darroch", "petersen"))
    np.testing.assert_allclose(darroch, petersen, equal_nan=False)


def test_darroch_survives_uneven_tagging_and_recovery():
    # An early stock is tagged hard and meets the net weak; a late one is not, and meets it strong.
    stocks = [
        {"name": name, "run_size": 3000, "peak": peak, "sd_days": 0, "speed_km_per_day": 10}
        for name, peak in (("early", date(2026, 7, 5)), ("late", date(2026, 8, 20)))
    ]
    tagging = {"quota": 2000, "schedule": "first-come"}
    settings = {"stocks": stocks, "fleets.seine.catch_rate": 0.2, "fleets.seine.tagging": tagging}
    periods = {f"new_{kind}_periods": [date(2026, 8, 1)] for kind in ("release", "recovery")}
    results = simulate(settings | {"mark_recapture": periods, "test_fishery.trend": 2}, 100)
    assert_mean(results["estimates/darroch/estimate"], 6000)
    pooled = performance_of(results, "petersen").bias
    assert pooled.value > 10 * pooled.se


def test_both_drivers_agree():
    scenario = abm.load("river-recapture").changed(SMALL | {"stocks.summer.run_size": 400})
    assert assert_drivers_agree(scenario)["observations/period_recovered"].sum() > 0
