"""The Mesa driver: one season, stepped a day at a time."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import mesa
import networkx
import numpy as np
from mesa.discrete_space import Cell, Network

from abm.engines.agents import Crew, Fleet, Receiver, Steelhead, TestNet
from abm.engines.build import build_world
from abm.engines.listening import Listener
from abm.engines.receivers import simulates_bursts
from abm.engines.room import Detail, new_season
from abm.engines.tallies import Arrays, join, read_tallies
from abm.rules.capture import fleet_met
from abm.rules.jit import direct
from abm.rules.records import Array
from abm.rules.traits import draw_run
from abm.rules.year import begin_season, end_season
from abm.scenario import Scenario

Result = TypeVar("Result")


class _Crowd(dict[Any, None]):
    """Stands in for a cell's list of agents, which is slow to leave when it holds thousands."""

    append = dict.setdefault
    remove = dict.pop

    def copy(self) -> Any:
        return list(self)


class _Water(Cell):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._agents = _Crowd()

    @property
    def is_empty(self) -> bool:
        return not self._agents


class SteelheadModel(mesa.Model):
    """One season of one replicate. `plan` is the scenario, and `day` counts the days done.

    A subclass names its own agents in the `..._class` attributes. Their extra behaviour can
    draw from `self.rng` or `self.random`, which leaves the rules' random numbers as they were.
    """

    running: bool

    fish_class: type[Steelhead] = Steelhead
    fleet_class: type[Fleet] = Fleet
    receiver_class: type[Receiver] = Receiver
    test_net_class: type[TestNet] = TestNet
    crew_class: type[Crew] = Crew

    def __init__(
        self,
        plan: Scenario,
        *,
        seed: int = 1,
        replicate: int = 0,
        season: int = 0,
        detail: Detail = "daily",
    ) -> None:
        if not 0 <= season < plan.seasons:
            raise ValueError(f"season must be from 0 to {plan.seasons - 1}, not {season}.")
        self._serial = replicate * plan.seasons + season
        super().__init__(rng=(int(seed) << 64) + int(self._serial))
        self.plan, self.day = plan, 0
        self.until = 0.0  # when the step in hand ends
        self._rules: dict[Any, Any] = {}
        self.world = build_world(plan)
        self.season = new_season(plan, rows=1, detail=detail)
        kept = {"events": detail == "events", "fixes": simulates_bursts(plan)}
        self._logs = [name for name in kept if kept[name]]
        self._spare = len(self.world.legs) + 16  # more than any one rule can log
        self._detections: Array | None = None
        self._at_gear: list[tuple[float, int, Steelhead]] = []
        self._lay_out_cells()
        self._place_stations()

        begin_season(self.world, self.season, np.uint64(seed), self._serial, 0)
        draw_run(self.world, self.season)
        self._arriving: list[list[int]] = [[] for _ in range(plan.days)]
        for number, time in enumerate(
            self.season.fish["arrival"][: self.season.cursor["fish"]].tolist()
        ):
            self._arriving[int(time)].append(number)

    def cell_at(self, area: str, km: float) -> Cell:
        """Return the cell at a distance into an area. Cells are numbered in file order."""
        number, stretch = self.plan.area_numbers[area], self.plan.area(area)
        within = min(int(km / stretch.length_km * stretch.cells), stretch.cells - 1)
        return self.grid[self._first_cells[number] + within]

    def _lay_out_cells(self) -> None:
        plan = self.plan
        self._first_cells = [0, *accumulate(area.cells for area in plan.areas)]
        self.grid = Network(
            networkx.empty_graph(self._first_cells[-1]), random=self.random, cell_klass=_Water
        )
        # For each leg: its cells, and the borders between them in km along the route.
        self.cells_of_leg: list[tuple[list[Cell], list[float]]] = []
        origin, way = 0.0, list[Cell]()
        for leg in self.world.legs:
            area, start, end = plan.areas[leg["area"]], leg["start_km"], leg["end_km"]
            origin = start if leg["begins_area"] else origin
            edges = origin + area.length_km * np.arange(1, area.cells) / area.cells
            borders = [km for km in edges.tolist() if start + 1e-9 < km < end - 1e-9]
            spans = pairwise([start, *borders, end])
            cells = [self.cell_at(area.name, (low + high) / 2 - origin) for low, high in spans]
            self.cells_of_leg.append((cells, borders))
            way = cells if start == 0 and leg["begins_area"] else [way[-1], *cells]
            for one, other in pairwise(way):
                if one is not other and not self.grid.G.has_edge(one.coordinate, other.coordinate):
                    self.grid.add_connection(one, other)

    def _place_stations(self) -> None:
        plan, last = self.plan, len(self.plan.fleets)
        self.fleets = [
            self.fleet_class(
                self, index, self.cell_at(fleet.area, plan.area(fleet.area).length_km / 2)
            )
            for index, fleet in enumerate(plan.fleets)
        ]
        self.lines = [
            [
                self.receiver_class(
                    self, index, self.cell_at(line.area, plan.km_into_area(line)), unit
                )
                for unit in line.all_units
            ]
            for index, line in enumerate(plan.receivers)
        ]
        sites = plan.areas if plan.survey else ()
        self.crews = [self.crew_class(self, last, self.cell_at(site.name, 0)) for site in sites]
        net, self.test_net = plan.test_fishery, None
        if net:
            place = self.cell_at(net.area, plan.km_into_area(net))
            self.test_net = self.test_net_class(self, last, place)

    @property
    def date(self) -> date:
        """The day that the next step will run."""
        return self.plan.start + timedelta(self.day)

    @property
    def fish(self) -> list[Steelhead]:
        """The fish that are swimming now."""
        return [agent for agent in self.agents if isinstance(agent, Steelhead)]

    def step(self) -> None:
        """Run one day: fish arrive, all agents act, and captures are settled in time order."""
        if not self.running:
            return
        # The last day takes in the end of the season itself.
        self.until = self.day + 1.0 if self.day + 1 < self.plan.days else math.inf
        for number in self._arriving[self.day]:
            self.fish_class(self, number)
        self.agents.do("step")
        while self._at_gear:
            *_, fish = heapq.heappop(self._at_gear)
            self.fleets[fleet_met(self.world, fish.record)].encounter(fish)
            fish.swim()
        self.day += 1
        if self.day == self.plan.days:
            self._end_season()

    def _end_season(self) -> None:
        self._detections = log = Listener(self.plan, self.world).listen(self.season, keep=True)
        end_season(self.world, self.season)
        for number, receiver in enumerate(each for line in self.lines for each in line):
            if receiver.plan.width_m:
                tags = np.unique(log["tag"][log["unit"] == number])
                receiver.heard = self.season.tags["fish"][tags].tolist()
        self.running = False

    def run_season(self) -> Arrays:
        """Step to the end of the season, and return its tallies."""
        while self.running:
            self.step()
        return read_tallies(self.plan, self.season, self._serial, self._detections)

    def apply(self, rule: Callable[..., Result], *arguments: Any) -> Result:
        """Apply a rule to this world and season, with room for any events that it logs."""
        for name in self._logs:
            log = getattr(self.season, name)
            if self.season.cursor[name] + self._spare > len(log):
                grown: dict[str, Any] = {name: np.resize(log, 2 * len(log) + self._spare)}
                self.season = replace(self.season, **grown)
        if rule not in self._rules:
            self._rules[rule] = direct(rule, self.world, self.season, *arguments)
        return self._rules[rule](self.world, self.season, *arguments)

    def next_receiver(self, fish: Steelhead) -> Receiver:
        return self.lines[self.world.crossings["line"][fish.record["crossing"]]][0]

    def queue_at_gear(self, fish: Steelhead) -> None:
        heapq.heappush(self._at_gear, (float(fish.record["time"]), fish.number, fish))


class MesaEngine:
    """Runs replicates of one scenario, with a new model for each season."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int,
        detail: Detail,
        model: type[SteelheadModel] = SteelheadModel,
    ) -> None:
        self.scenario, self.seed, self.detail, self.model = scenario, seed, detail, model

    def _season(self, replicate: int, season: int) -> Arrays:
        model = self.model(
            self.scenario, seed=self.seed, replicate=replicate, season=season, detail=self.detail
        )
        tallies = model.run_season()
        # Mesa 3.3 keeps every model alive in a table of agent counters, and its arrays with it.
        getattr(mesa.Agent, "_ids", {}).pop(model, None)
        return tallies

    def run(self, replicates: range) -> Arrays:
        seasons = range(self.scenario.seasons)
        return join(self.scenario, [self._season(r, s) for r in replicates for s in seasons])
