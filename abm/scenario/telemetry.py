"""Transmitters, and the lines of receivers that listen for them."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from abm.scenario.base import (
    Amount,
    Count,
    Moment,
    Name,
    Number,
    Positive,
    Rate,
    Section,
    Share,
    added,
)
from abm.scenario.distributions import Floats
from abm.scenario.fish import Spread
from abm.scenario.openings import Opening

FAINTEST = 1e-4  # a logistic curve is cut off where the chance of hearing a burst falls below this


class AcousticTags(Section):
    """Transmitters. The defaults for delay and burst are published, for a V9 tag and in glatos."""

    failure: Share = 0.0
    """The chance that a transmitter never works."""
    failure_per_day: Rate = 0.0
    """The chance that it falls silent on each day after that."""
    battery_days: Positive | None = None
    """The mean life of its battery. If absent, it outlasts the season."""
    battery_cv: Spread = 0.0
    """The CV of that life, which is lognormal."""
    shedding_per_day: Rate = 0.0
    """The chance on each day that it falls off, and goes on transmitting where it lies."""
    handling_injury: Share = 0.0
    """The further share of its condition that a fish loses by getting one."""
    handling_mortality: Share = 0.0
    """The further chance that it dies after release."""
    delay_seconds: tuple[Annotated[Number, Field(ge=1, le=86_400)], ...] = (40.0, 80.0)
    """The least and the most time from the end of one burst to the start of the next."""
    burst_seconds: Annotated[Number, Field(ge=0, le=60)] = 5.0
    """The length of a burst. Two that overlap at a receiver are both lost."""
    strength_cv: Annotated[Spread, Field(le=1)] = 0.0
    """The CV of a lognormal multiplier of each transmitter's range."""

    @model_validator(mode="after")
    def _two_delays(self) -> Self:
        if len(self.delay_seconds) != 2 or self.delay_seconds[0] > self.delay_seconds[1]:
            raise ValueError("write `delay_seconds` as [least, most], like [40, 80].")
        return self

    @property
    def mean_delay_seconds(self) -> float:
        return sum(self.delay_seconds) / 2


class RangeCurve(Section):
    """The chance of hearing one burst, by distance. The defaults are glatos's example."""

    half_m: Annotated[Number, Field(gt=0, le=20_000)] = 660.0
    """Logistic: the distance at which the chance is a half."""
    fade_m: Annotated[Number, Field(gt=0, le=5000)] = 120.0
    """Logistic: the distance over which its log odds fall by 1."""
    distances_m: tuple[Annotated[Number, Field(ge=0, le=50_000)], ...] | None = None
    """In place of the logistic: distances in rising order. Beyond the last, nothing is heard."""
    chances: tuple[Share, ...] | None = None
    """The chance at each of those distances."""

    @model_validator(mode="after")
    def _tabulated(self) -> Self:
        distances = self.distances_m or ()
        if (self.distances_m, self.chances) != (None, None) and (
            len(distances) < 2 or len(distances) != len(self.chances or ())
        ):
            raise ValueError("give two or more `distances_m`, and one of `chances` for each.")
        if np.any(np.diff(distances) <= 0):
            raise ValueError("`distances_m` are out of order. Put the nearest first.")
        return self

    @property
    def reach_m(self) -> float:
        if self.distances_m:
            return self.distances_m[-1]
        return self.half_m - self.fade_m * float(np.log(FAINTEST))

    def chance(self, distance_m: Floats) -> Floats:
        if self.distances_m and self.chances:
            return np.interp(distance_m, self.distances_m, self.chances, right=0)
        return 0.5 - 0.5 * np.tanh((distance_m - self.half_m) / (2 * self.fade_m))


class Noise(Opening):
    """A time when receivers hear less far, or further. It takes no km or `vessels`."""

    range_factor: Annotated[Number, Field(gt=0, le=5)]
    """Multiplies the distances of the range curve."""


class Unit(Section):
    """One receiver of a line."""

    across_m: Amount
    """Its distance from the left bank."""
    along_m: Annotated[Number, Field(ge=-20_000, le=20_000)] = 0.0
    """Its distance upstream of the line."""
    deployed: Moment | None = None
    """When it goes in, in place of the line's."""
    recovered: Moment | None = None
    """When it comes out, in place of the line's."""
    outages: tuple[Opening, ...] = ()
    """When it is deaf, besides the line's outages. Written as openings are."""


class Receiver(Section):
    """A line of receivers across the route: a fixed `detection` chance, or `width_m` and units."""

    name: Name
    area: Name
    """The area that it is in."""
    km: Amount | None = None
    """Its distance from the start of the area. If absent, the middle."""
    detection: Share | None = None
    """The chance that it hears a working transmitter that crosses it. No bursts are simulated."""
    width_m: Annotated[Number, Field(gt=0, le=100_000)] | None = None
    """The width of the channel. With it, each burst is simulated."""
    spacing_m: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    """The widest gap allowed between receivers, which are set evenly, half a gap from each bank."""
    units: Annotated[tuple[Unit, ...], Field(min_length=1)] | None = None
    """In place of `spacing_m`: each receiver."""
    range: RangeCurve | None = None
    """If absent, the default curve."""
    range_cv: Annotated[Spread, Field(le=1)] = 0.0
    """The CV of a lognormal multiplier of range, drawn for the line each day."""
    noise: tuple[Noise, ...] = ()
    """Times of known noise, written as openings are, each with its `range_factor`."""
    deployed: Moment | None = None
    """When it goes in. If absent, the start of the season."""
    recovered: Moment | None = None
    """When it comes out. If absent, the end."""
    outages: tuple[Opening, ...] = ()
    """When the whole line is deaf. Written as openings are."""
    loss: Share = 0.0
    """The chance that a receiver is lost, with all that it heard."""
    false_per_day: Annotated[Number, Field(ge=0, le=1000)] = 0.0
    """False detections a day on each receiver, each bearing the code of a released transmitter."""
    false_per_collision: Share = 0.0
    """The chance that a burst lost in a collision leaves such a false detection."""
    reads: Literal["acoustic", "pit"] = added("acoustic")
    """The tags that it hears. A PIT array has a fixed `detection`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if not self._at_most_one("detection", "width_m"):
            raise ValueError("give `detection`, or `width_m` with `spacing_m` or `units`.")
        for unit in self.units or (Unit(across_m=0),):
            start, end = unit.deployed or self.deployed, unit.recovered or self.recovered
            if start and end and end <= start:
                raise ValueError("`recovered` is not after `deployed`. Put them in order.")
        outages = (*self.outages, *(each for unit in self.units or () for each in unit.outages))
        if any(each.km_from is not None or each.vessels for each in (*outages, *self.noise)):
            raise ValueError("outages and noise have only times. Remove their km and `vessels`.")
        if self.reads == "pit" and self.width_m:
            raise ValueError("a PIT array has no bursts to simulate. Give `detection` instead.")
        if self.width_m is None:
            simple = {
                "name",
                "area",
                "km",
                "detection",
                "deployed",
                "recovered",
                "outages",
                "reads",
            }
            if unused := [key for key, value in self if value and key not in simple]:
                raise ValueError(f"`{unused[0]}` needs `width_m` in place of `detection`.")
            return self
        if not self._at_most_one("spacing_m", "units"):
            raise ValueError("it has no receivers. Give `spacing_m` or `units`.")
        if self.spacing_m and self.width_m > 1000 * self.spacing_m:
            raise ValueError("a line can have 1,000 receivers at most. Raise `spacing_m`.")
        if any(unit.across_m > self.width_m for unit in self.units or ()):
            raise ValueError(
                "a unit's `across_m` is beyond the far bank. Keep it within `width_m`."
            )
        return self

    @property
    def unit_names(self) -> list[str]:
        return [f"{self.name} {number + 1}" for number in range(len(self.all_units))]

    @property
    def all_units(self) -> tuple[Unit, ...]:
        """Its receivers. A line with a fixed chance counts as one."""
        if self.units or not (self.width_m and self.spacing_m):
            return self.units or (Unit(across_m=0),)
        count = int(np.ceil(self.width_m / self.spacing_m - 1e-9))
        return tuple(Unit(across_m=self.width_m * (n + 0.5) / count) for n in range(count))


class Telemetry(Section):
    """Where fish cross the lines, and how detections are screened. It also turns on scoring."""

    min_detections: Annotated[Count, Field(ge=1, le=1000)] = 2
    """One receiver must hear a fish this often for the line to count it (published: glatos)."""
    filter_delays: Amount = 30.0
    """Keep a detection only if another is within this many mean delays (glatos). 0 keeps all."""
    position_shape: tuple[Annotated[Number, Field(ge=0.05, le=1000)], ...] = (1.0, 1.0)
    """A fish's share of the way across the channel is beta-distributed with these shapes."""
    position_carryover: Share = 1.0
    """The correlation of its position's normal score from one line to another (assumed)."""
    time_zone: str = "UTC"
    """The zone of the scenario's clock, such as "America/Vancouver", for exported times."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        from zoneinfo import ZoneInfo

        if len(self.position_shape) != 2:
            raise ValueError("write `position_shape` as two numbers, like [2, 2].")
        try:
            ZoneInfo(self.time_zone)
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f"there is no `time_zone` '{self.time_zone}'. Write one like America/Vancouver."
            ) from None
        if 0 < self.filter_delays < 1:
            raise ValueError("`filter_delays` is under one delay. Use 1 or more, or 0 for none.")
        return self

    def filter_seconds(self, tags: AcousticTags) -> float:
        return self.filter_delays * tags.mean_delay_seconds
