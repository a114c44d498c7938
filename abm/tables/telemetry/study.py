"""Read a whole study: what was heard, the fish released, and the receivers deployed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError, suggest
from abm.tables.cells import DateOrder
from abm.tables.telemetry import detections as heard
from abm.tables.telemetry import releases as fish
from abm.tables.telemetry import stations as places
from abm.tables.telemetry.clocks import Clock
from abm.tables.telemetry.fields import Reading
from abm.tables.telemetry.names import joined
from abm.tables.telemetry.records import Detections, Releases, Stations, Telemetry


def read_releases(
    path: Path,
    *,
    spatial: Path | None = None,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
) -> Releases:
    """Read a table of the fish released. For actel's biometrics, `spatial` places the sites."""
    return fish.releases_in(path, spatial, Reading(Clock(time_zone, date_order)))


def read_stations(
    path: Path,
    *,
    deployments: Path | None = None,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
) -> Stations:
    """Read a table of the receivers deployed, or actel's spatial table with its `deployments`."""
    return places.stations_in(path, deployments, Reading(Clock(time_zone, date_order)))


def _own_stations(log: heard.Log) -> tuple[Detections, Stations]:
    """Make a line of each place that the detections name, or else of each receiver."""
    receivers = log.detections.receiver
    lines = np.where(log.lines == "", receivers, log.lines)
    names = joined(receivers, np.where(lines == receivers, "", lines), " at ")
    first = np.unique(pd.factorize(names)[0], return_index=True)[1]
    return replace(log.detections, receiver=names), Stations(names[first], lines[first])


def read_telemetry(
    detections: Path | Sequence[Path],
    *,
    releases: Path | None = None,
    stations: Path | None = None,
    deployments: Path | None = None,
    time_zone: str | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Telemetry:
    """Read a whole study. For actel, give biometrics as `releases` and spatial as `stations`.

    Without `releases` or `stations`, they are those that the detections name, and may be none.
    `time_zone` is that of the times which state none, and `sheet` that of the detections.
    `columns` gives your name for a column, such as {"transmitter": "TagID"}, in any of the files.
    """
    reading = Reading(Clock(time_zone, date_order), columns or {})
    keys = dict.fromkeys((*heard.KEYS, *fish.SPELLINGS, *places.KEYS))
    for key in (key for key in reading.columns if key not in keys):
        raise InputError(f"--column: no column is read as '{key}'. {suggest(key, keys)}")
    if deployments and not stations:
        raise InputError("--deployments goes with actel's spatial table. Give that as --stations.")
    receivers = places.stations_in(stations, deployments, reading) if stations else None
    tagged = fish.releases_in(releases, deployments and stations, reading) if releases else None
    by_place = receivers is None or receivers.by_station
    log = heard.read_log(detections, reading, sheet=sheet, places=by_place)
    for key in (key for key in reading.columns if key not in reading.applied):
        raise InputError(f"no file has a column '{reading.columns[key]}' to read as {key}.")
    found = log.detections
    if receivers is None:
        found, receivers = _own_stations(log)
    elif by_place:
        found = replace(found, receiver=np.where(log.lines == "", found.receiver, log.lines))
    if tagged is None and log.releases is not None:
        tagged = fish.releases_among_detections(log.releases)
    return Telemetry(found, tagged or Releases([], []), receivers, pit=log.pit)
