"""Read where tagged fish were heard, and the links between those places."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.tables.cases import Source
from abm.tables.cells import number_readings
from abm.tables.columns import Texts
from abm.tables.telemetry import ptagis
from abm.tables.telemetry.clocks import Clock
from abm.tables.telemetry.fields import Reading, Sheet, Spellings
from abm.tables.telemetry.names import each
from abm.tables.text import some, tell

_LINKS: Spellings = {
    "parent": ("parent", "from"),
    "child": ("child", "to"),
    "parent_rkm": ("parent_rkm",),
    "child_rkm": ("child_rkm",),
}
_RECORDS: Spellings = {
    "fish": ("fish", "fish_id", "Tag Code", "tag", "tag_id", "transmitter"),
    "node": ("node", "site", "place", "array", "station", "line", *ptagis.SPELLINGS["receiver"]),
    "time": ("time", "first", "min_det", "datetime", "timestamp"),
    "time_date": ("date", "day"),
    "run": ("spawn_year", "run_year", "replicate"),
    "count": ("count",),
    "event": ptagis.SPELLINGS["event"],
}
_ON_MAIN_RIVER = re.compile(r"\d+")  # PTAGIS adds a point and more digits for each tributary
_BEHIND_UTC = np.timedelta64(8, "h")  # PTAGIS's clock


class Links(NamedTuple):
    pairs: list[tuple[str, str]]
    outlets: list[str]  # on the main river below the parent, where its other children lie above


class Records(NamedTuple):
    """A row for each record. One with an empty node shows only that the fish was tagged."""

    fish: Texts
    node: Texts
    time: Any  # datetime64 on the file's own clock, or numbers, or None
    # Only from PTAGIS: where a Mark row's fish was marked. Its node is where it was released.
    marked_at: Texts | None = None


def _tell_all(sheet: Sheet) -> None:
    for note in sheet.notes:
        tell(note)


def _sheet(source: Source, spellings: Spellings, *needed: str) -> tuple[Sheet, Reading]:
    reading = Reading(Clock(None, source.date_order), source.columns)

    def usual(header: list[str]) -> list[str]:
        keys = {at: key for key, at in reading.meanings(spellings, header).items()}
        return [keys.get(at, name * (name not in spellings)) for at, name in enumerate(header)]

    grid = replace(source, columns={}).grid(needed, usual=usual)
    sheet = Sheet(replace(grid, header=grid.written), spellings, reading)
    first, second = (each(str.casefold, sheet.names(key)) for key in needed)
    no_data = (second == "") & np.isin(first, ["```", "total", "totals"])
    sheet.set_aside(no_data, "it is a total, or the fence round a table")
    if not sheet.size:
        raise InputError(f"{source.path}: there are no rows below its header. Add the data.")
    if unread := [name for name in source.columns if name not in reading.applied]:
        raise InputError(
            f"--column: {source.path} has no '{source.columns[unread[0]]}' to read as "
            f"{unread[0]}. The columns that can be named are {', '.join(spellings)}."
        )
    return sheet, reading


def read_links(source: Source) -> Links:
    """Read `parent,child`, and any river kilometres as PITcleanr writes them."""
    sheet, _ = _sheet(source, _LINKS, "parent", "child")
    parents, children = sheet.names("parent"), sheet.names("child", required=True)
    if (orphans := (parents == "") & ~np.isin(children, parents)).any() or (
        parents == ""
    ).sum() > 1:
        at = np.flatnonzero(orphans if orphans.any() else parents == "")[-1]
        raise sheet.error(int(at), "parent", "it has no value. Fill it in.")
    kms = zip(parents, children, sheet.names("parent_rkm"), sheet.names("child_rkm"), strict=True)
    rises = {
        (parent, child): int(to) - int(start)
        for parent, child, start, to in kms
        if _ON_MAIN_RIVER.fullmatch(start) and _ON_MAIN_RIVER.fullmatch(to)
    }
    upriver = {parent for (parent, _), km in rises.items() if km > 0}
    _tell_all(sheet)
    return Links(
        [(parent, child) for parent, child in zip(parents, children, strict=True) if parent],
        [child for (parent, child), km in rises.items() if km < 0 and parent in upriver],
    )


def _of_ptagis(sheet: Sheet, reading: Reading) -> Records:
    notes: list[str] = []
    events = ptagis.events_in(sheet.grid, reading, notes)
    for note in notes:
        tell(note)
    kinds = events["event"].to_numpy()
    is_mark = kinds == "mark"
    if (dead := ~(is_mark | np.isin(kinds, ptagis.ALIVE))).any():
        tell(
            f"{sheet.grid.path}: rows that show no live fish ({some(sorted(set(kinds[dead])))}) "
            f"only count their fish as tagged: {dead.sum():,}."
        )
    marks = sheet.part(each(str.casefold, sheet.names("event")) == "mark")
    sites = dict(zip(marks.names("fish"), marks.names("node"), strict=True))
    fish = events["fish"].to_numpy()
    marked_at = each(lambda name: sites.get(name, "").partition(" - ")[0], fish)
    local = events["time"].to_numpy() - _BEHIND_UTC
    return Records(
        fish, np.where(dead, "", events["site"]), local, np.where(is_mark, marked_at, "")
    )


def _times(sheet: Sheet, placed: Any) -> Any:
    key = next((key for key in ("time", "time_date") if key in sheet.name), None)
    if key is None:
        return None
    first = next((text for text in sheet.names(key) if text), "")
    if number_readings(first) and not {"time", "time_date"} <= set(sheet.name):
        times = sheet.numbers(key)
    else:
        times = sheet.times("time", zone="UTC")  # only their order matters
    if (missing := np.isnan(times) & placed).any():
        raise sheet.error(
            int(missing.argmax()), key, "it has no time. Give every row one, or none."
        )
    return times


def read_records(source: Source) -> Records:
    """Read `fish,node` with any times, or PTAGIS's tag histories."""
    (sheet, reading), path = _sheet(source, _RECORDS, "fish", "node"), source.path
    if sheet.called("fish", "Tag Code") and sheet.called("node", *ptagis.SPELLINGS["receiver"]):
        return _of_ptagis(sheet, reading)
    if len(runs := dict.fromkeys(sheet.names("run"))) > 1:
        raise InputError(
            f"{path}: '{sheet.name['run']}' has several values ({some(list(runs))}). Give one run "
            "of fish at a time."
        )
    fish, node = sheet.names("fish", required=True), sheet.names("node")
    if "count" in sheet.name:
        sheet.note(
            f"'{sheet.name['count']}' is not used: each name in its fish column is one fish."
        )
    times = _times(sheet, node != "")
    sheet.note_unused(["hours"])
    _tell_all(sheet)
    return Records(fish, node, times)
