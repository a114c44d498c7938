"""Lay files of detections on a scenario's places and calendar, and account for every record."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.evidence import Sheets
from abm.programmes.common.fitting import season_of
from abm.programmes.telemetry.screening import screened
from abm.scenario import Scenario, Telemetry
from abm.tables.cases import Source
from abm.tables.telemetry import (
    branches,
    detections,
    fathom,
    match_detections,
    ptagis,
    read_telemetry,
    releases,
)
from abm.tables.telemetry.fields import Reading
from abm.tables.text import some, tell

Role = Literal["records", "detections", "releases", "stations"]

_RELEASE = "release"  # a node that stands for any place of tagging
_FEW = 0.05  # assumed: if more of the fish lack a release, the file is of another kind
_YEAR_DAYS = 365.25
_COLUMNS = {
    "fish": ("fish", "fish_id", "Tag Code", "tag", "tag_id", "transmitter"),
    "node": ("node", "site", "place", "array", "station", "line", *ptagis.SPELLINGS["receiver"]),
}
_RECEIVERS = {
    "receiver": ("receiver", "receiver_sn", "ins_serial_no", "ins_serial_number"),
    "line": ("line", "glatos_array", "otn_array", "Array"),
}


class Sightings(NamedTuple):
    """The records of fish after their release. Arrays have an entry for each."""

    began: Floats  # by fish, heard or not: its day of release in the scenario's season
    fish: Any
    place: Any  # among the scenario's places
    days: Floats  # since the fish's release
    by_date: bool  # whether the times are only dates


class _Rows(NamedTuple):
    fish: Any
    node: Any
    time: Floats  # days from the scenario's start


def role_of(source: Source) -> Role:
    """Tell from its header what a file holds, or raise InputError if it is not of telemetry."""
    heard = [(time, "receiver", "transmitter") for time in ("time", "time_date")]
    tagged = [("transmitter", time) for time in ("released", "released_date", "released_local")]
    tests: list[tuple[Role, Any, Any]] = [
        ("detections", detections.SPELLINGS, heard),
        ("records", _COLUMNS, [("fish", "node")]),
        ("releases", releases.SPELLINGS, tagged),
        ("stations", _RECEIVERS, [("receiver", "line")]),
    ]
    errors = {}
    for role, spellings, layouts in tests:
        first = fathom.FIRST_CELLS if role == "detections" else ()
        try:
            grid = Reading(columns=source.columns).grid(
                source.path, spellings, layouts, sheet=source.sheet, first_cells=first
            )
        except InputError as error:
            errors[role] = error
        else:
            return "records" if grid.has("Tag Code") and role == "detections" else role
    raise errors["records"]


def _days(scenario: Scenario, times: Any) -> Floats:
    if times.dtype.kind != "M":
        return times
    return (times - np.datetime64(scenario.start)) / np.timedelta64(1, "D")


def _of_records(scenario: Scenario, source: Source, prefix: str) -> _Rows:
    records = branches.read_records(source)
    if records.time is None:
        raise InputError(
            f"{source.path}: a fit needs the time of each record. Add a column 'time'."
        )
    return _Rows(prefix + records.fish, records.node, _days(scenario, records.time))


def _of_receivers(scenario: Scenario, sheets: Sheets, roles: list[Role]) -> _Rows:
    """Screen receivers' logs as the scenario's own are screened."""
    paths = {
        role: [x.path for x, r in zip(sheets.sources, roles, strict=True) if r == role]
        for role in roles
    }
    source = sheets.sources[0]
    if "detections" not in paths or any(paths.get(x, [])[1:] for x in ("releases", "stations")):
        raise InputError(
            f"{source.path}: give the files of detections, one of releases, and at most one of "
            "receivers."
        )
    study = read_telemetry(
        paths["detections"],
        releases=next(iter(paths.get("releases", ())), None),
        stations=next(iter(paths.get("stations", ())), None),
        time_zone=sheets.time_zone,
        date_order=source.date_order,
        sheet=source.sheet,
        columns=source.columns,
    )
    if not len(study.releases.time):
        raise InputError(
            f"{source.path}: a fit needs every fish that was released, heard or not. Give a file "
            "of releases too, with transmitter and released_utc."
        )
    found, rules = (
        match_detections(study, lines=study.stations.lines),
        scenario.telemetry or Telemetry(),
    )
    for note in found.notes:
        tell(note)
    within = 0 if study.pit else rules.filter_seconds(scenario.tags.acoustic)
    kept, counted = screened(found, within, 1 if study.pit else rules.min_detections)
    kept &= counted.histories[found.fish, found.line]
    if not kept.all():
        tell(f"{(~kept).sum():,} detections are set aside, by the scenario's rules for false ones.")
    seconds = np.append(found.released, found.time[kept]).astype("datetime64[s]")
    nodes = [*[_RELEASE] * len(found.released), *np.array(found.lines)[found.line[kept]]]
    fish = np.append(np.arange(len(found.released)), found.fish[kept])
    return _Rows(fish, np.array(nodes, object), _days(scenario, seconds))


def _places(scenario: Scenario, nodes: Any) -> Any:
    """Return each node's place, or −1. An array's antenna rows are one place unless it has each."""
    known = {name.casefold(): number for number, name in enumerate(scenario.places)}
    known.setdefault(_RELEASE, scenario.places.index(scenario.taggers[0][0].name))
    names, inverse = np.unique(nodes.astype(str), return_inverse=True)
    folded = (name.casefold() for name in names.tolist())
    return np.array([known.get(x, known.get(re.sub("[ab]0$", "", x), -1)) for x in folded])[inverse]


def _on_calendar(scenario: Scenario, path: object, released: Floats) -> Floats:
    """Return the days of release in the scenario's season, each moved by whole years if need be."""
    if ((released >= 0) & (released < scenario.days)).all():
        return released
    moved = released - np.rint(np.floor((released + 0.5) / _YEAR_DAYS) * _YEAR_DAYS)
    if late := int((moved >= scenario.days).sum()):
        raise InputError(
            f"{path}: {late:,} fish were released outside {season_of(scenario)}, in any year. "
            "Change `start` or `days`."
        )
    tell(f"{path}: its releases are moved by whole years, to the scenario's season.")
    return moved


def read(scenario: Scenario, sheets: Sheets) -> Sightings:
    """A fish's release is its first record at a place where the scenario puts tags on."""
    path, roles = sheets.sources[0].path, list(map(role_of, sheets.sources))
    if set(roles) == {"records"}:
        parts = [_of_records(scenario, each, f"{n} ") for n, each in enumerate(sheets.sources)]
        rows = _Rows(*map(np.concatenate, zip(*parts, strict=True)))
        if parts[1:]:
            tell("each file of detections is taken to be of different fish.")
    else:
        rows = _of_receivers(scenario, sheets, ["releases" if x == "records" else x for x in roles])
    names, fish = np.unique(rows.fish.astype(str), return_inverse=True)
    place, crews = _places(scenario, rows.node), [crew.name for crew, _ in scenario.taggers]
    at_tagging = np.isin(place, [scenario.places.index(name) for name in crews])
    released, blank = np.full(len(names), np.nan), rows.node == ""
    np.fmin.at(released, fish[at_tagging], rows.time[at_tagging])
    dated, heard = ~np.isnan(released), np.bincount(fish, ~blank) > 0
    if (lacking := heard & ~dated).any():
        example = str(names[lacking][0]).split(" ", 1)[-1]
        problem = (
            f"{path}: {lacking.sum():,} fish, such as {example}, have no record of their release"
        )
        if lacking.mean() > _FEW:
            raise InputError(
                f"{problem}. Give each a row at {some(crews)} or '{_RELEASE}', or delete them."
            )
        tell(f"{problem}, and are left out.")
    days, began = rows.time - released[fish], np.zeros(len(names))
    began[dated] = _on_calendar(scenario, path, released[dated])
    is_release = np.zeros(len(fish), bool)
    firsts = np.flatnonzero(at_tagging & (days == 0))
    is_release[firsts[np.unique(fish[firsts], return_index=True)[1]]] = True
    kept = ~blank & ~is_release & ~lacking[fish]
    unknown = some(sorted(set(rows.node[kept & (place < 0)])))
    for why, unusable in {
        f"at nodes that are no place of the scenario ({unknown})": place < 0,
        "from before the fish's release": days < 0,
        "made again at a place of tagging": at_tagging,
        "from after the end of the scenario's season": began[fish] + days >= scenario.days,
    }.items():
        if count := (kept & unusable).sum():
            tell(f"{path}: {count:,} of {len(fish):,} records are not used, being {why}.")
        kept &= ~unusable
    numbers = np.cumsum(~lacking) - 1
    by_date = bool((rows.time[~blank] % 1 == 0).all())
    return Sightings(began[~lacking], numbers[fish[kept]], place[kept], days[kept], by_date)
