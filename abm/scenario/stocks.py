"""Areas, and the stocks that swim through them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from abm.scenario.base import (
    EITHER,
    PLAIN,
    TABLE,
    Amount,
    Count,
    Day,
    Name,
    Number,
    Positive,
    Section,
    Share,
)
from abm.scenario.daily import Timing
from abm.scenario.fish import Spread
from abm.scenario.sampling import Sampling
from abm.scenario.setbacks import Holding, Overshoot

Fork = dict[str, Share | Literal["rest"]]
Steps = Annotated[
    tuple[Annotated[Annotated[Name, PLAIN] | Annotated[Fork, TABLE], EITHER], ...],
    Field(min_length=1),
]


class Area(Section):
    """A stretch of water."""

    name: Name
    length_km: Positive
    """The distance that a fish swims to cross it. 1 if absent where there is `residence_days`."""
    cells: Annotated[Count, Field(ge=1, le=1000)] = 1
    """The number of cells of equal length that it is divided into."""
    speed_km_per_day: Positive | None = None
    """The mean speed here, in place of the stock's."""
    temperature: Name | None = None
    """In place of a speed: the temperature on the day that a fish enters sets its speed."""
    residence_days: Annotated[Number, Field(gt=0, le=10_000)] | None = None
    """In place of a speed: every fish stays this long."""
    schedule_km: Number | None = None
    """Where the area starts, on the line along which openings give `km_from` and `km_to`."""
    natural_mortality: Share = 0.0
    """The share of fish that die of natural causes as they enter."""
    overwinter_mortality: Share | None = None
    """For fish that overwinter here, in place of `overwintering.mortality`."""
    age: Annotated[Count, Field(ge=0, le=20)] | None = None
    """In a cohort, the age of the fish here."""
    sampling: Sampling | None = None
    """How the fish whose route ends here are sampled for coded-wire tags."""
    holding: Holding | None = None
    """How fish hold here, in place of `migration.holding`."""
    overshoot: Overshoot | None = None
    """How the fish that are bound for this area swim past it first."""

    @model_validator(mode="before")
    @classmethod
    def _nominal_length(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping) and keys.get("residence_days") is not None:
            return {"length_km": 1, **keys}
        return keys

    @model_validator(mode="after")
    def _one_speed(self) -> Self:
        self._at_most_one("speed_km_per_day", "temperature", "residence_days")
        return self

    @property
    def sets_speed(self) -> bool:
        return any((self.speed_km_per_day, self.temperature, self.residence_days))


class Stock(Section):
    """A run of fish, or a release group."""

    name: Name
    run_size: Annotated[Count, Field(ge=0)]
    """The number of fish in each season, before any fishing."""
    speed_km_per_day: Positive | None = None
    """Their mean speed, in areas that set none."""
    peak: Day | None = None
    """A normal run is centred on noon of this day."""
    sd_days: Annotated[Number, Field(ge=0, le=1000)] | None = None
    """The standard deviation of a normal run."""
    late_sd_days: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """For an asymmetric run: the standard deviation after the peak, `sd_days` being that before."""
    timing: Timing | None = None
    """A daily table, in place of `peak` and `sd_days`."""
    timing_at: Name | None = None
    """The area where the timing was measured. If absent, the head of the route."""
    timing_at_km: Amount = 0.0
    """How far into that area."""
    route: Steps | None = None
    """Areas, `paths` and forks like { north = 0.2, south = "rest" }. If absent, all the areas."""
    terminal_harvest: Share = 0.0
    """The share taken from the fish that would otherwise escape."""
    threshold: Amount | None = None
    """The report gives the chance that escapement falls below this."""
    tag_code: Name | None = None
    """The code of the wire tag that each fish is given. Text, so that it keeps leading zeros."""
    tag_loss: Share = 0.0
    """The share of fish that lose their wire tag before any fishery."""
    clipped: bool = False
    """Whether the adipose fin is clipped."""
    clip_mortality: Share = 0.0
    """The share of clipped fish that die of the clip after release."""
    double_index_of: Name | None = None
    """For an unclipped group: the clipped stock that it is paired with."""
    length_mm: Positive | None = None
    """The mean length of its fish, in place of `fish.length.mean_mm`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("peak", "sd_days", "late_sd_days"):
            self._at_most_one("timing", key)
        if self.timing is None and (self.peak is None or self.sd_days is None):
            raise ValueError("its run timing is missing. Give `peak` and `sd_days`, or `timing`.")
        for key, needs in (
            ("timing_at_km", "timing_at"),
            ("late_sd_days", "sd_days"),
            ("tag_loss", "tag_code"),
            ("double_index_of", "tag_code"),
            ("clip_mortality", "clipped"),
        ):
            if getattr(self, key) and not getattr(self, needs):
                raise ValueError(f"`{key}` needs `{needs}`. Set that, or remove `{key}`.")
        return self


class Migration(Section):
    """How speeds are set. Defaults are published in Hill, Bison and Tautz (2000)."""

    smoothing: Share = 1.0
    """Hill's index: the chance that a fish keeps its pace for a day, not resting or doubling it."""
    longest_transit_days: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    """No area without a residence takes longer. If absent, 18 where temperature sets the speed."""
    speed_per_degree: Number = 1.875
    """The slope of Renn's line, in km a day for each °C."""
    speed_at_zero: Number = -5.1358
    """Its intercept, in km a day."""
    holding: Holding | None = None
    """How fish hold in each area that has no `holding` of its own."""


class Overwintering(Section):
    """Fish stop where they are for the winter, and are fished no more."""

    start: Day
    """They stop at 00:00 on this day."""
    mortality: Share
    """The share that die before spring. The rest escape."""


class Years(Section):
    """How one season differs from the next."""

    timing_sd_days: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """The SD of a normal shift in run timing, which all stocks share."""
    run_size_cv: Annotated[Spread, Field(le=2)] = 0.0
    """The CV of a lognormal multiplier of run size, which all stocks share."""
    stock_cv: Annotated[Spread, Field(le=2)] = 0.0
    """The CV of a further multiplier, drawn apart for each stock or site."""
    run_size_factors: tuple[Annotated[Number, Field(ge=0, le=1000)], ...] | None = None
    """A fixed multiplier of run size for each season."""
