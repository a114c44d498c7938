"""Fit movement to where and when tagged fish were heard."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.evidence import Curve, Evidence, SheetKind, Sheets
from abm.experiments.fitting.priors import Range
from abm.programmes.common import fitting as common
from abm.programmes.telemetry import sightings
from abm.rules.outcomes import Record
from abm.scenario import Scenario
from abm.scenario.setbacks import Holding
from abm.tables.text import some, tell

_LEAST_TIMED = 10  # fish, for a reach's travel times to be used
_MOST_REACHES, _MOST_HELD = 6, 4
_MAIN_ROUTE = 0.25  # assumed: of the busiest place's fish, for another to be compared
_MOMENT = 0.01  # days: a quicker trip is one between the antenna rows of an array
_LONG = 3  # times the median: a long delay
_QUANTILES = np.linspace(0.05, 0.95, 10)
_THIRDS = ("coolest", "middling", "warmest")
_SIZING = (".run_size", ".catch_share", ".catch_rate", ".quota")  # keys that set the fish tagged
_PACE = re.compile(r"speed|\.holding\.|residence_days")  # keys that set only how long a trip takes
_RELEASE = -1  # the last column of `first`


def _sheet(fish: Any, place: Any, days: Floats, began: Floats, places: int) -> Arrays:
    """Return each fish's first time at each place, and whether it came back to any.

    The records are of fish after their release, in days since then. `began` is by fish.
    """
    count, order = len(began), np.lexsort((days, fish))
    fish, place, days = fish[order], place[order], days[order]
    first = np.full((count, places + 1), np.nan)
    first[:, _RELEASE] = 0
    np.fmin.at(first, (fish, place), days)
    moved = (np.diff(place, prepend=-1) != 0) & (np.diff(fish, prepend=-1) == 0)
    came_back = np.zeros(count, bool)
    came_back[fish[moved & (days > first[fish, place])]] = True
    return {"first": first, "came_back": came_back, "began": began}


def _ranks(days: Floats) -> Any:
    ordered = np.sort(days := days.round(7))
    return np.searchsorted(ordered, days) + np.searchsorted(ordered, days, "right")


def _rank_correlation(one: Floats, other: Floats) -> float:
    both = (one > 0) & (other > 0)
    if both.sum() < 3:
        return math.nan
    return float(np.corrcoef([_ranks(x[both]) for x in (one, other)])[0, 1])


@dataclass(kw_only=True)
class Detections(Evidence):
    """A sheet has `first`, by fish and place, `began` and `came_back`, and the number `tagged`."""

    histories = True

    names: list[str]  # of the places that are compared
    columns: Any  # for each of the scenario's places, its place among those, or −1
    before: dict[int, int]  # by place, the one that most of its fish were at last
    timed: list[int]  # the places at which a reach with enough fish ends
    acoustic: bool  # whether only the fish with a transmitter are in the data
    by_date: bool
    water: Floats | None  # °C by day, if holding depends on it
    counts_tags: bool
    counts_shares: bool  # of the fish that are heard at each place
    counts_returns: bool  # only if they are asked about: in the field, kelts come back too

    def observe(self, seen: Mapping[str, Any]) -> Arrays:
        """If more fish were tagged than in the field, as many are kept, to be as noisy."""
        rows = seen["encounters"]
        tag, time, column = rows["tag"], rows["time"], self.columns[rows["place"]]
        time = np.floor(time) if self.by_date else time
        is_release = (rows["kind"] == Record.RELEASE) & (tag >= 0)
        released = np.full(tag.max(initial=0) + 1, np.nan)
        released[tag[is_release]] = time[is_release]
        later = (tag >= 0) & ~is_release & (column >= 0)
        tags = np.flatnonzero(~np.isnan(released))
        if self.acoustic:  # fish that were never heard are all alike, so any will do
            heard = np.isin(tags, tag[later])
            silent = max(0, seen["acoustic_tagged"].sum() - heard.sum())
            tags = np.append(tags[heard], tags[~heard][:silent])
        kept = np.random.default_rng(0).permutation(tags)[: len(self.real["first"])]
        number = np.full(len(released), -1)
        number[kept] = np.arange(len(kept))
        later &= number[tag] >= 0
        days = time[later] - released[tag[later]]
        sheet = _sheet(number[tag[later]], column[later], days, released[kept], len(self.names))
        return sheet | {"tagged": np.array(len(tags))}

    def _reach(self, place: int) -> str:
        start = self.before[place]
        return f"{'release' if start == _RELEASE else self.names[start]} to {self.names[place]}"

    def _days(self, sheet: Arrays, place: int) -> Floats:
        return sheet["first"][:, place] - sheet["first"][:, self.before[place]]

    def _of_reach(self, sheet: Arrays, place: int) -> dict[str, float]:
        days, name, start = self._days(sheet, place), self._reach(place), self.before[place]
        timed = days[days > 0] if (days > 0).any() else np.array([np.nan])
        quick, low, median, high = np.quantile(timed, [0.1, 0.25, 0.5, 0.75])
        found = {
            f"Median days, {name}": median,
            f"Days of the quickest tenth over the median, {name}": quick / median,
            f"Upper quartile of days over the lower, {name}": high / low,
            f"Share over {_LONG} times the median, {name}": (timed > _LONG * median).mean(),
            f"SD of log days, {name}": np.log(timed).std(),
        }
        if start in self.timed:
            both = _rank_correlation(self._days(sheet, start), days)
            found[f"Rank correlation of days, {self._reach(start)} to {self.names[place]}"] = both
        return found | ({} if self.water is None else self._by_warmth(sheet, place, self.water))

    def _by_warmth(self, sheet: Arrays, place: int, water: Floats) -> dict[str, float]:
        """Part a reach's fish into thirds, by the water on the day that they started up it."""
        days, found = self._days(sheet, place), {}
        started = (sheet["began"] + sheet["first"][:, self.before[place]])[days > 0]
        warmth = water[np.minimum(started.astype(int), len(water) - 1)]
        thirds = np.array_split(days[days > 0][np.argsort(warmth, kind="stable")], len(_THIRDS))
        for name, own in zip(_THIRDS, thirds, strict=True):
            typical = np.exp(np.log(own).sum() / np.float64(len(own)))
            found[f"Geometric mean of days in the {name} water, {self._reach(place)}"] = typical
        return found

    def summaries(self, sheet: Arrays) -> dict[str, float]:
        heard = ~np.isnan(sheet["first"][:, :_RELEASE])
        count = np.float64(len(heard))
        found: dict[str, float] = {}
        if self.counts_shares:
            found["Share never heard again"] = (~heard.any(axis=1)).sum() / count
        if self.counts_returns:
            found["Share that came back to a place"] = sheet["came_back"].sum() / count
        found |= {"Fish tagged": float(sheet["tagged"])} if self.counts_tags else {}
        for place, name in enumerate(self.names if self.counts_shares else ()):
            found[f"Share heard at {name}"] = heard[:, place].sum() / count
        for place in self.timed:
            if (start := self.before[place]) != _RELEASE:
                name = f"Share of those at {self.names[place]} missed at {self.names[start]}"
                found[name] = (heard[:, place] & ~heard[:, start]).sum() / heard[:, place].sum()
            found |= self._of_reach(sheet, place)
        return found

    def curves(self, sheet: Arrays) -> list[Curve]:
        curves = []
        for place in self.timed:
            days = (days := self._days(sheet, place))[days > 0]
            values = np.quantile(days if len(days) else [np.nan], _QUANTILES)
            title = f"Days, {self._reach(place)}"
            curves.append(Curve(title, "Share of fish that were quicker", _QUANTILES, values))
        return curves

    def usual(self, scenario: Scenario) -> dict[str, Range]:
        free = common.usual_speed(scenario) if self.timed else {}
        if any(self.before[place] in self.timed for place in self.timed):
            free["fish.speed_carryover"] = (0, 1)
        own = {f"areas.{area.name}": area.holding for area in scenario.areas if area.holding}
        held: list[tuple[str, Holding | None]]
        held = [*own.items()] or [("migration", scenario.migration.holding)]
        for key, holding in held if self.timed and len(held) <= _MOST_HELD else ():
            free |= {f"{key}.holding.share": (0, 0.5), f"{key}.holding.days": (1, 60, "log")}
            if holding and holding.temperature:
                free |= {f"{key}.holding.share": (0, 1), f"{key}.holding.per_degree": (-1, 2)}
        watched = _watched(self.names, self.before, self.timed)
        for line in scenario.receivers:
            if line.name in watched and line.detection is not None:
                free[f"receivers.{line.name}.detection"] = (0.3, 1)
        for crew, _ in scenario.taggers if self.counts_shares else ():
            free[f"{scenario.key_of(crew)}.fallback.share"] = (0, 0.5)  # seen as never heard again
        return free


def _watched(names: list[str], before: dict[int, int], timed: list[int]) -> set[str]:
    """Return the places whose misses are shown by the fish that are heard at the next."""
    return {names[before[place]] for place in timed if before[place] != _RELEASE}


def _counts_shares(
    scenario: Scenario, names: list[str], watched: set[str], free: Collection[str]
) -> bool:
    """Say whether to compare the shares of the fish that are heard.

    Where routes part, those mostly show how the run divided, which no speed or holding can mend.
    """
    lines = [line for line in scenario.receivers if line.name in names]
    parted = any(scenario.km_along(x, line) is None for x in scenario.all_routes for line in lines)
    shown_by_misses = {f"receivers.{name}.detection" for name in watched}
    return not parted or any(not _PACE.search(key) for key in set(free) - shown_by_misses)


def _counts_returns(scenario: Scenario, free: Collection[str]) -> bool:
    """Say whether a free key can bring a fish back to a place where it has been heard."""
    for_good = {
        f"{scenario.key_of(crew)}.fallback.share"
        for crew in scenario.catchers
        if not (crew.fallback and crew.fallback.returns)
    }
    return any(".fallback." in key or ".overshoot." in key for key in set(free) - for_good)


def _before(first: Floats) -> dict[int, int]:
    """Return for each place the latest one that at least half of its fish had been at."""
    found, places = {}, range(first.shape[1] - 1)
    for place in places:
        there = first[~np.isnan(first[:, place])]
        earlier = [x for x in places if (there[:, x] < there[:, place]).mean() > 0.5]
        found[place] = max(earlier, key=lambda x: np.nanmedian(there[:, x]), default=_RELEASE)
    return found


def _compared(
    scenario: Scenario, found: sightings.Sightings, free: Collection[str], *, every: bool
) -> list[int]:
    """Return the places that bear on the free keys. A branch that is ill modelled would mislead."""
    fish = {int(x): len(np.unique(found.fish[found.place == x])) for x in np.unique(found.place)}
    return [
        number
        for number, count in fish.items()
        if every
        or count >= _MAIN_ROUTE * max(fish.values())
        or any(key.startswith(f"receivers.{scenario.places[number]}.") for key in free)
    ]


def _read(scenario: Scenario, sheets: Sheets) -> Evidence:
    path, found = sheets.sources[0].path, sightings.read(scenario, sheets)
    if not len(found.place):
        raise InputError(
            f"{path}: no fish was recorded after its release at any place of the scenario "
            f"({some(scenario.places)}). Give its receivers the names that the data use."
        )
    listed = {scenario.places[number] for number in np.unique(found.place)}
    if absent := [line.name for line in scenario.receivers if line.name not in listed]:
        tell(f"{path}: it has no record at these receivers, which are not fitted: {some(absent)}.")
    counts_tags = any(key.endswith(_SIZING) for key in sheets.free)
    used = _compared(scenario, found, sheets.free, every=counts_tags)
    names = [scenario.places[number] for number in used]
    if minor := sorted(listed - set(names)):
        tell(
            f"{path}: places that few of the fish reach are not used ({some(minor)}). To use one, "
            "free its detection, or the size of a stock."
        )
    columns = np.full(len(scenario.places), -1)
    columns[used] = np.arange(len(used))
    kept = (place := columns[found.place]) >= 0
    real = _sheet(found.fish[kept], place[kept], found.days[kept], found.began, len(used))
    first, before = real["first"], _before(real["first"])
    timed = {x: (first[:, x] > first[:, start] + _MOMENT).sum() for x, start in before.items()}
    busiest = sorted(timed, key=timed.__getitem__, reverse=True)[:_MOST_REACHES]
    busiest = [place for place in busiest if timed[place] >= _LEAST_TIMED]
    watched = _watched(names, before, busiest)
    counts_shares = not busiest or _counts_shares(scenario, names, watched, sheets.free)
    if not counts_shares:
        tell(
            f"{path}: the scenario's fish take different routes, so the shares that reach each "
            "place are not compared. To compare them, free the sizes of the stocks."
        )
    holding = map(scenario._holding_in, scenario.areas)
    reads = {line.reads for line in scenario.receivers if line.name in names}
    return Detections(
        real=real | {"tagged": np.array(len(found.began))},
        names=names,
        columns=columns,
        before=before,
        timed=busiest,
        acoustic=reads == {"acoustic"},
        by_date=found.by_date,
        water=next((scenario.daily(x.temperature) for x in holding if x and x.temperature), None),
        counts_tags=counts_tags,
        counts_shares=counts_shares,
        counts_returns=_counts_returns(scenario, sheets.free),
    )


def kinds(scenario: Scenario) -> list[SheetKind]:
    described = "detections (fish, node, time; or receivers' files with their releases)"
    suits = scenario.taggers and scenario.receivers
    return [SheetKind(described, sightings.role_of, _read)] if suits else []
