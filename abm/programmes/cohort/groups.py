"""What an analyst knows of a wire-tag study before any tag is read, and which questions it asks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.estimators.cwt.strata import Bools
from abm.estimators.result import Floats
from abm.scenario import Scenario
from abm.scenario.fleets import Fleet
from abm.scenario.routes import Route
from abm.scenario.sections import Stratum
from abm.scenario.stocks import Stock


@dataclass(frozen=True)
class Group:
    """One tag code. A mask is by stratum, by fleet, or by fleet and then stratum."""

    scenario: Scenario
    index: int

    @property
    def stock(self) -> Stock:
        return self.scenario.stocks[self.index]

    @property
    def partner(self) -> "Group | None":
        """The clipped group that this one is paired with."""
        names = [stock.name for stock in self.scenario.stocks]
        name = self.stock.double_index_of
        return Group(self.scenario, names.index(name)) if name else None

    @property
    def released(self) -> Floats:
        """The fish tagged, by season. Later tag loss and clip mortality are not known."""
        factors = self.scenario.years.run_size_factors or (1.0,) * self.scenario.seasons
        return self.stock.run_size * np.array(factors, dtype=float)

    @property
    def routes(self) -> list[Route]:
        return self.scenario.routes_of(self.stock)

    @cached_property
    def _steps(self) -> dict[tuple[str, str], int]:
        """The fewest steps from each area to itself and to each that can follow it."""
        steps: dict[tuple[str, str], int] = {}
        for route in self.routes:
            for first, here in enumerate(route.areas):
                for count, there in enumerate(route.areas[first:]):
                    steps[here, there] = min(count, steps.get((here, there), count))
        return steps

    def _leads(self, here: str, there: str) -> bool:
        return (here, there) in self._steps

    def _strata(self, test: Callable[[Stratum], object]) -> Bools:
        return np.array([bool(test(stratum)) for stratum in self.scenario.strata])

    def _fleets(self, test: Callable[[Fleet], object]) -> Bools:
        """Test the fleets that these fish can meet."""
        return np.array(
            [
                isinstance(each, Fleet) and self._leads(each.area, each.area) and bool(test(each))
                for each in self.scenario.catchers
            ],
            dtype=bool,
        )

    def _for_each_fleet(self, choose: Callable[[Fleet], Bools]) -> Bools:
        chosen = np.zeros((len(self.scenario.catchers), len(self.scenario.strata)), dtype=bool)
        for index, fleet in enumerate(self.scenario.fleets):
            chosen[index] = choose(fleet)
        return chosen

    @cached_property
    def fishery(self) -> Bools:
        return self._strata(lambda stratum: stratum.fleet)

    @cached_property
    def selective(self) -> Bools:
        return self._strata(lambda stratum: stratum.fleet and stratum.fleet.keeps == "clipped")

    @cached_property
    def of_fleet(self) -> Bools:
        return self._for_each_fleet(lambda fleet: self._strata(lambda each: each.fleet == fleet))

    @cached_property
    def reached(self) -> Bools:
        return self._strata(lambda stratum: self._leads(stratum.area.name, stratum.area.name))

    @cached_property
    def can_be_in(self) -> Bools:
        return self.reached & (self.stock.clipped | ~self.selective)

    @cached_property
    def landing_fleets(self) -> Bools:
        return np.asarray((self.of_fleet & self.can_be_in).any(axis=-1))

    @cached_property
    def keeping_fleets(self) -> Bools:
        return self._fleets(lambda fleet: fleet.keeps != "none")

    @cached_property
    def selective_fleets(self) -> Bools:
        return self._fleets(lambda fleet: fleet.keeps == "clipped")

    @cached_property
    def _selective(self) -> list[Fleet]:
        return [self.scenario.fleets[index] for index in np.flatnonzero(self.selective_fleets)]

    @cached_property
    def terminal_fleets(self) -> Bools:
        """The selective fleets with no other beside or after them, and no way round them."""

        def is_terminal(fleet: Fleet) -> bool:
            onward = [r for r in self.routes if self._leads(fleet.area, r.areas[-1])]
            last = sum(self._leads(fleet.area, each.area) for each in self._selective) == 1
            return last and all(fleet.area in route.areas for route in onward)

        return self.selective_fleets & self._fleets(is_terminal)

    @cached_property
    def after_fleet(self) -> Bools:
        return self._for_each_fleet(
            lambda fleet: self._strata(
                lambda stratum: (
                    self._leads(fleet.area, stratum.area.name)
                    and not (stratum.fleet and stratum.area.name == fleet.area)
                )
            )
        )

    @cached_property
    def nonselective(self) -> Bools:
        """The sampled strata of the non-selective fisheries that these fish can meet."""
        sampled = self._strata(lambda stratum: stratum.sampling.shares[stratum.period])
        return self.fishery & self.can_be_in & sampled & ~self.selective

    @cached_property
    def early_nonselective(self) -> Bools:
        """Those that no fish reaches by way of a selective fishery's area."""
        return self.nonselective & ~self._strata(
            lambda stratum: any(self._leads(f.area, stratum.area.name) for f in self._selective)
        )

    @cached_property
    def nearest_nonselective(self) -> Bools:
        """For each fleet, those nearest to it in age and then along a route."""

        def choose(fleet: Fleet) -> Bools:
            def distance(stratum: Stratum) -> tuple[int, float]:
                ends = fleet.area, stratum.area.name
                steps = self._steps.get(ends, self._steps.get((ends[1], ends[0]), math.inf))
                return abs(
                    (self.scenario.area(fleet.area).age or 0) - (stratum.area.age or 0)
                ), steps

            strata = self.scenario.strata
            least = min((distance(strata[i]) for i in np.flatnonzero(self.nonselective)), default=0)
            return self.nonselective & self._strata(lambda stratum: distance(stratum) == least)

        return self._for_each_fleet(choose)

    @cached_property
    def escapement(self) -> Bools:
        return ~self.fishery & self.reached

    @cached_property
    def escapement_at_age(self) -> Bools:
        """For each fleet, the escapement of the age that it catches, or else all of it."""

        def choose(fleet: Fleet) -> Bools:
            age = self.scenario.area(fleet.area).age
            same = self.escapement & self._strata(lambda stratum: stratum.area.age == age)
            return same if same.any() else self.escapement

        return self._for_each_fleet(choose)

    @cached_property
    def drop_off(self) -> Floats:
        return np.array([s.fleet.drop_off if s.fleet else 0.0 for s in self.scenario.strata])

    @cached_property
    def release_mortality(self) -> Floats:
        """The unclipped fish that die for each one caught and released, drop-offs included."""
        handled = [s.fleet._believed_mortality if s.fleet else 0.0 for s in self.scenario.strata]
        return np.minimum(self.drop_off + handled, 1.0)

    @cached_property
    def prespawn_mortality(self) -> Floats:
        entering = [stratum.area.natural_mortality for stratum in self.scenario.strata]
        return np.where(self.escapement, entering, 0.0)

    @cached_property
    def _ages_along(self) -> list[dict[str, int]]:
        """Each route's areas from its first with an age. One with none has the age before it."""
        along = []
        for route in self.routes:
            ages, age = {}, None
            for area in map(self.scenario.area, route.areas):
                if (age := age if area.age is None else area.age) is not None:
                    ages[area.name] = age
            along.append(ages)
        return along

    @cached_property
    def recruited_in(self) -> Bools:
        """The areas in which fish have been recruited to the cohort."""
        areas = self.scenario.areas
        return np.array([any(area.name in ages for ages in self._ages_along) for area in areas])

    @cached_property
    def natural_mortality(self) -> dict[int, float]:
        """The mean over routes at each age, but for deaths on entering the place of escapement."""
        seen = [age for ages in self._ages_along for age in ages.values()]
        rates = {}
        for age in range(min(seen, default=0), max(seen, default=-1) + 1):
            shares, survivals = [], []
            for route, ages in zip(self.routes, self._ages_along, strict=True):
                if age in ages.values():
                    areas = [self.scenario.area(n) for n in route.areas[:-1] if ages.get(n) == age]
                    shares.append(route.share)
                    survivals.append(math.prod(1 - area.natural_mortality for area in areas))
            rates[age] = max(0.0, 1 - float(np.average(survivals, weights=shares))) if shares else 0
        return rates

    @cached_property
    def can_be_reconstructed(self) -> bool:
        """Whether every stratum that it reaches has an age, and some fish live through each."""
        aged = self._strata(lambda stratum: stratum.area.age is not None)
        certain = max(*self.natural_mortality.values(), *self.prespawn_mortality, 0) >= 1
        return bool(aged[self.reached].all()) and not certain

    @property
    def ages(self) -> list[int]:
        """Each stratum's age. One that these fish never reach takes the youngest."""
        strata = zip(self.scenario.strata, self.reached, strict=True)
        return [(s.area.age or 0) if met else min(self.natural_mortality) for s, met in strata]


def tag_groups(scenario: Scenario) -> list[Group]:
    return [Group(scenario, index) for index, stock in enumerate(scenario.stocks) if stock.tag_code]
