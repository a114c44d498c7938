"""Draw the map as SVG: areas and their cells, open fleets, stations and fish."""

import math
from collections.abc import Iterator
from functools import cache
from textwrap import wrap
from typing import Any

import jinja2
import numpy as np

from abm.dashboard.layout import Box, Layout
from abm.dashboard.viewing import Mark, Swimmers, Viewing
from abm.pages import style
from abm.rules.records import Array

MOST_DOTS = 5000
_LETTER_WIDTH = 5.9

_MARKS = {
    Mark.NONE: ("Untagged", style.GREY),
    Mark.WIRE_TAG: ("Wire tag", style.GREEN),
    Mark.RELEASED: ("Caught and released", style.INK),
    Mark.FLOY_TAG: ("Floy tag", style.BLUE),
    Mark.PIT_TAG: ("PIT tag", style.BLUE),
    Mark.BATCH_MARK: ("Batch mark", style.BLUE),
    Mark.TRANSMITTER: ("Transmitter", style.RED),
}


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("abm.dashboard", ".")
    return jinja2.Environment(loader=loader, autoescape=True).get_template("map.html")


def _areas(viewing: Viewing, layout: Layout, days_fished: int) -> Iterator[dict[str, Any]]:
    plan, stretches = viewing.plan, viewing.open_stretches(days_fished)
    for area, box in zip(plan.areas, layout.boxes, strict=True):
        fished = [
            (plan.fleets[n], low, high)
            for n, low, high in stretches
            if plan.fleets[n].area == area.name
        ]
        gears = dict.fromkeys(fleet.gear.replace("_", " ") for fleet, *_ in fished)
        days = area.residence_days
        extent = f"{days:g} day{'s' * (days != 1)}" if days else f"{area.length_km:g} km"
        letters = int(((layout.label_width or box.width + 12) - 6) / _LETTER_WIDTH)
        room = max(int((box.height + 8) / 12), 2) if layout.label_width else 1
        name = wrap(area.name, letters, max_lines=max(room - bool(gears), 1), placeholder="…")
        lines = [(line, "name") for line in name]
        lines += [(line, "open") for line in wrap(", ".join(gears), letters)]
        if gears and len(lines) < room:
            lines.append(("fishing", "open"))
        fleets = ", ".join(dict.fromkeys(fleet.name for fleet, *_ in fished))
        yield {
            "box": box,
            "title": area.name
            + ("" if plan.sites else f", {extent}")
            + (f". Open: {fleets}" if fleets else ""),
            "lines": [*lines, (extent, "extent")][:room],
            "borders": [box.level(cell / area.cells) for cell in range(1, area.cells)],
            "fished": {
                (box.level(high / area.length_km), box.height * (high - low) / area.length_km)
                for _, low, high in fished
            },
        }


def _stations(viewing: Viewing, layout: Layout) -> Iterator[dict[str, Any]]:
    plan, today = viewing.plan, max(viewing.steps - 1, 0)
    placed: dict[Box, float] = {}
    crews = zip(plan.all_stations, viewing.worked, strict=True)
    stations: list[tuple[Any, str, bool]] = [(s, "station", not days[today]) for s, days in crews]
    stations += [(line, "line", False) for line in plan.receivers]
    stations += [(barrier, "barrier", False) for barrier in plan.barriers]
    for station, kind, idle in sorted(stations, key=lambda each: plan.km_into_area(each[0])):
        box = layout.boxes[plan.area_numbers[station.area]]
        level = box.level(plan.km_into_area(station) / plan.area(station.area).length_km)
        placed[box] = min(level, placed.get(box, math.inf) - 12)  # names must not overlap
        yield {
            "box": box,
            "level": level,
            "name": station.name,
            "name_level": placed[box],
            "kind": kind,
            "idle": idle,
        }


def _places(swimmers: Swimmers, layout: Layout) -> Array:
    """Return each fish's x and y. Its place across the water is arbitrary, and never changes."""
    left, top, width, height, _ = np.array(layout.boxes, float)[swimmers.area].T
    across = swimmers.number * (math.sqrt(5) - 1) / 2 % 1
    return np.column_stack(
        [left + 4 + (width - 8) * across, top + 2 + (height - 4) * (1 - swimmers.along)]
    )


def _dots(places: Array) -> str:
    return "".join(f"M{x:.0f} {y:.0f}h0" for x, y in places.tolist())


def _marks_in_use(viewing: Viewing) -> list[Mark]:
    plan = viewing.plan
    tagging = [each for _, each in plan.taggers if each.quota != 0]
    used = {
        Mark.NONE: True,
        Mark.WIRE_TAG: any(stock.tag_code for stock in plan.stocks),
        Mark.RELEASED: plan.survey.method == "marking" if plan.survey else bool(plan.catchers),
        Mark.FLOY_TAG: any(each.tag == "floy" for each in tagging),
        Mark.PIT_TAG: any(each.tag == "pit" for each in tagging),
        Mark.BATCH_MARK: any(each.tag == "batch" for each in tagging),
        Mark.TRANSMITTER: any(each.acoustic_share for each in tagging),
    }
    return [mark for mark in Mark if used[mark]]


def draw_map(
    viewing: Viewing, layout: Layout, swimmers: Swimmers, followed: int | None, days_fished: int = 1
) -> str:
    """Return the map and its key as HTML. In a crowd, one fish in two, four or more is drawn.

    A fleet is shown as open if it fished at any time in the last `days_fished` days.
    """
    places, count = _places(swimmers, layout), len(swimmers.number)
    thinning = 2 ** math.ceil(math.log2(max(count / MOST_DOTS, 1)))
    drawn = swimmers.number % thinning == 0
    water = sum(box.width * box.height for box in layout.boxes)
    size = min(max(math.sqrt(water / max(min(len(viewing.fish), MOST_DOTS), 1)) / 2, 2.6), 10)
    shoals = []
    for mark in Mark:
        members = drawn & (swimmers.mark == mark)
        shoals.append(
            {
                "mark": mark.name.lower(),
                "colour": _MARKS[mark][1],
                "size": size + (0, 0, 1.5, 3.5, 3.5, 3.5, 6)[mark],
                "healthy": _dots(places[members & ~swimmers.poor]),
                "poor": _dots(places[members & swimmers.poor]),
            }
        )
    return _template().render(
        plan=viewing.plan,
        layout=layout,
        style=style,
        areas=_areas(viewing, layout, days_fished),
        stations=_stations(viewing, layout),
        shoals=shoals,
        going_back="".join(
            f"M{x - 4:.0f} {y + 5:.0f}l4 5l4 -5" for x, y in places[drawn & swimmers.going_back]
        ),
        turns_back=viewing.plan._falls_back or any(area.overshoot for area in viewing.plan.areas),
        followed=places[swimmers.number == followed].tolist(),
        marks=[_MARKS[mark] for mark in _marks_in_use(viewing)],
        thinning=thinning,
    )
