"""The ways in which crews can fail to sample the whole of a run evenly. Levels are assumed."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np

from abm.experiments.stress.recipe import Changes, DoesNotApply, broken, remedy, setting
from abm.experiments.study.worlds import Assumption, Remedy
from abm.scenario import Scenario
from abm.scenario.effort import openings_of, stints
from abm.scenario.fleets import Fleet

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


class RunTiming:
    """The breaches of a scenario that has a test net. Their dates come from the block model."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._net_areas = [net.area for net in [scenario.test_fishery] if net]

    @cached_property
    def _entries(self) -> np.ndarray:
        from abm.engines.block import BlockEngine

        return np.asarray(BlockEngine(self.scenario).run()["daily/entries"][0].sum(axis=(0, 3)))

    def day_by(self, share: float, areas: Sequence[str]) -> date:
        """Return the day by the end of which this share of the run has reached some areas."""
        come = self._entries[:, [self.scenario.area_numbers[a] for a in areas]].sum(axis=1).cumsum()
        return self.scenario.start + timedelta(int(np.searchsorted(come, share * come[-1])))

    def _later(self, day: date) -> date:
        return min(day + _TWO_WEEKS, self.scenario.last_day)

    @property
    def holding(self) -> Changes:
        return {"test_fishery.first": self.scenario.start, "test_fishery.year_cv": 0}

    def trend(self, *remedies: Remedy) -> Assumption:
        first, last = (self.day_by(share, self._net_areas) for share in (0.001, 0.999))
        return broken(
            "q varying in time",
            "fall in the net's catchability, q, from its first day to its last, over q midway",
            (0.4, 0.8, 1.6),
            lambda fall: {"test_fishery.trend": -fall or 0},
            given={"test_fishery.first": first, "test_fishery.last": last},
            remedies=remedies,
        )

    def net_closing_early(self, *remedies: Remedy) -> Assumption:
        closing = setting("test_fishery.last")
        later = self._later(self.day_by(1 - _MISSED[1], self._net_areas))
        return broken(
            "the net closing early",
            "share of the run that comes after the net closes",
            _MISSED,
            lambda late: closing(self.day_by(1 - late, self._net_areas)),
            holds=closing(self.scenario.last_day),
            remedies=[remedy("keeping the net in for two more weeks", closing(later)), *remedies],
        )

    def crews_stopping_early(self, *remedies: Remedy) -> Assumption | DoesNotApply:
        """Fish that come after both crews have gone are neither tagged nor looked at."""
        scenario, name = self.scenario, "both crews stopping early"
        fleets = [fleet for fleet in scenario.fleets if fleet.tagging]
        if any(fleet.openings_of for fleet in fleets):
            return DoesNotApply(name, "the schedule, and not a crew, sets when tagging stops")
        areas = [fleet.area for fleet in fleets]

        def stopping(last: date) -> Changes:
            cuts = (_fleet_stopping(scenario, fleet, last) for fleet in fleets)
            return {"test_fishery.last": last, **{k: v for cut in cuts for k, v in cut.items()}}

        later = self._later(self.day_by(1 - _MISSED[1], areas))
        return broken(
            name,
            "share of the run that comes after tagging and recapture have both stopped",
            _MISSED,
            lambda late: stopping(self.day_by(1 - late, areas)),
            holds={"test_fishery.last": scenario.last_day},
            remedies=[remedy("keeping both crews for two more weeks", stopping(later)), *remedies],
        )
