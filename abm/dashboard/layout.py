"""Place the areas on a schematic map, on which fish swim up the page."""

import math
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import networkx

from abm.scenario import Area, Scenario

_WIDE, _NARROW = 620.0, 400.0  # a map that can be narrow will fit on a phone
_HEIGHT, _LEAST_HEIGHT, _LEAST_LANE, _MARGIN = 590.0, 24.0, 150.0, 8.0

Node = str | tuple[str, str, int]  # an area, or a place kept clear for a link that skips a row


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    room_beside: bool = False  # nothing is to its right

    @property
    def middle(self) -> float:
        return self.left + self.width / 2

    def level(self, along: float) -> float:
        """Return the y of a point this share of the way through the area."""
        return self.top + self.height * (1 - along)


class Layout(NamedTuple):
    width: float
    height: float
    boxes: list[Box]  # in the order of the areas
    links: list[str]  # SVG paths
    label_width: float  # the room to the left of each box; 0 if names go above


def lay_out(scenario: Scenario) -> Layout:
    return _sites(len(scenario.areas)) if scenario.sites else _routes(scenario)


def _sites(count: int) -> Layout:
    columns = min(math.ceil(math.sqrt(count)), 8)
    rows = math.ceil(count / columns)
    width = _NARROW if columns <= 4 else _WIDE
    across, down = width / columns, min(max(_HEIGHT / rows, 60), 340)
    boxes = [
        Box(n % columns * across + 4, n // columns * down + 18, across - 8, down - 22)
        for n in range(count)
    ]
    return Layout(width, rows * down, boxes, [], 0)


def _size(area: Area) -> float:
    """Return a weight that keeps short areas visible beside long ones."""
    return math.sqrt(area.residence_days or area.length_km)


def _rows(scenario: Scenario, links: list[tuple[str, str]]) -> dict[str, int]:
    graph = networkx.DiGraph()
    graph.add_nodes_from(scenario.area_numbers)
    for low, high in links:
        if not networkx.has_path(graph, high, low):  # stocks may pass two areas in opposite orders
            graph.add_edge(low, high)
    generations = enumerate(networkx.topological_generations(graph))
    return {name: row for row, names in generations for name in names}


def _lanes(row_of: dict[Node, int], chains: list[list[Node]]) -> dict[Node, int]:
    """Put each node as nearly as possible above those that lead to it, in the same order."""
    rows = [[n for n in row_of if row_of[n] == row] for row in range(max(row_of.values()) + 1)]
    count = max(map(len, rows))
    steps = [step for chain in chains for step in pairwise(chain)]
    lanes: dict[Node, int] = {}
    for nodes in rows:
        wanted = {
            node: fmean([lanes[low] for low, high in steps if high == node and low in lanes] or [0])
            for node in nodes
        }
        free = 0
        for place, node in enumerate(sorted(nodes, key=wanted.__getitem__)):
            lanes[node] = min(max(int(wanted[node]), free), count - len(nodes) + place)
            free = lanes[node] + 1
    return lanes


def _link(boxes: list[Box]) -> str:
    path = ""
    for low, high in pairwise(boxes):
        between = (low.top + high.level(0)) / 2
        path += f"{'L' if path else 'M'}{low.middle:.0f} {low.top:.1f}"
        path += f"C{low.middle:.0f} {between:.1f} {high.middle:.0f} {between:.1f}"
        path += f" {high.middle:.0f} {high.level(0):.1f}"
    return path


def _routes(scenario: Scenario) -> Layout:
    steps = [step for route in scenario.all_routes for step in pairwise(route.areas)]
    for low, home in dict.fromkeys(steps):
        if overshoot := scenario.area(home).overshoot:
            steps += pairwise([low, *overshoot.areas])
    links = list(dict.fromkeys(steps))
    rows = _rows(scenario, links)
    row_of: dict[Node, int] = {name: rows[name] for name in scenario.area_numbers}
    chains: list[list[Node]] = []
    for low, high in links:
        skipped: dict[Node, int] = {(low, high, r): r for r in range(rows[low] + 1, rows[high])}
        row_of |= skipped
        chains.append([low, *skipped, high])
    lanes = _lanes(row_of, chains)
    row_count, lane_count = max(rows.values()) + 1, max(lanes.values()) + 1

    sizes = [max(_size(a) for a in scenario.areas if rows[a.name] == r) for r in range(row_count)]
    gap = 8.0 if lane_count == 1 else max(9.0, 200 / row_count - 2)
    spare = max(_HEIGHT - row_count * (_LEAST_HEIGHT + gap), 0)
    heights = [_LEAST_HEIGHT + spare * size / sum(sizes) for size in sizes]
    lane = max(_WIDE / lane_count, _LEAST_LANE) if lane_count > 1 else _NARROW
    label, width = (0.25 * lane, 0.5 * lane) if lane_count == 1 else (0.53 * lane, 0.45 * lane)
    taken = {(rows[name], lanes[name]) for name in rows}
    boxes = {
        node: Box(
            lanes[node] * lane + label,
            _MARGIN + sum(heights[row + 1 :]) + gap * (row_count - 1 - row),
            width,
            heights[row],
            lane_count == 1
            or (lanes[node] + 1 < lane_count and (row, lanes[node] + 1) not in taken),
        )
        for node, row in row_of.items()
    }
    onward = {low for low, _ in links}
    for area in scenario.areas:
        if area.name not in onward:  # the end of a route need not fill its row
            box = boxes[area.name]
            height = _LEAST_HEIGHT + spare * _size(area) / sum(sizes)
            boxes[area.name] = box._replace(top=box.level(0) - height, height=height)
    return Layout(
        lane * lane_count,
        sum(heights) + gap * (row_count - 1) + 2 * _MARGIN,
        [boxes[name] for name in scenario.area_numbers],
        [_link([boxes[node] for node in chain]) for chain in chains],
        label,
    )
