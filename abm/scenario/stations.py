"""Stations, at which a crew has one chance at each passing fish."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from abm.scenario.base import Amount, Count, Day, Name, Number, Positive, Section, Share, added
from abm.scenario.daily import DailyValues
from abm.scenario.fish import Spread
from abm.scenario.fleets import Handling
from abm.scenario.gears import GearName
from abm.scenario.openings import Opening
from abm.scenario.tagging import Tagging

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _weekday(name: Any) -> str:
    typed = str(name).strip().casefold()
    if not (found := [day for day in WEEKDAYS if len(typed) > 2 and day.startswith(typed)]):
        raise ValueError(f'{name!r} is not a day of the week. Write one like "Monday" or "Mon".')
    return found[0]


Weekday = Annotated[str, BeforeValidator(_weekday)]


class Follows(Section):
    """How a station's efficiency follows a daily series, such as flow."""

    series: Name
    """The name of one of the `series` or `temperatures`."""
    slope: Annotated[Number, Field(ge=-50, le=50)] = 0.0
    """The change in the log odds of capture for each unit of the series, or of its logarithm."""
    scale: Literal["log", "linear"] = "log"
    """Whether the log odds are straight in the logarithm of the series, or in the series."""
    reference: Amount | None = None
    """The value at which the efficiency is the station's own. If absent, the season's median."""
    stops_above: Amount | None = None
    """The station does not work on a day when the series is above this, as in a flood."""


class StationTagging(Tagging):
    """What a station's crew tags, of the live fish that look untagged."""

    schedule: Literal["spread", "first-come"] = "first-come"
    """"spread" frees the quota day by day with the expected catch; unused tags carry forward."""


class Station(Handling):
    """A seine, dip net, fishwheel, weir or trap. It has one chance each time that a fish passes."""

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
    """Its efficiency, or Labelle's q: the share that it catches of the fish passing as it works."""
    catch_share_per_hour: Share | None = None
    """In place of `catch_share`: the share of a day's fish that one hour of fishing catches."""
    hours_per_day: Annotated[Number, Field(gt=0, le=24)] = 1.0
    """The hours of `catch_share_per_hour`. A test net's daily index is its catch for each."""
    year_cv: Spread = 0.0
    """The coefficient of variation of its efficiency between seasons, which is lognormal."""
    trend: Annotated[Number, Field(ge=-2, le=2)] = 0.0
    """The change in efficiency from its first day to its last, as a share of that midway."""
    reporting: Share = 1.0
    """The chance that its crew notices and reports a tagged fish. At 0 it records no recaptures."""
    catch_share_by_day: DailyValues | None = None
    """In place of `catch_share`: a daily table, whose first and last values hold beyond it."""
    follows: Follows | None = None
    """A daily series that moves its efficiency."""
    daily_cv: Spread = added(0.0)
    """The coefficient of variation of its efficiency from day to day, which is lognormal."""
    daily_capacity: Annotated[Number, Field(ge=1, le=1e9)] | None = None
    """Saturation: its efficiency falls in step with the day's catch, to 0 at this many fish."""
    openings: tuple[Opening, ...] | None = None
    """The only times when it may work, written as a fleet's are. If absent, any."""
    weekdays: Annotated[tuple[Weekday, ...], Field(min_length=1)] | None = None
    """The days on which it starts work, like ["Mon", "Wed", "Fri"]. If absent, all."""
    daily_hours: tuple[Annotated[Number, Field(ge=0, le=24)], ...] | None = None
    """The hours at which it starts and stops, like [8, 16], or [20, 6] for a night."""
    outages: tuple[Opening, ...] = added(())
    """The times when it does not work, written as openings are."""
    after_capture: Amount = added(1.0)
    """Multiplies its chance at a fish that any gear has caught: below 1, the fish is trap-shy."""
    counts_only: bool = added(False)
    """Whether it only counts the fish that it would catch, as a camera does, and handles none."""
    tagging: StationTagging | None = None
    """If absent, it tags nothing."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self._at_most_one("catch_share", "catch_share_per_hour", "catch_share_by_day"):
            raise ValueError(
                "its efficiency is missing. Add `catch_share`, `catch_share_per_hour` or "
                "`catch_share_by_day`."
            )
        if self.catch_share_per_hour and self.q > 1:
            raise ValueError("`catch_share_per_hour` times `hours_per_day` is above 1. Lower one.")
        if self.first and self.last and self.last < self.first:
            raise ValueError("`last` is before `first`. Put them in order.")
        hours = self.daily_hours
        if hours is not None and (len(hours) != 2 or hours[0] in (hours[1], 24)):
            raise ValueError("write `daily_hours` as a start and a different end, like [8, 16].")
        if hours and self.catch_share_per_hour is not None:
            raise ValueError("`catch_share_per_hour` already counts the hours. Use `catch_share`.")
        if any(o.km_from is not None or o.vessels for o in (*self.outages, *(self.openings or ()))):
            raise ValueError("its openings and outages have only times. Remove km and `vessels`.")
        handling = [key for key in ("tagging", "fallback", "mortality") if getattr(self, key)]
        if self.counts_only and handling:
            raise ValueError(f"it handles no fish, so it cannot have `{handling[0]}`. Remove that.")
        return self

    @property
    def q(self) -> float:
        """The share of passing fish that it catches in an average year; of a table, the mean."""
        if self.catch_share_by_day:
            values = self.catch_share_by_day.values or (0.0,)
            return sum(values) / len(values)
        if self.catch_share is not None:
            return self.catch_share
        return (self.catch_share_per_hour or 0.0) * self.hours_per_day


class TestFishery(Station):
    """A station whose catch is an index of the run, and whose q tags can measure."""

    __test__ = False  # keeps pytest from collecting it in users' projects

    name: Name = "test net"
    gear: GearName = "test_net"
    """A gear of its own, unless a fleet's is named: this matters if carryover is below 1."""
    expansion_factor: Positive | None = None
    """The number of passing fish that one unit of the summed index is taken to stand for."""
    expansion_of: Literal["index", "catch"] = "index"
    """Whether that factor multiplies the index (catch per hour) or the catch itself."""


class MarkRecapture(Section):
    """Also estimate the run from the tagged share of one station's catch."""

    new_release_periods: tuple[Day, ...] = ()
    """For Darroch's estimator: the first day of each period of tagging after the first."""
    new_recovery_periods: tuple[Day, ...] = ()
    """The same for recoveries, which need at least as many periods."""
    period_days: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    """In place of those: periods of this many days, such as 7, from the start of the season."""
    recapture_at: Name | None = None
    """The station that recaptures. If absent, the test fishery, or else the last that fish pass."""
    also_score: tuple[Name, ...] = added(())
    """Slow estimators to score beside the usual ones, such as "time_stratified" or "huggins"."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.period_days and (self.new_release_periods or self.new_recovery_periods):
            raise ValueError("`period_days` and dates of periods are both given. Keep one.")
        for days in (self.new_release_periods, self.new_recovery_periods):
            if any(later <= earlier for earlier, later in pairwise(days)):
                raise ValueError("its periods are out of order. Put the earliest first.")
        if len(self.new_recovery_periods) < len(self.new_release_periods):
            raise ValueError("it has fewer recovery periods than release periods. Add some.")
        return self
