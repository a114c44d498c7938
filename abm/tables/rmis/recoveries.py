"""Read the recoveries: a row for each tag that was found."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date

import numpy as np

from abm.errors import InputError, suggest
from abm.tables.cells import date_readings, fold
from abm.tables.reader import Table
from abm.tables.recoveries import Recoveries, Texts, amounts, names, tag_codes
from abm.tables.rmis.catch_samples import weights_from, with_unsampled
from abm.tables.rmis.releases import CODE, matched, tagged_releases
from abm.tables.rmis.rows import (
    ESCAPEMENT_CODES,
    WEIGHTS,
    counted_once_as_adults,
    fisheries,
    only,
    optional,
    reported_weights,
    whole,
    without,
)
from abm.tables.text import some

RECOVERY_LAYOUTS = tuple(("tag_code", "fishery", weight) for weight in WEIGHTS)

_LIKE_A_COUNT = re.compile(r"count(?!y|ry)|^n$|^num|freq|estimated|expan|recoveries")
_UNREAD = {
    "2": "no tag",
    "3": "tag lost",
    "4": "tag unreadable",
    "7": "tag unresolved",
    "8": "head not processed",
    "9": "blank wire",
}


def usable(table: Table, notes: list[str]) -> Table:
    """Return the rows that are each one adult fish with a known tag code."""
    statuses = whole(table, "tag_status") if table.has("tag_status") else {}
    for row, status in statuses.items():
        if status not in ("1", *_UNREAD):
            problem = f"'{status}' is no tag status. Write 1 for a tag that was read."
            raise table.error(row, "tag_status", problem)
    for status, meaning in _UNREAD.items():
        rows = (row for row in statuses if statuses[row] == status)
        table = without(table, rows, f"{meaning} (tag_status {status})", notes)
    table = counted_once_as_adults(table, notes)
    rows = (row for row, code in optional(table, "tag_code").items() if not code)
    table = without(table, rows, "no tag code", notes)
    first: dict[tuple[str, ...], int] = {}
    named = (row for row, name in optional(table, "recovery_id").items() if name)
    repeats = [row for row in named if first.setdefault(tuple(table.rows[row]), row) != row]
    others = (name for name in table.header if fold(name) not in map(fold, WEIGHTS))
    if unread := [name for name in others if _LIKE_A_COUNT.search(fold(name))]:
        notes.append(f"{table.path}: each row is one tag, so these are not used: {some(unread)}.")
    return without(table, repeats, "an exact repeat of an earlier recovery", notes)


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
    texts, dates = optional(table, "recovery_date"), {}
    for row, text in texts.items():
        if text not in dates:
            with suppress(ValueError):
                dates[text] = _date(text)
        if text not in dates:
            problem = f"'{text}' is not a date, or could be two. Write 20010815, 200108 or 2001."
            raise table.error(row, "recovery_date", problem)
    return np.array([dates[text] for text in texts.values()])


def _note_unweighted(found: Recoveries, lacking: np.ndarray) -> None:
    escaped = np.asarray(found.kind) == "escapement"
    for where, place, effect in (
        (lacking & escaped, "escapement", "overstate the rates"),
        (lacking & ~escaped, "catch", "understate those fisheries' rates"),
    ):
        if where.any():
            found.notes.append(
                f"{found.table.path}: tags in the {place} with no weight: {where.sum():,} (fishery "
                f"{some(dict.fromkeys(found.fishery[where]))}; {found.by} "
                f"{some(dict.fromkeys(found.group[where]))}). Each stands for one fish or more, so "
                f"to leave them out would {effect}."
            )


def as_strata(
    table: Table,
    by: str,
    groups: Mapping[str, str],
    samples: Table | None,
    escapement: Collection[str],
    notes: list[str],
) -> Recoveries:
    """Make a stratum of each row. Its weight is NaN if neither it nor the `samples` give one."""
    codes = names(table, "tag_code")
    fishery, kind = fisheries(table, escapement)
    group = np.array([groups[code] for code in codes.tolist()])
    labels = {"row": np.array(list(table.rows)).astype(str), by: group, "tag_code": codes}
    labels |= {"fishery": fishery, "recovery_date": _dates(table)}
    weights = reported_weights(table)
    if samples and (lacking := np.isnan(weights)).any():
        weights[lacking] = weights_from(samples, table)[lacking]
        if (filled := lacking & ~np.isnan(weights)).any():
            notes.append(
                f"{table.path}: weights taken from {samples.path}: {filled.sum():,} (rows "
                f"{some(labels['row'][filled])})."
            )
    counts = {"tagged": {"weights": weights}}
    found = Recoveries(table, labels, by, group, fishery, kind, counts, notes=notes)
    found.in_hand = np.isnan(weights)
    _note_unweighted(found, found.in_hand)
    return found


def _describing(table: Table, releases: Table | None, column: str) -> tuple[Table, str]:
    """Return the table that has a fact about each release, and its column of tag codes."""
    if releases and releases.has(column):
        return releases, CODE
    if table.has(column):
        return table, "tag_code"
    if releases is None:
        hint = suggest(column, filter(None, table.header))
        fix = "If the releases have it, give --releases."
        raise InputError(f"{table.path}: there is no column '{column}'. {fix} {hint}")
    return releases, CODE


def _groups(table: Table, code: str, by: str, notes: list[str]) -> dict[str, str]:
    """Return each tag code's group. A code that has none stands alone."""
    table.texts(by)  # it must be there
    values, groups = optional(table, by), dict[str, str]()
    names(only(table, (row for row in values if values[row])), by)
    for row, tag in table.texts(code).items():
        if values[row] and groups.setdefault(tag, values[row]) != values[row]:
            problem = f"code {tag} has '{groups[tag]}' above. --by takes a fact about the release."
            raise table.error(row, by, problem)
    alone = {tag: f"code {tag}" for tag in table.texts(code).values() if tag not in groups}
    if alone:
        notes.append(f"{table.path}: codes with no {by} are not pooled: {some(alone)}.")
    return groups | alone


def _ages(table: Table, releases: Table | None) -> np.ndarray:
    source, code = _describing(table, releases, "brood_year")
    years = amounts(source, "brood_year", whole=True)
    broods = dict(zip(source.texts(code).values(), years, strict=True))
    ages = amounts(table, "run_year", whole=True)
    ages -= [broods[tag] for tag in table.texts("tag_code").values()]
    if (ages < 0).any():
        problem = f"it is before the brood_year in {source.path}. Correct one of them."
        raise table.error(list(table.rows)[(ages < 0).argmax()], "run_year", problem)
    return ages


def rmis_recoveries(
    table: Table,
    releases: Table | None = None,
    *,
    samples: Table | None = None,
    by: str | None = None,
    escapement: Collection[str] = ESCAPEMENT_CODES,
    ages: bool = False,
) -> Recoveries:
    """Read recoveries by tag code, or pooled `by` a column of the releases or of their own.

    With `ages`, a fish's age is its `run_year` less its `brood_year`.
    """
    notes: list[str] = []
    by = None if fold(by or "") in ("", "tagcode", fold(CODE)) else by
    table, idle = usable(table, notes), []
    if releases:
        releases, rows = tagged_releases(releases, notes)
        table = matched(table, releases, rows, notes)
    groups = {code: code for code in tag_codes(table, "tag_code", notes).tolist()}
    if releases:
        named = optional(releases, by if by and releases.has(by) else CODE)
        idle = [named[row] for code, row in rows.items() if code not in groups and named[row]]
        releases = only(releases, (row for code, row in rows.items() if code in groups))
    if by:
        groups = _groups(*_describing(table, releases, by), by, notes)
    found = as_strata(table, by or "tag_code", groups, samples, escapement, notes)
    estimated = set(groups.values())
    if releases and (absent := [name for name in dict.fromkeys(idle) if name not in estimated]):
        notes.append(f"{releases.path}: no usable recovery, so no estimate: {some(absent)}.")
    found.age = _ages(table, releases) if ages else None
    return with_unsampled(found, samples, escapement) if samples else found
