"""Tags, and the test fishery that recovers them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from abm.scenario.base import Amount, Day, Name, Number, Positive, Rate, Section, Share
from abm.scenario.fish import Spread
from abm.scenario.fleets import Handling
from abm.scenario.gears import GearName
from abm.scenario.telemetry import AcousticTags


class FloyTags(Section):
    """Each of a fish's two floy tags is shed independently."""

    shedding: Share = 0.0
    """The chance that a tag is shed at once."""
    shedding_per_day: Rate = 0.0
    """The chance that it is shed on each day after that."""
    reporting: Share = 1.0
    """The chance that a vessel without an observer reports a tagged fish."""


class Tags(Section):
    """How tags behave once they are on a fish."""

    floy: FloyTags = FloyTags()
    acoustic: AcousticTags = AcousticTags()


class TestFishery(Handling):
    """A test net, which has one chance at each fish that passes."""

    __test__ = False  # keeps pytest from collecting it in users' projects

    name: Name = "test net"
    gear: GearName = "test_net"
    """A gear of its own, unless a fleet's is named: this matters if carryover is below 1."""
    mortality: Share = 0.0
    """The share of caught fish that die of it, at once or later."""
    area: Name
    """The area that it is in."""
    km: Amount | None = None
    """Its distance from the start of the area. If absent, the middle."""
    first: Day | None = None
    """Its first day. If absent, the season's."""
    last: Day | None = None
    """Its last day. If absent, the season's."""
    catch_share: Share | None = None
    """Labelle's q: the share of passing fish that it catches."""
    catch_share_per_hour: Share | None = None
    """In place of `catch_share`: the share of a day's fish that one hour of fishing catches."""
    hours_per_day: Annotated[Number, Field(gt=0, le=24)] = 1.0
    """The hours that it fishes each day. The daily index is catch per hour."""
    year_cv: Spread = 0.0
    """The coefficient of variation of q between seasons, which is lognormal."""
    trend: Annotated[Number, Field(ge=-2, le=2)] = 0.0
    """The change in q from its first day to its last, as a share of q on the day midway."""
    reporting: Share = 1.0
    """The chance that its crew notices and reports a tagged fish."""
    expansion_factor: Positive | None = None
    """The number of passing fish that one unit of the summed index is taken to stand for."""
    expansion_of: Literal["index", "catch"] = "index"
    """Whether that factor multiplies the index (catch per hour) or the catch itself."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self._at_most_one("catch_share", "catch_share_per_hour"):
            raise ValueError("its q is missing. Add `catch_share` or `catch_share_per_hour`.")
        if self.q > 1:
            raise ValueError("`catch_share_per_hour` times `hours_per_day` is above 1. Lower one.")
        if self.first and self.last and self.last < self.first:
            raise ValueError("`last` is before `first`. Put them in order.")
        return self

    @property
    def q(self) -> float:
        """The share of passing fish that the net catches in an average year."""
        if self.catch_share is not None:
            return self.catch_share
        return (self.catch_share_per_hour or 0.0) * self.hours_per_day


class MarkRecapture(Section):
    """Also estimate the run from the tagged share of the test fishery's catch."""

    new_release_periods: tuple[Day, ...] = ()
    """For Darroch's estimator: the first day of each period of tagging after the first."""
    new_recovery_periods: tuple[Day, ...] = ()
    """The same for the test fishery, which needs at least as many periods."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for days in (self.new_release_periods, self.new_recovery_periods):
            if any(later <= earlier for earlier, later in pairwise(days)):
                raise ValueError("its periods are out of order. Put the earliest first.")
        if len(self.new_recovery_periods) < len(self.new_release_periods):
            raise ValueError("it has fewer recovery periods than release periods. Add some.")
        return self
