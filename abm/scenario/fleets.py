"""Fleets: when and how hard they fish, and what their observers do."""

import math
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Discriminator, Field, Tag, model_validator

from abm.scenario.base import Amount, Count, Day, Moment, Name, Number, Rate, Section, Share
from abm.scenario.gears import GEARS, GearName


class Opening(Section):
    """A time when a fleet fishes. A bare date stands for that whole day."""

    start: Moment
    """A date, or a date and time."""
    hours: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    """How long it lasts. 24 if neither this nor `last` is given."""
    last: Day | None = None
    """In place of `hours`: it lasts to the end of this day."""
    vessels: Amount | None = None
    """The vessels in this opening, in place of the fleet's."""

    @model_validator(mode="before")
    @classmethod
    def _from_date(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Opening) else {"start": value}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self._at_most_one("hours", "last")
        if self.end <= self.start:
            raise ValueError("it ends before it starts. Move `last` to `start` or later.")
        return self

    @property
    def end(self) -> datetime:
        if self.last is not None:
            return datetime.combine(self.last + timedelta(1), time())
        return self.start + timedelta(hours=self.hours or 24)


class EffortRate(Section):
    """A catch rate that follows effort: E vessels take 1 − exp(−qE) of the fish in a day."""

    q: Rate
    """The hazard from one vessel in one day."""


class Tagging(Section):
    """What a fleet's observers tag. Each fish gets two floy tags."""

    quota: Annotated[Count, Field(ge=0, le=50_000_000)]
    """The most fish to tag in a season."""
    schedule: Literal["spread", "first-come"] = "spread"
    """"spread" frees the quota day by day in step with fishing; unused tags carry forward."""
    select: Literal["all", "healthy"] = "all"
    """"healthy" tags only the fish at or above `condition.healthy_above`."""
    acoustic_share: Share = 0.0
    """The share of tagged fish that also get a transmitter."""


class Handling(Section):
    """What a capture does to a fish."""

    gear: GearName
    """"gillnet", "seine", "tangle_net" or "test_net"."""
    mortality: Share
    """The share of caught fish that die of it, at once or later."""
    delayed_share: Share = 0.0
    """The share of those deaths that come after release."""
    injury: Share | None = None
    """The mean share of its condition that a caught fish loses. If absent, the gear's."""

    @property
    def mean_injury(self) -> float:
        return GEARS[self.gear].injury if self.injury is None else self.injury


class Stint(NamedTuple):
    """An opening in days from the start of the season, with an average fish's hazard a day."""

    start: float
    end: float
    hazard: float


def _form_of_rate(value: Any) -> str:
    return "<effort>" if isinstance(value, Mapping | EffortRate) else "<number>"


class Fleet(Handling):
    """One gear in one area."""

    name: Name
    area: Name
    """Where it fishes."""
    catch_rate: Annotated[
        Annotated[Rate, Tag("<number>")] | Annotated[EffortRate, Tag("<effort>")],
        Discriminator(_form_of_rate),
    ]
    """Hill's elemental rate: an average fish's chance of capture in half a day. Or { q = ... }."""
    openings: tuple[Opening, ...] | None = None
    """If absent, it fishes every day."""
    vessels: Amount | None = None
    """The vessels in each opening, for a catch rate that follows effort."""
    vessel_days: Amount | None = None
    """In place of `vessels`: the season's effort, spread evenly over the open time."""
    cell_weights: tuple[Amount, ...] | None = None
    """A multiplier of the hazard for each cell of the area. If absent, 1 in every cell."""
    observer_share: Share | None = None
    """The share of vessels that carry an observer. If absent: all if it tags, or else none."""
    hail_reporting: Share = 1.0
    """The chance that a vessel without an observer reports a release."""
    tagging: Tagging | None = None

    @model_validator(mode="after")
    def _effort_fits_rate(self) -> Self:
        for_fleet = self._at_most_one("vessels", "vessel_days")
        by_opening = [opening.vessels is not None for opening in self.openings or ()]
        if not isinstance(self.catch_rate, EffortRate):
            if for_fleet or any(by_opening):
                raise ValueError(
                    "a plain `catch_rate` takes no account of effort. Write it as { q = ... }, "
                    "or remove `vessels` and `vessel_days`."
                )
        elif self.vessel_days is not None and any(by_opening):
            raise ValueError("`vessel_days` and an opening's `vessels` are both given. Keep one.")
        elif not for_fleet and (self.openings is None or not all(by_opening)):
            raise ValueError("its `catch_rate` needs effort. Add `vessels` or `vessel_days`.")
        return self

    @property
    def observed_share(self) -> float:
        if self.observer_share is None:
            return float(self.tagging is not None)
        return self.observer_share

    def stints(self, start: date, days: int) -> list[Stint]:
        """Return the openings of a season, in the order given."""
        origin, day = datetime.combine(start, time()), timedelta(1)
        every_day = (Opening(start=origin, hours=24 * days),)
        openings = every_day if self.openings is None else self.openings
        open_days = sum((opening.end - opening.start) / day for opening in openings)

        def hazard(opening: Opening) -> float:
            if not isinstance(self.catch_rate, EffortRate):
                return -2 * math.log1p(-self.catch_rate)
            if self.vessel_days is not None:
                return self.catch_rate.q * self.vessel_days / open_days
            vessels = self.vessels if opening.vessels is None else opening.vessels
            return self.catch_rate.q * (vessels or 0.0)

        return [
            Stint((opening.start - origin) / day, (opening.end - origin) / day, hazard(opening))
            for opening in openings
        ]
