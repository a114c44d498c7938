"""When a station works, and how efficient it is on each day."""

import numpy as np
from numpy.typing import NDArray

from abm.scenario.distributions import Floats
from abm.scenario.openings import Opening
from abm.scenario.sections import Sections
from abm.scenario.stations import WEEKDAYS, Station


def _within(times: Floats, spans: Floats) -> NDArray[np.bool_]:
    """Return which times are in any of these rows of start and end."""
    begun, over = (np.searchsorted(np.sort(edge), times, side="right") for edge in spans.T)
    return begun > over


def _shifts(scenario: Sections, station: Station) -> Floats:
    """Return its daily hours of work. A night's belong to the day on which they start."""
    days = np.arange(*scenario._span_of(station))
    if station.weekdays:
        working = [WEEKDAYS.index(name) for name in station.weekdays]
        days = days[np.isin((days + scenario.start.weekday()) % 7, working)]
    start, end = station.daily_hours or (0, 24)
    return days[:, None] + np.array([start, end + 24 * (end < start)]) / 24


def working_times(scenario: Sections, station: Station) -> Floats:
    """Return the spells in which a station works, as rows of start and end."""

    def spans(openings: tuple[Opening, ...]) -> Floats:
        times = [[scenario.time_of(each.start), scenario.time_of(each.end)] for each in openings]
        return np.array(times).reshape(-1, 2)

    allowed = [_shifts(scenario, station), np.array([[0.0, scenario.days]])]
    allowed += [] if station.openings is None else [spans(station.openings)]
    stopped = spans(station.outages)
    if station.follows and (limit := station.follows.stops_above) is not None:
        floods = np.flatnonzero(scenario.daily(station.follows.series) > limit)
        stopped = np.vstack([stopped, floods[:, None] + [0, 1]])
    edges = np.unique(np.concatenate([*allowed, stopped]))
    middles = (edges[:-1] + edges[1:]) / 2
    works = np.all([_within(middles, each) for each in allowed], axis=0) & ~_within(
        middles, stopped
    )
    return edges[np.flatnonzero(np.diff(works, prepend=False, append=False))].reshape(-1, 2)


def share_worked(scenario: Sections, station: Station) -> Floats:
    """Return the share of each day for which a station works."""
    spells = working_times(scenario, station)
    worked = np.repeat(np.cumsum([0.0, *np.diff(spells)[:, 0]]), 2)[1:-1]
    midnights = np.arange(scenario.days + 1)
    return np.diff(np.interp(midnights, [-1, *spells.ravel()], [0, *worked]))


def shifts_worked(scenario: Sections, station: Station) -> int:
    """Return the days on which a station does any work. A night counts once."""
    spells, shifts = working_times(scenario, station), _shifts(scenario, station)
    ended = np.searchsorted(spells[:, 1], shifts[:, 0], side="right")
    return int((np.searchsorted(spells[:, 0], shifts[:, 1]) > ended).sum())


def efficiency_by_day(scenario: Sections, station: Station) -> Floats:
    """Return its efficiency while it works, before any trend, noise or saturation."""
    table, follows = station.catch_share_by_day, station.follows
    share = (
        table._by_day(scenario.start, scenario.days) if table else np.full(scenario.days, station.q)
    )
    if follows and follows.slope:
        values = scenario.daily(follows.series)
        usual = np.median(values) if follows.reference is None else follows.reference
        change = np.log(values / usual) if follows.scale == "log" else values - usual
        odds = share * np.exp(np.clip(follows.slope * change, -300, 300))
        share = odds / (odds + (1 - share))
    return share


def catch_share_by_day(scenario: Sections, station: Station) -> Floats:
    """Return the share of each whole day's fish that it takes, before any trend."""
    return efficiency_by_day(scenario, station) * share_worked(scenario, station)


def trend_of(scenario: Sections, station: Station) -> tuple[float, float]:
    """Return the change in its efficiency each day, as a share, and the time at which it is 0."""
    opens, closes = scenario._span_of(station)
    return station.trend / (closes - opens), (opens + closes) / 2


def trending_share(scenario: Sections, station: Station) -> Floats:
    """Return the share of each whole day's fish that it takes, with its trend."""
    trend, midway = trend_of(scenario, station)
    change = 1 + trend * (np.arange(scenario.days) + 0.5 - midway)
    return (catch_share_by_day(scenario, station) * change).clip(0, 1)
