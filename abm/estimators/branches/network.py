"""The arrays of a river, as a tree of the paths that lead from the tagging site."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError

# DABOM's endings for a site's lower and upper rows of antennas, in its older and newer styles.
_ROW = re.compile(r"(.+?)(?:[AB]0|_[DMU])")


class Network:
    """A tree of nodes. The first is the tagging site, and each is followed by all beyond it.

    Args:
        links: Pairs of a parent and a child, which a fish reaches only by way of that parent.
        outlets: Nodes on the way back to the sea, where kelts are heard as they leave.
    """

    def __init__(self, links: Iterable[tuple[str, str]], *, outlets: Iterable[str] = ()) -> None:
        parents: dict[str, str] = {}
        onward: dict[str, list[str]] = {}
        for parent, child in dict.fromkeys((parent, child) for parent, child in links):
            if parents.setdefault(child, parent) != parent:
                raise InputError(
                    f"'{child}' has two parents, '{parents[child]}' and '{parent}'. Give each node "
                    "one. Where channels join again, give their arrays one name."
                )
            onward.setdefault(parent, []).append(child)
        waiting = [name for name in onward if name not in parents]
        if len(waiting) > 1:
            raise InputError(
                f"both '{waiting[0]}' and '{waiting[1]}' have no parent, which only the tagging "
                "site may lack. Link the other to the node before it, or check its spelling."
            )
        self.nodes: list[str] = []
        while waiting:
            self.nodes.append(waiting.pop())
            waiting += reversed(onward.get(self.nodes[-1], []))
        self.index = {name: at for at, name in enumerate(self.nodes)}
        if looped := [name for name in parents if name not in self.index]:
            raise InputError(
                f"the links that lead to '{looped[0]}' run in a circle. Each must lead away from "
                "the tagging site."
            )
        if not self.nodes:
            raise InputError("the network has no links. Give a parent and a child for each.")
        self.parent = [-1, *(self.index[parents[name]] for name in self.nodes[1:])]
        self.children = [[self.index[x] for x in onward.get(name, [])] for name in self.nodes]
        self.outlets = list(outlets)
        if unknown := [name for name in self.outlets if name not in parents]:
            raise InputError(f"the outlet '{unknown[0]}' is no child in the network. Name one.")

    @cached_property
    def leads_to(self) -> NDArray[np.bool_]:
        """Whether each node (row) is on the path to each node (column), itself included."""
        on_path = np.eye(len(self.nodes), dtype=bool)
        for node, parent in enumerate(self.parent[1:], 1):
            on_path[:, node] |= on_path[:, parent]
        return on_path

    def node_of(self, name: str) -> int | None:
        """Return the node that a name stands for, as LWE, LWEB0 and LWE_U all stand for LWE."""
        row = _ROW.fullmatch(name)
        return self.index.get(name, self.index.get(row[1]) if row else None)
