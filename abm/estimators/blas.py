"""Keep linear algebra on one thread.

NumPy and SciPy each bring a pool of threads that spin while they wait. On a busy machine, a fit
that passes small matrices between the two takes ten times as long as it does on one thread.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock
from typing import Any

_TURN = RLock()  # the limit is the whole process's, so one caller at a time sets and lifts it


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (the controller finds only libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _TURN, _controller().limit(limits=1, user_api="blas"):
        yield
