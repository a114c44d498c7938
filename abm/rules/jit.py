"""How a rule is compiled."""

import gc
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event, types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices an edit to a cached function's own file, but not to the files of the functions
# that it calls. A digest of all the rules in each cached name keeps stale code from being run.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:10]


# Rules allocate nothing, so reference counting is off: it would make threads contend for the
# arrays they share. There is no `fastmath`, because the drivers must agree to the last bit.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _Part(codegen.JITCodeLibrary):
    """The code of a rule that another calls. Numba copies it into that caller and optimises it
    there, so it need not be optimised or turned into machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Uncollected(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        collects = gc.isenabled()
        gc.disable()  # the compiler makes so many objects that collecting takes a tenth of its time
        try:
            return super().compile_extra(func)
        finally:
            if collects:
                gc.enable()


def whole(function: Callable[..., Any]) -> Any:
    """Return Numba's dispatcher for a rule, whose machine code is cached."""
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(pipeline_class=_Uncollected, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles afresh
        compiled.enable_caching()
    return compiled


def callable_by_rules(compiled: Any, signature_for: Callable[..., Any], lower: Any) -> Any:
    """Return a function that runs `compiled` from Python, and is built by `lower` in a rule."""

    @wraps(compiled.py_func)
    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    def typer(*kinds: Any) -> Any:
        return signature_for(*kinds)

    vars(typer).update(pysig=inspect.signature(compiled.py_func))
    type_callable(call)(lambda _: typer)
    lower_builtin(call, types.VarArg(types.Any))(lower)
    vars(call).update(compile=compiled.compile, dispatcher=compiled)
    return call


def _plain(kind: Any) -> Any:
    """Numba would compile a rule afresh for each constant and width of integer that it is given."""
    kind = types.unliteral(kind)
    return numba.int64 if isinstance(kind, types.Integer) and kind != numba.uint64 else kind


def _compiled(function: Function, *, inline: bool) -> Function:
    """Compile a function that Python and other rules can both call."""

    @cache
    def part(*kinds: Any) -> Any:
        flags, typing, target = (
            compiler.Flags(),
            cpu_target.typing_context,
            cpu_target.target_context,
        )
        alone = {"nopython": True, "no_cpython_wrapper": True, "forceinline": inline}
        cpu_target.options.parse_as_flags(flags, _OPTIONS | alone)
        flags.no_compile = True
        library = _Part(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        built = part(*signature.args)
        context.add_linking_libs([built.library])
        return context.call_internal(builder, built.fndesc, signature, arguments)

    return cast(
        Function,
        callable_by_rules(
            whole(function), lambda *kinds: part(*map(_plain, kinds)).signature, lower
        ),
    )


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
