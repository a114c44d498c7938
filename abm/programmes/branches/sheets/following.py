"""Turn the files into one path for each fish, and say what became of every row."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError, suggest
from abm.estimators.branches import Network, Paths, Use, follow_fish
from abm.pages.parts import listed, plural
from abm.sheets.command import note
from abm.tables.cases import Source
from abm.tables.telemetry.branches import Records, read_links, read_records

Window = tuple[datetime | None, datetime | None]

_SET_ASIDE = {
    Use.BEFORE_START: "before the fish's first record at the tagging site",
    Use.OTHER_BRANCH: "on a branch that the fish then left (overshoot)",
    Use.WAY_BACK: "on the way back (kelts and fallback)",
}


def read_network(source: Source, outlets: list[str] | None) -> Network:
    links = read_links(source)
    if outlets is None and (outlets := links.outlets):
        note(
            f"By their river kilometres, these are on the way to the sea: {listed(outlets, 10)}. "
            "A fish heard there stays in any branch that it entered before (--outlet)."
        )
    try:
        return Network(links.pairs, outlets=[name for name in outlets or () if name != "none"])
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None


def _outside(records: Records, window: Window) -> Any:
    outside = np.zeros(len(records.fish), bool)
    if not any(window):
        return outside
    if records.time is None or records.time.dtype.kind != "M":
        raise InputError("--since and --until need a date for each detection. Leave them out.")
    since, until = window
    if since and until and until < since:
        raise InputError("--until is before --since. Put them in order.")
    if since:
        outside |= records.time < np.datetime64(since)
    if until:
        outside |= records.time >= np.datetime64(until + timedelta(1))
    return outside


def _doubts(records: Records, paths: Paths, kept: Any, at_start: Any, *, counted: bool) -> None:
    start = paths.network.nodes[0]
    if lacking := set(records.fish) - set(records.fish[at_start]):
        words = f"Fish with no record at {start} are counted as tagged there: {len(lacking):,}."
        if not counted and lacking - set(records.fish[records.node == ""]):
            words += " If the file lacks the fish that were never heard, give --tagged."
        note(words)
    if records.time is None:
        if (paths.use == Use.OTHER_BRANCH).any():
            note("There are no times, so a fish heard in two branches ends in the one listed last.")
    elif records.time.dtype.kind == "M":
        used = np.flatnonzero(kept)[paths.use == Use.USED]
        times = pd.Series(records.time[used]).groupby(records.fish[used])
        if late := int((times.max() - times.min() > timedelta(365)).sum()):
            note(
                f"Fish whose paths span over a year, as a smolt's or a repeat spawner's would: "
                f"{late:,}. Give --since and --until to keep to one run."
            )


def read_paths(
    source: Source, network: Network, tagged: int | None, window: Window, skip_unknown: bool
) -> Paths:
    records, start = read_records(source), network.nodes[0]
    if records.marked_at is not None:  # a marking elsewhere, as of a smolt, is no detection
        here = (records.marked_at == start) | (records.node == start)
        named = np.where(records.marked_at == "", records.node, "")
        records = records._replace(node=np.where(here, start, named))
    codes, names = pd.factorize(records.node)
    places = [network.node_of(name) for name in names]
    node = np.array([-1 if place is None else place for place in places], int)[codes]
    blank = records.node == ""
    unknown, outside = (node < 0) & ~blank, _outside(records, window)
    strange = list(dict.fromkeys(records.node[unknown]))
    if strange and not skip_unknown and records.marked_at is None:
        raise InputError(
            f"{source.path}: the network has no {listed([repr(x) for x in strange], 10)}. "
            f"{suggest(strange[0], network.nodes)} Add what is missing, or give --skip-unknown."
        )
    kept = ~(blank | unknown | outside)
    if not kept.any():
        raise InputError(f"{source.path}: no detection is left to use. Check the nodes and dates.")
    if tagged is not None and tagged < len(set(records.fish)):
        raise InputError(f"--tagged: the file has {len(set(records.fish)):,} fish, which is more.")
    paths = follow_fish(
        network,
        fish=records.fish[kept].astype(str),
        node=records.node[kept],
        time=None if records.time is None else records.time[kept],
        tagged=tagged or len(set(records.fish)),
    )
    fates = {
        "used": (paths.use == Use.USED).sum(),
        **{why: (paths.use == use).sum() for use, why in _SET_ASIDE.items()},
        "only to count the fish as tagged": blank.sum(),
        f"at sites outside the network ({listed(strange, 10)})": unknown.sum(),
        "outside the dates given": (outside & ~blank & ~unknown).sum(),
    }
    note(
        f"{paths.tagged:,} fish were tagged. Of {plural(len(kept), 'row')}: "
        + "; ".join(f"{count:,} {why}" for why, count in fates.items() if count)
        + "."
    )
    _doubts(records, paths, kept, node == 0, counted=tagged is not None)
    return paths
