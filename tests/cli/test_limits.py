"""Runs that are too large, are stopped, or have nowhere to write."""

import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import abm
from abm.engines.compiled import CompiledEngine
from abm.experiments.recording import Job
from abm.experiments.running import size
from abm.programmes import PROGRAMMES
from tests.support import river

STUDY = 'name = "x"\nscenario = "closed-site"\nreplicates = 4000\nestimators = ["carle_strub"]'


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gauntlet --set stocks.summer.run_size=50000000 --detail events", "GB of memory"),
        ("closed-site --replicates 100000000", "can hold 5,000,000 results of one kind"),
        ("gauntlet --replicates 50000 --detail events", "The limit is 100 GB"),
        ("gauntlet --replicates 1000000 --engine mesa", "--most-core-hours"),
        ("gauntlet --most-core-hours 0.0001", "The limit is 0.0001 core-hours"),
    ],
)
def test_a_run_that_is_too_large_is_refused_at_once(steelhead, monkeypatch, arguments, words):
    monkeypatch.setattr(size, "memory_limit", lambda: 32e9)
    run = steelhead("run", *arguments.split())
    assert (run.returncode, list(Path().iterdir())) == (2, [])
    assert "the run is too large" in run.stderr
    assert words in run.stderr


@pytest.mark.parametrize("detail", ["totals", "daily", "events"])
@pytest.mark.parametrize("name", ["closed-site", "gauntlet"])
def test_the_size_is_estimated_within_a_factor_of_two(name, detail):
    scenario = abm.load(name)
    results = abm.simulate(scenario, detail=detail, threads=1)
    real = sum(results[path].nbytes for path in results.variables if not path.startswith("mean"))
    job = Job(scenario, None, range(10**6), results.provenance, programmes=PROGRAMMES)
    assert 0.5 < size.size_of(job, in_memory=False).bytes / 10**6 / real < 2


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize("verb", ["simulate", "compare", "run_study"])
def test_ctrl_c_does_not_wait_for_a_replicate_that_cannot_hear_it(verb, tmp_path, monkeypatch):
    sent, released, finished = threading.Lock(), threading.Event(), threading.Event()

    def deaf(*_):
        """Stand in for compiled code, in which a signal has no effect until it returns."""
        earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        if sent.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(30)
        finished.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)

    monkeypatch.setattr(CompiledEngine, "run", deaf)
    (study := tmp_path / "study.toml").write_text(STUDY)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        getattr(abm, verb)(study if verb == "run_study" else river(), threads=1)
    signal.signal(signal.SIGINT, earlier)
    assert not finished.is_set()
    released.set()


def test_a_read_only_install_compiles_without_a_cache(tmp_path):
    shutil.copytree(Path(abm.__file__).parent, tmp_path / "abm", ignore=lambda *_: ["__pycache__"])
    # Permissions do not stop root, but a file where each cache's folder should be stops anyone.
    for folder in {path.parent for path in tmp_path.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"), str(home))
    script = """
import importlib, pathlib
for path in pathlib.Path("abm").rglob("*.py"):
    if "import numba" in path.read_text(encoding="utf-8"):
        importlib.import_module(".".join(path.with_suffix("").parts))
import numpy
from abm.engines import compiled
queue = numpy.zeros(1, compiled.dtype_of(compiled.Waiting))
compiled._push(queue, 0, 1.5, 7)
print(queue["slot"][0], compiled._push.dispatcher.stats.cache_path)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | places, capture_output=True
    )
    assert run.stdout.split() == [b"7", b"None"], run.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_output_to_a_full_device_gets_one_line(steelhead):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "abm", "check", "two-reaches"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    message = "Error: the output could not be written: No space left on device.\n"
    assert (run.returncode, run.stderr) == (2, message)
    abm.simulate(river(), output="run.h5")
    for command in (["run", "two-reaches"], ["export", "run.h5"], ["report", "run.h5"]):
        run = steelhead(*command, "--output", "/dev/full")
        assert (run.returncode, run.stderr.count("\n")) == (2, 1)


def test_a_study_says_when_its_only_worker_has_gone_and_goes_on_with_the_next(tmp_path):
    distributed = pytest.importorskip("distributed")
    (study := tmp_path / "study.toml").write_text(STUDY)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    local |= {"worker_dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, scheduler_kwargs=quiet, **local
    ) as cluster:
        said = []

        def stop_the_worker(done, planned):
            if not done and not said:
                cluster.scale(0)
                cluster.sync(cluster._correct_state)
                rescue.start()

        def start_another(record):
            said.append(record.getMessage())
            cluster.scale(1)
            return True

        rescue = threading.Timer(60, cluster.scale, [1])  # so that silence fails, and does not hang
        logging.getLogger("abm.studies").addFilter(start_another)
        try:
            results = abm.run_study(
                study, scheduler=cluster.scheduler_address, progress=stop_the_worker
            )
        finally:
            rescue.cancel()
            logging.getLogger("abm.studies").removeFilter(start_another)
    assert ["no workers left" in message for message in said] == [True]
    assert results.replicates == 4000
