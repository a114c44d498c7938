"""How a rule is compiled."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices an edit to a cached function's own file, but not to the files of the functions
# that it calls. A digest of all the rules in each cached name keeps stale code from being run.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]


def _plain(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind != numba.uint64 else kind


def _with_plain_types(ask: Callable[..., Any], arguments: Any, keywords: Any) -> Any:
    """Numba would compile a rule afresh for each constant and width of integer that it is given."""
    return ask(tuple(map(_plain, arguments)), keywords)


def _compiled(function: Function, *, inline: bool) -> Function:
    """Compile a function that Python and other rules can both call.

    Rules allocate nothing, so reference counting is off: it would make threads contend for the
    arrays they share. There is no `fastmath`, because the drivers must agree to the last bit.
    """
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(
        nogil=True,
        forceinline=inline,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,
    )(function)
    compiled.get_call_template = partial(_with_plain_types, compiled.get_call_template)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles afresh
        compiled.enable_caching()
    return cast(Function, compiled)


def rule(function: Function) -> Function:
    return _compiled(function, inline=False)


def inlined(function: Function) -> Function:
    """Compile a rule into its callers. It suits those that run for nearly every fish."""
    return _compiled(function, inline=True)


def direct(function: Function, *like: Any) -> Function:
    """Return a rule that skips Numba's type checks. Its arguments must be just like these."""
    dispatcher: Any = function
    return dispatcher.compile(tuple(map(numba.typeof, like)))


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
