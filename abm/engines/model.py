"""The Mesa driver: one season, stepped a day at a time."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, TypeVar

import mesa
import networkx
import numpy as np
from mesa.discrete_space import Cell, Network

from abm.engines.agents import Fleet, Receiver, Steelhead, TestNet
from abm.engines.build import build_world
from abm.engines.geography import cell_at, first_cells
from abm.engines.tallies import Arrays, Detail, join, new_season, read_tallies
from abm.rules.capture import fleet_met
from abm.rules.tags import read_receivers
from abm.rules.traits import draw_run
from abm.rules.year import begin_season
from abm.scenario import Scenario

Result = TypeVar("Result")


class SteelheadModel(mesa.Model):
    """One season of one replicate. `plan` is the scenario, and `day` counts the days done.

    A subclass names its own agents in the four `..._class` attributes. Their extra behaviour can
    draw from `self.rng` or `self.random`, which leaves the rules' random numbers as they were.
    """

    running: bool

    fish_class: type[Steelhead] = Steelhead
    fleet_class: type[Fleet] = Fleet
    receiver_class: type[Receiver] = Receiver
    test_net_class: type[TestNet] = TestNet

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
        self.world = build_world(plan)
        self.season = new_season(plan, rows=1, detail=detail)
        self._event_room = len(plan.areas) + 8 if detail == "events" else 0
        self._at_gear: list[tuple[float, int, Steelhead]] = []
        self._lay_out_cells()

        begin_season(self.world, self.season, np.uint64(seed), self._serial, 0)
        draw_run(self.world, self.season)
        self._arriving: list[list[int]] = [[] for _ in range(plan.days)]
        for number, time in enumerate(self.season.fish["arrival"][: plan.run_size].tolist()):
            self._arriving[int(time)].append(number)

    def _lay_out_cells(self) -> None:
        plan, legs = self.plan, self.world.legs
        graph = networkx.Graph()
        graph.add_nodes_from(range(first_cells(plan)[-1]))
        graph.add_edges_from(
            (int(leg["cell"]), int(following["cell"]))
            for leg, following in pairwise(legs)
            if not leg["ends_route"] and leg["cell"] != following["cell"]
        )
        self.grid = Network(graph, random=self.random)
        self._cell_of_leg = [self.grid[cell] for cell in legs["cell"].tolist()]

        def cell(area: str, km: float) -> Cell:
            return self.grid[cell_at(plan, area, km)]

        self.fleets = [
            self.fleet_class(self, index, cell(fleet.area, plan.area(fleet.area).length_km / 2))
            for index, fleet in enumerate(plan.fleets)
        ]
        self.receivers = [
            self.receiver_class(self, index, cell(line.area, plan.km_into_area(line)))
            for index, line in enumerate(plan.receivers)
        ]
        net, self.test_net = plan.test_fishery, None
        if net:
            place = cell(net.area, plan.km_into_area(net))
            self.test_net = self.test_net_class(self, len(plan.fleets), place)

    @property
    def date(self) -> date:
        """The day that the next step will run."""
        return self.plan.start + timedelta(self.day)

    @property
    def until(self) -> float:
        """When today's step ends. The last one takes in the end of the season itself."""
        return self.day + 1.0 if self.day + 1 < self.plan.days else math.inf

    @property
    def fish(self) -> list[Steelhead]:
        """The fish that are swimming now."""
        return [agent for agent in self.agents if isinstance(agent, Steelhead)]

    def step(self) -> None:
        """Run one day: fish arrive, all agents act, and captures are settled in time order."""
        if not self.running:
            return
        for number in self._arriving[self.day]:
            self.fish_class(self, number)
        self.agents.do("step")
        while self._at_gear:
            *_, fish = heapq.heappop(self._at_gear)
            self.fleets[fleet_met(self.world, fish.record)].encounter(fish)
            fish.swim()
        self.day += 1
        if self.day == self.plan.days:
            read_receivers(self.world, self.season)
            self.running = False

    def run_season(self) -> Arrays:
        """Step to the end of the season, and return its tallies."""
        while self.running:
            self.step()
        return read_tallies(self.plan, self.season, self._serial)

    def apply(self, rule: Callable[..., Result], *arguments: Any) -> Result:
        """Apply a rule to this world and season, with room for any events that it logs."""
        season = self.season
        if self._event_room and season.cursor["events"] + self._event_room > len(season.events):
            events = np.empty(2 * len(season.events) + self._event_room, season.events.dtype)
            events[: len(season.events)] = season.events
            self.season = replace(season, events=events)
        return rule(self.world, self.season, *arguments)

    def cell_of(self, record: Any) -> Cell:
        return self._cell_of_leg[record["leg"]]

    def next_receiver(self, fish: Steelhead) -> Receiver:
        return self.receivers[self.world.crossings["line"][fish.record["crossing"]]]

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
