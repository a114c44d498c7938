"""A scenario as the rules read it: tables that no rule changes.

Times are days from the start of the season, and positions are km from the head of a route. A
"cell" of these tables is a stretch with one hazard: an area cell, or the part of one that an
opening covers.
"""

from dataclasses import dataclass
from enum import IntEnum

from abm.rules.bundle import Bundle
from abm.rules.records import Array, Index

NONE = -1  # in place of an index

SCORE_LIMIT = 8.0
STEPS_PER_SCORE = 128


class Keeps(IntEnum):
    NONE = 0
    CLIPPED = 1
    ALL = 2
    ALIVE = 3  # a removal survey holds its fish out of the site


class Landmark(IntEnum):
    """What a fish comes to at the end of a leg."""

    NONE = 0
    TEST_NET = 1
    PASS = 2  # of an electrofishing crew
    NEXT_AREA = 3
    END = 4


class Settings:
    """What holds for the whole scenario."""

    days: Index
    seasons: int
    ends: float  # when fish stop: the start of winter, or else the end of the season
    winters: bool
    whole_days: bool  # block movement
    counts_exposure: bool
    keeps_tracks: bool
    smoothing: float
    carryover: float
    correlated: bool
    arrival_tries: int
    speed_curve: Index
    catchability_curve: Index
    condition_curve: Index


class Years:
    timing_sd_days: float
    run_size_curve: int
    stock_curve: int
    score_limit: float


class Year:
    """What is fixed for one of the seasons."""

    run_size_factor: float
    catchability_logit: float  # a survey's, less its usual value


class Curve:
    """A quantile function of a standard normal score, as straight steps in `World.steps`."""

    varies: bool
    constant: float
    first_step: Index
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
    first_route: Index
    stop_route: Index
    quiet: bool  # only gear and the test net can trouble its fish
    terminal_harvest: float
    coded: float  # the share of its fish that carry a wire tag
    clipped: bool
    clip_mortality: float
    site_logit: float
    length_mm: float


class Area:
    natural_mortality: float
    overwinter_mortality: float
    first_stratum: int


class Route:
    cumulative_share: float
    first_leg: Index
    stop_leg: Index
    first_crossing: int
    timing_km: float  # run timing is given for this point
    timing_days: float  # to reach it, at a speed of 1
    unhindered_above: float  # the speed from which that time is in simple proportion
    first_fished: Index  # this leg and the fields below are for `sift`
    stop_fished: Index
    hazard_row: Index
    net_leg: int  # the leg after the test net, or NONE


class Leg:
    """A stretch of a route, within one cell."""

    cell: Index
    area: Index
    start_km: float
    end_km: float
    area_km: float
    speed_km_per_day: float
    speed_row: int  # of `World.speeds`, if the speed depends on the day of entry; or NONE
    least_speed: float
    resident: bool  # all fish take the same time
    fished: bool
    begins_area: bool
    glides: bool  # at its end a fish just goes on to the next leg, at that leg's pace
    ends_at: int  # a Landmark


class Crossing:
    """Where a route meets a receiver line. Each route's list ends with one at infinity."""

    km: float
    line: int


class Line:
    label: int
    detection: float  # 0 where bursts are simulated instead
    first_gap: int  # its rows in `World.gaps`
    stop_gap: int
    order: int  # among the lines that estimate survival, or NONE


class Gap:
    """A time when a receiver is deaf."""

    start: float
    end: float


class Spell:
    """A time during which the gear in one cell does not change.

    An average fish's hazard a day is `hazard` plus `hazard_per_km` times its pace.
    """

    start: float
    end: float
    hazard: float
    accumulated: float  # from the start of the season to the start of the spell
    hazard_per_km: float
    accumulated_per_km: float
    first_share: Index
    stop_share: Index


class Share:
    """One fleet's part of the hazard of a spell, added to the parts before it."""

    hazard: float
    hazard_per_km: float
    fleet: Index


class OpeningDay:
    """One day of an opening, counted from its start. Each list ends with one at infinity."""

    end: float
    alone: bool  # no other fleet fishes the area in it


class Fleet:
    """A fleet; or the test net or the survey crew, which is the last row."""

    gear_label: int
    injury_curve: Index
    mortality: float
    typical_condition: float  # a fish left in this condition dies with chance `mortality`
    delayed_share: float
    keeps: int
    drop_off_share: float  # of the meetings with its gear
    first_stratum: int
    observer_share: float
    hail_reporting: float
    healthy_only: bool
    acoustic_share: float
    acoustic_healthy_only: bool
    cap: int
    tags: bool
    exposure_column: int  # in `Season.first_met`, or NONE


class Cap:
    limit: int
    delay_days: float


class Stratum:
    """A period of sampling. The last of a fleet's or an area's ends at infinity."""

    label: int
    ends: float
    share: float
    tagged_share: float
    electronic: bool
    voluntary_return: float
    error_curve: int


class Effects:
    """What poor condition does to a fish."""

    death_sensitivity: float
    death_delay_days: float
    straying: float
    holding_days: float
    slowing: float
    recovery_days: float
    healthy_above: float


class Floy:
    shedding: float
    shedding_per_day: float
    reporting: float


class Acoustic:
    failure: float
    failure_per_day: float
    battery_days: float
    battery_curve: int
    shedding_per_day: float
    handling_injury: float
    handling_mortality: float
    shortest_days: float  # from the start of one burst to the start of the next
    longest_days: float
    strength_curve: int
    position_curve: int
    position_carryover: float


class Net:
    fleet: int  # NONE if there is no test net
    opens: float
    closes: float
    catch_share: float
    trend_per_day: float
    year_curve: int
    reporting: float
    line_below: int
    line_above: int


class Survey:
    fleet: int  # NONE if there is no survey
    passes: int
    beta_size: float  # α + β, or 0 if the fish are alike
    site_sd: float
    length_mm: float
    length_curve: int
    length_effect: float
    after_capture: float
    leak_out: float
    leak_in: float


@dataclass(frozen=True, eq=False)
class World(Bundle):
    settings: Settings
    years: Years
    effects: Effects
    floy: Floy
    acoustic: Acoustic
    net: Net
    survey: Survey
    calendar: Array  # of Year
    curves: Array
    steps: Array
    mixing: Array  # Cholesky factor for the scores of arrival, speed, catchability and condition
    stocks: Array
    timing: Array  # cumulative shares of the run, by day
    areas: Array
    routes: Array
    legs: Array
    speeds: Array  # (row, day)
    crossings: Array
    lines: Array
    gaps: Array
    spells: Array
    spell_at_midnight: Array  # (cell, day)
    shares: Array
    opening_days: Array
    opening_day_at_midnight: Array  # (calendar, day)
    opening_calendar: Array  # (area, fleet)
    most_hazard: Array  # (row, day): the greatest hazard on a route, accumulated to each midnight
    fleets: Array
    gear_labels: Array  # of the gears that the fleets use
    caps: Array
    strata: Array
    tag_allowance: Array  # (fleet, day): the most tags that may be out by the end of the day
    periods: Array  # (release or recovery, day): the strata of a mark-recapture study
    declines: Array  # (pass,): the share of first-pass catchability that is left
