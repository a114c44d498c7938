"""What the fits of several kinds of study share."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

import numpy as np

from abm.errors import InputError
from abm.estimators.result import Floats
from abm.experiments.fitting.evidence import Rival
from abm.experiments.fitting.priors import Range
from abm.scenario import Scenario
from abm.scenario.stations import Station
from abm.tables.cases import FieldSheet
from abm.tables.cells import DateOrder
from abm.tables.reader import Table
from abm.tables.text import tell

CV, BETA = "fish.catchability.cv", "survey.catchability_variance"
_MOST_SPEEDS = 4
_LINK = (
    "When fish differ in catchability, their number depends on the distribution that is assumed, "
    "and data can seldom tell one distribution from another (Link 2003)."
)


def settle(found: FieldSheet) -> None:
    """Refuse a sheet with a blank or impossible count. A fit cannot leave one case out."""
    if found.notes:
        raise InputError("\n".join(found.notes[:10]))
    for note in found.taken_as_ended:
        tell(note)


def usual_spread(scenario: Scenario) -> dict[str, Range]:
    """Return a range for how much fish differ in catchability, unless other keys say that."""
    beta = scenario.survey and scenario.survey.catchability_variance
    return {} if beta or scenario.fish.catchability.distribution == "mixture" else {CV: (0, 1.5)}


def usual_share(scenario: Scenario, station: Station) -> dict[str, Range]:
    if station.catch_share is None or not 0 < station.q < 1:
        return {}
    ends = float(f"{station.q / 5:.2g}"), float(f"{min(5 * station.q, (1 + station.q) / 2):.2g}")
    return {f"{scenario.key_of(station)}.catch_share": (*ends, "log")}


def _about(size: float, least: float = 1) -> Range:
    low = int(max(least, float(f"{size / 4:.2g}"), 1))
    return low, int(float(f"{max(3 * size, 4 * low):.2g}")), "log"


def usual_run(scenario: Scenario, size: float, *, least: float) -> dict[str, Range]:
    """Return ranges for each stock's part of a rough `size`, and for a lone stock's timing."""
    if len(scenario.stocks) > 1:
        scale = size / max(scenario.run_size, 1)
        return {f"stocks.{x.name}.run_size": _about(scale * x.run_size) for x in scenario.stocks}
    stock, ranges = scenario.stocks[0], {"run_size": _about(size, least)}
    if stock.peak and stock.sd_days:
        reach = timedelta(round(max(14, 2 * stock.sd_days)))
        ranges["peak"] = (
            max(stock.peak - reach, scenario.start),
            min(stock.peak + reach, scenario.last_day),
        )
        for key, days in (("sd_days", stock.sd_days), ("late_sd_days", stock.late_sd_days)):
            ranges |= {key: (float(f"{days / 3:.2g}"), 3 * days, "log")} if days else {}
    return {f"stocks.{stock.name}.{key}": ends for key, ends in ranges.items()}


def other_catchability(
    scenario: Scenario, free: Mapping[str, Range], numbers: Iterable[str]
) -> Rival | None:
    """Return the fit under another distribution of catchability, if a number of fish is free."""
    watched, trait = [key for key in numbers if key in free], scenario.fish.catchability
    beta = BETA in free or bool(scenario.survey and scenario.survey.catchability_variance)
    own = {key: ends for key, ends in free.items() if key.startswith("fish.catchability.")}
    if not watched or not (beta or own or trait.varies):
        return None
    name = "gamma" if trait.distribution in ("lognormal", "mixture") else "lognormal"
    others = {key: ends for key, ends in free.items() if key not in (BETA, *own)}
    changes: dict[str, object] = {"fish.catchability": {"distribution": name, "cv": trait.cv or 0}}
    if beta or trait.ratio or set(own) - {CV}:  # its spread is on no scale that the other shares
        others[CV] = (0, 1.5)
    changes |= {BETA: 0} if beta else {}
    others |= {CV: own[CV]} if CV in own else {}
    return Rival(f"{name} catchability", _LINK, changes, others, watched)


def timing(counts: Floats, times: Floats) -> tuple[float, float, float]:
    """Return the mean, SD and skewness of the times of some fish."""
    if not (total := counts.sum()):
        return math.nan, math.nan, math.nan
    offsets = times - (mean := counts @ times / total)
    spread = math.sqrt(counts @ offsets**2 / total)
    return mean, spread, counts @ offsets**3 / total / spread**3 if spread > 1e-9 else 0.0


def roughness(counts: Floats) -> float:
    """Return how far counts stray from their neighbours' mean: about 1 for a smooth Poisson run."""
    if len(counts) < 3:
        return math.nan
    bends = np.diff(np.sqrt(counts + 0.375), 2)
    return math.sqrt((bends**2).mean() / 1.5)


def _day_in(scenario: Scenario, year: int, month: int, day: int) -> int:
    return scenario.day_number(date(year, month, 1)) + day - 1


def years_to_add(scenario: Scenario, days: Floats) -> int:
    """Return the whole years that bring most of these days, counted from the start, in season."""
    nearest = round((scenario.days / 2 - float(np.median(days))) / 365.25)

    def inside(years: int) -> int:
        moved = days + round(365.25 * years)
        return int(((moved >= 0) & (moved < scenario.days)).sum())

    return max((0, nearest - 1, nearest), key=inside)


def days_of(
    scenario: Scenario, table: Table, column: str, order: DateOrder | None
) -> dict[int, int]:
    """Return each row's day of the season. Another year's months and days are laid on this one."""
    stamps, year = table.stamps(column, order), scenario.start.year
    dates = {row: (x.year or year, x.month, x.day) for row, x in stamps.items()}
    days = {row: np.array([_day_in(scenario, *each)], float) for row, each in dates.items()}
    shift = years_to_add(scenario, np.concatenate(list(days.values())))
    if shift and any(stamp.year for stamp in stamps.values()):
        tell(f"{table.path}: its dates are moved by {shift:+} years, to the scenario's season.")
    return {
        row: _day_in(
            scenario, y + (shift if stamps[row].year else years_to_add(scenario, days[row])), m, d
        )
        for row, (y, m, d) in dates.items()
    }


def season_of(scenario: Scenario) -> str:
    return f"the scenario's season, {scenario.start} to {scenario.last_day}"


def least_run(scenario: Scenario, fish: float) -> dict[str, float]:
    """Return the floor that some different fish put under a lone stock of a fixed size."""
    years = scenario.years
    if scenario.stocks[1:] or years.run_size_cv or years.stock_cv or years.run_size_factors:
        return {}
    return {f"stocks.{scenario.stocks[0].name}.run_size": fish}


def usual_speed(scenario: Scenario) -> dict[str, Range]:
    """Return ranges for the speeds that the scenario sets, if few, and for how fish differ."""
    areas = [area for area in scenario.areas if area.name in scenario._swum_areas]
    speeds = {f"areas.{x.name}": x.speed_km_per_day for x in areas if x.speed_km_per_day}
    if not speeds and not all(area.temperature or area.residence_days for area in areas):
        stocks = scenario.stocks
        speeds = {f"stocks.{x.name}": x.speed_km_per_day for x in stocks if x.speed_km_per_day}
    free: dict[str, Range] = {
        f"{key}.speed_km_per_day": (float(f"{speed / 5:.2g}"), 3 * speed, "log")
        for key, speed in (speeds.items() if len(speeds) <= _MOST_SPEEDS else ())
    }
    return free | (
        {} if scenario.fish.speed.distribution == "mixture" else {"fish.speed.cv": (0, 1)}
    )
