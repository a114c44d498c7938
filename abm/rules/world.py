"""A scenario as the rules read it: tables that no rule changes.

Times are days from the start of the season, and positions are km from the head of a route.
"""

from dataclasses import dataclass

from abm.rules.bundle import Bundle
from abm.rules.records import Array

NONE = -1  # in place of an index

SCORE_LIMIT = 8.0
STEPS_PER_SCORE = 128


class Settings:
    """What holds for the whole scenario."""

    days: int
    seasons: int
    whole_days: bool  # block movement
    in_time_order: bool  # one capture can affect another, so they must be taken in order
    carryover: float
    speed_curve: int
    catchability_curve: int
    condition_curve: int


class Curve:
    """A quantile function of a standard normal score, as straight steps in `World.steps`."""

    varies: bool
    constant: float
    first_step: int
    first_score: float


class Step:
    value: float
    rise: float


class Stock:
    label: int
    run_size: int
    peak: float
    sd_days: float
    timing_first: int  # a daily table's rows in `World.timing`, or NONE for a normal curve
    timing_stop: int
    timing_day: int  # the day of its first row
    first_route: int


class Route:
    cumulative_share: float
    first_leg: int
    first_crossing: int
    timing_leg: int  # run timing is given for the start of this leg


class Leg:
    """A stretch of a route, within one cell."""

    cell: int
    area: int
    start_km: float
    end_km: float
    area_km: float
    speed_km_per_day: float
    fished: bool
    ends_area: bool
    ends_at_net: bool
    ends_route: bool


class Crossing:
    """Where a route meets a receiver line. Each route's list ends with one at infinity."""

    km: float
    line: int


class Line:
    label: int
    detection: float


class Spell:
    """A time during which the gear in one cell does not change."""

    start: float
    end: float
    hazard: float  # a day, for an average fish
    accumulated: float  # from the start of the season to the start of the spell
    first_share: int


class Share:
    """One fleet's part of the hazard of a spell."""

    cumulative_share: float
    fleet: int


class Fleet:
    """A fleet, or the test net, which is the last row."""

    gear_label: int
    injury_curve: int
    mortality: float
    typical_condition: float  # a fish left in this condition dies with chance `mortality`
    delayed_share: float
    observer_share: float
    hail_reporting: float
    healthy_only: bool
    acoustic_share: float


class Effects:
    """What poor condition does to a fish."""

    death_sensitivity: float
    death_delay_days: float
    straying: float
    holding_days: float
    slowing: float
    recovery_days: float
    healthy_above: float


class Tagging:
    shedding: float
    shedding_per_day: float
    reporting: float
    failure: float
    failure_per_day: float
    handling_injury: float
    handling_mortality: float


class Net:
    fleet: int  # NONE if there is no test net
    opens: float
    closes: float
    catch_share: float
    year_curve: int
    reporting: float
    line_below: int
    line_above: int


@dataclass(frozen=True, eq=False)
class World(Bundle):
    settings: Settings
    effects: Effects
    tagging: Tagging
    net: Net
    curves: Array
    steps: Array
    mixing: Array  # Cholesky factor for the scores of arrival, speed, catchability and condition
    stocks: Array
    timing: Array  # cumulative shares of the run, by day
    routes: Array
    legs: Array
    crossings: Array
    lines: Array
    spells: Array
    spell_at_midnight: Array  # (cell, day)
    shares: Array
    fleets: Array
    gear_labels: Array  # of the gears that the fleets use
    tag_allowance: Array  # (fleet, day): the most tags that may be out by the end of the day
