from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import abm
from abm.experiments.study.conditions import combinations
from abm.pages.study import findings
from abm.report import write_study_report
from tests.experiments.studies import small
from tests.support import assert_mean


def test_each_condition_is_the_plain_run_of_its_scenario_even_when_seasons_are_shared():
    factors = [*small()["factors"], {"key": "seasons", "values": [1, 3]}]
    results = abm.run_study(small(factors=factors, outputs=["truth/catch"]), seed=7)
    for number, (net, seasons) in enumerate([(0.2, 1), (0.2, 3), (0.4, 1), (0.4, 3)]):
        changes = small()["set"] | {"test_fishery.catch_share": net, "seasons": seasons}
        plain = abm.simulate(abm.load("river-recapture", changes), replicates=20, seed=7)
        np.testing.assert_array_equal(results["totals/catch"][:, number], plain["totals/catch"])
        for part in ("estimate", "truth", "lower"):
            np.testing.assert_array_equal(
                getattr(results.cases("chapman", number), part), plain[f"estimates/chapman/{part}"]
            )
        catch = results.cases("truth/catch", number, question="upstream net").estimate
        np.testing.assert_array_equal(catch, plain["truth/catch"][..., 1])
    summary = results.summary()
    assert summary["cases"].tolist() == [20, 60, 20, 60]
    assert summary["net"].tolist() == [0.2, 0.2, 0.4, 0.4]
    assert not summary["failure_rate"].any()


def test_differences_are_paired():
    factor = {"key": "fleets.gillnet.catch_rate", "values": [0.1, 0.101]}
    study = {"name": "rates", "scenario": "two-reaches", "factors": [factor], "replicates": 40}
    results = abm.run_study(study)
    escaping = [20_000 * (1 - 4 * np.log(1 - mu) * 0.64) ** (-1 / 0.64) for mu in factor["values"]]
    change = results.difference("totals/escapement", 1, 0)
    assert abs(change.value - (escaping[1] - escaping[0])) < 4 * change.se
    assert change.se < results.measures("totals/escapement", 0)["mean"].se / 5
    row = results.outputs().query("output == 'totals/escapement'").iloc[1]
    assert (row["change"], row["change_mcse"]) == change


@pytest.mark.parametrize("sampling", ["sobol", "latin-hypercube"])
def test_a_sample_puts_one_point_in_each_slice_of_each_range(sampling):
    factors = [
        {"key": "test_fishery.catch_share", "low": 0.1, "high": 0.5},
        {"key": "fish.catchability.cv", "low": 0.01, "high": 1, "scale": "log"},
        {"key": "seasons", "low": 1, "high": 4, "scale": "whole"},
    ]
    study = abm.load_study(small(factors=factors, sampling=sampling, samples=8))
    share, cv, seasons = np.transpose(combinations(study))
    assert sorted((share - 0.1) // 0.05) == sorted((np.log10(cv) + 2) // 0.25) == list(range(8))
    assert sorted(seasons) == [1, 1, 2, 2, 3, 3, 4, 4]


def test_it_runs_until_the_target_se_and_no_further_than_allowed():
    results = abm.run_study(small(until={"se": 0.01}))
    assert 0.007 < results.summary()["relative_bias_mcse"].max() <= 0.01
    assert abm.run_study(small(until={"se": 1e-4, "most_replicates": 50})).replicates == 50


def test_a_report_names_a_difference_only_if_it_is_beyond_chance():
    def bias(key, values, seed=1):
        study = small(factors=[{"name": "x", "key": key, "values": values}])
        return findings(abm.run_study(study, seed=seed)).verdicts[0]

    # A stock's name changes its luck and nothing else, so 1 report in 20 should see a difference.
    idle = [bias("stocks.summer.name", list("abc"), seed) for seed in range(6)]
    assert sum("could be chance" in verdict for verdict in idle) >= 4
    assert bias("tags.floy.shedding", [0.6, 0]).endswith("with x = 0.6.")  # lost tags add fish


def test_a_sample_names_only_the_factors_that_matter():
    factors = [
        {"name": "shedding", "key": "tags.floy.shedding", "low": 0, "high": 0.7},
        {"name": "idle", "key": "tags.acoustic.failure", "low": 0, "high": 0.5},
    ]
    results = abm.run_study(small(factors=factors, sampling="sobol", samples=8))
    verdicts = " ".join(findings(results).verdicts)
    assert "rises with 'shedding'" in verdicts
    assert "no clear trend with 'idle'" in verdicts


def test_a_nested_key_changes_only_itself():
    study = abm.load_study(
        {"name": "x", "scenario": "skeena-tyee", "set": {"fish": {"speed": {"cv": 0.1}}}}
    )
    assert (study.scenario.fish.speed.cv, study.scenario.fish.catchability.cv) == (0.1, 0.3)


def test_a_study_of_closed_sites_runs_the_estimators_that_it_names():
    study = {"name": "x", "scenario": "closed-site", "estimators": ["total_catch"]}
    factors = [{"key": "survey.passes", "values": [1, 3]}]
    results = abm.run_study(study | {"factors": factors}, replicates=200)
    assert_mean(results["estimates/total_catch/estimate"], [50, 87.5])


def petersen(seen):
    assert not {"fates", "run_size"} & seen.keys()
    return seen["tagged"][:, 0] * seen["observed_catch"][:, 1] / seen["recovered"][:, 0]


def test_an_estimator_of_ones_own_is_scored_on_observations_alone():
    own = {"mine": abm.Estimator(petersen, truth="petersen")}
    results = abm.run_study(small(estimators=["petersen"]), estimators=own)
    for part in ("estimate", "truth"):
        built_in, mine = (results[f"estimates/{name}/{part}"] for name in ("petersen", "mine"))
        np.testing.assert_allclose(mine, built_in)
    with pytest.raises(abm.InputError, match=r"shape \(1,\), but the truth 'truth/catch'"):
        abm.run_study(small(), estimators={"mine": abm.Estimator(petersen, truth="truth/catch")})


def test_a_mesa_subclass_runs_and_replays():
    class Wary(abm.Steelhead):
        def after_release(self, fleet):
            self.scale_catchability(0)

    class WaryModel(abm.SteelheadModel):
        fish_class = Wary

    study = small(replicates=2, outputs=["observations/recovered"])
    plain, wary = abm.run_study(study), abm.run_study(study, model=WaryModel)
    assert plain["observations/recovered"].any()
    assert not wary["observations/recovered"].any()
    assert not abm.replay(wary, model=WaryModel)["observations/recovered"].any()
    with pytest.raises(abm.InputError, match="WaryModel"):
        abm.replay(wary)


def test_a_replay_has_the_events_behind_the_study_s_numbers():
    results = abm.run_study(small())
    again = abm.replay(results, condition="net = 0.4", replicate=13)
    assert (again.frame("events")["kind"] == "caught").sum() == results["totals/catch"][13, 1]
    assert (
        again["estimates/chapman/estimate"].item() == results["estimates/chapman/estimate"][13, 1]
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"estimators": ["chapmen"]}, "Did you mean 'chapman'"),
        ({"outputs": ["truth/cach"]}, "Did you mean 'truth/catch'"),
        ({"factors": [{"key": "fish.sped.cv", "values": [1]}]}, "Did you mean 'speed'"),
        ({"factors": [{"key": "seasons", "values": [1, 0]}]}, r"too small.*In: seasons = 0"),
        ({"factors": [{"key": "seasons", "low": 1, "high": 2}]}, "a grid needs `values`"),
        ({"factors": [{"key": ["seasons", "days"], "options": {"a": [1]}}]}, "one value for each"),
        ({"costs": [{"name": "x", "price": 1, "per": "tags"}]}, "Did you mean 'tag'"),
        ({"sampling": "sobol", "samples": 10}, "Use 8 or 16"),
        ({"worlds": [{"name": "w", "set": {"test_fishery.catch_share": 1}}]}, "would undo"),
        ({"stress_worlds": ["sheding"]}, "Did you mean 'tag shedding'"),
        ({"replicates": 10**8, "set": {}}, r"too large.*core-hours.*GB"),
        (
            {"factors": [{"key": f"k{n}", "values": range(100)} for n in range(5)]},
            r"10,000,000,000 conditions.*core-hours.*GB",
        ),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(keys, words, tmp_path):
    with pytest.raises(abm.InputError, match=words):
        abm.run_study(small(**keys), output=tmp_path / "study.h5")
    assert not list(tmp_path.iterdir())


def test_the_file_has_labelled_dimensions_and_its_provenance(tmp_path):
    abm.run_study(small(), seed=5, output=(path := tmp_path / "study.h5"))
    with xarray.open_datatree(path, engine="h5netcdf") as tree:
        assert tree["estimates/chapman/estimate"].sel(condition="net = 0.4").dims == ("replicate",)
        assert (tree.attrs["seed"], tree.attrs["format_version"]) == (5, 2)
        assert "numba" in tree.attrs["versions"]
    assert abm.StudyResults(path).scenario.run_size == 400
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(abm.InputError, match="Upgrade"):
        abm.StudyResults(path)


def test_a_file_of_format_version_1_stays_readable(tmp_path):
    path = Path(__file__).with_name("version-1.h5")
    with h5py.File(path) as file:
        mean = file["estimates/chapman/estimate"][()].mean(axis=0)
    results = abm.StudyResults(path)
    np.testing.assert_allclose(results.summary()["mean"], mean)
    write_study_report(results, tmp_path / "report.html")
    assert "net = 0.4" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_borrowed_worlds_that_leave_out_the_scenario_itself_are_noted(caplog):
    abm.load_study(small(stress_worlds=["as written", "tag shedding"], worlds=[]))
    assert "as you wrote it" not in caplog.text
    abm.load_study(small(stress_worlds=["tag shedding"], worlds=[]))
    assert "as you wrote it" in caplog.text
