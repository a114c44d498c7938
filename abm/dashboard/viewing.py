"""One season as it is watched: the model, its clock, and where its fish are."""

import math
import weakref
from datetime import datetime, time, timedelta
from enum import IntEnum
from threading import RLock
from typing import Any, NamedTuple

import mesa
import numpy as np

from abm.dashboard.estimates import Estimates
from abm.dashboard.so_far import first_passes, tallies_by
from abm.engines.agents import Steelhead
from abm.engines.block import BlockEngine
from abm.engines.model import SteelheadModel
from abm.rules.outcomes import Happening
from abm.rules.records import Array
from abm.rules.world import NONE
from abm.scenario import Scenario
from abm.scenario.effort import stints
from abm.scenario.operation import share_worked

_FIRST_ARRIVALS = 0.02  # the share of the run that has arrived when a viewing opens
_SCORINGS = 40  # in a season, besides the steps that are shown


class Mark(IntEnum):
    """What a fish carries. One with several shows the last of them."""

    NONE = 0
    WIRE_TAG = 1
    RELEASED = 2
    FLOY_TAG = 3
    PIT_TAG = 4
    BATCH_MARK = 5
    TRANSMITTER = 6


class Swimmers(NamedTuple):
    """The fish in the water, as arrays."""

    number: Array
    area: Array
    along: Array  # the share of its area that each has crossed
    mark: Array
    poor: Array  # its condition is below `healthy_above`
    going_back: Array  # it is dropping back, or waiting to come up again


class _Fish(Steelhead):
    """A fish that stays off its cell's list, which Mesa copies whenever an agent comes or goes.

    That takes minutes for a hatchery release, and the map needs only the fish's record.
    """

    cell: Any = None


class _Model(SteelheadModel):
    fish_class = _Fish


class Viewing:
    """A season that Mesa's controls can step. It opens at step `steps`, or the first arrivals.

    A step is a day, or at closed sites a pass. A survey's passes all fall in one step of the model,
    so they are simulated at once and shown in turn. Hold `lock` to read it while it may be playing.
    """

    def __init__(self, plan: Scenario, seed: int = 1, steps: int | None = None) -> None:
        self.plan, self.seed, self.steps, self.lock = plan, seed, 0, RLock()
        self.model = model = _Model(plan, seed=seed, detail="events")
        # Mesa 3.3 keeps every model alive in a table of agent counters.
        weakref.finalize(self, getattr(mesa.Agent, "_ids", {}).pop, model, None)
        self.fish: Array = model.season.fish[: model.season.cursor["fish"]]
        self.stints = [stints(plan, fleet) for fleet in plan.fleets]
        self.worked = [share_worked(plan, station) for station in plan.all_stations]
        self.last_step = plan.survey.passes if plan.survey else plan.days
        self.block = None if plan.survey else BlockEngine(plan).run()
        self.estimates = Estimates(plan, model.world, seed)
        self.first_step = 0
        if plan.survey:
            model.run_season()
        elif len(self.fish):
            self.first_step = int(np.quantile(self.fish["arrival"], _FIRST_ARRIVALS)) + 1
        while self.running and self.steps < (self.first_step if steps is None else steps):
            self.step()

    @property
    def running(self) -> bool:
        return self.steps < self.last_step

    def step(self) -> None:
        with self.lock:
            if self.running:
                if not self.plan.survey:
                    self.model.step()
                self.steps += 1
                if self.steps % math.ceil(self.last_step / _SCORINGS) == 0:
                    self.score()

    def score(self) -> None:
        """Add what the estimators would say now, once there is anything to go on."""
        estimates, steps = self.estimates, self.steps
        if not estimates.questions or steps in estimates.scores or steps < self.first_step:
            return
        if not self.plan.survey:
            estimates.add(steps, tallies_by(self.model, self.now))
        elif steps >= min(2, self.last_step):
            estimates.add(steps, first_passes(self.model, steps, self.now, self.events))

    @property
    def now(self) -> float:
        """Days from the start of the season. At closed sites, it is midway between two passes."""
        if not self.plan.survey:
            return float(self.steps)
        share = (self.steps + 0.5) / (self.last_step + 1)
        start = self.fish["arrival"].min() if len(self.fish) else 0.0
        return float(start + share * (self.plan.areas[0].residence_days or 0.0))

    def moment(self, days: float) -> datetime:
        return datetime.combine(self.plan.start, time()) + timedelta(days)

    def pass_at(self, days: float) -> int:
        """Return the number, from 1, of a survey's pass at this time."""
        share = (days - self.fish["arrival"].min()) / (self.plan.areas[0].residence_days or 1.0)
        return round(share * (self.last_step + 1))

    @property
    def events(self) -> Array:
        """Everything that has happened so far."""
        season = self.model.season
        events = season.events[: season.cursor["events"]]
        return events[events["time"] <= self.now] if self.plan.survey else events

    def open_stretches(self, days: int = 1) -> list[tuple[int, float, float]]:
        """Return (fleet, from km, to km) for the water that was fished in the last few days."""
        season, day = self.model.season, self.steps - days
        capped = {
            name
            for cap, tally in zip(self.plan.caps, season.caps[0], strict=True)
            if tally["closed_at"] <= day
            for name in cap.fleets
        }
        return sorted(
            {
                (index, stint.km_from, stint.km_to)
                for index, fleet in enumerate(self.plan.fleets)
                for stint in self.stints[index]
                if stint.start < self.steps and day < stint.end and fleet.name not in capped
            }
        )

    def swimmers(self) -> Swimmers:
        return self._in_sites() if self.plan.survey else self._migrating()

    def _migrating(self) -> Swimmers:
        now, legs = self.now, self.model.world.legs
        fish = self.fish[(self.fish["fate"] == NONE) & (self.fish["arrival"] < now)]
        leg = fish["leg"]
        km = fish["km"] + fish["pace"] * np.maximum(now - fish["time"], 0)
        along = np.clip((km - legs["origin_km"][leg]) / legs["area_km"][leg], 0, 1)
        along = np.where(legs["returning"][leg], 1 - along, along)
        # Fish that reside in an area have no place in it. Scatter them, or a cohort is one line.
        scatter = np.random.default_rng(0).random(len(self.fish))[fish["number"]]
        along = np.where(legs["resident"][leg], 0.4 * along + 0.6 * scatter, along)

        mark = np.where(fish["captures"] > 0, Mark.RELEASED, Mark.WIRE_TAG * fish["coded"])
        tagged = np.flatnonzero(fish["tag"] != NONE)
        tags = self.model.season.tags[fish["tag"][tagged]]
        held = now < np.maximum(tags["first_shed"], tags["second_shed"])
        mark[tagged[held]] = Mark.FLOY_TAG + tags["kind"][held]
        mark[tagged[tags["acoustic"] & (now < tags["falls_off"])]] = Mark.TRANSMITTER
        poor = fish["condition"] < self.plan.condition.healthy_above
        waiting = (fish["setbacks"] > 0) & (now < fish["waits_until"]) & (leg <= fish["furthest"])
        back = (fish["drop_pace"] > 0) | legs["returning"][leg] | waiting
        return Swimmers(fish["number"], legs["area"][leg], along, mark, poor, back)

    def _in_sites(self) -> Swimmers:
        events, fish = self.events, self.fish
        here = fish["joins_at"] < max(self.steps, 1)
        here[events["fish"][events["kind"] == Happening.ENDED]] = False
        mark = np.full(len(fish), Mark.NONE)
        mark[events["fish"][events["kind"] == Happening.RELEASED]] = Mark.RELEASED
        condition = np.full(len(fish), math.inf)
        np.minimum.at(condition, events["fish"], events["condition"])
        poor = condition < self.plan.condition.healthy_above
        along = np.random.default_rng(0).random(len(fish))  # a site has no upstream or down
        columns = (fish["number"], fish["stock"], along, mark, poor, np.zeros(len(fish), bool))
        return Swimmers(*(column[here] for column in columns))
