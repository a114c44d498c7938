"""Closed sites, and the crew that electrofishes them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from abm.scenario.base import Amount, Count, Name, Number, Positive, Section, Share
from abm.scenario.fish import Spread
from abm.scenario.fleets import Handling
from abm.scenario.gears import GearName

Chance = Annotated[Number, Field(gt=0, lt=1)]


class Site(Section):
    """A stretch of stream between block nets. It is an area of one cell, with its own stock."""

    name: Name
    fish: Annotated[Count, Field(ge=0)]
    """The fish in it when the nets go in."""
    count: Annotated[Count, Field(ge=1, le=1000)] = 1
    """Above 1, it stands for that many like sites, numbered after the name."""
    catchability: Chance | None = None
    """Mean first-pass catchability here, in place of the survey's."""
    length_mm: Positive | None = None
    """The mean length of its fish, in place of the survey's."""

    @property
    def names(self) -> list[str]:
        return (
            [self.name] if self.count == 1 else [f"{self.name} {n + 1}" for n in range(self.count)]
        )


class Survey(Handling):
    """A crew's passes through every site, once a season."""

    name: Name = "electrofishing"
    gear: GearName = "electrofisher"
    """What the crew fishes with."""
    mortality: Share = 0.0
    """When marking, the share of caught fish that die of it."""
    passes: Annotated[Count, Field(ge=1, le=50)]
    """The passes at each site, or with `fewest_passes` the most."""
    fewest_passes: Annotated[Count, Field(ge=2, le=50)] | None = None
    """After this many, the crew goes on only while Schnute's rule asks for another pass."""
    method: Literal["removal", "marking"] = "removal"
    """Whether caught fish are held out, or marked and put back."""
    catchability: Chance
    """An average fish's chance of capture on the first pass."""
    catchability_by_season: tuple[Chance, ...] | None = None
    """That chance in each season. A site's own value moves with it, on the logit scale."""
    catchability_variance: Annotated[Number, Field(ge=0, lt=0.25)] = 0.0
    """Above 0, chances are beta-distributed among fish: α + β = q(1 − q) / variance − 1."""
    site_sd: Annotated[Number, Field(ge=0, le=5)] = 0.0
    """The SD of logit catchability among sites. A site keeps its value through the seasons."""
    length_mm: Positive = 100.0
    """The mean length of fish (assumed), which is also the length of an average fish."""
    length_cv: Spread = 0.0
    """The CV of length, which is lognormal."""
    length_effect: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """The rise in logit catchability for each mm of length."""
    decline_ratio: Annotated[Number, Field(ge=0.1, le=100)] | None = None
    """r: the chance on pass i is the first pass's times r^−(i − 1)."""
    decline_rate: Annotated[Number, Field(ge=0, le=10)] | None = None
    """In place of r: that factor is floor + (1 − floor) exp(−rate (i − 1))."""
    decline_floor: Share = 0.0
    """The share of the first pass's chance that `decline_rate` leaves in the end."""
    after_capture: Amount = 1.0
    """Multiplies the chance of a fish that has been caught: below 1, it has become shy."""
    leak_out: Share = 0.0
    """The chance that a fish gets out past the nets between two passes."""
    leak_in: Share = 0.0
    """The fish that get in between two passes, as a share of the site's."""
    treatment_from: Annotated[Count, Field(ge=2)] | None = None
    """The first season, counted from 1, of a second period to compare with the first."""
    known_sites: Annotated[Count, Field(ge=3)] | None = None
    """How many sites, spread evenly along the list, hold a number of fish that the crew knows.
    They calibrate the `hierarchical` estimator."""
    estimators: tuple[str, ...] | None = None
    """The methods to score, by their names in `steelhead estimate`. If absent, the usual ones."""

    def _known_among(self, sites: int) -> list[bool]:
        """Return whether each of this many sites is of known number."""
        count = self.known_sites or 0
        known = {(2 * n + 1) * sites // (2 * count) for n in range(count)}
        return [site in known for site in range(sites)]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self._at_most_one("decline_ratio", "decline_rate")
        if self.decline_floor and self.decline_rate is None:
            raise ValueError("`decline_floor` needs `decline_rate`. Set that, or remove it.")
        if self.catchability_variance >= (most := self.catchability * (1 - self.catchability)):
            raise ValueError(
                f"`catchability_variance` must be below q(1 − q), which is {most:.3g}."
            )
        if self.fallback:
            raise ValueError("fish cannot fall back in a closed site. Remove `fallback`.")
        if self.method == "removal" and (self.mortality or self.after_capture != 1):
            raise ValueError('`mortality` and `after_capture` need method = "marking".')
        if self.method == "marking" and (self.fewest_passes or self.known_sites):
            raise ValueError('`fewest_passes` and `known_sites` need method = "removal".')
        if (self.fewest_passes or 0) > self.passes:
            raise ValueError("`fewest_passes` is above `passes`, which is the most. Raise that.")
        return self
