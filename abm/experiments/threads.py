"""Threads that Ctrl-C does not wait for.

Python hears Ctrl-C only in the main thread, and never inside compiled code. So that code runs
elsewhere. `ThreadPoolExecutor` will not do, as it holds up the exit until all its work is done.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")

GLANCE_SECONDS = 0.25  # on Windows, Ctrl-C cannot end a wait
_GRACE_SECONDS = 0.5


class Threads(Executor):
    """When it is shut down, work that has begun is left to finish unheeded."""

    def __init__(self, most: int) -> None:
        self._most, self._threads = most, list[threading.Thread]()
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()

    def _work(self) -> None:
        while task := self._queue.get():
            try:
                task[0].set_result(task[1]())
            except BaseException as error:
                task[0].set_exception(error)
            del task  # or its arrays would outlive their use

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        future = Future[Result]()
        future.set_running_or_notify_cancel()
        self._queue.put((future, partial(fn, *args, **kwargs)))
        if len(self._threads) < self._most:
            thread = threading.Thread(target=self._work, daemon=True)
            thread.start()
            self._threads.append(thread)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with suppress(Empty):
            while True:
                self._queue.get_nowait()
        for _ in range(self._most):
            self._queue.put(None)
        deadline = time.monotonic() + _GRACE_SECONDS * wait
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))


def result_of(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], GLANCE_SECONDS)
    return future.result()


def interruptibly(work: Callable[[], Result]) -> Result:
    """Do one piece of work that may stay long in compiled code, or in the compiler."""
    with Threads(1) as pool:
        return result_of(pool.submit(work))
