"""Run batches on this computer's cores or on a Dask cluster. Results come back to one writer."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import NamedTuple

from abm.errors import InputError
from abm.experiments.archive.layout import Block
from abm.experiments.running.batch import Batch, run_batch

Finished = dict[int, dict[str, Block]]

_log = logging.getLogger("abm.studies")


class Workers(NamedTuple):
    executor: Executor
    threads: Callable[[], int]  # a cluster can grow and shrink

    @property
    def is_local(self) -> bool:
        return isinstance(self.executor, ThreadPoolExecutor)

    def run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Finished]]:
        """Yield batches as they finish. Few are out at once, so memory does not grow."""
        waiting, running = iter(batches), dict[Future[Finished], Batch]()
        while True:
            room = 2 * self.threads() + 2
            while len(running) < room and (batch := next(waiting, None)):
                running[self.executor.submit(run_batch, batch)] = batch
            if not running:
                return
            done, _ = wait(running, timeout=2, return_when=FIRST_COMPLETED)
            for future in done:
                yield running.pop(future), future.result()


@contextmanager
def local(threads: int) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(threads)
    try:
        yield Workers(pool, lambda: threads)
    finally:
        pool.shutdown(cancel_futures=True)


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

    def threads() -> int:
        if client.status != "running":
            raise InputError(lost)
        try:
            return sum(client.nthreads().values())
        except OSError:
            raise InputError(lost) from None

    with client:
        if not threads():
            _log.warning("Note: the scheduler at %s has no workers yet. Waiting for one.", address)
        try:
            yield Workers(client.get_executor(pure=False), threads)
        except (CancelledError, KilledWorker):
            raise InputError(lost) from None
