"""A study gives the same file however it is run, stopped or extended."""

import subprocess
import sys
from pathlib import Path

import pytest

import abm
from abm.experiments.archive.checkpoint import checkpoint_for
from tests.experiments.studies import assert_same_files, small

LONG = small(replicates=2000)  # eight batches


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "whole.h5"
    abm.run_study(LONG, output=path, threads=1)
    return path


class Counter:
    """Follows a study's progress, and acts once when enough is done."""

    def __init__(self, after=0, act=None):
        self.after, self.act, self.planned = after, act, 0

    def __call__(self, done, planned):
        self.planned = planned
        if self.act and done >= self.after:
            act, self.act = self.act, None
            act()


def interrupt():
    raise KeyboardInterrupt


def test_extending_runs_only_what_is_new_and_gives_the_same_file(whole, tmp_path):
    abm.run_study(LONG, replicates=1234, output=(path := tmp_path / "study.h5"), threads=3)
    abm.run_study(LONG, output=path, progress=(counter := Counter()))
    assert counter.planned == 2 * (2000 - 1234)
    assert_same_files(whole, path)
    assert [each.name for each in tmp_path.iterdir()] == ["study.h5"]


def test_a_killed_process_loses_no_finished_work(whole, tmp_path):
    path = tmp_path / "study.h5"
    script = f"""
import abm
def progress(done, planned):
    print(done, flush=True)
abm.run_study({LONG!r}, output={str(path)!r}, progress=progress, threads=1)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        finished = next(int(line) for line in process.stdout if int(line) >= 1000)
        process.kill()
    with pytest.raises(abm.InputError, match="unfinished"):
        abm.StudyResults(path).summary()
    with pytest.raises(abm.InputError, match="seed: was 1, is now 2"):
        abm.run_study(LONG, seed=2, output=path)
    abm.run_study(LONG, output=path, progress=(counter := Counter()))
    assert 0 < counter.planned <= 4000 - finished
    assert_same_files(whole, path)


def test_a_cluster_gives_the_same_file_though_a_worker_is_killed(whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_kwargs=quiet, **local) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1"]
        command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path / "w")]
        workers = [subprocess.Popen([*command, "--name", name], cwd=tmp_path) for name in "ab"]

        def kill_a_busy_worker():
            busy = [w.name for w in cluster.scheduler.workers.values() if w.processing]
            workers["ab".index(busy[0])].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            counter = Counter(1000, kill_a_busy_worker)
            abm.run_study(LONG, output=tmp_path / "study.h5", scheduler=address, progress=counter)
            assert sorted(worker.poll() is None for worker in workers) == [False, True]
            own = {"mine": abm.Estimator(lambda seen: seen["tagged"].sum(), truth="totals/catch")}
            race = small(
                goal={"estimator": "chapman", "confirm_replicates": 20},
                costs=[{"name": "tags", "price": 1, "per": "tag"}],
            )
            there, here = (
                abm.run_study(race, estimators=own, scheduler=where) for where in (address, None)
            )
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_same_files(whole, tmp_path / "study.h5")
    assert there.replicates > 20
    assert there.summary().equals(here.summary())


def test_a_stopped_search_for_a_target_se_ends_where_it_would_have(tmp_path):
    study, paths = small(until={"se": 0.01}), [tmp_path / "whole.h5", tmp_path / "stopped.h5"]
    abm.run_study(study, output=paths[0])
    with pytest.raises(KeyboardInterrupt):
        abm.run_study(study, output=paths[1], progress=Counter(100, interrupt))
    abm.run_study(study, output=paths[1])
    assert_same_files(*paths)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"set": small()["set"] | {"stocks.summer.run_size": 401}},
            "summer.run_size: was 400, is now 401",
        ),
        (
            {"factors": [small()["factors"][0] | {"values": [0.2, 0.5]}]},
            r"factors.net.values: was \[0.2, 0.4\], is now \[0.2, 0.5\]",
        ),
        ({"replicates": 10}, "holds 20 replicates"),
    ],
)
def test_a_changed_study_is_refused_and_the_file_is_untouched(keys, words, tmp_path):
    abm.run_study(small(), output=(path := tmp_path / "study.h5"))
    before = path.read_bytes()
    with pytest.raises(abm.InputError, match=words):
        abm.run_study(small(**keys), output=path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
    assert abm.run_study(small(**keys), output=path, overwrite=True).replicates in (10, 20)
    assert path.read_bytes() != before


def test_an_estimator_that_has_changed_unseen_is_refused(tmp_path):
    scale = [1]
    own = {"mine": abm.Estimator(lambda seen: scale[0], truth="totals/catch")}
    abm.run_study(small(), estimators=own, output=tmp_path / "study.h5")
    scale[0] = 2
    with pytest.raises(abm.InputError, match="no longer gives the same estimates/mine"):
        abm.run_study(small(), replicates=30, estimators=own, output=tmp_path / "study.h5")


def test_a_failed_write_keeps_the_earlier_file_and_the_new_work(tmp_path, monkeypatch):
    abm.run_study(small(), output=(path := tmp_path / "study.h5"))

    def full_disk(target, *_):
        Path(target).write_bytes(b"half")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr("abm.experiments.running.run.write_study", full_disk)
        with pytest.raises(abm.InputError, match="Free some space"):
            abm.run_study(small(), replicates=30, output=path)
    assert abm.StudyResults(path).replicates == 20
    results = abm.run_study(small(), replicates=30, output=path, progress=(counter := Counter()))
    assert (results.replicates, counter.planned) == (30, 0)


def test_a_study_that_fails_at_once_leaves_nothing_behind(tmp_path):
    own = {"mine": abm.Estimator(lambda seen: None, truth="totals/catch")}
    with pytest.raises(abm.InputError, match="it returned None"):
        abm.run_study(small(), estimators=own, output=tmp_path / "study.h5")
    assert not list(tmp_path.iterdir())


def test_two_runs_cannot_share_a_file(tmp_path):
    with checkpoint_for(path := tmp_path / "study.h5"):
        with pytest.raises(abm.InputError, match="Another run"):
            abm.run_study(small(), output=path)
        assert not path.exists()
