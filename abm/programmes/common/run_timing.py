"""The ways in which crews can fail to sample the whole of a run evenly. Levels are assumed."""

import math
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from statistics import NormalDist

import numpy as np

from abm.estimators.result import Floats
from abm.experiments.stress.recipe import Changes, DoesNotApply, broken, remedy, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.programmes.common.breaches import noun_for, unset
from abm.scenario import Scenario
from abm.scenario.effort import openings_of, stints
from abm.scenario.fleets import Fleet
from abm.scenario.setbacks import Holding
from abm.scenario.stations import Station

_MISSED = (0.05, 0.15, 0.35)
_TWO_WEEKS = timedelta(14)


def _fleet_stopping(scenario: Scenario, fleet: Fleet, last: date) -> Changes:
    """Cut a fleet's openings short, with the same effort on the days that remain."""
    end, key, kept = datetime.combine(last + timedelta(1), time()), f"fleets.{fleet.name}", []
    for each in openings_of(scenario, fleet):
        if each.start < end:
            hours = (min(each.end, end) - each.start) / timedelta(hours=1)
            kept.append(each.model_dump(exclude={"last"}, exclude_none=True) | {"hours": hours})
    effort = {f"{key}.vessels": s.effort for s in stints(scenario, fleet) if fleet.vessel_days}
    return {f"{key}.openings": kept, **effort}


def _stopping(scenario: Scenario, crew: Fleet | Station, last: date) -> Changes:
    if isinstance(crew, Fleet):
        return _fleet_stopping(scenario, crew, last)
    return {f"{scenario.key_of(crew)}.last": min(last, crew.last or last)}


def _waits(holding: Holding, days: int) -> Floats:
    """Return the share of fish that hold for each whole number of days."""
    variance = math.log1p(holding.days_cv**2)
    log_days = NormalDist(math.log(holding.days) - variance / 2, max(variance**0.5, 1e-9))
    gone = [1 - holding.share * (1 - log_days.cdf(math.log(day + 0.5))) for day in range(days)]
    return np.diff(gone, prepend=0)


class RunTiming:
    """The breaches of a station's catch, by default the test net's.

    Their dates come from the block model, put back by the time for which fish hold.
    """

    def __init__(self, scenario: Scenario, station: Station | None = None) -> None:
        net = station or scenario.test_fishery
        assert net is not None
        self.scenario, self.station = scenario, net
        self._key, self._noun = scenario.key_of(net), noun_for(net)

    @cached_property
    def _entries(self) -> np.ndarray:
        from abm.engines.block import BlockEngine

        return np.asarray(BlockEngine(self.scenario).run()["daily/entries"][0].sum(axis=(0, 3)))

    def _arrivals(self, area: str) -> Floats:
        scenario = self.scenario
        come = self._entries[:, scenario.area_numbers[area]]
        route = next((r.areas for r in scenario.all_routes if area in r.areas), (area,))
        for name in route[: route.index(area) + 1]:
            if holding := scenario.area(name).holding or scenario.migration.holding:
                come = np.convolve(come, _waits(holding, len(come)))[: len(come)]
        return come

    def day_by(self, share: float, areas: Sequence[str] = ()) -> date:
        """Return the day by whose end this share of the run has reached the station, or areas."""
        come = np.sum([self._arrivals(a) for a in areas or [self.station.area]], axis=0).cumsum()
        return self.scenario.start + timedelta(int(np.searchsorted(come, share * come[-1])))

    def _later(self, day: date) -> date:
        return min(day + _TWO_WEEKS, self.scenario.last_day)

    @property
    def holding(self) -> Changes:
        """Return the station at work from the start, and as efficient on one day as on another."""
        station, key = self.station, self._key
        uneven = ("follows", "daily_capacity", "openings", "weekdays", "daily_hours")
        changes = unset((f"{key}.{name}", getattr(station, name)) for name in uneven)
        changes |= {f"{key}.daily_cv": 0} if station.daily_cv else {}
        changes |= {f"{key}.outages": []} if station.outages else {}
        changes |= {f"{key}.catch_share": station.q} if station.catch_share_by_day else {}
        return changes | {f"{key}.first": self.scenario.start, f"{key}.year_cv": 0}

    def trend(self, *remedies: Remedy) -> Assumption:
        key, follows = self._key, self.station.follows
        level = {f"{key}.follows.slope": 0} if follows and follows.slope else {}
        return broken(
            "q varying in time",
            f"fall in the {self._noun}'s catchability, q, from its first day to its last, over q "
            "midway",
            (0.4, 0.8, 1.6),
            lambda fall: {f"{key}.trend": -fall or 0},
            holds={f"{key}.trend": 0} | level,
            given={f"{key}.first": self.day_by(0.001), f"{key}.last": self.day_by(0.999)},
            remedies=remedies,
        )

    def net_closing_early(self, *remedies: Remedy) -> Assumption:
        closing, noun = setting(f"{self._key}.last"), self._noun
        later = self._later(self.day_by(1 - _MISSED[1]))
        longer = remedy(f"keeping the {noun} in for two more weeks", closing(later))
        return broken(
            f"the {noun} closing early",
            f"share of the run that comes after the {noun} closes",
            _MISSED,
            lambda late: closing(self.day_by(1 - late)),
            holds=closing(self.scenario.last_day),
            remedies=[longer, *remedies],
        )

    def crews_stopping_early(
        self, crews: Sequence[Fleet | Station], *remedies: Remedy
    ) -> Assumption | DoesNotApply:
        """Fish that come after the tagging `crews` and the station have gone are never seen."""
        scenario, name = self.scenario, "both crews stopping early"
        if any(isinstance(crew, Fleet) and crew.openings_of for crew in crews):
            return DoesNotApply(name, "the schedule, and not a crew, sets when tagging stops")
        areas, closing = [crew.area for crew in crews], setting(f"{self._key}.last")

        def stopping(last: date) -> Changes:
            cuts = (_stopping(scenario, crew, last) for crew in crews)
            return {k: v for cut in cuts for k, v in cut.items()} | closing(last)

        later = self._later(self.day_by(1 - _MISSED[1], areas))
        return broken(
            name,
            "share of the run that comes after tagging and recapture have both stopped",
            _MISSED,
            lambda late: stopping(self.day_by(1 - late, areas)),
            holds=closing(scenario.last_day),
            remedies=[remedy("keeping both crews for two more weeks", stopping(later)), *remedies],
        )
