"""Damage is reported: it is never misread, and never hung on."""

import faulthandler
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import abm
from abm.results.hdf5 import datasets_in
from tests.support import assert_same, fleet, river

OLD = Path(__file__).with_name("version-1.h5")
STUDY = """
name = "sites"
scenario = "closed-site"
replicates = 6
estimators = ["carle_strub"]
factors = [{key = "survey.catchability", values = [0.3, 0.6]}]
"""


@pytest.fixture(autouse=True)
def _no_hanging():
    """Nothing gentler can end a loop inside the HDF5 library."""
    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    scenario = river({"stocks.run.run_size": 300}, fleets=[fleet()])
    abm.simulate(scenario, replicates=3, detail="events", output=folder / "run.h5")
    (folder / "study.toml").write_text(STUDY)
    abm.run_study(folder / "study.toml", output=folder / "study.h5", threads=1)
    return {abm.Results: folder / "run.h5", abm.StudyResults: folder / "study.h5"}


def everything(results):
    with results.opened() as file:
        found = [results.provenance, dict(file["scenario"].attrs)]
        for path, item in datasets_in(file):
            about = {key: str(item.attrs[key]) for key in item.attrs if not key.endswith("_LIST")}
            scales = [scale.name for axis in item.dims for scale in axis.values()]
            values = results[path]
            held = values.tolist() if values.dtype == object else values.tobytes()
            found.append((path, about, scales, held))
    return found


def outcome(reader, path, truth):
    try:
        found = everything(reader(path))
    except abm.InputError as error:
        return "reported" if "damaged" in str(error) else str(error)
    return "harmless" if found == truth else "misread"


@pytest.mark.parametrize("reader", [abm.Results, abm.StudyResults])
def test_a_zeroed_block_or_a_flipped_bit_is_reported_or_does_no_harm(files, reader, tmp_path):
    whole, truth = files[reader].read_bytes(), everything(reader(files[reader]))
    random, outcomes = np.random.default_rng(17), []
    for length in [512] * 40 + [4096, 16, 0] * 5:
        data, at = bytearray(whole), int(random.integers(len(whole)))
        data[at] ^= 1 << int(random.integers(8))
        data[at : at + length] = bytes(len(data[at : at + length]))
        (tmp_path / "damaged.h5").write_bytes(data)
        outcomes.append(outcome(reader, tmp_path / "damaged.h5", truth))
    assert set(outcomes) <= {"reported", "harmless"}
    assert outcomes.count("reported") > len(outcomes) / 2


@pytest.mark.parametrize("word", [b"Mouth", b"run_size = 300", b"Captures by the fleets"])
def test_one_changed_letter_of_a_label_or_any_text_is_reported(files, tmp_path, word):
    whole = files[abm.Results].read_bytes()
    at = whole.rindex(word) + len(word) - 1
    (path := tmp_path / "run.h5").write_bytes(whole[:at] + b"1" + whole[at + 1 :])
    with pytest.raises(abm.InputError, match="damaged"):
        abm.Results(path)


def test_labels_that_swap_places_are_reported(files, tmp_path):
    with h5py.File(files[abm.Results]) as file:
        at = file["area"].id.get_offset()
    data = bytearray(files[abm.Results].read_bytes())
    data[at : at + 32] = data[at + 16 : at + 32] + data[at : at + 16]
    (path := tmp_path / "run.h5").write_bytes(data)
    with h5py.File(path) as file:
        assert file["area"].asstr()[()].tolist() == ["Mouth", "Sound"]
    with pytest.raises(abm.InputError, match="damaged"):
        abm.Results(path)


def test_the_damage_that_hung_the_library_is_reported_in_an_old_file_too(steelhead):
    data = bytearray(OLD.read_bytes())
    at = data.rindex(b"GCOL") + 16
    data[at : at + 512] = bytes(512)
    Path("old.h5").write_bytes(data)
    for command in ("report", "export"):
        run = steelhead(command, "old.h5")
        assert (run.returncode, "damaged" in run.stderr) == (2, True)
    assert steelhead("run", "two-reaches", "--replicates", 1, "--output", "old.h5").returncode == 0


def test_a_chunk_that_an_old_file_has_lost_is_not_read_as_zeros(tmp_path):
    with h5py.File(OLD) as file:
        address = file["totals/run_size"].id.get_chunk_info(0).byte_offset.to_bytes(8, "little")
    (path := tmp_path / "old.h5").write_bytes(OLD.read_bytes().replace(address, bytes(8)))
    with pytest.raises(abm.InputError, match=r"damaged.*chunk of numbers is lost"):
        abm.Results(path)


def test_damage_after_opening_is_found_and_nothing_is_exported(files, tmp_path):
    results = abm.Results(path := shutil.copy(files[abm.Results], tmp_path))
    with h5py.File(path) as file:
        chunk = file["events/time"].id.get_chunk_info(0)
    with Path(path).open("r+b") as stream:
        stream.seek(chunk.byte_offset)
        stream.write(bytes(chunk.size))
    with pytest.raises(abm.InputError, match="damaged"):
        results.to_csv(tmp_path / "tables")
    assert not (tmp_path / "tables").exists()


def test_a_note_added_by_a_program_that_then_dies_is_not_damage(files, tmp_path):
    path = shutil.copy(files[abm.Results], tmp_path)
    script = (
        "import h5py, os, sys; file = h5py.File(sys.argv[1], 'r+'); "
        "file.attrs['note'] = file.attrs['title'] + ', checked'; file.flush(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert abm.Results(path).provenance["note"] == "river, checked"
    assert_same(abm.Results(path), abm.Results(files[abm.Results]))


def test_xarray_reads_the_labels_of_a_study_as_text(files):
    with xarray.open_datatree(files[abm.StudyResults], engine="h5netcdf") as tree:
        assert tree["conditions/level"].values.ravel().tolist() == ["0.3", "0.6"]
        assert tree["totals/run_size"].sizes == {"replicate": 6, "condition": 2}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_numbers_labels_and_attributes(files):
    script = (
        'if (!requireNamespace("hdf5r", quietly = TRUE)) quit(status = 77); '
        'f <- hdf5r::H5File$new(commandArgs(TRUE)[1], mode = "r"); '
        'cat(f[["totals/catch"]][], f[["area"]][], hdf5r::h5attr(f, "title"))'
    )
    path = files[abm.Results]
    run = subprocess.run(["Rscript", "-e", script, path], capture_output=True, text=True)
    if run.returncode == 77:
        pytest.skip("hdf5r is not installed")
    catches = map(str, abm.Results(path)["totals/catch"])
    assert run.stdout.split() == [*catches, "Sound", "Mouth", "river"]
