import numpy as np

import abm
from tests.rules.canyons import canyon, station

STUDY = canyon(
    stations=[station("tag", km=1, tagging={}), station("look", km=3)], mark_recapture={}
)


def fussy(seen):
    if (tagged := seen["tagged"].sum()) % 2:
        raise ValueError("an odd number of tags")
    return float(tagged * seen["period_catch"].sum() / seen["period_recovered"].sum())


OWN = {"fussy": abm.Estimator(fussy, truth="petersen")}


def test_in_simulate_a_plain_number_is_scored_and_an_error_is_a_failure(caplog, tmp_path):
    results = abm.simulate(STUDY, replicates=12, first_replicate=5, estimators=OWN, threads=1)
    odd = results["observations/tagged"].sum(axis=(1, 2)) % 2 == 1
    expected = np.where(odd[:, None], np.nan, results["estimates/petersen/estimate"])
    np.testing.assert_allclose(results["estimates/fussy/estimate"], expected)
    assert abm.summarise(results).loc["fussy", "failed"] == odd.sum() > 0
    (warning,) = caplog.messages
    assert f"replicate {5 + odd.argmax()}: ValueError: an odd number of tags" in warning
    abm.report.write_report(results, tmp_path / "own.html")


def test_in_a_study_the_first_error_is_shown_with_its_condition(caplog):
    factors = [{"name": "net", "key": "stations.look.catch_share", "values": [0.2, 0.4]}]
    study = {"name": "own", "scenario": STUDY, "factors": factors}
    results = abm.run_study(study, replicates=12, estimators=OWN, threads=1)
    assert 0 < results.measures("fussy", 1)["failure_rate"].value < 1
    (warning,) = caplog.messages
    assert "in condition 'net = 0." in warning
