"""The kinds of gear. To add one, enter it in `GEARS`."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator

from abm.errors import suggest


@dataclass(frozen=True)
class Gear:
    sector: str
    injury: float  # the mean share of its condition that a caught fish loses
    fixed: bool = False  # it waits for fish, so it works by distance swum and not by time


# Sectors and fixed gears are published, in Hill, Bison and Tautz (2000). Injuries are assumed;
# only that gillnets are worst follows Labelle (2009).
GEARS = {
    "gillnet": Gear("commercial", injury=0.45),
    "seine": Gear("commercial", injury=0.2),
    "troll": Gear("commercial", injury=0.25),
    "tangle_net": Gear("commercial", injury=0.15),
    "drift_net": Gear("First Nations", injury=0.45),
    "set_net": Gear("First Nations", injury=0.45, fixed=True),
    "dip_net": Gear("First Nations", injury=0.1, fixed=True),
    "rod_and_reel": Gear("First Nations", injury=0.1),
    "sport": Gear("sport", injury=0.1),
    "test_net": Gear("research", injury=0.45),
    "beach_seine": Gear("research", injury=0.1),
    "fishwheel": Gear("research", injury=0.1, fixed=True),
    "weir": Gear("research", injury=0.05, fixed=True),
    "ladder_trap": Gear("research", injury=0.05, fixed=True),
    "screw_trap": Gear("research", injury=0.05, fixed=True),
    "electrofisher": Gear("research", injury=0.0),
}


def _known(name: str) -> str:
    spelt = name.strip().casefold().replace(" ", "_").replace("-", "_")
    if spelt not in GEARS:
        raise ValueError(f"there is no gear '{name}'. {suggest(name, GEARS)}")
    return spelt


GearName = Annotated[str, AfterValidator(_known)]
