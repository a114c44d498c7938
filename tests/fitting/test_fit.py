"""A fit against an exact posterior, its file and report, and its workers."""

import logging
import runpy
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.experiments.fitting import conduct
from abm.experiments.fitting.inference import Inference
from abm.experiments.fitting.priors import Prior
from abm.pages.fit import findings
from tests.support import all_said

CALIBRATION = runpy.run_path(Path(__file__).parents[2] / "analysis/fit_calibration.py")
FISH, CHANCE, IDLE = "sites.site.fish", "survey.catchability", "survey.injury"
FREE = {FISH: (60, 250), CHANCE: (0.1, 0.8), IDLE: (0, 1)}
CATCHES = (45, 26, 15)


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "passes.csv"
    path.write_text("site,pass1,pass2,pass3\nmine,{},{},{}\n".format(*CATCHES))
    return path


def fit(sheet, **options):
    return abm.fit(abm.load("closed-site"), sheet, **{"free": FREE, "simulations": 1000} | options)


@pytest.fixture(scope="module")
def fitted(sheet):
    return fit(sheet, threads=1, output=sheet.with_name("fit.h5"))


def test_the_posterior_is_that_of_the_removal_likelihood(fitted):
    sizes, chances = np.arange(60, 251)[:, None], np.linspace(0.1, 0.8, 400)
    mass, left = 1.0, sizes
    for catch in CATCHES:
        mass, left = mass * stats.binom.pmf(catch, np.maximum(left, 0), chances), left - catch
    for key, values, own in ((FISH, sizes[:, 0], mass.sum(1)), (CHANCE, chances, mass.sum(0))):
        draws = fitted[f"posterior/{key}"]
        for level in (0.1, 0.5, 0.9):
            exact = values[np.searchsorted(own.cumsum() / own.sum(), level)]
            error = np.sqrt(level * (1 - level) / len(draws))
            assert (
                (draws < exact).mean() - 3.5 * error < level < (draws <= exact).mean() + 3.5 * error
            )
    assert fitted[f"posterior/{FISH}"].dtype.kind == "i"
    assert sum(CATCHES) <= fitted.posterior[FISH].min() <= fitted.posterior[FISH].max() <= 250


def test_summaries_of_pure_noise_leave_the_prior_as_it_was():
    """A learned summary that had seen its own row's key would give that key away."""
    generator, priors = np.random.default_rng(1), [Prior("a", 0, 1), Prior("b", 0, 1)]
    table = generator.random((3000, 2)), generator.normal(size=(3000, 8))
    draws = Inference(priors, *table, np.zeros(8)).draws()
    for column in draws.T:
        assert stats.kstest(column, "uniform").pvalue > 0.001


@pytest.mark.parametrize("study", ["histories", "weekly", "daily"])
def test_intervals_are_calibrated_and_a_different_model_is_warned_of(study, monkeypatch):
    fitter = CALIBRATION["Fitter"](CALIBRATION["TRIALS"][study], 400, quick=True)
    found = fitter.coverage(60)
    assert (abs(found["coverage"] - 0.9) < 3 * np.sqrt(0.09 / 60)).all(), found
    assert found["width"].min() < 0.5
    monkeypatch.setitem(fitter.warnings.__globals__, "PREDICTIONS", 100)
    assert fitter.warnings(1, wrong=True) == 1


def test_the_report_says_what_the_data_do_not_tell(fitted):
    all_said(found := findings(fitted))
    verdicts = found.verdicts
    assert FISH in verdicts[0]
    assert IDLE not in verdicts[0]
    assert f"next to nothing about {IDLE}." in verdicts[1]
    assert fitted.reproduces_data
    assert "Link" not in " ".join(verdicts)


def test_the_command_warns_of_data_that_no_setting_makes(steelhead):
    Path("rising.csv").write_text("site,pass1,pass2,pass3\nmine,60,2,55\n")
    done = steelhead(
        *("fit", "closed-site", "--data", "rising.csv", "--simulations", 1000, "--threads", 1),
        *("--free", f"{FISH}=120:300", f"{CHANCE}=0.1:0.6", "--set", "fish.catchability.cv=0.5"),
    )
    assert done.returncode == 0, done.stderr
    page = Path("closed-site-fit.html").read_text(encoding="utf-8")
    assert '<p class="headline">Warning: no setting of the free keys reproduces' in page
    assert "If lognormal catchability is assumed instead, sites.site.fish is" in page
    assert "(Link 2003)" in page
    assert sorted(path.name for path in Path().iterdir())[:2] == [
        "closed-site-fit.h5",
        "closed-site-fit.html",
    ]


def test_the_file_is_versioned_exported_and_not_mistaken_for_a_run(fitted, steelhead):
    with h5py.File(fitted.name) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("steelhead-abm fit", 1)
    assert steelhead("export", fitted.name, "--output", "tables").returncode == 0
    pd.testing.assert_frame_equal(pd.read_csv("tables/posterior.csv"), fitted.posterior)
    refused = steelhead("run", "closed-site", "--output", fitted.name)
    assert "holds steelhead-abm fit, not a run" in refused.stderr
    with pytest.raises(abm.InputError, match="holds a fit"):
        abm.Results(fitted.name)


def test_a_stopped_fit_resumes_on_a_cluster_with_the_same_draws(
    fitted, sheet, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")

    def stop(done, planned):
        if done >= 600:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(sheet, threads=3, output=tmp_path / "fit.h5", progress=stop)
    assert [path.suffix for path in tmp_path.iterdir()] == [".unfinished"]
    run_all, counts = conduct.run_all, []

    def counting(pool, batch, keep):
        counts.append(len(batch.numbers))
        run_all(pool, batch, keep)

    monkeypatch.setattr(conduct, "run_all", counting)
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local["worker_dashboard_address"] = "127.0.0.1:0"
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp://", **local
    ) as cluster:
        again = fit(sheet, scheduler=cluster.scheduler_address, output=tmp_path / "fit.h5")
    assert counts == [0, 0, 400, conduct.PREDICTIONS]
    pd.testing.assert_frame_equal(again.posterior, fitted.posterior, check_exact=True)
    assert np.array_equal(again["summaries/simulated"], fitted["summaries/simulated"])
    assert [path.name for path in tmp_path.iterdir()] == ["fit.h5"]


@pytest.mark.parametrize(
    ("free", "message"),
    [
        ({CHANCE: (0.5, 0.2)}, "Put the low end first"),
        ({CHANCE: (0.1, 2)}, "survey.catchability"),
        ({CHANCE: (0.1, 1.2)}, "narrow its range"),
        ({CHANCE: (0, 0.5, "log")}, "must start above 0"),
        ({CHANCE: (0.1, "lots")}, "not a number"),
        ({CHANCE: 0.5}, "low and high ends"),
        ({"survey.catchabilty": (0.1, 0.5)}, "catchability"),
        ({FISH: (90.5, 200)}, "whole numbers"),
        ({FISH: (10, 80)}, "the data show at least 86"),
    ],
)
def test_a_bad_range_is_named(sheet, free, message):
    with pytest.raises(abm.InputError, match=message):
        fit(sheet, free=free)


def test_a_fit_is_carried_into_runs_and_stress_tests(fitted, steelhead):
    common = ("closed-site", "--fitted", fitted.name, "--no-report", "--threads", 1)
    done = steelhead("run", *common, "--replicates", 20, "--set", f"{CHANCE}=0.6")
    assert f"(but not {CHANCE}, which you set)" in done.stdout, done.stderr
    run = abm.Results("closed-site.h5")
    assert run.scenario.survey.catchability == 0.6
    assert len(set(run["totals/run_size"])) > 5
    assert set(run["totals/run_size"]) <= set(fitted.posterior[FISH])
    stressed = abm.stress(fitted, replicates=2, threads=1)
    written = stressed.block("totals/run_size", stressed.number_of("as written"), range(2))
    assert np.array_equal(written.values.ravel(), run["totals/run_size"][:2])
    assert "no replicates to draw for" in steelhead("run", *common, "--engine", "block").stderr


class Dodging(abm.Behaviour):
    share = 0.0

    def at_gear(self, fish):
        if fish.uniform() < self.share:
            fish.avoid()


def test_a_behaviours_parameter_can_be_freed(sheet):
    """Dodging thins the catch, so with 100 fish and q = 0.9 the catches tell its share."""
    site = abm.load("closed-site").changed({FISH: 100, CHANCE: 0.9})
    free = {"behaviour.share": (0, 1)}
    draws = abm.fit(site, sheet, free=free, simulations=1000, behaviour=Dodging).posterior
    shares, mass, left = np.linspace(0, 1, 1001), 1.0, 100
    for catch in CATCHES:
        mass, left = mass * stats.binom.pmf(catch, left, 0.9 * (1 - shares)), left - catch
    median = shares[np.searchsorted(mass.cumsum() / mass.sum(), 0.5)]
    assert abs((draws["behaviour.share"] < median).mean() - 0.5) < 3.5 * 0.5 / len(draws) ** 0.5
    with pytest.raises(abm.InputError, match="for a behaviour, and there is none"):
        abm.fit(site, sheet, free=free, simulations=1000)
