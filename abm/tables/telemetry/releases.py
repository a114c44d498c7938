"""Read the fish that were released."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.tables.columns import Texts
from abm.tables.telemetry.fields import ZONES, Reading, Sheet, Spellings
from abm.tables.telemetry.names import canonical, each, full_code
from abm.tables.telemetry.records import Releases
from abm.tables.telemetry.stations import look_up, read_spatial
from abm.tables.text import some

SPELLINGS: Spellings = {
    "transmitter": (
        *("transmitter", "transmitter_id", "Signal", "tagname", "transmittername"),
        *("tag_id_code", "Tag Code", "tag"),
    ),
    "code_space": ("transmitter_codespace", "Code.space", "tag_code_space"),
    "released": (
        *("released_utc", "release_time_utc", "time_utc", "utc_release_date_time"),
        *("released", "release_date_time", "release_time", "time"),
    ),
    "released_date": ("Release.date", "release_date_utc", "date_utc", "date"),
    "released_local": ("glatos_release_date_time",),
    "group": ("group", "release_group"),
    "site": ("Release.site", "release_location"),
    "first_line": ("first_line",),
    "fish": ("animal_id", "release_reference_id"),
    "serial": ("tag_serial_number",),
    "tag_type": ("tag_type",),
    **ZONES,
}
_LAYOUTS = [("transmitter", time) for time in ("released", "released_date", "released_local")]
_HARMLESS = ("date_of_surgery", "time_of_surgery", "expected_enddate")


def _groups(names: Texts) -> Texts:
    return np.where(names == "", "ungrouped" if any(names) else "all", names).astype(object)


def _one_row_a_fish(
    codes: Texts, times: Any, fish: Texts, groups: Texts, first_lines: Texts, notes: list[str]
) -> Releases:
    """Join the codes that left in one `fish` at one time, as those of a tag with sensors do."""
    rows: dict[object, list[int]] = {}
    for at, key in enumerate(zip(fish, times.tolist(), strict=True)):
        rows.setdefault(key if key[0] else at, []).append(at)
    if several := [fish[own[0]] for own in rows.values() if len(own) > 1]:
        notes.append(
            f"Fish with several codes, in rows of their own, count once: {len(several):,} "
            f"({some(several, 3)})."
        )
    first = [own[0] for own in rows.values()]
    joined = ["|".join(codes[own]) for own in rows.values()]
    return Releases(joined, times[first], _groups(groups[first]), first_lines[first], tuple(notes))


def releases_among_detections(rows: pd.DataFrame) -> Releases:
    """Return the releases that OTN or PTAGIS lists. A fish's group is its site, unless chosen."""
    codes, fish, sites, groups = (
        rows[name].to_numpy(dtype=object) for name in ("transmitter", "fish", "site", "group")
    )
    blank = np.full(len(rows), "", dtype=object)
    groups = groups if any(groups) else sites if len(set(sites)) > 1 else blank
    return _one_row_a_fish(codes, rows["time"].to_numpy(), fish, groups, blank, [])


def _transmitters(sheet: Sheet, times: Any) -> Texts:
    """Return each row's codes in full, joined with a bar."""
    fish, rows, reused = [], dict[tuple[str, object], int](), dict[str, int]()
    cells = zip(sheet.names("transmitter", required=True), sheet.names("code_space"), strict=True)
    again = []
    for at, (signals, code_spaces) in enumerate(cells):
        numbers, spaces = signals.split("|"), code_spaces.split("|")
        if len(spaces) not in (1, len(numbers)):
            raise sheet.error(at, "code_space", "give one code space, or one for each signal.")
        pairs = zip(spaces * len(numbers), numbers, strict=False)
        codes = [full_code(space.strip(), number.strip()) for space, number in pairs]
        for code in codes:
            if (first := rows.setdefault((canonical(code), times[at]), at)) != at:
                problem = f"'{code}' is also in row {sheet.columns.rows[first]}, at the same time."
                raise sheet.error(at, "transmitter", f"{problem} Keep one row for each fish.")
            if reused.setdefault(canonical(code), at) != at:
                again.append(code)
        fish.append("|".join(codes))
    if again:
        sheet.note(
            f"tags released more than once are taken to be in a new fish each time: {some(again)}. "
            "If it was the same fish, delete the later row."
        )
    return np.array(fish, dtype=object)


def _first_lines(sheet: Sheet, spatial: Path | None, reading: Reading) -> Texts:
    """Return the line ahead of each fish. As in actel, one with no site starts before them all."""
    lines, sites = sheet.names("first_line"), sheet.names("site")
    if spatial is not None and ("site" in sheet.name or not any(lines)):
        places, _, known = read_spatial(spatial, reading)
        placed = (sites != "") & bool(known)
        rows = look_up(sheet.part(placed), "site", known, spatial)
        lines[placed] = places.names("line")[rows]
        if unplaced := int((lines == "").sum()):
            why = "no release site" if known else f"no row of Type Release in {spatial}"
            sheet.note(f"fish with {why} start before the first line: {unplaced:,}.")
    elif len(set(sites)) > 1 and not any(lines) and sheet.name.get("group") != sheet.name["site"]:
        sheet.note(
            f"the fish left from {len(set(sites)):,} sites, yet are all taken to start before the "
            f'first line. Give a column first_line, or --by "{sheet.name["site"]}".'
        )
    return lines


def releases_in(path: Path, spatial: Path | None, reading: Reading) -> Releases:
    """Read a plain table, a GLATOS or OTN tagging sheet, or actel's biometrics."""
    sheet = reading.sheet(path, SPELLINGS, *_LAYOUTS, usual_sheet="Tagging")
    if any(map(sheet.grid.has, ("detection_timestamp_utc", "dateCollectedUTC", "datecollected"))):
        raise InputError(
            f"{path}: these are detections, which leave out the fish that were never heard and "
            "would overstate survival. Give a table with a row for every fish released."
        )
    has_units = sheet.names("released")[0] == "UTC"  # as OTN's data server writes them
    if has_units:
        sheet = sheet.part(np.arange(sheet.size) > 0)
    kinds = each(str.casefold, sheet.names("tag_type"))
    if sheet.called("transmitter", "tag_id_code") and "acoustic" in kinds:
        sheet.set_aside((kinds != "") & (kinds != "acoustic"), "its TAG_TYPE is not acoustic")
    times = sheet.times_or_local("released", zone="UTC" if has_units else None)
    if (undated := np.isnat(times)).any():
        key = next(
            key for key in ("released_date", "released", "released_local") if key in sheet.name
        )
        raise sheet.error(int(undated.argmax()), key, "it has no time. Add it.")
    codes, first_lines = _transmitters(sheet, times), _first_lines(sheet, spatial, reading)
    fish = np.where(sheet.names("fish") == "", sheet.names("serial"), sheet.names("fish"))
    sheet.note_unused(_HARMLESS)
    return _one_row_a_fish(codes, times, fish, sheet.names("group"), first_lines, sheet.notes)
