"""Read releases and recoveries of coded-wire tags in RMIS's CSV (PSC format 4.1).

Each recovery becomes a stratum with its expansion weight. A row that is not used leaves a note.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np

from abm.errors import InputError
from abm.tables.cells import date_readings, is_missing
from abm.tables.reader import Table
from abm.tables.recoveries import KEEP_AS_TEXT, Recoveries, Texts, amounts, names, some, tag_codes

_WEIGHTS = ("estimated_number", "number_cwt_estimated", "number_estimated")
_CODE = "tag_code_or_release_id"
RECOVERY_LAYOUTS = tuple(("tag_code", "fishery", weight) for weight in _WEIGHTS)
RELEASE_LAYOUT = (_CODE,)

# Assumed: hatcheries, screens, traps, brood stock, spawning grounds and surveys of dead fish.
ESCAPEMENT_CODES = ("50", "51", "52", "53", "54", "57", "59", "65")

_UNREAD = {
    "2": "no tag",
    "3": "tag lost",
    "4": "tag unreadable",
    "7": "tag unresolved",
    "8": "head not processed",
    "9": "blank wire",
}


def _optional(table: Table, column: str) -> dict[int, str]:
    texts = table.texts(column) if table.has(column) else dict.fromkeys(table.rows, "")
    return {row: "" if is_missing(text) else text for row, text in texts.items()}


def _without(table: Table, rows: Iterable[int], why: str, notes: list[str]) -> Table:
    """Set rows aside, and say so."""
    if not (unused := dict.fromkeys(row for row in rows if row in table.rows)):
        return table
    count = f"{len(unused):,} row{'s' if len(unused) > 1 else ''}"
    notes.append(f"{table.path}: set aside {count} ({some(unused)}): {why}.")
    kept = {row: cells for row, cells in table.rows.items() if row not in unused}
    if not kept:
        raise InputError(f"{table.path}: no row is left to use.\n" + "\n".join(notes))
    return replace(table, rows=kept)


def _whole(table: Table, column: str) -> dict[int, str]:
    """Return numeric codes in one spelling, since a spreadsheet may write 1 as 1.0 or 01."""
    texts, first = _optional(table, column), dict[str, int]()
    for row, text in texts.items():
        first.setdefault(text, row)
    distinct = replace(table, rows={row: table.rows[row] for row in first.values()})
    numbers = amounts(distinct, column, blank=np.nan, whole=True)
    codes = {
        text: "" if np.isnan(x) else f"{x:.0f}" for text, x in zip(first, numbers, strict=True)
    }
    return {row: codes[text] for row, text in texts.items()}


def _usable(table: Table, notes: list[str]) -> Table:
    weight = next(filter(table.has, _WEIGHTS))
    statuses = _whole(table, "tag_status") if table.has("tag_status") else {}
    for row, status in statuses.items():
        if status not in ("1", *_UNREAD):
            problem = f"'{status}' is no tag status. Write 1 for a tag that was read."
            raise table.error(row, "tag_status", problem)
    for status, meaning in _UNREAD.items():
        rows = (row for row in statuses if statuses[row] == status)
        table = _without(table, rows, f"{meaning} (tag_status {status})", notes)
    rows = (row for row, kind in _whole(table, "sample_type").items() if kind == "5")
    table = _without(table, rows, "a double count (sample_type 5)", notes)
    rows = (row for row, code in _whole(table, "fishery").items() if re.fullmatch(r"7\d", code))
    table = _without(table, rows, "sampled as a juvenile (fishery 70 to 79)", notes)
    rows = (row for row, code in _optional(table, "tag_code").items() if not code)
    table = _without(table, rows, "no tag code", notes)
    first: dict[tuple[str, ...], int] = {}
    named = (row for row, name in _optional(table, "recovery_id").items() if name)
    repeats = [row for row in named if first.setdefault(tuple(table.rows[row]), row) != row]
    table = _without(table, repeats, "an exact repeat of an earlier recovery", notes)
    rows = (row for row, number in table.numbers(weight).items() if not number)
    why = f"no expansion in '{weight}', so these fish are missing from every estimate"
    return _without(table, rows, why, notes)


def _date(text: str) -> str:
    """Return a date in ISO form, no more precise than it was written."""
    if not text:
        return ""
    if found := re.fullmatch(r"((?:19|20)\d\d)(?:-?(\d\d)(?:-?(\d\d))?)?(?:\.0)?", text):
        date(*(int(part or 1) for part in found.groups()))
        return "-".join(filter(None, found.groups()))
    (stamp,) = set(date_readings(text).values())
    return date(stamp.year or 0, stamp.month, stamp.day).isoformat()


def _dates(table: Table) -> Texts:
    texts, dates = _optional(table, "recovery_date"), {}
    for row, text in texts.items():
        if text not in dates:
            with suppress(ValueError):
                dates[text] = _date(text)
        if text not in dates:
            problem = f"'{text}' is not a date, or could be two. Write 20010815, 200108 or 2001."
            raise table.error(row, "recovery_date", problem)
    return np.array([dates[text] for text in texts.values()])


def _release_rows(releases: Table, notes: list[str]) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, code in zip(releases.rows, tag_codes(releases, _CODE, notes).tolist(), strict=True):
        if rows.setdefault(code, row) != row:
            raise releases.error(row, _CODE, f"'{code}' is also in row {rows[code]}. Keep one.")
    return rows


def _matched(table: Table, releases: Table, known: Collection[str], notes: list[str]) -> Table:
    """Keep the recoveries of these releases. A code that matches but for its zeros is refused."""
    by_digits = {code.lstrip("0").casefold(): code for code in known}
    tag_codes(table, "tag_code", notes)
    strangers = {row: code for row, code in table.texts("tag_code").items() if code not in known}
    for row, code in strangers.items():
        if twin := by_digits.get(code.lstrip("0").casefold()):
            problem = f"'{code}' is '{twin}' in {releases.path}, but for leading zeros or case."
            raise table.error(row, "tag_code", f"{problem} {KEEP_AS_TEXT}")
    why = f"a tag code that is not in {releases.path} ({some(dict.fromkeys(strangers.values()))})"
    return _without(table, strangers, why, notes)


def _recoveries(
    table: Table, by: str, groups: Mapping[str, str], escapement: Collection[str], notes: list[str]
) -> Recoveries:
    codes = names(table, "tag_code")
    fishery = np.array(list(_whole(table, "fishery").values()))
    if (blank := fishery == "").any():
        row = list(table.rows)[blank.argmax()]
        raise table.error(row, "fishery", "it has no value. Give the fishery's code.")
    group = np.array([groups[code] for code in codes.tolist()])
    labels = {"row": np.array(list(table.rows)).astype(str), by: group, "tag_code": codes}
    labels |= {"fishery": fishery, "recovery_date": _dates(table)}
    kind = np.where(np.isin(fishery, list(escapement)), "escapement", "nonselective")
    weights = amounts(table, next(filter(table.has, _WEIGHTS)))
    return Recoveries(
        table, labels, by, group, fishery, kind, {"tagged": {"weights": weights}}, notes=notes
    )


def _note_unrecovered(found: Recoveries, groups: Iterable[str], releases: Table) -> None:
    recovered = set(found.group.tolist())
    if absent := [group for group in dict.fromkeys(groups) if group not in recovered]:
        found.notes.append(f"{releases.path}: no usable recovery, so no estimate: {some(absent)}.")


def rmis_recoveries(
    table: Table,
    releases: Table | None = None,
    *,
    by: str | None = None,
    escapement: Collection[str] = ESCAPEMENT_CODES,
    ages: bool = False,
) -> Recoveries:
    """Read recoveries by tag code, or pooled `by` a column of the releases.

    With `ages`, a fish's age is its `run_year` less its `brood_year`.
    """
    notes: list[str] = []
    by = None if by == "tag_code" else by
    table = _usable(table, notes)
    if releases is None:
        if by or ages:
            raise InputError(f"{table.path}: ages and --by need the releases. Give --releases.")
        groups = {code: code for code in tag_codes(table, "tag_code", notes).tolist()}
        return _recoveries(table, "tag_code", groups, escapement, notes)
    rows = _release_rows(releases, notes)
    groups = dict(zip(rows, names(releases, by or _CODE).tolist(), strict=True))
    table = _matched(table, releases, rows, notes)
    found = _recoveries(table, by or "tag_code", groups, escapement, notes)
    _note_unrecovered(found, groups.values(), releases)
    if ages:
        broods = dict(zip(rows, amounts(releases, "brood_year", whole=True), strict=True))
        brood = [broods[code] for code in found.labels["tag_code"].tolist()]
        found.age = amounts(table, "run_year", whole=True) - brood
        if (early := found.age < 0).any():
            problem = f"it is before the brood_year in {releases.path}. Correct one of them."
            raise table.error(list(table.rows)[early.argmax()], "run_year", problem)
    return found


def _is_clipped(releases: Table, row: int, column: str, mark: str) -> bool:
    """A mark is 5xxx if clipped and 0xxx if not. One of under four digits has lost its zeros."""
    if not re.fullmatch(r"[05]\d{3}|\d{1,3}", mark):
        problem = f"'{mark}' does not say if the fish were clipped. Write 5000 if so, else 0000."
        raise releases.error(row, column, problem)
    return mark.zfill(4).startswith("5")


def _pairs(
    releases: Table, notes: list[str]
) -> tuple[dict[str, str], set[str], dict[str, tuple[float, float]]]:
    """Return each tag code's pair, the codes that were clipped, and each pair's releases."""
    kinds = releases.texts("related_group_type")
    others = (row for row, kind in kinds.items() if kind.upper() != "D")
    releases = _without(releases, others, "not double-index (related_group_type D)", notes)
    pair = dict(zip(releases.rows, names(releases, "related_group_id").tolist(), strict=True))
    marks = releases.texts("cwt_1st_mark")
    clipped = {row: _is_clipped(releases, row, "cwt_1st_mark", marks[row]) for row in marks}
    second = amounts(releases, "cwt_2nd_mark_count", blank=0)
    counts = amounts(releases, "cwt_1st_mark_count") + second
    if second.any():
        notes.append(
            f"{releases.path}: {second.sum():,.0f} tagged fish in cwt_2nd_mark_count are counted "
            "under their code's first mark, as their recoveries are."
        )
    released: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for row, count in zip(releases.rows, counts.tolist(), strict=True):
        released[pair[row]][not clipped[row]] += count
    halves = (row for row in pair if not all(released[pair[row]]))
    releases = _without(releases, halves, "its pair lacks clipped or unclipped fish", notes)
    codes = releases.texts(_CODE)
    return (
        {code: pair[row] for row, code in codes.items()},
        {code for row, code in codes.items() if clipped[row]},
        {name: (marked, unmarked) for name, (marked, unmarked) in released.items()},
    )


def _selective(found: Recoveries, mixed: str | None) -> Texts:
    table, column = found.table, "adclip_selective_fishery"
    meanings = {"S": "selective", "N": "nonselective", "": "nonselective", "M": mixed}
    flags = {row: "" if is_missing(x) else x.upper() for row, x in table.texts(column).items()}
    escaped = dict(zip(flags, np.asarray(found.kind) == "escapement", strict=True))
    for row, flag in flags.items():
        if not escaped[row] and not meanings.get(flag):
            fix = "Give --mixed selective or nonselective." if flag == "M" else "Write S, M or N."
            raise table.error(row, column, f"'{flag}' is neither selective nor not. {fix}")
    if blank := [row for row, flag in flags.items() if not flag and not escaped[row]]:
        found.notes.append(
            f"{table.path}: a blank {column} is taken as not selective (rows {some(blank)})."
        )
    return np.array(["escapement" if escaped[row] else meanings[flags[row]] for row in flags])


def rmis_pairs(
    table: Table,
    releases: Table,
    *,
    escapement: Collection[str] = ESCAPEMENT_CODES,
    mixed: Literal["selective", "nonselective"] | None = None,
) -> Recoveries:
    """Read the recoveries of double-index pairs. A fish is marked if its tag code's release was."""
    notes: list[str] = []
    rows = _release_rows(releases, notes)
    pairs, clipped, released = _pairs(releases, notes)
    table = _usable(table, notes)
    table = _matched(table, releases, rows, notes)
    unpaired = (row for row, code in table.texts("tag_code").items() if code not in pairs)
    table = _without(table, unpaired, "not of a double-index pair", notes)
    found = _recoveries(table, "pair", pairs, escapement, notes)
    _note_unrecovered(found, pairs.values(), releases)
    found.kind, found.released = _selective(found, mixed), released
    marked = np.isin(found.labels["tag_code"], list(clipped))
    weights = found.counts["tagged"]["weights"]
    found.counts = {
        "marked": {"weights": weights * marked},
        "unmarked": {"weights": weights * ~marked},
    }
    by_eye = np.array([x.upper() == "V" for x in _optional(table, "detection_method").values()])
    if (blind := by_eye & (found.kind != "selective")).any():
        notes.append(
            f"{table.path}: {blind.sum():,} of the recoveries outside selective fisheries (rows "
            f"{some(found.labels['row'][blind])}) were found by eye. Unmarked tags are missed "
            "there, which biases the unmarked estimates."
        )
    return found
