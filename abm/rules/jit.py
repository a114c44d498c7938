"""How a rule is compiled."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices an edit to a cached function's own file, but not to the files of the functions
# that it calls. A digest of all the rules in each cached name keeps stale code from being run.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]


def rule(function: Function) -> Function:
    """Compile a function that Python and other rules can both call.

    Rules allocate nothing, so reference counting is off: it would make threads contend for the
    arrays they share. There is no `fastmath`, because the drivers must agree to the last bit.
    """
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(
        cache=True,
        nogil=True,
        forceinline=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )(function)
    return cast(Function, compiled)


@contextmanager
def when_compiling(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once, if a rule has to be compiled because it is not in the cache."""

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
