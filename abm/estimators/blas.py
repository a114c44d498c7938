"""Keep linear algebra on one thread.

NumPy and SciPy each bring a pool of threads that spin while they wait. On a busy machine, a fit
that passes small matrices between the two takes ten times as long as it does on one thread.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

_COUNTING = Lock()
_limits: list[Any] = []  # it is the whole process's: the first caller sets it, the last lifts it


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (the controller finds only libraries that are loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _COUNTING:
        _limits.append(_limits[0] if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _COUNTING:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
