"""The time-distance diagram of fish and openings."""

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.pages.style import BLUE, INK, ORANGE, canvas, label_dates, styled
from abm.results import Results
from abm.rules.outcomes import Happening
from abm.rules.records import Array
from abm.scenario import Scenario, Stock
from abm.scenario.effort import stints
from abm.scenario.routes import Route

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FISH_SHOWN = 60


def _most_fished(scenario: Scenario) -> tuple[Stock, Route]:
    """Return the stock and route on which the most fleets open."""
    fished = [fleet.area for fleet in scenario.fleets if stints(scenario, fleet)]
    ways = [(stock, route) for stock in scenario.stocks for route in scenario.routes_of(stock)]
    return max(ways, key=lambda way: (sum(map(way[1].areas.__contains__, fished)), way[0].run_size))


def _events(results: Results, stock: Stock, route: Route) -> dict[str, Array]:
    """Simulate a few fish on just this route, in a year of average timing."""
    from abm.engines.compiled import CompiledEngine

    scenario = results.scenario
    few = stock.model_copy(
        update={"run_size": FISH_SHOWN, "route": route.areas, "double_index_of": None}
    )
    changes: dict[str, Any] = {
        "stocks": [few],
        "years": {},
        "seasons": 1,
        "caps": [],
        "receivers": [],
    }
    if scenario.test_fishery and scenario.test_fishery.area not in route.areas:
        changes["test_fishery"] = None
    if results.provenance["engine"] == "block":
        changes |= {"movement": "block", "fish": {}, "condition": {}}
    engine = CompiledEngine(
        scenario.changed(changes), seed=results.provenance["seed"], detail="events"
    )
    return {path[7:]: a for path, a in engine.run(range(1)).items() if path.startswith("events/")}


@styled
def plot_time_distance(results: Results) -> "Figure":
    """Plot fish and openings by date and distance, along the route that has the most fisheries."""
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.dates import date2num

    scenario = results.scenario
    stock, route = _most_fished(scenario)
    edges = np.cumsum([0, *(scenario.area(name).length_km for name in route.areas)])
    origins, day_zero = dict(zip(route.areas, edges, strict=False)), date2num(scenario.start)  # type: ignore[no-untyped-call]
    figure, axes = canvas(height=5.6)
    boxes = [
        np.array([(s.start, s.km_from), (s.end, s.km_from), (s.end, s.km_to), (s.start, s.km_to)])
        + np.array([day_zero, origins[fleet.area]])
        for fleet in scenario.fleets
        if fleet.area in origins
        for s in stints(scenario, fleet)
    ]
    axes.add_collection(PolyCollection(boxes, color=ORANGE, alpha=0.45, lw=0.3, label="Opening"))
    events = _events(results, stock, route)
    points = np.column_stack([events["time"] + day_zero, events["km"]])
    paths = [points[events["fish"] == fish] for fish in range(FISH_SHOWN)]
    axes.add_collection(LineCollection(paths, color=BLUE, lw=0.7, alpha=0.7, label="Fish"))
    died = (events["kind"] == Happening.ENDED) & (events["fleet"] >= 0)
    axes.plot(
        *points[events["kind"] == Happening.CAUGHT].T,
        "o",
        ms=4,
        mfc="none",
        mew=0.7,
        color=INK,
        label="Caught",
    )
    axes.plot(*points[died].T, "x", ms=5, color=INK, label="Killed")
    label_dates(axes)
    axes.set(xlim=(points[:, 0].min() - 2, points[:, 0].max() + 2), ylim=(0, edges[-1]))
    axes.set(xlabel="Date", ylabel=f"Distance along a route of {stock.name} (km)")
    for edge in edges[1:-1]:
        axes.axhline(edge, color="#d5dae0", lw=0.5, zorder=0)
    names = axes.secondary_yaxis("right")
    names.set_ticks((edges[:-1] + edges[1:]) / 2, route.areas, fontsize=8)
    names.tick_params(length=0)
    figure.legend(loc="outside upper left", ncols=4)
    return figure
