"""Names of transmitters and receivers, which formats give whole, in parts, or as bare numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from abm.tables.columns import Texts
from abm.tables.text import some

# Innovasea's names for the open code spaces, and other makers'. actel spells R04K as R94K.
_SAME_SPACE = {"a69-1303": "r64k", "a69-1008": "r256", "a69-1105": "s256"}
_SAME_SPACE |= {"a69-1206": "r04k", "r94k": "r04k"}


def each(change: Callable[[str], str], names: Texts) -> Texts:
    """Change every name in a long column, working on each distinct one only once."""
    codes, distinct = pd.factorize(names)
    return np.array([change(name) for name in distinct], dtype=object)[codes]


def parts(name: str) -> tuple[str, str]:
    """Split `A69-1601-1363` into `A69-1601` and `1363`. With no last number, the first is empty."""
    prefix, _, number = name.rpartition("-")
    return (prefix, number) if prefix and number.isdecimal() else ("", name)


def canonical(name: str) -> str:
    """Return one spelling for all of a name's forms: `A69-1303-7` is `R64K-7`."""
    prefix, number = parts(name.casefold())
    prefix = prefix.removesuffix("-69khz")
    return f"{_SAME_SPACE.get(prefix, prefix)}-{number}" if prefix else number


def full_code(code_space: str, signal: str) -> str:
    """Undo `parts`, unless one of the two is the whole code already."""
    if not code_space or parts(signal)[0]:
        return signal
    is_whole = code_space.count("-") > 1 and parts(code_space)[1] == signal
    return code_space if is_whole else f"{code_space}-{signal}"


def _pairwise(combine: Callable[[str, str], str], one: Texts, other: Texts) -> Texts:
    (left, lefts), (right, rights) = pd.factorize(one), pd.factorize(other)
    codes, pairs = pd.factorize(left * len(rights) + right)
    pieces = zip(lefts[pairs // len(rights)], rights[pairs % len(rights)], strict=True)
    return np.array([combine(*piece) for piece in pieces], dtype=object)[codes]


def full_codes(code_spaces: Texts, signals: Texts) -> Texts:
    return _pairwise(full_code, code_spaces, signals)


def joined(one: Texts, other: Texts, between: str = "-") -> Texts:
    """Join two long columns, either of which may have blanks."""
    return _pairwise(lambda *both: between.join(filter(None, both)), one, other)


def candidates(heard: Iterable[str], listed: Sequence[str]) -> list[list[int]]:
    """Return, for each name heard, the indices of the listed names that it could be.

    Names match in any of their forms. Failing that, a bare number matches a name that ends in it.
    """
    whole, ending = defaultdict(list), defaultdict(list)
    for index, name in enumerate(listed):
        whole[canonical(name)].append(index)
        ending[parts(name)[1]].append(index)
    return [
        whole.get(canonical(name)) or ending.get(name) or whole.get(parts(name)[1], [])
        for name in heard
    ]


def sample(names: Iterable[str]) -> str:
    """Return the first few of some names, for a message."""
    return some(dict.fromkeys(names), 3)
