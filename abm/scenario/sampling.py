"""How a catch or an escapement is sampled for coded-wire tags."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from abm.scenario.base import Count, Day, Number, Rate, Section, Share

_Shares = Annotated[
    Annotated[Share, Tag("<one>")] | Annotated[tuple[Share, ...], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
]


class Sampling(Section):
    """A fishery or a place of escapement, in one stratum for each period."""

    share: _Shares
    """The share of fish examined, or a share for each period. 0 leaves it unsampled."""
    new_periods: tuple[Day, ...] = ()
    """The first day of each period after the first."""
    pse: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The relative SE with which the total is estimated, such as 0.2. At 0 it is known."""
    detection: Literal["electronic", "visual"] = "electronic"
    """Visual sampling looks for tags only in clipped fish."""
    other_fish: Annotated[Count, Field(ge=0, le=10**9)] = 100_000
    """The fish in each stratum besides those simulated (assumed). They only dilute the sample."""
    voluntary_return: Share = 0.0
    """The chance that an angler sends in the head of a clipped fish that was not sampled."""
    awareness_factor: Share | None = None
    """What the analyst takes that chance to be. If absent, its true value."""
    hidden_share: Rate = 0.0
    """The share of the total that samplers cannot reach, such as the catch of freezer boats."""
    hidden_tagged_share: Share | None = None
    """The share of the tagged fish that is in that part. If absent, the same."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.new_periods)):
            raise ValueError("`new_periods` are out of order. Put the earliest first.")
        if len(self.shares) != len(self.new_periods) + 1:
            raise ValueError(f"there are {len(self.new_periods) + 1} periods. Give each a `share`.")
        if max(self.shares) > 1 - self.hidden_share + 1e-9:
            raise ValueError("`share` is more than samplers can reach. Lower it or `hidden_share`.")
        return self

    @property
    def shares(self) -> tuple[float, ...]:
        if isinstance(self.share, tuple):
            return self.share
        return (self.share,) * (len(self.new_periods) + 1)

    @property
    def assumed_awareness(self) -> float:
        return self.voluntary_return if self.awareness_factor is None else self.awareness_factor

    @property
    def tagged_odds(self) -> float:
        """How much likelier a tagged fish is to be sampled than the stratum's other fish."""
        hidden = self.hidden_share if self.hidden_tagged_share is None else self.hidden_tagged_share
        return (1 - hidden) / (1 - self.hidden_share)


UNSAMPLED = Sampling(share=0)
