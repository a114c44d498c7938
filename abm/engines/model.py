"""The Mesa driver: one season, stepped a day at a time."""

import heapq
import inspect
import math
import numbers
import traceback
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import mesa
import networkx
import numpy as np
from mesa.discrete_space import Cell, Network

from abm.engines.agents import Crew, Fleet, Receiver, Snapshot, Steelhead, TestNet, Trap
from abm.engines.behaviour import Behaviour
from abm.engines.build import build_world
from abm.engines.listening import Heard, Listener
from abm.engines.receivers import simulates_bursts
from abm.engines.room import LOGS, Detail, make_room, new_season
from abm.engines.tallies import Arrays, join, read_tallies
from abm.errors import InputError
from abm.rules.capture import fleet_met
from abm.rules.jit import direct
from abm.rules.stations import takes_turns
from abm.rules.traits import draw_run
from abm.rules.year import begin_season, end_season
from abm.scenario import Scenario, load

Result = TypeVar("Result")


class _Water(Cell):
    """A cell that counts its agents, where Mesa's would copy their list at each departure."""

    _count = 0

    def add_agent(self, agent: Any) -> None:
        self._count += 1
        super().add_agent(agent)

    def remove_agent(self, agent: Any) -> None:
        self._count -= 1
        super().remove_agent(agent)

    @property
    def is_empty(self) -> bool:
        return not self._count


def _seed_from(rng: Any) -> int:
    """Return a whole number as it is. Draw one from None, or whatever else seeds NumPy."""
    if isinstance(rng, numbers.Integral):
        if not 0 <= int(rng) < 2**63:
            raise InputError(f"seed: {rng} will not do. Use a whole number, 0 to {2**63 - 1:,}.")
        return int(rng)
    return int(np.random.default_rng(rng).integers(2**63))


def _iteration() -> int:
    """Return which repeat of `mesa.batch_run` is making the model, or 0. Mesa does not pass it."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_globals.get("__name__") == "mesa.batchrunner" and "iteration" in frame.f_locals:
            return frame.f_locals["iteration"]
    return 0


def _total(name: str, model: "SteelheadModel") -> int:
    return int(getattr(model.season, f"daily_{name}").sum())


class SteelheadModel(mesa.Model):
    """One season of one replicate. `plan` is the scenario, and `day` counts the days done.

    A subclass names its own agents in the `..._class` attributes. Their extra behaviour can
    draw from `self.rng` or `self.random`, which leaves the rules' random numbers as they were.

    `rng` is Mesa's name for the seed, and None for either takes a fresh one. With neither, each of
    `mesa.batch_run`'s iterations is another replicate. `datacollector` has each day's totals.
    """

    running: bool

    fish_class: type[Steelhead] = Steelhead
    fleet_class: type[Fleet] = Fleet
    receiver_class: type[Receiver] = Receiver
    trap_class: type[Trap] = Trap
    test_net_class: type[TestNet] = TestNet
    crew_class: type[Crew] = Crew

    def __init__(
        self,
        plan: Scenario | str,
        *,
        seed: Any = 1,
        replicate: int | None = None,
        season: int = 0,
        detail: Detail = "daily",
        behaviour: type[Behaviour] | None = None,
        rng: Any = ...,
    ) -> None:
        plan = load(plan) if isinstance(plan, str) else plan
        if not isinstance(plan, Scenario):
            raise InputError("plan: pass a Scenario or its name. For batch_run, put it in a list.")
        if replicate is None:
            replicate = _iteration() if rng is ... else 0
        seed = _seed_from(seed if rng is ... else rng)
        if not 0 <= season < plan.seasons:
            raise ValueError(f"season must be from 0 to {plan.seasons - 1}, not {season}.")
        self._serial = replicate * plan.seasons + season
        super().__init__(rng=(int(seed) << 64) + int(self._serial))
        self.plan, self.day = plan, 0
        self.until = 0.0  # when the step in hand ends
        self._rules: dict[Any, Any] = {}
        self.world = build_world(plan, behaviour)
        self.season = new_season(
            plan, rows=1, detail=detail, states=len(behaviour.state) if behaviour else 0
        )
        kept = (detail == "events", simulates_bursts(plan), detail == "events", plan.taggers)
        self._logs = [name for name, keeps in zip(LOGS, kept, strict=True) if keeps]
        self._spare = 2 * len(self.world.legs) + 16  # more than any one rule can log
        self._heard: Heard | None = None
        self._histories = False
        self._waiting: list[tuple[float, int, Steelhead, bool]] = []
        totals = {
            name: partial(_total, name) for name in ("catch", "deaths", "tagged", "escapement")
        }
        self.datacollector = self._collector = mesa.DataCollector({"day": "day", **totals})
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
        way = list[Cell]()
        for leg in self.world.legs:
            area, start, end = plan.areas[leg["area"]], leg["start_km"], leg["end_km"]
            origin, returning = leg["origin_km"], leg["returning"]
            edges = origin + area.length_km * np.arange(1, area.cells) / area.cells
            borders = [km for km in edges.tolist() if start + 1e-9 < km < end - 1e-9]
            middles = [(low + high) / 2 - origin for low, high in pairwise([start, *borders, end])]
            cells = [
                self.cell_at(area.name, area.length_km - km if returning else km) for km in middles
            ]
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
        self.stations = [
            (self.test_net_class if each is plan.test_fishery else self.trap_class)(
                self, index, self.cell_at(each.area, plan.km_into_area(each))
            )
            for index, each in enumerate(plan.all_stations, last)
        ]
        self.test_net = self.stations[-1] if plan.test_fishery else None
        self._takes_turns = [takes_turns(self.world, n) for n in range(len(self.stations))]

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
        while self._waiting:
            *_, fish, at_station = heapq.heappop(self._waiting)
            if fish.fate is not None:  # it was removed as it waited
                continue
            if at_station:
                self._station_reached(fish).intercept(fish)
            else:
                self.fleets[fleet_met(self.world, fish._record)].encounter(fish)
            fish.swim()
        self.day += 1
        if self.day == self.plan.days:
            self._end_season()
        if self.datacollector is self._collector:  # a subclass collects its own when it chooses
            self.datacollector.collect(self)

    def _end_season(self) -> None:
        self._heard = Listener(self.plan, self.world).listen(self.season, keep=True)
        log = self._heard.detections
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
        return read_tallies(
            self.plan, self.season, self._serial, self._heard, histories=self._histories
        )

    def apply(self, rule: Callable[..., Result], *arguments: Any) -> Result:
        """Apply a rule to this world and season, with room for any events that it logs."""
        for name in self._logs:
            if (need := self.season.cursor[name] + self._spare) > len(getattr(self.season, name)):
                self.season = make_room(self.season, {name: 2 * need})
        if arguments and isinstance(arguments[0], Snapshot):
            arguments = (arguments[0].live, *arguments[1:])
        if rule not in self._rules:
            self._rules[rule] = direct(rule, self.world, self.season, *arguments)
        return self._rules[rule](self.world, self.season, *arguments)

    def next_receiver(self, fish: Steelhead) -> Receiver:
        crossing = fish._record["crossing"] - int(fish._record["drop_pace"] > 0)
        return self.lines[self.world.crossings["line"][crossing]][0]

    def _station_reached(self, fish: Steelhead) -> Trap:
        return self.stations[self.world.legs["landmark"][fish._record["leg"] - 1]]

    def queue_at_gear(self, fish: Steelhead) -> None:
        heapq.heappush(self._waiting, (float(fish._record["time"]), fish.number, fish, False))

    def _queue_at_station(self, fish: Steelhead) -> bool:
        """Make a fish wait its turn, if the order of a station's captures matters, and say so."""
        waits = self._takes_turns[self._station_reached(fish).index - len(self.fleets)]
        if waits:
            heapq.heappush(self._waiting, (float(fish._record["time"]), fish.number, fish, True))
        return waits

    def _keep_histories(self) -> None:
        self.season.cursor["keeps_encounters"] = self._histories = True
        self._logs.append("encounters")


class MesaEngine:
    """Runs replicates of one scenario, with a new model for each season."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int,
        detail: Detail,
        model: type[SteelheadModel] = SteelheadModel,
        histories: bool = False,
        behaviour: type[Behaviour] | None = None,
    ) -> None:
        self.histories = histories
        self._options = {"behaviour": behaviour} if behaviour else {}  # a subclass may not take it
        self.scenario, self.seed, self.detail, self.model = scenario, seed, detail, model

    def _season(self, replicate: int, season: int) -> Arrays:
        model = self.model(
            self.scenario,
            seed=self.seed,
            replicate=replicate,
            season=season,
            detail=self.detail,
            **self._options,
        )
        if self.histories:
            model._keep_histories()
        tallies = model.run_season()
        # Mesa 3.3 keeps every model alive in a table of agent counters, and its arrays with it.
        getattr(mesa.Agent, "_ids", {}).pop(model, None)
        return tallies

    def run(self, replicates: range) -> Arrays:
        seasons = range(self.scenario.seasons)
        return join(self.scenario, [self._season(r, s) for r in replicates for s in seasons])
