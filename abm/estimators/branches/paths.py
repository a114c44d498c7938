"""Reduce each fish's wanderings to one path from the tagging site to where it ended."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.errors import InputError, suggest
from abm.estimators.branches.network import Network

Whole = NDArray[np.intp]

FEW_HEARD_TWICE = 5  # assumed: with fewer, the prior has much to say about a node's detection


class Use(IntEnum):
    """What became of a detection."""

    USED = 0
    BEFORE_START = 1  # before the fish's first record at the tagging site, as when a smolt
    OTHER_BRANCH = 2  # on a branch that it then left, as in an overshoot
    WAY_BACK = 3  # after it was last at the end of its path, as when a kelt


@dataclass(frozen=True)
class Paths:
    """Where fish ended, and which rows of antennas heard them on the way there."""

    network: Network
    tagged: int  # with the fish that have no record at all
    fish: NDArray[np.generic]  # the names of those that have one
    end: Whole  # the last node on the path of each
    rows: list[str]
    row_node: Whole
    heard: NDArray[np.bool_]  # by fish and row
    use: Whole  # a `Use` for each detection, in the order given

    @cached_property
    def ended(self) -> Whole:
        """The fish that were last heard at each node."""
        counts = np.bincount(self.end, minlength=len(self.network.nodes))
        counts[0] += self.tagged - len(self.end)
        return counts

    @cached_property
    def known(self) -> Whole:
        """The fish that are known to have reached each node: those heard at it, or beyond."""
        return self.network.leads_to @ self.ended

    @cached_property
    def heard_by_row(self) -> Whole:
        return self.heard.sum(axis=0)

    @cached_property
    def overlap(self) -> Whole:
        """The second and later hearings of a fish, by a node's rows or beyond it, at each node.

        These are the recaptures from which its detection is estimated.
        """
        hearings = np.bincount(self.row_node, self.heard_by_row, len(self.ended))
        return hearings.astype(int) - self.ended

    def heard_at(self, node: int) -> NDArray[np.bool_]:
        return self.heard @ (self.row_node == node)

    def with_rows_pooled(self) -> "Paths":
        """Count a node's rows as one wherever enough fish were heard both there and beyond.

        Rows that fail together then do no harm, but less is known of the node's detection.
        """
        columns: list[tuple[str, int, NDArray[np.bool_]]] = []
        for node in np.unique(self.row_node).tolist():
            heard = self.heard_at(node)
            if (heard & (self.end != node)).sum() >= FEW_HEARD_TWICE:
                columns.append((self.network.nodes[node], node, heard))
            else:
                rows = np.flatnonzero(self.row_node == node)
                columns += [(self.rows[row], node, self.heard[:, row]) for row in rows]
        if not columns:
            return self
        names, nodes, flags = zip(*columns, strict=True)
        return replace(self, rows=list(names), row_node=np.array(nodes), heard=np.transpose(flags))


def _ends(network: Network, fish: Whole, node: Whole, count: int) -> Whole:
    """Follow the fish. One heard anywhere but back along its own path has moved on to there."""
    leads_to = network.leads_to
    moves = ~leads_to  # by where it is heard, and where it had got to
    for outlet in map(network.index.__getitem__, network.outlets):
        moves[outlet] &= leads_to[:, outlet]
    table, end = moves.tolist(), [0] * count
    for one, at in zip(fish.tolist(), node.tolist(), strict=True):
        if table[at][end[one]]:
            end[one] = at
    return np.array(end, np.intp)


def _ranks(time: ArrayLike) -> Whole:
    times = np.asarray(time)
    if times.dtype.kind not in "iufM" or np.isnan(times).any():
        raise InputError("each time must be a number or a datetime64, and none may be missing.")
    return np.unique(times, return_inverse=True)[1]


def follow_fish(
    network: Network,
    *,
    fish: ArrayLike,
    node: ArrayLike,
    time: ArrayLike | None = None,
    tagged: int | None = None,
    rows_of: Mapping[str, str] | None = None,
) -> Paths:
    """Give each fish one path, from its detections.

    A fish ends at the furthest node of the last branch that it entered. So one that overshoots
    belongs to the river that it comes back to, and a kelt that drops down its own path, or is
    heard at an outlet, stays where it spawned. Detections after it was last at that node are left
    out, since they would give the fish that go furthest a second chance of being heard.

    Args:
        fish: The fish of each detection.
        node: Its node, or its row of antennas, such as LWEB0.
        time: Its time. Without times, the order given settles only which branch came last.
        tagged: The number of fish tagged, if some have no record.
        rows_of: The node of each row whose name does not show it.
    """
    if not np.shape(fish) == np.shape(node) == np.shape(fish if time is None else time):
        raise InputError("`fish`, `node` and `time` must each have a value for every detection.")
    names, who = np.unique(np.asarray(fish), return_inverse=True)
    rows, row = np.unique(np.asarray(node, dtype=str), return_inverse=True)
    places = [network.node_of((rows_of or {}).get(name, name)) for name in rows.tolist()]
    if None in places:
        lost = rows[places.index(None)]
        raise InputError(f"'{lost}' is not in the network. {suggest(lost, network.nodes)}")
    if tagged is not None and tagged < len(names):
        raise InputError(f"{len(names):,} fish have records, but only {tagged:,} were tagged.")
    row_node = np.array(places, np.intp)
    at, when = row_node[row], np.zeros(len(who), np.intp) if time is None else _ranks(time)

    start = np.full(len(names), len(who))
    np.minimum.at(start, who[at == 0], when[at == 0])
    early = when < np.where(start == len(who), 0, start)[who]
    order = np.argsort(when, kind="stable")
    order = order[~early[order]]
    end = _ends(network, who[order], at[order], len(names))

    last, there = np.zeros(len(names), np.intp), at == end[who]
    np.maximum.at(last, who[there], when[there])
    aside = ~network.leads_to[at, end[who]]
    leaving = (when > last[who]) | (
        aside & np.isin(at, [network.index[x] for x in network.outlets])
    )
    use = np.select([early, leaving, aside], [Use.BEFORE_START, Use.WAY_BACK, Use.OTHER_BRANCH])
    heard = np.zeros((len(names), len(rows)), bool)
    heard[who[use == Use.USED], row[use == Use.USED]] = True
    count = len(names) if tagged is None else tagged
    return Paths(network, count, names, end, rows.tolist(), row_node, heard, use)
