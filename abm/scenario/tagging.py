"""Tags: which fish get them, and how they behave once they are on."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from abm.scenario.base import Amount, Count, Name, Number, Rate, Section, Share, added
from abm.scenario.setbacks import Wait
from abm.scenario.telemetry import AcousticTags

Quota = Annotated[Count, Field(ge=0, le=50_000_000)]


class Release(Wait):
    """A place on the fish's route, such as one above a trap whose efficiency is being tested."""

    area: Name
    """The area that it is in."""
    km: Amount = 0.0
    """Its distance from the start of the area."""
    days: Annotated[Number, Field(ge=0, le=10_000)] = 0.0
    """The mean time from tagging until a fish sets off from there."""


class Tagging(Section):
    """What a crew tags, of the live fish that look untagged."""

    quota: Quota | None = None
    """The most fish to tag in a season. If absent, there is no limit."""
    schedule: Literal["spread", "first-come"] = "spread"
    """"spread" frees the quota day by day with the expected catch; unused tags carry forward."""
    select: Literal["all", "healthy"] = "all"
    """"healthy" tags only the fish at or above `condition.healthy_above`."""
    acoustic_share: Share = 0.0
    """The share of tagged fish that also get a transmitter."""
    acoustic_select: Literal["all", "healthy"] = added("all")
    """With "healthy", a transmitter that is due waits for the next healthy fish that is tagged."""
    tag: Literal["floy", "pit", "batch"] = added("floy")
    """A batch mark shows only the period of release. PIT tags are read by arrays too."""
    floy_tags: Annotated[Count, Field(ge=1, le=2)] = added(2)
    """How many floy tags each fish gets."""
    second_mark: bool = added(False)
    """Whether it also gets a permanent mark, such as a fin punch, that shows a lost tag."""
    weekly_quota: Quota | None = None
    """The most to tag in a week, from Sunday to Saturday."""
    daily_quota: Quota | None = None
    """The most to tag in a day."""
    every: Annotated[Count, Field(ge=1, le=10**6)] = added(1)
    """Tag only every n-th fish that could be tagged."""
    release: Release | None = None
    """Where newly tagged fish are taken. If absent, they go back where they were caught."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.tag != "floy" and self.floy_tags != 2:
            raise ValueError('`floy_tags` needs tag = "floy". Remove it.')
        if self.tag == "batch" and self.acoustic_share:
            raise ValueError("a batch mark does not tell fish apart. Put transmitters with a tag.")
        return self

    def _most_tags(self, run_size: int) -> int:
        """Return its quota or, if it has none, the whole run."""
        return run_size if self.quota is None else self.quota


class FloyTags(Section):
    """Each of a fish's floy tags is shed independently."""

    shedding: Share = 0.0
    """The chance that a tag is shed at once."""
    shedding_per_day: Rate = 0.0
    """The chance that it is shed on each day after that."""
    reporting: Share = 1.0
    """The chance that a vessel without an observer reports a tagged fish."""


class PitTags(Section):
    """PIT tags are read by crews and observers, and by receivers that have reads = "pit"."""

    shedding: Share = 0.0
    """The chance that a tag is lost at once."""
    shedding_per_day: Rate = 0.0
    """The chance that it is lost on each day after that."""
    reading: Share = 1.0
    """The chance that a hand scanner finds it."""


class Tags(Section):
    """How tags behave once they are on a fish."""

    floy: FloyTags = FloyTags()
    acoustic: AcousticTags = AcousticTags()
    pit: PitTags = added(PitTags())
