"""Read the PIT-tag histories that PTAGIS reports: a row each time that a tag was recorded."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.tables.grid import Grid
from abm.tables.telemetry.clocks import Clock
from abm.tables.telemetry.fields import Reading, Sheet, Spellings
from abm.tables.telemetry.names import each
from abm.tables.text import some, tell

SPELLINGS: Spellings = {
    "time": ("Event Date Time Value", "Event Date Time", "Obs Time Value", "Obs Time"),
    "receiver": (
        *("Event Site Code Value", "Event Site Code", "Event Site Name"),
        *("Site Code Value", "Site Code", "Site Name"),
    ),
    "transmitter": ("Tag Code", "Tag"),
    "event": ("Event Type Name", "Event Type"),
    "antenna": ("Antenna ID", "Antenna"),
    "released": ("Event Release Date Time Value", "Event Release Date Time"),
    "site": (
        *("Event Release Site Code Code", "Event Release Site Code Value"),
        *("Event Release Site Code", "Event Release Site Name"),
    ),
    "group": (),
}
ALIVE = ("observation", "recapture", "passive recapture")

_ZONE = "UTC-8"  # PTAGIS reports in Pacific Standard Time all year


def _sites(sheet: Sheet, key: str, *, required: bool) -> np.ndarray:
    """A site's name begins with its code."""
    return each(lambda name: name.partition(" - ")[0], sheet.names(key, required=required))


def events_in(grid: Grid, reading: Reading, notes: list[str]) -> pd.DataFrame:
    """Return the events. A mark has the time and the site of the release, where they are given."""
    order = reading.clock.date_order or "month-first"
    sheet = Sheet(grid, SPELLINGS, replace(reading, clock=Clock(None, order)))
    sheet.note_unused(["CTH Count", "Event Date", "Event Date MMDDYYYY"])
    unclaimed = np.isin(_sites(sheet, "receiver", required=True), ["ORPHAN", "DISOWN"])
    sheet.set_aside(unclaimed, "the tag has no record of its marking (ORPHAN or DISOWN)")
    tags, sites = (
        sheet.names("transmitter", required=True),
        _sites(sheet, "receiver", required=True),
    )
    kinds = each(lambda x: x.casefold() or "observation", sheet.names("event", required=True))
    times, marks = sheet.times("time", zone=_ZONE, required=True), kinds == "mark"
    marked = sheet.part(marks)
    released, places = marked.times("released", zone=_ZONE), _sites(marked, "site", required=False)
    alive = np.isin(kinds, ALIVE)
    since = pd.Series(times[marks]).groupby(tags[marks]).min().reindex(tags).to_numpy()
    alive &= times > since
    heard = pd.Series(times[alive]).groupby(tags[alive]).min().reindex(tags[marks]).to_numpy()
    if (early := heard < released).any():
        sheet.note(
            f"fish that were heard between their marking and their stated release start at their "
            f"marking: {early.sum():,} ({some(tags[marks][early], 3)})."
        )
    times[marks] = np.where(early | np.isnat(released), times[marks], released)
    sites[marks] = np.where(places == "", sites[marks], places)
    notes += sheet.notes
    names = {"fish": tags, "event": kinds, "site": sites, "antenna": sheet.names("antenna")}
    names["group"] = sheet.names("group")
    return pd.DataFrame(
        {**{x: pd.Series(y, dtype=object) for x, y in names.items()}, "time": times}
    )


def read_tag_histories(path: Path, reading: Reading | None = None) -> pd.DataFrame:
    """Return a row for each event: `fish`, `event`, `site`, `antenna`, `group` and `time` (UTC).

    `event` is in lower case: mark, observation, recapture, passive recapture, recovery and so on.
    """
    reading, notes = reading or Reading(), list[str]()
    grid = reading.grid(path, SPELLINGS, [("transmitter", "receiver", "time")])
    events = events_in(grid, reading, notes)
    for note in notes:
        tell(note)
    return events
