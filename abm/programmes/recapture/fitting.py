"""Fit a run to marks and recaptures: by week with or without lags, as a matrix, or pooled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.evidence import Curve, Evidence, Rival, SheetKind, Sheets
from abm.experiments.fitting.priors import Range
from abm.programmes.common import fitting as common
from abm.scenario import Scenario
from abm.scenario.expected import expected_passage
from abm.scenario.operation import share_worked
from abm.scenario.stations import Station
from abm.tables import field_sheets
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets.marks import SAMPLE, STRATUM, order_column
from abm.tables.field_sheets.shared import CALENDAR, ordinal
from abm.tables.names import DATE, is_a
from abm.tables.reader import Table
from abm.tables.text import tell


@dataclass(kw_only=True)
class Marks(Evidence):
    """A sheet has `marked` and `unmarked` by stratum, and `recaptured` by release and recovery.

    Where the time of recapture is not known, `recaptured` has one column.
    """

    released: Any  # the first day of each stratum of release
    recovered: Any  # and of recovery
    rows: Any  # the scenario's period for each, or −1 for a stratum that is left out
    columns: Any
    timed: bool

    def observe(self, seen: Mapping[str, Any]) -> Arrays:
        used, fished = self.rows >= 0, self.columns >= 0
        again = seen["period_recovered"][np.ix_(self.rows, self.columns)] * np.outer(used, fished)
        return {
            "marked": seen["period_tagged"][self.rows] * used,
            "recaptured": again if self.timed else again.sum(axis=1, keepdims=True),
            "unmarked": seen["period_catch"][self.columns] * fished - again.sum(axis=0),
        }

    @staticmethod
    def chapman(sheet: Arrays) -> float:
        marked, again, unmarked = (sheet[x].sum() for x in ("marked", "recaptured", "unmarked"))
        return (marked + 1) * (unmarked + again + 1) / (again + 1) - 1

    @property
    def _lags(self) -> Floats:
        return np.maximum(self.recovered[None, :] - self.released[:, None], 0)

    def _of_rates(self, marked: Floats, again: Floats) -> dict[str, float]:
        """Say how the share of marks recaptured drifts, and how it scatters beyond chance."""
        expected = marked * again.sum() / marked.sum()
        mean, spread, _ = common.timing(marked, self.released)
        scatter = ((again - expected) ** 2 / (expected + 1)).sum() / max((marked > 0).sum(), 1)
        drift = (again - expected) @ (self.released - mean) / np.float64(spread * (again.sum() + 1))
        return {"Drift in the share recaptured": drift, "Scatter of the share recaptured": scatter}

    def _of_lags(self, again: Floats) -> dict[str, float]:
        mean, spread, _ = common.timing(again.ravel(), self._lags.ravel())
        soonest = again[self._lags == self._lags.min()].sum()
        return {
            "Mean days to recapture": mean,
            "SD of days to recapture": spread,
            "Share recaptured in the stratum of release": soonest / np.float64(again.sum()),
        }

    def summaries(self, sheet: Arrays) -> dict[str, float]:
        marked, again, unmarked = sheet["marked"], sheet["recaptured"], sheet["unmarked"]
        found = {
            "Fish marked": marked.sum(),
            "Recaptures": again.sum(),
            "Unmarked catch": unmarked.sum(),
            "Pooled Chapman estimate": self.chapman(sheet),
        }
        series = [("marking", marked, self.released, self.rows >= 0)]
        series += [("the unmarked catch", unmarked, self.recovered, self.columns >= 0)]
        for name, counts, days, used in (each for each in series if each[3].sum() > 1):
            mean, spread, skew = common.timing(counts, days)
            found |= {f"Mean day of {name}": mean, f"SD in days of {name}": spread}
            if used.sum() > 3:
                found[f"Skewness of {name}"] = skew
                found[f"Roughness of {name}"] = common.roughness(counts[used])
        if len(marked) > 1:
            found |= self._of_rates(marked, again.sum(axis=1))
        return found | (self._of_lags(again) if self.timed else {})

    def curves(self, sheet: Arrays) -> list[Curve]:
        if len(self.released) == 1:
            return []
        again, along = sheet["recaptured"], "Day of the season"
        unmarked = np.where(self.columns >= 0, sheet["unmarked"], np.nan)
        curves = [
            Curve("Fish marked", along, self.released, sheet["marked"]),
            Curve("Unmarked catch", along, self.recovered, unmarked),
            Curve("Recaptures", "Day of release", self.released, again.sum(axis=1)),
        ]
        if self.timed:
            lags, places = np.unique(self._lags.ravel(), return_inverse=True)
            shown = slice(max(4, places[self.real["recaptured"].ravel() > 0].max(initial=0) + 2))
            by_lag = np.bincount(places, again.ravel()).astype(float)
            curves.append(Curve("Recaptures", "Days since release", lags[shown], by_lag[shown]))
        return curves

    def usual(self, scenario: Scenario) -> dict[str, Range]:
        free = common.usual_run(scenario, self.chapman(self.real), least=self.real["marked"].sum())
        several = len(self.released) > 1
        if not several:
            free = {key: ends for key, ends in free.items() if key.endswith(".run_size")}
        for crew in (*scenario.markers, scenario.recapture_station):
            if isinstance(crew, Station):
                free |= common.usual_share(scenario, crew)
                free |= {f"{scenario.key_of(crew)}.daily_cv": (0, 1.5)} if several else {}
        waits = {
            f"areas.{area.name}.holding.days": (float(f"{days / 4:.2g}"), 3 * days, "log")
            for area in scenario.areas
            if (days := area.holding and area.holding.days)
        }
        return free | (waits or common.usual_speed(scenario) if self.timed else {})

    def rival(self, scenario: Scenario, free: Mapping[str, Range]) -> Rival | None:
        runs = (f"stocks.{stock.name}.run_size" for stock in scenario.stocks)
        return common.other_catchability(scenario, free, runs)


def _edges(places: list[int], days: Floats, usual: int) -> Any:
    """Return the first day of every stratum and the day after the last, from those of some."""
    starts = np.rint(np.interp(np.arange(places[-1] + 1), places, days)).astype(int)
    return np.append(starts, starts[-1] + (starts[-1] - starts[-2] if places[-1] else usual))


def _own_periods(scenario: Scenario) -> list[Any]:
    return [
        np.array([*map(scenario.day_number, firsts), scenario.days])
        for firsts in scenario.recapture_periods
    ]


def _readings(scenario: Scenario, order: str, places: list[int], numbers: Floats) -> dict[str, Any]:
    """Return the strata's edges under each meaning that their numbers could have."""
    daily, own = is_a(".*(day|doy|night).*", order), _own_periods(scenario)[0]
    unit, length = ("days", 1) if daily else ("weeks", 7)
    if (np.diff(numbers) < 0).any():  # the season runs into a new year
        numbers = numbers[0] + np.array(places)
    counted = numbers - min(numbers[0], 1)
    if not daily and not is_a(".*(week|wk).*", order) and len(own) > max(2, counted[-1] + 1):
        first = int(counted[0])
        if counted[-1] - first == places[-1]:
            return {"the scenario's periods": own[first : first + places[-1] + 2]}
    found = {f"{unit} from the scenario's start": _edges(places, length * counted, length)}
    for year in range(scenario.start.year, scenario.last_day.year + 1):
        first = scenario.day_number(date(year, 1, 1) if daily else date.fromisocalendar(year, 1, 1))
        if not daily and scenario.mark_recapture and scenario.mark_recapture.period_days == 7:
            first = 7 * math.floor((first + 3) / 7)  # the scenario's week that shares most days
        found[f"{unit} of {year}"] = _edges(places, first + length * (numbers - 1), length)
    return found


def _by_stratum(daily: Floats, edges: Any) -> Floats:
    return np.diff(np.append(0, np.cumsum(daily))[np.clip(edges, 0, len(daily))])


def _calendar(
    scenario: Scenario,
    station: Station,
    source: Source,
    table: Table,
    trap: field_sheets.TrapSeason,
) -> Any:
    """Return the edges of a sheet's strata in days of the season, and say how they were laid."""
    order = order_column(table, STRATUM, f"(?!{DATE})({CALENDAR})", DATE, SAMPLE) or "week"
    places = [place for place, name in enumerate(trap.names) if name]
    names = [trap.names[place] for place in places]
    if is_a(DATE, order) or all(x.count("/") == 2 or x.count("-") == 2 for x in names):
        texts, days = table.texts(order), common.days_of(scenario, table, order, source.date_order)
        firsts = {texts[row]: day for row, day in days.items()}
        found = {"first days": _edges(places, np.array([firsts[name] for name in names]), 7)}
    elif None not in (numbers := [ordinal(name) for name in names]):
        found = _readings(scenario, order, places, np.array(numbers, float))
    elif len(own := _own_periods(scenario)[0]) == len(names) + 1:
        found = {"the scenario's periods": own}
    else:
        raise InputError(
            f"{table.path}: its strata have names, and are not as many as the scenario's periods. "
            "Give each stratum's first date in place of its name."
        )
    fish, passing = trap.marked + np.nan_to_num(trap.unmarked), expected_passage(scenario, station)
    overlaps = {
        how: np.minimum(
            fish / fish.sum(), _by_stratum(passing / max(passing.sum(), 1), edges)
        ).sum()
        for how, edges in found.items()
        if not fish[_by_stratum(np.ones(scenario.days), edges) <= 0].any()
    }
    if not overlaps:
        raise InputError(
            f"{table.path}: its strata, {names[0]} to {names[-1]}, have fish outside "
            f"{common.season_of(scenario)}, when read as {' or as '.join(found)}. Change `start` "
            "or `days`, or give each stratum's first date."
        )
    how = max(overlaps, key=overlaps.__getitem__)
    begins = scenario.start + timedelta(int(found[how][0]))
    tell(f"{table.path}: '{order}' is read as {how}, so the stratum {names[0]} begins on {begins}.")
    return found[how]


def _one(found: FieldSheet) -> None:
    common.settle(found)
    if len(found.rows) > 1:
        raise InputError(
            f"{found.table.path}: it has {len(found.rows)} cases, by {', '.join(found.by) or 'row'}"
            ", and a fit is of one run in one season. Keep the rows of one."
        )


def _of_trap(scenario: Scenario, station: Station, source: Source, table: Table) -> tuple[Any, ...]:
    found, (trap, *_) = field_sheets.read_trap(source, table)
    _one(found)
    if not trap.marked.sum():
        raise InputError(f"{source.path}: no fish was marked, so there are no recaptures to fit.")
    edges = _calendar(scenario, station, source, found.table, trap)
    count, lags = trap.recaptured.shape
    fished, again = ~np.isnan(trap.unmarked), np.nan_to_num(trap.recaptured)
    used = ~np.isnan(trap.recaptured).all(axis=1) & (fished | (trap.marked > 0))
    if (lost := trap.marked[~used].sum()) > 0:
        tell(f"{source.path}: {lost:,.0f} marks whose recaptures are not known are left out.")
    if lags > 1:
        again = np.sum([np.eye(count, k=n) * again[:, n, None] for n in range(lags)], axis=0)
        if again[:, ~fished].any():
            raise InputError(
                f"{source.path}: it has recaptures in a stratum with no unmarked catch. Add that "
                "catch, as 0 if there was none."
            )
    real = trap.marked * used, again, np.nan_to_num(trap.unmarked)
    return real, (edges, edges), (used, fished)


def _read(scenario: Scenario, sheets: Sheets) -> Evidence:
    table = field_sheets.open_marks(source := sheets.only())
    layout, station = field_sheets.layout_of(table), scenario.recapture_station
    if station is None or not scenario.markers:
        raise InputError(
            f"{source.path}: in the scenario, no marked fish can pass a station that recaptures. "
            "Add `tagging` to a station or a fleet before it."
        )
    kept: Any = (True, True)
    if layout == "trap":
        real, edges, kept = _of_trap(scenario, station, source, table)
    elif layout == "strata":
        found, (strata, *_) = field_sheets.read_strata(source, table)
        _one(found)
        real, edges = strata[1:], _own_periods(scenario)
        if (own := tuple(len(each) - 1 for each in edges)) != strata.recaptured.shape:
            raise InputError(
                f"{source.path}: it has {len(strata.marked)} strata of release and "
                f"{len(strata.unmarked)} of recovery, but the scenario has {own[0]} and {own[1]}. "
                "Set mark_recapture.new_release_periods and new_recovery_periods to the sheet's."
            )
    elif layout == "two samples":
        _one(found := field_sheets.read_two_samples(source, table))
        marked, caught, again = (found.counts[x] for x in ("marked", "caught", "recaptured"))
        real, edges = (marked, again[:, None], caught - again), [np.array([0, scenario.days])] * 2
    else:
        raise InputError(
            f"{source.path}: its {layout} are those of a closed site, but the scenario is of a "
            "run. Fit it to a scenario with [[sites]], such as closed-site."
        )
    idle = (_by_stratum(share_worked(scenario, station), edges[1]) <= 0) & (real[2] > 0)
    if idle.any():
        raise InputError(
            f"{source.path}: it has a catch in the stratum from "
            f"{scenario.start + timedelta(int(edges[1][idle.argmax()]))}, when the scenario's "
            f"'{station.name}' does not work. Change its days."
        )
    section: dict[str, Any] = {"recapture_at": station.name}
    periods = []
    for key, own, keep in zip(("release", "recovery"), edges, kept, strict=True):
        inner = own[(own > 0) & (own < scenario.days)]
        section[f"new_{key}_periods"] = [scenario.start + timedelta(int(day)) for day in inner]
        within = keep & (own[1:] > 0) & (own[:-1] < scenario.days)
        periods.append(np.where(within, np.searchsorted(inner, own[:-1], "right"), -1))
    return Marks(
        real=dict(zip(("marked", "recaptured", "unmarked"), real, strict=True)),
        recording={"mark_recapture": section},
        least=common.least_run(scenario, real[0].sum()),
        released=edges[0][:-1].astype(float),
        recovered=edges[1][:-1].astype(float),
        rows=periods[0],
        columns=periods[1],
        timed=real[1].shape[1] > 1,
    )


def kinds(scenario: Scenario) -> list[SheetKind]:
    described = "marks and recaptures (week, marked, recaptured or its lags, unmarked)"
    return [SheetKind(described, field_sheets.open_marks, _read)] if scenario.all_stations else []
