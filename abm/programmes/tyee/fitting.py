"""Fit a run to a test net's daily catch, of a whole season or of the season so far."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.experiments.fitting.evidence import Curve, Evidence, SheetKind, Sheets
from abm.experiments.fitting.priors import Range
from abm.programmes.common import fitting as common
from abm.scenario import Scenario
from abm.scenario.expected import expected_passage
from abm.scenario.operation import catch_share_by_day, share_worked
from abm.scenario.stations import Station
from abm.tables.accounting import account
from abm.tables.cases import Source
from abm.tables.names import CATCH, DATE, EFFORT, with_names
from abm.tables.reader import Table
from abm.tables.recoveries import amounts
from abm.tables.text import some, tell

_NAMES = {
    "date": DATE,
    "jday": "dayofyear|doy|yday|yearday|julianda(y|te)",
    "catch": CATCH,
    "index": "(daily)?(index|cpue)",
    "effort": EFFORT,
}
_LAYOUTS = [[day, value] for day in ("date", "jday") for value in ("catch", "index")]
_PARTS = 5  # into which the days fished are pooled


def _station(scenario: Scenario) -> Station:
    return scenario.test_fishery or scenario.recapture_station or scenario.all_stations[-1]


@dataclass(kw_only=True)
class DailyCatch(Evidence):
    """A sheet has `catch` on each of the `days` that were fished."""

    detail = "daily"

    days: Any
    fleet: int
    tally: str  # a camera counts the fish that a net would catch

    def observe(self, seen: Mapping[str, Any]) -> Arrays:
        return {"catch": seen[self.tally][self.days, self.fleet]}

    def summaries(self, sheet: Arrays) -> dict[str, float]:
        catch = sheet["catch"]
        mean, spread, skew = common.timing(catch, self.days)
        found = {
            "Total catch": catch.sum(),
            "Mean day of the catch": mean,
            "SD in days of the catch": spread,
            "Skewness of the catch": skew,
            "Roughness of the daily catch": common.roughness(catch),
        }
        for part in np.array_split(np.arange(len(catch)), min(_PARTS, len(catch))):
            first, last = self.days[part[[0, -1]]]
            found[f"Catch on days {first} to {last}"] = catch[part].sum()
        return found

    def curves(self, sheet: Arrays) -> list[Curve]:
        catch, along = sheet["catch"], "Day of the season"
        return [
            Curve("Daily catch", along, self.days, catch),
            Curve("Catch so far", along, self.days, catch.cumsum()),
        ]

    def usual(self, scenario: Scenario) -> dict[str, Range]:
        """The net's efficiency stays fixed: a catch alone cannot tell it from the run's size."""
        station = _station(scenario)
        expected = expected_passage(scenario, station) * catch_share_by_day(scenario, station)
        size = scenario.run_size * (self.real["catch"].sum() + 1) / (expected[self.days].sum() + 1)
        free = common.usual_run(scenario, size, least=1)
        return free | {f"{scenario.key_of(station)}.daily_cv": (0, 1.5)}


def _usual(header: list[str]) -> list[str]:
    return with_names(header, _NAMES)


def _find(source: Source) -> object:
    return source.grid(*_LAYOUTS, usual=_usual)


def _days(scenario: Scenario, table: Table, source: Source) -> dict[int, int]:
    if table.has("date"):
        return common.days_of(scenario, table, "date", source.date_order)
    numbers = amounts(table, "jday", most=366, whole=True)
    days, year = {}, scenario.start.year
    for row, number in zip(table.rows, numbers.astype(int).tolist(), strict=True):
        day = scenario.day_number(date(year, 1, 1)) + number - 1
        its_year = year + common.years_to_add(scenario, np.array([day]))
        days[row] = scenario.day_number(date(its_year, 1, 1)) + number - 1
    return days


def _read(scenario: Scenario, sheets: Sheets) -> Evidence:
    source, station = sheets.only(), _station(scenario)
    table = source.table(*_LAYOUTS, usual=_usual)
    column, when = (
        "catch" if table.has("catch") else "index",
        "date" if table.has("date") else "jday",
    )
    days, rows = _days(scenario, table, source), np.array(list(table.rows))
    catch = amounts(table, column, blank=0 if source.blank == "zero" else np.nan)
    if column == "index":
        catch = catch * station.hours_per_day
        tell(f"{table.path}: its index is catch per hour, over {station.hours_per_day:g} a day.")
    elif table.has("effort"):
        effort = amounts(table, "effort", blank=np.nan)
        for row in rows[(catch > 0) & ~(effort > 0)]:
            raise table.error(row, "effort", "a day with a catch needs an effort above 0.")
        catch[effort == 0] = np.nan
        if len(spent := np.unique(effort[effort > 0])) > 1:
            catch = np.where(
                catch > 0, catch * effort[effort > 0].mean() / np.fmax(effort, spent[0]), catch
            )
            tell(f"{table.path}: each day's catch is scaled to the mean effort.")
    account(table, source.columns)
    if np.isnan(catch).any():
        tell(
            f"{table.path}: days with no {column} are taken as not fished (row "
            f"{some(rows[np.isnan(catch)])}). If they mean no fish, give --blank zero."
        )
    works, fished, idle = share_worked(scenario, station) > 0, dict[int, int](), []
    for at, (row, day) in enumerate(days.items()):
        if np.isnan(catch[at]):
            continue
        if 0 <= day < scenario.days and works[day]:
            if (other := fished.setdefault(day, at)) != at:
                problem = (
                    f"row {rows[other]} has this day too. Keep one season, with one row a day."
                )
                raise table.error(row, when, problem)
        elif catch[at] > 0:
            raise table.error(
                row,
                when,
                f"fish were caught on a day when '{station.name}' does not work in "
                f"{common.season_of(scenario)}. Change its days or the season, or delete the row.",
            )
        else:
            idle.append(row)
    if idle:
        tell(f"{table.path}: not used, as '{station.name}' does not work then: row {some(idle)}.")
    if not fished:
        raise InputError(f"{table.path}: no row is of a day when '{station.name}' works.")
    tell(f"{table.path}: it is taken as the catch of '{station.name}' on {len(fished)} days.")
    return DailyCatch(
        real={"catch": catch[[fished[day] for day in sorted(fished)]]},
        days=np.array(sorted(fished)),
        fleet=scenario.catchers.index(station),
        tally="daily_counted" if station.counts_only else "daily_catch",
    )


def kinds(scenario: Scenario) -> list[SheetKind]:
    described = "a daily catch (date, and catch or index)"
    return [SheetKind(described, _find, _read)] if scenario.all_stations else []
