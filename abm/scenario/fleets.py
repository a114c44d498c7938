"""Fleets: how hard they fish, what they keep, and what their observers do."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from abm.scenario.base import (
    EITHER,
    PLAIN,
    TABLE,
    Amount,
    Count,
    Name,
    Positive,
    Rate,
    Section,
    Share,
)
from abm.scenario.gears import GEARS, GearName
from abm.scenario.openings import Opening
from abm.scenario.rates import CatchRate, Vessels
from abm.scenario.sampling import Sampling
from abm.scenario.selectivity import Selectivity
from abm.scenario.setbacks import Fallback
from abm.scenario.tagging import Tagging


class Handling(Section):
    """What a capture does to a fish."""

    name: Name
    gear: GearName
    """Such as gillnet, seine, sport, dip_net, beach_seine, fishwheel, weir or screw_trap."""
    sector: Name | None = None
    """The heading under which its deaths are summed. If absent, the gear's."""
    mortality: Share
    """The share of caught fish that die of it, at once or later, besides any that `keeps` takes."""
    delayed_share: Share = 0.0
    """The share of those deaths that come after release."""
    injury: Share | None = None
    """The mean share of its condition that a caught fish loses. If absent, the gear's."""
    selectivity: Selectivity | None = None
    """How its catch depends on length. If absent, it does not."""
    fallback: Fallback | None = None
    """How the fish that it lets go drop back. If absent, they do not."""

    @property
    def mean_injury(self) -> float:
        return GEARS[self.gear].injury if self.injury is None else self.injury

    @property
    def sector_name(self) -> str:
        return self.sector or GEARS[self.gear].sector


class Fleet(Handling):
    """One gear in one area."""

    area: Name
    """Where it fishes."""
    catch_rate: Annotated[Annotated[Rate, PLAIN] | Annotated[CatchRate, TABLE], EITHER]
    """Hill's elemental rate μ: an average fish's chance of capture in half a day. Or a table."""
    openings: tuple[Opening, ...] | None = None
    """If absent, and with no `openings_of`, it fishes every day."""
    openings_of: tuple[Name, ...] = ()
    """It also fishes these fleets' openings in the `schedule`, where they reach into its area."""
    vessels: Vessels | None = None
    """The effort in each opening, for a catch rate that follows effort: vessels or rod-hours."""
    vessel_days: Amount | None = None
    """In place of `vessels`: the season's effort, spread evenly over the open time."""
    cell_weights: tuple[Amount, ...] | None = None
    """For each cell of the area, how dense the fleet is there. If absent, 1 in every cell."""
    by_distance: bool | None = None
    """Whether the hazard follows distance swum, not time. If absent, the gear's default."""
    reference_speed_km_per_day: Positive | None = None
    """By distance: the speed of the fish, such as sockeye, for which `catch_rate` was measured."""
    second_day_rule: bool = False
    """On a day after an open day, it leaves the fish in the last half-day's swim of its area."""
    next_block_rule: bool = False
    """It also takes tomorrow's fish, before they enter, at half its elemental rate."""
    keeps: Literal["none", "clipped", "all"] = "none"
    """The fish that it lands. "clipped" is a mark-selective fishery."""
    drop_off: Amount = 0.0
    """The fish that die of its gear unseen, for each one caught."""
    assumed_mortality: Share | None = None
    """The release mortality that the analyst of wire tags believes. If absent, the true one."""
    sampling: Sampling | None = None
    """How its landings are sampled for coded-wire tags."""
    observer_share: Share | None = None
    """The share of vessels that carry an observer. If absent: all if it tags or has a cap."""
    hail_reporting: Share = 1.0
    """The chance that a vessel without an observer reports a release."""
    tagging: Tagging | None = None

    @model_validator(mode="before")
    @classmethod
    def _nothing_released(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping) and keys.get("keeps") == "all":
            return {"mortality": 0, **keys}
        return keys

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        self._at_most_one("vessels", "vessel_days")
        if self.reference_speed_km_per_day and not self.works_by_distance:
            raise ValueError("`reference_speed_km_per_day` needs by_distance = true. Set that too.")
        if self.sampling and self.keeps == "none":
            raise ValueError('it lands nothing to sample. Set `keeps` to "all" or "clipped".')
        return self

    @property
    def _believed_mortality(self) -> float:
        return self.mortality if self.assumed_mortality is None else self.assumed_mortality

    @property
    def _releases_alive(self) -> bool:
        return self.keeps != "all" and (self.mortality < 1 or self.delayed_share > 0)

    @property
    def rate(self) -> CatchRate:
        if isinstance(self.catch_rate, CatchRate):
            return self.catch_rate
        return CatchRate(model="point", rate=self.catch_rate)

    @property
    def works_by_distance(self) -> bool:
        return GEARS[self.gear].fixed if self.by_distance is None else self.by_distance


class Cap(Section):
    """A limit on by-catch, at which some fleets close for the season."""

    name: Name
    fleets: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The fleets that share it."""
    limit: Annotated[Count, Field(ge=1, le=10**9)]
    """They close when their observers have seen this many captures."""
    delay_hours: Amount = 0.0
    """How long the closure takes to come into force."""


class Exposure(Section):
    """Count the open fisheries that each fish meets."""

    goal: Share = 0.2
    """The most of a run that should meet one. The default is DFO's published goal."""
    sectors: tuple[Name, ...] | None = None
    """The sectors whose fleets count. If absent, all."""
