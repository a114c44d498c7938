"""Give each detection its fish and its line, and account for those that have none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError, suggest
from abm.tables.columns import Rows
from abm.tables.telemetry.names import candidates, canonical, each, sample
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


def _rows_of_each(codes: Rows) -> list[Rows]:
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def fish_of(detections: Detections, releases: Releases) -> tuple[Rows, Rows]:
    """Return a number for each detection's code, and the row of its fish or else −1.

    A code that was released more than once belongs to the latest fish to have carried it.
    """
    owners: dict[str, list[int]] = {}
    spelt: dict[str, str] = {}
    for at in np.argsort(releases.time, kind="stable").tolist():
        for code in releases.transmitter[at].split("|"):
            owners.setdefault(spelt.setdefault(canonical(code), code), []).append(at)
    listed, (codes, heard) = list(owners), pd.factorize(detections.transmitter)
    fish, claimed, reused = np.full(len(heard), -1), dict[int, str](), {}
    fix = "Give the code space in both the releases and the detections, like A69-1601-1363."
    for at, found in enumerate(candidates(heard, listed)):
        if len(found) > 1:
            choices = " or ".join(listed[index] for index in found)
            raise InputError(f"the transmitter '{heard[at]}' could be {choices}. {fix}")
        if found:
            name, other = listed[found[0]], claimed.setdefault(found[0], heard[at])
            if name.isdecimal() and canonical(other) != canonical(heard[at]):
                raise InputError(f"the release '{name}' could be {other} or {heard[at]}. {fix}")
            fish[at] = owners[name][0]
            if len(owners[name]) > 1:
                reused[at] = np.array(owners[name])
    fish, rows = fish[codes], _rows_of_each(codes) if reused else []
    for at, carriers in reused.items():
        latest = np.searchsorted(releases.time[carriers], detections.time[rows[at]], "right") - 1
        fish[rows[at]] = carriers[np.maximum(latest, 0)]
    return pd.factorize(each(canonical, np.asarray(heard, dtype=object)))[0][codes], fish


def deployment_of(detections: Detections, stations: Stations) -> Rows:
    """Return the row of `stations` that made each detection, or why there is none."""
    codes, heard = pd.factorize(detections.receiver)
    groups = _rows_of_each(codes)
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


def _pooled(
    releases: Releases, stations: Stations, chosen: Sequence[str]
) -> tuple[Releases, Stations]:
    """Make one line of those that `chosen` joins with a plus, such as the ladders of one dam."""
    known = stations.lines
    pieces = [(x, name) for name in chosen for x in ([name] if name in known else name.split("+"))]
    pools = {line.strip(): name for line, name in pieces}
    for line in (line for line in pools if line not in known):
        raise InputError(f"--lines: there is no '{line}'. {suggest(line, known)}")
    if not pools or len(pools) < len(pieces):
        raise InputError("--lines: name one or more lines, each once.")

    def pooled(line: str) -> str:
        return pools.get(line) or "|".join(pools.get(x, x) for x in line.split("|"))

    lines = each(pooled, stations.line)
    order = pd.Series(stations.order).groupby(lines).transform("min").to_numpy()
    first_lines = each(pooled, releases.first_line)
    return replace(releases, first_line=first_lines), replace(stations, line=lines, order=order)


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
    return list(chosen)


def _first_lines(releases: Releases, stations: Stations, lines: list[str]) -> Rows:
    order = dict(zip(stations.line, stations.order, strict=True))
    index = {"": 0} | {line: at for at, line in enumerate(lines)}
    ahead = {
        text: [text] if text in order else [line.strip() for line in text.split("|")]
        for text in set(releases.first_line)
    }
    for text, several in ahead.items():  # a line that was chosen stands for those that were not
        ahead[text] = [line for line in several if line in index] or several
    for line in sorted({line for several in ahead.values() for line in several} - set(index)):
        if line not in order:
            hint = suggest(line, order)
            raise InputError(
                f"fish are released before line '{line}', which has no station. {hint}"
            )
        if not (np.diff([order[name] for name in lines]) > 0).all() or np.isnan(order[line]):
            raise InputError(f"--lines: fish are released before '{line}'. Add it to the list.")
        index[line] = sum(order[name] < order[line] for name in lines)
    first = {text: min(index[line] for line in several) for text, several in ahead.items()}
    return np.array([first[text] for text in releases.first_line], dtype=np.intp)


def lines_heard(telemetry: Telemetry) -> pd.DataFrame:
    """Return what each line heard, unscreened, in the order of its median first detection."""
    detections, stations = telemetry.detections, telemetry.stations
    row = deployment_of(detections, stations)
    columns = {
        "line": np.append(stations.line, "(not in the stations)")[np.maximum(row, -1)],
        "receiver": detections.receiver,
        "tag": each(canonical, detections.transmitter),
        "time": detections.time,
    }
    heard = pd.DataFrame(columns)
    found = heard.groupby("line").agg(
        receivers=("receiver", "nunique"),
        tags=("tag", "nunique"),
        detections=("time", "size"),
        first_utc=("time", "min"),
        last_utc=("time", "max"),
    )
    arrivals = heard.groupby(["line", "tag"])["time"].min().groupby("line").median()
    return found.loc[arrivals.sort_values(kind="stable").index].reset_index()


def match_detections(telemetry: Telemetry, *, lines: Sequence[str] | None = None) -> Matched:
    """Match detections to releases and deployments. `lines` picks lines, in the fish's order."""
    detections, releases, stations = telemetry.detections, telemetry.releases, telemetry.stations
    if not len(releases.time) or not len(stations.line):
        raise InputError("a study needs at least one release and one station.")
    if lines is not None:
        releases, stations = _pooled(releases, stations, lines)
    names = _lines_in_order(stations, lines)
    first_line = _first_lines(releases, stations, names)
    code, fish = fish_of(detections, releases)
    row = deployment_of(detections, stations)
    placed = np.maximum(row, 0)
    receiver = pd.factorize(stations.receiver)[0][placed]
    line = pd.Index(names).get_indexer(stations.line)[placed]
    time, released = (x.time.astype(np.int64).astype(float) for x in (detections, releases))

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
    set_aside, notes = {}, [*detections.notes, *releases.notes, *stations.notes]
    notes += stations.order_notes if lines is None else ()
    if forks := [text for text in telemetry.releases.first_line if "|" in text]:
        notes.append(
            f"Fish released ahead of several lines ({sample(forks)}) start before the first of "
            "them. If a fish can pass only one, pool them, like --lines A1+A2,A3."
        )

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
