"""What the coded-wire estimators aim at: the fates of the fish that kept their tags."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from abm.engines.tallies import Arrays
from abm.estimators.result import Floats
from abm.programmes.cohort.groups import Group
from abm.rules.outcomes import Fate


class Aim(NamedTuple):
    """A kind of truth. It has a value for each stock, and maybe for each fleet or stratum too."""

    meaning: str
    by: Literal["fleet", "stratum", None] = None
    units: str = "1"


TAGGED = Aim("Tagged fish landed in, or escaped to, the stratum", "stratum", "fish")
RATE = Aim("Tagged fish landed, over those landed or escaped")
FLEET_RATE = Aim("Tagged fish landed by the fleet, over those landed or escaped", "fleet")
FULL_RATE = Aim("Tagged fish killed by fishing, over those recruited at the youngest age")
FULL_FLEET_RATE = Aim("Tagged fish killed by the fleet, over those recruited", "fleet")
RATIO = Aim("The fleet's captures of unclipped tagged fish, over those of clipped", "fleet")
DEATHS = Aim("Unclipped tagged fish killed by the selective fleet", "fleet", "fish")
ALL_DEATHS = Aim("Unclipped tagged fish killed by all selective fleets", None, "fish")
SHORTFALL = Aim("Those deaths, less the release ratio's estimate from a census", None, "fish")
UNMARKED_RATE = Aim("Tagged fish killed by the fleet, over those killed or escaped", "fleet")
RETURN_GAP = Aim("The share of the unclipped release that escapes with a tag, less the clipped")


def _part(arrays: Arrays, group: Group, name: str) -> Floats:
    if f"truth/{name}" not in arrays:  # a scenario with no fleets has no arrays by fleet
        return np.zeros((*arrays["truth/fates"].shape[:2], 0))
    return arrays[f"truth/{name}"][..., group.index].astype(float)


def _ended(arrays: Arrays, group: Group, *fates: Fate) -> Floats:
    """Return the tagged fish with fates that no stratum counts. Tag loss enters by its mean."""
    counts = arrays["truth/fates"][:, :, group.index][..., list(fates)]
    return np.asarray(counts.sum(axis=-1) * (1 - group.stock.tag_loss))


def _escaped(arrays: Arrays, group: Group) -> Floats:
    counted = _part(arrays, group, "coded_in_stratum") @ ~group.fishery
    return counted + _ended(arrays, group, Fate.OVERWINTERED)


def aims(arrays: Arrays, group: Group) -> Iterator[tuple[Aim, Floats]]:
    """Yield each truth of one tag group, as (replicate, season) and then fleet or stratum."""
    tagged, deaths = (_part(arrays, group, name) for name in ("coded_in_stratum", "coded_deaths"))
    terminal, escaped = _ended(arrays, group, Fate.TERMINAL_HARVEST), _escaped(arrays, group)
    landed, killed = tagged @ group.fishery + terminal, deaths.sum(axis=-1) + terminal
    yield TAGGED, tagged
    yield RATE, landed / (landed + escaped)
    yield FLEET_RATE, tagged @ group.of_fleet.T / (landed + escaped)[..., None]

    died = _part(arrays, group, "coded_natural_deaths") @ group.recruited_in
    others = _ended(arrays, group, Fate.STRAYED, Fate.EN_ROUTE, Fate.DIED_OVERWINTER)
    recruits = killed + escaped + died + others
    yield FULL_RATE, killed / recruits
    yield FULL_FLEET_RATE, deaths / recruits[..., None]

    if partner := group.partner:
        unseen = deaths @ group.selective_fleets
        marked = _part(arrays, partner, "coded_in_stratum")
        by_release = marked @ (group.selective * group.release_mortality) / partner.released
        yield RATIO, _part(arrays, group, "coded_catch") / _part(arrays, partner, "coded_catch")
        yield DEATHS, deaths
        yield ALL_DEATHS, unseen
        yield SHORTFALL, unseen - by_release * group.released
        yield UNMARKED_RATE, deaths / (killed + escaped)[..., None]
        yield RETURN_GAP, escaped / group.released - _escaped(arrays, partner) / partner.released
