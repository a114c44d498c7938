"""The kinds of gear. To add one, enter it in `GEARS`."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from abm.errors import suggest


@dataclass(frozen=True)
class Gear:
    injury: float  # the mean share of its condition that a caught fish loses


# All assumed. Only their order, gillnets worst, follows Labelle (2009).
GEARS = {
    "gillnet": Gear(injury=0.45),
    "seine": Gear(injury=0.2),
    "tangle_net": Gear(injury=0.15),
    "test_net": Gear(injury=0.45),
}


def _known(name: str) -> str:
    spelt = name.strip().casefold().replace(" ", "_").replace("-", "_")
    if spelt not in GEARS:
        raise ValueError(f"there is no gear '{name}'. {suggest(name, GEARS)}")
    return spelt


GearName = Annotated[str, AfterValidator(_known)]
