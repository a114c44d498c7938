"""Read the releases: each tag code's row, and the double-index pairs."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from abm.tables.reader import Table
from abm.tables.recoveries import KEEP_AS_TEXT, amounts, names, tag_codes
from abm.tables.rmis.rows import optional, without
from abm.tables.text import some

CODE = "tag_code_or_release_id"
RELEASE_LAYOUT = (CODE,)

MOST_MISMARKED = 0.1  # assumed: a code with more under its other mark is two groups of fish

_MARKS = ("cwt_1st_mark", "cwt_2nd_mark")


def tagged_releases(releases: Table, notes: list[str]) -> tuple[Table, dict[str, int]]:
    """Return the releases of tagged fish, and each tag code's row."""
    kinds, codes = optional(releases, "record_code"), releases.texts(CODE)
    untagged = (row for row in codes if kinds[row].upper() == "N" or codes[row].startswith("!"))
    releases = without(releases, untagged, "fish released with no tags (record_code N)", notes)
    first: dict[tuple[str, ...], int] = {}
    repeats = [row for row, x in releases.rows.items() if first.setdefault(tuple(x), row) != row]
    releases = without(releases, repeats, "an exact repeat of an earlier release", notes)
    rows: dict[str, int] = {}
    for row, code in zip(releases.rows, tag_codes(releases, CODE, notes).tolist(), strict=True):
        if rows.setdefault(code, row) != row:
            raise releases.error(row, CODE, f"'{code}' is also in row {rows[code]}. Keep one.")
    return releases, rows


def matched(table: Table, releases: Table, known: Collection[str], notes: list[str]) -> Table:
    """Keep the recoveries of these releases. A code that matches but for its zeros is refused."""
    by_digits = {code.lstrip("0").casefold(): code for code in known}
    tag_codes(table, "tag_code", notes)
    strangers = {row: code for row, code in table.texts("tag_code").items() if code not in known}
    for row, code in strangers.items():
        if twin := by_digits.get(code.lstrip("0").casefold()):
            problem = f"'{code}' is '{twin}' in {releases.path}, but for leading zeros or case."
            raise table.error(row, "tag_code", f"{problem} {KEEP_AS_TEXT}")
    why = f"a tag code that is not in {releases.path} ({some(dict.fromkeys(strangers.values()))})"
    return without(table, strangers, why, notes)


def is_clipped(mark: str) -> bool | None:
    """A mark is 5xxx if clipped and 0xxx if not. One of under four digits has lost its zeros."""
    found = re.fullmatch(r"([05]\d{3}|\d{1,3})(\.0)?", mark)
    return found[1].zfill(4).startswith("5") if found else None


class Pairs(NamedTuple):
    releases: Table  # their rows
    pair: dict[str, str]  # of each tag code
    clipped: dict[str, bool | None]  # of each tag code; None if it has many fish of both kinds
    released: dict[str, tuple[float, float]]  # of each pair: marked, unmarked


def _by_mark(releases: Table) -> dict[int, dict[bool | None, float]]:
    """Count each code's fish that were clipped (True), were not, or are of unknown mark (None)."""
    fish = {row: dict.fromkeys((True, False, None), 0.0) for row in releases.rows}
    for column in _MARKS:
        marks = optional(releases, column)
        numbers = amounts(releases, f"{column}_count", blank=-1, whole=True).tolist()
        for (row, mark), count in zip(marks.items(), numbers, strict=True):
            if mark and count < 0:
                raise releases.error(row, f"{column}_count", "its mark has no count. Give one.")
            fish[row][is_clipped(mark)] += max(count, 0)
    for row, counts in fish.items():
        if counts[None] > MOST_MISMARKED * sum(counts.values()):
            column = next(
                name for name in _MARKS if is_clipped(optional(releases, name)[row]) is None
            )
            problem = f"'{optional(releases, column)[row]}' does not say if the fish were clipped."
            raise releases.error(row, column, f"{problem} Write 5000 if so, else 0000.")
    return fish


def double_index_pairs(
    releases: Table, notes: list[str], *, recovered: Collection[str] | None = None
) -> Pairs:
    """Return the pairs, or only those that have a code among the `recovered`.

    A code is clipped or not as nearly all of its fish are, under whichever mark they are listed.
    """
    releases, _ = tagged_releases(releases, notes)
    for column in (_MARKS[0], f"{_MARKS[0]}_count", "related_group_id"):
        releases.texts(column)  # it must be there
    others = (row for row, x in releases.texts("related_group_type").items() if x.upper() != "D")
    releases = without(releases, others, "not double-index (related_group_type D)", notes)
    pair, codes = optional(releases, "related_group_id"), releases.texts(CODE)
    releases = without(releases, (row for row in pair if not pair[row]), "no pair is named", notes)
    if recovered is not None:
        wanted = {pair[row] for row in releases.rows if codes[row] in recovered}
        idle = [row for row in releases.rows if pair[row] not in wanted]
        why = f"no usable recovery, so no estimate ({some(dict.fromkeys(pair[x] for x in idle))})"
        releases = without(releases, idle, why, notes)
    names(releases, "related_group_id")
    released: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    clipped, mismarked = dict[str, bool | None](), 0.0
    for row, fish in _by_mark(releases).items():
        total, most = sum(fish.values()), fish[True] > fish[False]
        if total - fish[most] > MOST_MISMARKED * total:
            clipped[codes[row]] = None
            released[pair[row]][0] += fish[True]
            released[pair[row]][1] += fish[False]
        else:
            clipped[codes[row]] = most
            released[pair[row]][not most] += total
            mismarked += total - fish[most]
    if mismarked:
        notes.append(
            f"{releases.path}: {mismarked:,.0f} tagged fish had another mark than the rest of "
            "their code. They are counted with the rest, as their recoveries are."
        )
    halves = (row for row in releases.rows if not all(released[pair[row]]))
    releases = without(releases, halves, "its pair lacks clipped or unclipped fish", notes)
    return Pairs(
        releases,
        {codes[row]: pair[row] for row in releases.rows},
        clipped,
        {name: (both[0], both[1]) for name, both in released.items() if all(both)},
    )
