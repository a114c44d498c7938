"""Names of transmitters and receivers, which formats give whole, in parts, or as bare numbers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from abm.tables.columns import Texts


def parts(name: str) -> tuple[str, str]:
    """Split `A69-1601-1363` into `A69-1601` and `1363`. With no last number, the first is empty."""
    prefix, _, number = name.rpartition("-")
    return (prefix, number) if prefix and number.isdecimal() else ("", name)


def joined(prefixes: Texts, numbers: Texts) -> Texts:
    """Undo `parts`, for two long columns."""
    (left, lefts), (right, rights) = pd.factorize(prefixes), pd.factorize(numbers)
    codes, pairs = pd.factorize(left * len(rights) + right)
    pieces = zip(lefts[pairs // len(rights)], rights[pairs % len(rights)], strict=True)
    return np.array(["-".join(filter(None, piece)) for piece in pieces], dtype=object)[codes]


def candidates(heard: Iterable[str], listed: Sequence[str]) -> list[list[int]]:
    """Return, for each name heard, the indices of the listed names that it could be.

    Names match in any case. Failing that, a bare number matches a name that ends in it.
    """
    whole, ending = defaultdict(list), defaultdict(list)
    for index, name in enumerate(listed):
        whole[name.casefold()].append(index)
        ending[parts(name)[1]].append(index)
    return [
        whole.get(name.casefold()) or ending.get(name) or whole.get(parts(name)[1], [])
        for name in heard
    ]


def sample(names: Iterable[str]) -> str:
    """Return the first few of some names, for a message."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - 3:,} more" if len(distinct) > 3 else ""
    return ", ".join(distinct[:3]) + more
