"""Run batches on this computer's cores or on a Dask cluster. Results come back to one writer."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from typing import NamedTuple

from abm.errors import InputError
from abm.experiments.running.batch import Batch, Finished, run_batch
from abm.experiments.threads import GLANCE_SECONDS, Threads

_log = logging.getLogger("abm.studies")
_NO_WORKERS_YET = "Note: the scheduler at %s has no workers yet. Waiting for one."
_NO_WORKERS_LEFT = (
    "Warning: the scheduler at %s has no workers left: the last has died or stopped. Waiting for "
    "another. Start one, or press Ctrl-C: a study with an output file resumes where it stopped."
)


class Workers(NamedTuple):
    executor: Executor
    threads: Callable[[], int]  # a cluster can grow and shrink

    def run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Finished]]:
        """Yield batches as they finish. Few are out at once, so memory does not grow."""
        waiting, running = iter(batches), dict[Future[Finished], Batch]()
        while True:
            room = 2 * self.threads() + 2
            while len(running) < room and (batch := next(waiting, None)):
                running[self.executor.submit(run_batch, batch)] = batch
            if not running:
                return
            done, _ = wait(running, timeout=GLANCE_SECONDS, return_when=FIRST_COMPLETED)
            for future in done:
                yield running.pop(future), future.result()


@contextmanager
def local(threads: int) -> Iterator[Workers]:
    with Threads(threads) as pool:
        yield Workers(pool, lambda: threads)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "steelhead-abm[cluster]"'
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    lost = (
        f"--scheduler {address}: the scheduler was lost, or one batch killed several workers. "
        "Finished work is saved. Check the cluster's logs and memory, and run the study again."
    )

    last: int | None = None

    def threads() -> int:
        """Count the threads, and say so whenever the last has gone: a cluster may regrow."""
        nonlocal last
        if client.status != "running":
            raise InputError(lost)
        try:
            count: int = sum(client.nthreads().values())
        except OSError:
            raise InputError(lost) from None
        if not count and last != 0:
            _log.warning(_NO_WORKERS_YET if last is None else _NO_WORKERS_LEFT, address)
        last = count
        return count

    with client:
        threads()
        try:
            yield Workers(client.get_executor(pure=False), threads)
        except (CancelledError, KilledWorker):
            raise InputError(lost) from None
