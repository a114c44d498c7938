"""Read coded-wire tag recoveries from a plain table with a row for each stratum."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.tables.cells import fold
from abm.tables.reader import Table
from abm.tables.text import some as some

Floats = NDArray[np.float64]
Texts = NDArray[np.str_]

CWT_LAYOUTS = (
    ("fishery", "recovered", "sampled", "total"),
    ("fishery", "voluntary", "awareness"),
    ("fishery", "estimate", "se"),
)
DIT_LAYOUTS = (
    ("fishery", "kind", "marked", "unmarked", "sampled", "total"),
    ("fishery", "kind", "marked", "unmarked", "marked_se", "unmarked_se"),
)

_KINDS = ("fishery", "selective", "nonselective", "escapement")
_SHORTEST_CODE = 6
_AS_NUMBER = re.compile(r"\d+[.,]\d*([eE][+-]?\d+)?|\d+[eE][+-]\d+")
KEEP_AS_TEXT = "Import the tag codes as text, or use the file as it was downloaded."


@dataclass
class Recoveries:
    """A value for each stratum. `counts` holds, by tag group's role, an expansion's arguments."""

    table: Table  # the rows that are used, in order
    labels: dict[str, Texts]  # to print beside each stratum
    by: str  # the name of the column of groups
    group: Texts
    fishery: Texts
    kind: Texts | None
    counts: dict[str, dict[str, Floats]]
    age: Floats | None = None
    released: dict[str, tuple[float, float]] = field(default_factory=dict)  # marked, unmarked
    notes: list[str] = field(default_factory=list)
    in_hand: NDArray[np.bool_] | None = None  # strata that are one tag with no weight


def members(groups: Texts) -> dict[str, NDArray[np.intp]]:
    """Return the indices of each group, with the groups in the order of their first rows."""
    found: dict[str, list[int]] = {}
    for at, group in enumerate(groups.tolist()):
        found.setdefault(group, []).append(at)
    return {group: np.array(rows) for group, rows in found.items()}


def names(table: Table, column: str) -> Texts:
    """Return a column of names, none blank, and no two that differ only in case."""
    spellings: dict[str, str] = {}
    texts = table.texts(column)
    for row, text in texts.items():
        if not text:
            raise table.error(row, column, "it is blank. Fill it in on every row.")
        if (first := spellings.setdefault(text.casefold(), text)) != text:
            raise table.error(row, column, f"'{text}' is '{first}' above. Spell it one way.")
    return np.array(list(texts.values()), dtype=str)


def amounts(
    table: Table,
    column: str,
    *,
    blank: float | None = None,
    most: float = np.inf,
    whole: bool = False,
) -> Floats:
    """Return numbers from 0 to `most`. Given `blank`, it stands for a missing cell or column."""
    if blank is not None and not table.has(column):
        return np.full(len(table.rows), blank)
    numbers = table.numbers(column, whole=whole)
    for row, number in numbers.items():
        if number is None:
            if blank is None:
                raise table.error(row, column, "it has no value. If that means none, write 0.")
            continue
        if not 0 <= number <= most:
            fix = "Write a fraction: 20% is 0.2." if number > 0 else "Write 0 or more."
            raise table.error(row, column, f"{number:g} is out of range. {fix}")
        if whole and not number.is_integer():
            raise table.error(row, column, f"{number:g} is not a whole number. Write the count.")
    return np.array([blank if number is None else number for number in numbers.values()], float)


def one_value(table: Table, column: str, values: Floats, rows: NDArray[np.bool_]) -> float:
    """Return the value that a group's rows share. All but one may leave it blank."""
    numbers = np.array(list(table.rows))
    given = rows & ~np.isnan(values)
    if not given.any():
        raise table.error(numbers[rows][0], column, "its group has no value. Give one.")
    first = values[given][0]
    if (other := given & (values != first)).any():
        problem = f"it differs from row {numbers[given][0]}. Give each group one value."
        raise table.error(numbers[other][0], column, problem)
    return float(first)


def tag_codes(table: Table, column: str, notes: list[str]) -> Texts:
    """Return tag codes as written, refusing those that a spreadsheet has plainly changed."""
    codes = names(table, column)
    first_row = dict(reversed(list(zip(codes.tolist(), table.rows, strict=True))))
    by_digits: dict[str, str] = {}
    for code, row in first_row.items():
        if _AS_NUMBER.fullmatch(code):
            raise table.error(row, column, f"'{code}' is a number, not a code. {KEEP_AS_TEXT}")
        if code.isdecimal() and (other := by_digits.setdefault(code.lstrip("0"), code)) != code:
            short, long = sorted([code, other], key=len)
            problem = f"'{short}' looks like '{long}' with its leading zeros lost. {KEEP_AS_TEXT}"
            raise table.error(first_row[short], column, problem)
    if short_codes := sorted(c for c in first_row if c.isdecimal() and len(c) < _SHORTEST_CODE):
        notes.append(
            f"{table.path}: tag codes of under six digits ({some(short_codes)}) may have lost "
            f"leading zeros. {KEEP_AS_TEXT}"
        )
    return codes


def _kinds(table: Table, allowed: Iterable[str]) -> Texts:
    kinds = {row: fold(text) for row, text in table.texts("kind").items()}
    for row, kind in kinds.items():
        if kind not in allowed:
            hint = suggest("", allowed)
            raise table.error(row, "kind", f"'{table.texts('kind')[row]}' is not a kind. {hint}")
    return np.array(list(kinds.values()))


def _sample(table: Table, recovered: str) -> dict[str, Floats]:
    """Read the sample. Where there was none, the tags and the total may be blank."""
    counts = {"sampled": amounts(table, "sampled")}
    for name, column in (("recovered", recovered), ("total", "total")):
        table.texts(column)  # the column must be there, even if blank
        counts[name] = amounts(table, column, blank=np.nan, whole=name == "recovered")
        lacking = np.isnan(counts[name]) & (counts["sampled"] > 0)
        if lacking.any():
            row = list(table.rows)[lacking.argmax()]
            raise table.error(row, column, "fish were sampled, so it needs a value. None is 0.")
    counts["recovered"] = np.nan_to_num(counts["recovered"])
    return counts | {"total_pse": amounts(table, "total_pse", blank=0, most=1)}


def _returns(table: Table) -> dict[str, Floats]:
    """Read voluntary returns. A row that leaves both cells blank has none."""
    sent, aware = table.numbers("voluntary"), table.numbers("awareness")
    for row in table.rows:
        if sent[row] and aware[row] is None:
            raise table.error(row, "awareness", "tags were sent in, so it needs a value.")
        if aware[row] and sent[row] is None:
            raise table.error(row, "voluntary", "it has no value. If that means none, write 0.")
    return {
        "voluntary": amounts(table, "voluntary", blank=0, whole=True),
        "awareness": amounts(table, "awareness", blank=0, most=1),
        "awareness_se": amounts(table, "awareness_se", blank=0, most=1),
    }


def _strata(
    table: Table,
    by: str | None,
    counts: Mapping[str, dict[str, Floats]],
    kinds: Iterable[str],
    known: Iterable[str],
) -> Recoveries:
    notes: list[str] = []
    labels = {"row": np.array(list(table.rows)).astype(str)}
    group = np.full(len(table.rows), "all")
    if by:
        group = tag_codes(table, by, notes) if fold(by) == "tagcode" else names(table, by)
        labels[by] = group
    labels["fishery"] = names(table, "fishery")
    read = {fold(name) for name in (*known, *labels, "kind")}
    if unread := [name for name in table.header if name and fold(name) not in read]:
        notes.append(f"{table.path}: these columns are not used: {', '.join(unread)}.")
    kind = _kinds(table, kinds) if table.has("kind") else None
    fishery = labels["fishery"]
    return Recoveries(table, labels, by or "group", group, fishery, kind, dict(counts), notes=notes)


def plain_recoveries(table: Table, *, by: str | None = None) -> Recoveries:
    """Read one of `CWT_LAYOUTS`. Groups are named by `by`, or else by `tag_code` or `group`."""
    counts: dict[str, Floats] = {}
    if table.has("sampled") or table.has("recovered"):
        counts |= _sample(table, "recovered")
    if table.has("voluntary"):
        counts |= _returns(table)
    known = [*counts] or ["estimate", "se"]
    counts = counts or {"fish": amounts(table, "estimate"), "se": amounts(table, "se")}
    by = by or next(filter(table.has, ("tag_code", "group")), None)
    known += ["age", "incidental", "prespawn_mortality"]
    return _strata(table, by, {"tagged": counts}, _KINDS, known)


def plain_pairs(table: Table, *, by: str | None = None) -> Recoveries:
    """Read one of `DIT_LAYOUTS`. Pairs are named by `by`, or else by `pair`."""
    roles, is_sample = ("marked", "unmarked"), table.has("sampled")
    if is_sample and table.has("marked_se"):
        raise InputError(
            f"{table.path}: with both 'sampled' and 'marked_se', 'marked' could be tags found or "
            "fish estimated. Remove one of the two."
        )
    counts = {
        role: _sample(table, role)
        if is_sample
        else {"fish": amounts(table, role), "se": amounts(table, f"{role}_se")}
        for role in roles
    }
    known = [*DIT_LAYOUTS[0], "total_pse"] if is_sample else [*DIT_LAYOUTS[1]]
    known += ["release_mortality", "marked_released", "unmarked_released"]
    found = _strata(table, by or ("pair" if table.has("pair") else None), counts, _KINDS[1:], known)
    columns = [f"{role}_released" for role in roles]
    if any(map(table.has, columns)):
        for column in columns:
            table.texts(column)  # one calls for the other
        released = {column: amounts(table, column, blank=np.nan) for column in columns}
        numbers = list(table.rows)
        for pair, rows in members(found.group).items():
            own = replace(table, rows={numbers[at]: [] for at in rows})
            every = np.ones(len(rows), dtype=bool)
            marked, unmarked = (one_value(own, x, released[x][rows], every) for x in columns)
            found.released[pair] = marked, unmarked
    return found
