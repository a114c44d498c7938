"""When an average, undisturbed fish starts, and how fast it crosses each area."""

import math

import numpy as np
from numpy.typing import ArrayLike

from abm.scenario.distributions import Floats
from abm.scenario.routes import Route
from abm.scenario.sections import Sections
from abm.scenario.stocks import Area, Stock

LONGEST_TRANSIT_DAYS = 18  # published: Hill, Bison and Tautz (2000)
ARRIVAL_TRIES = 20_000


def whole_days(days: ArrayLike) -> Floats:
    """Round a transit time as block movement does: halves up, and never to less than a day."""
    return np.maximum(1, np.floor(np.asarray(days) + 0.5))


def least_speed(scenario: Sections, area: Area) -> float:
    """Return the speed below which the cap on transit time holds, or 0 if there is no cap."""
    longest = scenario.migration.longest_transit_days
    if area.residence_days or not (longest or area.temperature):
        return 0.0
    return area.length_km / (longest or LONGEST_TRANSIT_DAYS)


def speed_by_day(scenario: Sections, stock: Stock, area: Area) -> Floats:
    """Return the km a day of a fish that enters on each day, before any cap."""
    if area.temperature:
        degrees = scenario.daily(area.temperature)
        line = scenario.migration
        return np.maximum(line.speed_at_zero + line.speed_per_degree * degrees, 0)
    speed = area.speed_km_per_day or stock.speed_km_per_day
    return np.full(
        scenario.days, area.length_km / area.residence_days if area.residence_days else speed
    )


def transit_by_day(scenario: Sections, stock: Stock, area: Area, *, whole: bool) -> Floats:
    """Return the days that a fish entering on each day takes to cross."""
    speed = np.maximum(speed_by_day(scenario, stock, area), least_speed(scenario, area))
    return whole_days(area.length_km / speed) if whole else area.length_km / speed


def usual_speed(scenario: Sections, area: Area) -> float:
    """Return the mean speed in an area, over the stocks that cross it and the days."""
    stocks = [
        s for s in scenario.stocks if any(area.name in r.areas for r in scenario.routes_of(s))
    ]
    transits = [transit_by_day(scenario, stock, area, whole=False) for stock in stocks]
    return float(np.mean(area.length_km / np.array(transits))) if stocks else area.length_km


def days_to(
    scenario: Sections, stock: Stock, route: Route, name: str, km: float, *, whole: bool
) -> float:
    """Return the days from the head of a route to a point, at mid-season speeds."""
    areas = [scenario.area(each) for each in route.areas[: route.areas.index(name) + 1]]
    days = [transit_by_day(scenario, stock, a, whole=whole)[scenario.days // 2] for a in areas]
    return float(sum(days[:-1]) + days[-1] * km / areas[-1].length_km)


def _normal_share(score: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(score)


def daily_timing(scenario: Sections, stock: Stock) -> tuple[int, Floats] | None:
    """Return the first day and the cumulative shares of a run that is not a normal curve.

    An asymmetric run is two halves of normal curves that meet at the peak, taken day by day.
    """
    if stock.timing:
        first, values = stock.timing.series(scenario.start)
        running = np.cumsum([0.0, *values])
        return first, running / running[-1]
    if not (stock.late_sd_days and stock.sd_days and stock.peak):
        return None
    early, late, peak = stock.sd_days, stock.late_sd_days, scenario.day_number(stock.peak)
    offsets = np.arange(-math.ceil(7 * early), math.ceil(7 * late) + 2)
    before = early * _normal_share(np.minimum(offsets - 0.5, 0) / early)
    running = before + late * _normal_share(np.maximum(offsets - 0.5, 0) / late)
    return peak + int(offsets[0]), (running - running[0]) / (running[-1] - running[0])


def share_started(
    scenario: Sections, stock: Stock, route: Route, times: Floats, *, whole: bool
) -> Floats:
    """Return the share of a run that has set out before each time, if the season cut none off."""
    if stock.timing_at:
        times = times + days_to(
            scenario, stock, route, stock.timing_at, stock.timing_at_km, whole=whole
        )
    if table := daily_timing(scenario, stock):
        return np.interp(times, table[0] + np.arange(len(table[1])), table[1])
    since_peak = times - scenario.day_number(stock.peak or scenario.start) - 0.5
    return (
        _normal_share(since_peak / stock.sd_days) if stock.sd_days else np.heaviside(since_peak, 0)
    )


def daily_starts(scenario: Sections, stock: Stock, route: Route, *, whole: bool) -> Floats:
    """Return the share of a run that sets out on each day, averaged over early and late years."""
    scores = np.zeros(1)
    if shift := scenario.years.timing_sd_days:
        # The wider the run is beside its shifts, the fewer years the mean needs.
        step = min(
            max(0.5 * min(stock.sd_days or 0, stock.late_sd_days or math.inf) / shift, 0.02), 0.4
        )
        scores = np.linspace(-6, 6, 2 * math.ceil(6 / step) + 1)
    times = np.arange(scenario.days + 1.0) - scenario.years.timing_sd_days * scores[:, None]
    shares = np.diff(share_started(scenario, stock, route, times, whole=whole))
    inside = np.clip(shares.sum(axis=1, keepdims=True), 1e-300, 1)
    # A fish that the rules cannot fit into the season in so many tries starts on its first day.
    missed = (1 - inside) ** ARRIVAL_TRIES
    shares *= (1 - missed) / inside
    shares[:, :1] += missed
    return np.average(shares, axis=0, weights=np.exp(-(scores**2) / 2))
