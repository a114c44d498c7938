"""What a mark-recapture study's crews know before the season: who marks, and what they measure."""

from functools import cached_property

import numpy as np

from abm.estimators.result import Floats
from abm.scenario import Scenario
from abm.scenario.operation import share_worked
from abm.scenario.stations import Station


class Design:
    """A scenario that has `[mark_recapture]`. The `markers` tag, and the `station` recaptures."""

    def __init__(self, scenario: Scenario) -> None:
        station, study = scenario.recapture_station, scenario.mark_recapture
        assert station is not None
        assert study is not None
        self.scenario, self.station, self.period_days = scenario, station, study.period_days
        self.markers, self.also_score = scenario.markers, study.also_score
        self.plans = [crew.tagging for crew in self.markers if crew.tagging]
        self.at = scenario.catchers.index(station)
        self.marking = [scenario.catchers.index(crew) for crew in self.markers]
        self.tests_itself = self.at in self.marking
        self.one_trap = self.marking == [self.at]

    @cached_property
    def first_station(self) -> Station | None:
        """The station that marks first on every route to the recaptures, if there is just one."""
        scenario, firsts = self.scenario, set()
        stations = [crew for crew in self.markers if isinstance(crew, Station)]
        if len(stations) < len(self.markers):
            return None
        for route in (r for r in scenario.all_routes if self.station.area in r.areas):
            met = [
                (km, s.name) for s in stations if (km := scenario.km_along(route, s)) is not None
            ]
            firsts.add(min(met)[1] if met else "")
        return next((each for each in stations if firsts == {each.name}), None)

    @cached_property
    def line_beyond(self) -> int | None:
        """The first line that shows a transmitter to have passed, if only the marks carry them."""
        scenario = self.scenario
        fitting = [crew for crew, plan in scenario.taggers if plan.acoustic_share]
        routes = [route for route in scenario.all_routes if self.station.area in route.areas]
        if not (routes and fitting) or any(crew not in self.markers for crew in fitting):
            return None
        km = scenario.km_along(routes[0], self.station) or 0.0
        places = [scenario.km_along(routes[0], line) or 0.0 for line in scenario.survival_lines()]
        return next((index for index, place in enumerate(places) if place >= km), None)

    @property
    def is_stratified(self) -> bool:
        return max(map(len, self.scenario.recapture_periods)) > 1

    @property
    def second_marks(self) -> bool:
        return bool(self.plans) and all(plan.second_mark for plan in self.plans)

    @property
    def double_tags(self) -> bool:
        return {(plan.tag, plan.floy_tags) for plan in self.plans} == {("floy", 2)}

    @property
    def loses_tags(self) -> bool:
        kinds = [getattr(self.scenario.tags, plan.tag, None) for plan in self.plans]
        return any(kind.shedding or kind.shedding_per_day for kind in kinds if kind)

    @property
    def measures_catch(self) -> bool:
        """Only a fish that is tagged or recaptured has its length written down."""
        length = self.scenario.fish.length
        return bool(length and self.station.tagging and self.markers)

    def by_period(self, daily: Floats) -> Floats:
        """Sum days into the periods of recovery."""
        starts = self.scenario.recapture_periods[1]
        return np.add.reduceat(daily, [self.scenario.day_number(day) for day in starts])

    @cached_property
    def _days(self) -> Floats:
        return self.by_period(np.ones(self.scenario.days))

    @cached_property
    def effort(self) -> Floats:
        """The share of each period for which the station works."""
        return (self.by_period(share_worked(self.scenario, self.station)) / self._days).clip(0, 1)

    @cached_property
    def gauge(self) -> Floats | None:
        """Each period's mean, while the station works, of the series that efficiency follows."""
        follows = self.station.follows
        if not (follows and follows.slope):
            return None
        values = self.scenario.daily(follows.series)
        values = np.log(values) if follows.scale == "log" else values
        weights = share_worked(self.scenario, self.station) + 1e-9  # some periods have no work
        return self.by_period(values * weights) / self.by_period(weights)
