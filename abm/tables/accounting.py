"""Say how a table's columns were read, and which were not."""

from collections.abc import Iterable, Mapping, Sequence

from abm.errors import InputError, suggest
from abm.tables.cells import fold
from abm.tables.headers import given_as
from abm.tables.names import REMARKS, is_a
from abm.tables.reader import Table, unused, written
from abm.tables.text import some, tell

_MOST_NAMED = 40


def need(table: Table, *columns: str) -> None:
    """Refuse a table that lacks any of these columns, and show how to name them."""
    if absent := [name for name in columns if not table.has(name)]:
        others = spare(table, "|".join(map(fold, columns)))
        raise InputError(
            f"{table.path}: there is no column '{absent[0]}'. {suggest(absent[0], others)} "
            f"If it has another name, give {given_as(absent, others)}."
        )


def spare(table: Table, taken: str) -> list[str]:
    """Return the unread columns that are neither remarks nor matched by the pattern `taken`."""
    left = unused(table).items()
    return [x for i, x in left if x and not is_a(f"{taken}|{REMARKS}", table.header[i])]


def named(table: Table, pattern: str) -> list[str]:
    """Return the columns whose names match."""
    return [name for name in table.header if is_a(pattern, name)]


def account(
    table: Table,
    given: Mapping[str, str],
    *,
    fix: str = "--column NAME=YOURS",
    known: Iterable[str] = (),
) -> None:
    """Name the columns that were read under another name, and those that were not read.

    `given` are the names that the user chose. `known` are patterns for columns that cannot matter.
    """
    left, chosen = unused(table), set(map(fold, given))
    idle = {fold(table.header[index]) for index in left}
    if unread := [ours for ours in given if fold(ours) in idle]:
        raise InputError(
            f"{table.path}: '{given[unread[0]]}' is to be read as {unread[0]}, but no column of "
            "that name is used here. Check the name on the left of the =."
        )
    guessed = [
        name
        for name in table.header
        if fold(name) not in (chosen | idle | {fold(written(table, name))})
        and not name.startswith("unused ")
        and fold(written(table, name)) != fold(f"recaptured_{name}")  # the manual's name for a lag
    ]
    if guessed:
        readings = [f"'{written(table, name)}' as {name}" for name in guessed]
        tell(f"{table.path}: no column is named {guessed[0]}, so it reads {_listed(readings)}.")
    harmless = "|".join([REMARKS, *known])
    names = [
        f"'{name}'" if name else f"column {index + 1} (no name)"
        for index, name in left.items()
        if not is_a(harmless, name)
    ]
    if names:
        tell(f"{table.path}: not used: {_listed(names)}. If one should be, give {fix}.")


def _listed(names: Sequence[str]) -> str:
    return some(names, _MOST_NAMED)
