"""Rules that are compiled only when a fish first needs them.

Numba compiles all that a function might call, and optimises it all again in each caller. These
rules are instead called by address, from a table. An empty place calls back to Python, which
compiles the rule or reads it from the cache. So a scenario pays only for the rules that it uses.
"""

import ctypes
import traceback
import zlib
from collections.abc import Callable
from enum import IntEnum
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from abm.rules.bundle import Bundle
from abm.rules.jit import Function, callable_by_rules, whole
from abm.rules.records import dtype_of

_PLACES, _WORD = 32_749, ir.IntType(64)
_PLAIN = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
_rules: dict[int, Any] = {}

LINKS = np.zeros(_PLACES + 1, np.int64)  # `World.links`. The last is the address of `_link`


def _type_of(kind: Any) -> Any:
    if kind in _PLAIN:
        return _PLAIN[kind]
    if issubclass(kind, IntEnum | np.generic):
        return numba.typeof(kind(0))
    return kind.numba_type if issubclass(kind, Bundle) else numba.from_dtype(dtype_of(kind))


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(_type_of, function.__annotations__.values())
    return result(*arguments)


def _link(place: int) -> int:
    """Return a rule's address. Python cannot raise through compiled code, so a failure gives 0."""
    try:
        signature = _signature(_rules[place].py_func)
        _rules[place].compile(signature)
        found = _rules[place].overloads[signature.args]
        LINKS[place] = found.library.get_pointer_to_function(found.fndesc.llvm_func_name)
    except KeyboardInterrupt:
        return -1
    except Exception:
        traceback.print_exc()
    return int(LINKS[place])


_LINKER = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(_link)
LINKS[-1] = ctypes.cast(_LINKER, ctypes.c_void_p).value or 0


def _address(context: Any, builder: Any, world_type: Any, world: Any, place: int) -> Any:
    links = context.get_getattr(world_type, "links")(context, builder, world_type, world, "links")
    table = context.make_array(numba.typeof(LINKS))(context, builder, links).data
    address = cgutils.alloca_once_value(builder, builder.load(builder.gep(table, [_WORD(place)])))
    with cgutils.if_unlikely(builder, builder.icmp_signed("==", builder.load(address), _WORD(0))):
        link = builder.load(builder.gep(table, [_WORD(_PLACES)]))
        found = builder.call(
            builder.inttoptr(link, ir.FunctionType(_WORD, [_WORD]).as_pointer()), [_WORD(place)]
        )
        for code, error in ((0, RuntimeError), (-1, KeyboardInterrupt)):
            with builder.if_then(builder.icmp_signed("==", found, _WORD(code))):
                context.call_conv.return_user_exc(builder, error, ("a rule was not compiled",))
        builder.store(found, address)
    return builder.load(address)


def linked(function: Function) -> Function:
    """Make a rule that is compiled on demand. Annotations give its types, and World is first."""
    place = zlib.crc32(function.__name__.encode()) % _PLACES  # the same in every process
    if place in _rules:
        raise ValueError(f"{function.__name__} has the place of another rule. Rename one.")
    compiled = _rules[place] = whole(function)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, kinds = context.call_conv, (signature.return_type, signature.args)
        address = _address(context, builder, signature.args[0], arguments[0], place)
        callee = builder.inttoptr(address, convention.get_function_type(*kinds).as_pointer())
        status, result = convention.call_function(builder, callee, *kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    call = callable_by_rules(compiled, lambda *_: _signature(function), lower)
    vars(call).update(compile=lambda kinds: compiled.compile(_signature(function)))
    return cast(Function, call)
