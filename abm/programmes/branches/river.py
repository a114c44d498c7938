"""The network of arrays that follows from a scenario's routes and receivers."""

from dataclasses import dataclass

from abm.errors import InputError
from abm.estimators.branches import Network
from abm.scenario import Receiver, Scenario
from abm.scenario.fleets import Fleet
from abm.scenario.routes import Route
from abm.scenario.stations import Station
from abm.scenario.tagging import Tagging

SAME_SITE_KM = 0.1  # assumed: receivers this close are rows of one array, and no fish ends between
START = ""  # the tagging site's node, which no receiver can be named


@dataclass(frozen=True)
class River:
    """Where a scenario's fish are tagged, and the arrays that they can then pass."""

    reads: str  # the kind of tag
    crews: list[Fleet | Station]  # those that put it on, in the first area where any does
    network: Network
    rows: dict[str, list[Receiver]]  # of each array, which is named after its first

    @property
    def name(self) -> str:
        return " and ".join(crew.name for crew in self.crews)

    @property
    def receivers(self) -> list[Receiver]:
        return [row for rows in self.rows.values() for row in rows]

    @property
    def has_rows(self) -> bool:
        return any(len(rows) > 1 for rows in self.rows.values())

    @property
    def estimable(self) -> list[str]:
        """The arrays whose misses can be counted, or that are meant to have none."""
        return [
            name
            for name, rows in self.rows.items()
            if len(rows) > 1
            or self.network.children[self.network.index[name]]
            or rows[0].detection == 1
        ]


def km_of(scenario: Scenario, route: Route, crew: Fleet | Station) -> float:
    """Return where on its route a fish has passed a crew."""
    if isinstance(crew, Station):
        return scenario.km_along(route, crew) or 0.0
    areas = route.areas[: route.areas.index(crew.area) + 1]
    return sum(scenario.area(name).length_km for name in areas)


def _puts_on(plan: Tagging, reads: str) -> bool:
    return plan.tag == "pit" if reads == "pit" else plan.acoustic_share > 0


def _river(scenario: Scenario, reads: str) -> River | None:
    crews = [crew for crew, plan in scenario.taggers if _puts_on(plan, reads)]
    places = [
        (km_of(scenario, route, crew), crew.area)
        for crew in crews
        for route in scenario.all_routes
        if crew.area in route.areas
    ]
    if not places:
        return None
    area = min(places)[1]
    crews = [crew for crew in crews if crew.area == area]
    links, rows = dict[tuple[str, str], None](), dict[str, list[Receiver]]()
    for route in (route for route in scenario.all_routes if area in route.areas):
        start = max(km_of(scenario, route, crew) for crew in crews)
        kms = [(scenario.km_along(route, line) or 0.0, line) for line in scenario.receivers]
        last, last_km = START, start
        for km, line in sorted(kms, key=lambda each: each[0]):
            if line.reads != reads or km <= start:
                continue
            if last and line.area == rows[last][0].area and km - last_km <= SAME_SITE_KM + 1e-9:
                rows[last].append(line)
            else:
                links[last, line.name] = None
                last, last_km, rows[line.name] = line.name, km, [line]
    if len({parent for parent, _ in links}) == len(links):  # no fork has arrays on two branches
        return None
    return River(reads, crews, Network(links), rows)


def river_or_error(scenario: Scenario) -> River | None:
    """Return None if its arrays are not on branches, and raise InputError if they form no tree."""
    return _river(scenario, "pit") or _river(scenario, "acoustic")


def river_of(scenario: Scenario) -> River | None:
    try:
        return river_or_error(scenario)
    except InputError:
        return None
