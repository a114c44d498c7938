"""Give each detection its fish and its line, and account for those that have none."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.tables.columns import Rows
from abm.tables.telemetry.names import candidates, sample
from abm.tables.telemetry.records import Detections, Releases, Stations, Telemetry

UNKNOWN_RECEIVER, NOT_DEPLOYED = -2, -1


@dataclass(frozen=True, eq=False)
class Matched:
    """The usable detections, as numbers for the estimators. Times are seconds since 1970 in UTC.

    `time`, `fish`, `receiver` and `line` have a value for each detection, where `fish` is a row of
    the releases and `line` an index into `lines`. `released` and `first_line` have one for each
    fish. `set_aside` counts the other detections, each under its first fault, and `notes` says so.
    """

    time: NDArray[np.float64]
    fish: Rows
    receiver: Rows
    line: Rows
    lines: list[str]
    released: NDArray[np.float64]
    first_line: Rows
    set_aside: dict[str, int]
    notes: list[str]


def fish_of(detections: Detections, releases: Releases) -> tuple[Rows, Rows]:
    """Return a number for each detection's code, and the row of its fish or else −1."""
    owners = [
        (code, at) for at, text in enumerate(releases.transmitter) for code in text.split("|")
    ]
    codes, heard = pd.factorize(detections.transmitter)
    fish, claimed = np.full(len(heard), -1), dict[int, str]()
    fix = "Give the code space in both the releases and the detections, like A69-1601-1363."
    for at, found in enumerate(candidates(heard, [code for code, _ in owners])):
        if len(found) > 1:
            choices = " or ".join(owners[index][0] for index in found)
            raise InputError(f"the transmitter '{heard[at]}' could be {choices}. {fix}")
        if found:
            listed, fish[at] = owners[found[0]]
            other = claimed.setdefault(found[0], heard[at])
            if listed.isdecimal() and other.casefold() != heard[at].casefold():
                raise InputError(f"the release '{listed}' could be {other} or {heard[at]}. {fix}")
    return codes, fish[codes]


def deployment_of(detections: Detections, stations: Stations) -> Rows:
    """Return the row of `stations` that made each detection, or why there is none."""
    codes, heard = pd.factorize(detections.receiver)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    found = np.full(len(codes), UNKNOWN_RECEIVER)
    for name, at, rows in zip(heard, groups, candidates(heard, stations.receiver), strict=False):
        times = detections.time[at]
        chosen = np.full(len(at), NOT_DEPLOYED if rows else UNKNOWN_RECEIVER)
        # In time order, so that the second in which a receiver is moved goes to its new place.
        for row in sorted(rows, key=lambda row: stations.deployed[row].astype(np.int64)):
            during = ~(times < stations.deployed[row]) & ~(times > stations.recovered[row])
            for other in np.unique(chosen[during & (chosen >= 0)]):
                moved = stations.recovered[other] == stations.deployed[row]
                if stations.line[other] != stations.line[row] and not moved:
                    raise InputError(
                        f"the stations put receiver '{name}' on both {stations.line[other]} and "
                        f"{stations.line[row]} at {times[during & (chosen == other)][0]} UTC. "
                        "Correct the times when it was deployed and recovered."
                    )
            chosen[during] = row
        found[at] = chosen
    return found


def _lines_in_order(stations: Stations, chosen: Sequence[str] | None) -> list[str]:
    fix = "Give the stations a column 'order', or list the lines as fish pass them with --lines."
    if chosen is None:
        order = dict(zip(stations.line, stations.order, strict=True))
        if len(order) > 1 and np.isnan(stations.order).any():
            unplaced = sample(stations.line[np.isnan(stations.order)])
            raise InputError(f"the order of the lines {unplaced} is not known. {fix}")
        if len(set(order.values())) < len(order):
            tied = (line for line in order if list(order.values()).count(order[line]) > 1)
            raise InputError(f"the lines {sample(tied)} share a place in the order. {fix}")
        return stations.lines
    for line in chosen:
        if line not in stations.lines:
            raise InputError(f"--lines: there is no '{line}'. {suggest(line, stations.lines)}")
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("--lines: name one or more lines, each once.")
    return list(chosen)


def _first_lines(releases: Releases, stations: Stations, lines: list[str]) -> Rows:
    order = dict(zip(stations.line, stations.order, strict=True))
    index = {"": 0} | {line: at for at, line in enumerate(lines)}
    for line in sorted(set(releases.first_line) - set(index)):
        if line not in order:
            hint = suggest(line, order)
            raise InputError(
                f"fish are released before line '{line}', which has no station. {hint}"
            )
        if not (np.diff([order[each] for each in lines]) > 0).all() or np.isnan(order[line]):
            raise InputError(f"--lines: fish are released before '{line}'. Add it to the list.")
        index[line] = sum(order[each] < order[line] for each in lines)
    return np.array([index[line] for line in releases.first_line], dtype=np.intp)


def match_detections(telemetry: Telemetry, *, lines: Sequence[str] | None = None) -> Matched:
    """Match detections to releases and deployments. `lines` picks lines, in the fish's order."""
    detections, releases, stations = telemetry.detections, telemetry.releases, telemetry.stations
    if not len(releases.time) or not len(stations.line):
        raise InputError("a study needs at least one release and one station.")
    names = _lines_in_order(stations, lines)
    first_line = _first_lines(releases, stations, names)
    code, fish = fish_of(detections, releases)
    row = deployment_of(detections, stations)
    placed = np.maximum(row, 0)
    receiver = pd.factorize(stations.receiver)[0][placed]
    line = pd.Index(names).get_indexer(stations.line)[placed]
    time, released = (each.time.astype(np.int64).astype(float) for each in (detections, releases))

    tags, receivers = detections.transmitter, detections.receiver
    faults = {
        "unknown_transmitter": (fish < 0, "of transmitters that are not in the releases", tags),
        "unknown_receiver": (
            row == UNKNOWN_RECEIVER,
            "on receivers not in the stations",
            receivers,
        ),
        "outside_deployment": (row == NOT_DEPLOYED, "outside a receiver's deployment", receivers),
        "before_release": (time < released[fish], "before the fish's release", tags),
        "other_line": (line < 0, "on lines that were not chosen", stations.line[placed]),
        "behind_release": (line < first_line[fish], "on lines behind the release site", tags),
    }
    kept = np.ones(len(time), dtype=bool)
    set_aside, notes = {}, [*detections.notes, *(stations.notes if lines is None else ())]

    def put_aside(
        reason: str, faulty: NDArray[np.bool_], words: str, who: NDArray[np.object_]
    ) -> None:
        set_aside[reason] = count = int((faulty := faulty & kept).sum())
        kept[faulty] = False
        if count:
            notes.append(
                f"Set aside {count:,} of {len(kept):,} detections {words}: {sample(who[faulty])}."
            )

    for reason, fault in faults.items():
        put_aside(reason, *fault)
    repeats = np.zeros(len(time), dtype=bool)
    repeats[kept] = pd.DataFrame({"time": time, "code": code, "on": receiver})[kept].duplicated()
    put_aside("duplicate", repeats, "that repeat another, to the second", receivers)
    return Matched(
        time[kept],
        fish[kept],
        receiver[kept],
        line[kept],
        names,
        released,
        first_line,
        set_aside,
        notes,
    )
