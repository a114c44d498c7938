"""Pass many named arrays to a rule as one pointer.

Numba copies a named tuple's arrays field by field at every call, and checks the type of each when
the call comes from Python. With dozens of arrays, that dominates the time to compile the rules and
to call them from Mesa. A bundle keeps its arrays' addresses and shapes in a table instead.
"""

from dataclasses import dataclass, fields
from functools import cache, reduce
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

_SLOTS = 6  # for each field: an address, and the lengths of up to five axes
_WORD = ir.IntType(64)


class _BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.members


@cache
def _type_of(name: str, members: tuple[tuple[str, np.dtype[Any], int], ...]) -> _BundleType:
    def member(dtype: np.dtype[Any], axes: int) -> Any:
        return types.Array(numba.from_dtype(dtype), axes, "C") if axes else numba.from_dtype(dtype)

    return _BundleType(name, tuple((field, member(dtype, axes)) for field, dtype, axes in members))


@dataclass(frozen=True, eq=False)
class Bundle:
    """Subclass as a frozen dataclass whose fields are C-ordered arrays, or single records."""

    numba_type: ClassVar[Any]  # known once one has been made

    def __post_init__(self) -> None:
        arrays, words = {field.name: getattr(self, field.name) for field in fields(self)}, []
        for name, array in arrays.items():
            whole = array if array.ndim else array.base  # a record is a view of a one-row array
            if not whole.flags.c_contiguous or whole.size != array.size:
                raise ValueError(f"{name} must be a C-ordered array or the only record of one.")
            words += [whole.ctypes.data, *array.shape, *[0] * (_SLOTS - 1 - array.ndim)]
        table = np.array(words, np.int64)
        members = tuple((name, array.dtype, array.ndim) for name, array in arrays.items())
        kind = _type_of(type(self).__name__, members)
        type(self).numba_type = kind
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=kind)

    def __reduce__(self) -> Any:
        raise TypeError("A bundle holds addresses, so it cannot be copied. Build a new one.")


register_model(_BundleType)(models.OpaqueModel)


def _unbox(kind: _BundleType, bundle: Any, boxer: Any) -> NativeValue:
    address = boxer.pyapi.object_getattr_string(bundle, "_address")
    pointer = boxer.pyapi.long_as_voidptr(address)
    boxer.pyapi.decref(address)
    return NativeValue(pointer)


class _Members(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> Any:
        return dict(kind.members).get(name)


def _member(context: Any, builder: Any, kind: _BundleType, pointer: Any, name: str) -> Any:
    row, member = list(dict(kind.members)).index(name), dict(kind.members)[name]
    table = builder.bitcast(pointer, _WORD.as_pointer())

    def word(slot: int, as_type: Any = _WORD) -> Any:
        place = builder.gep(table, [_WORD(row * _SLOTS + slot)])
        value = builder.load(builder.bitcast(place, as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if not isinstance(member, types.Array):
        return word(0, context.get_value_type(member))
    array = context.make_array(member)(context, builder)
    shape = [word(1 + axis) for axis in range(member.ndim)]
    size = _WORD(context.get_abi_sizeof(context.get_data_type(member.dtype)))
    strides = [reduce(builder.mul, shape[axis + 1 :], size) for axis in range(member.ndim)]
    data = word(0, array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


unbox(_BundleType)(_unbox)
infer_getattr(_Members)
lower_getattr_generic(_BundleType)(_member)
