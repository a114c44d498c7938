from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray

import abm
from tests.support import assert_same, fleet, river


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "run.h5"
    scenario = abm.load("skeena-tyee", {"stocks.summer.run_size": 2000, "seasons": 2})
    abm.simulate(scenario, replicates=3, seed=5, detail="events", output=path)
    return path


def test_the_fixed_paths_have_a_row_for_each_replicate(path):
    with h5py.File(path) as file:
        for name in ("run_size", "catch", "fishing_deaths", "escapement"):
            assert file[f"totals/{name}"].shape == (3,)
        for name in ("estimate", "lower", "upper", "truth"):
            assert file[f"estimates/test_fishery_catchability/{name}"].shape == (3,)
        assert (file.attrs["format_version"], file.attrs["seed"]) == (1, 5)
        assert f"numpy {np.__version__}" in file.attrs["versions"]


def test_xarray_finds_the_labels_and_units(path):
    with xarray.open_datatree(path, engine="h5netcdf") as tree:
        catch = tree["daily/catch"]
        assert catch.dims == ("replicate", "season", "day", "fleet", "stock")
        assert catch.attrs["units"] == "fish"
        assert catch.sel(fleet="seine", day=slice(None, "2006-07-15")).sum() == 0
        assert catch.sum() == tree["totals/catch"].sum()
        assert tree["fish/speed"].sizes == {"fish_row": 12_000}


def test_the_file_holds_all_that_is_needed_to_repeat_the_run(path):
    stored = abm.Results(path)
    again = abm.simulate(
        stored.scenario, replicates=3, seed=stored.provenance["seed"], detail="events"
    )
    assert_same(stored, again)


def test_frames_and_csv_files_are_tidy_and_agree(path, tmp_path):
    results = abm.Results(path)
    results.to_csv(tmp_path)
    daily = pd.read_csv(tmp_path / "daily_by_fleet_stock.csv")
    assert list(daily) == ["replicate", "season", "day", "fleet", "stock", "catch", "deaths"]
    caught = pd.read_csv(tmp_path / "events.csv").query("kind == 'caught'")
    assert (
        daily.groupby("fleet")["catch"].sum().to_dict() == caught["fleet"].value_counts().to_dict()
    )
    np.testing.assert_allclose(
        results["mean_daily/catch"], results["daily/catch"].mean(axis=(0, 1))
    )
    pooled, by_fleet = results.frame("estimates"), results.frame("estimates_by_fleet")
    assert len(pooled) + len(by_fleet) / 3 == 3 * len(results.estimators)


def test_names_stay_text_in_exported_tables(tmp_path):
    abm.simulate(river(fleets=[fleet("=1+1/é")])).to_csv(tmp_path)
    assert pd.read_csv(tmp_path / "truth_by_fleet.csv")["fleet"][0] == "'=1+1/é"


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError, OSError(28, "full")])
def test_a_failed_run_leaves_the_earlier_file_alone(tmp_path, failure):
    def fail(_):
        raise failure

    output = tmp_path / "run.h5"
    abm.simulate(river(), output=output)
    before = output.read_bytes()
    with pytest.raises((KeyboardInterrupt, RuntimeError, abm.InputError)):
        abm.simulate(river(), replicates=5, seed=2, output=output, progress=fail)
    assert output.read_bytes() == before
    assert list(tmp_path.iterdir()) == [output]


def test_results_never_replace_another_kind_of_file(tmp_path):
    (tmp_path / "mine.toml").write_text("precious")
    with pytest.raises(abm.InputError, match="not an HDF5 file"):
        abm.simulate(river(), output=tmp_path / "mine.toml")
    with h5py.File(tmp_path / "study.h5", "w") as file:
        file.attrs["format"] = "steelhead-abm study"
    with pytest.raises(abm.InputError, match="holds steelhead-abm study"):
        abm.simulate(river(), output=tmp_path / "study.h5")


def test_unreadable_files_get_a_message(path, tmp_path):
    copy = tmp_path / "copy.h5"
    copy.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(abm.InputError, match="cut short"):
        abm.Results(copy)
    abm.Results(path).save(copy)
    opened = abm.Results(copy)
    abm.simulate(river(), output=copy)
    with pytest.raises(abm.InputError, match="another run has replaced it"):
        opened["totals/catch"]
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(abm.InputError, match=r"version is 99.*Upgrade"):
        abm.Results(copy)


def test_a_file_of_format_version_1_opens_whole(tmp_path):
    results = abm.Results(Path(__file__).with_name("version-1.h5"))
    assert results.scenario.stocks[0].timing.values == (1, 3, 2)
    assert results["totals/run_size"].tolist() == [60, 60]
    fish = results.frame("fish")
    escaped = fish[fish["fate"] == "escaped"].groupby("replicate").size()
    assert escaped.tolist() == results["totals/escapement"].tolist()
    assert len(results.to_csv(tmp_path)) == len(results.tables)
    abm.report.write_report(results, tmp_path / "report.html")
    assert "<table" in results._repr_html_()
