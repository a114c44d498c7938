"""Named records: a class of annotated fields stands for a row of a NumPy structured array."""

from collections.abc import Iterable, Mapping
from functools import cache
from operator import itemgetter
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# An index that is never NONE. It is stored without a sign, which spares Numba's check for one.
Index: TypeAlias = Annotated[int, "unsigned"]

MOST_OWN = 16
Own: TypeAlias = Annotated[Array, "a behaviour's own numbers"]

_STORAGE = {
    Own: (np.float64, MOST_OWN),
    Index: np.uint32,
    float: np.float64,
    int: np.int64,
    bool: np.bool_,
}


@cache
def dtype_of(record: type) -> np.dtype[np.void]:
    """Return the structured type that has the fields of `record`."""
    fields = [(name, _STORAGE.get(kind, kind)) for name, kind in record.__annotations__.items()]
    return np.dtype(fields, align=True)


def table(record: type, rows: Iterable[Mapping[str, Any]]) -> Array:
    """Return an array of records. Every row must give every field."""
    dtype = dtype_of(record)
    return np.array(list(map(itemgetter(*dtype.names or ()), rows)), dtype)


def single(record: type, **fields: Any) -> Any:
    """Return one record."""
    return table(record, [fields])[0]
