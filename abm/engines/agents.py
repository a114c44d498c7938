"""The Mesa agents. Subclass one to try a behaviour of your own.

An agent holds no rules: it decides when to apply them. Its state is a record that the rules share.
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from typing import Any, Protocol

from mesa.discrete_space import Cell, CellAgent, FixedAgent

import abm.scenario as scenario
from abm.rules import (
    capture,
    endings,
    hazard,
    movement,
    pace,
    passage,
    receivers,
    stations,
    survey,
    tags,
)
from abm.rules.jit import rule
from abm.rules.movement import Stop
from abm.rules.outcomes import Fate
from abm.rules.season import Season
from abm.rules.world import NONE, TagKind, World
from abm.scenario.effort import stints

_WAITING = Stop.WAITING.value


class Host(Protocol):
    """What the agents need of their model."""

    plan: scenario.Scenario
    world: World
    season: Season
    day: int
    until: float
    cells_of_leg: list[tuple[list[Cell], list[float]]]
    crews: list[Crew]

    def apply(self, rule: Callable[..., Any], *arguments: Any) -> Any: ...
    def next_receiver(self, fish: Steelhead) -> Receiver: ...
    def queue_at_gear(self, fish: Steelhead) -> None: ...
    def _queue_at_station(self, fish: Steelhead) -> bool: ...
    def _station_reached(self, fish: Steelhead) -> Trap: ...


# The two rules that run most often find the fish by its number, and hand back what the agent needs:
# passing a record in and reading its fields afterwards would take longer than the rules do.
@rule
def _enter(world: World, season: Season, number: int) -> tuple[int, float]:
    passage.enter_area(world, season, season.fish[number])
    return season.fish[number].leg, season.fish[number].due


@rule
def _swim(world: World, season: Season, number: int, until: float) -> tuple[int, int, float]:
    stop = movement.swim(world, season, season.fish[number], until)
    return stop, season.fish[number].leg, season.fish[number].due


class Snapshot:
    """A copy of a fish's record. Setting a field sets it in the fish too."""

    def __init__(self, live: Any) -> None:
        self.live, self._copy = live, live.copy()

    def __getitem__(self, field: str) -> Any:
        return self._copy[field]

    def __setitem__(self, field: str, value: Any) -> None:
        self._copy[field] = self.live[field] = value

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_copy"), name)


class Steelhead(CellAgent):
    """One fish, from the day that it reaches the head of its route until it meets its fate."""

    model: Host

    def __init__(self, model: Host, number: int) -> None:
        super().__init__(model)
        self.number = number
        self._record = model.season.fish[number]
        self._place: Cell | None = None
        self._gone = self._roams = False
        self._leg, self._due = model.apply(_enter, number)
        if self.fate is None:
            self._take_place(self._due)

    @property
    def record(self) -> Any:
        """Its state as the rules hold it, at this moment. It can be kept, as by a DataCollector."""
        return Snapshot(self._record)

    @property
    def area(self) -> scenario.Area:
        return self.model.plan.areas[self.model.world.legs["area"][self._record["leg"]]]

    @property
    def stock(self) -> scenario.Stock:
        return self.model.plan.stocks[self._record["stock"]]

    @property
    def catchability(self) -> float:
        return float(self._record["catchability"] * self._record["catchability_factor"])

    @property
    def speed(self) -> float:
        """Its multiplier of the stock's speed."""
        return float(self._record["speed"])

    @property
    def condition(self) -> float:
        return float(self._record["condition"])

    @property
    def captures(self) -> int:
        return int(self._record["captures"])

    @property
    def floy_tags(self) -> int:
        """How many it still carries."""
        if self._record["tag"] == NONE:
            return 0
        tag = self.model.season.tags[self._record["tag"]]
        return tags.tags_on(tag, self._now) if tag["kind"] == TagKind.FLOY else 0

    @property
    def has_transmitter(self) -> bool:
        tag = self._record["tag"]
        return bool(tag != NONE and self.model.season.tags["acoustic"][tag])

    @property
    def length_mm(self) -> float | None:
        plan = self.model.plan
        return float(self._record["length_mm"]) if plan.fish.length or plan.survey else None

    @property
    def is_female(self) -> bool | None:
        return None if self.model.plan.fish.female_share is None else bool(self._record["female"])

    @property
    def fate(self) -> Fate | None:
        return None if self._record["fate"] == NONE else Fate(self._record["fate"])

    @property
    def km(self) -> float:
        """Its distance from the head of its route. An overshoot counts both out and back."""
        return self._km_at(self._now)

    @property
    def _now(self) -> float:
        stopped = float(self._record["time"])
        return stopped if self.fate is not None else max(stopped, float(self.model.day))

    def step(self) -> None:
        """Live through today. An override should make its changes first, then call this."""
        if self._due < self.model.until:
            self.swim()
        elif self._roams and not self._gone:
            self._take_place(self.model.until)

    def swim(self) -> None:
        """Swim until the day ends, or until gear is met: captures must wait their turn."""
        model = self.model
        while True:
            stop, self._leg, self._due = model.apply(_swim, self.number, model.until)
            if stop == _WAITING:
                return self._take_place(model.until)
            if stop == Stop.ENDED:
                return self.remove()
            self._take_place(self._due)
            if stop == Stop.GEAR:
                return model.queue_at_gear(self)
            if stop == Stop.LINE:
                model.next_receiver(self).listen(self)
            elif stop == Stop.PASS:
                model.crews[self._record["stock"]].intercept(self)
            elif stop == Stop.STATION:
                if model._queue_at_station(self):
                    return None
                model._station_reached(self).intercept(self)

    def _km_at(self, time: float) -> float:
        record = self._record
        return float(record["km"] + record["pace"] * max(0, time - record["time"]))

    def _take_place(self, time: float) -> None:
        """Move to the cell that the fish is in at this time. A leg may run through several."""
        cells, borders = self.model.cells_of_leg[self._leg]
        self._roams = bool(borders)
        cell = cells[bisect(borders, self._km_at(time))] if borders else cells[0]
        if cell is not self._place:
            self.cell = self._place = cell

    def after_release(self, fleet: Station) -> None:
        """React to having been caught and let go. By default a fish learns nothing."""

    def scale_catchability(self, factor: float) -> None:
        """Multiply its catchability in every gear, from now on."""
        self._change("catchability_factor", self._record["catchability_factor"] * factor)

    def scale_speed(self, factor: float) -> None:
        """Multiply its speed from now on. Where there is a residence, that divides the stay."""
        self._change("speed", self._record["speed"] * factor)
        self._change("haste", self._record["haste"] * factor)

    def hold(self, days: float) -> None:
        """Stay in place for at least this long from now, still exposed to gear."""
        self._change("holds_until", max(self._record["holds_until"], self._now + days))

    def remove(self) -> None:
        """Take it out of the model. If it was still swimming, its fate is `removed`."""
        if self.fate is None:
            self.model.apply(movement.catch_up, self._record, self._now)
        if self.fate is None:
            self.model.apply(endings.end_journey, self._record, Fate.REMOVED)
        if not self._gone:
            self._gone = True
            super().remove()

    def _change(self, field: str, value: float) -> None:
        if not 0 <= value < float("inf"):
            raise ValueError(f"A fish's {field} cannot be {value}. Use a finite value, 0 or more.")
        self.model.apply(movement.catch_up, self._record, self._now)
        self._record[field] = value
        pace.set_pace(self.model.world, self._record)
        self._due = self._now


class Station(FixedAgent):
    """Something that stays in one cell."""

    model: Host

    def __init__(self, model: Host, index: int, cell: Cell) -> None:
        super().__init__(model)
        self.index = index
        self.cell = cell

    @property
    def name(self) -> str:
        return self.model.plan.catchers[self.index].name


class Fleet(Station):
    """A fleet. It fishes every cell of its area, and is shown in the middle one."""

    @property
    def plan(self) -> scenario.Fleet:
        return self.model.plan.fleets[self.index]

    @property
    def is_open(self) -> bool:
        """Whether it fishes at any time today."""
        day, season = self.model.day, self.model.plan
        closed = hazard.closes_at(self.model.world, self.model.season, self.index) <= day
        return not closed and any(
            s.start < day + 1 and day < s.end for s in stints(season, self.plan)
        )

    @property
    def catch(self) -> int:
        """The fish that it has caught so far."""
        return int(self.model.season.catches["catch"][0, self.index].sum())

    def encounter(self, fish: Steelhead) -> None:
        """Deal with a fish that has met this fleet's gear."""
        if self.model.apply(capture.meet_gear, fish._record, self.index) and fish.fate is None:
            fish.after_release(self)

    def let_pass(self, fish: Steelhead) -> None:
        """Leave a fish untouched. An override of `encounter` may call this instead."""
        capture.slip_past(fish._record)


class Trap(Station):
    """The crew and gear of one of a scenario's `stations`."""

    @property
    def plan(self) -> scenario.Station:
        return self.model.plan.all_stations[self.index - len(self.model.plan.fleets)]

    def intercept(self, fish: Steelhead) -> None:
        """Take its one chance at a passing fish."""
        if self.model.apply(stations.pass_station, fish._record) and fish.fate is None:
            fish.after_release(self)


class TestNet(Trap):
    """The test fishery's net."""

    __test__ = False


class Crew(Station):
    """An electrofishing crew at one closed site."""

    def intercept(self, fish: Steelhead) -> None:
        """Take this pass's chance at a fish."""
        if self.model.apply(survey.face_pass, fish._record) and fish.fate is None:
            fish.after_release(self)


class Receiver(Station):
    """One receiver of a line, or the whole of a line that has a fixed chance of detection.

    `heard` holds the numbers of the fish that it has detected. Where bursts are simulated it is
    filled when the season ends, since whether two collide depends on every fish.
    """

    def __init__(self, model: Host, index: int, cell: Cell, unit: scenario.Unit) -> None:
        super().__init__(model, index, cell)
        self.unit = unit
        self.heard: list[int] = []

    @property
    def plan(self) -> scenario.Receiver:
        """Its line."""
        return self.model.plan.receivers[self.index]

    @property
    def name(self) -> str:
        return self.plan.name

    def listen(self, fish: Steelhead) -> None:
        """Take a fish with a transmitter across the line. Only a line's first receiver is asked."""
        if self.model.apply(receivers.cross_line, fish._record):
            self.heard.append(fish.number)
